//! Until with windows on rewards or steps: what has been spent becomes part of the state.

mod costs;
mod delays;
mod unfolding;

pub use costs::{Amounts, Exactly, RewardBound};
use costs::{Costs, is_inside};
use unfolding::Unfolding;

use super::{Period, until};
use crate::ir::Time;
use crate::logic::Measure;
use crate::markov::{Branches, Markov, StateSet};
use crate::number::Probability;
use crate::solve::{Query, untimed};
use crate::source::Result;

/// Until with windows on rewards or steps, or with several windows.
pub fn reward_bounded_until(
    query: Query,
    branches: &Branches,
    stay: &StateSet,
    goal: &StateSet,
    reward_bounds: &[RewardBound],
) -> Result<Vec<Probability>> {
    let (clocks, counted) = clocks_and_counted(query.markov, reward_bounds);
    let Some(period) = common_period(&clocks) else { return Ok(vec![Probability::ZERO; query.states.len()]) };
    let costs = Costs::new(query.markov, branches, &counted)?;
    if let ([only], []) = (&counted[..], &clocks[..])
        && let Some(result) = self::delays::until(query, branches, &costs, only.window, stay, goal)?
    {
        return Ok(result);
    }

    let product = Unfolding::build(query, branches, &costs, &counted, stay, goal)?;
    let query = Query { markov: &product.markov, states: &product.markov.initial, ..query };
    match clocks.is_empty() {
        true => untimed::until(query, &product.stay, &product.goal),
        false => Ok(until(query, &product.stay, &product.goal, &[period])?.concat()),
    }
}

/// The same until as one without bounds, and the period that is left of them. None if that is empty.
pub fn unfolded(
    query: Query,
    branches: &Branches,
    stay: &StateSet,
    goal: &StateSet,
    reward_bounds: &[RewardBound],
) -> Result<Option<(Unfolding, Period)>> {
    let (clocks, counted) = clocks_and_counted(query.markov, reward_bounds);
    let Some(period) = common_period(&clocks) else { return Ok(None) };
    let costs = Costs::new(query.markov, branches, &counted)?;
    Ok(Some((Unfolding::build(query, branches, &costs, &counted, stay, goal)?, period)))
}

/// The bounds of continuous time, and those that are spent move by move.
fn clocks_and_counted<'a>(
    markov: &Markov,
    reward_bounds: &'a [RewardBound<'a>],
) -> (Vec<&'a RewardBound<'a>>, Vec<&'a RewardBound<'a>>) {
    reward_bounds
        .iter()
        .partition(|reward_bound| reward_bound.window.measure == Measure::Time && markov.time() == Time::Continuous)
}

/// None if the windows on continuous time have nothing in common.
fn common_period(clocks: &[&RewardBound]) -> Option<Period> {
    let lowers = clocks.iter().filter_map(|clock| clock.window.lower.as_ref());
    let uppers = clocks.iter().filter_map(|clock| clock.window.upper.as_ref());
    let from = lowers.map(|limit| limit.value.clone()).max().unwrap_or_default();
    let to = uppers.map(|limit| limit.value.clone()).min();
    let holds_a_point = clocks.iter().all(|clock| is_inside(clock.window, &from));
    to.as_ref().is_none_or(|to| from < *to || holds_a_point).then_some(Period { from, to })
}
