//! Markov automata, whose best choice depends on the time that is left.
//!
//! Over an interval, a scheduler that counts the steps of uniformization does no better than the best one, and one that
//! is told how many will come does no worse (Unif+, Butkova and others, doi:10.1007/978-3-319-24953-7_12). Intervals
//! are short where the two differ, and long elsewhere.
//!
//! Being told helps wherever one more step would change the best choice, so that bound closes only in proportion to the
//! length `h` of the intervals. On short ones it is sharpened. Take a maximum, so that a step `B` is convex. At the
//! share `x` of the interval, the values times `exp(hx)` obey `g' = h B(g)`. Any series `g = Σ c(k) x^k` is a mean of
//! its partial sums `S(k)`, with the weights `x^k - x^(k+1)`. So `B(g) <= Σ (B(S(k)) - B(S(k-1))) x^k`, and `g` is an
//! upper bound if
//!
//! ```text
//! (k + 1) c(k + 1) = h (B(S(k)) - B(S(k-1)))
//! ```
//!
//! This is exact unless the best choice changes inside the interval. Being told is the same with `B(c(k))` for the
//! difference, which is no less, and may take over from any term on. For a minimum all inequalities turn round.

use super::run::BackwardRun;
use super::steady_state::UnboundedValue;
use crate::logic::Optimum;
use crate::number::Bounds;
use crate::number::rounding::NEGLIGIBLE;
use crate::solve::kernel::UNIT;
use crate::solve::timed::error_terms::{self, MAX_UNDERFLOW};
use crate::solve::timed::problem::error_bound::{ErrorBound, is_settled};
use crate::solve::timed::problem::mixture::mean_steps;
use crate::solve::timed::problem::poisson::Poisson;
use crate::solve::timed::problem::task::BoundsByTime;
use crate::source::Result;

/// The shortest and the longest interval, in expected steps.
const MIN_LENGTH: f64 = 1e-7;
const MAX_LENGTH: f64 = 512.0;
/// A gap that grows by less than this may be rounding alone.
const MIN_GROWTH: f64 = 512.0 * f64::EPSILON;
/// The longest interval on which the bound is sharpened. A longer one has so many terms that their rounding would tell.
const MAX_SHARPENED_LENGTH: f64 = 4.0;
const MAX_PASSES: usize = 8;

/// How finely one pass works.
#[derive(Clone, Copy)]
struct Fineness {
    /// By how much an interval may widen the relative gap.
    growth: f64,
    /// Differences count relative to a value, or to this if it is greater.
    floor: f64,
}

pub fn solve(run: &BackwardRun, start: &[f64]) -> Result<BoundsByTime> {
    let epsilon = run.request.epsilon;
    let mut fineness = Fineness { growth: 64.0 * epsilon, floor: 1.0 / 64.0 };
    let unknown = vec![Bounds::new(0.0, f64::INFINITY); run.request.states.len()];
    let mut best = vec![unknown; run.request.times.len()];
    let mut limit = UnboundedValue::new(run);
    for pass in 1..=MAX_PASSES {
        run.request.control.phase(&format!("Unif+ on adaptive intervals, {} states, pass {pass}", run.bellman.one()));
        let mut front = Front::new(run, start, fineness);
        let table = front.pass(&mut limit)?;
        best.iter_mut().flatten().zip(table.iter().flatten()).for_each(|(old, new)| *old = old.intersect(*new));
        let unsettled: Vec<&Bounds> = best.iter().flatten().filter(|&&bounds| !is_settled(bounds, epsilon)).collect();
        if unsettled.is_empty() || front.error_bound.relative > epsilon {
            break;
        }
        let least = unsettled.iter().map(|bounds| bounds.lower).fold(f64::INFINITY, f64::min);
        let widest = unsettled.iter().map(|bounds| 1.0 - bounds.lower / bounds.upper).fold(0.0, f64::max);
        let finer = if least < fineness.floor / 16.0 { 0.5 } else { (epsilon / widest / 4.0).max(1e-3) };
        fineness.growth = (fineness.growth * finer).max(MIN_GROWTH);
        fineness.floor = fineness.floor.min(least.max(NEGLIGIBLE));
    }
    Ok(best)
}

/// Bounds on every state's value, some way back from the deadline.
struct Front<'a> {
    run: &'a BackwardRun<'a>,
    fineness: Fineness,
    lower: Vec<f64>,
    upper: Vec<f64>,
    /// The way back, in expected steps.
    position: f64,
    gap: f64,
    error_bound: ErrorBound,
}

impl<'a> Front<'a> {
    fn new(run: &'a BackwardRun<'a>, start: &[f64], fineness: Fineness) -> Self {
        let (lower, upper) = (start.to_vec(), start.to_vec());
        Self { run, fineness, lower, upper, position: 0.0, gap: 0.0, error_bound: run.bellman.error_bound }
    }

    fn pass(&mut self, limit: &mut UnboundedValue) -> Result<BoundsByTime> {
        let BackwardRun { request, rate, .. } = *self.run;
        let mut order: Vec<usize> = (0..request.times.len()).collect();
        order.sort_by_key(|&index| &request.times[index]);
        let total = order.last().map_or(0.0, |&last| mean_steps(&request.times[last], rate));
        let mut table = vec![Vec::new(); order.len()];
        let (mut length, mut next_detection, mut steady) = (MAX_LENGTH, MAX_LENGTH, None);
        for index in order {
            let target = mean_steps(&request.times[index], rate);
            while self.position < target && steady.is_none() {
                request.control.progress(self.position as u64, Some(total as u64))?;
                length = self.try_interval(length, target, total)?;
                if self.position >= next_detection && total > 2.0 * self.position {
                    next_detection = 1.5 * self.position;
                    let ranges = limit.ranges(&self.bounds(), total - self.position)?;
                    steady = ranges.iter().all(|&range| is_settled(range, request.epsilon)).then_some(ranges);
                    self.run.check_hope(self.position, total)?;
                }
            }
            table[index] = steady.clone().unwrap_or_else(|| self.bounds());
        }
        Ok(table)
    }

