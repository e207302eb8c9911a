//! Strongly connected components, by an iterative form of Tarjan's search (doi:10.1137/0201010).

use std::convert::Infallible;

use super::{Graph, Markov, StateId, StateSet, members, members_of_word};

/// Disjoint sets of states, in order.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Components {
    states: Vec<StateId>,
    ends: Vec<u32>,
}

impl Components {
    /// In [`Components::index_of_states`], a state that is in no component.
    pub const NONE: u32 = u32::MAX;

    pub fn push(&mut self, component: &[StateId]) {
        self.states.extend_from_slice(component);
        self.ends.push(self.states.len() as u32);
    }

    /// [`Components::push`], as what a search does with its finds.
    fn keep(&mut self, component: &[StateId]) -> Result<(), Infallible> {
        self.push(component);
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    pub fn get(&self, index: usize) -> &[StateId] {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.states[start as usize..self.ends[index] as usize]
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &[StateId]> + ExactSizeIterator + Clone {
        (0..self.len()).map(|index| self.get(index))
    }

    /// The states of all components, one component after the other.
    pub fn states(&self) -> &[StateId] {
        &self.states
    }

    /// The position of each state's component.
    pub fn index_of_states(&self, state_count: usize) -> Vec<u32> {
        let mut indices = vec![Self::NONE; state_count];
        for (index, component) in self.iter().enumerate() {
            component.iter().for_each(|&state| indices[state as usize] = index as u32);
        }
        indices
    }

    /// The same components, each with its states in ascending order.
    pub fn sorted(mut self, state_count: usize) -> Self {
        let mut free = self.ends.clone();
        for (state, index) in self.index_of_states(state_count).into_iter().enumerate().rev() {
            if index != Self::NONE {
                free[index as usize] -= 1;
                self.states[free[index as usize] as usize] = state as StateId;
            }
        }
        self
    }
}

/// A search for the components of any graph. It can go on from further roots.
pub struct ComponentSearch {
    /// For a state that was seen but has no component yet, when it was seen, from 1.
    marks: Vec<u32>,
    /// The states without a component whose successors have all been seen.
    stack: Vec<StateId>,
}

/// A state on the path of the search.
struct Visit<I> {
    state: StateId,
    /// The earliest mark that it is known to reach.
    low: u32,
    stack_size: u32,
    rest: I,
}

impl ComponentSearch {
    const UNSEEN: u32 = 0;
    const DONE: u32 = u32::MAX;
    const LARGE: usize = 1 << 14;

    pub fn new(state_count: usize) -> Self {
        Self { marks: vec![Self::UNSEEN; state_count], stack: Vec::new() }
    }

    /// Treats the state as if it were not in the graph.
    pub fn exclude(&mut self, state: StateId) {
        self.marks[state as usize] = Self::DONE;
    }

    /// Lets the search find the state again.
    pub fn forget(&mut self, state: StateId) {
        self.marks[state as usize] = Self::UNSEEN;
    }

    /// Hands each new component that `root` reaches to `found`, after all those that it reaches.
    /// Its states are in postorder, so that only the edges that close a cycle lead to later ones.
    #[inline]
    pub fn visit<I: Iterator<Item = StateId>, E>(
        &mut self,
        root: StateId,
        successors: impl Fn(StateId) -> I,
        mut found: impl FnMut(&mut [StateId]) -> Result<(), E>,
    ) -> Result<(), E> {
        if self.marks[root as usize] != Self::UNSEEN {
            return Ok(());
        }
        let mut path = Vec::new();
        let mut seen = 1;
        self.marks[root as usize] = seen;
        let mut top = Visit { state: root, low: seen, stack_size: 0, rest: successors(root) };
        loop {
            while let Some(next) = top.rest.next() {
                match self.marks[next as usize] {
                    Self::UNSEEN => {
                        seen += 1;
                        self.marks[next as usize] = seen;
                        let stack_size = self.stack.len() as u32;
                        let child = Visit { state: next, low: seen, stack_size, rest: successors(next) };
                        path.push(std::mem::replace(&mut top, child));
                    }
                    mark => top.low = top.low.min(mark),
                }
            }
            self.stack.push(top.state);
            if top.low == self.marks[top.state as usize] {
                let component = &mut self.stack[top.stack_size as usize..];
                component.iter().for_each(|&state| self.marks[state as usize] = Self::DONE);
                if component.len() >= Self::LARGE {
                    // The path was about as long as the component, and its memory is better used for solving that.
                    path.shrink_to(2 * path.len());
                }
                found(component)?;
                self.stack.truncate(top.stack_size as usize);
            }
            let Some(parent) = path.pop() else { return Ok(()) };
            top = Visit { low: parent.low.min(top.low), ..parent };
        }
    }

    /// [`ComponentSearch::visit`] from each root, but starting at the last state that they reach.
    ///
    /// Exploration numbers states breadth first, so most edges lead to later ones. The search finds those done, and
    /// goes through memory in sequence instead of down every path.
    #[inline]
    pub fn visit_backwards<E>(
        &mut self,
        graph: Graph,
        roots: impl Iterator<Item = StateId>,
        mut found: impl FnMut(&mut [StateId]) -> Result<(), E>,
    ) -> Result<(), E> {
        let reached = graph.reachable_from(roots, |state| self.marks[state as usize] == Self::UNSEEN);
        for (at, word) in reached.as_raw_slice().iter().enumerate().rev() {
            for state in members_of_word(0, word.reverse_bits()).map(|bit| (64 * at + 63 - bit) as StateId) {
                self.visit(state, |state| graph.successors(state).iter().copied(), &mut found)?;
            }
        }
        Ok(())
    }

    /// The new components that the roots reach, each after all those that it reaches.
    pub fn collect<I: Iterator<Item = StateId>>(
        &mut self,
        roots: impl IntoIterator<Item = StateId>,
        successors: impl Fn(StateId) -> I,
    ) -> Components {
        let mut components = Components::default();
        for root in roots {
            let Ok(()) = self.visit(root, &successors, |component| components.keep(component));
        }
        components
    }
}

impl<N> Markov<N> {
    /// The components of the graph on `within`, each after all those that it reaches.
    pub fn components(&self, within: &StateSet) -> Components {
        let mut search = ComponentSearch::new(self.state_count());
        within.iter_zeros().for_each(|state| search.exclude(state as StateId));
        let mut components = Components::default();
        let Ok(()) = search.visit_backwards(self.graph(), members(within), |component| components.keep(component));
        components
    }

    /// Whether a path can stay in the component: it has several states, or one with a loop.
    pub fn is_cyclic(&self, component: &[StateId]) -> bool {
        !matches!(component, [only] if !self.successors(*only).contains(only))
    }

    /// The components that no transition leaves.
    pub fn bottom_components(&self) -> Components {
        let all = self.components(&self.all_states());
        let index = all.index_of_states(self.state_count());
        let is_inner =
            |&state: &StateId| self.successors(state).iter().all(|&next| index[next as usize] == index[state as usize]);
        let mut bottom = Components::default();
        all.iter().filter(|component| component.iter().all(is_inner)).for_each(|component| bottom.push(component));
        bottom
    }
}
