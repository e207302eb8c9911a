//! Finds the parts of a network that are alike.
//!
//! A *sort* is a carrier set, a range of integers that are only indices, or a family of like modules. Its members are
//! *points*, and these fall into *classes*. Swapping two points of one class, wherever they occur in a state, maps
//! moves to moves of the same weight, and changes no invariant, no reward and nothing that is observed. The initial
//! states need not be symmetric.

mod classes;
mod modules;
mod outline;
mod points;
mod sorts;

pub use points::{Point, Sort, Sorting, Symmetry, scramble};

use super::{Expr, Network, RewardId};

impl Symmetry {
    /// The symmetry that also keeps the observed expressions and these rewards, and if asked each action.
    pub fn find(network: &Network, observed: &[Expr], rewards: &[RewardId], keeps_actions: bool) -> Self {
        let mut symmetry = sorts::infer(network, observed, rewards);
        if !keeps_actions
            && network.variables.len() > 1
            && symmetry.variables.iter().all(|each| *each == Sorting::Nowhere)
        {
            modules::add_like_modules(&mut symmetry, network, &outline::Outline::of(network, observed, rewards));
        }
        symmetry
    }
}
