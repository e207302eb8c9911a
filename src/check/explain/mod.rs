//! What explains a result: a most probable path, and an optimal scheduler.

mod distribution;
mod scheduler;
mod trace;

pub use distribution::distribution;
pub use scheduler::scheduler;
pub use trace::{Witness, WitnessSearch};
