//! Turns the readings of a forward run into results.

use super::transposed::Reading;
use crate::number::Bounds;
use crate::solve::kernel::UNIT;
use crate::solve::timed::error_terms;
use crate::solve::timed::problem::error_bound::ErrorBound;
use crate::solve::timed::problem::mixture::Mixture;

/// The share of epsilon that leaks may take, and Krylov steps in each of their two ways.
pub const SHARE: f64 = 1.0 / 10.0;

/// Adds up the readings, and turns them into results.
pub struct Tally<'a> {
    pub mixture: Mixture,
    pub step: u64,
    pub sides: usize,
    /// The rewards and leaks so far; its terminal values mean nothing.
    pub totals: Reading,
    pub error_bound: ErrorBound,
    pub epsilon: f64,
    /// For each time, what the least side is thought to be worth, as a share of its ceiling.
    pub guesses: &'a [f64],
    /// The relative error that each step adds.
    pub step_error: f64,
}

impl Tally<'_> {
    fn present_error_bound(&self) -> ErrorBound {
        let error_bound = self.error_bound.plus_relative(self.step as f64 * self.step_error);
        error_bound.plus_absolute(error_terms::lost_mass(self.totals.leak) / UNIT)
    }

    #[inline]
    pub fn record(&mut self, reading: Reading) {
        if self.step >= self.mixture.first_wanted() {
            let values = [0, 1].map(|side| self.totals.reward[side] + reading.terminal_value[side]);
            self.mixture.add(self.step, &values[..self.sides], self.present_error_bound());
        }
        self.pass(1, reading);
    }

    /// Passes steps that no time wants, given the sum of their readings.
    #[inline]
    pub fn pass(&mut self, steps: u64, sum: Reading) {
        self.totals = self.totals.plus_multiple(1.0, &sum);
        self.step += steps;
    }

    /// The mass that may leak in all, in [`UNIT`]s.
    pub fn allowed_leak(&self) -> f64 {
        let guess = self.mixture.pending_points().map(|(index, _)| self.guesses[index]).fold(1.0, f64::min);
        SHARE * self.epsilon * guess * UNIT
    }

    pub fn steps_left(&self) -> f64 {
        self.mixture.last_wanted() - self.step as f64
    }

    /// Ends the run if so little mass is left that it cannot matter.
    pub fn foresee(&mut self, mass: f64) {
        let (error_bound, ceiling, totals, sides) =
            (self.present_error_bound(), self.mixture.ceiling, self.totals, self.sides);
        let taken = self.step as f64;
        self.mixture.foresee(self.step, self.epsilon / 2.0, |ahead| {
            let error_bound = error_bound.plus_absolute(error_terms::moving_mass(mass) / UNIT);
            let bounds = |side| error_bound.around(totals.reward[side], ceiling.after(taken + ahead));
            (0..sides).map(bounds).collect::<Vec<Bounds>>()
        });
    }
}
