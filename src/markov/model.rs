//! One model for DTMCs, MDPs, CTMCs and Markov automata.

use std::ops::Range;

use sprs::CsMatI;

use super::coded::CodedSlice;
use super::{CodedVec, Graph, Offsets, StateId, StateSet};
use crate::ir::Time;
use crate::number::Scalar;
use crate::number::rounding::{sum_error, with_higher_orders};
use crate::source::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Dtmc,
    Ctmc,
    Mdp,
    Ma,
}

/// Every state has a choice, and every choice a row of positive weights.
///
/// A state is *instant* or takes time. The rows of instant states, and all rows in discrete time,
/// are probabilities, and a state that takes time takes one tick. In continuous time such a state
/// has exactly one row, of rates, which may include one to itself. A deadlock takes time and has
/// the weight 1 to itself.
#[derive(Clone, Debug)]
pub struct Markov<N = f64> {
    time: Time,
    /// One row for each choice.
    rows: SparseRows<N>,
    /// Where each state's choices start, and where the last end; none if each has one.
    first_choice: Option<Vec<u32>>,
    /// Empty if no state is instant.
    instant: StateSet,
    pub initial: Vec<StateId>,
    /// A bound on the relative error of each weight against the true model, in which
    /// probabilities sum to exactly 1. Solvers must charge it to their bounds.
    pub weight_error: f64,
}

/// The arrays of a compressed sparse row matrix.
#[derive(Clone, Debug)]
pub struct SparseRows<N = f64> {
    pub first_entry: Offsets,
    pub targets: Vec<StateId>,
    pub weights: CodedVec<N>,
}

impl<N> Default for SparseRows<N> {
    fn default() -> Self {
        Self { first_entry: Offsets::default(), targets: Vec::new(), weights: CodedVec::default() }
    }
}

impl<N> SparseRows<N> {
    #[inline]
    pub fn row(&self, row: usize) -> Row<'_, N> {
        let entries = self.first_entry.of(row);
        Row { targets: &self.targets[entries.clone()], weights: self.weights.slice(entries) }
    }
}

/// The entries of one choice, by ascending target, each target once.
#[derive(Debug)]
pub struct Row<'a, N = f64> {
    pub targets: &'a [StateId],
    pub weights: CodedSlice<'a, N>,
}

impl<'a, N> Row<'a, N> {
    #[inline]
    pub fn entries(&self) -> impl ExactSizeIterator<Item = (StateId, &'a N)> + use<'a, N> {
        self.targets.iter().copied().zip(self.weights.iter())
    }
}

/// One reward structure. An empty vector stands for zeros.
#[derive(Clone, Debug, PartialEq)]
pub struct Rewards<N = f64> {
    /// For each state, what a tick or a unit of time in it earns. In an instant state it is 0.
    pub per_time: Vec<N>,
    /// For each choice, the sum of weight times amount: an expectation, or for rates a rate.
    pub per_choice: Vec<N>,
    /// A bound on the relative error of each number.
    pub error: f64,
}

impl<N: Scalar> Rewards<N> {
    /// Empties each vector that holds nothing but zeros.
    pub fn drop_zeros(&mut self) {
        for amounts in [&mut self.per_time, &mut self.per_choice] {
            if amounts.iter().all(N::is_zero) {
                *amounts = Vec::new();
            }
        }
    }
}

impl<N> Rewards<N> {
    pub const ZERO: Self = Self { per_time: Vec::new(), per_choice: Vec::new(), error: 0.0 };
}

impl<N: Scalar> Markov<N> {
    /// `rows` has one for each choice, and `first_choice` says where each state's start, unless each has one.
    pub fn from_rows(
        time: Time,
        first_choice: Option<Vec<u32>>,
        rows: SparseRows<N>,
        mut instant: StateSet,
        initial: Vec<StateId>,
        weight_error: f64,
    ) -> Result<Self> {
        let choices = rows.first_entry.rows();
        if u32::try_from(choices).is_err() {
            return Err(Error::limit(format!("the model has more than {} choices", u32::MAX)));
        }
        if instant.not_any() {
            instant = StateSet::new();
        }
        let first_choice = first_choice.filter(|first| first.len() != choices + 1);
        let markov = Self { time, rows, first_choice, instant, initial, weight_error };
        debug_assert_eq!(markov.states().find(|&state| !markov.is_well_formed(state)), None, "a row is malformed");
        Ok(markov)
    }

