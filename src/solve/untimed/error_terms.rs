//! Every error term of the unbounded solvers, with its derivation. The other numbers in this folder only tune speed.
//!
//! The notation is that of [`crate::number::rounding`]. A row has `terms` weights, each with the relative `error`.

use crate::number::rounding::{MIN_NORMAL, NEGLIGIBLE, ROUNDING, quotient_error, roundings};

/// The relative error of a number that has lost its precision to underflow. Bounds from it are 0 and infinity.
pub const TOTAL_LOSS: f64 = 1.0;

/// The error of a weight or of what a choice earns. The latter is the sum of a state's reward and a choice's.
pub fn input(weight_error: f64, reward_error: f64) -> f64 {
    weight_error.max(reward_error + roundings(1))
}

/// The error of `(reward + Σ weight * value) / Σ weight`.
///
/// It is a quotient of two sums. Each is split into the weights that stay in a component and those that leave it, which
/// costs one more addition, and the reward costs another.
#[inline]
pub fn row_mean(error: f64, terms: usize) -> f64 {
    quotient_error(error, terms + 2)
}

/// The error of `constant + Σ probability * value` in a sweep, relative to the sum of the magnitudes of its terms.
///
/// The probabilities were multiplied by the reciprocal of the row's sum, so this is [`row_mean`] with two more
/// roundings. Where a price is charged for time, the constant takes three operations and no product with a value.
#[inline]
pub fn row_sweep(error: f64, terms: usize) -> f64 {
    row_mean(error, terms) + roundings(2)
}

/// The error of each number in a stored row, if a factor that all of them share is left aside.
///
/// That factor is the reciprocal of the row's sum. A weight then has one rounding, from the product. The probability of
/// leaving is also a sum of `leaving_terms` weights. Two more roundings cover the constant of a gain.
#[inline]
pub fn stored_row(error: f64, leaving_terms: usize) -> f64 {
    error + roundings(leaving_terms + 3)
}

/// How far the exact solution of the stored rows can be from the true one, given the sum of their [`stored_row`]
/// errors.
///
/// By the Markov chain tree theorem, under any scheduler the solution is a quotient of two sums of products that have
/// one factor from each state's row. A factor that a row shares cancels, and any other change of `e` in one row changes
/// the quotient by at most `2e`, however stiff the rows are. The solution is linear in the constants. These were scaled
/// by the true sums of their rows and not by the shared factors, which differ by less than `sweep_error`.
pub fn stored_solution(sum_of_row_errors: f64, sweep_error: f64) -> f64 {
    2.0 * sum_of_row_errors + sweep_error
}

/// The roundings that it costs a solution to add an entry to a row: one change to that row, as in [`stored_solution`].
pub const ROUNDINGS_OF_AN_ENTRY: usize = 2;

/// The roundings that it costs a solution to substitute an eliminated row of so many entries into another.
///
/// Each new number has the error of the pivot, a division, a product and a sum. That is one change to the row.
#[inline]
pub fn roundings_of_substitution(entries: usize) -> usize {
    2 * (roundings_of_pivot(entries) + 3)
}

/// The roundings that it costs a solution to work out the value of an eliminated row from those of later rows.
///
/// They are those of the pivot, a division, a product and a sum of the entries and the constant. An error in one value
/// passes into others only as an average, so these count once.
#[inline]
pub fn roundings_of_value(entries: usize) -> usize {
    roundings_of_pivot(entries) + entries + 3
}

/// A pivot is a pairwise sum, of depth `⌈log₂ entries⌉` at most, plus the probability of leaving.
#[inline]
fn roundings_of_pivot(entries: usize) -> usize {
    (usize::BITS - entries.leading_zeros()) as usize + 1
}

/// The error of an elimination that has counted so many roundings, once its result is a double.
///
/// Any precision above that of doubles has at least twice their bits. The result may still be divided, as a gain is,
/// and then takes up to three products to come into the range of doubles.
pub fn elimination(count: usize, bits: usize) -> f64 {
    let unit = if bits > f64::MANTISSA_DIGITS as usize { ROUNDING * ROUNDING } else { ROUNDING };
    count as f64 * unit + roundings(4)
}

/// The error of turning a number of any precision into a double.
pub const TO_DOUBLE: f64 = roundings(1);

/// The units in the last place by which a choice must lose, for policy iteration to know that it is no better.
///
/// What speaks for it and against it are each a sum over the row, two products and an addition. With the two operations
/// of the test that makes `2 (longest_row + 3) + 2`. Twice as much keeps the test clear of the ties among policies.
pub fn units_of_comparison(longest_row: usize) -> f64 {
    (4 * longest_row + 32) as f64
}

/// How much of its slack `s` a sweep of optimistic iteration must keep in reserve.
///
/// Let the sweep lower no value by more than the factor `1 + m`. It has then read values of at most `(1 + m) l`, where
/// `l` is its result. The true step `B` is monotone and has no negative constants, so
/// `l <= (1 - s) (1 + sweep_error) (1 + m) B(l)`. That proves `l <= B(l)` if `m <= s - sweep_error`, and likewise for
/// the upper lane. A second `sweep_error`, which is at least six roundings, covers the product with the slack, the
/// measuring of `m` and the products of errors.
pub fn optimistic_reserve(sweep_error: f64) -> f64 {
    2.0 * sweep_error
}

/// What optimistic iteration takes from each lower bound and adds to each upper one, beside its relative slack. Half of
/// it may go into movement. The other half exceeds [`MIN_NORMAL`], and so covers underflow.
pub const ABSOLUTE_SLACK: f64 = 1e-300;

/// The error that a sweep of ratio iteration adds.
///
/// Nothing is negative, so errors add up along the longest chain of states in which each reads the new value of the one
/// before. Damping and the running sum each take an addition and a halving.
pub fn ratio_sweep(dependency_depth: usize, sweep_error: f64) -> f64 {
    dependency_depth as f64 * sweep_error + roundings(4)
}

/// The error of a quotient of two lanes that each have the `error`. Widening by it covers the division.
pub fn ratio_of_lanes(error: f64) -> f64 {
    2.0 * error
}

/// The error of `(earned + (1 - left) * ratio) * (1 + gap)`, where only `earned` is not yet a bound.
///
/// The formula has five operations, and the gap three.
pub fn ratio_bound(error_of_earned: f64) -> f64 {
    error_of_earned + roundings(8)
}

/// From this size on, the [`NEGLIGIBLE`] in the denominator of a gap changes it by less than one rounding.
pub const MIN_FOR_A_TRUE_GAP: f64 = NEGLIGIBLE / ROUNDING;

/// The absolute error of one state's step in relative value iteration, whose values have either sign.
///
/// The probabilities sum to 1, so the terms of the step come to at most the greatest magnitude of a value, plus the
/// greatest reward, plus the greatest charge for time. That is `magnitude`. Doubling covers the margin that is added to
/// the step, and the products of errors.
pub fn relative_step(magnitude: f64, sweep_error: f64) -> f64 {
    2.0 * sweep_error * magnitude + MIN_NORMAL
}
