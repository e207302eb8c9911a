//! One side of a task, taken from step to step.
//!
//! Every state's value `v` is kept within `relative * v + absolute` of the computed one. Both parts survive later
//! steps unchanged, since the chain averages constants, and takes `v` at one time to no more than `v` at a later one.

use super::laguerre::{LENGTH, MAX_TERMS, Series};
use super::resolvent::Resolvent;
use crate::markov::StateId;
use crate::number::rounding::with_higher_orders;
use crate::number::{Bounds, Rational, rational};
use crate::solve::timed::error_terms::{LOST_BY_DROPPING, MAX_STIFFNESS};
use crate::solve::timed::problem::error_bound::ErrorBound;
use crate::solve::timed::{TimedRequest, backward};
use crate::source::Result;

/// If `h` must be less than this share of the time so far, the fast motions are not dying down.
const MIN_STEP: f64 = 1e-4;
/// A step with no more terms than this is followed by a longer one.
const FEW_TERMS: usize = 11;
/// After a step that was too long, this many are taken before it is tried again.
const PATIENCE: i32 = 4;

/// The start lasts this many times the first `h`, which is a few of the fastest moves.
const START: f64 = 16.0;
/// The precision of the start. Its values must be smooth to far more digits than the steps keep.
const START_EPSILON: f64 = 1e-11;

/// How each state's value changes with the time, where the task's form tells.
#[derive(Clone, Copy, PartialEq)]
enum Trend {
    Rising,
    Falling,
    Unknown,
}

/// One side's values, some time back from the deadline.
pub struct ImplicitRun {
    side: usize,
    trend: Trend,
    reward: Vec<f64>,
    /// Errors count against a value, or against this if it is greater.
    pub guess: f64,
    time: Rational,
    values: Vec<f64>,
    steps: f64,
    relative: f64,
    absolute: f64,
    /// The `h` to try next, and how many steps must succeed before it may grow.
    step: f64,
    patience: i32,
    /// The step that ended at `time`, with its `h`.
    last: Option<(Series, f64)>,
}

impl ImplicitRun {
    pub fn start(resolvent: &Resolvent, side: usize, guess: f64, request: TimedRequest) -> Result<Self> {
        let (task, part, time) = (resolvent.part.task, &resolvent.part, start_time(resolvent));
        let all_pay =
            |terminal_value: f64| part.timed.iter().all(|&state| task.terminal_value(side, state) == terminal_value);
        let trend = match () {
            () if all_pay(0.0) => Trend::Rising,
            () if all_pay(1.0) && task.rewards.is_none() => Trend::Falling,
            () => Trend::Unknown,
        };
        let (times, control) = (std::slice::from_ref(&time), &request.control.quiet());
        let everywhere = TimedRequest { states: &part.timed, times, epsilon: START_EPSILON, control };
        let bounds: Vec<Bounds> = backward::solve_side(task, side, everywhere)?.concat();
        let values: Vec<f64> = bounds.iter().map(|bounds| bounds.middle()).collect();
        let errors: Vec<f64> = bounds.iter().map(|bounds| bounds.upper - bounds.lower).collect();
        let reward = part.timed.iter().map(|&state| part.only_row(state, |_, _| ()).reward[side]).collect();
        let (step, steps, relative, absolute) = (first_step(resolvent), 0.0, 0.0, 0.0);
        let mut run =
            Self { side, trend, reward, guess, time, values, steps, relative, absolute, step, patience: 0, last: None };
        request.control.phase(&format!("implicit steps on {} states", run.values.len()));
        let floor = run.allowance(request) * guess;
        run.charge(relative_part(&errors, &run.values, floor), floor);
        Ok(run)
    }

    /// The relative error that the next step may add. All of them come to a fraction of epsilon.
    fn allowance(&self, request: TimedRequest) -> f64 {
        0.04 * request.epsilon / (50.0 + self.steps)
    }

    /// The new error is relative to computed values, which have the errors so far.
    fn charge(&mut self, relative: f64, absolute: f64) {
        let relative = with_higher_orders(relative);
        self.relative += relative * (1.0 + self.relative);
        let lost = LOST_BY_DROPPING * self.values.iter().copied().fold(1.0, f64::max);
        self.absolute += relative * self.absolute + with_higher_orders(absolute) + lost;
        self.steps += 1.0;
    }

