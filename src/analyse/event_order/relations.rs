//! Events as relations between the reachable states, and the tests that requirements are made of.

use bitvec::vec::BitVec;

use crate::control::Control;
use crate::explore::StateSpace;
use crate::ir::{ActionId, Network};
use crate::markov::{Branches, StateId, StateSet, members};
use crate::source::{Error, Result, Trace};

/// EventNames of events that play one role together.
pub type EventNames = Vec<String>;

#[derive(Clone, Debug)]
pub struct Requirement {
    /// The number that the thesis gives the requirement.
    pub name: &'static str,
    pub statement: &'static str,
    pub failure: Option<Failure>,
}

#[derive(Clone, Debug)]
pub struct Failure {
    /// What is wrong at the end of the trace.
    pub reason: String,
    pub trace: Trace,
}

/// Some events, under the name that messages give them.
#[derive(Clone)]
pub struct Group {
    pub name: String,
    pub actions: BitVec,
}

impl Group {
    pub fn joined(groups: &[Group]) -> Self {
        let names: Vec<&str> = groups.iter().map(|group| &*group.name).collect();
        let actions = groups.iter().map(|group| group.actions.clone()).reduce(|all, own| all | own);
        Self { name: names.join(", "), actions: actions.unwrap_or_default() }
    }
}

/// Hands out the events of a model to their roles, each to one.
pub struct RoleResolver<'a> {
    pub network: &'a Network,
    taken: BitVec,
}

impl<'a> RoleResolver<'a> {
    pub fn new(network: &'a Network) -> Self {
        Self { network, taken: BitVec::repeat(false, network.actions.len()) }
    }

    /// An event's name also stands for its instances, such as `failed(2)`.
    pub fn group(&mut self, names: &[String], flag: &str) -> Result<Group> {
        let (known, word) = (&self.network.actions, self.network.command_word);
        let mut actions = BitVec::repeat(false, known.len());
        for name in names {
            let is_meant = |action: &str| {
                action.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with(['(', '!', '?']))
            };
            let meant: BitVec = known.iter().map(|action| is_meant(action)).collect();
            if meant.not_any() {
                let error = Error::input(format!("the model has no {word} `{name}` to play the role {flag}"));
                return Err(error.with_hint(format!("name its {word}s with {flag} NAME,NAME")).suggesting(name, known));
            }
            if meant.iter_ones().any(|action| self.taken.replace(action, true)) {
                return Err(Error::input(format!("the {word} `{name}` is given two roles")));
            }
            actions |= meant;
        }
        Ok(Group { name: names.join(", "), actions })
    }

    /// The events that have no role yet.
    pub fn rest(&self) -> Group {
        let names: Vec<&str> = self.taken.iter_zeros().map(|action| &*self.network.actions[action]).collect();
        Group { name: names.join(", "), actions: !self.taken.clone() }
    }
}

/// An explored model as a relation between states for each event.
pub struct Relations<'a> {
    pub space: &'a StateSpace,
    pub branches: &'a Branches,
    pub control: &'a Control,
}

pub type Firing = (Option<ActionId>, StateId);

impl Relations<'_> {
    /// The states, those nearest to the start first. It ends early if the work is stopped, which the caller finds out at the end.
    pub fn states(&self) -> impl Iterator<Item = StateId> {
        self.space.markov.states().take_while(|_| self.control.check().is_ok())
    }

    pub fn steps(&self, state: StateId, group: &Group) -> impl Iterator<Item = Firing> {
        let branches = self.space.markov.choices(state).flat_map(|choice| self.branches.of(choice));
        let steps = branches.map(|branch| (self.branches.actions[branch], self.branches.targets[branch]));
        steps.filter(|(action, _)| action.is_some_and(|action| group.actions[action.0 as usize]))
    }

    pub fn before(&self, group: &Group) -> StateSet {
        let mut enabled: StateSet = self.states().map(|state| self.steps(state, group).next().is_some()).collect();
        enabled.resize(self.space.markov.state_count(), false);
        enabled
    }

    pub fn failure(&self, reason: String, from: StateId, steps: &[Firing]) -> Failure {
        let trace = self.space.trace_onwards(&self.space.path_to(from), steps);
        Failure { reason, trace }
    }

    /// A step of the group from one of `sources` to a state outside `allowed`.
    pub fn strays(&self, sources: &StateSet, group: &Group, allowed: &StateSet, reason: String) -> Option<Failure> {
        let mut from = self.states().filter(|&state| sources[state as usize]);
        let (from, step) =
            from.find_map(|from| Some((from, self.steps(from, group).find(|(_, to)| !allowed[*to as usize])?)))?;
        Some(self.failure(reason, from, &[step]))
    }

    /// Checks `after(group) ⊆ before(next)`.
    pub fn hands_over(&self, group: &Group, next: &[&Group]) -> Option<Failure> {
        let next = Group::joined(
            &next.iter().filter(|group| group.actions.any()).map(|&group| group.clone()).collect::<Vec<_>>(),
        );
        let reason = format!("after {}, {}", group.name, none_enabled(&next));
        self.strays(&self.space.markov.all_states(), group, &self.before(&next), reason)
    }

    /// Checks `before(one) ∩ before(other) = ∅`.
    pub fn excludes(&self, one: &Group, other: &Group) -> Option<Failure> {
        let state = members(&(self.before(one) & self.before(other))).next()?;
        let name = |group| {
            self.steps(state, group)
                .find_map(|step| step.0)
                .map_or("", |action| &self.space.network.actions[action.0 as usize])
        };
        Some(self.failure(format!("{} and {} are both enabled", name(one), name(other)), state, &[]))
    }

    pub fn exclude_each_other(&self, groups: &[&Group]) -> Option<Failure> {
        nearest(
            (0..groups.len()).flat_map(|at| groups[at + 1..].iter().map(move |other| self.excludes(groups[at], other))),
        )
    }
}

/// The failure with the shortest trace.
pub fn nearest(found: impl IntoIterator<Item = Option<Failure>>) -> Option<Failure> {
    found.into_iter().flatten().min_by_key(|failure| failure.trace.steps.len())
}

pub fn none_enabled(group: &Group) -> String {
    if group.name.contains(", ") {
        format!("none of {} is enabled", group.name)
    } else {
        format!("{} is not enabled", group.name)
    }
}

pub fn requirement(name: &'static str, statement: &'static str, failure: Option<Failure>) -> Requirement {
    Requirement { name, statement, failure }
}