    fn bounds(&self) -> Vec<Bounds> {
        let around = |value| self.error_bound.around(value, self.run.bellman.ceiling.after(self.position));
        let of_place = |&place: &usize| Bounds::new(around(self.lower[place]).lower, around(self.upper[place]).upper);
        self.run.bellman.places.iter().map(of_place).collect()
    }

    /// Moves on by an interval unless that widens the gap too much. Returns the length to try next.
    fn try_interval(&mut self, length: f64, target: f64, total: f64) -> Result<f64> {
        let BackwardRun { task, side, bellman, request, .. } = *self.run;
        let end = (self.position + length).min(target).max(self.position.next_up());
        let taken = end - self.position;
        let mut poisson = Poisson::new(taken);
        let negligible = request.epsilon / 1024.0 * self.fineness.floor / bellman.ceiling.after(total).max(1.0);
        let mut weights = vec![poisson.weight];
        while poisson.tail() > negligible * taken / total && !poisson.is_spent() {
            poisson.advance();
            weights.push(poisson.weight);
        }
        let min_weight = error_terms::min_sharpened_weight(bellman.step_error, weights.len());
        let is_sharpened = |weight: &&f64| taken <= MAX_SHARPENED_LENGTH && **weight >= min_weight;
        let sharpened = weights.iter().take_while(is_sharpened).count();
        let (lower, upper) = match task.optimum_of(side) {
            Optimum::Max => (self.counting(&self.lower, &weights)?, self.told(&self.upper, &weights, sharpened)?),
            Optimum::Min => (self.told(&self.lower, &weights, sharpened)?, self.counting(&self.upper, &weights)?),
        };
        let floor = self.fineness.floor * UNIT;
        let gap = lower.iter().zip(&upper).map(|(lower, upper)| (upper - lower) / (upper + floor)).fold(0.0, f64::max);
        let growth = gap - self.gap;
        if growth > self.fineness.growth && taken > (2.0 * MIN_LENGTH).max(target * f64::EPSILON) {
            return Ok(taken / 4.0);
        }
        let error = error_terms::unif_plus_interval(bellman.step_error, poisson.error, weights.len(), sharpened);
        self.error_bound = self
            .error_bound
            .plus_relative(error)
            .plus_absolute(error_terms::truncated_mixture(poisson.tail()) + MAX_UNDERFLOW);
        (self.lower, self.upper, self.gap, self.position) = (lower, upper, gap, end);
        Ok(if growth < self.fineness.growth / 4.0 { (2.0 * length).min(MAX_LENGTH) } else { length })
    }

    /// The values for a scheduler that knows how many steps the interval has had.
    fn counting(&self, at_end: &[f64], weights: &[f64]) -> Result<Vec<f64>> {
        let bellman = self.run.bellman;
        let (mut values, mut later) = (vec![0.0; at_end.len()], vec![0.0; at_end.len()]);
        for weight in weights.iter().rev() {
            self.run.request.control.take_step()?;
            std::mem::swap(&mut values, &mut later);
            bellman.step_timed(&later, &mut values);
            values.iter_mut().zip(&at_end[..=bellman.one()]).for_each(|(value, end)| *value += weight * end);
            bellman.resolve(&mut values);
        }
        values[bellman.one()] = UNIT;
        Ok(values)
    }

    /// The values for a scheduler that knows how many steps the interval will have, with the first terms `sharpened`.
    fn told(&self, at_end: &[f64], weights: &[f64], sharpened: usize) -> Result<Vec<f64>> {
        let (bellman, timed) = (self.run.bellman, ..=self.run.bellman.one());
        let (mut term, mut next) = (at_end.to_vec(), vec![0.0; at_end.len()]);
        let mut sums: Vec<f64> = at_end.iter().map(|value| weights[0] * value).collect();
        let mut stepped_sums = vec![0.0; bellman.one() + 1];
        for (step, ends) in weights.windows(2).enumerate() {
            self.run.request.control.take_step()?;
            let operand = if step < sharpened { &mut sums } else { &mut term };
            if step > 0 {
                bellman.resolve(operand);
            }
            bellman.step_timed(operand, &mut next);
            let (scale, weight) = (1.0 / ends[0], ends[1]);
            if step < sharpened {
                for (((term, sum), before), &now) in term.iter_mut().zip(&mut sums).zip(&mut stepped_sums).zip(&next) {
                    // A step is monotone, and rounding must not make it seem otherwise.
                    let now = if now > *before { now } else { *before };
                    (*term, *before) = ((now - *before) * scale, now);
                    *sum += weight * *term;
                }
            } else {
                std::mem::swap(&mut term, &mut next);
                sums.iter_mut().zip(&term[timed]).for_each(|(sum, term)| *sum += weight * term);
            }
        }
        sums[bellman.one()] = UNIT;
        bellman.resolve(&mut sums);
        Ok(sums)
    }
}
