//! The invariants of a chain's first machine, which every step assumes and none proves.

use std::sync::Arc;

use super::reachable;
use crate::control::Control;
use crate::lang::eventb::{EventB, Obligations};
use crate::lang::{Model, Setting};
use crate::refine::Failure;
use crate::source::{Error, ErrorKind, Result};

/// An abstract machine may well be infinite where its refinement is not, so the search has an end.
const MAX_STATES: usize = 1_000_000;

pub enum Invariants {
    Hold,
    Broken(Failure),
    /// The machine cannot be explored in full by itself, as this sentence says.
    Untested(String),
}

/// The obligations are those of the step that leaves the machine.
pub fn test(
    machine: &EventB,
    obligations: &Obligations,
    setting: &Setting,
    reduces: bool,
    control: &Control,
) -> Result<Invariants> {
    let name = machine.name();
    let too_large =
        Error::limit(format!("none is broken in its first {MAX_STATES} states, and `build` tests the rest"));
    let limited = control.expecting_overflow(MAX_STATES, too_large);
    let Err(error) = machine.lower(setting).and_then(|network| reachable::test(&Arc::new(network), reduces, &limited))
    else {
        return Ok(Invariants::Hold);
    };
    control.check()?;
    if error.kind() != ErrorKind::Violation {
        return Ok(Invariants::Untested(format!(
            "The invariants of `{name}` were not tested in full: {}.",
            error.message()
        )));
    }
    let last_move = error.trace().and_then(|trace| trace.steps.last()?.event.as_deref()).unwrap_or("INITIALISATION");
    let event = last_move.split_once('(').map_or(last_move, |(event, _arguments)| event);
    let obligation = error.span().and_then(|place| obligations.abstract_obligation(place, event));
    Ok(Invariants::Broken(Failure {
        obligation: format!("{name}/{}", obligation.as_deref().unwrap_or("INV")),
        message: format!("in the abstract machine, {}", error.message()),
        trace: error.trace().cloned(),
    }))
}
