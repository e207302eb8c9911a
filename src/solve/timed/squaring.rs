//! Small chains at any number of steps, by squaring a dense matrix that carries its own errors.
//!
//! Plain error bounds double with each squaring. But the errors in a row add up to 0, as the true
//! row and the computed one both sum to 1, so they act only on how far the other factor's rows
//! differ from their mean. Once a part of the chain has mixed, its errors stop growing. That holds
//! for the errors in the model's weights too.

use dashu_base::{BitTest, UnsignedAbs};
use dashu_int::UBig;
use rayon::prelude::*;
use sprs::{CsMat, TriMat};

use super::TimedRequest;
use super::error_terms;
use super::problem::poisson::Poisson;
use super::problem::submatrix::{AMPLE_HEADROOM, RowRest, Submatrix};
use super::problem::task::{BoundsByTime, Task};
use crate::number::rounding::power_of_two;
use crate::number::{Bounds, Rational, rational};
use crate::solve::kernel::{self};
use crate::source::{Error, Result};

pub const MAX_STATES: usize = 2000;

/// Reward is counted up to this many doublings of a step.
const MAX_EARNING_LEVELS: usize = 110;

/// What stands for 1, and the least error of a number that is not known to be 0. No product of two
/// such numbers overflows or vanishes.
const UNIT: f64 = power_of_two(450);
const FLOOR: f64 = power_of_two(-530);

/// An estimate of the time in nanoseconds.
pub fn cost(states: usize, entries: usize, steps: f64, times: usize) -> f64 {
    /// The Poisson weights that count in one expected step.
    const SERIES_TERMS: f64 = 170.0;
    /// The nanoseconds for a multiplication with its errors: in a squaring, in the first matrix, and in a column of
    /// values.
    const DENSE: f64 = 0.25;
    const SPARSE: f64 = 0.3;
    const SINGLE: f64 = 4.0;
    /// The nanoseconds that it takes to start a squaring.
    const OVERHEAD: f64 = 2e3;
    if states > MAX_STATES {
        return f64::INFINITY;
    }
    let (states, entries, times) = (states as f64 + 4.0, entries as f64, times as f64);
    let level = DENSE * states.powi(3) + times * states * states + OVERHEAD;
    (steps.clamp(2.0, f64::MAX)).log2() * level
        + SERIES_TERMS * (SPARSE * states + SINGLE * times) * (entries + 2.0 * states)
}

/// The task is a chain.
pub fn solve(task: &Task, request: TimedRequest) -> Result<BoundsByTime> {
    let states = task.timed_states();
    let rate = task.rate_for(&states, AMPLE_HEADROOM);
    let part = Submatrix::new(task, states, &[], rate);
    let (count, sides, sparse) = (part.timed.len(), task.sides(), SparseStep::new(&part));
    let exact_rate = rational::from_f64(rate).ok_or_else(|| Error::limit("the rates are too great to be added up"))?;
    let terminal_values = |row: usize| {
        (0..sides).map(move |side| (row, side)).map(|(row, side)| task.terminal_value(side, part.timed[row]))
    };
    let start = BallMatrix::exactly(
        sides,
        (0..count).flat_map(terminal_values).map(|terminal_value| terminal_value * UNIT).collect(),
    );
    let mut points: Vec<(UBig, BallMatrix)> = Vec::new();
    for time in request.times {
        request.control.check()?;
        let (whole, fraction) = (time * &exact_rate).split_at_point();
        points.push((whole.unsigned_abs(), sparse.after(&fraction, start.clone(), 0)));
    }
    let levels = points.iter().map(|(steps, _)| steps.bit_len()).fold(0, usize::max);
    if task.rewards.is_some() && levels > MAX_EARNING_LEVELS {
        return Err(Error::limit(format!("rewards can be added over at most 2^{MAX_EARNING_LEVELS} steps")));
    }
    request.control.phase(&format!("squaring a matrix of size {count}, {levels} times"));
    let mut power = sparse.whole_step();
    for level in 0..levels {
        request.control.progress(level as u64, Some(levels as u64))?;
        if level > 0 {
            power = power.squared(count, || request.control.check())?;
        }
        let wanted = points.par_iter_mut().with_min_len(8).filter(|(steps, _)| steps.bit(level));
        wanted.for_each(|(_, values)| *values = power.applied_to(values));
    }
    let row = |(_, values): &(UBig, BallMatrix)| {
        let queried = request.states.iter().flat_map(|&state| (0..sides).map(move |side| (state, side)));
        let worth = queried.map(|(state, side)| part.worth(state, side, |at| values.bounds(at * sides + side)));
        worth.map(|bounds| if bounds == Bounds::ZERO { bounds } else { task.error_bound.widen(bounds, 1.0) }).collect()
    };
    Ok(points.iter().map(row).collect())
}

