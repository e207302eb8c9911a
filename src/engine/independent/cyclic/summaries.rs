//! Takes out of a schedule the variables that only sum the parts up, such as a count of votes and the verdict on it.
//!
//! Such a *summary* becomes an expression over variables that belong to single parts: *shares* of what is added to it,
//! and *latches* that keep what a variable held when the summary read it.

use std::collections::{BTreeMap, BTreeSet};

use super::schedule::{CycleStep, Schedule, Specialised};
use crate::engine::independent::counters::{is_increment, redirected};
use crate::ir::{Domain, Effect, Evaluator, Expr, Op, Type, Value, Variable, VariableId};

pub struct Summaries<'a> {
    variables: &'a mut Vec<Variable>,
    start: &'a mut Vec<Value>,
    /// What each summary stands for at this point of the iteration.
    values: BTreeMap<VariableId, Expr>,
    /// The summaries that are yet to be set in this iteration, and those of them that were read all the same.
    stale: BTreeSet<VariableId>,
    read_stale: BTreeSet<VariableId>,
    pub latches: BTreeSet<VariableId>,
    /// What must hold at the start for the predicate to see the summaries' initial values.
    pub agreements: Vec<Expr>,
}

impl<'a> Summaries<'a> {
    /// Adds the shares and latches to the variables. The schedule's predicate then takes in its fatal conditions too.
    pub fn remove(
        schedule: &mut Schedule,
        variables: &'a mut Vec<Variable>,
        start: &'a mut Vec<Value>,
    ) -> Option<Self> {
        let stale = find(&schedule.steps);
        let initial = |id: VariableId| Expr::literal(start[id.0].clone(), variables[id.0].ty.clone());
        let first: BTreeMap<_, _> = stale.iter().map(|&id| (id, initial(id))).collect();
        let (values, read_stale, latches) = (first.clone(), BTreeSet::new(), BTreeSet::new());
        let mut this = Self { variables, start, values, stale, read_stale, latches, agreements: Vec::new() };
        let mut settings = BTreeMap::<VariableId, usize>::new();
        for piece in schedule.steps.iter().flat_map(|step| &step.barrier.pieces) {
            this.setting(piece).iter().for_each(|(summary, _)| *settings.entry(*summary).or_default() += 1);
        }
        let shares: Vec<_> = schedule.steps.iter_mut().map(|step| this.divide(step)).collect();
        let (passing, lasting): (Vec<&Share>, _) =
            shares.iter().flatten().flatten().partition(|share| settings.contains_key(&share.summary));
        // A count that is never set goes on from iteration to iteration, and is the sum of its shares at all times.
        this.add(lasting.iter().copied());
        this.stale.retain(|summary| settings.contains_key(summary));
        this.read_stale.clear();

        let mut failures = Vec::new();
        for (step, [early, late]) in schedule.steps.iter_mut().zip(&shares) {
            this.add(early.iter().filter(|share| settings.contains_key(&share.summary)));
            failures.extend(this.take_barrier(step)?);
            this.add(late.iter().filter(|share| settings.contains_key(&share.summary)));
        }
        let tick = &mut schedule.steps.last_mut()?.barrier;
        let emptied = passing.iter().map(|share| Effect::Assign(share.own, Expr::int(0)));
        // A share that the last step both adds to and empties would be assigned twice.
        let is_clear = shares.last()?[1].iter().all(|share| !settings.contains_key(&share.summary));
        tick.pieces.extend(emptied);
        let begins_afresh = this
            .read_stale
            .iter()
            .all(|id| Evaluator::constant(&this.values[id]).ok().as_ref() == first[id].as_literal());
        // The machine may halt inside an iteration, so the predicate must not see a value that is only passed through.
        let mut seen = BTreeSet::new();
        schedule.predicate.add_variables_to(&mut seen);
        let is_final = |id: &VariableId| {
            settings.get(id).is_none_or(|&count| count == 1) && passing.iter().all(|share| share.summary != *id)
        };
        (is_clear && begins_afresh && seen.iter().all(is_final)).then_some(())?;
        let agrees = |id| Some(Expr::apply(Op::Equal, [this.values.get(id)?.clone(), first[id].clone()]));
        this.agreements = seen.iter().filter_map(agrees).chain(failures.iter().cloned().map(Expr::negation)).collect();
        schedule.predicate = Expr::any(failures.into_iter().chain([this.expanded(&schedule.predicate)]));
        Some(this)
    }

