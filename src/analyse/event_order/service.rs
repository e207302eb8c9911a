//! Requirements REQ1 to REQ9 on service orchestration, from section 4 of Paper III.
//!
//! Where the printed formula cannot hold for the paper's own example, its prose is followed: REQ3 is
//! about different activities, and REQ7 and REQ9 about states in which both events are enabled.

use super::relations::{
    EventNames, Failure, Firing, Group, Relations, Requirement, RoleResolver, nearest, none_enabled, requirement,
};
use crate::markov::{StateId, StateSet};
use crate::source::{Error, Result};

pub struct ServiceRoles {
    request: Group,
    response: Group,
    director: Group,
    /// The members of each parallel composition, and each composition as a whole.
    parallel: Vec<Vec<Group>>,
    stages: Vec<Group>,
}

impl ServiceRoles {
    pub(super) fn new(
        resolver: &mut RoleResolver,
        [request, response, director]: [&EventNames; 3],
        subservices: &[Vec<EventNames>],
    ) -> Result<Self> {
        let (request, response) = (resolver.group(request, "--in")?, resolver.group(response, "--out")?);
        let director = resolver.group(director, "--director")?;
        let members =
            |stage: &Vec<EventNames>| stage.iter().map(|names| resolver.group(names, "--subservice")).collect();
        let parallel = subservices.iter().map(members).collect::<Result<Vec<Vec<Group>>>>()?;
        let rest = resolver.rest();
        if rest.actions.any() {
            return Err(Error::input(format!("these {}s have no role: {}", resolver.network.command_word, rest.name))
                .with_hint("name each with --in, --out, --director or --subservice"));
        }
        Ok(Self {
            request,
            response,
            director,
            stages: parallel.iter().map(|members| Group::joined(members)).collect(),
            parallel,
        })
    }

    pub(super) fn requirements(&self, relations: &Relations) -> Vec<Requirement> {
        let Self { request, response, director, stages, .. } = self;
        let in_service =
            stages.iter().flat_map(|stage| [request, response].map(|edge| relations.excludes(edge, stage)));
        let overlap = nearest(in_service.chain([relations.exclude_each_other(&[request, response, director])]));
        let stalls = nearest(stages.iter().map(|stage| relations.hands_over(stage, &[stage, director])));
        let misdirects = nearest((0..stages.len()).map(|at| self.misdirects(relations, at)));
        let blocks_director = nearest(stages.iter().map(|stage| blocks(relations, stage, director)));
        vec![
            requirement("REQ1", "a request enables the director", relations.hands_over(request, &[director])),
            requirement("REQ2", "a response enables the next request", relations.hands_over(response, &[request])),
            requirement("REQ3", "requests and responses exclude all other activity", overlap),
            requirement(
                "REQ4",
                "sequential subservices exclude each other",
                relations.exclude_each_other(&stages.iter().collect::<Vec<_>>()),
            ),
            requirement("REQ5", "a subservice goes on or enables the director", stalls),
            requirement("REQ6", "the director restarts a subservice, calls the next, or responds", misdirects),
            requirement("REQ7", "no subservice blocks the director", blocks_director),
            requirement(
                "REQ8",
                "the order of parallel subservices makes no difference",
                self.among_parallel(relations, depends_on_order),
            ),
            requirement("REQ9", "no parallel subservice blocks another", self.among_parallel(relations, blocks)),
        ]
    }

    fn among_parallel(
        &self,
        relations: &Relations,
        test: fn(&Relations, &Group, &Group) -> Option<Failure>,
    ) -> Option<Failure> {
        let pairs = self
            .parallel
            .iter()
            .flat_map(|all| all.iter().flat_map(move |one| all.iter().map(move |other| (one, other))));
        nearest(
            pairs.filter(|(one, other)| one.actions != other.actions).map(|(one, other)| test(relations, one, other)),
        )
    }

    fn misdirects(&self, relations: &Relations, at: usize) -> Option<Failure> {
        let choices = self.stages[at..].iter().take(2).chain([&self.response]);
        let choices = Group::joined(&choices.cloned().collect::<Vec<_>>());
        let allowed = relations.before(&choices);
        let (from, steps) =
            two_steps(relations, &self.stages[at], &self.director).find(|(_, steps)| !allowed[steps[1].1 as usize])?;
        Some(relations.failure(format!("after the director's reaction, {}", none_enabled(&choices)), from, &steps))
    }
}

/// Each step of `first` with each step of `second` right after it.
fn two_steps(relations: &Relations, first: &Group, second: &Group) -> impl Iterator<Item = (StateId, [Firing; 2])> {
    let firsts = relations.states().flat_map(|from| relations.steps(from, first).map(move |step| (from, step)));
    firsts.flat_map(|(from, step)| relations.steps(step.1, second).map(move |next| (from, [step, next])))
}

fn blocks(relations: &Relations, actor: &Group, victim: &Group) -> Option<Failure> {
    let enabled = relations.before(victim);
    relations.strays(&enabled, actor, &enabled, format!("the last step disables {}", victim.name))
}

/// Checks `after(one ; other) ⊆ after(other ; one)`.
fn depends_on_order(relations: &Relations, one: &Group, other: &Group) -> Option<Failure> {
    let mut reversed: StateSet = relations.space.markov.no_states();
    two_steps(relations, other, one).for_each(|(_, steps)| reversed.set(steps[1].1 as usize, true));
    let (from, steps) = two_steps(relations, one, other).find(|(_, steps)| !reversed[steps[1].1 as usize])?;
    Some(relations.failure(format!("{} and then {} never lead to this state", other.name, one.name), from, &steps))
}
