//! The rounding of the kernel's sums, in the notation of [`crate::number::rounding`].

use super::{BLOCK_ROWS, LANES};
use crate::number::rounding::{power_of_two, roundings};

/// The error of a probe's reading, relative to the sum of the magnitudes of its products.
///
/// A lane adds up one product from each slice of a block. A tree of depth 3 joins the lanes, and another the blocks, of
/// which there are at most 2^23.
pub const READING_ERROR: f64 = roundings(BLOCK_ROWS / LANES + 32);

/// The error of a row of so many terms, its diagonal included, times a vector. It is relative to the sum of the
/// magnitudes of the products, each of which is rounded and then goes through fewer additions than there are terms.
pub fn product(terms: usize) -> f64 {
    roundings(terms + 1)
}

/// The product of a weight of at least this and [`super::FLOOR`] is still a positive double.
pub const MIN_SAFE_WEIGHT: f64 = power_of_two(-480);
