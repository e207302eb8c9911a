//! The time at which the verdict of a threshold turns.
//!
//! The probability is monotone in the time. Each pass solves a whole curve for the price of its
//! last point, so the points crowd around a guess, and two or three passes usually suffice.

use crate::engine::{Number, Truth};
use crate::ir::Time;
use crate::logic::query::positive;
use crate::logic::{Comparison, Formula};
use crate::number::rounding::FINEST_EPSILON;
use crate::number::{Bounds, Rational, rational};
use crate::source::{Error, Result};

/// The latest time that is tried. Up to here, a double holds every whole number.
const MAX_TIME: f64 = 9e15;
const MIN_TIME: f64 = 1e-300;
/// How many times further than the last one a pass may go.
const MAX_GROWTH: f64 = 64.0;
/// A pass that seeks a first bracket goes this many times as far as the guess.
const OVERSHOOT: f64 = 1.05;
/// Where the curve is no flatter than this, its bounds part two times that differ by the precision.
const MIN_ELASTICITY: f64 = 0.1;

/// The probability at each of some ascending times, or without a bound, to a relative precision.
pub type Curve<'a> = dyn FnMut(Option<&[Rational]>, f64) -> Result<Vec<Number>> + 'a;

pub struct Quantile {
    comparison: Comparison,
    threshold: Rational,
    /// Whether the verdict turns from true to false, so that the last time is sought and not the first.
    pub is_lost: bool,
    time: Time,
}

/// The verdict has not turned at `early`, and has at `late`.
struct Bracket {
    early: f64,
    late: f64,
}

impl Quantile {
    pub fn of(verdict: &Formula, time: Time) -> Self {
        let Formula::Threshold(operand, comparison, threshold) = verdict else {
            unreachable!("a quantile has a threshold")
        };
        let falls = matches!(&**operand, Formula::Probability(_, path) if positive(path).1);
        let is_lower_limit = matches!(comparison, Comparison::Greater | Comparison::GreaterOrEqual);
        Self { comparison: *comparison, threshold: threshold.clone(), is_lost: falls == is_lower_limit, time }
    }

    /// The answer if the verdict has turned at time 0.
    pub fn at_once(&self) -> Result<Number> {
        match self.is_lost {
            true => Err(Error::ill_defined("there is no such time: the threshold is missed even at time 0")),
            false => Ok(Rational::ZERO.into()),
        }
    }

    fn has_turned(&self, value: &Number) -> Truth {
        value.relates(&self.comparison.op(), &self.threshold.clone().into()).map(|holds| holds != self.is_lost)
    }

    /// Bounds that hold, and are as tight as `epsilon` asks unless the curve's own bounds forbid it.
    pub fn search(&self, curve: &mut Curve, epsilon: f64) -> Result<Number> {
        let mut precision = (epsilon * MIN_ELASTICITY).max(FINEST_EPSILON);
        match self.has_turned(&curve(Some(&[Rational::ZERO]), precision)?[0]) {
            Some(true) => return self.at_once(),
            Some(false) => {}
            None => return Ok(Bounds::new(0.0, f64::INFINITY).into()),
        }
        let (mut bracket, mut samples) = (Bracket { early: 0.0, late: f64::INFINITY }, Vec::new());
        let mut is_limit_known = false;
        while !self.is_tight(&bracket, epsilon) {
            let guess = self.guess(&samples);
            let is_far = guess.is_none_or(|guess| guess > MAX_GROWTH.powi(2) * bracket.early);
            if bracket.late.is_infinite()
                && bracket.early > 1.0
                && is_far
                && !std::mem::replace(&mut is_limit_known, true)
            {
                let limit = curve(None, precision)?.remove(0);
                let is_asymptote = self.time == Time::Continuous && limit.exact() == Some(self.threshold.clone());
                if self.has_turned(&limit) == Some(false)
                    || is_asymptote && !self.is_reached_at(bracket.early, curve)?
                {
                    return Ok(Bounds::INFINITE.into());
                }
            }
            let times = self.next_times(&bracket, guess, epsilon);
            let exact: Vec<Rational> = times.iter().filter_map(|&time| rational::from_f64(time)).collect();
            let before = (bracket.early, bracket.late);
            for (&time, value) in
                times.iter().zip(if times.is_empty() { Vec::new() } else { curve(Some(&exact), precision)? })
            {
                match self.has_turned(&value) {
                    Some(true) => bracket.late = bracket.late.min(time),
                    Some(false) => bracket.early = bracket.early.max(time),
                    None => {}
                }
                samples.extend(log_odds(&value).map(|level| (level, time.ln())));
            }
            let has_halved = match bracket.late.is_finite() {
                true => bracket.late - bracket.early <= 0.75 * (before.1 - before.0),
                false => bracket.early > before.0,
            };
            if !has_halved {
                if precision <= FINEST_EPSILON || times.is_empty() {
                    break;
                }
                precision = (precision * 1e-3).max(FINEST_EPSILON);
            }
        }
        Ok(match (self.time, self.is_tight(&bracket, epsilon)) {
            (Time::Discrete, true) => {
                Rational::from(if self.is_lost { bracket.early } else { bracket.late } as u64).into()
            }
            _ => Bounds::new(bracket.early, bracket.late).into(),
        })
    }

