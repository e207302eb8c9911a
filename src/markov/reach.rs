//! What the graph alone decides: reachability, CTL's untils, and the probabilities 0 and 1.
//!
//! The algorithms are those of Baier and Katoen, Principles of Model Checking, sections 6.4 and 10.6.

use std::ops::Range;

use super::{Graph, Markov, StateId, StateSet, members, members_of_word, set_of};
use crate::logic::Optimum;

impl<N> Markov<N> {
    /// The states on paths from `sources` that go on only from states in `through`.
    pub fn reachable_from(&self, sources: &[StateId], through: &StateSet) -> StateSet {
        self.graph().reachable_from(sources.iter().copied(), |state| through[state as usize])
    }
}

impl Graph<'_> {
    /// The states on paths from `sources` that go on only from those that they may `pass`.
    ///
    /// Exploration numbers states breadth first, so most edges lead to later ones. Taking the states in order then
    /// reads memory in sequence, and only the targets that lie behind need a stack.
    pub fn reachable_from(self, sources: impl Iterator<Item = StateId>, pass: impl Fn(StateId) -> bool) -> StateSet {
        let (mut seen, mut behind) = (self.set_of(sources), Vec::new());
        let words = seen.as_raw_mut_slice();
        for at in 0..words.len() {
            behind.extend(members_of_word(at, words[at]).map(|state| state as StateId));
            while let Some(state) = behind.pop() {
                for &next in if pass(state) { self.successors(state) } else { &[] } {
                    let (word, bit) = (next as usize / 64, 1 << (next % 64));
                    if word <= at && words[word] & bit == 0 {
                        behind.push(next);
                    }
                    words[word] |= bit;
                }
            }
        }
        seen
    }

    /// The greatest set whose states each have an allowed choice with no target outside the set.
    pub fn can_stay(self, allowed: impl Fn(usize) -> bool) -> StateSet {
        /// Passes go on until they have looked at each state so many times on average.
        const MAX_LOOKS: usize = 8;
        /// If a pass takes out less than one in so many, the states may be dropping out against its direction.
        const MIN_YIELD: usize = 32;
        let (mut is_in, mut left): (_, Vec<StateId>) = (vec![true; self.state_count()], self.states().collect());
        let mut looks = 0;
        loop {
            let before = left.len();
            left.retain(|&state| {
                is_in[state as usize] = self.staying_choice(self.choices(state), &allowed, &is_in).is_some();
                is_in[state as usize]
            });
            looks += before;
            if left.len() == before {
                return set_of(&is_in);
            } else if looks > MAX_LOOKS * self.state_count() {
                self.take_out_the_rest(&left, &allowed, &mut is_in);
                return set_of(&is_in);
            } else if (before - left.len()) * MIN_YIELD < before {
                left.reverse();
            }
        }
    }

    #[inline]
    fn staying_choice(
        self,
        mut choices: Range<usize>,
        allowed: impl Fn(usize) -> bool,
        is_in: &[bool],
    ) -> Option<usize> {
        choices.find(|&choice| self.targets(choice).iter().all(|&target| is_in[target as usize]) && allowed(choice))
    }

    /// Finishes [`Graph::can_stay`] in linear time, though at many times the cost of a pass for each state.
    ///
    /// Each state relies on one choice, and looks at its later ones when a target of that drops out.
    pub(super) fn take_out_the_rest(self, left: &[StateId], allowed: impl Fn(usize) -> bool, is_in: &mut [bool]) {
        #[derive(Clone, Copy, Default)]
        struct Reliance {
            state: StateId,
            choice: u32,
            /// The position of the one before on the same target, or 0.
            earlier: usize,
        }
        let mut support = vec![0; self.state_count()];
        let (mut latest, mut reliances) = (vec![0; self.state_count()], vec![Reliance::default()]);
        let mut doubted = Vec::new();
        for &first in left {
            support[first as usize] = self.choices(first).start as u32;
            doubted.push((first, support[first as usize]));
            while let Some((state, choice)) = doubted.pop() {
                if support[state as usize] != choice || !is_in[state as usize] {
                    continue;
                }
                if let Some(found) = self.staying_choice(choice as usize..self.choices(state).end, &allowed, is_in) {
                    support[state as usize] = found as u32;
                    for &target in self.targets(found) {
                        let earlier = std::mem::replace(&mut latest[target as usize], reliances.len());
                        reliances.push(Reliance { state, choice: found as u32, earlier });
                    }
                    continue;
                }
                is_in[state as usize] = false;
                let mut at = latest[state as usize];
                while at != 0 {
                    doubted.push((reliances[at].state, reliances[at].choice));
                    at = reliances[at].earlier;
                }
            }
        }
    }

    pub fn set_of(self, states: impl IntoIterator<Item = StateId>) -> StateSet {
        let mut set = self.no_states();
        states.into_iter().for_each(|state| set.set(state as usize, true));
        set
    }
}

/// The graph backwards. In its methods a path reaches `goal` through states in `stay`.
pub struct Predecessors<'a> {
    graph: Graph<'a>,
    first: Vec<usize>,
    choices: Vec<u32>,
    /// The state of each choice; empty if they have the same number.
    owners: Vec<StateId>,
}

