//! Requirements (1) to (7) on cyclic systems, from section 3.2 of Paper I.

use super::relations::{
    EventNames, Failure, Group, Relations, Requirement, RoleResolver, nearest, none_enabled, requirement,
};
use crate::markov::StateId;
use crate::source::Result;

pub struct CyclicRoles {
    start: Group,
    body: Group,
    end: Group,
    /// All other events, which refinement has added.
    new: Group,
}

impl CyclicRoles {
    pub(super) fn new(resolver: &mut RoleResolver, [start, body, end]: [&EventNames; 3]) -> Result<Self> {
        let (start, body, end) =
            (resolver.group(start, "--in")?, resolver.group(body, "--body")?, resolver.group(end, "--out")?);
        Ok(Self { start, body, end, new: resolver.rest() })
    }

    pub(super) fn requirements(&self, relations: &Relations) -> Vec<Requirement> {
        let Self { start, body, end, new } = self;
        let overlaps_new = nearest([start, end].map(|control| relations.excludes(control, new)));
        vec![
            requirement("(1)", "initialisation enables IN", self.starts_ready(relations)),
            requirement("(2)", "IN enables the body or a new event", relations.hands_over(start, &[body, new])),
            requirement("(3)", "a new event enables the body or a new event", relations.hands_over(new, &[body, new])),
            requirement("(4)", "the body enables OUT", relations.hands_over(body, &[end])),
            requirement("(5)", "OUT enables IN or ends in a deadlock", self.restarts_or_stops(relations)),
            requirement(
                "(6)",
                "IN, the body and OUT exclude each other",
                relations.exclude_each_other(&[start, body, end]),
            ),
            requirement("(7)", "IN and OUT exclude the new events", overlaps_new),
        ]
    }

    fn starts_ready(&self, relations: &Relations) -> Option<Failure> {
        let (markov, ready) = (&relations.space.markov, relations.before(&self.start));
        let initialised = |&start: &StateId| {
            if relations.space.network.preliminary_start { markov.successors(start).to_vec() } else { vec![start] }
        };
        let state = markov.initial.iter().flat_map(initialised).find(|&state| !ready[state as usize])?;
        Some(relations.failure(format!("after the initialisation, {}", none_enabled(&self.start)), state, &[]))
    }

    fn restarts_or_stops(&self, relations: &Relations) -> Option<Failure> {
        let reason = format!("after {}, {} but another event is", self.end.name, none_enabled(&self.start));
        relations.strays(
            &relations.space.markov.all_states(),
            &self.end,
            &(relations.before(&self.start) | &relations.space.deadlocks),
            reason,
        )
    }
}
