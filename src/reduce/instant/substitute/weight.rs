//! What substitution needs of a number, beyond arithmetic.

use crate::number::rounding::{MIN_NORMAL, kept_positive, positive_product};
use crate::number::{Rational, Scalar, Semifield, Wide};
use crate::reduce::error_terms;

/// A weight or a reward. It is not negative.
pub trait Weight: Scalar {
    /// The same numbers with no limit on their range. The chance of leaving a cycle can lie far below any double.
    type Unlimited: Semifield;

    /// The relative difference up to which [`Weight::is_close`] holds.
    const TOLERANCE: f64;

    fn unlimited(&self) -> Self::Unlimited;

    /// A number that is too small is raised, so that the graph keeps its edge.
    fn from_unlimited(number: &Self::Unlimited) -> Self;

    /// A product that is too small is raised, so that the graph keeps its edge.
    fn positive_product(&self, other: &Self) -> Self;

    /// Whether it may have been raised.
    fn is_at_floor(&self) -> bool;

    /// Whether two numbers may count as one.
    fn is_close(&self, other: &Self) -> bool;
}

impl Weight for f64 {
    type Unlimited = Wide;

    const TOLERANCE: f64 = error_terms::TOLERANCE;

    fn unlimited(&self) -> Wide {
        Wide::from_f64(*self)
    }

    fn from_unlimited(number: &Wide) -> Self {
        if number.is_zero() { 0.0 } else { kept_positive(number.to_f64()) }
    }

    #[inline]
    fn positive_product(&self, other: &Self) -> Self {
        positive_product(*self, *other)
    }

    #[inline]
    fn is_at_floor(&self) -> bool {
        *self == MIN_NORMAL
    }

    fn is_close(&self, other: &Self) -> bool {
        (self - other).abs() <= Self::TOLERANCE * self.min(*other)
    }
}

impl Weight for Rational {
    type Unlimited = Self;

    const TOLERANCE: f64 = 0.0;

    fn unlimited(&self) -> Self {
        self.clone()
    }

    fn from_unlimited(number: &Self) -> Self {
        number.clone()
    }

    fn positive_product(&self, other: &Self) -> Self {
        self * other
    }

    fn is_at_floor(&self) -> bool {
        false
    }

    fn is_close(&self, other: &Self) -> bool {
        self == other
    }
}
