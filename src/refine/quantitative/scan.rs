//! Compares two models after every step.
//!
//! In continuous time both are uniformized at one rate. The margin at a time is then a Poisson
//! mixture of the margins after each step, and bounds on the weights bound it on whole intervals.

use super::progress::{Advance, ComparisonProgress, RESOLUTION, Violation};
use super::subject::{margin, raised};
use crate::control::Control;
use crate::number::Bounds;
use crate::solve::timed::{Poisson, Stepper};
use crate::source::Result;

const MAX_INTERVALS: usize = 20_000;

pub struct Scan {
    lesser: Stepper,
    greater: Stepper,
    taken: u64,
    /// How far the lesser model may be ahead in failing, and still count as level.
    tolerance: f64,
    /// None in discrete time.
    mixture: Option<Mixture>,
}

struct Mixture {
    rate: f64,
    /// The upper bound on the margin after each step. A tie is not negative.
    margins: Vec<f64>,
    /// The steps whose margin is negative.
    negative: Vec<u32>,
    /// Whether a margin was surely positive before the first negative one.
    starts_ahead: bool,
}

impl Scan {
    pub fn new([lesser, greater]: [Stepper; 2], rate: Option<f64>, tolerance: f64) -> Self {
        let mixture = rate.map(|rate| Mixture { rate, margins: Vec::new(), negative: Vec::new(), starts_ahead: false });
        Self { lesser, greater, taken: 0, tolerance, mixture }
    }

    /// The entries that a step reads.
    pub fn work(&self) -> usize {
        self.lesser.work() + self.greater.work()
    }

    pub fn advance(&mut self, progress: &mut ComparisonProgress, time: f64, control: &Control) -> Result<Advance> {
        let last = self.mixture.as_ref().map_or(time, |mixture| window(0.0, time * mixture.rate).1) as u64;
        while self.taken <= last {
            if self.taken.is_multiple_of(16) {
                control.progress(self.taken, Some(last))?;
            }
            let margin = margin(self.lesser.advance(), raised(self.greater.advance(), self.tolerance));
            progress.observe(self.mixture.as_ref().map_or(self.taken as f64, |_| 0.0), margin);
            match &mut self.mixture {
                Some(mixture) => mixture.push(margin),
                None if margin.upper < 0.0 => return Ok(Advance::Violated(Violation::at(self.taken as f64))),
                None => progress.checked = progress.checked.max(self.taken as f64),
            }
            self.taken += 1;
        }
        self.mixture.as_ref().map_or(Ok(Advance::Reached), |mixture| mixture.advance(progress, time, control))
    }
}

/// The first and last step whose weight can count at a mean between these.
fn window(low: f64, high: f64) -> (f64, f64) {
    (low - 40.0 * low.sqrt(), high + 40.0 * high.sqrt() + 200.0)
}

impl Mixture {
    fn push(&mut self, margin: Bounds) {
        self.starts_ahead |= self.negative.is_empty() && margin.lower > 0.0;
        self.negative.extend((margin.upper < 0.0).then_some(self.margins.len() as u32));
        self.margins.push(margin.upper);
    }

    fn advance(&self, progress: &mut ComparisonProgress, time: f64, control: &Control) -> Result<Advance> {
        let end = time * self.rate;
        if let Some(violation) = self.violation_at_once(end) {
            return Ok(Advance::Violated(violation));
        }
        let (mut low, mut violated) = (progress.checked * self.rate, f64::INFINITY);
        let mut length = end - low;
        for _ in 0..MAX_INTERVALS {
            control.check()?;
            if violated - low <= RESOLUTION * low {
                return Ok(Advance::Violated(Violation::at(violated / self.rate)));
            } else if low >= end {
                progress.checked = time;
                return Ok(Advance::Reached);
            }
            let high = (low + length).min(end).min(violated);
            let is_violated = || self.least_margin(high, high) < 0.0;
            if self.least_margin(low, high) >= 0.0 || high - low <= RESOLUTION / 8.0 * low && !is_violated() {
                (low, length) = (high, 2.0 * (high - low));
                progress.checked = low / self.rate;
            } else {
                violated = if is_violated() { high } else { violated };
                length = (high - low) / 4.0;
            }
        }
        Ok(Advance::Stalled)
    }

    /// If the first step that tells the models apart is a violation, so are all times just after 0.
    fn violation_at_once(&self, end: f64) -> Option<Violation> {
        let first = self.negative.first().filter(|_| !self.starts_ahead)?;
        let halvings = std::iter::successors(Some(end.min(f64::from(*first))), |mean| Some(mean / 2.0));
        let is_violated = |mean: f64| self.least_margin(mean, mean) < 0.0;
        let mean = halvings.take(64).find(|&mean| is_violated(mean))?;
        // Ties before it may hide a head start that is too small to see.
        (*first == 0 || is_violated(mean / 64.0) || self.least_margin(mean / 64.0, mean / 64.0) == 0.0)
            .then_some(Violation { first: 0.0, shown_at: mean / self.rate })
    }

    /// A lower bound on the mixture at all means from `low` to `high`.
    fn least_margin(&self, low: f64, high: f64) -> f64 {
        /// Covers the error in the weights, so that a negative mixture at one mean is a violation.
        const DOUBT: f64 = 1.0 - 1e-11;
        let (first, last) = window(low, high);
        let next_negative = self.negative.partition_point(|&step| f64::from(step) < first);
        if self.negative.get(next_negative).is_none_or(|&step| f64::from(step) > last) {
            return 0.0;
        }
        let mut ends = [Poisson::new(low), Poisson::new(high)];
        let (start, mut sum) = (ends[0].step.min(ends[1].step), 0.0);
        for (step, &margin) in (start..=last as u64).zip(self.margins.iter().skip(start as usize)) {
            let [at_low, at_high] = ends.each_mut().map(|poisson| {
                let counts = poisson.step == step && !poisson.is_spent();
                let weight = if counts { poisson.weight } else { 0.0 };
                counts.then(|| poisson.advance());
                weight
            });
            // As the mean grows, a weight rises until the mean is its step, and then falls.
            let peak = (std::f64::consts::TAU * step as f64).sqrt().recip().min(1.0);
            let weight = match (margin >= 0.0, (low..high).contains(&(step as f64))) {
                (true, _) => at_low.min(at_high),
                (false, true) if high - low < 1.0 => peak.min(at_high * (high - low).exp()) * DOUBT,
                (false, true) => peak,
                (false, false) => at_low.max(at_high) * DOUBT,
            };
            sum += weight * margin;
        }
        sum
    }
}
