//! Starts a search again on a smaller network, once it has grown large enough to pay for the analysis.

use std::sync::Arc;

use super::explored::Exploration;
use crate::control::Control;
use crate::explore::{Extent, Request};
use crate::ir::{Domain, Expr, Network, Observation, Unrolled, Variable};
use crate::source::{Error, ErrorKind, Result};

#[cfg(test)]
mod tests;

/// A model of up to this many states has all its invariants tested.
pub const MAX_FULLY_TESTED: usize = 1_000_000;

/// One chance to shrink the network, which comes once either count of the search's extent is passed.
#[derive(Clone, Copy)]
struct Opportunity {
    extent: Extent,
    /// The nodes of expressions that each analysis of the unrolled commands may visit.
    work: usize,
    /// Whether violations may go unseen, in variables that nothing reads or in states that are left out.
    may_hide_violations: bool,
}

/// The first only drops counters, which takes no unrolling.
const OPPORTUNITIES: [Opportunity; 3] = [
    Opportunity { extent: Extent { stored: 2_000, as_written: usize::MAX }, work: 0, may_hide_violations: false },
    Opportunity {
        extent: Extent { stored: 30_000, as_written: 250_000 },
        work: 10_000_000,
        may_hide_violations: false,
    },
    Opportunity {
        extent: Extent { stored: MAX_FULLY_TESTED, as_written: MAX_FULLY_TESTED },
        work: 100_000_000,
        may_hide_violations: true,
    },
];

/// A network, and how to explore it.
#[derive(Clone)]
pub struct Explorable {
    pub network: Arc<Network>,
    pub exploration: Exploration,
}

pub struct Shrinking {
    current: Explorable,
    /// What is to take its place.
    smaller: Option<Explorable>,
    /// None once it has been gone back to.
    as_written: Option<Explorable>,
    opportunities: &'static [Opportunity],
    control: Control,
}

impl Shrinking {
    /// Nothing is shrunk unless it is allowed, and the request says all that will be asked of states.
    pub fn new(current: Explorable, is_allowed: bool, control: &Control) -> Self {
        let opportunities =
            if is_allowed && current.exploration.request.distinguished.is_some() { &OPPORTUNITIES[..] } else { &[] };
        Self { as_written: Some(current.clone()), current, smaller: None, opportunities, control: control.clone() }
    }

    pub fn current(&self) -> Explorable {
        self.current.clone()
    }

    /// What to explore of a model that is known to be large.
    pub fn smallest(mut self) -> Explorable {
        self.shrink_at(Extent::EXHAUSTED);
        self.smaller.unwrap_or(self.current)
    }

    /// Ends the search with an error if a smaller network should take over.
    pub fn watch(&mut self, extent: Extent) -> Result<()> {
        self.shrink_at(extent);
        if self.smaller.is_some() { Err(Error::limit("a smaller network takes over")) } else { Ok(()) }
    }

    /// Whether there is another search to make, after the search has ended with this error.
    pub fn starts_again_after(&mut self, error: &Error) -> bool {
        let next = if self.control.check().is_err() {
            None
        } else if error.kind() == ErrorKind::Limit {
            self.shrink_at(Extent::EXHAUSTED);
            self.smaller.take()
        } else {
            // The trace of the error must show how the dropped variables change.
            self.opportunities = &[];
            self.as_written.take().filter(|_| !self.current.exploration.frozen.is_empty())
        };
        next.map(|next| self.current = next).is_some()
    }

    fn shrink_at(&mut self, Extent { stored, as_written }: Extent) {
        let is_due = |opportunity: &Opportunity| {
            stored > opportunity.extent.stored || as_written > opportunity.extent.as_written
        };
        if let Some(last) = self.opportunities.iter().rposition(is_due).filter(|_| self.smaller.is_none()) {
            self.smaller = self.shrunk(self.opportunities[last]);
            self.opportunities = &self.opportunities[last + 1..];
        }
    }

    fn shrunk(&self, Opportunity { work, may_hide_violations, .. }: Opportunity) -> Option<Explorable> {
        let Explorable { mut network, mut exploration } = self.current();
        let Request { distinguished, stop, rewards, .. } = &self.current.exploration.request;
        let must_keep = |variable: &Variable| match (&variable.domain, variable.scalar_range()) {
            (_, (Some(low), Some(high))) if low == high => true,
            (Domain::Range(..) | Domain::Any, (None, _) | (_, None)) => false,
            // A variable with a stated range could leave it.
            _ => !may_hide_violations,
        };
        if work == 0 && network.variables.iter().all(must_keep) {
            return None;
        }
        let atoms: Vec<Expr> = distinguished.iter().flatten().chain(stop).cloned().collect();
        let tested = if may_hide_violations { Vec::new() } else { network.constraints() };
        let observation = Observation { atoms: &atoms, constraints: &tested, rewards };
        let sliced = network.without_unread(observation, must_keep);
        let mut is_smaller = sliced.is_some();
        if let Some((sliced, frozen)) = sliced {
            network = Arc::new(sliced);
            exploration.frozen.extend(frozen);
        }
        if work > 0 {
            // A state with a dead variable reset must break the same invariants, or a false violation could show.
            let constraints = network.constraints();
            let unrolled = Unrolled::new(&network, Observation { constraints: &constraints, ..observation });
            let request = &mut exploration.request;
            let may_order = request.observed.is_some() && !request.branches && tested.is_empty();
            let ordered = may_order.then(|| unrolled.with_confluence(work)).flatten();
            let dead = unrolled.dead_variables(work).map(Arc::new);
            is_smaller |= ordered.is_some() || dead.is_some() && dead != request.dead;
            request.dead = dead.or(request.dead.take());
            network = ordered.map_or(network.clone(), Arc::new);
        }
        is_smaller.then_some(Explorable { network, exploration })
    }
}
