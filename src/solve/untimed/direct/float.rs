//! The floating-point numbers in which the direct methods compute. None of them underflows or overflows.

use dashu_float::FBig;
use dashu_float::round::mode::HalfEven;

use crate::number::{Semifield, Wide};

pub trait Float: Semifield + PartialOrd {
    /// Exactly the finite double, to be computed on with `bits` of precision if the type has a choice.
    fn lift(value: f64, bits: usize) -> Self;

    /// A double next to it, which may be zero or infinite.
    fn to_f64(&self) -> f64;
}

impl Float for Wide {
    #[inline]
    fn lift(value: f64, _: usize) -> Self {
        Self::from_f64(value)
    }

    #[inline]
    fn to_f64(&self) -> f64 {
        Wide::to_f64(*self)
    }
}

/// A number of any precision, many times slower than a double.
#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub struct Long(FBig<HalfEven, 2>);

impl Semifield for Long {
    fn zero() -> Self {
        Self(FBig::ZERO)
    }

    fn is_zero(&self) -> bool {
        self.0.repr().is_zero()
    }

    fn plus(&self, other: &Self) -> Self {
        Self(&self.0 + &other.0)
    }

    fn times(&self, other: &Self) -> Self {
        Self(&self.0 * &other.0)
    }

    fn over(&self, divisor: &Self) -> Self {
        Self(&self.0 / &divisor.0)
    }
}

impl Float for Long {
    fn lift(value: f64, bits: usize) -> Self {
        Self(FBig::try_from(value).expect("the double is finite").with_precision(bits).value())
    }

    fn to_f64(&self) -> f64 {
        self.0.to_f64().value()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn survives_the_range_of_doubles<N: Float>() {
        let lift = |value| N::lift(value, 128);
        let tiny = (0..10).fold(lift(3.0), |product, _| product.times(&lift(1e-300)));
        assert!(N::zero() < tiny && tiny < lift(5e-324) && tiny.to_f64() == 0.0);
        assert_eq!(tiny.plus(&tiny).over(&tiny).to_f64(), 2.0);
        assert_eq!(lift(1.0).over(&tiny).to_f64(), f64::INFINITY);
        for value in [0.0, 5e-324, 1e-200, 0.1, 1e77, 1.2e77, f64::MAX] {
            assert_eq!(lift(value).plus(&tiny).to_f64(), value);
        }
        assert_eq!(lift(1e77).plus(&lift(2e77)).to_f64(), 1e77 + 2e77);
    }

    #[test]
    fn both_kinds_survive_the_range_of_doubles() {
        survives_the_range_of_doubles::<Wide>();
        survives_the_range_of_doubles::<Long>();
    }
}
