//! The number of a set's elements, which may be infinite or unknown.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    Exactly(u64),
    /// Finite, and beyond 64 bits.
    Huge,
    Infinite,
    Unknown,
}

impl Size {
    pub fn of(count: impl TryInto<u64>) -> Self {
        count.try_into().map_or(Self::Huge, Self::Exactly)
    }

    pub fn is_finite(self) -> Option<bool> {
        (self != Self::Unknown).then_some(self != Self::Infinite)
    }

    /// Whether it is surely the larger.
    pub fn exceeds(self, other: Self) -> bool {
        match (self, other) {
            (Self::Exactly(this), Self::Exactly(other)) => this > other,
            _ => {
                matches!((self, other), (Self::Huge | Self::Infinite, Self::Exactly(_)) | (Self::Infinite, Self::Huge))
            }
        }
    }

    pub fn times(self, other: Self) -> Self {
        match (self, other) {
            (Self::Exactly(0), _) | (_, Self::Exactly(0)) => Self::Exactly(0),
            (Self::Exactly(left), Self::Exactly(right)) => Self::of(u128::from(left) * u128::from(right)),
            (Self::Unknown, _) | (_, Self::Unknown) => Self::Unknown,
            (Self::Infinite, _) | (_, Self::Infinite) => Self::Infinite,
            _ => Self::Huge,
        }
    }

    pub fn changed_by(self, change: i128) -> Self {
        if let Self::Exactly(count) = self { Self::of(i128::from(count) + change) } else { self }
    }
}