/// The rows of one step of the chain.
struct SparseStep {
    /// The probabilities of moving and of staying.
    matrix: CsMat<f64>,
    rests: Vec<RowRest>,
    sides: usize,
    is_continuous: bool,
    step_error: f64,
}

impl SparseStep {
    fn new(part: &Submatrix) -> Self {
        let mut entries = TriMat::new((part.timed.len(), part.timed.len()));
        let add_row = |(row, &state)| {
            let rest = part.only_row(state, |column, weight| entries.add_triplet(row, column as usize, weight));
            entries.add_triplet(row, row, rest.stay);
            rest
        };
        Self {
            rests: part.timed.iter().enumerate().map(add_row).collect(),
            matrix: entries.to_csr(),
            sides: part.task.sides(),
            is_continuous: part.task.is_continuous(),
            step_error: error_terms::squaring_step(part.row_error(&part.timed)),
        }
    }

    /// The matrix of one expected step: a row and a column for each state and for having left,
    /// then a column for each side's reward.
    fn whole_step(&self) -> BallMatrix {
        let (count, width) = (self.rests.len(), self.rests.len() + 1 + self.sides);
        let mut identity = vec![0.0; count * width];
        identity.iter_mut().step_by(width + 1).for_each(|one| *one = UNIT);
        let mut matrix = self.after(&Rational::ONE, BallMatrix::exactly(width, identity), count + 1);
        matrix.middles.extend((0..width).map(|column| if column == count { UNIT } else { 0.0 }));
        matrix.radii.resize(matrix.middles.len(), 0.0);
        let rows = matrix.middles.chunks_mut(width).zip(matrix.radii.chunks_mut(width));
        rows.take(count).for_each(|(middles, radii)| normalise(middles, radii, count + 1));
        matrix
    }

    /// Moves columns of values back by at most one expected step. Reward goes to those from
    /// `first_side` on, and the exit to the one before.
    fn after(&self, steps: &Rational, start: BallMatrix, first_side: usize) -> BallMatrix {
        let BallMatrix { width, middles: mut values, .. } = start;
        if steps.is_zero() {
            return BallMatrix::exactly(width, values);
        }
        let mut sum = BallMatrix::exactly(width, vec![0.0; values.len()]);
        let mut add = |values: &[f64], weight: f64, error: f64, floor: f64| {
            for ((middle, radius), value) in sum.middles.iter_mut().zip(&mut sum.radii).zip(values) {
                let (term, rounded) = (weight * value, *middle + weight * value);
                *radius += term * error + error_terms::addition(term, rounded) + floor;
                *middle = rounded;
            }
        };
        if !self.is_continuous {
            add(&self.step(&values, width, first_side), 1.0, self.step_error, 0.0);
            return sum;
        }
        let mut poisson = Poisson::new(rational::to_f64(steps));
        while !poisson.is_spent() {
            let error = error_terms::squaring_term(poisson.error, poisson.step, self.step_error);
            add(&values, poisson.weight, error, if poisson.step == 0 { FLOOR } else { 0.0 });
            values = self.step(&values, width, first_side);
            poisson.advance();
        }
        sum
    }

    fn step(&self, values: &[f64], width: usize, first_side: usize) -> Vec<f64> {
        let mut next = vec![0.0; values.len()];
        for ((out, row), rest) in next.chunks_mut(width).zip(self.matrix.outer_iterator()).zip(&self.rests) {
            for (target, weight) in row.iter() {
                out.iter_mut().zip(&values[target * width..]).for_each(|(sum, value)| *sum += weight * value);
            }
            out[first_side..].iter_mut().zip(rest.reward).for_each(|(sum, reward)| *sum += reward * UNIT);
            out[..first_side].last_mut().into_iter().for_each(|sum| *sum += rest.exit * UNIT);
        }
        next
    }
}

/// A dense matrix, by rows, whose true numbers lie within their radii of their middles.
#[derive(Clone)]
struct BallMatrix {
    width: usize,
    middles: Vec<f64>,
    radii: Vec<f64>,
}

impl BallMatrix {
    fn exactly(width: usize, middles: Vec<f64>) -> Self {
        Self { width, radii: vec![0.0; middles.len()], middles }
    }

    fn bounds(&self, at: usize) -> Bounds {
        let (middle, radius) = (self.middles[at] / UNIT, self.radii[at] / UNIT);
        if radius.is_nan() {
            Bounds::new(0.0, f64::INFINITY)
        } else {
            Bounds::new((middle - radius).max(0.0), middle + radius)
        }
    }

