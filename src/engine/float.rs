//! Hands a problem in doubles to the solver for its quantity.

use super::explored::ExploredModel;
use super::problem::Problem;
use super::question::{Quantity, Table, table};
use super::time::until_within;
use crate::control::Control;
use crate::logic::{Measure, Window};
use crate::markov::Branches;
use crate::number::Rational;
use crate::solve::timed::{self, Amounts, Exactly, RewardBound};
use crate::solve::{Query, untimed};
use crate::source::{Error, Result};

pub fn solve(problem: &Problem<f64>, model: &ExploredModel, epsilon: f64, control: &Control) -> Result<Table> {
    let Problem { markov, rewards, stay, goal, hidden, states, .. } = problem;
    let query = Query { markov, optimum: problem.optimum, states, epsilon, control };
    Ok(match problem.quantity {
        Quantity::Next => table([untimed::next(query, goal, hidden)?]),
        Quantity::Until(bounds) => until_within(
            problem,
            bounds,
            |periods| timed::until(query, stay, goal, periods),
            || untimed::until(query, stay, goal),
        )?,
        Quantity::RewardBoundedUntil(windows) => {
            let (branches, reward_bounds) = reward_bounds(model, windows, control)?;
            table([timed::reward_bounded_until(query, branches, stay, goal, &reward_bounds)?])
        }
        Quantity::LongRunProbability => table([untimed::long_run_probability(query, goal)?]),
        Quantity::ReachabilityReward(_) => table([untimed::reachability_reward(query, rewards, goal)?]),
        Quantity::TotalReward(_) => table([untimed::total_reward(query, rewards)?]),
        Quantity::CumulativeReward(_, times) => table(timed::cumulative(query, rewards, times)?),
        Quantity::InstantaneousReward(_, times) => table(timed::instantaneous(query, rewards, times)?),
        Quantity::LongRunReward(_) => table([untimed::long_run_reward(query, rewards)?]),
    })
}

/// What each window allows, and the branches that spend it.
pub(super) fn reward_bounds<'a>(
    model: &'a ExploredModel,
    windows: &'a [Window],
    control: &Control,
) -> Result<(&'a Branches, Vec<RewardBound<'a>>)> {
    let branches = model.space.branches.as_ref();
    let branches = branches.ok_or_else(|| Error::unsupported("these bounds are not supported here"))?;
    Ok((branches, windows.iter().map(|window| reward_bound(model, branches, window, control)).collect::<Result<_>>()?))
}

/// The model is explored again in fractions only if its amounts cannot be told from their doubles.
fn reward_bound<'a>(
    model: &'a ExploredModel,
    branches: &Branches,
    window: &'a Window,
    control: &Control,
) -> Result<RewardBound<'a>> {
    let Measure::Reward(id) = window.measure else { return Ok(RewardBound { window, amounts: None }) };
    let position = model.reward_position(id)?;
    let rewards = &model.space.rewards[position];
    let unit = model.network().reward_denominator(id).map(|denominator| Rational::ONE / Rational::from(denominator));
    let exactly = match unit.and_then(|unit| Exactly::multiples_of(unit, rewards, branches.earned[position].table())) {
        Some(multiples) => multiples,
        None => {
            let space = model.in_fractions(control)?;
            let branches = space.branches.as_ref().expect("fractions are explored under the same request");
            Exactly::Listed { per_time: &space.rewards[position].per_time, per_branch: &branches.earned[position] }
        }
    };
    Ok(RewardBound { window, amounts: Some(Amounts { rewards, position, exactly }) })
}
