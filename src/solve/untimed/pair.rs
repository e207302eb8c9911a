//! Two doubles that go through the same arithmetic, and the rounding of bounds.

use std::ops::{Add, AddAssign, Div, Mul, Sub};

use crate::number::Bounds;
use crate::number::rounding::{MIN_NORMAL, NEGLIGIBLE, WIDENING_ERROR};

/// Two lanes of one vector register: most often a lower and an upper bound.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C, align(16))]
pub struct Pair(pub f64, pub f64);

impl Pair {
    pub const ZERO: Self = Self::both(0.0);
    pub const ONE: Self = Self::both(1.0);
    pub const INFINITE: Self = Self::both(f64::INFINITY);
    /// The bounds of a finite number that overflows.
    pub const OVERFLOWED: Self = Self(f64::MAX, f64::INFINITY);

    #[inline]
    pub const fn both(value: f64) -> Self {
        Self(value, value)
    }

    /// Unlike [`f64::max`] this is one instruction.
    #[inline]
    pub fn max(self, other: Self) -> Self {
        let larger = |a: f64, b: f64| if a > b { a } else { b };
        Self(larger(self.0, other.0), larger(self.1, other.1))
    }

    #[inline]
    pub fn min(self, other: Self) -> Self {
        let smaller = |a: f64, b: f64| if a < b { a } else { b };
        Self(smaller(self.0, other.0), smaller(self.1, other.1))
    }

    #[inline]
    pub fn abs(self) -> Self {
        Self(self.0.abs(), self.1.abs())
    }

    /// How far the upper bound is above the lower, relatively. No method can narrow an overflow.
    #[inline]
    pub fn gap(self) -> f64 {
        if self.0 == self.1 || self.0 > f64::MAX / 2.0 { 0.0 } else { (self.1 - self.0) / (self.0 + NEGLIGIBLE) }
    }

    pub fn intersect(self, other: Self) -> Self {
        let both = Self(self.0.max(other.0), self.1.min(other.1));
        debug_assert!(both.0 <= both.1, "{self:?} and {other:?} cannot hold the same value");
        both
    }

    /// Bounds on a finite, positive quotient whose relative errors, before this division, add up to `error`.
    #[inline]
    pub fn quotient(self, divisor: f64, error: f64) -> Self {
        // Since `1 - e <= exp(-e)`, this factor and its reciprocal cover the products of errors too.
        let kept = (1.0 - WIDENING_ERROR - error).max(0.0);
        let outwards = Self(-MIN_NORMAL, MIN_NORMAL);
        let quotient = (self.min(Self::OVERFLOWED) + outwards) / Self::both(divisor);
        let widened = quotient.min(Self::OVERFLOWED) * Self(kept, 1.0 / kept) + outwards;
        widened.max(Self::ZERO)
    }

    /// Bounds on a finite, positive number whose relative errors add up to `error`.
    pub fn widened(self, error: f64) -> Self {
        self.quotient(1.0, error)
    }
}

impl From<Pair> for Bounds {
    fn from(Pair(lower, upper): Pair) -> Self {
        Self::new(lower, upper)
    }
}

macro_rules! lane_by_lane {
    ($($name:ident $method:ident),*) => {$(
        impl $name for Pair {
            type Output = Self;

            #[inline]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0), self.1.$method(other.1))
            }
        }
    )*};
}

lane_by_lane!(Add add, Sub sub, Mul mul, Div div);

impl Mul<f64> for Pair {
    type Output = Self;

    #[inline]
    fn mul(self, factor: f64) -> Self {
        self * Self::both(factor)
    }
}

impl AddAssign for Pair {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}
