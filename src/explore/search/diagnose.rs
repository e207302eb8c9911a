//! Finds out why compiled code faulted, by replaying the state in the interpreter.

use super::progress::{Obstacle, ParallelSearch};
use crate::explore::examine::examine;
use crate::explore::layout::Layout;
use crate::explore::passage;
use crate::explore::trace::shortest_path;
use crate::ir::Value;
use crate::markov::StateId;
use crate::number::Rational;
use crate::source::{Error, Result};

/// What is the matter if the model is not at fault.
pub(super) enum Diagnosis {
    /// These flat valuations are outside the provisional range of an integer.
    TooNarrow(Vec<Vec<Value>>),
    Obstacle(Obstacle),
}

/// Fails, with a shortest trace, if the model is at fault.
pub(super) fn diagnose(search: &ParallelSearch, layout: &Layout, state: StateId) -> Result<Diagnosis> {
    let ParallelSearch { subject, flat, request, .. } = *search;
    let network = &*subject.network;
    let packed = |state: StateId| search.store.states(state as usize..state as usize + 1);
    let valuation = |state: StateId| flat.join(&layout.unpack(packed(state)));
    let traced = |error: Error, last: Option<Vec<Value>>| {
        let initial: Vec<StateId> = (0..search.initial).collect();
        let path = shortest_path(&initial, search.store.len(), |from| search.assembly.successors(from), state);
        error.with_trace(subject.trace_through(path.into_iter().map(valuation).chain(last)))
    };

    let here = valuation(state);
    let mut interpreter = subject.interpreter(&request.rewards);
    if !(network.preliminary_start && state < search.initial) {
        interpreter.check_state(&here).map_err(|error| traced(error, None))?;
    }
    let examined = examine::<Rational>(&mut interpreter, request, &here, layout.is_inside_iteration(packed(state)))
        .map_err(|error| traced(error, None))?;
    let (mut unfit, mut outgrown) = (Vec::new(), None);
    // Compiled code packs a successor both before and after it is normalised.
    let mut meet = |met: &[Value]| {
        if network.variables.iter().zip(met).any(|(variable, value)| !variable.domain.contains(value)) {
            return Err(Error::ill_defined("a variable leaves its domain"));
        }
        for valuation in [met.to_vec(), subject.normal(met.to_vec())] {
            match flat.split(&valuation) {
                Some(split) => unfit.extend(layout.pack(&split, false).is_none().then_some(split)),
                None => outgrown = Some(valuation),
            }
        }
        Ok(())
    };
    for taken in &examined.moves {
        for successor in taken.outcomes.iter().map(|outcome| outcome.successor(&here)) {
            if meet(&successor).is_err() {
                interpreter.check_state(&successor).map_err(|error| {
                    let cause = format!("{} `{}`", network.command_word, interpreter.describe(taken));
                    traced(error.within(cause), Some(successor.clone()))
                })?;
            }
            if passage::steps_over(network, request) {
                passage::beyond::<Rational>(subject, &mut interpreter, request, subject.normal(successor), &mut meet)
                    .map_err(|error| traced(error, None))?;
            }
        }
    }
    Ok(match outgrown {
        Some(valuation) => Diagnosis::Obstacle(Obstacle::Outgrown(valuation)),
        None if unfit.is_empty() => Diagnosis::Obstacle(Obstacle::NeedsExactNumbers),
        None => Diagnosis::TooNarrow(unfit),
    })
}
