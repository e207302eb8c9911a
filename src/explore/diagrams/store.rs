//! The nodes and leaves that all diagrams share, and the cache of operations on them.

use hashbrown::hash_table::Entry;
use hashbrown::{DefaultHashBuilder, HashTable};
use indexmap::IndexSet;

use super::leaf::Leaf;
use super::work::{Attempt, Halt, Work};

/// The size of a store is its nodes, and the words of its leaves. This one takes about a gigabyte.
const MAX_SIZE: usize = 1 << 25;
/// Garbage is collected once the store is this large, and this many times as large as after the last collection.
const MIN_COLLECTED_SIZE: usize = if cfg!(test) { 1 << 6 } else { 1 << 18 };
const GROWTH_BETWEEN_COLLECTIONS: usize = 3;
const MIN_CACHED: usize = 1 << 12;
const MAX_CACHED: usize = 1 << 19;

/// A reduced, ordered decision diagram with leaves of any kind. A set has the leaves 0 and 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Diagram(u32);

impl Diagram {
    const LEAF: u32 = 1 << 31;
    pub const ZERO: Self = Self(Self::LEAF);
    pub const ONE: Self = Self(Self::LEAF + 1);
    pub const UNDEFINED: Self = Self(Self::LEAF + 2);

    #[inline]
    pub fn is_leaf(self) -> bool {
        self.0 >= Self::LEAF
    }

    /// Its place among the nodes, or among the leaves. A node comes after its children.
    #[inline]
    pub fn position(self) -> usize {
        (self.0 & !Self::LEAF) as usize
    }
}

/// Bit `k` of a state is tested at level `2k`, and the same bit of its successor at `2k + 1`.
pub type Level = u32;

#[derive(Clone, Copy, PartialEq, Eq)]
struct Node {
    level: Level,
    children: [Diagram; 2],
}

/// An operation's number and its operands.
pub type Call = (u32, Diagram, Diagram);

/// No operation has the number 0.
const VACANT: (Call, Diagram) = ((0, Diagram::ZERO, Diagram::ZERO), Diagram::ZERO);

pub struct Store {
    pub work: Work,
    nodes: Vec<Node>,
    unique: HashTable<Diagram>,
    leaves: IndexSet<Leaf, DefaultHashBuilder>,
    size: usize,
    next_collection: usize,
    /// A later result takes the place of an earlier one with the same hash.
    cache: Vec<(Call, Diagram)>,
    last_operation: u32,
}

impl Store {
    /// The numbers below this are those of operations whose meaning is fixed.
    const FIXED_OPERATIONS: u32 = 16;

    pub fn new(work: Work) -> Self {
        Self {
            work,
            nodes: Vec::new(),
            unique: HashTable::new(),
            leaves: [Leaf::integer(0), Leaf::integer(1), Leaf::Undefined].into_iter().collect(),
            size: 0,
            next_collection: MIN_COLLECTED_SIZE,
            cache: vec![VACANT; MIN_CACHED],
            last_operation: Self::FIXED_OPERATIONS,
        }
    }

    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    pub fn constant(&mut self, leaf: Leaf) -> Attempt<Diagram> {
        let size = leaf.size();
        self.work.spend(size / 2)?;
        let (position, is_new) = self.leaves.insert_full(leaf);
        if is_new {
            self.grow(size)?;
        }
        Ok(Diagram(Diagram::LEAF + position as u32))
    }

    /// The diagram must be a leaf.
    #[inline]
    pub fn leaf(&self, diagram: Diagram) -> &Leaf {
        debug_assert!(diagram.is_leaf());
        &self.leaves[diagram.position()]
    }

    /// The children, for the bit's values 0 and 1, must lie below the level.
    #[inline]
    pub fn node(&mut self, level: Level, children: [Diagram; 2]) -> Attempt<Diagram> {
        debug_assert!(children.iter().all(|&child| self.level(child) > level));
        if children[0] == children[1] {
            return Ok(children[0]);
        }
        let (node, nodes) = (Node { level, children }, &self.nodes);
        let is_it = |known: &Diagram| nodes[known.0 as usize] == node;
        match self.unique.entry(node.hash(), is_it, |known| nodes[known.0 as usize].hash()) {
            Entry::Occupied(known) => Ok(*known.get()),
            Entry::Vacant(place) => {
                let new = *place.insert(Diagram(nodes.len() as u32)).get();
                self.nodes.push(node);
                self.grow(1).map(|()| new)
            }
        }
    }

    #[inline]
    fn grow(&mut self, size: usize) -> Attempt<()> {
        self.size += size;
        if self.size > self.cache.len() && self.cache.len() < MAX_CACHED {
            // Each entry is then in both of the places at which the longer hash may look for it.
            self.cache.extend_from_within(..);
        }
        if self.size > MAX_SIZE { Err(Halt::TooLarge) } else { Ok(()) }
    }

