//! Unbounded and long-run properties.
//!
//! Each is a [`problem::UntimedProblem`] for the one [`solver::ComponentSolver`], which goes through the strongly
//! connected components and hands those that need numbers to a portfolio of iterative and direct methods.

mod arrange;
mod component;
mod direct;
mod error_terms;
mod extract;
mod extraction;
mod gain;
mod iterative;
mod likely;
mod method;
mod objective;
mod outflow;
mod pair;
mod portfolio;
mod problem;
mod scheduler;
mod solver;
mod system;
#[cfg(test)]
mod tests;

pub use objective::Objective;

use super::Query;
use crate::markov::{Rewards, StateSet};
use crate::number::{Bounds, Probability};
use crate::source::Result;

/// The probability that the next state is in `goal`, looking through `hidden` states.
pub fn next(query: Query, goal: &StateSet, hidden: &StateSet) -> Result<Vec<Probability>> {
    Objective::Next { goal, hidden }.probabilities(query)
}

/// The probability of reaching `goal` through states in `stay`.
pub fn until(query: Query, stay: &StateSet, goal: &StateSet) -> Result<Vec<Probability>> {
    likely::until(query, stay, goal)?.map_or_else(|| Objective::Until { stay, goal }.probabilities(query), Ok)
}

/// The expected reward until `goal`, which is infinite unless that is reached almost surely.
pub fn reachability_reward(query: Query, rewards: &Rewards, goal: &StateSet) -> Result<Vec<Bounds>> {
    Objective::Reward { rewards, goal: Some(goal) }.expectations(query)
}

/// The expected reward of the whole future.
pub fn total_reward(query: Query, rewards: &Rewards) -> Result<Vec<Bounds>> {
    Objective::Reward { rewards, goal: None }.expectations(query)
}

/// The long-run share of time spent in `states`.
pub fn long_run_probability(query: Query, states: &StateSet) -> Result<Vec<Probability>> {
    Objective::LongRunProbability(states).probabilities(query)
}

/// The long-run reward for each tick or unit of time.
pub fn long_run_reward(query: Query, rewards: &Rewards) -> Result<Vec<Bounds>> {
    Objective::Gain(rewards).expectations(query)
}
