//! Poisson weights for any mean, each to a known relative precision.
//!
//! The first weight comes from the saddle-point form of Loader, "Fast and accurate computation of
//! binomial probabilities" (2000), and the others by recurrence.

use crate::solve::timed::error_terms::{self, MAX_MEAN, MIN_LOG_WEIGHT, MIN_WEIGHT};

/// A cursor over the weights that count.
#[derive(Clone, Debug)]
pub struct Poisson {
    mean: f64,
    pub step: u64,
    pub weight: f64,
    /// The relative error of the weight.
    pub error: f64,
}

impl Poisson {
    /// Starts at the first weight that counts.
    pub fn new(mean: f64) -> Self {
        if mean > MAX_MEAN {
            return Self { mean, step: u64::MAX, weight: 0.0, error: 0.0 };
        }
        let (mut low, mut step) = (0, if -mean >= MIN_LOG_WEIGHT { 0 } else { mean as u64 });
        while low + 1 < step {
            let middle = low.midpoint(step);
            if log_weight(middle, mean).0 < MIN_LOG_WEIGHT { low = middle } else { step = middle }
        }
        let (log, error) = log_weight(step, mean);
        Self { mean, step, weight: log.exp(), error: error_terms::first_weight(error, mean - step as f64) }
    }

    #[inline]
    pub fn advance(&mut self) {
        self.step += 1;
        self.weight *= self.mean / self.step as f64;
        self.error += error_terms::NEXT_WEIGHT;
    }

    /// A bound on this weight and all later ones together.
    pub fn tail(&self) -> f64 {
        let ratio = self.mean / (self.step + 1) as f64;
        if ratio < 1.0 { error_terms::poisson_tail(self.weight, ratio).min(1.0) } else { 1.0 }
    }

    /// Whether no later weight counts.
    pub fn is_spent(&self) -> bool {
        self.step as f64 > self.mean && self.weight < MIN_WEIGHT
    }
}

/// The logarithm of a weight, and a bound on its absolute error.
fn log_weight(step: u64, mean: f64) -> (f64, f64) {
    const MIN_FOR_STIRLING: u64 = 32;
    let count = step as f64;
    if step == 0 {
        return (-mean, 0.0);
    }
    if step < MIN_FOR_STIRLING {
        let power = (1..=step).map(|factor| mean / factor as f64).product::<f64>().ln();
        return (power - mean, error_terms::log_weight_by_product(count, power, mean));
    }
    let square = count * count;
    let stirling = (1.0 / 12.0 - (1.0 / 360.0 - (1.0 / 1260.0 - 1.0 / (1680.0 * square)) / square) / square) / count;
    let (deviance, magnitude) = deviance(count, mean);
    let spread = (std::f64::consts::TAU * count).ln() / 2.0;
    (-deviance - stirling - spread, error_terms::log_weight_by_stirling(magnitude + spread))
}

/// `count ln(count / mean) + mean - count`, and the size of the terms that were added.
fn deviance(count: f64, mean: f64) -> (f64, f64) {
    let gap = (count - mean) / (count + mean);
    if gap.abs() > 0.25 {
        let product = count * (count / mean).ln();
        return (product + mean - count, product.abs() + mean + count);
    }
    let odd_terms = (1..16).rev().fold(0.0, |sum, index| (sum + 1.0 / f64::from(2 * index + 1)) * gap * gap);
    let sum = (count - mean) * gap + 2.0 * count * gap * odd_terms;
    (sum, sum)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn weights_sum_to_one_and_have_their_mean() {
        for mean in [0.0, 1e-300, 0.3, 25.0, 699.9, 700.1, 730.0, 900.0, 3e3, 1e5, 1e9] {
            let (mut poisson, mut sum, mut moment) = (Poisson::new(mean), 0.0, 0.0);
            while !poisson.is_spent() {
                sum += poisson.weight;
                moment += poisson.weight * poisson.step as f64;
                poisson.advance();
            }
            assert!((sum - 1.0).abs() <= poisson.error && poisson.error < 1e-8, "{mean}: {sum}");
            assert!((moment - mean).abs() <= poisson.error * mean, "{mean}: {moment}");
        }
    }

    #[test]
    fn the_tail_bound_holds() {
        let mut poisson = Poisson::new(40.0);
        let mut rest = 1.0;
        while poisson.step < 75 {
            assert!(rest <= poisson.tail());
            rest -= poisson.weight;
            poisson.advance();
        }
        assert!(poisson.tail() < 1.1 * rest);
    }
}
