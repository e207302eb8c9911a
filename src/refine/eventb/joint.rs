//! The obligations of a step as one network over the joint states, which the parallel explorer can search.
//!
//! It breaks an invariant wherever the plain search finds a failure, has a doubt or meets an error. It tells no more
//! than that, and leaves the explanation to the plain search.

use crate::ir::{
    Automaton, Clause, Command, Domain, Effect, Expr, Initial, Invariant, LocalId, Network, Op, Overlap, Pace, Time,
    Type, Variable, VariableId,
};
use crate::lang::eventb::{Obligations, Step};

/// An event whose draws can fall in more ways is left to the plain search.
const MAX_PATHS: usize = 256;
/// The joint network's own variables, which come after the others.
pub const EXTRA_VARIABLES: usize = 2;

/// One way for the draws of an effect to fall.
#[derive(Clone, Default)]
struct Path {
    clauses: Vec<Clause>,
    writes: Vec<(VariableId, Expr)>,
}

struct Builder<'a> {
    obligations: &'a Obligations,
    /// False only before the initialisation.
    started: VariableId,
    /// Set by a transition that fails an obligation.
    failed: VariableId,
    commands: Vec<Command>,
}

/// None if an effect has too many paths, or is not simultaneous.
pub fn network(obligations: &Obligations) -> Option<Network> {
    let concrete = &obligations.concrete;
    let mut variables: Vec<Variable> = concrete.variables.iter().chain(&obligations.vanished).cloned().collect();
    let [started, failed] = ["(started)", "(failed)"].map(|name| {
        variables.push(Variable {
            name: name.into(),
            ty: Type::Bool,
            domain: Domain::Any,
            owner: None,
            shown: true,
            span: None,
        });
        VariableId(variables.len() - 1)
    });
    let mut builder = Builder { obligations, started, failed, commands: Vec::new() };
    builder.add(&obligations.initialisation.0, &obligations.initialisation.1, flag(started).negation())?;
    for command in concrete.commands() {
        builder.add(command, &obligations.steps[command.action?.0 as usize], flag(started))?;
    }
    let stated = obligations.invariants.iter().chain(&obligations.joint_invariants).map(|each| each.holds.clone());
    let claims = [flag(failed).negation()].into_iter().chain(stated).chain([builder.has_no_new_deadlock()]);
    let invariant = |claim| Invariant {
        description: "an obligation".to_owned(),
        holds: Expr::any([flag(started).negation(), claim]),
        span: None,
    };
    let values = variables.iter().map(|each| Expr::literal(each.domain.any_value(&each.ty), each.ty.clone()));
    Some(Network {
        overlap: Overlap::Weighted,
        preliminary_start: false,
        initial: Initial { values: values.collect(), ..Initial::default() },
        automata: vec![Automaton { name: "joint".into(), commands: builder.commands.into() }],
        invariants: claims.map(invariant).collect(),
        variables,
        ..concrete.clone()
    })
}

fn flag(variable: VariableId) -> Expr {
    Expr::variable(variable, Type::Bool)
}

fn exists(clauses: &[Clause]) -> Expr {
    Expr::new(Op::Exists(clauses.into()), Vec::new(), Type::Bool)
}

