//! Compares two models of which only the curves can be had, as for independent parts.

use super::brackets::{self, Sampled};
use super::progress::{Advance, ComparisonProgress, Ending, Violation};
use super::stand_in::FailureCurve;
use super::subject::{EPSILON, margin, raised};
use crate::check::DEFAULT_EPSILON;
use crate::control::Control;
use crate::number::Probability;
use crate::number::rounding::NEGLIGIBLE;
use crate::source::Result;

/// The curves are first sampled at the last time, and at this many halvings of it.
const HALVINGS: usize = 64;
/// Without a horizon, the last time is one of this many doublings of the unit.
const DOUBLINGS: usize = 64;
/// It is the first at which a model is less likely than this to be still in `OP`.
const SURVIVAL_AT_THE_END: f64 = 1e-12;

#[derive(Clone, Copy)]
pub struct CurvePair<'a> {
    pub lesser: &'a FailureCurve,
    pub greater: &'a FailureCurve,
    /// By so much the lesser curve may be the greater, and still count as a tie.
    pub tolerance: f64,
    pub is_discrete: bool,
    pub control: &'a Control,
}

impl Sampled for CurvePair<'_> {
    fn is_discrete(self) -> bool {
        self.is_discrete
    }

    fn is_coarse_at(self, time: f64) -> bool {
        [self.lesser, self.greater]
            .iter()
            .any(|curve| matches!(curve, FailureCurve::OfStates(own) if own.is_coarse_at(time)))
    }

    fn failures(self, times: &[f64], epsilon: f64) -> Result<[Vec<Probability>; 2]> {
        let of = |curve: &FailureCurve| curve.at(times, epsilon, self.control);
        Ok([of(self.lesser)?, of(self.greater)?.into_iter().map(|failure| raised(failure, self.tolerance)).collect()])
    }
}

impl CurvePair<'_> {
    /// A time by which one of the two has all but surely failed, or else a very late one.
    pub fn lifetime(self) -> Result<f64> {
        let times: Vec<f64> = std::iter::successors(Some(1.0), |time| Some(2.0 * time)).take(DOUBLINGS).collect();
        for batch in times.chunks(4) {
            let [lesser, greater] = Self { tolerance: 0.0, ..self }.failures(batch, DEFAULT_EPSILON)?;
            let is_over =
                |at: &usize| lesser[*at].complement.upper.min(greater[*at].complement.upper) < SURVIVAL_AT_THE_END;
            if let Some(at) = (0..batch.len()).find(is_over) {
                return Ok(batch[at]);
            }
        }
        Ok(times[DOUBLINGS - 1])
    }

    pub fn search(self, horizon: Option<f64>, progress: &mut ComparisonProgress) -> Result<Ending> {
        let last = horizon.map_or_else(|| self.lifetime(), Ok)?;
        let halvings = std::iter::successors(Some(last), |time| Some(time / 2.0)).take(HALVINGS);
        let mut times: Vec<f64> = halvings.map(|time| if self.is_discrete { time.floor() } else { time }).collect();
        times.dedup();
        times.reverse();
        let strict = Self { tolerance: 0.0, ..self };
        let [lesser, greater] = strict.failures(&times, EPSILON)?;
        let margin_at = |at: usize| margin(lesser[at], greater[at]);
        let violated = (0..times.len()).find(|&at| margin_at(at).upper < 0.0);
        if let Some(at) =
            violated.filter(|&at| !self.is_discrete && (0..at).all(|before| margin_at(before).lower <= 0.0))
        {
            return Ok(Ending::Violated(Violation { first: 0.0, shown_at: times[at] }));
        }
        // Up to a violation the tolerance must be small beside the curves there, or it would move the crossing.
        let tolerance = violated.map_or(self.tolerance, |at| self.tolerance.min(EPSILON * greater[at].value.lower));
        let (tolerant, end) = (Self { tolerance, ..self }, violated.unwrap_or(times.len() - 1));
        // No interval that begins at time 0 can be bracketed, so the curves are level while they are too small to count.
        let start = (0..=end).take_while(|&at| lesser[at].value.upper <= tolerance.max(NEGLIGIBLE)).last();
        let mut advance = Advance::Stalled;
        if let Some(start) = start.or(self.is_discrete.then_some(0)).filter(|&start| violated != Some(start)) {
            (progress.checked, progress.tie) = (times[start], lesser[start].value.upper > 0.0);
            advance = Advance::Reached;
            for &time in &times[start + 1..=end] {
                advance = brackets::advance(tolerant, progress, time, false)?;
                if !matches!(advance, Advance::Reached) {
                    break;
                }
            }
        }
        Ok(match (advance, violated) {
            (Advance::Violated(violation), _) => Ending::Violated(violation),
            (_, Some(at)) => {
                let found = brackets::sample(strict, times[at.saturating_sub(1)].max(f64::MIN_POSITIVE), times[at])?;
                Ending::Violated(found.unwrap_or(Violation::at(times[at])))
            }
            (Advance::Reached, None) if horizon.is_some() => Ending::AtHorizon,
            (Advance::Reached, None) => {
                Ending::Undecided("models of this size are compared only up to a --horizon".to_owned())
            }
            (Advance::Stalled, None) => {
                Ending::Undecided("the curves are too close for models of this size".to_owned())
            }
        })
    }
}
