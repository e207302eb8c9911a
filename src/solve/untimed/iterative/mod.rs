//! Methods that repeat the Bellman sweep until it proves their bounds.

mod anderson;
mod optimistic;
mod patience;
mod ratio;
mod relative;
mod sweep;

pub use optimistic::Optimistic;
pub use ratio::Ratio;
pub use relative::RelativeIteration;