    /// Whether the state's rows have ascending targets, and those of probabilities sum to 1 as far as doubles tell.
    fn is_well_formed(&self, state: StateId) -> bool {
        self.choices(state).map(|choice| self.row(choice)).all(|row| {
            let sum: Option<f64> = row.weights.iter().map(N::as_double).sum();
            let error = with_higher_orders(sum_error(self.weight_error, row.targets.len()));
            row.targets.is_sorted_by(|left, right| left < right)
                && row.targets.last().is_some_and(|last| self.states().contains(last))
                && (self.has_rates(state) || sum.is_none_or(|sum| (sum - 1.0).abs() <= error))
        })
    }

    /// A copy of the rows with a number for each entry, which takes more than twice their memory.
    pub fn matrix(&self) -> CsMatI<N, StateId, usize> {
        let SparseRows { first_entry, targets, weights } = &self.rows;
        let starts = (0..=self.choice_count()).map(|choice| first_entry.start(choice)).collect();
        let shape = (self.choice_count(), self.state_count());
        CsMatI::new(shape, starts, targets.clone(), weights.iter().cloned().collect())
    }
}

impl<N> Markov<N> {
    pub fn time(&self) -> Time {
        self.time
    }

    /// What the reachable choices make it. A CTMC may have instant states with one choice each.
    pub fn kind(&self) -> Kind {
        match (self.time, self.is_nondeterministic()) {
            (Time::Discrete, false) => Kind::Dtmc,
            (Time::Discrete, true) => Kind::Mdp,
            (Time::Continuous, false) => Kind::Ctmc,
            (Time::Continuous, true) => Kind::Ma,
        }
    }

    pub fn is_nondeterministic(&self) -> bool {
        self.first_choice.is_some()
    }

    pub fn state_count(&self) -> usize {
        self.graph().state_count()
    }

    pub fn choice_count(&self) -> usize {
        self.rows.first_entry.rows()
    }

    pub fn entry_count(&self) -> usize {
        self.rows.targets.len()
    }

    pub fn states(&self) -> Range<StateId> {
        0..self.state_count() as StateId
    }

    /// The weights of all entries, in the order of the graph's targets.
    pub fn weights(&self) -> &CodedVec<N> {
        &self.rows.weights
    }

    #[inline]
    pub fn graph(&self) -> Graph<'_> {
        Graph {
            first_choice: self.first_choice.as_deref(),
            first_entry: &self.rows.first_entry,
            targets: &self.rows.targets,
        }
    }

    #[inline]
    pub fn choices(&self, state: StateId) -> Range<usize> {
        self.graph().choices(state)
    }

    #[inline]
    pub fn row(&self, choice: usize) -> Row<'_, N> {
        self.rows.row(choice)
    }

    /// The targets of all the state's choices, with repeats.
    #[inline]
    pub fn successors(&self, state: StateId) -> &[StateId] {
        self.graph().successors(state)
    }

    pub fn has_instant_states(&self) -> bool {
        !self.instant.is_empty()
    }

    #[inline]
    pub fn is_instant(&self, state: StateId) -> bool {
        self.instant.get(state as usize).is_some_and(|bit| *bit)
    }

    /// Whether the state's row holds rates.
    #[inline]
    pub fn has_rates(&self, state: StateId) -> bool {
        self.time == Time::Continuous && !self.is_instant(state)
    }

    pub fn no_states(&self) -> StateSet {
        StateSet::repeat(false, self.state_count())
    }

    pub fn all_states(&self) -> StateSet {
        StateSet::repeat(true, self.state_count())
    }

    /// The same graph with other numbers.
    pub fn map<M>(&self, change: impl FnMut(&N) -> M, weight_error: f64) -> Markov<M> {
        Markov {
            time: self.time,
            rows: SparseRows {
                first_entry: self.rows.first_entry.clone(),
                targets: self.rows.targets.clone(),
                weights: self.rows.weights.map(change),
            },
            first_choice: self.first_choice.clone(),
            instant: self.instant.clone(),
            initial: self.initial.clone(),
            weight_error,
        }
    }
}
