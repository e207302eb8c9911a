//! What the engine can be asked.

use super::explored::ExploredModel;
use super::value::Number;
use crate::control::Control;
use crate::explore::StateSpace;
use crate::logic::{Automaton, LtlAutomaton, Measure, Optimum, TimeBound, Window};
use crate::markov::{StateId, StateSet};
use crate::number::{Rational, Scalar};
use crate::reduce::{Acceptance, Factors, LtlFactors, Product};
use crate::source::{Error, Result};

/// A row for each time bound, or else a single one, with a value for each state that was asked about.
pub type Table = Vec<Vec<Number>>;

pub(super) fn table<T: Into<Number>>(rows: impl IntoIterator<Item = Vec<T>>) -> Table {
    rows.into_iter().map(|row| row.into_iter().map(T::into).collect()).collect()
}

/// A `P`, `S` or `R` with its operands resolved to sets.
#[derive(Clone, Copy)]
pub struct Question<'a> {
    pub quantity: Quantity<'a>,
    /// The states that a path may pass. Hidden states are among them.
    pub stay: &'a StateSet,
    /// The states that a path is to reach or be in. No hidden state is among them.
    pub goal: &'a StateSet,
    /// A programme must accept the path to the goal too. An LTL formula takes the place of both sets.
    pub monitor: Option<&'a Monitor>,
    pub scope: Scope<'a>,
}

#[derive(Clone, Copy)]
pub enum Quantity<'a> {
    /// The probability that the next visible state is in the goal.
    Next,
    /// The probability of reaching the goal, within each of these bounds.
    Until(&'a [TimeBound]),
    /// The same under bounds on rewards or steps, which all apply at once.
    RewardBoundedUntil(&'a [Window]),
    /// The long-run share of time that is spent in the goal.
    LongRunProbability,
    ReachabilityReward(Measure),
    TotalReward(Measure),
    CumulativeReward(Measure, &'a [Rational]),
    InstantaneousReward(Measure, &'a [Rational]),
    LongRunReward(Measure),
}

impl Quantity<'_> {
    /// What an expectation adds up; none for a probability.
    pub(super) fn measure(self) -> Option<Measure> {
        match self {
            Self::Next | Self::Until(_) | Self::RewardBoundedUntil(_) | Self::LongRunProbability => None,
            Self::ReachabilityReward(measure) | Self::TotalReward(measure) | Self::LongRunReward(measure) => {
                Some(measure)
            }
            Self::CumulativeReward(measure, _) | Self::InstantaneousReward(measure, _) => Some(measure),
        }
    }

    pub(super) fn row_count(self) -> usize {
        match self {
            Self::Until(bounds) => bounds.len(),
            Self::CumulativeReward(_, times) | Self::InstantaneousReward(_, times) => times.len(),
            _ => 1,
        }
    }

    /// Whether the goal may be reached too early to count.
    pub(super) fn begins_late(self) -> bool {
        matches!(self, Self::Until(bounds) if bounds.iter().any(TimeBound::begins_late))
    }
}

/// The states whose values are wanted, and the scheduler under which they are.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub optimum: Optimum,
    pub states: &'a [StateId],
}

/// An automaton that watches a path.
pub struct Monitor {
    pub reader: Reader,
    /// For each state, its valuation among the automaton's.
    pub valuations: Vec<u32>,
}

pub enum Reader {
    /// It reads the actions of a path, and tests of its states.
    Programme(Automaton),
    /// It reads the visible states. Unless its formula is co-safe, it serves only a maximum.
    Ltl(LtlAutomaton),
}

impl Monitor {
    pub(super) fn product<N: Scalar>(
        &self,
        (space, hidden): (&StateSpace<N>, &StateSet),
        question: &Question,
        control: &Control,
    ) -> Result<Product<N>> {
        let starts = question.scope.states;
        match &self.reader {
            Reader::Programme(automaton) => self.factors(automaton, space, question)?.product(starts, control),
            Reader::Ltl(automaton) => {
                let factors = LtlFactors { markov: &space.markov, hidden, automaton, letters: &self.valuations };
                Ok(factors.product(starts, Acceptance::AlmostSure, control)?.product)
            }
        }
    }

    /// None for a programme.
    pub(super) fn ltl_factors<'a>(&'a self, model: &'a ExploredModel) -> Option<LtlFactors<'a, f64>> {
        let Reader::Ltl(automaton) = &self.reader else { return None };
        Some(LtlFactors { markov: &model.space.markov, hidden: &model.hidden, automaton, letters: &self.valuations })
    }

    /// All that the product of the model with a programme's automaton is made of.
    pub(super) fn factors<'a, N>(
        &'a self,
        automaton: &'a Automaton,
        space: &'a StateSpace<N>,
        question: &Question<'a>,
    ) -> Result<Factors<'a, N>> {
        let branches =
            space.branches.as_ref().ok_or_else(|| Error::unsupported("a programme is not supported here"))?;
        Ok(Factors {
            markov: &space.markov,
            branches,
            automaton,
            valuations: &self.valuations,
            stay: question.stay,
            goal: question.goal,
            frontier: space.frontier.as_ref(),
            late: question.quantity.begins_late(),
        })
    }
}
