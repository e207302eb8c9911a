//! Bounds on a gain by relative value iteration (Puterman, Markov Decision Processes, section 8.5).
//!
//! Each lane pays a price for each unit of time. If a sweep raises every value of the lower lane,
//! the gain is above its price, and if it lowers every value of the upper lane, below that one's.
//! The prices close in by the secant method.

use super::anderson::Anderson;
use super::patience::Patience;
use super::sweep::Iterate;
use crate::number::rounding::MIN_NORMAL;
use crate::solve::untimed::error_terms;
use crate::solve::untimed::method::{BestBounds, Method, Prospect, Subproblem};
use crate::solve::untimed::pair::Pair;
use crate::solve::untimed::system::System;
use crate::source::Result;

/// The sweeps between two guesses.
const STRIDE: usize = 4;
/// By about this factor the prices come closer at a time.
const NARROWING: f64 = 1024.0;
/// The last prices lie this share of the allowance from the gain, and are kept while they are so many such shares
/// apart.
const FINAL_SHARE: f64 = 0.4;
const MAX_FINAL_WIDTH: f64 = 2.2;

#[derive(Default)]
pub struct RelativeIteration {
    iterate: Iterate,
    anderson: Anderson,
    patience: Patience,
    prices: Pair,
    /// What each step takes from the lower lane and adds to the upper, to outweigh rounding.
    margin: f64,
    /// The greatest reward and the greatest time of a choice.
    largest: Pair,
    sweeps: usize,
}

/// What the last sweep did.
struct Increments {
    least: Pair,
    most: Pair,
    /// The least and, negated, the greatest place between the prices at which a value would have stood still.
    shares: Pair,
    sum: Pair,
    magnitude: Pair,
}

impl Increments {
    const NONE: Self = Self {
        least: Pair::INFINITE,
        most: Pair::both(f64::NEG_INFINITY),
        shares: Pair::INFINITE,
        sum: Pair::ZERO,
        magnitude: Pair::ZERO,
    };

    #[inline]
    fn of_state(before: Pair, after: Pair) -> Self {
        let increment = after - before;
        let share = increment.0 / (increment.0 - increment.1).max(MIN_NORMAL);
        Self {
            least: increment,
            most: increment,
            shares: Pair(share, -share),
            sum: after,
            magnitude: before.abs().max(after.abs()),
        }
    }

    #[inline]
    fn join(self, other: Self) -> Self {
        Self {
            least: self.least.min(other.least),
            most: self.most.max(other.most),
            shares: self.shares.min(other.shares),
            sum: self.sum + other.sum,
            magnitude: self.magnitude.max(other.magnitude),
        }
    }

    /// The range in which the gain seems to be.
    fn fair_prices(&self, prices: Pair) -> Pair {
        Pair::both(prices.0) + self.shares * Pair(1.0, -1.0) * (prices.1 - prices.0)
    }
}

impl RelativeIteration {
    fn start(&mut self, system: &System) {
        self.iterate = Iterate::new(system);
        self.largest = system.constants.iter().fold(Pair::ZERO, |largest, &constant| largest.max(constant));
        let sum = system.constants.iter().fold(Pair::ZERO, |sum, &constant| sum + constant);
        self.prices = Pair(0.0, sum.0 / sum.1);
    }

    fn survey(&mut self) -> Increments {
        let blocks = self.iterate.survey(|before, after| {
            before
                .iter()
                .zip(after)
                .map(|(&before, &after)| Increments::of_state(before, after))
                .fold(Increments::NONE, Increments::join)
        });
        blocks.into_iter().fold(Increments::NONE, Increments::join)
    }

    /// The constants, after paying for time and for rounding.
    fn priced(&self) -> impl Fn(Pair, usize) -> Pair + Sync + use<> {
        let (prices, margins) = (self.prices, Pair(-self.margin, self.margin));
        move |Pair(reward, time), _| Pair::both(reward) - prices * time + margins
    }

    /// Offers what the sweep proves, or raises the margin if that was too small to prove anything.
    fn certify(&mut self, subproblem: &Subproblem, survey: &Increments, solution: &mut BestBounds) {
        let system = subproblem.system;
        let terms = survey.magnitude.0.max(survey.magnitude.1) + self.largest.0 + self.prices.1 * self.largest.1;
        let noise = error_terms::relative_step(terms, system.row_error);
        if noise <= self.margin {
            let (rises, falls) = (survey.least.0 >= 0.0, survey.most.1 <= 0.0);
            let proven =
                Pair(if rises { self.prices.0 } else { 0.0 }, if falls { self.prices.1 } else { f64::INFINITY });
            if solution.offer(std::iter::once(proven)) && subproblem.wants_policy && rises && falls {
                solution.policy = system.greedy_policy(&self.iterate.values, self.priced());
            }
        }
        if !(noise..4.0 * noise).contains(&self.margin) {
            self.margin = 2.0 * noise;
        }
    }

    /// Moves the prices around the fair one, if that is known well enough, and the values with them.
    fn reprice(&mut self, fair: Pair, allowance: f64) -> bool {
        let (middle, spread) = ((fair.0 + fair.1) / 2.0, fair.1 - fair.0);
        let width = self.prices.1 - self.prices.0;
        // Two prices that lie this far on either side of the gain meet the target.
        let last = middle.abs() * allowance * FINAL_SHARE;
        let distance = width.max((middle - self.prices.0).abs());
        let is_well_inside = self.prices.0 + last / 8.0 < middle && middle < self.prices.1 - last / 8.0;
        let is_final = is_well_inside && width <= MAX_FINAL_WIDTH * last;
        let is_known = spread <= distance / NARROWING || spread <= last / 4.0;
        if is_final || !is_known || !spread.is_finite() {
            return false;
        }
        let radius = (4.0 * distance / NARROWING).max(last);
        let prices = Pair((middle - radius).max(0.0), middle.max(0.0) + radius);
        let shares = (prices - Pair::both(self.prices.0)) * (1.0 / width);
        self.iterate.values.iter_mut().for_each(|value| *value = Pair::both(value.0) + shares * (value.1 - value.0));
        self.prices = prices;
        true
    }
}

impl Method for RelativeIteration {
    fn name(&self) -> &'static str {
        "relative value iteration"
    }

    fn advance(&mut self, subproblem: &Subproblem, effort: usize, solution: &mut BestBounds) -> Result<Prospect> {
        let system = subproblem.system;
        if self.sweeps == 0 {
            self.start(system);
        }
        for _ in 0..effort / STRIDE {
            subproblem.control.progress(self.sweeps as u64, None)?;
            self.iterate.sweep(system, &self.priced(), STRIDE);
            self.sweeps += STRIDE;
            let survey = self.survey();
            let fair = survey.fair_prices(self.prices);
            if !(survey.sum.0 + survey.sum.1).is_finite() {
                return Ok(Prospect::Exhausted);
            }
            self.certify(subproblem, &survey, solution);
            let is_lost_in_noise = survey.most.0 <= survey.least.1;
            if solution.gap <= subproblem.target() || is_lost_in_noise {
                return Ok(Prospect::Exhausted);
            }
            self.patience.note(fair.1 - fair.0);
            self.iterate.damp(survey.sum * (1.0 / system.state_count() as f64));
            if self.reprice(fair, subproblem.allowance) {
                self.anderson.forget();
            }
            self.anderson.improve(&mut self.iterate.values, |_| self.largest.0, |_, guess| guess);
        }
        Ok(self.patience.after_turn(effort))
    }
}