impl Builder<'_> {
    fn has_no_new_deadlock(&self) -> Expr {
        let concrete = self.obligations.concrete.commands().map(|command| exists(&command.enabling));
        let events = self.obligations.abstract_events.iter();
        let enabled = events.map(|event| event.is_enabled.as_ref().unwrap_or(&event.may_be_enabled).clone());
        Expr::any(concrete.chain([Expr::any(enabled).negation()]))
    }

    fn add(&mut self, command: &Command, step: &Step, is_due: Expr) -> Option<()> {
        let Obligations { concrete, vanished, .. } = self.obligations;
        let width = concrete.variables.len();
        let is_timed = concrete.time == Time::Discrete || command.action.is_none();
        let pace = if is_timed { Pace::Timed } else { command.pace };
        let mut push = |enabling: &[&[Clause]], writes: Vec<(VariableId, Expr)>| {
            let effect = Effect::Parallel(writes.into_iter().map(|(id, value)| Effect::Assign(id, value)).collect());
            let (enabling, choice, parameters) = (enabling.concat(), Vec::new(), Vec::new());
            self.commands.push(Command { enabling, choice, parameters, effect, pace, ..command.clone() });
        };
        let fail = || [self.started, self.failed].map(|id| (id, Expr::bool(true))).to_vec();
        let guard = [&[Clause::Filter(is_due)], &command.enabling[..]].concat();
        if !command.choice.is_empty() {
            push(&[&guard, &[Clause::Filter(exists(&command.choice).negation())]], fail());
        }
        // The step's locals must not hide the command's.
        let mut offset = 0;
        command.for_each_local(&mut |local| offset = offset.max(local.0 + 1));
        for Path { clauses, mut writes } in paths(&command.effect)? {
            let translate = |expr: &Expr| {
                expr.with_locals_shifted(offset).substitute(&mut |part| match part.op() {
                    Op::Variable(id) => {
                        let variable = VariableId(id.0.checked_sub(width + vanished.len())?);
                        let written = writes.iter().find(|(id, _)| *id == variable).map(|(_, value)| value.clone());
                        Some(written.unwrap_or_else(|| Expr::variable(variable, part.ty().clone())))
                    }
                    _ => (!part.reads_state()).then(|| part.clone()),
                })
            };
            let translated = |clauses: &[Clause]| -> Vec<Clause> {
                clauses.iter().map(|clause| clause.shifted(offset).with_expr(translate(clause.expr()))).collect()
            };
            let arguments = step.parameters.iter().zip(&command.parameters);
            let arguments = arguments
                .map(|(own, (_, given, ty))| Clause::Let(LocalId(own.0 + offset), Expr::local(*given, ty.clone())));
            let taken = [&guard[..], &command.choice, &clauses, &arguments.collect::<Vec<_>>()].concat();
            let witnessed = translated(&step.witnessed);
            let simulations = step.simulations.iter().filter_map(|simulation| {
                let successor = simulation.successor.iter().map(translate).zip(width..);
                let successor: Vec<_> = successor.map(|(value, at)| (VariableId(at), value)).collect();
                Some((translated(simulation.solutions.as_ref().ok()?), successor))
            });
            let simulations: Vec<_> = simulations.collect();
            let follows = Expr::any(simulations.iter().map(|(solutions, _)| exists(solutions)));
            let always_follows = Expr::new(Op::ForAll(witnessed.as_slice().into()), vec![follows], Type::Bool);
            let progress = step.progress.iter().map(|condition| translate(&condition.holds));
            let is_fine = Expr::all([exists(&witnessed), always_follows].into_iter().chain(progress));
            push(&[&taken, &[Clause::Filter(is_fine.negation())]], fail());
            writes.push((self.started, Expr::bool(true)));
            if vanished.is_empty() {
                push(&[&taken], writes);
                continue;
            }
            for (solutions, successor) in simulations {
                push(&[&taken, &witnessed, &solutions], [&writes[..], &successor].concat());
            }
        }
        Some(())
    }
}

fn paths(effect: &Effect) -> Option<Vec<Path>> {
    let after = |clause: Clause, body: &Effect| {
        let mut all = paths(body)?;
        all.iter_mut().for_each(|path| path.clauses.insert(0, clause.clone()));
        Some(all)
    };
    let all = match effect {
        Effect::Assign(variable, value) => vec![Path { clauses: Vec::new(), writes: vec![(*variable, value.clone())] }],
        Effect::Earn(..) => vec![Path::default()],
        Effect::Parallel(parts) if !effect.clashes() => {
            parts.iter().try_fold(vec![Path::default()], |so_far, part| {
                let own = paths(part).filter(|own| own.len() * so_far.len() <= MAX_PATHS)?;
                let joined = |earlier: &Path, later: &Path| Path {
                    clauses: [&earlier.clauses[..], &later.clauses].concat(),
                    writes: [&earlier.writes[..], &later.writes].concat(),
                };
                Some(so_far.iter().flat_map(|earlier| own.iter().map(move |later| joined(earlier, later))).collect())
            })?
        }
        Effect::Draw(_, branches) => {
            let is_possible = |weight: &Expr| Clause::Filter(Expr::apply(Op::NotEqual, [weight.clone(), Expr::int(0)]));
            let all = branches.iter().map(|(weight, branch)| after(is_possible(weight), branch));
            all.collect::<Option<Vec<_>>>()?.concat()
        }
        Effect::Uniform(local, set, body) => {
            // To draw from nothing is an error, so the test then divides by 0.
            let each = Clause::Each(*local, set.clone());
            let one_or_none = Expr::apply(Op::If, [exists(std::slice::from_ref(&each)), Expr::int(1), Expr::int(0)]);
            let mut all = after(each, body)?;
            let test = Expr::apply(Op::Equal, [Expr::apply(Op::Quotient, [Expr::int(1), one_or_none]), Expr::int(1)]);
            all.iter_mut().for_each(|path| path.clauses.insert(0, Clause::Filter(test.clone())));
            all
        }
        Effect::Let(local, value, body) => after(Clause::Let(*local, value.clone()), body)?,
        Effect::If(test, then, otherwise) => {
            [after(Clause::Filter(test.clone()), then)?, after(Clause::Filter(test.clone().negation()), otherwise)?]
                .concat()
        }
        _ => return None,
    };
    Some(all).filter(|all| all.len() <= MAX_PATHS)
}
