//! The sparse model and its graph algorithms, none of them recursive.

mod branches;
mod builder;
mod codebook;
mod coded;
mod components;
mod end_components;
mod graph;
#[cfg(test)]
mod graph_tests;
mod likeliest;
mod model;
mod offsets;
mod reach;
mod states;

pub use branches::Branches;
pub use builder::MarkovBuilder;
pub use coded::{CodedVec, Codes};
pub use components::{ComponentSearch, Components};
pub use end_components::EndComponents;
pub use graph::Graph;
pub use likeliest::LikeliestFirst;
pub use model::{Kind, Markov, Rewards, SparseRows};
pub use offsets::Offsets;
pub use reach::Predecessors;
pub use states::{StateId, StateSet, members, members_of_word, set_of};
