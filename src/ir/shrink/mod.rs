//! What a network's text shows to make no difference: unread variables, dead ones, and the order of instant moves.

mod assumptions;
mod confluence;
mod constraints;
mod footprint;
mod liveness;
mod trend;
mod unread;
mod unrolled;

pub use liveness::{DeadVariables, Reset};
pub use unrolled::{Observation, Unrolled};
