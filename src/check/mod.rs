//! Turns formulas into questions for the engine, and its answers into results.
//!
//! A [`Job`] lowers a model and its properties under each setting of the constants. `network` has
//! each network explored, with what `request` says that the formulas need. `precision` evaluates a
//! formula until its result is settled, and `eval` is the recursion over it.

mod conclusion;
mod cut_sets;
mod eval;
mod explain;
mod findings;
mod inquiry;
mod job;
mod min_max;
mod network;
mod options;
mod outcome;
mod precision;
mod quantile;
mod rank;
mod request;
mod shortcut;
mod task;
mod warnings;

pub use cut_sets::{CutSet, CutSets, Importance, cut_sets};
pub use job::Job;
pub(crate) use options::MIN_EPSILON;
pub use options::{CheckOptions, DEFAULT_EPSILON};
pub use outcome::{Answer, Constant, Estimate, Outcome, Status};
pub use rank::rank;
