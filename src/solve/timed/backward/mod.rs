//! Value iteration and uniformization backwards in time, for any model and any states.

pub mod band;
pub mod bellman;
mod run;
pub mod steady_state;
pub mod stepwise;
pub mod unif_plus;

use self::band::Band;
use self::bellman::Bellman;
use self::run::BackwardRun;
use self::steady_state::{SteadyState, UnboundedValue};
use super::TimedRequest;
use super::problem::error_bound::is_settled;
use super::problem::mixture::Mixture;
use super::problem::submatrix::HEADROOM;
use super::problem::task::{BoundsByTime, Task};
use crate::number::{Bounds, Probability};
use crate::source::Result;

/// The first side is solved this much more finely, so that the second mostly follows from it.
const SPARE_PRECISION: f64 = 64.0;

/// Solves the complement only if it does not follow from the value.
pub fn solve(task: &Task, request: TimedRequest, band: Option<&Band>) -> Result<BoundsByTime> {
    let solve_side = |side, epsilon| run_side(task, side, request, epsilon, band);
    if task.sides() == 1 {
        return solve_side(0, request.epsilon);
    }
    let values = solve_side(0, request.epsilon / SPARE_PRECISION)?;
    let follows = |&value: &Bounds| is_settled(Probability::from_value(value).complement, request.epsilon);
    let complements = match values.iter().flatten().all(follows) {
        true => values.iter().map(|row| row.iter().map(|value| value.one_minus()).collect()).collect(),
        false => solve_side(1, request.epsilon)?,
    };
    let both = |(values, complements): (Vec<Bounds>, Vec<Bounds>)| {
        values.into_iter().zip(complements).flat_map(<[Bounds; 2]>::from).collect()
    };
    Ok(values.into_iter().zip(complements).map(both).collect())
}

/// Bounds on just one side, for each time and state.
pub fn solve_side(task: &Task, side: usize, request: TimedRequest) -> Result<BoundsByTime> {
    run_side(task, side, request, request.epsilon, None)
}

/// The sum over steps is cut off at `epsilon`, which may be finer than the request's.
fn run_side(
    task: &Task,
    side: usize,
    request: TimedRequest,
    epsilon: f64,
    band: Option<&Band>,
) -> Result<BoundsByTime> {
    let timed = band.map_or_else(|| task.timed_states(), |band| band.states.clone());
    let rate = task.rate_for(&timed, HEADROOM);
    let (bellman, start) = Bellman::new(task, side, timed, rate, request.states, request.control)?;
    let run = BackwardRun { task, side, bellman: &bellman, rate, request };
    if task.is_continuous() && task.is_nondeterministic() {
        unif_plus::solve(&run, &start)
    } else {
        run.iterate(start, epsilon, band)
    }
}

impl BackwardRun<'_> {
    fn iterate(&self, start: Vec<f64>, epsilon: f64, band: Option<&Band>) -> Result<BoundsByTime> {
        let Self { task, bellman, request, .. } = self;
        let rate = task.is_continuous().then_some(self.rate);
        let mut mixture = Mixture::new(request.times, rate, epsilon, bellman.ceiling);
        let total = mixture.last_wanted();
        let band = band.filter(|band| band.is_narrow(total as u64));
        let method = if rate.is_some() { "backward uniformization" } else { "value iteration" };
        let scope = if band.is_some() { "a moving band of " } else { "" };
        request.control.phase(&format!("{method} on {scope}{} states, {total:.0} steps", bellman.one()));

        let (mut values, mut before) = (start.clone(), start);
        let mut limit = UnboundedValue::new(self);
        let mut queried = Vec::new();
        let steps_between_reports = ((1 << 20) / (bellman.work() as u64 + 64)).next_power_of_two();
        let (mut step, mut next_detection) = (0, 32);
        loop {
            if step >= mixture.first_wanted() {
                queried.clear();
                queried.extend(bellman.places.iter().map(|&place| values[place]));
                mixture.add(step, &queried, bellman.error_bound.plus_relative(step as f64 * bellman.step_error));
            }
            if step == next_detection && band.is_none() && total > 1.5 * step as f64 {
                next_detection += step / 4;
                let steady_state = SteadyState::new(self, step, &before, &values, &mut limit)?;
                mixture.foresee(step, request.epsilon, |ahead| steady_state.after(ahead));
                self.check_hope(step as f64, mixture.last_wanted())?;
            }
            if mixture.is_done() {
                return Ok(mixture.finish());
            }
            if step & (steps_between_reports - 1) == 0 {
                request.control.progress(step, Some(total as u64))?;
            }
            step += 1;
            std::mem::swap(&mut values, &mut before);
            match band {
                Some(band) => bellman.step_blocks(band.blocks(step), &before, &mut values),
                None => bellman.step(&before, &mut values),
            }
        }
    }
}
