//! From the values after each step to the values at given times, all in one pass.

use super::error_bound::{ErrorBound, MaxValue, is_settled};
use super::poisson::Poisson;
use super::task::BoundsByTime;
use crate::number::{Bounds, Rational, rational};
use crate::solve::kernel::UNIT;
use crate::solve::timed::error_terms::{self, MAX_UNDERFLOW};

/// The share of epsilon that the Poisson weights left off may take.
const TAIL_SHARE: f64 = 1.0 / 512.0;

/// The expected number of steps by a time.
pub fn mean_steps(time: &Rational, rate: f64) -> f64 {
    rational::to_f64(time) * rate
}

/// About how many steps an iteration takes to pass a mean.
pub fn steps_to_pass(mean: f64, is_continuous: bool) -> f64 {
    if is_continuous && mean > 0.0 { mean + 7.0 * mean.sqrt() + 8.0 } else { mean }
}

struct TimePoint {
    index: usize,
    mean: f64,
    /// The first step that counts.
    first: u64,
    /// None if the number of steps is certain.
    poisson: Option<Poisson>,
    sums: Vec<f64>,
}

pub struct Mixture {
    /// The points without a result, the earliest last.
    pending: Vec<TimePoint>,
    results: BoundsByTime,
    epsilon: f64,
    pub ceiling: MaxValue,
}

impl Mixture {
    /// Steps come at the given rate in continuous time, or else at each tick.
    pub fn new(times: &[Rational], rate: Option<f64>, epsilon: f64, ceiling: MaxValue) -> Self {
        let point = |(index, time): (usize, &Rational)| {
            let mean = mean_steps(time, rate.unwrap_or(1.0));
            let poisson = (rate.is_some() && !time.is_zero()).then(|| Poisson::new(mean));
            let first = poisson.as_ref().map_or(mean as u64, |poisson| poisson.step);
            TimePoint { index, mean, first, poisson, sums: Vec::new() }
        };
        let mut pending: Vec<TimePoint> = times.iter().enumerate().map(point).collect();
        pending.sort_by(|a, b| b.first.cmp(&a.first).then(b.mean.total_cmp(&a.mean)));
        Self { pending, results: vec![Vec::new(); times.len()], epsilon, ceiling }
    }

    pub fn is_done(&self) -> bool {
        self.pending.is_empty()
    }

    /// From this step on, every step must be added.
    #[inline]
    pub fn first_wanted(&self) -> u64 {
        self.pending.last().map_or(u64::MAX, |point| point.first)
    }

    /// The position and the mean of each point without a result, the earliest first.
    pub fn pending_points(&self) -> impl Iterator<Item = (usize, f64)> + '_ {
        self.pending.iter().rev().map(|point| (point.index, point.mean))
    }

    /// About the last step that will be wanted.
    pub fn last_wanted(&self) -> f64 {
        self.pending.first().map_or(0.0, |point| steps_to_pass(point.mean, point.poisson.is_some()))
    }

    /// Takes the values after a step, in [`UNIT`]s. The error bound must cover all steps so far.
    pub fn add(&mut self, step: u64, values: &[f64], error_bound: ErrorBound) {
        let mut at = self.pending.len();
        while at > 0 && self.pending[at - 1].first <= step {
            at -= 1;
            let point = &mut self.pending[at];
            let ceiling = self.ceiling.after(point.mean);
            if let Some(result) = point.add(values, error_bound, ceiling, self.epsilon) {
                self.results[point.index] = result;
                self.pending.remove(at);
            }
        }
    }

    /// Settles the points whose steps all lie after `step`, where `later_values` is good enough. Given
    /// the expected number of further steps, it bounds each value.
    pub fn foresee(&mut self, step: u64, epsilon: f64, later_values: impl Fn(f64) -> Vec<Bounds>) {
        self.pending.retain(|point| {
            if point.first <= step {
                return true;
            }
            let mut result = later_values(point.mean - step as f64);
            if point.poisson.is_some() {
                result
                    .iter_mut()
                    .for_each(|bounds| *bounds = ErrorBound::NONE.widen(*bounds, self.ceiling.after(point.mean)));
            }
            let is_good = result.iter().all(|&bounds| is_settled(bounds, epsilon));
            if is_good {
                self.results[point.index] = result;
            }
            !is_good
        });
    }

    pub fn finish(self) -> BoundsByTime {
        self.results
    }
}

impl TimePoint {
    /// Returns the result once later steps no longer matter.
    #[inline]
    fn add(&mut self, values: &[f64], error_bound: ErrorBound, ceiling: f64, epsilon: f64) -> Option<Vec<Bounds>> {
        let Some(poisson) = &mut self.poisson else {
            return Some(values.iter().map(|&value| error_bound.around(value, ceiling)).collect());
        };
        self.sums.resize(values.len(), 0.0);
        self.sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += poisson.weight * value);
        if poisson.step as f64 > self.mean && poisson.step % 4 == 0 {
            let missing = error_terms::truncated_mixture(poisson.tail()) * ceiling;
            if poisson.is_spent() || self.sums.iter().all(|sum| missing * UNIT <= TAIL_SHARE * epsilon * sum) {
                let error = error_terms::mixture(poisson.error, (poisson.step - self.first + 1) as usize);
                let error_bound = error_bound.plus_relative(error).plus_absolute(MAX_UNDERFLOW);
                let bounds = self.sums.iter().map(|&sum| error_bound.around(sum, ceiling));
                return Some(bounds.map(|bounds| Bounds::new(bounds.lower, bounds.upper + missing)).collect());
            }
        }
        poisson.advance();
        None
    }
}
