//! How results are to be computed, and what they are to include.

use crate::engine::{Arithmetic, Lumping};
use crate::experiment::Inquiry;
use crate::source::{Error, Name, Result};

pub const DEFAULT_EPSILON: f64 = 1e-6;
/// A few times the distance between neighbouring doubles.
pub const MIN_EPSILON: f64 = 1e-15;

#[derive(Clone, Debug, serde::Deserialize, serde::Serialize)]
pub struct CheckOptions {
    /// The relative precision of every number.
    pub epsilon: f64,
    /// Adds a most probable path.
    pub trace: bool,
    /// Solves on the quotient under strong bisimulation.
    pub lump: bool,
    /// Uses every reduction that keeps the result, and does not insist on the model as written.
    pub reduce: bool,
    /// Adds drawings of the properties' automata.
    pub automata: bool,
    /// Gives each number as a fraction too.
    pub exact: bool,
    /// Leaves these constants open, and gives each number as a function of them.
    pub symbolic: Vec<Name>,
    /// Adds an optimal scheduler.
    pub scheduler: bool,
    /// Adds the probability of each state.
    pub distribution: bool,
    /// Adds the answer in each state.
    pub by_state: bool,
    pub inquiry: Inquiry,
}

impl Default for CheckOptions {
    fn default() -> Self {
        Self {
            epsilon: DEFAULT_EPSILON,
            trace: false,
            lump: false,
            reduce: true,
            automata: false,
            exact: false,
            symbolic: Vec::new(),
            scheduler: false,
            distribution: false,
            by_state: false,
            inquiry: Inquiry::default(),
        }
    }
}

impl CheckOptions {
    pub(super) fn validate(&self) -> Result<()> {
        if !(MIN_EPSILON..1.0).contains(&self.epsilon) {
            let message = format!("--epsilon must be at least {MIN_EPSILON:e} and below 1, not {:e}", self.epsilon);
            return Err(Error::input(message).with_hint("for more digits than a double holds, use --exact"));
        }
        if !self.symbolic.is_empty() && (self.exact || self.trace || self.distribution || !self.inquiry.is_empty()) {
            let message = "--symbolic cannot be used with --exact, --trace, --distribution, --find or --sensitivity";
            return Err(Error::input(message));
        }
        Ok(())
    }

    /// A scheduler or a distribution speaks of every state of the model as written.
    pub(super) fn reduces(&self) -> bool {
        self.reduce && !self.scheduler && !self.distribution
    }

    /// Traces and exact numbers need every state, at least up to symmetry.
    pub(super) fn takes_shortcuts(&self) -> bool {
        self.reduces() && !self.trace && !self.exact && self.symbolic.is_empty()
    }

    pub(super) fn lumping(&self) -> Lumping {
        match (self.lump, self.reduce) {
            (true, _) => Lumping::Always,
            (false, true) => Lumping::WhereSolvingIsSlow,
            (false, false) => Lumping::Never,
        }
    }

    pub(super) fn arithmetic(&self) -> Arithmetic {
        match (self.symbolic.is_empty(), self.exact) {
            (false, _) => Arithmetic::Functions,
            (true, true) => Arithmetic::Fractions,
            (true, false) => Arithmetic::Doubles,
        }
    }
}
