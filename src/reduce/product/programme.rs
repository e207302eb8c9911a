//! The product with a programme's automaton, which reads the actions of a path.

use super::{FAILURE, Fate, Lockstep, Pair, Product, SUCCESS};
use crate::control::Control;
use crate::ir::ActionId;
use crate::logic::Automaton;
use crate::markov::{Branches, Markov, StateId, StateSet};
use crate::number::Scalar;
use crate::source::Result;

/// A model, and a formula `stay [ρ] goal` with its operands resolved.
pub struct Factors<'a, N> {
    pub markov: &'a Markov<N>,
    pub branches: &'a Branches<N>,
    pub automaton: &'a Automaton,
    /// For each state, its valuation among the automaton's.
    pub valuations: &'a [u32],
    pub stay: &'a StateSet,
    pub goal: &'a StateSet,
    /// States that were not expanded. From one that is a goal, the path may go on in any way that the automaton likes.
    pub frontier: Option<&'a StateSet>,
    /// A goal may be reached too early to count, so paths must go on from it.
    pub late: bool,
}

impl<N: Scalar> Lockstep<N> for Factors<'_, N> {
    fn markov(&self) -> &Markov<N> {
        self.markov
    }

    fn automaton_states(&self) -> usize {
        self.automaton.state_count()
    }

    fn moves(&self, pair: Pair, choice: usize) -> impl ExactSizeIterator<Item = (Pair, N)> {
        self.branches.of(choice).map(move |branch| (self.follow(pair, branch), self.branches.weights[branch].clone()))
    }

    fn fate(&self, (state, position): Pair) -> Fate {
        let (at, stays) = (state as usize, self.stay[state as usize]);
        let may_yet_accept = || self.frontier.is_some_and(|frontier| frontier[at]) && !self.automaton.is_dead(position);
        let reached = self.goal[at] && (self.automaton.accepts(position, self.valuations[at]) || may_yet_accept());
        match reached {
            true if !(stays && self.late) => Fate::Ends(SUCCESS),
            false if !stays || self.automaton.is_dead(position) => Fate::Ends(FAILURE),
            _ => Fate::GoesOn { reached },
        }
    }
}

impl<N: Scalar> Factors<'_, N> {
    pub fn product(&self, starts: &[StateId], control: &Control) -> Result<Product<N>> {
        self.unfold(starts.iter().map(|&state| (state, Automaton::START)), control)
    }

    #[inline]
    fn follow(&self, (state, position): Pair, branch: usize) -> Pair {
        let next = self.automaton.next(position, self.valuations[state as usize], self.branches.actions[branch]);
        (self.branches.targets[branch], next)
    }

    /// The moves in the model behind a path of the product that starts at `start`.
    pub fn moves_along(
        &self,
        product: &Product<N>,
        start: StateId,
        path: &[StateId],
    ) -> Vec<(Option<ActionId>, StateId)> {
        let mut pair = (start, Automaton::START);
        let each = path.iter().skip(1).map_while(|&wanted| {
            let arrives = |&branch: &usize| match self.fate(self.follow(pair, branch)) {
                Fate::Ends(end) => end == wanted,
                Fate::GoesOn { .. } => product.pair(wanted) == Some(self.follow(pair, branch)),
            };
            let branch = self.markov.choices(pair.0).flat_map(|choice| self.branches.of(choice)).find(arrives)?;
            pair = self.follow(pair, branch);
            Some((self.branches.actions[branch], pair.0))
        });
        each.collect()
    }
}