    #[inline(always)]
    fn row(&self, index: usize) -> (&[f64], &[f64]) {
        let numbers = index * self.width..(index + 1) * self.width;
        (&self.middles[numbers.clone()], &self.radii[numbers])
    }

    /// The position, middle and radius of each probability in a row that may not be 0.
    #[inline(always)]
    fn moves(&self, index: usize, count: usize) -> impl Iterator<Item = (usize, f64, f64)> + '_ {
        let (middles, radii) = self.row(index);
        (0..count).map(|at| (at, middles[at], radii[at])).filter(|&(_, middle, radius)| middle + radius > 0.0)
    }

    fn squared(&self, count: usize, check: impl Fn() -> Result<()> + Sync) -> Result<Self> {
        let mut square = self.clone();
        let rows = square.middles.par_chunks_mut(self.width).zip(square.radii.par_chunks_mut(self.width));
        rows.take(count).enumerate().with_min_len(32).try_for_each(|(index, (middles, radii))| {
            kernel::vectorised(
                #[inline(always)]
                || self.square_row(index, count + 1, middles, radii),
            );
            check()
        })?;
        Ok(square)
    }

    #[inline(always)]
    fn square_row(&self, index: usize, count: usize, middles: &mut [f64], radii: &mut [f64]) {
        let (mut means, mut of_right) = (vec![0.0; self.width], vec![0.0; self.width]);
        let (mut plain, mut centred) = (means.clone(), means.clone());
        for (other, weight, radius) in self.moves(index, count) {
            let (values, errors) = self.row(other);
            means.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
            of_right.iter_mut().zip(errors).for_each(|(sum, error)| *sum += (weight + radius) * error);
            plain.iter_mut().zip(values).for_each(|(sum, value)| *sum += radius * value);
        }
        means.iter_mut().for_each(|mean| *mean /= UNIT);
        for (other, _, radius) in self.moves(index, count) {
            for ((sum, value), mean) in centred.iter_mut().zip(self.row(other).0).zip(&means) {
                *sum += radius * (value - mean).abs();
            }
        }
        let rounding = error_terms::dense_product(count);
        for column in 0..self.width {
            let (own, own_radius) = if column < count { (0.0, 0.0) } else { (middles[column], radii[column]) };
            let of_left = plain[column].min(centred[column] + rounding * means[column] * UNIT);
            middles[column] = means[column] + own;
            let carried = (of_right[column] + of_left) / UNIT + own_radius;
            let is_zero = of_right[column] + plain[column] + own + own_radius == 0.0;
            radii[column] =
                if is_zero { 0.0 } else { error_terms::dense_radius(carried, middles[column], count) + FLOOR };
        }
        normalise(middles, radii, count);
    }

    /// The values of all states, one such span of time earlier.
    fn applied_to(&self, values: &Self) -> Self {
        let (sides, count) = (values.width, values.middles.len() / values.width);
        let mut earlier = values.clone();
        for (index, side) in (0..count).flat_map(|index| (0..sides).map(move |side| (index, side))) {
            let (mut middle, mut carried) = (0.0, 0.0);
            for (other, weight, radius) in self.moves(index, count) {
                let (value, error) = (values.middles[other * sides + side], values.radii[other * sides + side]);
                middle += weight * value;
                carried += (weight + radius) * error + radius * value;
            }
            let (rewards, errors) = self.row(index);
            let is_zero = middle + carried + rewards[count + 1 + side] + errors[count + 1 + side] == 0.0;
            let (middle, carried) =
                (middle / UNIT + rewards[count + 1 + side], carried / UNIT + errors[count + 1 + side]);
            earlier.middles[index * sides + side] = middle;
            earlier.radii[index * sides + side] =
                if is_zero { 0.0 } else { error_terms::dense_radius(carried, middle, count) + FLOOR };
        }
        earlier
    }
}

/// Makes the first `count` numbers of a row sum to 1, and moves those below the floor to 0.
#[inline(always)]
fn normalise(middles: &mut [f64], radii: &mut [f64], count: usize) {
    let sum = middles[..count].iter().sum::<f64>() / UNIT;
    for (middle, radius) in middles[..count].iter_mut().zip(radii).filter(|(middle, _)| **middle > 0.0) {
        let scaled = if *middle < FLOOR { 0.0 } else { *middle / sum };
        *radius = (*radius + (scaled - *middle).abs()).max(FLOOR);
        *middle = scaled;
    }
}
