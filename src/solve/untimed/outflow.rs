//! The part of a row that leads to states with known values.

use super::error_terms;
use super::pair::Pair;

/// What a choice collects from states that are solved.
pub struct Outflow {
    pub weight: f64,
    sum: Pair,
    least: f64,
    greatest: Pair,
}

impl Outflow {
    pub const NONE: Self = Self { weight: 0.0, sum: Pair::ZERO, least: f64::INFINITY, greatest: Pair::ZERO };

    #[inline]
    pub fn add(&mut self, weight: f64, value: Pair) {
        self.weight += weight;
        self.sum += value * weight;
        self.least = if value.0 < self.least { value.0 } else { self.least };
        self.greatest = self.greatest.max(value);
    }

    /// Whether the value of some state is not known to be at least 1.
    pub fn falls_short(&self) -> bool {
        self.least < 1.0
    }

    /// Bounds on `(reward + Σ weight * value) / total`, for a row of `terms` weights with relative `error`.
    #[inline]
    pub fn over(&self, total: f64, reward: f64, terms: usize, error: f64) -> Pair {
        if self.greatest.0 == f64::INFINITY {
            Pair::INFINITE
        } else if self.greatest.1 == 0.0 && reward == 0.0 {
            Pair::ZERO
        } else {
            (self.sum + Pair::both(reward)).quotient(total, error_terms::row_mean(error, terms))
        }
    }

    /// The value of a choice all of whose weight has been added.
    #[inline]
    pub fn mean(&self, reward: f64, terms: usize, error: f64) -> Pair {
        if reward == 0.0 && self.least == self.greatest.1 {
            return self.greatest;
        }
        let highest = if reward == 0.0 { self.greatest.1 } else { f64::INFINITY };
        let value = self.over(self.weight, reward, terms, error);
        value.max(Pair::both(self.least)).min(Pair::both(highest))
    }
}
