//! The product with the automaton of an LTL formula, which reads the visible states of a path.
//!
//! Only the automaton's first part is multiplied with numbers. A jump can wait until the path is in
//! an end component, and there the graph alone tells whether it wins. Such states join the goal.

use std::collections::{HashMap, VecDeque};

use super::{FAILURE, Fate, Lockstep, Pair, Product, SUCCESS};
use crate::control::Control;
use crate::logic::{LtlAutomaton, Optimum};
use crate::markov::{Markov, Predecessors, StateId, StateSet, members};
use crate::number::Scalar;
use crate::source::Result;

/// In a pair, the automaton has read the model's state already.
pub struct LtlFactors<'a, N> {
    pub markov: &'a Markov<N>,
    pub hidden: &'a StateSet,
    pub automaton: &'a LtlAutomaton,
    /// For each state, its letter among the automaton's.
    pub letters: &'a [u32],
}

/// When a jump counts as winning.
#[derive(Clone, Copy, PartialEq)]
pub enum Acceptance {
    /// Some scheduler is then accepted with probability 1.
    AlmostSure,
    SomePath,
}

pub struct LtlProduct<N> {
    /// Its goal is where the formula is met, or a jump wins.
    pub product: Product<N>,
    /// For each of those states with a jump, the pair that it leads to.
    pub jumps: HashMap<StateId, Pair>,
    /// The product with the second part, whose goal is the accepting states that can recur.
    checking: Product<N>,
    winning: StateSet,
    acceptance: Acceptance,
}

impl<N: Scalar> Lockstep<N> for LtlFactors<'_, N> {
    fn markov(&self) -> &Markov<N> {
        self.markov
    }

    fn automaton_states(&self) -> usize {
        self.automaton.state_count()
    }

    fn fate(&self, (state, memory): Pair) -> Fate {
        match memory {
            LtlAutomaton::REJECTED => Fate::Ends(FAILURE),
            LtlAutomaton::ACCEPTED => Fate::Ends(SUCCESS),
            _ => Fate::GoesOn { reached: self.automaton.is_accepting(memory) && !self.hidden[state as usize] },
        }
    }

    fn moves(&self, (_, memory): Pair, choice: usize) -> impl ExactSizeIterator<Item = (Pair, N)> {
        let row = self.markov.row(choice);
        row.targets.iter().zip(row.weights).map(move |(&target, weight)| (self.enter(target, memory), weight.clone()))
    }
}

impl<N: Scalar> LtlFactors<'_, N> {
    /// The pair in which a path is once it has come to the state.
    #[inline]
    pub fn enter(&self, state: StateId, memory: u32) -> Pair {
        let at = state as usize;
        (state, if self.hidden[at] { memory } else { self.automaton.next(memory, self.letters[at]) })
    }

    pub fn product(&self, starts: &[StateId], acceptance: Acceptance, control: &Control) -> Result<LtlProduct<N>> {
        let mut product = self.unfold(starts.iter().map(|&state| self.enter(state, self.automaton.start)), control)?;
        let mut jumps: Vec<(StateId, Pair)> = Vec::new();
        if product.pairs.iter().any(|&(_, memory)| !self.automaton.jumps(memory).is_empty()) {
            for from in members(&recurrent(&product.markov, acceptance, control)?) {
                let Some((state, memory)) = product.pair(from) else { continue };
                jumps.extend(self.automaton.jumps(memory).iter().map(|&target| (from, (state, target))));
            }
        }
        let mut checking = self.unfold(jumps.iter().map(|&(_, target)| target), control)?;
        checking.goal &= recurrent(&checking.markov, acceptance, control)?;
        let backwards = Predecessors::new(&checking.markov);
        let mut winning = backwards.on_some_path(&checking.stay, &checking.goal);
        if acceptance == Acceptance::AlmostSure {
            winning = backwards.almost_surely(Optimum::Max, &winning, &checking.goal);
        }
        let landings = jumps.into_iter().zip(&checking.markov.initial);
        let jumps: HashMap<_, _> = landings.filter(|&(_, &to)| winning[to as usize]).map(|(jump, _)| jump).collect();
        jumps.keys().for_each(|&from| product.goal.set(from as usize, true));
        Ok(LtlProduct { product, jumps, checking, winning, acceptance })
    }

    /// The states of the model along a path of the product that begins in `start`.
    pub fn states_along(&self, product: &Product<N>, start: StateId, path: &[StateId]) -> Vec<StateId> {
        let step = |ends: &[StateId]| {
            let (state, memory) = product.pair(ends[0]).expect("a path goes on only from a pair");
            let arrives = |&&target: &&StateId| match self.fate(self.enter(target, memory)) {
                Fate::Ends(end) => end == ends[1],
                Fate::GoesOn { .. } => product.pair(ends[1]) == Some(self.enter(target, memory)),
            };
            *self.markov.successors(state).iter().find(arrives).expect("each move of the product is the model's")
        };
        std::iter::once(start).chain(path.windows(2).map(step)).collect()
    }

    /// The states of an accepted path from a winning jump on, and the position of the earlier
    /// state that its last one repeats. The position is missing if any path from there will do.
    pub fn lasso(&self, whole: &LtlProduct<N>, jump: Pair) -> (Vec<StateId>, Option<usize>) {
        let checking = &whole.checking;
        let Some(position) = checking.pairs.iter().position(|&pair| pair == jump) else { return (vec![jump.0], None) };
        let (mut path, ways) = (vec![position as StateId + SUCCESS + 1], whole.ways());
        let mut seen = HashMap::new();
        let again = loop {
            let state = path[path.len() - 1];
            match seen.insert(state, path.len() - 1) {
                None if state != SUCCESS => path.push(ways[&state].next),
                again => break again,
            }
        };
        (self.states_along(checking, jump.0, &path), again)
    }
}

/// A step towards the next accepting state.
struct Way {
    /// The position among its state's choices.
    choice: usize,
    next: StateId,
}

impl<N: Scalar> LtlProduct<N> {
    /// For each winning pair after the jump, the position of a choice that keeps winning.
    pub fn winning_choices(&self) -> impl Iterator<Item = (Pair, usize)> {
        self.ways().into_iter().filter_map(|(state, way)| Some((self.checking.pair(state)?, way.choice)))
    }

    fn ways(&self) -> HashMap<StateId, Way> {
        let Product { markov, goal, .. } = &self.checking;
        let is_safe = |choice| {
            self.acceptance == Acceptance::SomePath
                || markov.row(choice).targets.iter().all(|&to| self.winning[to as usize])
        };
        let (backwards, mut ways) = (Predecessors::new(markov), HashMap::new());
        let mut queue: VecDeque<StateId> = members(goal).collect();
        while let Some(next) = queue.pop_front() {
            for (state, choice) in backwards.of(next) {
                if !ways.contains_key(&state) && is_safe(choice) {
                    ways.insert(state, Way { choice: choice - markov.choices(state).start, next });
                    queue.extend((!goal[state as usize]).then_some(state));
                }
            }
        }
        ways
    }
}

/// The states that can be visited again and again.
fn recurrent<N>(markov: &Markov<N>, acceptance: Acceptance, control: &Control) -> Result<StateSet> {
    let (graph, all) = (markov.graph(), markov.all_states());
    Ok(match acceptance {
        Acceptance::AlmostSure => {
            graph.set_of(graph.end_components(&all, |_, _| true, control)?.components.states().iter().copied())
        }
        Acceptance::SomePath => {
            graph.set_of(markov.components(&all).iter().filter(|part| markov.is_cyclic(part)).flatten().copied())
        }
    })
}
