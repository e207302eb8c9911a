//! Instant states that are stepped over, and never stored.
//!
//! A *passage* is an instant state, in continuous time, that keeps the invariants and has one move
//! with one outcome, which earns nothing and changes none of [`Request::observed`]. No property
//! without `X` can tell it from its successor.

use super::Request;
use super::examine::examine;
use super::prepare::ReducedNetwork;
use crate::ir::{Interpreter, Network, Pace, Time, Value};
use crate::number::Scalar;
use crate::source::Result;

/// A longer run of passages is stored, as it may be a cycle.
pub const MAX_STEPS: usize = 32;

pub fn steps_over(network: &Network, request: &Request) -> bool {
    let has_instant_moves = || network.commands().any(|command| command.pace != Pace::Timed);
    request.observed.is_some() && !request.branches && network.time == Time::Continuous && has_instant_moves()
}

/// The first state from `start` on that is no passage. `meet` hears of each outcome of the
/// instant moves that are tried on the way.
pub fn beyond<N: Scalar>(
    subject: &ReducedNetwork,
    interpreter: &mut Interpreter,
    request: &Request,
    start: Vec<Value>,
    meet: &mut dyn FnMut(&[Value]) -> Result<()>,
) -> Result<Vec<Value>> {
    let mut current = start.clone();
    for _ in 0..MAX_STEPS {
        match through::<N>(interpreter, request, &current, meet)? {
            Some(next) => current = subject.normal(next),
            None => return Ok(current),
        }
    }
    Ok(start)
}

/// The successor, if the state is a passage.
fn through<N: Scalar>(
    interpreter: &mut Interpreter,
    request: &Request,
    state: &[Value],
    meet: &mut dyn FnMut(&[Value]) -> Result<()>,
) -> Result<Option<Vec<Value>>> {
    if interpreter.check_state(state).is_err() {
        return Ok(None);
    }
    let moves = examine::<N>(interpreter, request, state, false)?.moves;
    let outcomes: Vec<_> =
        moves.iter().filter(|each| each.pace != Pace::Timed).flat_map(|each| &each.outcomes).collect();
    outcomes.iter().try_for_each(|outcome| meet(&outcome.successor(state)))?;
    let [only] = outcomes[..] else { return Ok(None) };
    if only.earned.iter().any(|(_, amount)| !amount.is_zero()) {
        return Ok(None);
    }
    let next = only.successor(state);
    for test in request.observed.iter().flatten() {
        if interpreter.evaluator.truth(test, state)? != interpreter.evaluator.truth(test, &next)? {
            return Ok(None);
        }
    }
    Ok(Some(next))
}
