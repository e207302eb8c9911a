//! Whether the moves of a state race, are weighted, or are left to the adversary.

use crate::ir::{Network, Overlap, Pace, Time};

/// How a state's moves become choices.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Grouping {
    /// One choice, of rates.
    Race,
    /// One choice, scaled to sum to 1.
    Weighted,
    /// A choice for each move.
    Separate,
}

impl Grouping {
    pub(super) fn of(network: &Network, pace: Pace) -> Self {
        match (network.time, pace, network.overlap) {
            (Time::Continuous, Pace::Timed, _) => Self::Race,
            (_, _, Overlap::Weighted) => Self::Weighted,
            (_, _, Overlap::Adversary) => Self::Separate,
        }
    }
}
