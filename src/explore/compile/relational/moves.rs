//! Plans and fires the commands that stay rolled.

use std::ops::ControlFlow::{Break, Continue};

use super::frame::Frame;
use super::node::{Kind, NodeId, Pick, Step};
use super::plan::Planner;
use super::steps::{Alike, Flow, Standing};
use super::storage::Storage;
use crate::ir::{Clause, Command, Effect, Expr, LocalId, MAX_MOVES, Op, Pace, RewardId, SetOp, Solution, VariableId};

/// A state with more, or with more than [`MAX_MOVES`] moves, is left to the interpreter, which says what the limit is.
const MAX_OUTCOMES: usize = 1 << 24;
/// Up to here, a count of solutions is exact as a double.
const MAX_COUNT: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

#[derive(Debug)]
pub struct Rolled {
    enabling: Vec<Pick>,
    choice: Vec<Pick>,
    locals: Vec<(LocalId, NodeId)>,
    effect: Vec<Deed>,
    /// Only its first move is taken.
    is_confluent: bool,
    /// The most rounding errors in the weight, or the reward, of one outcome.
    pub roundings: usize,
}

/// A part of an effect.
#[derive(Debug)]
enum Deed {
    Assign(VariableId, NodeId),
    /// Only the rows that change are written. See [`Storage`].
    Overwrite(VariableId, NodeId),
    Remove(VariableId, NodeId),
    /// A position among the requested rewards, and the amount.
    Earn(usize, NodeId),
    Let(Step),
    If(NodeId, [Vec<Deed>; 2]),
    Draw(NodeId, Vec<Vec<Deed>>),
    Uniform(Vec<Pick>, Vec<Deed>),
}

/// The moves of one command in one state.
#[derive(Default)]
pub struct Fired {
    pub states: Vec<u64>,
    pub weights: Vec<f64>,
    /// For each outcome, what it earns of each reward that is kept.
    pub earned: Vec<f64>,
    /// For each move, where its outcomes end.
    pub ends: Vec<usize>,
}

/// What is left to do for an outcome.
struct Agenda<'d>(&'d [Deed], Option<&'d Agenda<'d>>);

struct CommandPlanner<'p, 'a> {
    planner: &'p mut Planner<'a>,
    rewards: &'p [RewardId],
    roundings: usize,
}

impl Planner<'_> {
    /// The effect must be simultaneous.
    pub fn command(&mut self, command: &Command, rewards: &[RewardId]) -> Rolled {
        let mut own = CommandPlanner { planner: self, rewards, roundings: 2 };
        let (enabling, choice) = (own.planner.picks(&command.enabling), own.planner.picks(&command.choice));
        let (effect, roundings) = (own.deeds(&command.effect), own.roundings);
        let is_confluent = command.pace == Pace::Confluent;
        Rolled { enabling, choice, effect, is_confluent, roundings, locals: std::mem::take(&mut self.locals) }
    }
}

impl CommandPlanner<'_, '_> {
    fn deeds(&mut self, effect: &Effect) -> Vec<Deed> {
        let outer = self.planner.locals.len();
        let deeds = match effect {
            Effect::Assign(variable, value) => self.assignment(*variable, value),
            Effect::Earn(reward, amount) => {
                self.roundings += 2;
                let at = self.rewards.iter().position(|requested| requested == reward);
                at.map(|at| Deed::Earn(at, self.planner.amount(amount))).into_iter().collect()
            }
            Effect::Parallel(parts) => parts.iter().flat_map(|part| self.deeds(part)).collect(),
            Effect::Draw(kind, branches) => {
                self.roundings += 2;
                let weights: Vec<Expr> = branches.iter().map(|(weight, _)| weight.clone()).collect();
                let weights = self.planner.weights(*kind, &weights);
                vec![Deed::Draw(weights, branches.iter().map(|(_, branch)| self.deeds(branch)).collect())]
            }
            Effect::Uniform(local, set, body) => {
                self.roundings += 2;
                vec![Deed::Uniform(self.planner.picks(&[Clause::Each(*local, set.clone())]), self.deeds(body))]
            }
            Effect::Let(local, value, body) => {
                let bindings = self.planner.picks(&[Clause::Let(*local, value.clone())]);
                bindings.into_iter().map(|pick| Deed::Let(pick.step)).chain(self.deeds(body)).collect()
            }
            Effect::If(test, then, otherwise) => {
                vec![Deed::If(self.planner.expr(test), [self.deeds(otherwise), self.deeds(then)])]
            }
            Effect::Sequence(_) | Effect::While(..) | Effect::For(..) => {
                vec![Deed::Let(Step::Filter(self.planner.test(Kind::Fault, [])))]
            }
        };
        self.planner.locals.truncate(outer);
        deeds
    }