    /// Each queried state's value and bounds at a time, which is no earlier than the one before.
    pub fn reach(
        &mut self,
        resolvent: &mut Resolvent,
        work_left: &mut f64,
        time: &Rational,
        request: TimedRequest,
    ) -> Result<Option<Vec<(f64, Bounds)>>> {
        let task = resolvent.part.task;
        let tick = |step: f64| if task.is_continuous() { 0.0 } else { 1.0 / step };
        while self.time < *time {
            request.control.progress(self.steps as u64, None)?;
            let (step, shortest) = (self.step, MIN_STEP * rational::to_f64(&self.time));
            let can_step = tick(step) <= 1.0 && (shortest..=MAX_STIFFNESS / resolvent.fastest).contains(&step);
            if !can_step || *work_left < 0.0 || self.relative > request.epsilon {
                return Ok(None);
            }
            if resolvent.step() != step {
                resolvent.factorise(step, request.control)?;
                *work_left -= resolvent.factorising_work;
            }
            self.last = self.try_step(resolvent, tick(step), request).map(|series| (series, step));
            let terms = self.last.as_ref().map_or(MAX_TERMS, |(series, _)| series.terms.len());
            *work_left -= (terms + 1) as f64 * resolvent.solving_work();
            self.patience -= 1;
            if self.last.is_none() {
                (self.step, self.patience) = (step / 2.0, PATIENCE);
            } else if terms <= FEW_TERMS && self.patience <= 0 {
                self.step *= 2.0;
            }
        }
        let (series, step) = self.last.as_ref().expect("every wanted time lies after the start");
        let value = series.at(rational::to_f64(&(exactly(LENGTH) - (&self.time - time) / exactly(*step))), tick(*step));
        let (part, error_bound) =
            (&resolvent.part, ErrorBound::NONE.plus_relative(self.relative).plus_absolute(self.absolute));
        let result = |&state: &StateId| {
            let bounds = part.worth(state, self.side, |at| error_bound.widen(Bounds::exactly(value(at)), 1.0));
            (
                part.worth(state, self.side, |at| Bounds::exactly(value(at))).middle(),
                task.error_bound.widen(bounds, 1.0),
            )
        };
        Ok(Some(request.states.iter().map(result).collect()))
    }

    /// Moves on, unless the error would be too great.
    fn try_step(&mut self, resolvent: &Resolvent, tick: f64, request: TimedRequest) -> Option<Series> {
        let allowance = self.allowance(request);
        let is_small = |at: usize, size: f64| size <= allowance / 3.0 * (self.values[at] + self.guess);
        let series = Series::new(resolvent, &self.values, &self.reward, is_small)?;
        let next: Vec<f64> = (0..self.values.len()).map(series.at(LENGTH, tick)).collect();
        // An error may be charged to the least that the value is at any time of the step.
        let least: Vec<f64> = match self.trend {
            Trend::Rising => self.values.clone(),
            Trend::Falling => next.clone(),
            Trend::Unknown => {
                self.values.iter().zip(series.movement()).map(|(value, by)| (value - by).max(0.0)).collect()
            }
        };
        let relative = relative_part(&series.error, &least, allowance * self.guess);
        (relative <= allowance).then(|| {
            self.values = next;
            self.time += exactly(LENGTH * resolvent.step());
            self.charge(relative, allowance * self.guess);
            series
        })
    }
}

/// The time up to which uniformization does the work.
pub fn start_time(resolvent: &Resolvent) -> Rational {
    exactly(START * first_step(resolvent))
}

/// The first `h`. It is a power of two, as every later one is, so that multiplying by it is exact.
fn first_step(resolvent: &Resolvent) -> f64 {
    (4.0 / resolvent.fastest).log2().floor().exp2()
}

fn exactly(time: f64) -> Rational {
    rational::from_f64(time).expect("the steps are finite")
}

/// The least factor on the values that covers what the floor leaves of each error.
fn relative_part(errors: &[f64], values: &[f64], floor: f64) -> f64 {
    let needed = |(&error, &value): (&f64, &f64)| match error {
        _ if error <= floor => 0.0,
        _ if error.is_nan() => f64::INFINITY,
        _ => (error - floor) / value,
    };
    errors.iter().zip(values).map(needed).fold(0.0, f64::max)
}
