//! The plain explorer: one thread, whole values, exact numbers.

use std::sync::Arc;

use hashbrown::HashMap;

use super::diagrams::Blocks;
use super::examine::{Examined, examine};
use super::grouping::Grouping;
use super::prepare::ReducedNetwork;
use super::space::{StateError, Valuations};
use super::{Request, StateSpace, passage};
use crate::control::Control;
use crate::ir::{Evaluator, Expr, Interpreter, Move, Network, Pace, Value};
use crate::markov::{Branches, MarkovBuilder, Rewards, StateId, StateSet};
use crate::number::Scalar;
use crate::source::{Error, Result};

/// A valuation, and whether an instant move of a discrete-time network led to it.
type State = (Arc<[Value]>, bool);

/// Yields the same states, numbers and order as [`super::explore`], in any exact number type.
pub fn explore_plainly<N: Scalar>(
    network: &Arc<Network>,
    request: &Request,
    control: &Control,
) -> Result<StateSpace<N>> {
    explore_blocks(network, request, None, control)
}

/// If blocks are given, only one state of each is stored, and the result is the quotient.
pub fn explore_blocks<N: Scalar>(
    network: &Arc<Network>,
    request: &Request,
    blocks: Option<Blocks>,
    control: &Control,
) -> Result<StateSpace<N>> {
    let starts = blocks.as_ref().map(|blocks| blocks.initial.clone());
    let control = &super::growth::watch(network, request, control)?;
    control.phase("exploring with exact numbers");
    let no_rewards = Rewards { per_time: Vec::new(), per_choice: Vec::new(), error: 0.0 };
    let subject = &ReducedNetwork::new(network, request, &Control::default()).0;
    let mut search = PlainSearch {
        subject,
        network,
        request,
        blocks,
        interpreter: subject.interpreter(&request.rewards),
        iterations: network.has_iterations() && !request.ignore_iterations,
        steps_over: passage::steps_over(network, request),
        numbers: HashMap::new(),
        states: Vec::new(),
        parents: Vec::new(),
        builder: MarkovBuilder::new(network.time),
        rewards: vec![no_rewards; request.rewards.len()],
        branches: Branches::new(request.rewards.len()),
        deadlocks: StateSet::new(),
    };
    let mut start = |valuation| {
        search.number((subject.normal_start(valuation).into(), search.iterations && network.preliminary_start), None);
        control.check_states(search.states.len())
    };
    match starts {
        Some(starts) => starts.into_iter().try_for_each(start)?,
        None => Interpreter::new(network, &[]).for_each_initial_state(&mut start)?,
    }
    let initial = (0..search.states.len() as StateId).collect();
    let mut next = 0;
    while next < search.states.len() {
        search.expand(next as StateId).map_err(|error| search.traced(error, next as StateId))?;
        next += 1;
        control.check_states(search.states.len())?;
        control.progress(next as u64, None)?;
    }
    search.rewards.iter_mut().for_each(Rewards::drop_zeros);
    Ok(StateSpace {
        network: Arc::clone(network),
        markov: search.builder.finish(initial, 0.0)?,
        rewards: search.rewards,
        branches: request.branches.then_some(search.branches),
        deadlocks: search.deadlocks,
        frontier: None,
        approximated: search.interpreter.evaluator.has_approximated(),
        valuations: Arc::new(search.states),
        subject: subject.clone(),
    })
}

struct PlainSearch<'a, 'b, N> {
    subject: &'a ReducedNetwork,
    network: &'a Network,
    request: &'a Request,
    blocks: Option<Blocks<'b>>,
    interpreter: Interpreter<'a>,
    iterations: bool,
    steps_over: bool,
    numbers: HashMap<State, StateId>,
    states: Vec<State>,
    parents: Vec<Option<StateId>>,
    builder: MarkovBuilder<N>,
    rewards: Vec<Rewards<N>>,
    branches: Branches<N>,
    deadlocks: StateSet,
}

impl<N: Scalar> PlainSearch<'_, '_, N> {
    fn number(&mut self, state: State, parent: Option<StateId>) -> StateId {
        *self.numbers.entry(state).or_insert_with_key(|state| {
            self.states.push(state.clone());
            self.parents.push(parent);
            self.states.len() as StateId - 1
        })
    }

