//! Collects finished batches into the sparse model.

use std::ops::Range;
use std::sync::Arc;

use super::batch::{Batch, Unmerged};
use crate::control::share;
use crate::explore::compile::Program;
use crate::explore::prepare::ReducedNetwork;
use crate::explore::space::Valuations;
use crate::explore::{Request, StateSpace};
use crate::markov::{Branches, Markov, Rewards, SparseRows, StateId, StateSet};
use crate::number::rounding::roundings;
use crate::source::Result;

pub struct Assembly {
    states: usize,
    /// Empty for as long as every state has one choice.
    first_choice: Vec<u32>,
    rows: SparseRows,
    instant: StateSet,
    deadlocks: StateSet,
    rewards: Vec<Rewards>,
    /// For each reward, whether time in a state can earn it, and whether a move can.
    reward_kinds: Vec<(bool, bool)>,
    branches: Option<Branches>,
    roundings: Roundings,
    has_lost_weight: bool,
}

/// The most rounding errors of each origin in one number. Nothing is subtracted, so they add up.
#[derive(Default)]
struct Roundings {
    /// Working out the weight or the reward of one outcome.
    outcome: usize,
    /// Scaling the weights of a choice to sum to 1.
    scaling: usize,
    /// Adding up the outcomes that have the same target.
    merging: usize,
    /// A choice's reward is a sum of products over its outcomes, divided by the sum of their weights.
    reward_sum: usize,
}

impl Assembly {
    pub fn new(request: &Request) -> Self {
        Self {
            states: 0,
            first_choice: Vec::new(),
            rows: SparseRows::default(),
            instant: StateSet::new(),
            deadlocks: StateSet::new(),
            rewards: Batch::new(request).rewards,
            reward_kinds: Vec::new(),
            branches: request.branches.then(|| Branches::new(request.rewards.len())),
            roundings: Roundings::default(),
            has_lost_weight: false,
        }
    }

    /// Under a wider layout less is folded, so a reward may turn out not to be always 0.
    pub fn prepare(&mut self, program: &Program) {
        self.roundings.outcome = self.roundings.outcome.max(program.roundings);
        self.reward_kinds = program.reward_kinds();
        let choices = self.choice_count();
        for (rewards, (by_time, by_move)) in self.rewards.iter_mut().zip(&mut self.reward_kinds) {
            *by_time |= !rewards.per_time.is_empty();
            *by_move |= !rewards.per_choice.is_empty();
            rewards.per_time.resize(if *by_time { self.states } else { 0 }, 0.0);
            rewards.per_choice.resize(if *by_move { choices } else { 0 }, 0.0);
        }
    }

    pub fn state_count(&self) -> usize {
        self.states
    }

    fn choice_count(&self) -> usize {
        self.rows.first_entry.rows()
    }

    /// The rows of a state that has been expanded.
    fn rows_of(&self, state: usize) -> Range<usize> {
        let first = |state: usize| self.first_choice.get(state).map_or(state, |&at| at as usize);
        first(state)..first(state + 1)
    }

    /// None yet, if the state is not expanded.
    pub fn successors(&self, state: StateId) -> &[StateId] {
        let state = state as usize;
        if state < self.states { &self.rows.targets[self.rows.first_entry.span(self.rows_of(state))] } else { &[] }
    }

    /// The targets and weights of each choice of a state that has been expanded.
    pub fn choices(&self, state: StateId) -> impl Iterator<Item = (&[StateId], impl Iterator<Item = &f64> + Clone)> {
        self.rows_of(state as usize).map(|choice| self.rows.row(choice)).map(|row| (row.targets, row.weights))
    }

    pub fn is_instant(&self, state: usize) -> bool {
        self.instant.get(state).is_some_and(|is_instant| *is_instant)
    }

    /// Finishes the batch's rows first.
    pub fn append(&mut self, batch: &mut Batch) {
        batch.finish_rows();
        self.rows.weights.append_all(&[&batch.weights]);
        self.append_all_but_weights(std::slice::from_ref(batch));
    }

