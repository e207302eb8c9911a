//! Partial exploration: only the states that are likely enough are expanded, and the others are the *frontier*.
//!
//! A likelihood is only an estimate, from the paths by which a state was met before its turn. Bounds hold for any
//! frontier, so the estimate decides how fast they close and nothing else.

use super::assemble::Assembly;
use crate::explore::Focus;
use crate::markov::{StateId, StateSet};

pub struct Likelihoods {
    focus: Focus,
    is_continuous: bool,
    of_states: Vec<f64>,
    /// For each state whose turn has come, whether it is left out.
    pub frontier: StateSet,
    expanded: usize,
}

impl Likelihoods {
    pub fn new(focus: Focus, is_continuous: bool) -> Self {
        Self { focus, is_continuous, of_states: Vec::new(), frontier: StateSet::new(), expanded: 0 }
    }

    /// Decides on the states up to `end`. Those below `initial` are certain.
    pub fn decide(&mut self, end: usize, initial: StateId) {
        self.of_states.resize(self.of_states.len().max(initial as usize), 1.0);
        for state in self.frontier.len()..end {
            let is_likely =
                self.of_states[state] >= self.focus.min_likelihood && self.expanded < self.focus.max_expanded;
            let is_expanded = is_likely || state < initial as usize;
            self.expanded += usize::from(is_expanded);
            self.frontier.push(!is_expanded);
        }
    }

    /// Passes the likelihood of the states from `first` on to their successors, of which there are `count` in all.
    pub fn spread(&mut self, assembly: &Assembly, first: usize, count: usize) {
        self.of_states.resize(count, 0.0);
        for state in first..assembly.state_count() {
            let rows = assembly.choices(state as StateId);
            for (targets, weights) in rows {
                let leaving = || targets.iter().zip(weights.clone()).filter(|(target, _)| **target as usize != state);
                let total: f64 = leaving().map(|(_, weight)| weight).sum();
                let in_time = if self.is_continuous { (total * self.focus.horizon).min(1.0) } else { 1.0 };
                let share = self.of_states[state] * if assembly.is_instant(state) { 1.0 } else { in_time } / total;
                for (&target, weight) in leaving() {
                    let known = &mut self.of_states[target as usize];
                    *known = (*known + share * weight).min(1.0);
                }
            }
        }
    }
}