    fn traced(&self, error: Error, state: StateId) -> Error {
        let path: Vec<StateId> = std::iter::successors(Some(state), |&state| self.parents[state as usize]).collect();
        error.with_trace(self.subject.trace_through(path.iter().rev().map(|&state| self.states.get(state))))
    }

    fn expand(&mut self, id: StateId) -> Result<()> {
        let (valuation, inside_iteration) = self.states[id as usize].clone();
        let preliminary = self.network.preliminary_start && self.parents[id as usize].is_none();
        if !preliminary {
            self.interpreter.check_state(&valuation)?;
        }
        let Examined { moves, stopped, instant, per_time } =
            examine(&mut self.interpreter, self.request, &valuation, inside_iteration)?;
        let pace = moves.first().map_or(Pace::Timed, |first| first.pace);
        self.deadlocks.push(moves.is_empty() && !stopped);
        self.rewards.iter_mut().zip(per_time).for_each(|(rewards, amount)| rewards.per_time.push(amount));
        match Grouping::of(self.network, pace) {
            Grouping::Separate if !moves.is_empty() => {
                moves.chunks(1).try_for_each(|single| self.add_choice(id, &valuation, single, true))?;
            }
            grouping => self.add_choice(id, &valuation, &moves, grouping != Grouping::Race)?,
        }
        self.builder.end_state(instant);
        Ok(())
    }

    fn add_choice(&mut self, from: StateId, valuation: &[Value], moves: &[Move<N>], normalise: bool) -> Result<()> {
        let outcomes = || moves.iter().flat_map(|each| each.outcomes.iter().map(move |outcome| (each, outcome)));
        let total = outcomes().fold(N::zero(), |sum, (_, outcome)| sum.plus(&outcome.weight));
        let start = self.branches.targets.len();
        for (taken, outcome) in outcomes() {
            let inside_iteration = self.iterations && taken.pace != Pace::Timed;
            let mut successor = self.subject.normal(outcome.successor(valuation));
            if self.steps_over {
                successor = passage::beyond::<N>(
                    self.subject,
                    &mut self.interpreter,
                    self.request,
                    successor,
                    &mut |_| Ok(()),
                )?;
            }
            if let Some(blocks) = &mut self.blocks {
                successor = blocks.representative(successor);
            }
            let target = self.number((successor.into(), inside_iteration), Some(from));
            self.branches.targets.push(target);
            self.branches.weights.push(if normalise { outcome.weight.over(&total) } else { outcome.weight.clone() });
            self.branches.actions.push(taken.action);
            for (earned, id) in self.branches.earned.iter_mut().zip(&self.request.rewards) {
                let own = outcome.earned.iter().filter(|(reward, _)| reward == id);
                earned.push(own.fold(N::zero(), |sum, (_, amount)| sum.plus(amount)));
            }
        }
        let branches = &mut self.branches;
        if moves.is_empty() {
            branches.targets.push(from);
            branches.weights.push(N::one());
            branches.actions.push(None);
            branches.earned.iter_mut().for_each(|earned| earned.push(N::zero()));
        }
        branches.first.push(branches.targets.len());
        let weights = branches.weights.slice(start..branches.targets.len());
        self.builder.add_choice(branches.targets[start..].iter().copied().zip(weights.iter().cloned()));
        for (rewards, earned) in self.rewards.iter_mut().zip(&branches.earned) {
            let weighted =
                weights.iter().zip(earned.slice(start..earned.len())).map(|(weight, amount)| weight.times(amount));
            rewards.per_choice.push(weighted.fold(N::zero(), |sum, term| sum.plus(&term)));
        }
        Ok(())
    }
}

impl Valuations for Vec<State> {
    fn get(&self, state: StateId) -> Vec<Value> {
        self[state as usize].0.to_vec()
    }

    fn satisfying(&self, predicate: &Expr, control: &Control) -> Result<StateSet, StateError> {
        let mut evaluator = Evaluator::default();
        (self.iter().zip(0..))
            .map(|((valuation, _), state)| {
                control.check().map_err(|error| (error, None))?;
                evaluator.truth(predicate, valuation).map_err(|error| (error, Some(state)))
            })
            .collect()
    }
}
