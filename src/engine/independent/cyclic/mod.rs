//! Cyclic designs, whose parts meet only in the steps of a common iteration.
//!
//! Each part gets a program counter of its own, and its own share of every step. All parts then take one tick for an
//! iteration as before, but have no variable in common.

mod schedule;
mod summaries;

use std::collections::{BTreeMap, BTreeSet};

use self::schedule::{CycleStep, Schedule};
use self::summaries::Summaries;
use crate::ir::{
    Automaton, Command, Domain, Effect, Evaluator, Expr, Interpreter, Network, Op, Pace, Partition, Type, Value,
    Variable, VariableId,
};
use crate::number::Rational;

/// The moves of one part in one iteration, past which it is taken to loop.
const MAX_MOVES: usize = 10_000;

/// What one part does in one step.
#[derive(Default)]
struct Stage {
    confluent: Vec<(Expr, Effect)>,
    guards: Vec<Expr>,
    pieces: Vec<Effect>,
}

/// Rewrites a flat network and its start, and gives the predicate over the result. If the network `halts` once the
/// predicate holds, the two agree only up to then. None if it is not of this kind.
pub fn separate(flat: &mut Network, start: &mut Vec<Value>, predicate: &Expr, halts: bool) -> Option<Expr> {
    let mut schedule = Schedule::of(flat, start, predicate)?;
    (halts || schedule.steps.iter().all(|step| step.fatal.is_none())).then_some(())?;
    let Summaries { latches, agreements, .. } = Summaries::remove(&mut schedule, &mut flat.variables, start)?;
    let last = schedule.steps.len() - 1;
    let mut programs = Vec::new();
    for mut stages in stages(schedule.steps, flat.variables.len())?.into_values() {
        stages.entry(last).or_default();
        let counter = VariableId(flat.variables.len());
        flat.variables.push(Variable::new("step", Type::Int, Domain::between(0, stages.len() as i64 - 1)));
        start.push(Value::Int(0));
        programs.push(program(stages.into_values().collect(), counter));
    }
    // Latches start as a likely iteration leaves them, so that the first one does not seem to undo a failure.
    let mut later = start.clone();
    programs.iter().try_for_each(|commands| run_likely_iteration(flat, commands, &mut later))?;
    latches.iter().for_each(|latch| start[latch.0] = later[latch.0].clone());
    flat.automata = vec![Automaton { name: "".into(), commands: programs.concat().into() }];
    Evaluator::default().truth(&Expr::all(agreements), start).ok()?.then_some(schedule.predicate)
}

/// For each part, its stages by the positions of their steps. None if something belongs to no part.
fn stages(steps: Vec<CycleStep>, variable_count: usize) -> Option<BTreeMap<usize, BTreeMap<usize, Stage>>> {
    let (mut partition, mut items) = (Partition::new(variable_count), Vec::new());
    for (position, CycleStep { confluent, barrier, .. }) in steps.into_iter().enumerate() {
        let commands = confluent.into_iter().map(|each| (Expr::all(each.guards), Effect::Parallel(each.pieces)));
        let commands = commands.map(|command| Stage { confluent: vec![command], ..Stage::default() });
        let guards = barrier.guards.into_iter().map(|guard| Stage { guards: vec![guard], ..Stage::default() });
        let pieces = barrier.pieces.into_iter().map(|piece| Stage { pieces: vec![piece], ..Stage::default() });
        for item in commands.chain(guards).chain(pieces) {
            let used = item.variables();
            let Some(&VariableId(first)) = used.first() else {
                // A draw that changes nothing is of no account.
                item.guards.is_empty().then_some(()).filter(|()| item.confluent.is_empty())?;
                continue;
            };
            used.iter().for_each(|other| _ = partition.join(first, other.0));
            items.push((first, position, item));
        }
    }
    let mut parts = BTreeMap::<usize, BTreeMap<usize, Stage>>::new();
    for (variable, position, item) in items {
        let stage = parts.entry(partition.root(variable)).or_default().entry(position).or_default();
        stage.confluent.extend(item.confluent);
        stage.guards.extend(item.guards);
        stage.pieces.extend(item.pieces);
    }
    Some(parts)
}

impl Stage {
    fn variables(&self) -> BTreeSet<VariableId> {
        let mut used = BTreeSet::new();
        self.confluent.iter().map(|(guard, _)| guard).chain(&self.guards).for_each(|it| it.add_variables_to(&mut used));
        for effect in self.confluent.iter().map(|(_, effect)| effect).chain(&self.pieces) {
            used.extend(effect.written());
            effect.for_each_expr(&mut |expr| expr.add_variables_to(&mut used));
        }
        used
    }
}

/// The commands of a part. In each stage the confluent ones come first, as they pre-empt the other.
fn program(stages: Vec<Stage>, counter: VariableId) -> Vec<Command> {
    let (count, mut commands) = (stages.len() as i64, Vec::new());
    for (Stage { confluent, guards, mut pieces }, position) in stages.into_iter().zip(0..) {
        let is_due = Expr::apply(Op::Equal, [Expr::variable(counter, Type::Int), Expr::int(position)]);
        for (guard, effect) in confluent {
            commands
                .push(Command { pace: Pace::Confluent, ..Command::new(Expr::all([is_due.clone(), guard]), effect) });
        }
        pieces.push(Effect::Assign(counter, Expr::int((position + 1) % count)));
        let pace = if position + 1 == count { Pace::Timed } else { Pace::Instant(0) };
        commands.push(Command {
            pace,
            ..Command::new(Expr::all([is_due].into_iter().chain(guards)), Effect::Parallel(pieces))
        });
    }
    commands
}

/// Takes the likeliest outcome of each of a part's moves. None if it does not get to the end.
fn run_likely_iteration(network: &Network, commands: &[Command], state: &mut [Value]) -> Option<()> {
    let mut interpreter = Interpreter::new(network, &[]);
    for _ in 0..MAX_MOVES {
        let taken =
            commands.iter().find_map(|command| interpreter.command_moves::<Rational>(command, state).ok()?.pop())?;
        let likeliest = taken.outcomes.into_iter().max_by(|one, other| one.weight.cmp(&other.weight))?;
        likeliest.writes.into_iter().for_each(|(variable, value)| state[variable.0] = value);
        if taken.pace == Pace::Timed {
            return Some(());
        }
    }
    None
}
