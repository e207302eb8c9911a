//! Large chains at more steps than can be taken, once they have forgotten their start.
//!
//! Let `y` be each state's probability of still moving after `k` steps. If some other vector lies
//! between `a y` and `b y`, it does so after every later step too (the bounds of Collatz and
//! Wielandt). Such ratios for leaving, reward and terminal value give the whole future in closed form, with
//! no subtraction and with only the rounding of `k` steps.

use super::TimedRequest;
use super::error_terms;
use super::problem::error_bound::{MaxValue, is_settled};
use super::problem::mixture::mean_steps;
use super::problem::submatrix::{AMPLE_HEADROOM, Submatrix};
use super::problem::task::{BoundsByTime, Task};
use crate::logic::Optimum;
use crate::number::Bounds;
use crate::number::rounding::NEGLIGIBLE;
use crate::solve::kernel::{Matrix, UNIT};
use crate::source::Result;

/// The task is a chain. Takes at most `max_steps` steps.
pub fn solve(task: &Task, request: TimedRequest, max_steps: f64) -> Result<Option<BoundsByTime>> {
    let states = task.timed_states();
    let rate = task.rate_for(&states, AMPLE_HEADROOM);
    let part = Submatrix::new(task, states, &[], rate);
    let means: Vec<f64> = request.times.iter().map(|time| mean_steps(time, rate)).collect();
    let max_steps = max_steps.min(error_terms::max_hazard_steps(means.iter().copied().fold(f64::INFINITY, f64::min)));
    request.control.phase(&format!("hazard bounds on {} states", part.timed.len()));
    let mut future = Future::new(&part);
    while future.steps < max_steps {
        for _ in 0..(future.steps / 4.0).max(16.0) as u64 {
            request.control.progress(future.steps as u64, None)?;
            future.step();
        }
        let ratios = future.ratios(means.iter().copied().fold(1.0, f64::max));
        let queried = request.states.iter().flat_map(|&state| (0..task.sides()).map(move |side| (state, side)));
        let row = |&mean: &f64| {
            let worth = |(state, side)| part.worth(state, side, |at| future.worth(&ratios, at, side, mean));
            queried.clone().map(worth).map(|bounds| is_settled(bounds, request.epsilon).then_some(bounds)).collect()
        };
        if let Some(table) = means.iter().map(row).collect::<Option<BoundsByTime>>() {
            return Ok(Some(table));
        }
    }
    Ok(None)
}

/// For each state, in [`UNIT`]s, what happens after the steps taken so far.
struct Future<'a> {
    part: &'a Submatrix<'a>,
    matrix: Matrix,
    steps: f64,
    step_error: f64,
    ceiling: MaxValue,
    moving: Vec<f64>,
    leaving: Vec<f64>,
    /// For each side, the next step's reward and the terminal value.
    sides: Vec<[Vec<f64>; 2]>,
    earned: Vec<Vec<f64>>,
    spare: Vec<f64>,
}

/// Each vector of [`Future`] over its `moving`.
struct Ratios {
    leaving: Bounds,
    sides: Vec<[Bounds; 2]>,
    /// The error from states that were passed over because next to nothing is moving.
    ignored: f64,
}

impl<'a> Future<'a> {
    fn new(part: &'a Submatrix) -> Self {
        let matrix = Matrix::build(part.timed.len(), |row, writer| {
            let rest = part.only_row(part.timed[row], |column, weight| writer.push(column, weight));
            writer.set_diagonal(rest.stay);
            writer.end_choice();
        });
        let vector = |of: &dyn Fn(u32) -> f64| part.timed.iter().map(|&state| of(state) * UNIT).collect::<Vec<f64>>();
        let rest = |state| part.only_row(state, |_, _| ());
        let side =
            |side| [vector(&|state| rest(state).reward[side]), vector(&|state| part.task.terminal_value(side, state))];
        Self {
            steps: 0.0,
            step_error: error_terms::summing_step(part.row_error(&part.timed), &matrix),
            ceiling: part.ceiling(0.0),
            moving: vector(&|_| 1.0),
            leaving: vector(&|state| rest(state).exit),
            sides: (0..part.task.sides()).map(side).collect(),
            earned: vec![vector(&|_| 0.0); part.task.sides()],
            spare: vector(&|_| 0.0),
            part,
            matrix,
        }
    }

    fn step(&mut self) {
        for (earned, [reward, _]) in self.earned.iter_mut().zip(&self.sides) {
            earned.iter_mut().zip(reward).for_each(|(sum, reward)| *sum += reward);
        }
        for vector in self.sides.iter_mut().flatten().chain([&mut self.moving, &mut self.leaving]) {
            if vector.iter().any(|&number| number > 0.0) {
                self.matrix.multiply(Optimum::Max, vector, &mut self.spare);
                std::mem::swap(vector, &mut self.spare);
            }
        }
        self.steps += 1.0;
    }

    fn error(&self) -> f64 {
        error_terms::hazard_vectors(self.steps, self.step_error)
    }

    fn ratios(&self, last_mean: f64) -> Ratios {
        /// About what the states that are passed over may cost.
        const IGNORED: f64 = 1e-40;
        let least = (IGNORED * UNIT / last_mean / last_mean).max(NEGLIGIBLE * UNIT);
        let ratio = |vector: &Vec<f64>| {
            let counted = vector.iter().zip(&self.moving).filter(|&(_, &moving)| moving > least);
            let hull = |hull: Bounds, ratio: f64| Bounds::new(hull.lower.min(ratio), hull.upper.max(ratio));
            let hull = counted.map(|(number, moving)| number / moving).fold(Bounds::new(f64::MAX, 0.0), hull);
            Bounds::new(hull.lower.min(hull.upper), hull.upper).widened(error_terms::hazard_ratio(self.error()))
        };
        let ignored = self.moving.iter().copied().filter(|&moving| moving <= least).fold(0.0, f64::max) / UNIT;
        Ratios {
            leaving: ratio(&self.leaving),
            sides: self.sides.iter().map(|vectors| vectors.each_ref().map(ratio)).collect(),
            ignored: error_terms::hazard_ignored(ignored, last_mean),
        }
    }

    /// At a constant hazard, the probability of still moving at a time and the expected steps until then.
    fn fate(&self, hazard: f64, mean: f64) -> (f64, f64) {
        let staying = (-hazard.min(1.0)).ln_1p();
        let exponent = match self.part.task.is_continuous() {
            _ if hazard == 0.0 => return (1.0, mean - self.steps),
            true => -mean * hazard - self.steps * staying,
            false => (mean - self.steps) * staying,
        };
        (exponent.exp(), -exponent.exp_m1() / hazard)
    }

    fn worth(&self, ratios: &Ratios, at: usize, side: usize, mean: f64) -> Bounds {
        let (earned, moving, ceiling) =
            (self.earned[side][at] / UNIT, self.moving[at] / UNIT, self.ceiling.after(mean));
        let [reward, terminal_value] = ratios.sides[side];
        let end = |hazard, reward: f64, terminal_value: f64| {
            let (still_moving, steps) = self.fate(hazard, mean);
            earned + moving * (reward * steps + terminal_value * still_moving)
        };
        let lower = end(ratios.leaving.upper, reward.lower, terminal_value.lower) - ratios.ignored * ceiling;
        let upper = end(ratios.leaving.lower, reward.upper, terminal_value.upper) + ratios.ignored * ceiling;
        let bounds = Bounds::new(lower, upper).intersect(Bounds::new(earned, earned + moving * ceiling));
        self.part.task.error_bound.plus_relative(error_terms::hazard_value(self.error())).widen(bounds, ceiling)
    }
}
