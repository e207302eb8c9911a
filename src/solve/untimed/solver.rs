//! Solves the strongly connected components one by one, as the search finds them.
//!
//! The bounds of a solved state also say what the graph decides: a value of 0, 1 or infinity has
//! equal bounds, and no other value has those. So one search does the work of the precomputation too.

use super::error_terms;
use super::extraction::Extraction;
use super::gain::Gains;
use super::outflow::Outflow;
use super::pair::Pair;
use super::portfolio::Portfolio;
use super::problem::{Staying, UntimedProblem, earning};
use super::scheduler::Scheduler;
use super::system::{System, Unknown};
use crate::logic::Optimum;
use crate::markov::{CodedVec, ComponentSearch, Graph, StateId};
use crate::source::Result;

pub struct ComponentSolver<'a> {
    pub(super) problem: UntimedProblem<'a>,
    pub(super) graph: Graph<'a>,
    pub(super) weights: &'a CodedVec<f64>,
    /// The relative error of each weight and reward.
    pub(super) error: f64,
    pub(super) extraction: Extraction,
    pub(super) portfolio: Portfolio,
    pub(super) gains: Gains,
    pub values: Vec<Pair>,
    pub scheduler: Option<Scheduler<'a>>,
}

impl<'a> ComponentSolver<'a> {
    pub fn new(problem: UntimedProblem<'a>, wants_scheduler: bool) -> Self {
        let markov = problem.query.markov;
        Self {
            problem,
            graph: markov.graph(),
            weights: markov.weights(),
            error: error_terms::input(markov.weight_error, problem.rewards.map_or(0.0, |rewards| rewards.error)),
            extraction: Extraction::new(
                System::new(Unknown::Values, problem.query.optimum, wants_scheduler),
                markov.state_count(),
            ),
            portfolio: Portfolio::default(),
            gains: Gains::new(problem.query.optimum, wants_scheduler),
            values: vec![Pair::ZERO; markov.state_count()],
            scheduler: wants_scheduler.then(|| Scheduler::new(markov)),
        }
    }

    /// Finds the values of all states that `roots` reach before one whose value is `given`.
    pub fn solve(
        &mut self,
        given: impl Iterator<Item = (StateId, Pair)>,
        roots: impl Iterator<Item = StateId>,
    ) -> Result<()> {
        const STATES_PER_REPORT: usize = 1 << 16;
        let (graph, control) = (self.graph, self.problem.query.control);
        control.phase("solving components in topological order");
        let mut search = ComponentSearch::new(graph.state_count());
        for (state, value) in given {
            self.values[state as usize] = value;
            search.exclude(state);
        }
        let (mut solved, mut next_report) = (0, 0);
        let settle = |component: &mut [StateId]| {
            if solved >= next_report {
                control.progress(solved as u64, Some(graph.state_count() as u64))?;
                next_report = solved + STATES_PER_REPORT;
            }
            solved += component.len();
            match *component {
                [only] => self.settle_alone(only),
                _ => self.settle_together(component),
            }
        };
        search.visit_backwards(graph, roots, settle)
    }

    pub(super) fn maximises(&self) -> bool {
        self.problem.query.optimum == Optimum::Max
    }

    #[inline]
    pub(super) fn earning(&self, state: StateId, choice: usize) -> f64 {
        self.problem.rewards.map_or(0.0, |rewards| earning(rewards, state, choice))
    }

    #[inline]
    pub(super) fn row(&self, choice: usize) -> impl ExactSizeIterator<Item = (StateId, f64)> + use<'a> {
        let entries = self.graph.entries(choice);
        self.graph.targets[entries.clone()].iter().copied().zip(self.weights.slice(entries).copied())
    }

    /// Solves a state that is on no cycle but its self-loops.
    #[inline]
    pub(super) fn settle_alone(&mut self, state: StateId) -> Result<()> {
        let maximises = self.maximises();
        let choices = self.graph.choices(state);
        let (mut best, mut chosen) = (if maximises { Pair::ZERO } else { Pair::INFINITE }, choices.start);
        for choice in choices {
            let (mut outflow, row) = (Outflow::NONE, self.row(choice));
            let (terms, reward) = (row.len(), self.earning(state, choice));
            row.filter(|&(target, _)| target != state)
                .for_each(|(to, weight)| outflow.add(weight, self.values[to as usize]));
            let (value, choice) = match outflow.weight > 0.0 {
                true => (outflow.mean(reward, terms, self.error), choice),
                false if reward > 0.0 => (Pair::INFINITE, choice),
                false => (
                    self.staying_value(&[state])?,
                    self.scheduler.as_ref().map_or(choice, |scheduler| scheduler.choice(state)),
                ),
            };
            if self.scheduler.is_some() && if maximises { value.0 > best.0 } else { value.1 < best.1 } {
                chosen = choice;
            }
            best = if maximises { best.max(value) } else { best.min(value) };
        }
        self.values[state as usize] = best;
        if let Some(scheduler) = &mut self.scheduler {
            scheduler.choose(state, chosen);
        }
        Ok(())
    }

    /// The value of staying in an end component that earns nothing. The scheduler is set to do so.
    pub(super) fn staying_value(&mut self, states: &[StateId]) -> Result<Pair> {
        match self.problem.staying {
            Staying::Gain(rewards) => self.gains.best(&self.problem, rewards, states, self.scheduler.as_mut()),
            Staying::Worth(value) => {
                if let Some(scheduler) = &mut self.scheduler {
                    scheduler.stay(states, self.problem.rewards);
                }
                Ok(value)
            }
        }
    }
}
