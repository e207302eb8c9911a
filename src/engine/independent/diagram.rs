//! Reduced ordered decision diagrams with any number of branches, and any values at the leaves.
//!
//! They are our own because the kept crates do not serve: `biodivine-lib-bdd` copies a diagram at each operation, and
//! each manager of `oxidd` takes a gibibyte of address space for a thread, and panics where `ulimit -v` forbids that.
//!
//! A level is one part of a model, and its branches are the kinds of state that the part can be in.

use std::hash::{BuildHasher, Hash};

use hashbrown::{DefaultHashBuilder, HashMap, HashSet, HashTable};

use crate::ir::Value;
use crate::number::{Bounds, Probability};

/// With more nodes, or more steps in combining them, there is no diagram.
const MAX_NODES: usize = 1 << 23;
pub const MAX_STEPS: usize = 1 << 24;
/// It comes after every part.
const LEAF_LEVEL: u32 = u32::MAX;

/// A node comes after its children.
pub type NodeId = u32;

#[derive(Clone, Copy)]
struct Node {
    level: u32,
    /// Where its children start in [`Diagrams::children`]. For a leaf, where its value is in [`Diagrams::values`].
    start: u32,
    branches: u32,
}

impl Node {
    fn children(self, all: &[NodeId]) -> &[NodeId] {
        if self.level == LEAF_LEVEL { &[] } else { &all[self.start as usize..][..self.branches as usize] }
    }
}

#[derive(Default)]
pub struct Diagrams {
    nodes: Vec<Node>,
    children: Vec<NodeId>,
    values: Vec<Value>,
    leaves: HashMap<Value, NodeId>,
    /// The nodes that are no leaves, by their level and children.
    unique: HashTable<NodeId>,
    hasher: DefaultHashBuilder,
    /// The children that the operations under way have found so far.
    stack: Vec<NodeId>,
    steps: usize,
}

/// What an operator makes of some diagrams without going into their branches.
pub enum Reduced {
    To(NodeId),
    NotYet,
    Undefined,
}

/// An array, or a vector where their number is not fixed.
pub trait Operands: AsRef<[NodeId]> + AsMut<[NodeId]> + Clone + Eq + Hash {}

impl<T: AsRef<[NodeId]> + AsMut<[NodeId]> + Clone + Eq + Hash> Operands for T {}

impl Diagrams {
    pub fn leaf(&mut self, value: Value) -> NodeId {
        *self.leaves.entry(value).or_insert_with_key(|value| {
            self.nodes.push(Node { level: LEAF_LEVEL, start: self.values.len() as u32, branches: 0 });
            self.values.push(value.clone());
            self.nodes.len() as NodeId - 1
        })
    }

    pub fn value(&self, node: NodeId) -> Option<&Value> {
        let Node { level, start, .. } = self.nodes[node as usize];
        (level == LEAF_LEVEL).then(|| &self.values[start as usize])
    }

    /// None unless it is a leaf.
    pub fn truth(&self, node: NodeId) -> Option<bool> {
        self.value(node).map(|value| matches!(value, Value::Bool(true)))
    }

    fn children(&self, node: NodeId) -> &[NodeId] {
        self.nodes[node as usize].children(&self.children)
    }

    /// The children must all be at later levels. None if there is no room for the node.
    pub fn branch(&mut self, level: usize, own: &[NodeId]) -> Option<NodeId> {
        if own.iter().all(|&child| child == own[0]) {
            return Some(own[0]);
        }
        let Self { nodes, children, unique, hasher, .. } = self;
        let key = |node: &NodeId| (nodes[*node as usize].level, nodes[*node as usize].children(children));
        let (wanted, new) = ((level as u32, own), nodes.len() as NodeId);
        let entry =
            unique.entry(hasher.hash_one(wanted), |node| key(node) == wanted, |node| hasher.hash_one(key(node)));
        let node = *entry.or_insert(new).get();
        if node == new {
            nodes.push(Node { level: level as u32, start: children.len() as u32, branches: own.len() as u32 });
            children.extend(own);
        }
        (nodes.len() <= MAX_NODES).then_some(node)
    }

    /// The first level that any of the nodes tests, and its number of branches. For leaves that number is 0.
    pub fn top(&self, nodes: &[NodeId]) -> (usize, usize) {
        let first = nodes.iter().map(|&node| self.nodes[node as usize]).min_by_key(|node| node.level);
        first.map_or((LEAF_LEVEL as usize, 0), |node| (node.level as usize, node.branches as usize))
    }

    pub fn child(&self, node: NodeId, level: usize, branch: usize) -> NodeId {
        let own = self.nodes[node as usize];
        if own.level as usize == level { self.children[own.start as usize + branch] } else { node }
    }

