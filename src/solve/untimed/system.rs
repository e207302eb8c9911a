//! The equations of one strongly connected component, with everything beyond it already solved.

use super::error_terms;
use super::pair::Pair;
use crate::logic::Optimum;
use crate::markov::{CodedVec, Graph, Predecessors, SparseRows, StateId, StateSet};
use crate::number::rounding::MIN_NORMAL;

/// What a [`System`] asks for.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Unknown {
    /// `x = best of (constant + weights · x)` in each state. A constant is a pair of bounds.
    /// No scheduler can stay for ever without earning, and a maximising one cannot stay at all.
    #[default]
    Values,
    /// The long-run ratio of reward to time, which are the lanes of a constant. No choice leaves,
    /// and no scheduler can keep time from passing.
    Gain,
}

/// Rows are scaled to probabilities, after taking out their self-loops.
#[derive(Default)]
pub struct System {
    pub unknown: Unknown,
    pub maximises: bool,
    first_choice: Vec<u32>,
    rows: SparseRows,
    /// The weights of the choice at hand, before they are scaled.
    unscaled: Vec<f64>,
    pub constants: Vec<Pair>,
    /// For each choice, its probability of leaving the system.
    pub exits: CodedVec<f64>,
    /// For each choice, its number in the model; none unless a scheduler is wanted.
    origins: Option<Vec<u32>>,
    /// A bound on the relative error of the value of one row, computed in doubles.
    pub row_error: f64,
    /// The sum over the states of the relative errors of their numbers, a common factor aside.
    error_sum: f64,
    state_error: f64,
}

/// The rest of a choice whose entries have been pushed.
pub struct RowEnd {
    /// The sum of its weights, `exit` included.
    pub total: f64,
    pub exit: f64,
    /// Already divided by `total`.
    pub constant: Pair,
    /// How many weights of the model went into `total`.
    pub terms: usize,
    /// The relative error of each of those.
    pub error: f64,
    pub origin: u32,
}

impl System {
    /// An empty system. If it has origins, a policy for it can be turned into a scheduler for the model.
    pub fn new(unknown: Unknown, optimum: Optimum, has_origins: bool) -> Self {
        Self { unknown, maximises: optimum == Optimum::Max, origins: has_origins.then(Vec::new), ..Self::default() }
    }

    /// Empties the system for about so many states, and keeps its memory.
    pub fn reset(&mut self, states: usize) {
        /// With fewer states, coding the weights costs more time than it saves, and saves little memory.
        const MIN_CODED_STATES: usize = if cfg!(test) { 4 } else { 1 << 17 };
        self.first_choice.clear();
        self.first_choice.push(0);
        self.rows.first_entry.clear();
        self.rows.targets.clear();
        self.rows.weights.reset(states >= MIN_CODED_STATES);
        self.exits.reset(states >= MIN_CODED_STATES);
        self.constants.clear();
        self.origins.iter_mut().for_each(Vec::clear);
        (self.row_error, self.error_sum) = (0.0, 0.0);
    }

    #[inline]
    pub fn push_entry(&mut self, target: StateId, weight: f64) {
        self.rows.targets.push(target);
        self.unscaled.push(weight);
    }

    #[inline]
    pub fn end_choice(&mut self, end: RowEnd) {
        let (scale, entries) = (1.0 / end.total, self.unscaled.len());
        let mut least = if end.exit > 0.0 { end.exit * scale } else { 1.0 };
        for weight in &self.unscaled {
            self.rows.weights.push(weight * scale);
            least = least.min(weight * scale);
        }
        self.unscaled.clear();
        let error = if least >= MIN_NORMAL && scale.is_normal() { end.error } else { error_terms::TOTAL_LOSS };
        self.state_error = self.state_error.max(error_terms::stored_row(error, end.terms - entries));
        self.row_error = self.row_error.max(error_terms::row_sweep(error, end.terms));
        self.rows.first_entry.push(self.rows.targets.len());
        self.constants.push(end.constant);
        self.exits.push(if end.exit > 0.0 { (end.exit * scale).max(MIN_NORMAL) } else { 0.0 });
        self.origins.iter_mut().for_each(|origins| origins.push(end.origin));
    }

    /// Ends a choice that has a value outright, whatever entries were pushed for it.
    pub fn end_choice_with(&mut self, constant: Pair, origin: u32) {
        self.rows.targets.truncate(self.rows.weights.len());
        self.unscaled.clear();
        self.end_choice(RowEnd { total: 1.0, exit: 1.0, constant, terms: 0, error: 0.0, origin });
    }

    /// The number of a choice in the model.
    pub fn origin(&self, choice: u32) -> u32 {
        self.origins.as_ref().expect("origins are kept for a scheduler")[choice as usize]
    }

