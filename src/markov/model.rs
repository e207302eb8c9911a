//! One model for DTMCs, MDPs, CTMCs and Markov automata.

use std::ops::Range;

use sprs::CsMatI;

use super::{Graph, StateId, StateSet};
use crate::ir::Time;
use crate::number::Scalar;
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
    matrix: CsMatI<N, StateId, usize>,
    /// Where each state's choices start, and where the last end; none if each has one.
    first_choice: Option<Vec<u32>>,
    /// Empty if no state is instant.
    instant: StateSet,
    pub initial: Vec<StateId>,
    /// A bound on the relative error of each weight against the true model, in which
    /// probabilities sum to exactly 1. Solvers must charge it to their bounds.
    pub weight_error: f64,
}

/// The entries of one choice, by ascending target, each target once.
#[derive(Debug)]
pub struct Row<'a, N = f64> {
    pub targets: &'a [StateId],
    pub weights: &'a [N],
}

impl<'a, N> Row<'a, N> {
    #[inline]
    pub fn entries(&self) -> impl Iterator<Item = (StateId, &'a N)> + use<'a, N> {
        self.targets.iter().copied().zip(self.weights)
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

impl<N> Markov<N> {
    /// Takes the arrays of a compressed sparse row matrix with a row for each choice.
    pub fn from_rows(
        time: Time,
        first_choice: Option<Vec<u32>>,
        (first_entry, targets, weights): (Vec<usize>, Vec<StateId>, Vec<N>),
        mut instant: StateSet,
    ) -> Result<Self> {
        let choices = first_entry.len() - 1;
        let states = first_choice.as_ref().map_or(choices, |first| first.len() - 1);
        let matrix = CsMatI::try_new((choices, states), first_entry, targets, weights)
            .map_err(|(.., cause)| Error::limit(format!("the model does not fit a sparse matrix: {cause}")))?;
        if instant.not_any() {
            instant = StateSet::new();
        }
        let first_choice = first_choice.filter(|_| choices != states);
        Ok(Self { time, matrix, first_choice, instant, initial: Vec::new(), weight_error: 0.0 })
    }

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
        self.matrix.cols()
    }

    pub fn choice_count(&self) -> usize {
        self.matrix.rows()
    }

    pub fn entry_count(&self) -> usize {
        self.matrix.data().len()
    }

    pub fn states(&self) -> Range<StateId> {
        0..self.state_count() as StateId
    }

    pub fn matrix(&self) -> &CsMatI<N, StateId, usize> {
        &self.matrix
    }

    #[inline]
    pub fn graph(&self) -> Graph<'_> {
        let first_entry = self.matrix.indptr().into_raw_storage();
        Graph { first_choice: self.first_choice.as_deref(), first_entry, targets: self.matrix.indices() }
    }

    #[inline]
    pub fn choices(&self, state: StateId) -> Range<usize> {
        self.graph().choices(state)
    }

    /// The positions, in the matrix's arrays, of the entries of these choices.
    #[inline]
    pub fn entry_range(&self, choices: Range<usize>) -> Range<usize> {
        let first = self.matrix.indptr().into_raw_storage();
        first[choices.start]..first[choices.end]
    }

    #[inline]
    pub fn row(&self, choice: usize) -> Row<'_, N> {
        let entries = self.entry_range(choice..choice + 1);
        Row { targets: &self.matrix.indices()[entries.clone()], weights: &self.matrix.data()[entries] }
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
            matrix: self.matrix.map(change),
            first_choice: self.first_choice.clone(),
            instant: self.instant.clone(),
            initial: self.initial.clone(),
            weight_error,
        }
    }
}
