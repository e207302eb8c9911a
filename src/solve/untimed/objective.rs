//! Poses each kind of property as a problem for the solver.

use super::Query;
use super::outflow::Outflow;
use super::pair::Pair;
use super::problem::{Staying, UntimedProblem};
use super::solver::ComponentSolver;
use crate::logic::Optimum;
use crate::markov::{Rewards, StateId, StateSet, members};
use crate::number::{Bounds, Probability};
use crate::source::{Error, Result};

/// What to optimise. The functions of this folder say what each means.
#[derive(Clone, Copy)]
pub enum Objective<'a> {
    Next {
        goal: &'a StateSet,
        hidden: &'a StateSet,
    },
    Until {
        stay: &'a StateSet,
        goal: &'a StateSet,
    },
    LongRunProbability(&'a StateSet),
    /// Without a goal, the total reward.
    Reward {
        rewards: &'a Rewards,
        goal: Option<&'a StateSet>,
    },
    Gain(&'a Rewards),
}

/// Which of a probability and its complement to compute.
#[derive(Clone, Copy, PartialEq)]
enum Side {
    Value,
    Complement,
}

/// The bounds of the queried states, and if it was wanted a scheduler.
struct Solved {
    values: Vec<Pair>,
    positions: Vec<u32>,
}

/// Asking this much more of a probability costs little, and mostly saves solving for its complement.
const HEADROOM: f64 = 8.0;

impl Objective<'_> {
    pub(super) fn probabilities(self, query: Query) -> Result<Vec<Probability>> {
        // The smaller side gives both. A system tends to be where it starts.
        let starts_inside = |states: &StateSet| query.markov.initial.iter().all(|&state| states[state as usize]);
        let (first, second) = match self {
            Self::LongRunProbability(states) if starts_inside(states) => (Side::Complement, Side::Value),
            _ => (Side::Value, Side::Complement),
        };
        let values = self.solve(Query { epsilon: query.epsilon / HEADROOM, ..query }, first, false)?.values;
        let found = values.iter().map(|&value| Probability::from_value(value.into()));
        let mut found: Vec<Probability> = found.collect();
        if found.iter().any(|each| each.value.upper > 0.5 && !each.is_within(query.epsilon)) {
            let rests = values.into_iter().zip(self.solve(query, second, false)?.values);
            found = rests.map(|(value, rest)| Probability::new(value.into(), rest.into())).collect();
        }
        if first == Side::Complement {
            found.iter_mut().for_each(|each| std::mem::swap(&mut each.value, &mut each.complement));
        }
        Ok(found)
    }

    pub(super) fn expectations(self, query: Query) -> Result<Vec<Bounds>> {
        let Some(rewards) = self.negative_rewards(query)? else {
            return Ok(self.solve(query, Side::Value, false)?.values.into_iter().map(Bounds::from).collect());
        };
        // The two parts can nearly cancel, and must then be known that much better.
        const CANCELLATION: f64 = 1e-5;
        let rough = self.signed_expectations(Query { epsilon: query.epsilon / HEADROOM, ..query }, rewards)?;
        match rough.iter().all(|bounds| bounds.is_within(query.epsilon)) {
            true => Ok(rough),
            false => self.signed_expectations(Query { epsilon: query.epsilon * CANCELLATION, ..query }, rewards),
        }
    }

    /// For each state, the position among its choices of the one that an optimal scheduler takes.
    /// It is optimal from the queried states; for `Next`, in their first step.
    pub fn scheduler(self, query: Query) -> Result<Vec<u32>> {
        self.negative_rewards(query)?;
        let answer = self.solve(query, Side::Value, true)?;
        let is_probability = matches!(self, Self::Next { .. } | Self::Until { .. } | Self::LongRunProbability(_));
        // Near 1, choices that differ much in the complement look alike in the value.
        match is_probability && answer.values.iter().all(|value| value.0 > 0.5) {
            true => Ok(self.solve(query, Side::Complement, true)?.positions),
            false => Ok(answer.positions),
        }
    }

    fn solve(self, query: Query, side: Side, wants_scheduler: bool) -> Result<Solved> {
        let markov = query.markov;
        let (query, success, failure) = match side {
            Side::Value => (query, Pair::ONE, Pair::ZERO),
            Side::Complement => (Query { optimum: query.optimum.opposite(), ..query }, Pair::ZERO, Pair::ONE),
        };
        // Without choices either optimum will do, and the graph analysis of a maximum is the simpler.
        let query = if markov.is_nondeterministic() { query } else { Query { optimum: Optimum::Max, ..query } };
        let probability = |staying| UntimedProblem { query, rewards: None, staying, is_probability: true };
        let expectation = |rewards, staying| UntimedProblem { query, rewards, staying, is_probability: false };
        let shares;
        let (problem, decided) = match self {
            Self::Next { hidden, .. } => (probability(Staying::Worth(failure)), !hidden.clone()),
            Self::Until { stay, goal } => (probability(Staying::Worth(failure)), !stay.clone() | goal),
            Self::LongRunProbability(states) => {
                let counts = |s: StateId| states[s as usize] == (side == Side::Value) && !markov.is_instant(s);
                let per_time = markov.states().map(|state| f64::from(counts(state))).collect();
                shares = Rewards { per_time, per_choice: Vec::new(), error: 0.0 };
                (probability(Staying::Gain(&shares)), StateSet::new())
            }
            Self::Reward { rewards, goal: Some(goal) } => {
                (expectation(Some(rewards), Staying::Worth(Pair::INFINITE)), goal.clone())
            }
            Self::Reward { rewards, goal: None } => {
                (expectation(Some(rewards), Staying::Worth(Pair::ZERO)), StateSet::new())
            }
            Self::Gain(rewards) => (expectation(None, Staying::Gain(rewards)), StateSet::new()),
        };
        let given = members(&decided).map(|state| match self {
            Self::Next { goal, .. } | Self::Until { goal, .. } => {
                (state, if goal[state as usize] { success } else { failure })
            }
            _ => (state, Pair::ZERO),
        });
        let mut solver = ComponentSolver::new(problem, wants_scheduler);
        let values = if let Self::Next { .. } = self {
            let successors = query.states.iter().flat_map(|&state| markov.successors(state));
            solver.solve(given, query.states.iter().chain(successors).copied())?;
            query.states.iter().map(|&state| solver.one_step_from(state, decided[state as usize])).collect()
        } else {
            solver.solve(given, query.states.iter().copied())?;
            query.states.iter().map(|&state| solver.values[state as usize]).collect()
        };
        Ok(Solved { values, positions: solver.scheduler.map(|scheduler| scheduler.positions).unwrap_or_default() })
    }

    /// The rewards, if some are negative and they can be solved all the same.
    fn negative_rewards(&self, query: Query) -> Result<Option<&Rewards>> {
        let (Self::Reward { rewards, .. } | Self::Gain(rewards)) = self else { return Ok(None) };
        let is_negative = |amounts: &[f64]| amounts.iter().fold(false, |found, &amount| found | (amount < 0.0));
        if !is_negative(&rewards.per_time) && !is_negative(&rewards.per_choice) {
            Ok(None)
        } else if query.markov.is_nondeterministic() {
            Err(Error::unsupported(
                "negative rewards are not supported in unbounded properties of a model with choices",
            )
            .with_hint("put the costs and the gains in two reward structures, both positive"))
        } else {
            Ok(Some(rewards))
        }
    }

    /// The expectation of the positive rewards less that of the negative ones.
    fn signed_expectations(self, query: Query, rewards: &Rewards) -> Result<Vec<Bounds>> {
        let part = |sign: f64| {
            let keep = |amounts: &[f64]| amounts.iter().map(|amount| (amount * sign).max(0.0)).collect();
            let rewards =
                &Rewards { per_time: keep(&rewards.per_time), per_choice: keep(&rewards.per_choice), ..*rewards };
            let objective = match self {
                Self::Reward { goal, .. } => Objective::Reward { rewards, goal },
                _ => Objective::Gain(rewards),
            };
            objective.solve(query, Side::Value, false).map(|answer| answer.values)
        };
        let has_goal = matches!(self, Self::Reward { goal: Some(_), .. });
        let difference = |(gains, losses): (Pair, Pair)| match (gains, losses) {
            (_, Pair::ZERO) => Ok(gains.into()),
            (_, Pair::INFINITE) if !has_goal => {
                Err(Error::unsupported("negative rewards that add up without end are not supported"))
            }
            (Pair::INFINITE, _) => Ok(Bounds::INFINITE),
            _ => Ok(Bounds::new((gains.0 - losses.1).next_down(), (gains.1 - losses.0).next_up())),
        };
        part(1.0)?.into_iter().zip(part(-1.0)?).map(difference).collect()
    }
}

impl ComponentSolver<'_> {
    /// The best mean of the successors' values. A state that was `given` has no choice in the scheduler yet.
    fn one_step_from(&mut self, state: StateId, was_given: bool) -> Pair {
        let mean = |choice| {
            let (mut outflow, row) = (Outflow::NONE, self.row(choice));
            let terms = row.len();
            row.for_each(|(target, weight)| outflow.add(weight, self.values[target as usize]));
            (outflow.mean(0.0, terms, self.error), choice)
        };
        let better = |(best, chosen): (Pair, usize), (value, choice): (Pair, usize)| match self.maximises() {
            true => (best.max(value), if value.0 > best.0 { choice } else { chosen }),
            false => (best.min(value), if value.1 < best.1 { choice } else { chosen }),
        };
        let (best, chosen) = self.graph.choices(state).map(mean).reduce(better).expect("every state has a choice");
        if let Some(scheduler) = self.scheduler.as_mut().filter(|_| was_given) {
            scheduler.choose(state, chosen);
        }
        best
    }
}
