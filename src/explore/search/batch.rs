//! What expanding some consecutive states has yielded.

use super::table::{Hashed, hash_words};
use crate::explore::Request;
use crate::explore::layout::Width;
use crate::ir::ActionId;
use crate::markov::{Rewards, StateId};

/// Its buffers are used again in every round. The alignment keeps threads off each other's lines.
#[derive(Default)]
#[repr(align(128))]
pub struct Batch {
    /// For each outcome its packed successor, its weight and, once that is known, its number.
    pub states: Vec<u64>,
    pub weights: Vec<f64>,
    pub targets: Vec<StateId>,
    /// For each outcome, if they are kept: what it earns of each reward, and its action.
    pub earned: Vec<f64>,
    pub actions: Vec<Option<ActionId>>,
    /// For each choice where its outcomes end, and for each state where its choices end.
    pub choice_ends: Vec<u32>,
    pub state_ends: Vec<u32>,
    pub instant: Vec<StateId>,
    pub deadlocks: Vec<StateId>,
    pub rewards: Vec<Rewards>,
    /// The state at which expansion stopped with a fault.
    pub fault: Option<StateId>,
    /// The most rounding errors that scaling has added to a weight.
    pub scaling_roundings: usize,
    /// The most weights that were added into one entry, and the most outcomes of one choice.
    pub(super) most_merged: usize,
    pub(super) longest_row: usize,
    /// Some weight is too small or too large for a double.
    pub(super) has_lost_weight: bool,
    /// The rows before merging, if branches are kept.
    pub(super) unmerged: Option<Unmerged>,
    /// For each shard of the store, the outcomes that belong to it.
    pub(super) by_shard: Vec<Vec<Hashed>>,
    asked: usize,
    long_row: Vec<(StateId, f64)>,
}

#[derive(Default)]
pub(super) struct Unmerged {
    pub choice_ends: Vec<u32>,
    pub targets: Vec<StateId>,
    pub weights: Vec<f64>,
}

impl Batch {
    /// An outcome's place in its batch, and the batch's in its round, fit into 31 bits.
    pub(super) const POSITION_BITS: u32 = 22;
    pub(super) const MAX_IN_A_ROUND: usize = 1 << (31 - Self::POSITION_BITS);

    pub fn new(request: &Request) -> Self {
        Self {
            rewards: vec![Rewards { per_time: Vec::new(), per_choice: Vec::new(), error: 0.0 }; request.rewards.len()],
            unmerged: request.branches.then(Default::default),
            ..Self::default()
        }
    }

    pub fn begin(&mut self, states: usize) {
        self.asked = states;
        self.fault = None;
        self.states.clear();
        self.weights.clear();
        self.targets.clear();
        self.earned.clear();
        self.actions.clear();
        self.choice_ends.clear();
        self.state_ends.clear();
        self.instant.clear();
        self.deadlocks.clear();
        for rewards in &mut self.rewards {
            rewards.per_time.clear();
            rewards.per_choice.clear();
        }
    }

    /// States with far more outcomes than those before must not fill memory.
    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.weights.len() > 1 << (Self::POSITION_BITS - 2)
    }

    pub(super) fn is_complete(&self) -> bool {
        self.fault.is_none() && self.state_ends.len() == self.asked
    }

    pub(super) fn can_be_shared(&self) -> bool {
        self.weights.len() < 1 << Self::POSITION_BITS
    }

    pub(super) fn sort_into_shards<W: Width>(&mut self, width: W, shards: usize) {
        self.by_shard.resize_with(shards, Vec::new);
        self.by_shard.iter_mut().for_each(Vec::clear);
        for (state, position) in self.states.chunks_exact(width.words()).zip(0..) {
            let hash = hash_words(state);
            self.by_shard[hash as usize & (shards - 1)].push(Hashed::new(hash, position));
        }
    }

    /// Sorts each row by target, and adds up the weights of equal ones in the order that they came.
    pub(super) fn finish_rows(&mut self) {
        self.has_lost_weight |=
            !self.weights.iter().fold(true, |all, &weight| all & (f64::MIN_POSITIVE..1e300).contains(&weight));
        if let Some(Unmerged { choice_ends, targets, weights }) = &mut self.unmerged {
            choice_ends.clone_from(&self.choice_ends);
            targets.clone_from(&self.targets);
            weights.clone_from(&self.weights);
        }
        let (targets, weights) = (&mut self.targets[..], &mut self.weights[..]);
        let (mut start, mut kept, mut longest) = (0, 0, self.longest_row);
        for end in &mut self.choice_ends {
            let row = start..*end as usize;
            longest = longest.max(row.len());
            let is_ordered = targets[row.clone()].windows(2).fold(true, |ordered, pair| ordered & (pair[0] < pair[1]));
            let mut length = row.len();
            if !is_ordered {
                sort_row(&mut targets[row.clone()], &mut weights[row.clone()], &mut self.long_row);
                length = merge_row(&mut targets[row.clone()], &mut weights[row.clone()], &mut self.most_merged);
            }
            if kept != start {
                for at in 0..length {
                    (targets[kept + at], weights[kept + at]) = (targets[start + at], weights[start + at]);
                }
            }
            (start, kept) = (row.end, kept + length);
            *end = kept as u32;
        }
        self.longest_row = longest;
        self.targets.truncate(kept);
        self.weights.truncate(kept);
    }
}

#[inline(always)]
fn sort_row(targets: &mut [StateId], weights: &mut [f64], scratch: &mut Vec<(StateId, f64)>) {
    const MAX_SORTED_BY_INSERTION: usize = 32;
    if targets.len() > MAX_SORTED_BY_INSERTION {
        scratch.clear();
        scratch.extend(targets.iter().copied().zip(weights.iter().copied()));
        scratch.sort_by_key(|&(target, _)| target);
        for (at, &entry) in scratch.iter().enumerate() {
            (targets[at], weights[at]) = entry;
        }
        return;
    }
    for next in 1..targets.len() {
        let (mut at, entry) = (next, (targets[next], weights[next]));
        while at > 0 && targets[at - 1] > entry.0 {
            (targets[at], weights[at]) = (targets[at - 1], weights[at - 1]);
            at -= 1;
        }
        (targets[at], weights[at]) = entry;
    }
}

/// The length of the sorted row once equal targets are one.
#[inline(always)]
fn merge_row(targets: &mut [StateId], weights: &mut [f64], most_merged: &mut usize) -> usize {
    let (mut last, mut merged) = (0, 0);
    for next in 1..targets.len() {
        if targets[next] == targets[last] {
            weights[last] += weights[next];
            merged += 1;
            *most_merged = merged.max(*most_merged);
        } else {
            (last, merged) = (last + 1, 0);
            (targets[last], weights[last]) = (targets[next], weights[next]);
        }
    }
    last + 1
}
