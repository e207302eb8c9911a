//! Tests all reachable states of a network: one by one, and past a million on decision diagrams too.

use std::sync::Arc;

use crate::control::Control;
use crate::engine::MAX_FULLY_TESTED;
use crate::explore::{Extent, Halt, Lumper, Request, explore_watched};
use crate::ir::Network;
use crate::source::{Error, ErrorKind, Result};

/// The steps that diagrams may take for each state of the search: always, and once they have found far more states.
const FREE_STEPS: f64 = 2.0;
const MAX_STEPS: f64 = 64.0;
/// How many times more states the search has at each further try.
const GROWTH: usize = 4;

struct Tries<'a> {
    network: &'a Arc<Network>,
    request: &'a Request,
    control: &'a Control,
    /// The states, as written, at which the next one comes. None once diagrams can do no more.
    next: Option<usize>,
    lumper: Option<Lumper>,
    have_passed: bool,
}

/// Fails with a shortest trace if a state breaks an invariant, or an expression has no value there.
pub fn test(network: &Arc<Network>, reduces: bool, control: &Control) -> Result<()> {
    let request = &Request { ignore_iterations: true, distinguished: reduces.then(Vec::new), ..Request::default() };
    let next = reduces.then_some(MAX_FULLY_TESTED);
    let mut tries = Tries { network, request, control, next, lumper: None, have_passed: false };
    let Err(error) = explore_watched(network, request, control, &mut |extent| tries.watch(extent)) else {
        return Ok(());
    };
    if error.kind() == ErrorKind::Limit && !control.has_reached_its_cap() {
        let _ = tries.watch(Extent::EXHAUSTED);
    }
    if tries.have_passed { Ok(()) } else { Err(error) }
}

impl Tries<'_> {
    /// Ends the search with an error once all states have passed.
    fn watch(&mut self, extent: Extent) -> Result<()> {
        if let Some(states) = self.next.filter(|&states| extent.as_written > states) {
            self.control.phase("testing all states on decision diagrams");
            let reached = self.reach(states as f64);
            self.have_passed = reached.is_ok();
            self.next = (reached == Err(Halt::OutOfWork)).then(|| states.saturating_mul(GROWTH));
            self.control.phase("exploring");
        }
        if self.have_passed { Err(Error::limit("the rest of the states are not needed")) } else { Ok(()) }
    }

    fn reach(&mut self, searched: f64) -> std::result::Result<(), Halt> {
        // A first try must not keep the quantitative half waiting.
        let most = if self.control.is_capped() { FREE_STEPS } else { MAX_STEPS };
        let allowance = |found: f64| found.clamp(FREE_STEPS * searched, most * searched) as u64;
        let lumper = match &mut self.lumper {
            Some(lumper) => lumper,
            none => none.insert(Lumper::new(self.network, self.request, &allowance, self.control)?),
        };
        lumper.reach(&allowance)
    }
}
