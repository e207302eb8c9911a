//! From a typed machine to a network, and from a refinement step to its obligations.

mod actions;
mod claims;
mod constants;
mod domains;
mod draws;
mod endless;
mod events;
mod guesses;
mod instance;
mod meanings;
mod network;
mod obligations;
mod recursion;
mod rules;
mod samples;
mod search;
mod starts;
mod terms;
mod variants;
mod vast;

pub use network::lower;
pub use obligations::{Condition, Obligations, Simulation, Step};

use terms::Translator;
