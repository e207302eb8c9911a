//! Builds a model state by state.

use super::{Markov, SparseRows, StateId, set_of};
use crate::ir::Time;
use crate::number::Scalar;
use crate::source::Result;

/// Takes the states in the order of their numbers: a state's choices, then its end.
pub struct MarkovBuilder<N = f64> {
    time: Time,
    first_choice: Vec<u32>,
    rows: SparseRows<N>,
    instant: Vec<bool>,
    row: Vec<(StateId, N)>,
}

impl<N: Scalar> MarkovBuilder<N> {
    pub fn new(time: Time) -> Self {
        Self { time, first_choice: vec![0], rows: SparseRows::default(), instant: Vec::new(), row: Vec::new() }
    }

    /// Entries may come in any order; the weights of a repeated target are added.
    pub fn add_choice(&mut self, entries: impl IntoIterator<Item = (StateId, N)>) {
        self.row.extend(entries);
        self.row.sort_by_key(|&(target, _)| target);
        for repeats in self.row.chunk_by(|left, right| left.0 == right.0) {
            let (target, first) = &repeats[0];
            self.rows.targets.push(*target);
            self.rows.weights.push(repeats[1..].iter().fold(first.clone(), |sum, (_, weight)| sum.plus(weight)));
        }
        self.row.clear();
        self.rows.first_entry.push(self.rows.targets.len());
    }

    /// A state that was given no choice stays where it is.
    pub fn end_state(&mut self, instant: bool) {
        let stuck = self.first_choice.last() == Some(&(self.choice_count() as u32));
        if stuck {
            self.add_choice([(self.instant.len() as StateId, N::one())]);
        }
        self.first_choice.push(self.choice_count() as u32);
        self.instant.push(instant && !stuck);
    }

    pub fn choice_count(&self) -> usize {
        self.rows.first_entry.rows()
    }

    pub fn finish(self, initial: Vec<StateId>, weight_error: f64) -> Result<Markov<N>> {
        Markov::from_rows(self.time, Some(self.first_choice), self.rows, set_of(&self.instant), initial, weight_error)
    }
}
