//! The product of a sparse matrix and a vector, over and over.
//!
//! Every path adds the same numbers in the same order and fuses no operations, so results do not
//! depend on the processor or on the number of threads.

mod block;
mod dense;
mod error_terms;
mod matrix;
mod probe;
mod simd;
#[cfg(test)]
mod tests;

pub use block::BLOCK_ROWS;
pub use dense::{add_combination, add_combination_and_dot, dots, scale};
pub use error_terms::READING_ERROR;
pub use matrix::{Matrix, arrange};
pub use probe::Probe;
pub use simd::vectorised;

use crate::number::rounding::power_of_two;

/// Rows are multiplied this many at a time.
const LANES: usize = 8;

type Lanes<T = f64> = [T; LANES];

/// What stands for 1 in a vector. It leaves room below for all that a double can hold.
pub const UNIT: f64 = power_of_two(480);

/// Smaller positive results are raised to this: subnormal numbers are slow, and a result of 0 then
/// proves that the true one is 0.
pub const FLOOR: f64 = power_of_two(-590);

/// Runs a loop of products on one of the pool's threads, where sharing out a product costs about a
/// microsecond, and no thread has to be woken.
pub fn in_pool<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    rayon::scope(|_| work())
}

/// The first numbers of a slice, and zeros if it is short.
#[inline(always)]
fn padded(numbers: &[f64]) -> Lanes {
    #[cold]
    fn short(numbers: &[f64]) -> Lanes {
        std::array::from_fn(|lane| numbers.get(lane).copied().unwrap_or(0.0))
    }
    match numbers.first_chunk() {
        Some(&whole) => whole,
        None => short(numbers),
    }
}

#[inline(always)]
fn lanewise(left: Lanes, right: Lanes, combine: impl Fn(f64, f64) -> f64) -> Lanes {
    let mut result = left;
    for lane in 0..LANES {
        result[lane] = combine(left[lane], right[lane]);
    }
    result
}

/// `sum + left * right`
#[inline(always)]
fn add_product(sum: Lanes, left: Lanes, right: Lanes) -> Lanes {
    lanewise(sum, lanewise(left, right, |a, b| a * b), |a, b| a + b)
}

#[inline(always)]
fn total([a, b, c, d, e, f, g, h]: Lanes) -> f64 {
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}