    pub fn weights(&self) -> &CodedVec<f64> {
        &self.rows.weights
    }

    #[inline]
    pub fn end_state(&mut self) {
        self.first_choice.push(self.constants.len() as u32);
        self.error_sum += std::mem::take(&mut self.state_error);
    }

    #[inline]
    pub fn graph(&self) -> Graph<'_> {
        let first_choice = self.is_nondeterministic().then_some(&self.first_choice[..]);
        Graph { first_choice, first_entry: &self.rows.first_entry, targets: &self.rows.targets }
    }

    pub fn state_count(&self) -> usize {
        self.first_choice.len() - 1
    }

    pub fn is_nondeterministic(&self) -> bool {
        self.constants.len() != self.state_count()
    }

    /// The work of one pass.
    pub fn size(&self) -> usize {
        self.rows.targets.len() + self.constants.len()
    }

    #[inline]
    pub fn row(&self, choice: usize) -> impl Iterator<Item = (StateId, f64)> + Clone {
        let row = self.rows.row(choice);
        row.targets.iter().copied().zip(row.weights.copied())
    }

    /// The first choice of each state.
    pub fn first_choices(&self) -> &[u32] {
        &self.first_choice[..self.state_count()]
    }

    /// How far, relatively, the exact solution of the stored numbers can be from the true one.
    pub fn solution_error(&self) -> f64 {
        error_terms::stored_solution(self.error_sum, self.row_error)
    }

    /// The gap that the solution takes over from the constants.
    pub fn inherited_gap(&self) -> f64 {
        match self.unknown {
            Unknown::Values => self.constants.iter().fold(0.0, |gap, constant| gap.max(constant.gap())),
            Unknown::Gain => 0.0,
        }
    }

    /// No value is much below this. A value is a mean of what the choices that leave are worth for leaving, plus what
    /// the others earn.
    pub fn least_value(&self) -> Pair {
        let leaving = self.constants.iter().zip(self.exits.iter()).filter(|&(_, &exit)| exit > 0.0);
        let least = leaving.map(|(&constant, &exit)| constant / Pair::both(exit)).fold(Pair::INFINITE, Pair::min);
        if least.1 < f64::INFINITY { least } else { Pair::ZERO }
    }

    /// Whether the choice neither leaves nor earns.
    #[inline]
    pub fn is_free(&self, choice: usize) -> bool {
        self.exits[choice] == 0.0 && self.constants[choice].1 == 0.0
    }

    /// Whether the choice's value is infinite.
    #[inline]
    pub fn is_doomed(&self, choice: usize) -> bool {
        self.constants[choice].0 == f64::INFINITY
    }

    /// For the given states an allowed choice that stays among them, and for others any choice.
    pub fn staying_policy(&self, states: &StateSet, allowed: impl Fn(usize) -> bool) -> Vec<u32> {
        let graph = self.graph();
        let stays =
            |&choice: &usize| allowed(choice) && graph.targets(choice).iter().all(|&next| states[next as usize]);
        graph
            .states()
            .map(|state| graph.choices(state).find(stays).unwrap_or(graph.choices(state).start) as u32)
            .collect()
    }

    /// A policy that heads for the states in which it can keep to allowed choices, if there are any.
    pub fn policy_towards(&self, allowed: impl Fn(usize) -> bool) -> Option<Vec<u32>> {
        let graph = self.graph();
        let haven = Some(graph.can_stay(&allowed)).filter(|states| states.any())?;
        let mut policy = self.staying_policy(&haven, allowed);
        self.steer(&mut policy, &haven);
        Some(policy)
    }

    /// Sets the policy outside `goal` to head for it.
    pub fn steer(&self, policy: &mut [u32], goal: &StateSet) {
        Predecessors::of_choices(self.graph(), 0..self.constants.len()).grow(goal, |state, choice| {
            policy[state as usize] = choice as u32;
            true
        });
    }

    /// In each state, the choice that is best by the bounds that a scheduler can attain: the lower
    /// ones if it maximises.
    pub fn greedy_policy(&self, values: &[Pair], constant: impl Fn(Pair, usize) -> Pair) -> Vec<u32> {
        let merit = |choice| {
            let value = self
                .row(choice)
                .fold(constant(self.constants[choice], choice), |sum, (to, weight)| sum + values[to as usize] * weight);
            if self.maximises { value.0 } else { -value.1 }
        };
        let graph = self.graph();
        let best =
            |state| graph.choices(state).map(|choice| (merit(choice), choice)).max_by(|a, b| a.0.total_cmp(&b.0));
        graph.states().filter_map(best).map(|(_, choice)| choice as u32).collect()
    }
}
