//! Lowers one instance of an automaton: its variables and its transitions.

use super::compose::{Composer, Interface, Port};
use super::globals::declared_twice;
use super::scope::{Members, Names, Shaped};
use super::signature::{Entry, Signature};
use super::syntax::{Argument, Direction, Family, System, Term, Transition, Trigger, TypeKind, TypeTerm};
use crate::ir::{Automaton, Command, Expr, Pace, Type, Variable, VariableId};
use crate::lang::shared::expression::{Scope, TermKind};
use crate::lang::shared::toolkit::Ident;
use crate::source::{Error, Name, Result};

impl Composer<'_> {
    /// `prefix` is the instance's path with a final dot, or empty for the whole model.
    pub fn automaton(&mut self, system: &System, prefix: &str, parameters: &[(Name, Expr)]) -> Result<Interface> {
        let number = self.network.automata.len();
        let mut interface = Interface::default();
        self.add_variables(system, prefix, parameters, &mut interface)?;
        let name = prefix.strip_suffix('.').map_or_else(|| system.name.name.clone(), Name::from);
        self.network.automata.push(Automaton { name: name.clone(), commands: Vec::new().into() });

        let mut names = Names::new(self.globals, &interface.members, parameters.to_vec());
        let signature = Signature::new(&system.signature, &mut names)?;
        for Entry { name: action, announcement, .. } in &signature.entries {
            if announcement.direction != Direction::Markovian {
                self.declare_action(action, announcement.direction);
            }
            if announcement.direction == Direction::Output {
                let span = announcement.family.name.span.clone();
                interface.outputs.insert(action.clone(), Port { automaton: number, span });
            }
        }
        for transition in &system.transitions {
            let Trigger::Action(direction, head) = &transition.trigger else {
                let commands = delays(transition, &signature, &name, &mut names)?;
                self.network.automata[number].commands.extend(commands);
                continue;
            };
            if let (Direction::Input, Some(precondition)) = (direction, &transition.precondition) {
                let error = Error::input("an input is always enabled, so it has no precondition");
                return Err(error.at(&precondition.span).with_hint("test the condition in the effect, with `if`"));
            }
            for (entry, bindings) in signature.matching(*direction, head, &mut names)? {
                let command = names.with(&bindings, |names| command(transition, entry.name.clone(), names))?;
                let (action, synchronised) = (Some(self.action(&entry.name)), *direction != Direction::Internal);
                let commands = &mut self.network.automata[number].commands;
                if *direction == Direction::Input {
                    interface.inputs.entry(entry.name.clone()).or_default().insert(number);
                } else {
                    self.performers.entry(entry.name.clone()).or_default().push((number, commands.len()));
                }
                commands.push(Command { action, synchronised, pace: Pace::Instant(0), ..command });
            }
        }
        Ok(interface)
    }

    fn add_variables(
        &mut self,
        system: &System,
        prefix: &str,
        parameters: &[(Name, Expr)],
        interface: &mut Interface,
    ) -> Result<()> {
        let nothing = Members::new();
        let mut names = Names::new(self.globals, &nothing, parameters.to_vec());
        for (declaration, initial) in &system.variables {
            let name = &declaration.name;
            if interface.members.contains_key(&name.name) || parameters.iter().any(|(other, _)| *other == name.name) {
                return Err(declared_twice(name));
            }
            let shape = names.shape(&declaration.ty)?;
            self.globals.spend(shape.element_count(), &name.span)?;
            self.network.initial.values.push(names.fitted(initial, &shape)?);
            let expr = Expr::variable(VariableId(self.network.variables.len()), shape.ty());
            self.network.variables.push(Variable {
                owner: Some(self.network.automata.len()),
                span: Some(name.span.clone()),
                ..Variable::new(format!("{prefix}{}", name.name), shape.ty(), shape.domain())
            });
            interface.add_member(name.name.clone(), Shaped { expr, shape });
        }
        Ok(())
    }
}

fn command(transition: &Transition, name: Name, names: &mut Names) -> Result<Command> {
    let guard = transition.precondition.as_ref().map(|condition| names.lower_as(condition, &Type::Bool)).transpose()?;
    let command = Command::new(guard.unwrap_or_else(|| Expr::bool(true)), names.effect(&transition.effect)?);
    let mut size = 1;
    command.for_each_expr(&mut |expr| size += expr.size());
    // Writing a transition out once is no expansion, however long it is.
    names.globals.spend(if names.bound.is_empty() { 0 } else { size / 4 }, &transition.span)?;
    Ok(Command { name, span: Some(transition.span.clone()), ..command })
}

/// The commands of a Markovian transition: one for each rate of the signature that it names, or
/// else one whose rate is the expression at its head.
fn delays(transition: &Transition, signature: &Signature, owner: &str, names: &mut Names) -> Result<Vec<Command>> {
    let Trigger::Delay(head) = &transition.trigger else { return Ok(Vec::new()) };
    let delay = |name: &str, rate: Expr, names: &mut Names| {
        let command = command(transition, format!("{name} of {owner}").into(), names)?;
        Ok(Command { effect: command.effect.at_rate(rate), ..command })
    };
    let Some(family) = as_family(head).filter(|family| signature.has_rate(&family.name.name)) else {
        let rate = names.lower_as(head, &Type::Real)?;
        return Ok(vec![delay(head.as_name().map_or("delay", |name| name), rate, names)?]);
    };
    let mut commands = Vec::new();
    for (entry, bindings) in signature.matching(Direction::Markovian, &family, names)? {
        let rate = match &entry.announcement.rate {
            Some(definition) => names.with(&entry.instance.bindings, |names| names.lower_as(definition, &Type::Real)),
            None if names.names_list(&family.name.name) => {
                names.with(&bindings, |names| names.lower_as(head, &Type::Real))
            }
            None => {
                let name = Term { kind: TermKind::Name(family.name.name.clone()), span: family.name.span.clone() };
                names.lower_as(&name, &Type::Real)
            }
        }?;
        commands.push(names.with(&bindings, |names| delay(&entry.name, rate, names))?);
    }
    Ok(commands)
}

fn as_family(term: &Term) -> Option<Family> {
    let (name, arguments) = term.as_call().or_else(|| Some((term.as_name()?, &[][..])))?;
    let argument = |term: &Term| Argument {
        name: None,
        values: TypeTerm { kind: TypeKind::Single(term.clone()), span: term.span.clone() },
    };
    let name = Ident { name: name.clone(), span: term.span.clone() };
    Some(Family { name, arguments: arguments.iter().map(argument).collect() })
}
