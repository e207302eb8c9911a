//! Explores a whole model and counts it.

use std::sync::Arc;

use super::event_order::{Requirement, Roles};
use super::petri::Behaviour;
use crate::control::Control;
use crate::engine::{self, Summary};
use crate::explore::{self, Request};
use crate::lang::{Model, Setting};
use crate::markov::StateId;
use crate::source::{Error, Result, Trace};

/// Deadlocks are often many and alike.
const MAX_DEADLOCK_TRACES: usize = 3;

/// What a full exploration found. All invariants hold.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Census {
    /// The kind and size of the model.
    pub summary: Summary,
    /// The states in which nothing can happen.
    pub deadlocks: usize,
    /// Shortest traces to the nearest few deadlocks.
    pub deadlock_traces: Vec<Trace>,
    /// The events or actions that no reachable state enables. The search is left out past 2,000 commands.
    pub never_enabled: Vec<String>,
    pub(crate) name: String,
    pub(crate) invariants: usize,
    pub(crate) warnings: Vec<String>,
    /// On the order of events, if their roles were given.
    pub(crate) requirements: Vec<Requirement>,
    /// Further facts that the model's language has to tell, by their names in JSON.
    pub(crate) facts: serde_json::Map<String, serde_json::Value>,
}

/// What a census does besides counting every state.
#[derive(Clone, Copy, Default)]
pub struct Survey<'a> {
    pub roles: Option<&'a Roles>,
    /// It explores one state of each orbit.
    pub reduces: bool,
}

pub fn census(
    model: &dyn Model,
    setting: &Setting,
    Survey { roles, reduces }: Survey,
    control: &Control,
) -> Result<Census> {
    control.phase("setting constants");
    let observed = (reduces && roles.is_none()).then(Default::default);
    let network = Arc::new(model.lower(&Setting { observed, ..setting.clone() })?);
    engine::refuse_open(&network.open_constants(&[]))?;
    let roles = roles.map(|roles| roles.resolve(&network)).transpose()?;
    // Roles and the facts about a net name single events and places, which symmetry would mix up.
    let distinguished = (reduces && roles.is_none()).then(Vec::new);
    let is_net = network.transitions.is_some() && distinguished.is_none();
    let branches = is_net || roles.is_some();
    let request = Request { ignore_iterations: true, branches, distinguished, ..Request::default() };
    let explored = match setting.instance.is_small && !branches {
        true => super::truncation::explore_some(&network, request, control),
        false => explore::explore(&network, &request, control).map(|space| (space, Vec::new())),
    };
    let (space, truncation) = explored.map_err(|error| with_warnings(error, &network.warnings))?;
    let never_enabled = if truncation.is_empty() { super::unused::never_enabled(&space, control)? } else { Vec::new() };
    if network.must_let_time_pass() {
        engine::expect_time_to_pass(&space, control)?;
    }
    let facts =
        is_net.then(|| Behaviour::of(&space, control).map(|behaviour| behaviour.facts(&network))).transpose()?;
    let nearest = space.deadlocks.iter_ones().take(MAX_DEADLOCK_TRACES);
    let census = Census {
        summary: Summary::without_vanishing_states(&space, control)?,
        deadlocks: space.deadlocks.count_ones(),
        deadlock_traces: nearest.map(|state| space.trace_to(state as StateId)).collect(),
        never_enabled: never_enabled.iter().map(ToString::to_string).collect(),
        name: model.name().to_owned(),
        invariants: network.invariants.len(),
        warnings: network.warnings.iter().cloned().chain(truncation).collect(),
        requirements: roles.map_or(Ok(Vec::new()), |roles| roles.requirements(&space, control))?,
        facts: facts.unwrap_or_default(),
    };
    engine::discard(space);
    Ok(census)
}

/// What was assumed may be the cause of a violation, and is needed to repeat it.
fn with_warnings(error: Error, warnings: &[String]) -> Error {
    let lines = error.hint().map(str::to_owned).into_iter().chain(warnings.iter().cloned());
    let hint = lines.collect::<Vec<_>>().join("\n  hint: ");
    if warnings.is_empty() { error } else { error.with_hint(hint) }
}
