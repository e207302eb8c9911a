//! The model of floating-point error from which all bounds are derived.
//!
//! An operation on doubles returns its exact result times `1 + d` with `|d| <= ROUNDING`, unless it underflows. Where
//! nothing is negative, sums, products and quotients only collect such factors. A *relative error* `e` in this crate
//! is the sum of the `|d|` that a number has collected, so that errors compound by addition (Higham, Accuracy and
//! Stability of Numerical Algorithms, second edition, chapter 3). The true value is then within a factor of about
//! `exp(e)` of the computed one, either way. `exp`, `ln` and their like are taken to count as two operations.
//!
//! The terms that are particular to a method are in the `error_terms.rs` of its folder.

/// The unit roundoff `u`: the greatest relative error of one operation on doubles, underflow aside.
pub const ROUNDING: f64 = f64::EPSILON / 2.0;

/// The finest relative precision that is asked of a solver. Rounding leaves no room for more.
pub const FINEST_EPSILON: f64 = 1e-14;

/// Below this, doubles give no relative precision and none is sought.
pub const NEGLIGIBLE: f64 = 1e-280;

/// The least normal double. It exceeds all that underflow can take from a sum of 2^52 products.
pub const MIN_NORMAL: f64 = f64::MIN_POSITIVE;

/// The relative error of `count` operations in a row, such as a sum of that many products.
#[inline]
pub const fn roundings(count: usize) -> f64 {
    count as f64 * ROUNDING
}

/// The relative error of a sum of `terms` numbers that are not negative, each with the relative `error`.
///
/// In whatever order they are added, a term goes through fewer than `terms` additions. That leaves one rounding for a
/// factor on each.
#[inline]
pub const fn sum_error(error: f64, terms: usize) -> f64 {
    error + roundings(terms)
}

/// The relative error of one such sum over another: that of both, where the spare roundings cover the division.
#[inline]
pub const fn quotient_error(error: f64, terms: usize) -> f64 {
    2.0 * sum_error(error, terms)
}

/// What is added to an error before it moves a bound outwards, since doing so rounds too. No such move takes more than
/// four operations: two to make a factor of the error, one for an absolute term or a divisor, and the product.
pub const WIDENING_ERROR: f64 = roundings(4);

/// Enlarges a first-order bound by a hundredth, which covers the products of errors while these add up to less than a
/// hundredth (Higham, lemma 3.4). It also covers the rounding of a bound that is itself a sum of up to 2^45 terms.
#[inline]
pub const fn with_higher_orders(bound: f64) -> f64 {
    1.01 * bound
}

/// Raises a number that is known to be positive to the range of normal doubles. Underflow then cannot turn it into
/// 0, and costs an absolute error of at most [`MIN_NORMAL`].
#[inline]
pub fn kept_positive(number: f64) -> f64 {
    if number < MIN_NORMAL { MIN_NORMAL } else { number }
}

/// The product of two numbers that are not negative. It is 0 only if one of them is, as in [`kept_positive`].
#[inline]
pub fn positive_product(left: f64, right: f64) -> f64 {
    if left == 0.0 || right == 0.0 { 0.0 } else { kept_positive(left * right) }
}

/// The exponent must lie between -1022 and 1023. Multiplying by the result is exact, range aside.
pub const fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((1023 + exponent) as u64) << 52)
}
