//! How far a comparison has got, and how it can end.

use crate::number::Bounds;

/// A crossing in continuous time is located to this relative precision.
pub const RESOLUTION: f64 = 1e-9;

/// What has been proved so far.
#[derive(Clone, Copy, Default)]
pub struct ComparisonProgress {
    /// The claim holds up to this time.
    pub checked: f64,
    /// At some time the bounds overlapped, so that the claim was taken to hold.
    pub tie: bool,
    /// The last time at which the claim was seen to hold with room to spare, or 0 if that was only seen of a step.
    pub clear: Option<f64>,
}

impl ComparisonProgress {
    pub fn observe(&mut self, time: f64, margin: Bounds) {
        self.tie |= margin.lower < 0.0 && margin.upper > 0.0;
        if margin.lower > 0.0 {
            self.clear = Some(time.max(self.clear.unwrap_or(0.0)));
        }
    }
}

#[derive(Clone, Copy)]
pub struct Violation {
    pub first: f64,
    /// A time at which the bounds lie apart.
    pub shown_at: f64,
}

impl Violation {
    pub fn at(time: f64) -> Self {
        Self { first: time, shown_at: time }
    }
}

/// How an attempt to prove the claim up to some time went.
pub enum Advance {
    Reached,
    Violated(Violation),
    Stalled,
}

pub enum Ending {
    /// For all times, and why.
    Proved(String),
    AtHorizon,
    Violated(Violation),
    Undecided(String),
    /// It would now cost less to simplify the models first.
    WantsFractions,
}
