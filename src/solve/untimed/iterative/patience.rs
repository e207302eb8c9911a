//! When to give an iteration up.

use crate::solve::untimed::method::Prospect;

/// Tells slow convergence from none.
#[derive(Default)]
pub struct Patience {
    sweeps: usize,
    least: Option<f64>,
    least_before: Option<f64>,
}

impl Patience {
    /// No iteration is given up for being slow before so many sweeps.
    const MIN_SWEEPS: usize = 1 << 15;

    /// Notes a measure of the distance from the solution.
    pub fn note(&mut self, distance: f64) {
        self.least = Some(self.least.map_or(distance, |least| least.min(distance)));
    }

    /// Each turn is as long as all before it, so a converging method gains more and more in one.
    pub fn after_turn(&mut self, sweeps: usize) -> Prospect {
        self.sweeps += sweeps;
        let gains = self.least.zip(self.least_before).is_some_and(|(now, before)| now < before / 3.0);
        self.least_before = self.least;
        if gains || self.sweeps < Self::MIN_SWEEPS { Prospect::Hopeful } else { Prospect::Exhausted }
    }
}
