//! From a diagram over states to the states themselves: how many there are, and examples.

use dashu_int::UBig;
use hashbrown::HashSet;
use indexmap::IndexMap;

use super::store::{Diagram, Level, Store};
use super::work::Attempt;

/// The leaf to which the bits of a state lead.
pub fn leaf_of(store: &Store, mut diagram: Diagram, state: &[bool]) -> Diagram {
    while !diagram.is_leaf() {
        let level = store.level(diagram);
        diagram = store.cofactors(diagram, level)[usize::from(state[level as usize / 2])];
    }
    diagram
}

/// The set of one state.
pub fn singleton(store: &mut Store, state: &[bool]) -> Attempt<Diagram> {
    store.work.spend(state.len())?;
    state.iter().enumerate().try_rfold(Diagram::ONE, |rest, (bit, &is_set)| {
        store.node(2 * bit as Level, if is_set { [Diagram::ZERO, rest] } else { [rest, Diagram::ZERO] })
    })
}

/// For each leaf other than 0, one state that leads to it. A bit has the `preferred` value where it can.
pub fn examples(store: &Store, diagram: Diagram, bits: usize, preferred: bool) -> Vec<Vec<bool>> {
    struct ExampleSearch<'a> {
        store: &'a Store,
        preferred: bool,
        state: Vec<bool>,
        seen: HashSet<Diagram>,
        found: Vec<Vec<bool>>,
    }
    fn visit(search: &mut ExampleSearch, diagram: Diagram) {
        if diagram == Diagram::ZERO || !search.seen.insert(diagram) {
            return;
        }
        if diagram.is_leaf() {
            return search.found.push(search.state.clone());
        }
        let level = search.store.level(diagram);
        for value in [search.preferred, !search.preferred] {
            search.state[level as usize / 2] = value;
            visit(search, search.store.cofactors(diagram, level)[usize::from(value)]);
        }
        search.state[level as usize / 2] = search.preferred;
    }
    let mut search =
        ExampleSearch { store, preferred, state: vec![preferred; bits], seen: HashSet::new(), found: Vec::new() };
    visit(&mut search, diagram);
    search.found
}

/// Counts states exactly. It keeps its tables from one diagram to the next, as they are as long as the store.
#[derive(Default)]
pub struct Counter {
    /// The nodes of the diagram, each after its children.
    nodes: Vec<Diagram>,
    /// For a node of the store, its place in `nodes` if it has one, and any number otherwise.
    places: Vec<u32>,
}

impl Counter {
    /// Each leaf other than 0, with the number of states that lead to it.
    pub fn count(&mut self, store: &mut Store, diagram: Diagram, bits: usize) -> IndexMap<Diagram, UBig> {
        self.nodes.clear();
        self.places.resize(store.node_count(), 0);
        self.list(store, diagram);
        store.work.charge(self.nodes.len());
        let bit_of = |diagram| bits.min(store.level(diagram) as usize / 2);
        let (mut of_nodes, mut of_leaves) = (vec![UBig::ZERO; self.nodes.len()], IndexMap::new());
        // `ways` counts the values of the bits before `next_bit` that lead along an edge.
        let mut follow = |of_nodes: &mut [UBig], ways: &UBig, next_bit: usize, target: Diagram| match target {
            Diagram::ZERO => {}
            _ if target.is_leaf() => *of_leaves.entry(target).or_default() += ways << (bits - next_bit),
            _ => of_nodes[self.places[target.position()] as usize] += ways << (bit_of(target) - next_bit),
        };
        follow(&mut of_nodes, &UBig::ONE, 0, diagram);
        for &node in self.nodes.iter().rev() {
            let ways = of_nodes.pop().unwrap_or_default();
            for child in store.cofactors(node, store.level(node)) {
                follow(&mut of_nodes, &ways, bit_of(node) + 1, child);
            }
        }
        of_leaves
    }

    fn list(&mut self, store: &Store, diagram: Diagram) {
        if diagram.is_leaf() || self.nodes.get(self.places[diagram.position()] as usize) == Some(&diagram) {
            return;
        }
        store.cofactors(diagram, store.level(diagram)).into_iter().for_each(|child| self.list(store, child));
        self.places[diagram.position()] = self.nodes.len() as u32;
        self.nodes.push(diagram);
    }
}
