//! What both explorers work from.

use std::sync::Arc;

use super::Request;
use super::orbits::Quotient;
use crate::control::Control;
use crate::ir::{
    DeadVariables, Expr, Flat, Interpreter, Network, RewardId, Symmetry, Unrolling, Value, flatten_commands,
};

/// With a class this large, firing one event for many twins saves more than unrolling does.
const MIN_ROLLED_CLASS: usize = 8;

/// A network, and the symmetry and the dead variables up to which it is explored.
#[derive(Clone)]
pub struct ReducedNetwork {
    pub network: Arc<Network>,
    pub quotient: Option<Arc<Quotient>>,
    pub dead: Option<Arc<DeadVariables>>,
}

impl ReducedNetwork {
    /// The flat network is that of the quotient, if there is one.
    pub fn new(network: &Arc<Network>, request: &Request, control: &Control) -> (Self, Option<Arc<Flat>>) {
        let found = request.distinguished.as_ref().and_then(|distinguished| {
            let observed = request.stop.iter().chain(request.observed.iter().flatten());
            let observed: Vec<Expr> = distinguished.iter().chain(observed).cloned().collect();
            let symmetry = Arc::new(Symmetry::find(network, &observed, &request.rewards, request.branches));
            for (sort, place) in &symmetry.broken {
                let place = place
                    .as_ref()
                    .map(|place| format!(" by `{}` at {place}", place.text().lines().next().unwrap_or("")));
                let place = place.unwrap_or_default();
                control.remark(&format!("the members of {sort} are told apart{place}"));
            }
            let largest = symmetry.sorts.iter().flat_map(|sort| symmetry.class_sizes(sort)).max()?;
            let unrolling = if largest < MIN_ROLLED_CLASS || symmetry.swaps_commands() {
                Unrolling::WhereCheap
            } else {
                Unrolling::Never
            };
            let flat = Arc::new(flatten_commands(network, unrolling));
            Some((Arc::new(Quotient::new(network, &flat, &symmetry)?), flat))
        });
        let (quotient, flat) = found.unzip();
        (Self { network: Arc::clone(network), quotient, dead: request.dead.clone() }, flat)
    }

    /// A low estimate of the states that a stored one stands for. If one point of a class stands out, any may. The orbits
    /// of a relation are far larger, since its rows and its columns are permuted apart.
    pub fn typical_orbit_size(&self) -> usize {
        const MAX_ESTIMATE: usize = 32;
        /// With less symmetry a state costs no more than without, so the search need not be cut short any sooner.
        const MIN_ESTIMATE: usize = 8;
        let Some(quotient) = &self.quotient else { return 1 };
        let sizes = quotient.symmetry.sorts.iter().flat_map(|sort| quotient.symmetry.class_sizes(sort));
        let estimate = sizes.fold(1, usize::saturating_mul).min(MAX_ESTIMATE);
        match (quotient.orbits.has_relation(), estimate < MIN_ESTIMATE) {
            (true, _) => estimate * estimate,
            (false, true) => 1,
            (false, false) => estimate,
        }
    }

    /// It takes the same moves as compiled code does.
    pub fn interpreter(&self, rewards: &[RewardId]) -> Interpreter<'_> {
        self.quotient
            .as_ref()
            .map_or_else(|| Interpreter::new(&self.network, rewards), |each| each.interpreter(rewards))
    }

    /// The valuation that is stored for this one.
    pub fn normal(&self, valuation: Vec<Value>) -> Vec<Value> {
        self.normal_start(self.reset(valuation))
    }

    /// Initial states keep their dead variables, since whether there are several decides how many results there are.
    pub fn normal_start(&self, valuation: Vec<Value>) -> Vec<Value> {
        match &self.quotient {
            Some(quotient) => quotient.normal(valuation).0,
            None => valuation,
        }
    }

    /// The valuation with its dead variables reset.
    pub fn reset(&self, valuation: Vec<Value>) -> Vec<Value> {
        match &self.dead {
            Some(dead) => dead.reset(valuation),
            None => valuation,
        }
    }
}