    /// Applies an operator, which must reduce operands that are all leaves. `done` has its earlier results. None if
    /// it is undefined somewhere, or the diagram is too large.
    pub fn combine<O: Operands>(
        &mut self,
        operands: O,
        reduce: &mut impl FnMut(&mut Self, &[NodeId]) -> Reduced,
        done: &mut HashMap<O, NodeId>,
    ) -> Option<NodeId> {
        match reduce(self, operands.as_ref()) {
            Reduced::To(result) => return Some(result),
            Reduced::Undefined => return None,
            Reduced::NotYet => {}
        }
        if let Some(&result) = done.get(&operands) {
            return Some(result);
        }
        self.steps = Some(self.steps + 1).filter(|&steps| steps <= MAX_STEPS)?;
        let ((level, branches), base) = (self.top(operands.as_ref()), self.stack.len());
        for branch in 0..branches {
            let mut below = operands.clone();
            below.as_mut().iter_mut().for_each(|node| *node = self.child(*node, level, branch));
            let child = self.combine(below, reduce, done)?;
            self.stack.push(child);
        }
        let mut stack = std::mem::take(&mut self.stack);
        let result = self.branch(level, &stack[base..])?;
        stack.truncate(base);
        self.stack = stack;
        done.insert(operands, result);
        Some(result)
    }

    /// The conjunction of two predicates if `decisive` is false, and their disjunction if it is true.
    pub fn junction(
        &mut self,
        pair: [NodeId; 2],
        decisive: bool,
        done: &mut HashMap<[NodeId; 2], NodeId>,
    ) -> Option<NodeId> {
        let mut reduce = |diagrams: &mut Self, pair: &[NodeId]| match [0, 1].map(|at| diagrams.truth(pair[at])) {
            [Some(first), _] => Reduced::To(pair[usize::from(first != decisive)]),
            [_, Some(second)] => Reduced::To(pair[usize::from(second == decisive)]),
            _ if pair[0] == pair[1] => Reduced::To(pair[0]),
            _ => Reduced::NotYet,
        };
        self.combine(pair, &mut reduce, done)
    }

    /// The values at the leaves below a node.
    pub fn values(&self, root: NodeId) -> Vec<Value> {
        self.below(root).into_iter().filter_map(|node| self.value(node).cloned()).collect()
    }

    /// A node and all below it, in ascending order.
    pub fn below(&self, root: NodeId) -> Vec<NodeId> {
        let (mut seen, mut pending) = (HashSet::<NodeId>::from([root]), vec![root]);
        while let Some(node) = pending.pop() {
            pending.extend(self.children(node).iter().filter(|&&child| seen.insert(child)));
        }
        let mut nodes: Vec<NodeId> = seen.into_iter().collect();
        nodes.sort_unstable();
        nodes
    }

    /// Whether the predicate stays true if one part goes from one branch to another, for these pairs at each level.
    pub fn stays_true(&self, nodes: &[NodeId], moves: &[Vec<(usize, usize)>]) -> bool {
        let mut pending: Vec<(NodeId, NodeId)> = Vec::new();
        for &node in nodes.iter().filter(|&&node| self.value(node).is_none()) {
            let ((level, _), children) = (self.top(&[node]), self.children(node));
            let changes = moves[level].iter().map(|&(from, to)| (children[from], children[to]));
            pending.extend(changes.filter(|(before, after)| before != after));
        }
        let mut seen = HashSet::new();
        while let Some((before, after)) = pending.pop() {
            match (self.truth(before), self.truth(after)) {
                _ if before == after => {}
                (Some(false), _) | (_, Some(true)) => {}
                (Some(true), _) | (_, Some(false)) => return false,
                _ if seen.len() > MAX_STEPS => return false,
                _ if seen.insert((before, after)) => {
                    let (level, branches) = self.top(&[before, after]);
                    pending
                        .extend((0..branches).map(|at| (self.child(before, level, at), self.child(after, level, at))));
                }
                _ => {}
            }
        }
        true
    }

    /// The probability of a predicate, given those of each level's branches. It and its complement are both sums of
    /// products, so nothing is subtracted. `nodes` are those [`Diagrams::below`] its root.
    pub fn probability(&self, nodes: &[NodeId], shares: &[impl AsRef<[Bounds]>]) -> Probability {
        let root = *nodes.last().expect("a diagram has a root") as usize;
        let mut found = vec![Probability::ZERO; root + 1];
        for &node in nodes {
            found[node as usize] = match self.truth(node) {
                Some(true) => Probability::ZERO.negated(),
                Some(false) => Probability::ZERO,
                None => {
                    let (mut value, mut complement) = (Bounds::ZERO, Bounds::ZERO);
                    let own_shares = shares[self.nodes[node as usize].level as usize].as_ref();
                    for (&child, &share) in self.children(node).iter().zip(own_shares) {
                        value = add_product(value, found[child as usize].value, share);
                        complement = add_product(complement, found[child as usize].complement, share);
                    }
                    Probability { value, complement }
                }
            };
        }
        Probability::new(found[root].value, found[root].complement)
    }
}

/// Rounded outwards, for numbers that are not negative.
pub fn add_product(sum: Bounds, left: Bounds, right: Bounds) -> Bounds {
    // Arithmetic on subnormal numbers is slow, and numbers this small never count.
    const TINY: f64 = 1e-290;
    if left.upper == 0.0 || right.upper == 0.0 {
        return sum;
    }
    let lower = (sum.lower + left.lower * right.lower) * (1.0 - 2.0 * f64::EPSILON);
    let upper = (sum.upper + left.upper * right.upper) * (1.0 + 2.0 * f64::EPSILON);
    Bounds::new(if lower < TINY { 0.0 } else { lower }, upper.max(2.0 * TINY))
}