    fn assignment(&mut self, variable: VariableId, value: &Expr) -> Vec<Deed> {
        self.edits(variable, value).unwrap_or_else(|| {
            let ty = &self.planner.network.variables[variable.0].ty;
            vec![Deed::Assign(variable, self.planner.expr_as(value, ty))]
        })
    }

    /// The changes that turn a variable into the value, if that is written as such.
    fn edits(&mut self, variable: VariableId, value: &Expr) -> Option<Vec<Deed>> {
        let (value, network) = (value.unnamed(), self.planner.network);
        let (older, change, adds) = match (value.op(), value.args(), self.planner.storage(variable)) {
            (Op::Variable(id), ..) if *id == variable => return Some(Vec::new()),
            _ if *value.ty() != network.variables[variable.0].ty => return None,
            (Op::Set(SetOp::Union), [older, added], Storage::Subset(..))
            | (Op::Set(SetOp::Override), [older, added], Storage::Function(..)) => (older, added, true),
            (Op::Set(SetOp::Difference), [older, removed], Storage::Subset(..)) => (older, removed, false),
            (Op::Set(SetOp::DomainSubtraction), [removed, older], Storage::Function(..)) => (older, removed, false),
            _ => return None,
        };
        // An earlier edit must not fail where the later one would have undone it.
        let is_direct = *older.unnamed().op() == Op::Variable(variable);
        let fits = change.ty() == value.ty() || *value.op() == Op::Set(SetOp::DomainSubtraction);
        let change = self.planner.listed(Some(change).filter(|_| is_direct && fits)?)?;
        Some(vec![if adds { Deed::Overwrite(variable, change) } else { Deed::Remove(variable, change) }])
    }
}

/// How the outcomes of a command are put together.
struct Firing<'f> {
    fired: &'f mut Fired,
    words: usize,
    rewards: usize,
}

