//! The explored model, and what its states stand for.

use std::sync::Arc;

use super::prepare::ReducedNetwork;
use super::trace::shortest_path;
use crate::control::Control;
use crate::ir::{ActionId, Evaluator, Expr, Network, Symmetry, Value};
use crate::markov::{Branches, Markov, Rewards, StateId, StateSet};
use crate::number::{Rational, Scalar};
use crate::source::{Result, Trace};

/// A Markov model together with the network that it came from.
pub struct StateSpace<N = f64> {
    pub network: Arc<Network>,
    pub markov: Markov<N>,
    /// In the order of the request's rewards.
    pub rewards: Vec<Rewards<N>>,
    pub branches: Option<Branches<N>>,
    /// The states without a move. One at which exploration stopped is not among them.
    pub deadlocks: StateSet,
    /// Under a focus, the states that were not expanded though they could matter. They stay where they are.
    pub frontier: Option<StateSet>,
    /// Whether an irrational number was replaced by a very close fraction.
    pub approximated: bool,
    pub(super) valuations: Arc<dyn Valuations>,
    pub(super) subject: ReducedNetwork,
}

/// The values of the variables in each state.
pub(super) trait Valuations: Send + Sync {
    fn get(&self, state: StateId) -> Vec<Value>;
    fn satisfying(&self, predicate: &Expr, control: &Control) -> Result<StateSet, StateError>;
}

/// An error, and the state in which it arose if it arose in one.
pub(super) type StateError = (crate::source::Error, Option<StateId>);

impl<N: Scalar> StateSpace<N> {
    pub fn valuation(&self, state: StateId) -> Vec<Value> {
        self.valuations.get(state)
    }

    /// The states in which a predicate holds.
    pub fn satisfying(&self, predicate: &Expr, control: &Control) -> Result<StateSet> {
        self.valuations.satisfying(predicate, control).map_err(|(error, state)| match state {
            Some(state) => error.with_trace(self.trace_to(state)),
            None => error,
        })
    }

    /// The value of any expression in one state.
    pub fn evaluate(&self, expr: &Expr, state: StateId) -> Result<Value> {
        (Evaluator::default().value(expr, &self.valuation(state)))
            .map_err(|error| error.with_trace(self.trace_to(state)))
    }

    /// The states that properties cannot see.
    pub fn hidden_states(&self) -> StateSet {
        let mut hidden = self.markov.no_states();
        if self.markov.has_instant_states() && !self.network.instant_states_visible {
            self.markov.states().for_each(|state| hidden.set(state as usize, self.markov.is_instant(state)));
        }
        hidden
    }

    /// The name of each of the state's choices, in order; none if it has no choice to make.
    pub fn choice_names(&self, state: StateId) -> Vec<String> {
        if self.markov.choices(state).len() == 1 {
            return Vec::new();
        }
        let mut interpreter = self.subject.interpreter(&[]);
        let moves = interpreter.moves::<Rational>(&self.valuation(state)).unwrap_or_default();
        moves.iter().map(|each| interpreter.describe(each)).collect()
    }

    /// The trace along states of which each is a successor of the one before.
    pub fn trace(&self, path: &[StateId]) -> Trace {
        self.subject.trace_through(path.iter().map(|&state| self.valuation(state)))
    }

    /// The trace along some states, and from there on by moves, each with its action and its target.
    pub fn trace_onwards(&self, path: &[StateId], moves: &[(Option<ActionId>, StateId)]) -> Trace {
        let stops = path.iter().map(|&state| (None, state)).chain(moves.iter().copied());
        self.subject.trace_by(stops.map(|(action, state)| (self.valuation(state), action)))
    }

    /// A shortest path from an initial state.
    pub fn path_to(&self, state: StateId) -> Vec<StateId> {
        shortest_path(&self.markov.initial, self.markov.state_count(), |from| self.markov.successors(from), state)
    }

    pub fn trace_to(&self, state: StateId) -> Trace {
        self.trace(&self.path_to(state))
    }

    /// The symmetry up to which it was explored.
    pub fn symmetry(&self) -> Option<&Symmetry> {
        self.subject.quotient.as_ref().map(|quotient| &*quotient.symmetry)
    }

    /// The same states with other numbers.
    pub fn map<M>(&self, change: impl Fn(&N) -> M, error: f64) -> StateSpace<M> {
        let all = |numbers: &Vec<N>| numbers.iter().map(&change).collect::<Vec<M>>();
        let rewards =
            |each: &Rewards<N>| Rewards { per_time: all(&each.per_time), per_choice: all(&each.per_choice), error };
        StateSpace {
            network: Arc::clone(&self.network),
            markov: self.markov.map(&change, error),
            rewards: self.rewards.iter().map(rewards).collect(),
            branches: self.branches.as_ref().map(|branches| Branches {
                first: branches.first.clone(),
                targets: branches.targets.clone(),
                weights: branches.weights.map(&change),
                actions: branches.actions.clone(),
                earned: branches.earned.iter().map(|earned| earned.map(&change)).collect(),
            }),
            deadlocks: self.deadlocks.clone(),
            frontier: self.frontier.clone(),
            approximated: self.approximated,
            valuations: Arc::clone(&self.valuations),
            subject: self.subject.clone(),
        }
    }
}
