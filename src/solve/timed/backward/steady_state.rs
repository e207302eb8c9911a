//! Bounds on all later steps of a backward iteration, which end it at a proved steady state.

use super::run::BackwardRun;
use crate::number::Bounds;
use crate::solve::kernel::UNIT;
use crate::solve::timed::error_terms;
use crate::solve::timed::problem::mixture::mean_steps;
use crate::solve::timed::problem::submatrix::HEADROOM;
use crate::solve::timed::problem::task::TerminalValues;
use crate::solve::{Query, untimed};
use crate::source::Result;

/// A step is monotone, and commutes with adding a constant. So no later value leaves the range of
/// the present ones, and no later increase the range of the present increases.
pub struct SteadyState {
    /// The value of each queried state now.
    present: Vec<Bounds>,
    /// The value of each queried state at every later step.
    range: Vec<Bounds>,
    increase: Bounds,
    error: f64,
}

impl SteadyState {
    pub fn new(run: &BackwardRun, step: u64, before: &[f64], now: &[f64], limit: &mut UnboundedValue) -> Result<Self> {
        let BackwardRun { task, bellman, .. } = run;
        let step_error = bellman.step_error * error_terms::outside_a_mixture(HEADROOM, task.is_continuous());
        let error_bound = bellman.error_bound.plus_relative(step as f64 * step_error);
        let ceiling = bellman.ceiling.after(step as f64);
        let present: Vec<Bounds> =
            bellman.places.iter().map(|&place| error_bound.around(now[place], ceiling)).collect();

        let at_exit = if bellman.has_exit { Bounds::ZERO } else { Bounds::new(f64::INFINITY, f64::NEG_INFINITY) };
        let (mut increase, mut values) = (at_exit, at_exit);
        for (&before, &now) in before.iter().zip(&now[..bellman.one()]) {
            let noise = error_terms::increase(step_error, before, now);
            increase = Bounds::new(increase.lower.min(now - before - noise), increase.upper.max(now - before + noise));
            values = Bounds::new(values.lower.min(now), values.upper.max(now));
        }
        let anywhere = match task.rewards.is_some() || bellman.has_exit {
            true => Bounds::new(0.0, f64::INFINITY),
            false => {
                Bounds::new(error_bound.around(values.lower, 1.0).lower, error_bound.around(values.upper, 1.0).upper)
            }
        };
        let range = limit
            .ranges(&present, mean_steps(run.request.last_time(), run.rate) - step as f64)?
            .into_iter()
            .map(|range| range.intersect(anywhere))
            .collect();
        let increase = Bounds::new(increase.lower / UNIT, increase.upper / UNIT);
        Ok(Self { present, range, increase, error: error_terms::extrapolated_increase(error_bound.relative) })
    }

    pub fn after(&self, steps: f64) -> Vec<Bounds> {
        let gain = Bounds::new(steps * self.increase.lower, steps * self.increase.upper).widened(self.error);
        let later = |(now, range): (&Bounds, &Bounds)| {
            Bounds::new(now.lower + gain.lower, now.upper + gain.upper).widened(0.0).intersect(*range)
        };
        self.present.iter().zip(&self.range).map(later).collect()
    }
}

/// A value that is monotone in time stays between its present and its unbounded value.
pub struct UnboundedValue<'a> {
    run: &'a BackwardRun<'a>,
    earlier: Vec<Bounds>,
    unbounded: Option<Vec<Bounds>>,
}

impl<'a> UnboundedValue<'a> {
    pub fn new(run: &'a BackwardRun<'a>) -> Self {
        Self { run, earlier: Vec::new(), unbounded: None }
    }

    /// Bounds on every later value. The unbounded value is solved once the present ones stand still.
    pub fn ranges(&mut self, present: &[Bounds], steps_left: f64) -> Result<Vec<Bounds>> {
        /// Fewer steps are likely to be quicker than the unbounded solver.
        const MANY_STEPS: f64 = 2048.0;
        let epsilon = self.run.request.epsilon;
        let is_still = |(now, then): (&Bounds, &Bounds)| (now.upper - then.upper).abs() <= epsilon * now.upper;
        let has_moved = present.iter().any(|bounds| bounds.upper > 0.0);
        let stands = has_moved && !self.earlier.is_empty() && present.iter().zip(&self.earlier).all(is_still);
        if self.unbounded.is_none() && stands && steps_left > MANY_STEPS {
            self.unbounded = self.solve_unbounded()?;
        }
        self.earlier = present.to_vec();
        let Some(unbounded) = &self.unbounded else { return Ok(vec![Bounds::new(0.0, f64::INFINITY); present.len()]) };
        let between = |(now, end): (&Bounds, &Bounds)| Bounds::new(now.lower.min(end.lower), now.upper.max(end.upper));
        Ok(present.iter().zip(unbounded).map(between).collect())
    }

    fn solve_unbounded(&self) -> Result<Option<Vec<Bounds>>> {
        let BackwardRun { task, side, request, .. } = self.run;
        let (states, epsilon, control) = (request.states, request.epsilon / 4.0, request.control);
        let query = Query { markov: &task.markov, optimum: task.optimum, states, epsilon, control };
        Ok(match (&task.rewards, &task.terminal_values[0]) {
            (Some(rewards), _) => {
                let scaled = |total: Bounds| Bounds::new(total.lower * task.scale, total.upper * task.scale);
                let totals = untimed::total_reward(query, rewards)?.into_iter().map(scaled);
                Some(totals.map(|total| total.widened(task.error_bound.relative)).collect())
            }
            (None, TerminalValues::OneIn(goal)) if task.is_reachability => {
                let probabilities = untimed::until(query, &task.maybe, goal)?;
                Some(probabilities.iter().map(|each| [each.value, each.complement][*side]).collect())
            }
            _ => None,
        })
    }
}