impl<'a> Predecessors<'a> {
    pub fn new<N>(markov: &'a Markov<N>) -> Self {
        Self::of_choices(markov.graph(), 0..markov.choice_count())
    }

    /// Knows only the given choices.
    pub fn of_choices(graph: Graph<'a>, known: impl Iterator<Item = usize> + Clone) -> Self {
        let mut first = vec![0; graph.state_count() + 1];
        for choice in known.clone() {
            graph.targets(choice).iter().for_each(|&target| first[target as usize] += 1);
        }
        let mut total = 0;
        for end in &mut first {
            total += *end;
            *end = total;
        }
        let mut choices = vec![0; total];
        for choice in known {
            for &target in graph.targets(choice) {
                first[target as usize] -= 1;
                choices[first[target as usize]] = choice as u32;
            }
        }
        let mut owners = Vec::new();
        if graph.is_nondeterministic() {
            owners.reserve_exact(graph.choice_count());
            graph.states().for_each(|state| owners.resize(graph.choices(state).end, state));
        }
        Self { graph, first, choices, owners }
    }

    /// Each state and choice with an entry for `target`.
    #[inline]
    pub fn of(&self, target: StateId) -> impl Iterator<Item = (StateId, usize)> + '_ {
        let choices = &self.choices[self.first[target as usize]..self.first[target as usize + 1]];
        choices.iter().map(|&choice| (*self.owners.get(choice as usize).unwrap_or(&choice), choice as usize))
    }

    /// Grows `start` backwards, breadth first. `joins` is asked about each state outside the set,
    /// once for each entry of its choices that leads into the set.
    pub fn grow(&self, start: &StateSet, mut joins: impl FnMut(StateId, usize) -> bool) -> StateSet {
        let mut set = start.clone();
        let mut queue: std::collections::VecDeque<StateId> = members(start).collect();
        while let Some(target) = queue.pop_front() {
            for (state, choice) in self.of(target) {
                if !set[state as usize] && joins(state, choice) {
                    set.set(state as usize, true);
                    queue.push_back(state);
                }
            }
        }
        set
    }

    /// `E [stay U goal]`
    pub fn on_some_path(&self, stay: &StateSet, goal: &StateSet) -> StateSet {
        self.grow(goal, |state, _| stay[state as usize])
    }

    /// `A [stay U goal]`
    pub fn on_all_paths(&self, stay: &StateSet, goal: &StateSet) -> StateSet {
        let mut outside: Vec<usize> = self.graph.states().map(|state| self.graph.successors(state).len()).collect();
        self.grow(goal, |state, _| {
            outside[state as usize] -= 1;
            outside[state as usize] == 0 && stay[state as usize]
        })
    }

    /// The states in which the optimal probability is not 0.
    pub fn with_positive_probability(&self, optimum: Optimum, stay: &StateSet, goal: &StateSet) -> StateSet {
        if optimum == Optimum::Max || !self.graph.is_nondeterministic() {
            return self.on_some_path(stay, goal);
        }
        let mut avoiding = LiveChoices::new(self.graph, |_, _| true);
        self.grow(goal, |state, choice| stay[state as usize] && avoiding.remove(state, choice))
    }

    /// The states in which the optimal probability is 1, given those in which it is `positive`.
    pub fn almost_surely(&self, optimum: Optimum, positive: &StateSet, goal: &StateSet) -> StateSet {
        let mut losing = !positive.clone();
        if optimum == Optimum::Min || !self.graph.is_nondeterministic() {
            return !self.grow(&losing, |state, _| !goal[state as usize]);
        }
        let mut safe = LiveChoices::new(self.graph, |state, choice| !self.graph.is_self_loop(state, choice));
        loop {
            losing = self.grow(&losing, |state, choice| !goal[state as usize] && safe.remove(state, choice));
            let cut_off = !self.grow(goal, |state, choice| safe.live[choice] && !losing[state as usize]);
            if cut_off.count_ones() == losing.count_ones() {
                return !losing;
            }
            losing = cut_off;
        }
    }
}

/// A shrinking set of choices that knows when a state has none left.
pub(super) struct LiveChoices {
    pub(super) live: StateSet,
    counts: Vec<u32>,
}

impl LiveChoices {
    pub(super) fn new(graph: Graph, is_live: impl Fn(StateId, usize) -> bool) -> Self {
        let mut live = StateSet::repeat(false, graph.choice_count());
        let count = |state| {
            let kept = graph.choices(state).filter(|&choice| is_live(state, choice));
            kept.map(|choice| live.set(choice, true)).count() as u32
        };
        let counts = graph.states().map(count).collect();
        Self { live, counts }
    }

    /// Whether this took the state's last choice.
    pub(super) fn remove(&mut self, state: StateId, choice: usize) -> bool {
        self.live.replace(choice, false) && {
            self.counts[state as usize] -= 1;
            self.counts[state as usize] == 0
        }
    }
}
