//! The equations of one strongly connected component, with everything beyond it already solved.

use super::error_terms;
use super::pair::Pair;
use crate::logic::Optimum;
use crate::markov::{Graph, Predecessors, StateId, StateSet};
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
    first_entry: Vec<usize>,
    targets: Vec<StateId>,
    pub weights: Vec<f64>,
    pub constants: Vec<Pair>,
    /// For each choice, its probability of leaving the system.
    pub exits: Vec<f64>,
    /// For each choice, its number in the model.
    pub origins: Vec<u32>,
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
    /// Empties the system and keeps its memory.
    pub fn reset(&mut self, unknown: Unknown, optimum: Optimum) {
        (self.unknown, self.maximises) = (unknown, optimum == Optimum::Max);
        self.first_choice.clear();
        self.first_choice.push(0);
        self.first_entry.clear();
        self.first_entry.push(0);
        self.targets.clear();
        self.weights.clear();
        self.constants.clear();
        self.exits.clear();
        self.origins.clear();
        (self.row_error, self.error_sum) = (0.0, 0.0);
    }

    /// Makes room for the rows of these states, so that nothing is copied as it grows.
    pub fn reserve(&mut self, graph: Graph, states: &[StateId]) {
        let choices = states.iter().map(|&state| graph.choices(state).len()).sum();
        let entries = states.iter().map(|&state| graph.successors(state).len()).sum();
        self.first_choice.reserve(states.len());
        self.first_entry.reserve(choices);
        self.targets.reserve(entries);
        self.weights.reserve(entries);
        self.constants.reserve(choices);
        self.exits.reserve(choices);
        self.origins.reserve(choices);
    }

    #[inline]
    pub fn push_entry(&mut self, target: StateId, weight: f64) {
        self.targets.push(target);
        self.weights.push(weight);
    }

    #[inline]
    fn row_start(&self) -> usize {
        self.first_entry[self.constants.len()]
    }

    #[inline]
    pub fn end_choice(&mut self, row_end: RowEnd) {
        let start = self.row_start();
        let (scale, row) = (1.0 / row_end.total, &mut self.weights[start..]);
        let mut least = if row_end.exit > 0.0 { row_end.exit * scale } else { 1.0 };
        for weight in row.iter_mut() {
            *weight *= scale;
            least = least.min(*weight);
        }
        let error = if least >= MIN_NORMAL && scale.is_normal() { row_end.error } else { error_terms::TOTAL_LOSS };
        self.state_error = self.state_error.max(error_terms::stored_row(error, row_end.terms - row.len()));
        self.row_error = self.row_error.max(error_terms::row_sweep(error, row_end.terms));
        self.first_entry.push(self.targets.len());
        self.constants.push(row_end.constant);
        self.exits.push(if row_end.exit > 0.0 { (row_end.exit * scale).max(MIN_NORMAL) } else { 0.0 });
        self.origins.push(row_end.origin);
    }

    /// Ends a choice that has a value outright, whatever entries were pushed for it.
    pub fn end_choice_with(&mut self, constant: Pair, origin: u32) {
        let start = self.row_start();
        self.targets.truncate(start);
        self.weights.truncate(start);
        self.end_choice(RowEnd { total: 1.0, exit: 1.0, constant, terms: 0, error: 0.0, origin });
    }

    #[inline]
    pub fn end_state(&mut self) {
        self.first_choice.push(self.constants.len() as u32);
        self.error_sum += std::mem::take(&mut self.state_error);
    }

    #[inline]
    pub fn graph(&self) -> Graph<'_> {
        let first_choice = self.is_nondeterministic().then_some(&self.first_choice[..]);
        Graph { first_choice, first_entry: &self.first_entry, targets: &self.targets }
    }

    pub fn state_count(&self) -> usize {
        self.first_choice.len() - 1
    }

    pub fn is_nondeterministic(&self) -> bool {
        self.constants.len() != self.state_count()
    }

    /// The work of one pass.
    pub fn size(&self) -> usize {
        self.targets.len() + self.constants.len()
    }

    #[inline]
    pub fn row(&self, choice: usize) -> impl Iterator<Item = (StateId, f64)> + Clone {
        let entries = self.first_entry[choice]..self.first_entry[choice + 1];
        self.targets[entries.clone()].iter().copied().zip(self.weights[entries].iter().copied())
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
