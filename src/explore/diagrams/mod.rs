//! Lumps a network without listing its states, on multi-terminal decision diagrams with exact leaves.
//!
//! `lumper.rs` takes the steps: it orders and encodes the variables, translates the commands, finds the reachable
//! states and refines a partition of them. The diagrams only decide which states are alike. The weights of the quotient
//! come from the interpreter, which expands one state of each block.

mod blocks;
mod encoding;
mod expressions;
mod initial;
mod leaf;
mod lumper;
mod model;
mod moves;
mod operations;
mod order;
mod refinement;
mod states;
mod store;
#[cfg(test)]
mod tests;
mod update;
mod work;

pub use blocks::Blocks;
pub use lumper::Lumper;
pub use work::Halt;
