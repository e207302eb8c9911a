//! Removal of instant (vanishing) states. Two algorithms do it, for two purposes.
//!
//! [`remove_instant_states`] runs before any solver, in continuous time and in any kind of number. It drops the states
//! that a property cannot see, so that orders of independent actions turn out to be no choice. It leaves a state
//! wherever removing it would be costly or imprecise, since every solver is right with or without it.
//!
//! [`substitute_instant_states`] runs inside the time-bounded solvers, in either kind of time, on whatever is left,
//! unless the steps are few. They want no cycle within a step, so it eliminates cycles of any size. It keeps all states
//! and their numbers, as those solvers may be asked about any of them.

mod bypass;
mod substitute;

pub use bypass::{Removal, View, remove_instant_states};
pub use substitute::substitute_instant_states;