    /// Leaves lie below all levels.
    #[inline]
    pub fn level(&self, diagram: Diagram) -> Level {
        self.nodes.get(diagram.0 as usize).map_or(Level::MAX, |node| node.level)
    }

    /// What is left of a diagram for each value of the bit at a level, which must not lie below its top.
    #[inline]
    pub fn cofactors(&self, diagram: Diagram, level: Level) -> [Diagram; 2] {
        match self.nodes.get(diagram.0 as usize) {
            Some(node) if node.level == level => node.children,
            _ => [diagram; 2],
        }
    }

    /// A number under which an operation that is used only once can cache its results.
    pub fn new_operation(&mut self) -> Attempt<u32> {
        self.last_operation = self.last_operation.checked_add(1).ok_or(Halt::TooLarge)?;
        Ok(self.last_operation)
    }

    /// The result of a call, which `compute` works out unless it is in the cache.
    #[inline(always)]
    pub fn cached(&mut self, call: Call, compute: impl FnOnce(&mut Self) -> Attempt<Diagram>) -> Attempt<Diagram> {
        let hash = hash(call.0, call.1, call.2) as usize;
        let (known, result) = self.cache[hash & (self.cache.len() - 1)];
        if known == call {
            return Ok(result);
        }
        self.work.spend(1)?;
        let result = compute(self)?;
        let place = hash & (self.cache.len() - 1);
        self.cache[place] = (call, result);
        Ok(result)
    }

    pub fn has_much_garbage(&self) -> bool {
        self.size > self.next_collection
    }

    /// Keeps only these diagrams, and renumbers them. All others become meaningless.
    pub fn collect_garbage(&mut self, roots: Vec<&mut Diagram>) {
        const NODES_IN_A_STEP: usize = 8;
        // For the nodes and for the leaves, the new number of each that is kept.
        let mut kept = [vec![None; self.nodes.len()], vec![None; self.leaves.len()]];
        let place = |diagram: Diagram| (usize::from(diagram.is_leaf()), diagram.position());
        let keep = |kept: &mut [Vec<Option<Diagram>>; 2], diagram| {
            let (kind, position) = place(diagram);
            kept[kind][position] = Some(diagram);
        };
        let constants = [Diagram::ZERO, Diagram::ONE, Diagram::UNDEFINED];
        roots.iter().map(|root| **root).chain(constants).for_each(|root| keep(&mut kept, root));
        for (position, node) in self.nodes.iter().enumerate().rev() {
            if kept[0][position].is_some() {
                node.children.into_iter().for_each(|child| keep(&mut kept, child));
            }
        }
        for (of_kind, first) in kept.iter_mut().zip([0, Diagram::LEAF]) {
            of_kind.iter_mut().flatten().zip(first..).for_each(|(new, number)| *new = Diagram(number));
        }
        let renumbered = |old| {
            let (kind, position) = place(old);
            kept[kind][position].unwrap_or(old)
        };
        let [mut nodes_kept, mut leaves_kept] = kept.each_ref().map(|of_kind| of_kind.iter().map(Option::is_some));
        self.leaves.retain(|_| leaves_kept.next() == Some(true));
        self.nodes.retain_mut(|node| {
            let is_kept = nodes_kept.next() == Some(true);
            if is_kept {
                node.children = node.children.map(renumbered);
            }
            is_kept
        });
        roots.into_iter().for_each(|root| *root = renumbered(*root));

        self.unique.clear();
        for (node, number) in self.nodes.iter().zip(0..) {
            self.unique.insert_unique(node.hash(), Diagram(number), |known| self.nodes[known.0 as usize].hash());
        }
        self.cache.fill(VACANT);
        self.work.charge(self.size / NODES_IN_A_STEP);
        self.size = self.nodes.len() + self.leaves.iter().map(Leaf::size).sum::<usize>();
        self.next_collection = (self.size * GROWTH_BETWEEN_COLLECTIONS).clamp(MIN_COLLECTED_SIZE, MAX_SIZE / 4 * 3);
    }

    /// Gives back the memory that is not in use.
    pub fn shrink(&mut self) {
        self.nodes.shrink_to_fit();
        self.leaves.shrink_to_fit();
        self.unique.shrink_to_fit(|known| self.nodes[known.0 as usize].hash());
        self.cache = vec![VACANT; MIN_CACHED];
    }
}

impl Node {
    #[inline]
    fn hash(&self) -> u64 {
        hash(self.level, self.children[0], self.children[1])
    }
}

#[inline]
fn hash(number: u32, one: Diagram, other: Diagram) -> u64 {
    let pair = u64::from(one.0) << 32 | u64::from(other.0);
    let product = u128::from(pair ^ u64::from(number).wrapping_mul(0xD6E8_FEB8_6659_FD93)) * 0x9E37_79B9_7F4A_7C15;
    (product >> 64) as u64 ^ product as u64
}
