//! One run forwards, by plain steps and by Krylov steps where these pay.

use super::krylov::{self, MIN_STEPS};
use super::tally::Tally;
use super::transposed::{Reading, Transposed};
use crate::markov::StateId;
use crate::solve::kernel::UNIT;
use crate::solve::timed::problem::mixture::Mixture;
use crate::solve::timed::problem::submatrix::{FirstMove, Submatrix};
use crate::solve::timed::problem::task::BoundsByTime;
use crate::solve::timed::{ROUNDING_SHARE, TimedRequest, error_terms};
use crate::source::Result;

/// How a run ended.
pub enum RunEnd {
    Finished(BoundsByTime),
    /// More leaked than was allowed.
    Leaked,
    /// Rounding or the work would be too much.
    Hopeless,
}

/// One run from one state.
pub struct ForwardRun<'a> {
    transposed: &'a Transposed,
    pub tally: Tally<'a>,
    mass: Vec<f64>,
    spare: Vec<f64>,
    /// At each position, the greatest mass that it was seen to have.
    pub peaks: Vec<f64>,
}

impl<'a> ForwardRun<'a> {
    pub fn new(
        part: &Submatrix,
        transposed: &'a Transposed,
        source: StateId,
        request: TimedRequest,
        guesses: &'a [f64],
    ) -> Self {
        let FirstMove { mass: entries, rest } = part.start(source);
        let mut mass = vec![0.0; part.timed.len()];
        entries.into_iter().for_each(|(position, weight)| mass[position as usize] = weight * UNIT);
        let (rate, ceiling) = (part.task.is_continuous().then_some(part.rate), part.ceiling(0.0));
        let underflow = error_terms::vanishing_products(transposed.matrix.can_underflow());
        let row_error = part.row_error(&part.timed);
        let once = error_terms::forward_run(part.row_error(&[source]), row_error);
        let tally = Tally {
            mixture: Mixture::new(request.times, rate, request.epsilon, ceiling),
            step: 0,
            sides: part.task.sides(),
            totals: Reading {
                reward: rest.reward.map(|earned| earned * UNIT),
                terminal_value: [0.0; 2],
                leak: rest.leak * UNIT,
            },
            error_bound: part.task.error_bound.plus_relative(once).plus_absolute(underflow),
            epsilon: request.epsilon,
            guesses,
            step_error: error_terms::summing_step(row_error, &transposed.matrix),
        };
        Self { transposed, tally, spare: mass.clone(), peaks: mass.clone(), mass }
    }

    /// Takes at most `max_products` products. With `uses_krylov`, most steps need none.
    pub fn run(mut self, request: TimedRequest, uses_krylov: bool, max_products: f64) -> Result<(RunEnd, Vec<f64>)> {
        let total = self.tally.steps_left();
        if total * self.tally.step_error > ROUNDING_SHARE * request.epsilon && total > MIN_STEPS {
            return Ok((RunEnd::Hopeless, self.peaks));
        }
        let stride = krylov::stride(total);
        let (mut products, mut next_krylov_step) = (0, 2 * stride);
        let steps_between_looks = ((1 << 22) / (self.transposed.matrix.work() as u64 + 64)).clamp(1, 32);
        loop {
            request.control.progress(self.tally.step, Some(total as u64))?;
            let (step, mut leaking) = (self.tally.step, 0.0);
            for _ in 0..steps_between_looks.max((step / 8).min(32)) {
                request.control.check()?;
                let reading = self.transposed.step(&mut self.mass, &mut self.spare);
                self.tally.record(reading);
                (products, leaking) = (products + 1, reading.leak);
                if self.tally.mixture.is_done() {
                    break;
                }
            }
            self.look();
            let is_due = uses_krylov && self.tally.step >= next_krylov_step && self.tally.steps_left() > MIN_STEPS;
            let coming = if is_due { leaking * self.tally.steps_left() } else { 0.0 };
            if self.tally.mixture.is_done() {
                return Ok((RunEnd::Finished(self.tally.mixture.finish()), self.peaks));
            } else if self.tally.totals.leak + coming > self.tally.allowed_leak() {
                return Ok((RunEnd::Leaked, self.peaks));
            } else if products as f64 > max_products {
                return Ok((RunEnd::Hopeless, self.peaks));
            } else if is_due {
                let before = self.tally.step;
                let spent = krylov::step(self.transposed, &mut self.mass, &mut self.tally, stride, request.control)?;
                let has_paid = self.tally.step - before > spent + spent / 8;
                next_krylov_step = if has_paid { 0 } else { 2 * (before + spent) };
                products += spent;
                self.look();
            }
        }
    }

    fn look(&mut self) {
        let mut total = 0.0;
        for (peak, &mass) in self.peaks.iter_mut().zip(&self.mass) {
            *peak = if mass > *peak { mass } else { *peak };
            total += mass;
        }
        if total <= self.tally.epsilon * UNIT {
            self.tally.foresee(total);
        }
    }
}
