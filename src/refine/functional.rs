//! The verdict of the functional half, which is of one kind for all languages.

use super::Measure;
use crate::source::Trace;

/// Whether the concrete model behaves as the abstract one allows.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Functional {
    /// Every obligation is met.
    Holds {
        /// Lines that show why, such as the rules that lead from one model to the other. Often none.
        witness: Vec<String>,
    },
    /// Some obligation is not met.
    Fails {
        /// One for each such obligation.
        failures: Vec<Failure>,
    },
    /// Neither could be shown.
    Undecided {
        /// What stood in the way.
        reason: String,
    },
    /// The question does not arise for these two models.
    Skipped {
        /// Why not.
        reason: String,
    },
}

/// An obligation that is not met.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Failure {
    /// Its name, such as `leap/grd1/GRD` or `liveness`.
    pub obligation: String,
    /// What is wrong, in a sentence.
    pub message: String,
    /// A shortest path to a state that shows it.
    pub trace: Option<Trace>,
}

/// What a step's place in its chain, and the measure, add to its obligations.
#[derive(Clone, Copy, Default)]
pub struct Demands {
    /// It says in which direction the two `OP` must agree.
    pub measure: Measure,
    /// No earlier step has tested the abstract model's own invariants.
    pub is_first_step: bool,
    /// States that are alike may be searched as one.
    pub reduces: bool,
}
