//! Intervals that hold a true value.

use super::rounding::{WIDENING_ERROR, with_higher_orders};

/// `lower <= true value <= upper`. Equal ends claim that the value is known exactly.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    pub lower: f64,
    pub upper: f64,
}

impl Bounds {
    pub const ZERO: Self = Self::exactly(0.0);
    pub const ONE: Self = Self::exactly(1.0);
    pub const INFINITE: Self = Self::exactly(f64::INFINITY);

    pub const fn new(lower: f64, upper: f64) -> Self {
        Self { lower, upper }
    }

    pub const fn exactly(value: f64) -> Self {
        Self::new(value, value)
    }

    /// Whether it holds any number at all.
    pub fn is_ordered(self) -> bool {
        self.lower <= self.upper
    }

    pub fn is_exact(self) -> bool {
        self.lower == self.upper
    }

    pub fn contains(self, value: f64) -> bool {
        self.lower <= value && value <= self.upper
    }

    pub fn middle(self) -> f64 {
        if self.is_exact() { self.lower } else { self.lower + (self.upper - self.lower) / 2.0 }
    }

    /// Whether both ends are relatively within `epsilon` of every value between them.
    pub fn is_within(self, epsilon: f64) -> bool {
        self.is_exact() || self.upper - self.lower <= epsilon * self.lower.abs().min(self.upper.abs())
    }

    /// Moves both ends outwards by a relative error.
    pub fn widened(self, relative: f64) -> Self {
        let share = with_higher_orders(relative) + WIDENING_ERROR;
        let margin = |end: f64| if end.is_finite() { end.abs() * share } else { 0.0 };
        Self::new(self.lower - margin(self.lower), self.upper + margin(self.upper))
    }

    /// What two intervals around the same value say together.
    pub fn intersect(self, other: Self) -> Self {
        let both = Self::new(self.lower.max(other.lower), self.upper.min(other.upper));
        debug_assert!(both.is_ordered(), "{self:?} and {other:?} cannot hold the same value");
        both
    }

    /// Bounds on anything that lies between the two.
    pub(crate) fn hull(self, other: Self) -> Self {
        Self::new(self.lower.min(other.lower), self.upper.max(other.upper))
    }

    /// Bounds on one minus a probability. Tight only where the result is not small.
    pub fn one_minus(self) -> Self {
        let is_exact = |end: f64| end == 0.0 || end >= 0.5;
        let (lower, upper) = (1.0 - self.upper, 1.0 - self.lower);
        Self::new(
            if is_exact(self.upper) { lower } else { lower.next_down() }.max(0.0),
            if is_exact(self.lower) { upper } else { upper.next_up() }.min(1.0),
        )
    }
}

/// A probability and one minus it, each with bounds of its own, so that neither is lost near 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Probability {
    pub value: Bounds,
    pub complement: Bounds,
}

impl Probability {
    pub const ZERO: Self = Self { value: Bounds::ZERO, complement: Bounds::ONE };

    /// Tightens each side by the other.
    pub fn new(value: Bounds, complement: Bounds) -> Self {
        Self { value: value.intersect(complement.one_minus()), complement: complement.intersect(value.one_minus()) }
    }

    /// From one side alone, which is enough unless it is near 1.
    pub fn from_value(value: Bounds) -> Self {
        Self::new(value, Bounds::new(0.0, 1.0))
    }

    pub fn negated(self) -> Self {
        Self { value: self.complement, complement: self.value }
    }

    pub fn is_within(self, epsilon: f64) -> bool {
        self.value.is_within(epsilon) && self.complement.is_within(epsilon)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tiny_failure_probability_keeps_reliability_apart_from_exactly_one() {
        let reliability = Probability::from_value(Bounds::exactly(1e-30)).negated();
        assert!(reliability.value.lower < 1.0 && reliability.value.upper == 1.0);
        assert_eq!(reliability.complement, Bounds::exactly(1e-30));
    }
}