    /// The summary that a barrier's piece sets, and its new value.
    fn setting<'e>(&self, piece: &'e Effect) -> Option<(VariableId, &'e Expr)> {
        let Effect::Assign(variable, value) = piece else { return None };
        self.values.contains_key(variable).then_some((*variable, value))
    }

    fn fresh(&mut self, variable: Variable, initial: Value) -> VariableId {
        self.variables.push(variable);
        self.start.push(initial);
        VariableId(self.start.len() - 1)
    }

    /// Gives shares to what adds to a summary: first the confluent commands, then the barrier's draws.
    fn divide(&mut self, step: &mut CycleStep) -> [Vec<Share>; 2] {
        let early = step.confluent.iter_mut().flat_map(|command| &mut command.pieces).collect();
        let late = step.barrier.pieces.iter_mut().filter(|piece| !matches!(piece, Effect::Assign(..))).collect();
        [early, late].map(|pieces: Vec<&mut Effect>| {
            let mut shares = Vec::new();
            for piece in pieces {
                for summary in Vec::from_iter(piece.written().into_iter().filter(|id| self.values.contains_key(id))) {
                    let name = self.variables[summary.0].name.clone();
                    let own = self.fresh(Variable::new(name, Type::Int, Domain::Any), Value::Int(0));
                    *piece = redirected(piece, summary, own);
                    shares.push(Share { summary, own });
                }
            }
            shares
        })
    }

    fn add<'s>(&mut self, shares: impl Iterator<Item = &'s Share>) {
        let mut terms = BTreeMap::<VariableId, Vec<Expr>>::new();
        shares.for_each(|share| terms.entry(share.summary).or_default().push(Expr::variable(share.own, Type::Int)));
        for (summary, mut terms) in terms {
            terms.push(self.expanded(&Expr::variable(summary, Type::Int)));
            self.values.insert(summary, Expr::apply(Op::Add, terms));
        }
    }

    /// Replaces the barrier's settings of summaries by latches, and gives its fatal condition over those.
    fn take_barrier(&mut self, CycleStep { barrier, fatal, .. }: &mut CycleStep) -> Option<Option<Expr>> {
        let mut read = BTreeSet::new();
        barrier.guards.iter().for_each(|guard| guard.add_variables_to(&mut read));
        read.iter().all(|id| !self.values.contains_key(id)).then_some(())?;
        let (pieces, mut latched) = (std::mem::take(&mut barrier.pieces), BTreeMap::new());
        let fatal = fatal.as_ref().map(|condition| self.latched(condition, barrier, &mut latched));
        let mut settings = Vec::new();
        for piece in pieces {
            match self.setting(&piece) {
                Some((summary, value)) => settings.push((summary, self.latched(value, barrier, &mut latched))),
                None => barrier.pieces.push(piece),
            }
        }
        settings.iter().for_each(|(summary, _)| _ = self.stale.remove(summary));
        self.values.extend(settings);
        Some(fatal)
    }

    fn latched(
        &mut self,
        expr: &Expr,
        barrier: &mut Specialised,
        known: &mut BTreeMap<VariableId, VariableId>,
    ) -> Expr {
        self.expanded(expr).substitute(&mut |part| {
            let &Op::Variable(id) = part.op() else { return (!part.reads_state()).then(|| part.clone()) };
            if self.latches.contains(&id) {
                return Some(part.clone());
            }
            let latch = *known.entry(id).or_insert_with(|| {
                let latch = self.fresh(self.variables[id.0].clone(), self.start[id.0].clone());
                self.latches.insert(latch);
                barrier.pieces.push(Effect::Assign(latch, part.clone()));
                latch
            });
            Some(Expr::variable(latch, part.ty().clone()))
        })
    }

    fn expanded(&mut self, expr: &Expr) -> Expr {
        expr.substitute(&mut |part| {
            let Op::Variable(id) = part.op() else { return None };
            self.read_stale.extend(self.stale.get(id));
            self.values.get(id).cloned()
        })
    }
}

struct Share {
    summary: VariableId,
    own: VariableId,
}

/// The most variables that are set by barriers or added to, and on which no part depends.
fn find(steps: &[CycleStep]) -> BTreeSet<VariableId> {
    let (mut summaries, mut of_parts, mut settings) = (BTreeSet::new(), BTreeSet::new(), Vec::new());
    for step in steps {
        let confluent = step.confluent.iter();
        confluent.clone().flat_map(|command| &command.guards).for_each(|guard| guard.add_variables_to(&mut of_parts));
        let (assignments, draws): (Vec<&Effect>, _) =
            step.barrier.pieces.iter().partition(|it| matches!(it, Effect::Assign(..)));
        settings.extend(
            assignments
                .into_iter()
                .filter_map(|it| if let Effect::Assign(id, value) = it { Some((*id, value)) } else { None }),
        );
        for piece in confluent.flat_map(|command| &command.pieces).chain(draws) {
            let mut sums = Vec::new();
            piece.walk(&mut |effect| match effect {
                Effect::Assign(variable, value) if is_increment(*variable, value) => sums.push((*variable, value)),
                Effect::Assign(variable, _) => _ = of_parts.insert(*variable),
                _ => {}
            });
            piece.for_each_expr(&mut |expr| match sums.iter().any(|(_, sum)| std::ptr::eq(*sum, expr)) {
                true => expr.args()[1..].iter().for_each(|amount| amount.add_variables_to(&mut of_parts)),
                false => expr.add_variables_to(&mut of_parts),
            });
            summaries.extend(sums.iter().map(|(variable, _)| *variable));
        }
    }
    loop {
        let needed: Vec<_> = settings.extract_if(.., |(variable, _)| of_parts.contains(variable)).collect();
        if needed.is_empty() {
            summaries.extend(settings.iter().map(|(variable, _)| *variable));
            return &summaries - &of_parts;
        }
        needed.iter().for_each(|(_, value)| value.add_variables_to(&mut of_parts));
    }
}
