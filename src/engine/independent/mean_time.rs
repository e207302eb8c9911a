//! The expected time until the predicate holds, as the integral of the probability `R(t)` that it does not yet.
//!
//! Boole's rule on a panel of length `4h` errs by at most `4h (2/945) h⁶ max |R⁽⁶⁾|`. If no state of the whole is
//! left faster than at rate `Λ`, then `|R⁽⁶⁾(t)| <= (2Λ)⁶ R(t)`, since `2Λ` bounds the norm of the generator on
//! the working states. `R` falls, so its value at the panel's start bounds it there.

use super::part::Part;
use super::product::IndependentParts;
use crate::control::Control;
use crate::engine::Number;
use crate::ir::Time;
use crate::number::rounding::{roundings, with_higher_orders};
use crate::number::{Bounds, Rational, rational};
use crate::source::{Error, Result};

const WEIGHTS: [f64; 5] = [7.0, 32.0, 12.0, 32.0, 7.0];
const FIRST_PANELS: usize = 64;
const MAX_PANELS: usize = 1 << 16;

impl IndependentParts {
    /// The predicate must stay true once it is. Fails unless every part comes to rest after finitely many moves.
    pub fn mean_time(&self, epsilon: f64, control: &Control) -> Result<Number> {
        let unsuited = || Error::limit("the parts are too stiff, or never come to rest");
        let paces = self.parts.iter().map(Part::pace).collect::<Option<Vec<_>>>().ok_or_else(unsuited)?;
        let (rate, time_to_rest) =
            paces.iter().fold((0.0, 0.0), |sums, pace| (sums.0 + pace.fastest, sums.1 + pace.time_to_rest));
        let surviving = |number: &Number| number.complement().ok_or_else(unsuited);
        match surviving(&self.probabilities(None, epsilon, control)?[0])? {
            for_ever if for_ever.lower > 0.0 => return Ok(Bounds::INFINITE.into()),
            for_ever if for_ever != Bounds::ZERO || rate == 0.0 => return Err(unsuited()),
            _ => {}
        }
        // A power of two makes every time exact.
        let step = 2f64.powf(((epsilon / 8.0 * 945.0 / 2.0).powf(1.0 / 6.0) / (2.0 * rate)).log2().floor());
        // The margin covers the error of the rates, and the rounding of the error terms themselves.
        let remainder = with_higher_orders(2.0 / 945.0 * (2.0 * rate * step).powi(6));
        let (mut sum, mut error, mut done) = (Bounds::ZERO, 0.0, 0);
        while done < MAX_PANELS {
            let panels = done.max(FIRST_PANELS);
            let times: Vec<Rational> =
                (4 * done..=4 * (done + panels)).filter_map(|at| rational::from_f64(at as f64 * step)).collect();
            let curve = self
                .probabilities(Some(&times), epsilon / 4.0, control)?
                .iter()
                .map(surviving)
                .collect::<Result<Vec<_>>>()?;
            for panel in curve.windows(WEIGHTS.len()).step_by(4) {
                let rule = |side: fn(&Bounds) -> f64| {
                    panel.iter().zip(WEIGHTS).map(|(value, weight)| weight * side(value)).sum::<f64>() * 2.0 * step
                        / 45.0
                };
                sum = Bounds::new(sum.lower + rule(|value| value.lower), sum.upper + rule(|value| value.upper));
                error += 4.0 * step * remainder * panel[0].upper;
            }
            done += panels;
            // Whatever still works will have failed once every part is at rest.
            let tail = with_higher_orders(time_to_rest * curve.last().expect("a panel has points").upper);
            if tail <= epsilon / 8.0 * sum.lower {
                return Ok(Bounds::new(sum.lower - error, sum.upper + error + tail)
                    .widened(roundings(2 * done + 16))
                    .into());
            }
        }
        Err(unsuited())
    }
}

struct Pace {
    /// The greatest rate at which a state is left.
    fastest: f64,
    /// A bound on the expected time from any state until no more moves come.
    time_to_rest: f64,
}

impl Part {
    /// None if it has a cycle, or no rates.
    fn pace(&self) -> Option<Pace> {
        let markov = Some(&self.model.space.markov).filter(|markov| markov.time() == Time::Continuous)?;
        let (mut fastest, mut to_rest) = (0.0f64, vec![0.0; markov.state_count()]);
        for component in markov.components(&markov.all_states()).iter() {
            let &[state] = component else { return None };
            let moves = markov.row(markov.choices(state).start).entries().filter(|&(next, _)| next != state);
            let rate: f64 = if markov.has_rates(state) { moves.map(|(_, rate)| rate).sum() } else { 0.0 };
            let later = markov.successors(state).iter().map(|&next| to_rest[next as usize]).fold(0.0, f64::max);
            to_rest[state as usize] = later + if rate > 0.0 { rate.recip() } else { 0.0 };
            fastest = fastest.max(rate);
        }
        Some(Pace { fastest, time_to_rest: to_rest.into_iter().fold(0.0, f64::max) })
    }
}
