//! One long step, as a series of resolvents.
//!
//! The values obey `v' = Av + b`. With `R = (I - hA)⁻¹`, let `p(0)` be the values at the start, `d(k) = R p(k)` and
//! `p(k+1) = p(k) - d(k)`, where `hb` is added to `p(0)` before `R` is applied. After the time `xh` the values are
//! the sum of `L(k, x) d(k)`, for the Laguerre polynomials `L`. The `p(k)` shrink quickly once the motions that are
//! faster than `h` have died down, however fast those are.
//!
//! Put the first `m` terms into the equation, and let each `p(k+1)` be off by `e(k)`. Since `L'(k+1) = L'(k) - L(k)`,
//! the sum telescopes: it misses the start by `Σ e(k) - p(m)`, and the equation by `Σ L'(k+1) e(k) - L'(m) p(m)`.
//! The chain only averages such misses, so the error is at most what becomes of `G(m) |p(m)| + Σ G(k+1) |e(k)|`.
//! Here `G(k) = L(k, -x)` adds up the sizes of the polynomial's terms, which bounds 1 plus its variation.
//!
//! In discrete time differences take the place of derivatives, and `x (x - 1/h) (x - 2/h) ...` that of each power.

use super::resolvent::Resolvent;
use crate::number::rounding::with_higher_orders;
use crate::solve::timed::error_terms;

/// A step lasts this many times `h`.
pub const LENGTH: f64 = 4.0;

/// Past this many terms, a shorter step is the cheaper.
pub const MAX_TERMS: usize = 18;

/// `L(k, x)`, where `tick` is `1/h` in discrete time and otherwise 0. It is off by at most `5k` roundings of `G(k)`.
fn laguerre(k: usize, x: f64, tick: f64) -> f64 {
    let factor = |i: usize| (k - i) as f64 / ((i + 1) * (i + 1)) as f64 * (x - i as f64 * tick);
    (0..k).rev().fold(1.0, |inner, i| 1.0 - factor(i) * inner)
}

fn growth(k: usize) -> f64 {
    laguerre(k, -LENGTH, 0.0)
}

pub struct Series {
    /// The vectors `d(k)`.
    pub terms: Vec<Vec<f64>>,
    /// For each state, the error that the step adds, at whichever of its times the series is read.
    pub error: Vec<f64>,
}

impl Series {
    /// Adds terms until `is_small(position, size)` holds for what is left out. None if that takes too many.
    pub fn new(
        resolvent: &Resolvent,
        values: &[f64],
        reward: &[f64],
        is_small: impl Fn(usize, f64) -> bool,
    ) -> Option<Self> {
        let size = values.len();
        let (mut rest, mut terms) = (values.to_vec(), Vec::<Vec<f64>>::new());
        let (mut error, mut doubts, mut doubt) = (vec![0.0; size], vec![0.0; size], vec![0.0; size]);
        // Rounding this sum is within what a residual charges for its right side.
        let first: Vec<f64> = values.iter().zip(reward).map(|(value, rate)| value + resolvent.step() * rate).collect();
        for k in 0..MAX_TERMS {
            // An error in a term counts once in the sum, and once in the next `p`.
            let (own, next) = (growth(k), growth(k + 1));
            let is_harmless = |at, residual: f64| is_small(at, MAX_TERMS as f64 * (own + next) * residual);
            let term = resolvent.solve(if k == 0 { &first } else { &rest }, &mut doubt, is_harmless);
            let per_size = error_terms::laguerre_term(k, own, next);
            for at in 0..size {
                rest[at] -= term[at];
                error[at] += per_size * term[at].abs() + error_terms::laguerre_remainder(next) * rest[at].abs();
                doubts[at] += (own + next) * doubt[at];
            }
            terms.push(term);
            if rest.iter().enumerate().all(|(at, left)| is_small(at, next * left.abs())) {
                resolvent.substitute(&mut doubts);
                let sum = |at: usize| with_higher_orders(error[at] + doubts[at] + next * rest[at].abs());
                return Some(Self { error: (0..size).map(sum).collect(), terms });
            }
        }
        None
    }

    /// The function from a position to its value after the time `xh`.
    pub fn at(&self, x: f64, tick: f64) -> impl Fn(usize) -> f64 {
        let weights: Vec<f64> = (0..self.terms.len()).map(|k| laguerre(k, x, tick)).collect();
        // The small terms come first, so that the `k`th goes through only `k + 1` additions.
        move |at| self.terms.iter().zip(&weights).rev().map(|(term, weight)| weight * term[at]).sum::<f64>().max(0.0)
    }

    /// For each state, a bound on how far its value moves within the step.
    pub fn movement(&self) -> Vec<f64> {
        let mut movement = self.error.clone();
        for (k, term) in self.terms.iter().enumerate().skip(1) {
            let variation = with_higher_orders(growth(k) - 1.0);
            movement.iter_mut().zip(term).for_each(|(sum, term)| *sum += variation * term.abs());
        }
        movement
    }
}
