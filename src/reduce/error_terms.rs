//! Every error term of the reductions, with its derivation, in the notation of [`crate::number::rounding`].

use crate::number::Scalar;
use crate::number::rounding::{roundings, sum_error, with_higher_orders};

/// Two choices whose doubles differ by no more than this, beyond their known errors, are taken for one. The difference
/// is then charged, so any number would be sound here.
pub const TOLERANCE: f64 = roundings(8);

/// The relative error of so many operations on this kind of number, the products of errors included.
pub fn operations<N: Scalar>(count: usize) -> f64 {
    if N::one().as_double().is_some() { with_higher_orders(roundings(count)) } else { 0.0 }
}

/// The error of a product of two numbers with these errors: `(1 + a) (1 + b) - 1`.
pub fn compounded(one: f64, other: f64) -> f64 {
    one + other + one * other
}

/// The error of a quotient of two numbers that each have this error: `(1 + e) / (1 - e) - 1`, for `e <= 1/2`.
pub fn quotient(error: f64) -> f64 {
    2.0 * error * (1.0 + 2.0 * error)
}

/// The error of taking one positive double for another.
pub fn difference(one: f64, other: f64) -> f64 {
    if one == other { 0.0 } else { with_higher_orders((one - other).abs() / one.abs().min(other.abs())) }
}

/// The error that substitution adds to a row of so many entries. A new number is a sum of one product for each entry,
/// and of the choice's own reward.
pub fn substituted_row(entries: usize) -> f64 {
    roundings(entries + 1)
}

/// The error of each number after a cycle of so many states is eliminated, with so many roundings in all.
///
/// A relative change `e` in one row changes each probability of leaving by at most `2e` (O'Cinneide,
/// doi:10.1007/BF01385743). Each row starts with the model's error, and each rounding is a change to one row.
pub fn eliminated_cycle(weight_error: f64, states: usize, count: usize) -> f64 {
    2.0 * (weight_error * states as f64 + roundings(count))
}

/// The error of a block's weight into another, against the true weight from any of its states.
///
/// That state's computed weight is a sum over its row, and differs from the block's by at most `spread`.
pub fn lumped_weight(weight_error: f64, longest_row: usize, spread: f64) -> f64 {
    compounded(sum_error(weight_error, longest_row), spread)
}
