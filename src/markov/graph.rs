//! States, choices and targets, without the numbers.

use std::ops::Range;

use super::{Offsets, StateId, StateSet};

/// The shape of a model or of a part of one, in the arrays of a compressed sparse row matrix.
#[derive(Clone, Copy)]
pub struct Graph<'a> {
    /// Where each state's choices start, and where the last end; none if each has one.
    pub first_choice: Option<&'a [u32]>,
    /// Where each choice's targets start, and where the last end.
    pub first_entry: &'a Offsets,
    pub targets: &'a [StateId],
}

impl<'a> Graph<'a> {
    /// How many states [`Graph::fetch`] takes at a time.
    pub const FETCHED: usize = 32;

    pub fn is_nondeterministic(self) -> bool {
        self.first_choice.is_some()
    }

    pub fn state_count(self) -> usize {
        self.first_choice.map_or(self.choice_count(), |first| first.len() - 1)
    }

    pub fn choice_count(self) -> usize {
        self.first_entry.rows()
    }

    pub fn states(self) -> Range<StateId> {
        0..self.state_count() as StateId
    }

    pub fn no_states(self) -> StateSet {
        StateSet::repeat(false, self.state_count())
    }

    #[inline(always)]
    pub fn choices(self, state: StateId) -> Range<usize> {
        let state = state as usize;
        self.first_choice.map_or(state..state + 1, |first| first[state] as usize..first[state + 1] as usize)
    }

    #[inline(always)]
    pub fn entries(self, choice: usize) -> Range<usize> {
        self.first_entry.of(choice)
    }

    #[inline(always)]
    pub fn targets(self, choice: usize) -> &'a [StateId] {
        &self.targets[self.entries(choice)]
    }

    /// The targets of all the state's choices, with repeats.
    #[inline(always)]
    pub fn successors(self, state: StateId) -> &'a [StateId] {
        &self.targets[self.first_entry.span(self.choices(state))]
    }

    /// Draws the rows of scattered states into the cache, and returns their first entries. These
    /// loads do not wait for each other, as they would in a loop that branches on each row.
    #[inline(always)]
    pub fn fetch(self, states: impl Iterator<Item = StateId>) -> impl Iterator<Item = usize> {
        let mut firsts = [0; Self::FETCHED];
        firsts.iter_mut().zip(states).for_each(|(first, state)| *first = self.choices(state).start);
        let firsts = firsts.map(|choice| self.first_entry.start(choice));
        std::hint::black_box(firsts.iter().fold(0, |seen, &entry| seen ^ self.targets[entry]));
        firsts.into_iter()
    }

    /// Whether the choice leads nowhere but back to its state.
    pub fn is_self_loop(self, state: StateId, choice: usize) -> bool {
        self.targets(choice) == [state]
    }
}
