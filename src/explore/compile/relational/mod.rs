//! Compiled code for what stays rolled: parameters, quantifiers and the operators on sets.
//!
//! A value is a few *cells*, which are machine integers. A scalar is one cell, a pair is the cells of its halves, and
//! anything else is one cell that holds a handle. A set is its elements' cells as sorted *rows*. Each node keeps its
//! result until the state or the innermost local that it reads changes, so nothing is computed twice in a loop.

mod cells;
mod frame;
mod memo;
mod memoised;
mod moves;
mod node;
mod plan;
mod rows;
mod sets;
mod steps;
mod storage;

pub use frame::Frame;
pub use moves::{Fired, Rolled};
pub use node::NodeId;
pub use plan::{Plan, Planner};
