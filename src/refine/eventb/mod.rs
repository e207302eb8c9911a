//! The functional half of Event-B refinement: Rodin's proof obligations, decided on the reachable states.

mod first_machine;
mod joint;
mod reachable;
mod search;
mod simulate;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use self::first_machine::Invariants;
use self::search::{Findings, ObligationSearch};
use super::functional::Demands;
use super::{Functional, Measure};
use crate::control::Control;
use crate::lang::Setting;
use crate::lang::eventb::{EventB, Obligations};
use crate::source::{Error, ErrorKind, Result};

/// Between machines that are several steps apart, every step must hold.
pub fn check(
    abstraction: &EventB,
    concrete: &EventB,
    setting: &Setting,
    demands: Demands,
    control: &Control,
) -> Result<Functional> {
    let Some(steps) = concrete.steps_from(abstraction, setting) else {
        let is_reversed = abstraction.steps_from(concrete, setting).is_some();
        let reason = if is_reversed {
            "the machines are in the wrong order; give the abstract one first"
        } else {
            "the machines are not in one chain"
        };
        return Ok(Functional::Skipped { reason: reason.to_owned() });
    };
    let are_several = steps.len() > 1;
    let mut failures = Vec::new();
    let mut doubt = None;
    let mut witness = Vec::new();
    for (position, obligations) in steps.enumerate() {
        let mut obligations = obligations?;
        if demands.is_first_step && position == 0 {
            match first_machine::test(abstraction, &obligations, setting, demands.reduces, control)? {
                Invariants::Hold => {}
                Invariants::Broken(failure) => failures.push(failure),
                Invariants::Untested(why) => witness.push(why),
            }
        }
        obligations.joint_invariants.extend(match demands.measure {
            Measure::Reliability => obligations.works_at_most.take(),
            Measure::Responsiveness => obligations.ends_at_most.take(),
        });
        let mut findings = decide(&obligations, demands.reduces, control)?;
        for failure in findings.failures.iter_mut().filter(|_| are_several) {
            failure.obligation = format!("{}/{}", obligations.concrete.name, failure.obligation);
        }
        failures.append(&mut findings.failures);
        doubt = doubt.or(findings.doubt);
    }
    Ok(match doubt {
        _ if !failures.is_empty() => Functional::Fails { failures },
        Some(reason) => Functional::Undecided { reason },
        None => Functional::Holds { witness },
    })
}

/// The parallel explorer tells whether all obligations hold. If not, the plain search says which fail.
fn decide(obligations: &Obligations, reduces: bool, control: &Control) -> Result<Findings> {
    /// Past this many states, the plain search only follows the explorer's trace.
    const MAX_PLAIN_STATES: usize = 100_000;
    let Some(network) = joint::network(obligations) else { return ObligationSearch::run(obligations, None, control) };
    let error = match reachable::test(&Arc::new(network), reduces, control) {
        Ok(()) => return Ok(Findings::default()),
        Err(error) if error.kind() == ErrorKind::Limit => return Err(error),
        Err(error) => error,
    };
    let too_many = Error::limit("the plain search has met too many states");
    match ObligationSearch::run(obligations, None, &control.expecting_overflow(MAX_PLAIN_STATES, too_many)) {
        Err(limit) if limit.kind() == ErrorKind::Limit => {}
        findings => return findings,
    }
    let steps = error.trace().into_iter().flat_map(|trace| &trace.steps);
    let guide = steps.map(|step| step.state[..step.state.len() - joint::EXTRA_VARIABLES].to_vec()).collect();
    match ObligationSearch::run(obligations, Some(&guide), control)? {
        Findings { failures, doubt: None } if failures.is_empty() => ObligationSearch::run(obligations, None, control),
        findings => Ok(findings),
    }
}
