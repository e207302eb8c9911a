//! Hands a problem in fractions or rational functions to the exact solver.

use super::problem::Problem;
use super::question::{Quantity, Table, table};
use super::time::until_within;
use super::value::Number;
use crate::control::Control;
use crate::number::Bounds;
use crate::solve::exact::{Exact, Expectation, Meter, Solver};
use crate::source::{Error, Result};

pub fn solve<N: Exact + Into<Number>>(
    problem: &Problem<N>,
    max_work: Option<usize>,
    control: &Control,
) -> Result<Table> {
    control.phase("solving exactly");
    let Problem { markov, rewards, stay, goal, hidden, states, .. } = problem;
    let solver = Solver { markov, optimum: problem.optimum, states, meter: &Meter::new(control, max_work) };
    Ok(match problem.quantity {
        Quantity::Next => table([solver.next(goal, hidden)?]),
        Quantity::Until(bounds) => until_within(
            problem,
            bounds,
            |periods| solver.bounded_until(stay, goal, periods),
            || solver.until(stay, goal),
        )?,
        Quantity::RewardBoundedUntil(_) => {
            let error = Error::unsupported("there are no exact results under a bound on anything but time");
            return Err(error.with_hint("leave out --exact and --symbolic; --epsilon gives more digits"));
        }
        Quantity::LongRunProbability => table([solver.long_run_probability(goal)?]),
        Quantity::ReachabilityReward(_) => expectations(solver.reachability_reward(rewards, goal)?),
        Quantity::TotalReward(_) => expectations(solver.total_reward(rewards)?),
        Quantity::CumulativeReward(_, times) => table(solver.cumulative(rewards, times)?),
        Quantity::InstantaneousReward(_, times) => table(solver.instantaneous(rewards, times)?),
        Quantity::LongRunReward(_) => table([solver.long_run_reward(rewards)?]),
    })
}

fn expectations(row: Vec<Expectation<impl Into<Number>>>) -> Table {
    vec![row.into_iter().map(|value| value.map_or(Bounds::INFINITE.into(), Into::into)).collect()]
}
