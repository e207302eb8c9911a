//! What separates a computed number from the true one.

use crate::number::Bounds;
use crate::number::rounding::{NEGLIGIBLE, WIDENING_ERROR, with_higher_orders};
use crate::solve::kernel::UNIT;
use crate::solve::timed::error_terms::MAX_UNDERFLOW;

/// Whether more work would be wasted.
pub fn is_settled(bounds: Bounds, epsilon: f64) -> bool {
    bounds.is_within(epsilon) || bounds.upper <= NEGLIGIBLE
}

/// Errors of a number that is not negative. Its *ceiling* is the most that any state is worth.
#[derive(Clone, Copy, Debug)]
pub struct ErrorBound {
    /// The sum of relative errors that compound.
    pub relative: f64,
    /// A share of the ceiling.
    pub absolute: f64,
    /// Also a share of the ceiling, but one that cannot turn a positive number into 0.
    pub underflow: f64,
}

impl ErrorBound {
    pub const NONE: Self = Self { relative: 0.0, absolute: 0.0, underflow: MAX_UNDERFLOW };

    pub fn plus_relative(self, relative: f64) -> Self {
        Self { relative: self.relative + relative, ..self }
    }

    pub fn plus_absolute(self, absolute: f64) -> Self {
        Self { absolute: self.absolute + absolute, ..self }
    }

    /// Bounds on the true value of a number that was computed in [`UNIT`]s.
    pub fn around(self, scaled: f64, ceiling: f64) -> Bounds {
        if scaled == 0.0 && self.absolute == 0.0 {
            return Bounds::ZERO;
        }
        self.widen(Bounds::exactly(scaled / UNIT), ceiling)
    }

    /// Always moves the ends outwards, but never below 0.
    pub fn widen(self, bounds: Bounds, ceiling: f64) -> Bounds {
        debug_assert!(bounds.is_ordered() || bounds.upper.is_nan(), "{bounds:?} hold no value");
        let margin = (self.absolute + self.underflow) * ceiling.max(1.0);
        let relative = with_higher_orders(self.relative) + WIDENING_ERROR;
        Bounds::new(
            ((bounds.lower - margin) * (1.0 - relative).max(0.0)).max(0.0),
            (bounds.upper + margin).max(margin) * (1.0 + relative.exp_m1()),
        )
    }
}

/// The most that any state is worth, by the expected number of steps.
#[derive(Clone, Copy, Debug)]
pub struct MaxValue {
    pub base: f64,
    pub per_step: f64,
}

impl MaxValue {
    pub fn after(self, steps: f64) -> f64 {
        if self.per_step == 0.0 { self.base } else { self.base + self.per_step * steps }
    }
}
