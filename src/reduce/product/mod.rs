//! The product of a model with an automaton, on which a programme or an LTL formula is a plain until.
//!
//! A path ends in a state for success or one for failure as soon as its fate is known.

mod ltl;
mod programme;
#[cfg(test)]
mod tests;

use hashbrown::HashMap;
pub use ltl::{Acceptance, LtlFactors};
pub use programme::Factors;

use crate::control::Control;
use crate::logic::Valuation;
use crate::markov::{Markov, MarkovBuilder, Rewards, StateId, StateSet};
use crate::number::Scalar;
use crate::reduce::error_terms;
use crate::source::Result;

/// With at most this many automaton states, pairs are numbered through a table of them all.
const FEW_STATES: usize = 16;

const FAILURE: StateId = 0;
const SUCCESS: StateId = 1;

/// A state of the model, and one of the automaton.
pub type Pair = (StateId, u32);

/// The valuations that some tests have in the states of a model.
pub struct Valuations {
    pub distinct: Vec<Valuation>,
    /// For each state, a position in `distinct`.
    pub of_state: Vec<u32>,
}

impl Valuations {
    pub fn of(tests: &[&StateSet], state_count: usize) -> Self {
        let (mut distinct, mut of_state) = (vec![Vec::new()], vec![0; state_count]);
        for test in tests {
            let shorter = std::mem::take(&mut distinct);
            let mut numbers = vec![[None; 2]; shorter.len()];
            for (valuation, holds) in of_state.iter_mut().zip(test.iter().by_vals()) {
                *valuation = *numbers[*valuation as usize][usize::from(holds)].get_or_insert_with(|| {
                    distinct.push([&shorter[*valuation as usize][..], &[holds]].concat());
                    distinct.len() as u32 - 1
                });
            }
        }
        Self { distinct, of_state }
    }

    /// Drops the valuations that only these states have. Their positions then mean nothing.
    pub fn without(mut self, unread: &StateSet) -> Self {
        let (mut kept, mut positions) = (Vec::new(), vec![None; self.distinct.len()]);
        for state in unread.iter_zeros() {
            let old = self.of_state[state] as usize;
            self.of_state[state] = *positions[old].get_or_insert_with(|| {
                kept.push(std::mem::take(&mut self.distinct[old]));
                kept.len() as u32 - 1
            });
        }
        Self { distinct: kept, ..self }
    }
}

/// Its initial states stand for the states that it was built from, in their order.
pub struct Product<N> {
    pub markov: Markov<N>,
    pub stay: StateSet,
    pub goal: StateSet,
    /// One for each state but the first two, in which paths end. A state has the choices of its pair, in order.
    pairs: Vec<Pair>,
}

enum Fate {
    Ends(StateId),
    GoesOn { reached: bool },
}

/// A model and an automaton that move together.
trait Lockstep<N: Scalar>: Sized {
    fn markov(&self) -> &Markov<N>;

    fn automaton_states(&self) -> usize;

    fn fate(&self, pair: Pair) -> Fate;

    /// Where a choice of the pair's state leads, and with which weights.
    fn moves(&self, pair: Pair, choice: usize) -> impl ExactSizeIterator<Item = (Pair, N)>;

    /// Builds the part that paths from `starts` reach before they are decided.
    fn unfold(&self, starts: impl Iterator<Item = Pair>, control: &Control) -> Result<Product<N>> {
        let markov = self.markov();
        control.phase(&format!("building the product with an automaton of {} states", self.automaton_states()));
        let mut numbering = PairNumbering::new(markov.state_count(), self.automaton_states());
        let initial = starts.map(|pair| numbering.number(self, pair)).collect();
        let mut builder = MarkovBuilder::new(markov.time());
        [FAILURE, SUCCESS].iter().for_each(|_| builder.end_state(false));
        let (mut next, mut longest_row) = (0, 0);
        while let Some(&pair) = numbering.pairs.get(next) {
            for moves in markov.choices(pair.0).map(|choice| self.moves(pair, choice)) {
                longest_row = longest_row.max(moves.len());
                builder.add_choice(moves.map(|(target, weight)| (numbering.number(self, target), weight)));
            }
            builder.end_state(markov.is_instant(pair.0));
            next += 1;
            control.check_states(numbering.pairs.len())?;
        }
        let PairNumbering { pairs, goal, .. } = numbering;
        let mut stay = StateSet::repeat(true, goal.len());
        stay[..=SUCCESS as usize].fill(false);
        // Branches that lead to the same pair are added up.
        let error = markov.weight_error + error_terms::operations::<N>(longest_row);
        Ok(Product { markov: builder.finish(initial, error)?, stay, goal, pairs })
    }
}

impl<N: Scalar> Product<N> {
    /// None for the two states in which paths end.
    pub fn pair(&self, state: StateId) -> Option<Pair> {
        self.pairs.get(state.checked_sub(SUCCESS + 1)? as usize).copied()
    }

    /// The rewards of the model that it was built from. Nothing is earned once a path has ended.
    pub fn rewards(&self, model: &Markov<N>, rewards: &Rewards<N>) -> Rewards<N> {
        let lifted = |amounts: &[N], positions: &mut dyn Iterator<Item = usize>| match amounts {
            [] => Vec::new(),
            _ => [N::zero(), N::zero()].into_iter().chain(positions.map(|at| amounts[at].clone())).collect(),
        };
        let states = self.pairs.iter().map(|&(state, _)| state);
        Rewards {
            per_time: lifted(&rewards.per_time, &mut states.clone().map(|state| state as usize)),
            per_choice: lifted(&rewards.per_choice, &mut states.flat_map(|state| model.choices(state))),
            error: rewards.error,
        }
    }

    /// Whether some path from an initial state satisfies the formula, if time is not bounded.
    pub fn is_satisfiable(&self) -> bool {
        self.goal.count_ones() > 1 || self.markov.initial.contains(&SUCCESS) || {
            let mut open = self.markov.states().skip(SUCCESS as usize + 1);
            open.any(|state| self.markov.successors(state).contains(&SUCCESS))
        }
    }
}

/// Numbers pairs in the order in which they are met.
struct PairNumbering {
    pairs: Vec<Pair>,
    goal: StateSet,
    state_count: usize,
    /// Each number plus one, or zero; empty if the automaton is large.
    table: Vec<StateId>,
    map: HashMap<Pair, StateId>,
}

impl PairNumbering {
    fn new(state_count: usize, automaton_states: usize) -> Self {
        let table = vec![0; if automaton_states <= FEW_STATES { state_count * automaton_states } else { 0 }];
        Self { pairs: Vec::new(), goal: [false, true].into_iter().collect(), state_count, table, map: HashMap::new() }
    }

    #[inline]
    fn number<N: Scalar>(&mut self, factors: &impl Lockstep<N>, pair: Pair) -> StateId {
        let slot = match self.table.get_mut(pair.1 as usize * self.state_count + pair.0 as usize) {
            Some(slot) => slot,
            None => self.map.entry(pair).or_default(),
        };
        if *slot == 0 {
            *slot = match factors.fate(pair) {
                Fate::Ends(end) => end + 1,
                Fate::GoesOn { reached } => {
                    self.pairs.push(pair);
                    self.goal.push(reached);
                    self.goal.len() as StateId
                }
            };
        }
        *slot - 1
    }
}
