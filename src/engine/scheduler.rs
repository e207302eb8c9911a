//! An optimal scheduler, in terms of variable values and event names.

use std::collections::{HashMap, HashSet, VecDeque};

use super::pipeline::Engine;
use super::problem::Problem;
use super::question::{Quantity, Question, Scope};
use crate::explore::StateSpace;
use crate::logic::{Optimum, TimeBound};
use crate::markov::{StateId, StateSet};
use crate::reduce::{Acceptance, LtlFactors};
use crate::solve::Query;
use crate::solve::untimed::Objective;
use crate::source::{Error, Result};

/// Variables with their values, as they are shown.
type Valuation = Vec<(String, String)>;

/// What to do in each state that offers a choice, and that following the scheduler can lead to
/// while the property is open.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scheduler {
    /// What it attains.
    pub optimum: Optimum,
    /// One for each such state, and for each memory that it can be met with.
    pub decisions: Vec<Decision>,
}

/// What a [`Scheduler`] does in one state.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Decision {
    /// Each variable's name and value.
    pub state: Valuation,
    /// Whether properties cannot see the state. One that they can see may have the same values.
    pub is_hidden: bool,
    /// What the property still asks of the path, where the decision depends on that.
    pub memory: Option<String>,
    /// The memory that takes its place in this state, before the event is taken.
    pub next_memory: Option<String>,
    /// The event to take, with its parameters.
    pub event: String,
    /// Where other choices of the state have the same name, what each outcome of this one changes.
    pub outcomes: Vec<Valuation>,
}

impl Engine<'_> {
    /// The decisions of a scheduler that attains the question's optimum.
    pub fn optimal_decisions(&self, question: &Question) -> Result<Vec<Decision>> {
        let is_timed = matches!(question.quantity, Quantity::Until([bound]) if *bound != TimeBound::NONE);
        if let Some(factors) =
            question.monitor.and_then(|monitor| monitor.ltl_factors(self.model)).filter(|_| !is_timed)
        {
            return self.decisions_with_memory(&factors, question);
        }
        let (Question { stay, goal, scope, .. }, hidden) = (*question, &self.model.hidden);
        let Problem { markov, rewards, .. } = &Problem::new(self.model, &self.model.space, question)?;
        let (objective, open) = match question.quantity {
            Quantity::Until([bound]) if *bound == TimeBound::NONE && question.monitor.is_none() => {
                (Objective::Until { stay, goal }, !goal.clone() & stay)
            }
            Quantity::Next if scope.states.iter().all(|&state| !hidden[state as usize]) => {
                (Objective::Next { goal, hidden }, markov.graph().set_of(scope.states.iter().copied()) | hidden)
            }
            Quantity::LongRunProbability => (Objective::LongRunProbability(goal), markov.all_states()),
            Quantity::ReachabilityReward(_) => (Objective::Reward { rewards, goal: Some(goal) }, !goal.clone()),
            Quantity::TotalReward(_) => (Objective::Reward { rewards, goal: None }, markov.all_states()),
            Quantity::LongRunReward(_) => (Objective::Gain(rewards), markov.all_states()),
            _ => {
                let reason = "it would depend on the time, the rewards or the programme so far";
                return Err(Error::unsupported(reason));
            }
        };
        let (optimum, states) = (scope.optimum, scope.states);
        let query = Query { markov, optimum, states, epsilon: self.epsilon, control: self.control };
        self.decisions(states, &objective.scheduler(query)?, open)
    }

    /// The memory is the state of the formula's automaton.
    fn decisions_with_memory(&self, factors: &LtlFactors<f64>, question: &Question) -> Result<Vec<Decision>> {
        let (markov, Scope { optimum, states }) = (factors.markov, question.scope);
        let whole = factors.product(states, Acceptance::AlmostSure, self.control)?;
        let product = &whole.product;
        let rewards = &product.rewards(markov, &Problem::new(self.model, &self.model.space, question)?.rewards);
        let objective = match question.quantity {
            Quantity::ReachabilityReward(_) => Objective::Reward { rewards, goal: Some(&product.goal) },
            _ => Objective::Until { stay: &product.stay, goal: &product.goal },
        };
        let (epsilon, control) = (self.epsilon, self.control);
        let query = Query { markov: &product.markov, optimum, states: &product.markov.initial, epsilon, control };
        let pairs = product.markov.states().zip(objective.scheduler(query)?);
        let mut choices: HashMap<_, _> =
            pairs.filter_map(|(at, choice)| Some((product.pair(at)?, choice as usize))).collect();
        choices.extend(whole.winning_choices());
        let jumps: HashMap<_, _> = whole.jumps.iter().filter_map(|(&at, &to)| Some((product.pair(at)?, to))).collect();
        let mut queue: VecDeque<_> =
            states.iter().map(|&state| factors.enter(state, factors.automaton.start)).collect();
        let (mut decisions, mut seen) = (Vec::new(), HashSet::new());
        while let Some(pair) = queue.pop_front() {
            self.control.check()?;
            let (state, memory) = jumps.get(&pair).copied().unwrap_or(pair);
            let Some(&position) = choices.get(&(state, memory)).filter(|_| seen.insert(pair)) else { continue };
            let targets = markov.row(markov.choices(state).start + position).targets;
            let next_memory = (memory != pair.1).then(|| factors.automaton.describe(memory));
            // A jump is listed even where the model offers no choice.
            let jump = || next_memory.is_some().then(|| self.named_decision(state, String::new(), Vec::new()));
            if let Some(decision) = self.decision(state, position, targets).or_else(jump) {
                decisions.push(Decision { memory: Some(factors.automaton.describe(pair.1)), next_memory, ..decision });
            }
            queue.extend(targets.iter().map(|&target| factors.enter(target, memory)));
        }
        Ok(decisions)
    }

    fn named_decision(&self, state: StateId, event: String, outcomes: Vec<Valuation>) -> Decision {
        let (state, is_hidden) = (shown(&self.model.space, state), self.model.hidden[state as usize]);
        Decision { state, is_hidden, memory: None, next_memory: None, event, outcomes }
    }

    /// Follows the scheduler through the `open` states, breadth first.
    fn decisions(&self, starts: &[StateId], positions: &[u32], mut open: StateSet) -> Result<Vec<Decision>> {
        self.control.phase("describing the scheduler");
        let space = &self.model.space;
        let mut decisions = Vec::new();
        let mut queue: VecDeque<StateId> = starts.iter().copied().collect();
        while let Some(state) = queue.pop_front() {
            self.control.check()?;
            if open.replace(state as usize, false) {
                let position = positions[state as usize] as usize;
                let targets = space.markov.row(space.markov.choices(state).start + position).targets;
                decisions.extend(self.decision(state, position, targets));
                queue.extend(targets);
            }
        }
        Ok(decisions)
    }

    fn decision(&self, state: StateId, position: usize, targets: &[StateId]) -> Option<Decision> {
        let space = &self.model.space;
        let names = space.choice_names(state);
        let (event, values) = (names.get(position)?.clone(), shown(space, state));
        let changes =
            |&target: &StateId| shown(space, target).into_iter().filter(|new| !values.contains(new)).collect();
        let is_ambiguous = names.iter().filter(|&name| *name == event).count() > 1;
        let outcomes = if is_ambiguous { targets.iter().map(changes).collect() } else { Vec::new() };
        Some(self.named_decision(state, event, outcomes))
    }
}

fn shown(space: &StateSpace, state: StateId) -> Valuation {
    space.network.show_state(&space.valuation(state))
}
