//! Model to model: automaton products, removal of instant states, bisimulation.

mod error_terms;
mod instant;
mod lump;
mod product;

pub use instant::{Removal, View, remove_instant_states, substitute_instant_states};
pub use lump::Observed;
pub use product::{Acceptance, Factors, LtlFactors, Product, Valuations};
