//! The one shape to which all unbounded and long-run properties are brought.

use super::pair::Pair;
use crate::markov::{Rewards, StateId};
use crate::solve::Query;

/// What a path is worth that stays among the states without a given value for ever and, from some point, earns
/// nothing. One that keeps earning is worth infinity.
#[derive(Clone, Copy)]
pub enum Staying<'a> {
    Worth(Pair),
    /// The best long-run average of these rewards in the end component.
    Gain(&'a Rewards),
}

/// Asks for the best expectation of the rewards until a state with a given value, plus that value.
#[derive(Clone, Copy)]
pub struct UntimedProblem<'a> {
    pub query: Query<'a>,
    /// None of them is negative.
    pub rewards: Option<&'a Rewards>,
    pub staying: Staying<'a>,
    pub is_probability: bool,
}

impl UntimedProblem<'_> {
    pub fn ceiling(&self) -> f64 {
        if self.is_probability { 1.0 } else { f64::INFINITY }
    }

    /// What a component may add to the gap that it inherits, so that no path through the
    /// components collects more than epsilon. Half of that is shared out by size, and of the other
    /// half each takes a part of what is left.
    pub fn allowance(&self, states: usize, inherited: f64) -> f64 {
        const MIN_SHARE: f64 = 1e-7;
        let half = self.half_of_epsilon();
        let share = (states as f64 / self.query.markov.state_count() as f64).max(MIN_SHARE);
        (half * share).max((half - inherited) / 8.0)
    }

    /// A little less, to leave room for the rounding in acyclic parts.
    pub fn half_of_epsilon(&self) -> f64 {
        0.45 * self.query.epsilon.min(1.0)
    }
}

/// What a choice earns, in the scale of its row.
#[inline]
pub fn earning(rewards: &Rewards, state: StateId, choice: usize) -> f64 {
    rewards.per_time.get(state as usize).unwrap_or(&0.0) + rewards.per_choice.get(choice).unwrap_or(&0.0)
}
