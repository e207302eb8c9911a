//! A component of the model as a system of its own, and the numbering between the two.

use super::pair::Pair;
use super::system::System;
use crate::markov::StateId;

/// The origin of the choice to stay in an end component.
pub const STAY: u32 = u32::MAX;

/// Gives some states of the model numbers of their own, in time that depends on those alone.
#[derive(Default)]
pub struct LocalNumbering {
    /// One more than the number, so that memory is not touched until it is needed.
    slots: Vec<u32>,
}

impl LocalNumbering {
    pub fn new(state_count: usize) -> Self {
        Self { slots: vec![0; state_count] }
    }

    #[inline]
    pub fn get(&self, state: StateId) -> Option<StateId> {
        self.slots[state as usize].checked_sub(1)
    }

    #[inline]
    pub fn set(&mut self, state: StateId, number: u32) {
        self.slots[state as usize] = number + 1;
    }

    /// The states of a group share a number.
    pub fn assign<'a>(&mut self, groups: impl Iterator<Item = &'a [StateId]>) {
        groups.zip(1..).for_each(|(group, slot)| group.iter().for_each(|&state| self.slots[state as usize] = slot));
    }

    pub fn clear(&mut self, states: &[StateId]) {
        states.iter().for_each(|&state| self.slots[state as usize] = 0);
    }
}

#[derive(Default)]
pub struct Extraction {
    pub system: System,
    pub numbering: LocalNumbering,
    /// For each choice, whether it can leave to a value below 1.
    pub falls_short: Vec<bool>,
    /// Whether a choice of infinite value was stored without its entries.
    pub has_lost_entries: bool,
}

impl Extraction {
    pub fn new(system: System, state_count: usize) -> Self {
        Self { system, numbering: LocalNumbering::new(state_count), ..Self::default() }
    }

    pub fn end_choice_with(&mut self, value: Pair, origin: u32) {
        self.system.end_choice_with(value, origin);
        self.falls_short.push(value.0 < 1.0);
    }
}
