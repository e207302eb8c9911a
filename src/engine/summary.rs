//! The size and kind of an explored model.

use crate::control::Control;
use crate::explore::StateSpace;
use crate::ir::{Interpreter, Network, Overlap, Pace, Symmetry, Time};
use crate::markov::{Kind, Rewards, StateId, StateSet};
use crate::reduce::{Removal, View, remove_instant_states};
use crate::source::{Name, Result};

/// The size and kind of the explored part of a model.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The states that were explored.
    pub states: usize,
    /// The pairs of a choice and a state to which it can lead. A deadlock has one, to itself.
    pub transitions: usize,
    pub(crate) kind: Kind,
    pub(crate) time_unit: TimeUnit,
    pub(crate) reductions: Vec<Reduction>,
}

/// A way in which fewer states were stored than the model has.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reduction {
    /// As JSON has it.
    pub name: &'static str,
    /// What it did, to follow "reduced by".
    pub description: String,
}

impl Reduction {
    pub(super) fn by_dropping(variables: &[Name]) -> Self {
        let description = format!(
            "dropping {}, on which no result depends and whose invariants are left to `build`",
            listed(variables)
        );
        Self { name: "unread variables", description }
    }

    pub(super) fn by_resetting(variables: &[Name]) -> Self {
        Self { name: "dead variables", description: format!("resetting {} where dead", listed(variables)) }
    }

    fn by_confluence(network: &Network) -> Self {
        let confluent = network.commands().filter(|command| command.pace == Pace::Confluent);
        let mut names: Vec<Name> =
            confluent.map(|command| Interpreter::new(network, &[]).name_of(command).into()).collect();
        names.dedup();
        let untested =
            if network.constraints().is_empty() { "" } else { ", with the other orders' invariants left to `build`" };
        Self { name: "commuting events", description: format!("taking {} in one order{untested}", listed(&names)) }
    }

    pub fn by_diagrams(states: &impl std::fmt::Display) -> Self {
        Self { name: "decision diagrams", description: format!("lumping {states} states on decision diagrams") }
    }

    fn by_focus(frontier: &StateSet) -> Self {
        let description = format!(
            "exploring only the {} likeliest states: the rest is bounded, and not tested against the invariants",
            frontier.count_zeros()
        );
        Self { name: "partial exploration", description }
    }

    fn by_symmetry(symmetry: &Symmetry) -> Self {
        let sorts = symmetry.sorts.iter().filter_map(|sort| {
            let sizes: Vec<String> = symmetry.class_sizes(sort).iter().map(usize::to_string).collect();
            (!sizes.is_empty()).then(|| format!("{} members of {}", sizes.join(" + "), sort.name))
        });
        Self { name: "symmetry", description: format!("symmetry among {}", sorts.collect::<Vec<_>>().join(", ")) }
    }
}

fn listed(names: &[Name]) -> String {
    const MAX_NAMED: usize = 4;
    let quoted: Vec<String> = names.iter().take(MAX_NAMED).map(|name| format!("`{name}`")).collect();
    quoted.join(", ") + if names.len() > MAX_NAMED { ", ..." } else { "" }
}

/// What a time bound counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum TimeUnit {
    Iteration,
    Step,
    /// The unit in which the model's rates are given.
    #[serde(rename = "time unit")]
    Continuous,
}

impl TimeUnit {
    pub fn of(network: &Network) -> Self {
        match network.time {
            Time::Continuous => Self::Continuous,
            Time::Discrete if network.has_iterations() || network.counts_iterations => Self::Iteration,
            Time::Discrete => Self::Step,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Iteration => "iteration",
            Self::Step => "step",
            Self::Continuous => "time unit",
        }
    }
}

impl Summary {
    pub(crate) fn of(space: &StateSpace) -> Self {
        let (network, markov) = (&space.network, &space.markov);
        let uncounted: &[StateId] = if network.preliminary_start { &markov.initial } else { &[] };
        let uncounted_transitions: usize = uncounted.iter().map(|&state| markov.successors(state).len()).sum();
        // The order of confluent moves makes no difference, but it is the adversary's in the model as written.
        let chooses =
            (markov.initial.len() > 1 || network.has_confluent_moves()) && network.overlap == Overlap::Adversary;
        let kind = match markov.kind() {
            Kind::Dtmc if network.declared_nondeterministic || chooses => Kind::Mdp,
            Kind::Ctmc if network.declared_nondeterministic => Kind::Ma,
            kind => kind,
        };
        Self {
            states: markov.state_count() - uncounted.len(),
            transitions: markov.entry_count() - uncounted_transitions,
            kind,
            time_unit: TimeUnit::of(network),
            reductions: space
                .symmetry()
                .map(Reduction::by_symmetry)
                .into_iter()
                .chain(network.has_confluent_moves().then(|| Reduction::by_confluence(network)))
                .chain(space.frontier.as_ref().map(Reduction::by_focus))
                .collect(),
        }
    }

    /// The whole model without the instant states that only pass control on. A model that calls
    /// itself a Markov automaton is counted as it is, as other tools count it.
    pub(crate) fn without_vanishing_states(space: &StateSpace, control: &Control) -> Result<Self> {
        let explored = Self::of(space);
        if space.network.declared_nondeterministic {
            return Ok(explored);
        }
        let initial = &space.markov.initial;
        let reduced =
            remove_instant_states(&space.markov, &Rewards::ZERO, View::Sojourns, initial, Removal::Always, control)?;
        let Some(markov) = reduced.map(|reduced| reduced.markov) else { return Ok(explored) };
        // An instant start without a choice is only the initial distribution.
        let is_distribution = |&&start: &&StateId| markov.is_instant(start) && markov.choices(start).len() == 1;
        let uncounted: Vec<usize> =
            markov.initial.iter().filter(is_distribution).map(|&start| markov.successors(start).len()).collect();
        Ok(Self {
            states: markov.state_count() - uncounted.len(),
            transitions: markov.entry_count() - uncounted.iter().sum::<usize>(),
            kind: markov.kind(),
            ..explored
        })
    }

    /// What a time bound counts: `"iteration"`, `"step"`, or `"time unit"` for that of the rates.
    pub fn time_unit(&self) -> &'static str {
        self.time_unit.name()
    }

    /// The ways in which fewer states were stored than the model has, such as `"symmetry"`.
    pub fn reductions(&self) -> impl Iterator<Item = &'static str> {
        self.reductions.iter().map(|each| each.name)
    }

    /// `"dtmc"`, `"ctmc"`, `"mdp"` or `"ma"`.
    pub fn kind(&self) -> &'static str {
        match self.kind {
            Kind::Dtmc => "dtmc",
            Kind::Ctmc => "ctmc",
            Kind::Mdp => "mdp",
            Kind::Ma => "ma",
        }
    }
}
