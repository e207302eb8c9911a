//! What `build` tells about a whole model, with no formula: its size, and the order and liveness of its events.

mod census;
mod event_order;
mod petri;
mod thinning;
mod truncation;
mod unused;
pub mod walk;

pub use census::{Census, Survey, census};
pub use event_order::{Requirement, Roles};
pub use petri::Behaviour;
