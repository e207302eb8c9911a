//! Turns a flat network into a successor function over packed states.
//!
//! Compiled code works on machine integers alone. What is too large to unroll runs on rows of them. Fractions and
//! loops are left to the interpreter, once for each combination of the values that they read. Compiled code never
//! explains a failure: it raises a *fault*, and the interpreter replays that state.

mod binary;
mod code;
mod command;
mod expand;
mod expression;
mod filter;
mod memo;
mod outcomes;
mod predicate;
mod program;
mod relational;
mod replay;
mod resetter;

pub use expand::Expander;
pub use predicate::Predicate;
pub use program::Program;
pub use relational::{Frame, Plan, Planner, Rolled};