impl Frame<'_> {
    /// Fires one move of each kind. If they race or are weighted, each weighs as much as all that it stands for.
    pub fn fire(
        &mut self,
        command: &Rolled,
        state: &[u64],
        (adds_up, rewards): (bool, usize),
        fired: &mut Fired,
    ) -> Option<()> {
        fired.states.clear();
        fired.weights.clear();
        fired.earned.clear();
        fired.ends.clear();
        let mut firing = Firing { fired, words: state.len(), rewards };
        self.solutions(command, state, &mut |frame, (alike, count)| {
            let weight = if adds_up { Some(count).filter(|&count| count <= MAX_COUNT)? } else { 1.0 };
            firing.fired.states.extend(state);
            firing.fired.earned.extend(std::iter::repeat_n(0.0, rewards));
            frame.perform(&Agenda(&command.effect, None), weight, alike, &mut firing)?;
            firing.fired.ends.push(firing.fired.weights.len());
            let is_done = command.is_confluent && !firing.fired.weights.is_empty();
            (firing.fired.ends.len() <= MAX_MOVES).then_some(if is_done { Break(()) } else { Continue(()) })
        })
    }

    /// The values of the command's locals in one move of each kind.
    pub fn representatives(&mut self, command: &Rolled, state: &[u64]) -> Option<Vec<Solution>> {
        let mut all = Vec::new();
        self.solutions(command, state, &mut |frame, (_, count)| {
            let value = |local: NodeId| frame.cells.decode(&frame.held[local], &frame.plan.nodes[local].ty);
            let bindings = command.locals.iter().map(|&(id, local)| (id, value(local))).collect();
            all.push(Solution { bindings, count: (count <= MAX_COUNT).then_some(count as u64) });
            (all.len() <= MAX_MOVES).then_some(Continue(()))
        })?;
        Some(all)
    }

    fn solutions(
        &mut self,
        command: &Rolled,
        state: &[u64],
        visit: &mut dyn FnMut(&mut Self, Standing) -> Flow,
    ) -> Option<()> {
        self.enter(state);
        let twins = self.twins();
        let flow = self.pick(&command.enabling, (twins.as_deref(), 1.0), &mut |frame, so_far| {
            let mut is_feasible = false;
            let flow = frame.pick(&command.choice, so_far, &mut |frame, solution| {
                is_feasible = true;
                visit(frame, solution)
            });
            flow.filter(|_| is_feasible)
        });
        flow.map(drop)
    }

    /// Works on the last state of `firing`, which has no weight yet, and leaves finished outcomes in its place.
    fn perform(&mut self, agenda: &Agenda, weight: f64, alike: Alike, firing: &mut Firing) -> Option<()> {
        let Firing { words, rewards, .. } = *firing;
        let own = firing.fired.weights.len();
        for (at, deed) in agenda.0.iter().enumerate() {
            let rest = Agenda(&agenda.0[at + 1..], agenda.1);
            let next = &mut firing.fired.states[own * words..];
            match deed {
                Deed::Assign(variable, value) | Deed::Overwrite(variable, value) | Deed::Remove(variable, value) => {
                    self.evaluate(*value)?;
                    let (storage, held) = (&self.plan.variables[variable.0], &self.held[*value]);
                    match deed {
                        Deed::Assign(..) => storage.store(held, &self.cells, next)?,
                        Deed::Overwrite(..) => storage.overwrite(held, &self.cells, next)?,
                        _ => storage.remove(held, next)?,
                    }
                }
                Deed::Earn(reward, amount) => {
                    let amount = f64::from_bits(self.scalar(*amount)? as u64);
                    let earned = &mut firing.fired.earned[own * rewards + reward];
                    // Amounts of both signs could cancel, which only exact numbers survive.
                    *earned += (*earned * amount >= 0.0).then_some(amount)?;
                }
                Deed::Let(step) => drop(self.passes(step)?),
                Deed::If(test, branches) => {
                    let taken = &branches[usize::from(self.holds(*test)?)];
                    return self.perform(&Agenda(taken, Some(&rest)), weight, alike, firing);
                }
                Deed::Draw(weights, branches) => {
                    self.evaluate(*weights)?;
                    let share = |frame: &Self, at: usize| f64::from_bits(frame.held[*weights][at] as u64);
                    if let ([only], true) = (&branches[..], share(self, 0) != 0.0) {
                        return self.perform(
                            &Agenda(only, Some(&rest)),
                            product(weight, share(self, 0))?,
                            alike,
                            firing,
                        );
                    }
                    let before = firing.take_unfinished();
                    for (at, branch) in branches.iter().enumerate() {
                        if share(self, at) != 0.0 {
                            firing.resume(&before);
                            self.perform(
                                &Agenda(branch, Some(&rest)),
                                product(weight, share(self, at))?,
                                alike,
                                firing,
                            )?;
                        }
                    }
                    return Some(());
                }
                Deed::Uniform(picks, body) => {
                    let (mut total, before) = (0.0, firing.take_unfinished());
                    let _ = self.pick(picks, (alike, 1.0), &mut |_, (_, count)| {
                        total += count;
                        (total <= MAX_COUNT).then_some(Continue(()))
                    })?;
                    let flow = self.pick(picks, (alike, 1.0), &mut |frame, (alike, count)| {
                        firing.resume(&before);
                        let weight = product(weight, count / total)?;
                        frame.perform(&Agenda(body, Some(&rest)), weight, alike, firing).map(Continue)
                    });
                    return flow.filter(|_| total > 0.0).map(drop);
                }
            }
        }
        if let Some(outer) = agenda.1 {
            return self.perform(outer, weight, alike, firing);
        }
        firing.fired.weights.push(weight);
        (own < MAX_OUTCOMES).then_some(())
    }
}

/// None if digits are lost, which a later factor could hide.
fn product(weight: f64, factor: f64) -> Option<f64> {
    Some(weight * factor).filter(|product| product.is_normal())
}

impl Firing<'_> {
    fn take_unfinished(&mut self) -> (Vec<u64>, Vec<f64>) {
        let Fired { states, weights, earned, .. } = self.fired;
        (states.split_off(weights.len() * self.words), earned.split_off(weights.len() * self.rewards))
    }

    fn resume(&mut self, (state, earned): &(Vec<u64>, Vec<f64>)) {
        self.fired.states.extend(state);
        self.fired.earned.extend(earned);
    }
}