    /// The rows of these are finished.
    pub fn append_in_parallel(&mut self, batches: &[Batch]) {
        let mut weights = std::mem::take(&mut self.rows.weights);
        let mut append_weights = || weights.append_all(&Vec::from_iter(batches.iter().map(|batch| &batch.weights[..])));
        let jobs: [&mut (dyn FnMut() + Send); 2] = [&mut || self.append_all_but_weights(batches), &mut append_weights];
        share(jobs.into_iter(), |job| job());
        self.rows.weights = weights;
    }

    fn append_all_but_weights(&mut self, batches: &[Batch]) {
        let mut choices = self.choice_count();
        for batch in batches {
            if self.first_choice.is_empty() && batch.choice_ends.len() != batch.state_ends.len() {
                self.first_choice.extend(0..=self.states as u32);
            }
            if !self.first_choice.is_empty() {
                self.first_choice.extend(batch.state_ends.iter().map(|&end| end.wrapping_add(choices as u32)));
            }
            self.states += batch.state_ends.len();
            choices += batch.choice_ends.len();
            self.rows.first_entry.append(&batch.choice_ends);
            self.rows.targets.extend_from_slice(&batch.targets);
            for (set, members) in [(&mut self.instant, &batch.instant), (&mut self.deadlocks, &batch.deadlocks)] {
                insert_all(set, members, self.states);
            }
            for ((all, own), &(by_time, by_move)) in self.rewards.iter_mut().zip(&batch.rewards).zip(&self.reward_kinds)
            {
                all.per_time.extend_from_slice(if by_time { &own.per_time } else { &[] });
                all.per_choice.extend_from_slice(if by_move { &own.per_choice } else { &[] });
            }
            if let Some(branches) = &mut self.branches {
                append_branches(branches, batch);
            }
            let roundings = &mut self.roundings;
            roundings.scaling = roundings.scaling.max(batch.scaling_roundings);
            roundings.merging = roundings.merging.max(batch.most_merged);
            roundings.reward_sum = roundings.reward_sum.max(2 * batch.longest_row + 2);
            self.has_lost_weight |= batch.has_lost_weight;
        }
    }

    /// None if a product of weights has left the range of doubles.
    pub fn finish(
        mut self,
        subject: &ReducedNetwork,
        initial: StateId,
        valuations: Arc<dyn Valuations>,
        approximated: bool,
    ) -> Result<Option<StateSpace>> {
        if self.has_lost_weight {
            return Ok(None);
        }
        let Roundings { outcome, scaling, merging, reward_sum } = self.roundings;
        // One more rounding covers the products of errors.
        let error = |own: usize| roundings(outcome + scaling + own + 1);
        for rewards in &mut self.rewards {
            rewards.error = error(reward_sum);
            rewards.drop_zeros();
        }
        self.instant.resize(self.states, false);
        self.deadlocks.resize(self.states, false);
        let first_choice = Some(self.first_choice).filter(|first| !first.is_empty());
        let (time, initial) = (subject.network.time, (0..initial).collect());
        let markov = Markov::from_rows(time, first_choice, self.rows, self.instant, initial, error(merging))?;
        let Self { rewards, branches, deadlocks, .. } = self;
        Ok(Some(StateSpace {
            network: Arc::clone(&subject.network),
            subject: subject.clone(),
            markov,
            rewards,
            branches,
            deadlocks,
            frontier: None,
            approximated,
            valuations,
        }))
    }
}

fn insert_all(set: &mut StateSet, members: &[StateId], states: usize) {
    if !members.is_empty() {
        set.resize(states, false);
        let words = set.as_raw_mut_slice();
        members.iter().for_each(|&state| words[state as usize / 64] |= 1 << (state % 64));
    }
}

fn append_branches(branches: &mut Branches, batch: &Batch) {
    let Some(Unmerged { choice_ends, targets, weights }) = &batch.unmerged else { return };
    branches.first.append(choice_ends);
    branches.targets.extend_from_slice(targets);
    branches.weights.append_all(&[weights]);
    branches.actions.append_all(&[&batch.actions]);
    let rewards = branches.earned.len();
    for (at, earned) in branches.earned.iter_mut().enumerate() {
        earned.extend(batch.earned.iter().skip(at).step_by(rewards).copied());
    }
}