    /// In continuous time, a curve that is not at its limit after some time never is.
    fn is_reached_at(&self, time: f64, curve: &mut Curve) -> Result<bool> {
        let time = rational::from_f64(time).expect("the time is finite");
        Ok(self.has_turned(&curve(Some(&[time]), FINEST_EPSILON)?[0]) != Some(false))
    }

    fn is_tight(&self, &Bracket { early, late }: &Bracket, epsilon: f64) -> bool {
        if self.time == Time::Discrete { late - early <= 1.0 } else { late - early <= epsilon * early }
    }

    /// Interpolates the time from the samples nearest to the threshold. Only speed depends on it.
    fn guess(&self, samples: &[(f64, f64)]) -> Option<f64> {
        let target = log_odds(&self.threshold.clone().into())?;
        let mut nearest: Vec<(f64, f64)> = samples.iter().map(|&(level, time)| (level - target, time)).collect();
        nearest.sort_by(|a, b| a.0.abs().total_cmp(&b.0.abs()));
        nearest.dedup_by(|a, b| (a.0 - b.0).abs() < 1e-3 * a.0.abs().max(1e-6));
        let is_between = nearest.iter().any(|each| each.0 < 0.0) && nearest.iter().any(|each| each.0 > 0.0);
        nearest.truncate(if is_between { 4 } else { 2 });
        let term = |&(level, time): &(f64, f64)| {
            time * nearest
                .iter()
                .filter(|other| other.0 != level)
                .map(|other| other.0 / (other.0 - level))
                .product::<f64>()
        };
        (nearest.len() > 1).then(|| nearest.iter().map(term).sum::<f64>().exp())
    }

    /// Ascending times strictly inside the bracket.
    fn next_times(&self, &Bracket { early, late }: &Bracket, guess: Option<f64>, epsilon: f64) -> Vec<f64> {
        let mut times: Vec<f64> = if late.is_infinite() {
            let farthest = (early * MAX_GROWTH).max(1.0);
            let last = guess.map_or(farthest, |guess| (guess * OVERSHOOT).clamp(2.0 * early, farthest)).min(MAX_TIME);
            (0..24).map(|step| last * 0.5f64.powf(f64::from(step * step) / 100.0)).collect()
        } else if early == 0.0 {
            (1..24).map(|step| late * 0.5f64.powi(step)).filter(|&time| time > MIN_TIME).collect()
        } else {
            (1..4).map(|quarter| early + (late - early) * f64::from(quarter) / 4.0).collect()
        };
        if let Some(guess) = guess.filter(|&guess| early < guess && guess < late && late.is_finite()) {
            let finest = if self.time == Time::Discrete { 0.5 } else { 0.4 * epsilon * guess };
            let distances = std::iter::successors(Some(finest), |distance| Some(4.0 * distance));
            times
                .extend(distances.take_while(|&distance| distance < late - early).flat_map(|d| [guess - d, guess + d]));
        }
        if self.time == Time::Discrete {
            times.iter_mut().for_each(|time| *time = time.round());
        }
        times.retain(|&time| early < time && time < late);
        times.sort_by(f64::total_cmp);
        times.dedup();
        times
    }
}

/// The scale on which the curves of reliability are nearly straight against the logarithm of time.
fn log_odds(probability: &Number) -> Option<f64> {
    let value = probability.bounds().middle();
    let complement = probability.complement().map_or(1.0 - value, Bounds::middle);
    Some(value.ln() - complement.ln()).filter(|level| level.is_finite())
}
