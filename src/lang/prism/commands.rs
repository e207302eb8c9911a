//! The commands of a module.

use hashbrown::{HashMap, HashSet};

use super::parse;
use super::scope::{GlobalScope, Instance, ModuleScope};
use super::syntax::{self, Branch};
use crate::ir::{ActionId, Automaton, Command, Effect, Expr, Network, Pace, SharedLeaves, Type, Variable, Weights};
use crate::lang::ModelKind;
use crate::lang::shared::expression::Scope;
use crate::lang::shared::toolkit::Ident;
use crate::source::{Error, Name, Result};

/// The actions, numbered as they first occur.
#[derive(Default)]
pub struct Actions {
    pub names: Vec<Name>,
    numbers: HashMap<Name, ActionId>,
}

impl Actions {
    pub fn number(&mut self, name: &Name) -> ActionId {
        *self.numbers.entry(name.clone()).or_insert_with(|| {
            self.names.push(name.clone());
            ActionId(self.names.len() as u32 - 1)
        })
    }

    pub fn known(&self, Ident { name, span }: &Ident) -> Result<ActionId> {
        let unknown =
            || Error::input(format!("no command has the action `{name}`")).at(span).suggesting(name, &self.names);
        self.numbers.get(name).copied().ok_or_else(unknown)
    }
}

pub fn automaton<'a>(
    kind: ModelKind,
    (position, instance): (usize, &Instance<'a>),
    network: &Network,
    names: &mut GlobalScope<'a>,
    actions: &mut Actions,
) -> Result<Automaton> {
    let scope = ModuleScope::new(names, &instance.renaming);
    let mut module = Module { kind, position, instance, variables: &network.variables, scope };
    let (mut commands, mut leaves) = (Vec::with_capacity(instance.body.commands.len()), SharedLeaves::default());
    for written in parse::commands(instance.body) {
        let written = written?;
        let action = written.action.as_ref().map(|name| actions.number(&instance.renamed(name).name));
        commands.push(leaves.share(Command { action, ..module.command(&written)? }, network));
    }
    Ok(Automaton { name: instance.name.name.clone(), commands: commands.into() })
}

struct Module<'s, 'a> {
    kind: ModelKind,
    position: usize,
    instance: &'s Instance<'a>,
    variables: &'s [Variable],
    scope: ModuleScope<'s, 'a>,
}

impl Module<'_, '_> {
    fn command(&mut self, command: &syntax::Command) -> Result<Command> {
        let (pace, weights) = match (self.kind, command.is_markovian) {
            (ModelKind::Ma, true) | (ModelKind::Ctmc, false) => (Pace::Timed, Weights::Rates),
            (ModelKind::Ma, false) => (Pace::Instant(0), Weights::Probabilities),
            (_, false) => (Pace::Timed, Weights::Probabilities),
            (_, true) => return Err(Error::input("`<>` belongs in a model of type ma").at(&command.span)),
        };
        let guard = self.scope.lower_as(&command.guard, &Type::Bool)?;
        let effect = match &command.branches[..] {
            [only] if only.weight.is_none() => self.update(only)?,
            branches => {
                let mut lowered = Vec::with_capacity(branches.len());
                branches.iter().try_for_each(|branch| self.branch(branch).map(|branch| lowered.push(branch)))?;
                Effect::Draw(weights, lowered)
            }
        };
        Ok(Command { pace, span: Some(command.span.clone()), ..Command::new(guard, effect) })
    }

    fn branch(&mut self, branch: &Branch) -> Result<(Expr, Effect)> {
        let weight = match &branch.weight {
            Some(term) => self.scope.lower_as(term, &Type::Real)?.at(&term.span),
            None => Expr::int(1),
        };
        Ok((weight, self.update(branch)?))
    }

    fn update(&mut self, branch: &Branch) -> Result<Effect> {
        let mut assigned = HashSet::new();
        let mut effects = Vec::with_capacity(branch.assignments.len());
        for (target, value) in &branch.assignments {
            let id = self.scope.names.variable(self.instance.renamed(target))?;
            let Variable { name, ty, owner, .. } = &self.variables[id.0];
            if owner.is_some_and(|owner| owner != self.position) {
                let message =
                    format!("module `{}` cannot assign `{name}`, which belongs to another", self.instance.name.name);
                return Err(Error::input(message).at(&target.span).with_hint("a `global` variable can be shared"));
            }
            if !assigned.insert(id) {
                return Err(Error::input(format!("`{name}` is assigned twice in one update")).at(&target.span));
            }
            effects.push(Effect::Assign(id, self.scope.lower_as(value, ty)?));
        }
        Ok(if effects.len() == 1 { effects.remove(0) } else { Effect::Parallel(effects) })
    }
}
