//! A model's transitions before those with the same target are added up.

use std::ops::Range;

use super::{CodedVec, Offsets, StateId};
use crate::ir::ActionId;

/// What programmes and reward bounds need, and a row has lost: which action leads where, and
/// what it earns. The branches of a choice add up to its row. All but `first` are per branch.
#[derive(Clone, Debug, PartialEq)]
pub struct Branches<N = f64> {
    /// Where each choice's branches start, and where the last end.
    pub first: Offsets,
    pub targets: Vec<StateId>,
    pub weights: CodedVec<N>,
    pub actions: CodedVec<Option<ActionId>>,
    /// For each reward structure that was asked for, the amount that each branch earns.
    pub earned: Vec<CodedVec<N>>,
}

impl<N> Branches<N> {
    pub fn new(reward_structures: usize) -> Self {
        let earned = std::iter::repeat_with(CodedVec::default).take(reward_structures).collect();
        Self {
            first: Offsets::default(),
            targets: Vec::new(),
            weights: CodedVec::default(),
            actions: CodedVec::default(),
            earned,
        }
    }

    pub fn of(&self, choice: usize) -> Range<usize> {
        self.first.of(choice)
    }
}
