//! From a network to its reachable states.

mod compile;
mod diagrams;
mod examine;
mod grouping;
mod growth;
mod layout;
mod orbits;
mod passage;
mod plain;
mod prepare;
mod request;
mod search;
mod space;
#[cfg(test)]
mod tests;
mod trace;

use std::sync::Arc;

pub use diagrams::{Blocks, Halt, Lumper};
pub use passage::steps_over;
pub use plain::{explore_blocks, explore_plainly};
pub use request::{Focus, Request};
pub use search::{Extent, Watcher};
pub use space::StateSpace;

use crate::control::Control;
use crate::ir::Network;
use crate::number::{ROUNDING, Rational, rational};
use crate::source::{Error, Result};

/// Explores in parallel. States are numbered breadth first, whatever the number of threads.
pub fn explore(network: &Arc<Network>, request: &Request, control: &Control) -> Result<StateSpace> {
    explore_watched(network, request, control, &mut |_| Ok(()))
}

pub fn explore_watched(
    network: &Arc<Network>,
    request: &Request,
    control: &Control,
    watcher: &mut Watcher,
) -> Result<StateSpace> {
    let control = &growth::watch(network, request, control)?;
    match search::search(network, request, control, watcher)? {
        Some(space) => Ok(space),
        None if request.focus.is_some() => {
            Err(Error::unsupported("a model that needs exact numbers is explored in full"))
        }
        None => rounded(&explore_plainly(network, request, control)?),
    }
}

pub fn rounded(exact: &StateSpace<Rational>) -> Result<StateSpace> {
    let rewards = exact.rewards.iter().flat_map(|rewards| rewards.per_time.iter().chain(&rewards.per_choice));
    if exact.markov.weights().table().iter().chain(rewards).any(|number| rational::to_normal_f64(number).is_none()) {
        return Err(Error::unsupported("a probability, rate or reward lies outside the range from 1e-307 to 1e308"));
    }
    Ok(exact.map(rational::to_f64, ROUNDING))
}
