//! Parts that share no variable are solved alone, and combined through a decision diagram of a predicate.
//!
//! That is exact at a point in time and in the long run. It is exact for reaching the predicate too, if no move of a
//! part makes it false again.

mod counters;
mod cyclic;
mod decomposition;
mod diagram;
mod families;
mod importance;
mod lockstep;
mod mean_time;
mod order;
mod part;
mod predicate;
mod product;
mod starts;

pub use decomposition::independent_networks;
pub use importance::StructureDiagram;
pub use predicate::is_tautology;
pub use product::{Extremes, IndependentParts, Purpose, epsilon_of_each_part};
