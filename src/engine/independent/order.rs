//! The order in which a decision diagram tests the parts. It comes from the predicate, not from their declaration.

use std::collections::BTreeSet;
use std::rc::Rc;

use hashbrown::{HashMap, HashSet};

use crate::ir::{Expr, Op, VariableId};

/// An operand that would bring in more parts than this does not count as a neighbour of those that are placed.
const MAX_NEW_PARTS: usize = 16;
/// Past this many pairs of a subexpression and a part in it, only the written order is tried.
const MAX_INCIDENCES: usize = 1 << 22;

/// The orders to try, the more promising first. Each has the parts that the predicate reads.
///
/// One is that of first occurrence, which suits a predicate that is written as a tree. The other goes from neighbour
/// to neighbour, and suits a chain or a grid whose links are listed in any order. It comes first if it makes the
/// subexpressions span clearly fewer levels, which is the measure of Aloul, Markov and Sakallah's FORCE (2003).
pub fn orders(predicate: &Expr, part_of: &impl Fn(VariableId) -> Option<usize>) -> Vec<Vec<usize>> {
    let mut written = Placement::default();
    predicate.walk(&mut |expr| {
        if let Op::Variable(id) = expr.op() {
            part_of(*id).into_iter().for_each(|part| written.place(part));
        }
        written.visited.insert(expr.address())
    });
    let mut supports = Supports::default();
    if supports.find(predicate, part_of).is_none() {
        return vec![written.order];
    }
    let from = |first: Option<usize>| {
        let mut placement = Placement::default();
        first.into_iter().for_each(|part| placement.place(part));
        placement.by_neighbours(predicate, &supports);
        placement
    };
    // A walk from the middle advances on all sides at once. Where it ends is an edge, and a better place to begin.
    let first = from(None);
    let second = from(first.order.last().copied());
    let connected = std::cmp::min_by_key(first, second, |placement| placement.total_span(&supports));
    if connected.order == written.order {
        vec![written.order]
    } else if 10 * connected.total_span(&supports) < 9 * written.total_span(&supports) {
        vec![connected.order, written.order]
    } else {
        vec![written.order, connected.order]
    }
}

/// The parts that each subexpression reads.
#[derive(Default)]
struct Supports {
    by_address: HashMap<usize, Rc<[usize]>>,
    incidences: usize,
}

impl Supports {
    fn find(&mut self, expr: &Expr, part_of: &impl Fn(VariableId) -> Option<usize>) -> Option<Rc<[usize]>> {
        if let Some(known) = self.by_address.get(&expr.address()) {
            return Some(known.clone());
        }
        let mut parts = Vec::from_iter(if let Op::Variable(id) = expr.op() { part_of(*id) } else { None });
        for child in expr.children() {
            parts.extend(self.find(child, part_of)?.iter());
        }
        self.incidences = Some(self.incidences + parts.len()).filter(|&count| count <= MAX_INCIDENCES)?;
        parts.sort_unstable();
        parts.dedup();
        Some(self.by_address.entry(expr.address()).or_insert(parts.into()).clone())
    }

    fn of(&self, expr: &Expr) -> &[usize] {
        &self.by_address[&expr.address()]
    }
}

#[derive(Default)]
struct Placement {
    order: Vec<usize>,
    levels: HashMap<usize, usize>,
    /// The addresses of subexpressions.
    visited: HashSet<usize>,
}

/// How soon an operand is to be visited. The least comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Urgency {
    is_distant: bool,
    new_parts: usize,
    /// The first level that it reads, or `usize::MAX` if none of its parts has one yet.
    first_level: usize,
    operand: usize,
}

impl Urgency {
    fn new(operand: usize, new_parts: usize, first_level: usize) -> Self {
        Self { is_distant: first_level == usize::MAX || new_parts > MAX_NEW_PARTS, new_parts, first_level, operand }
    }
}

impl Placement {
    fn place(&mut self, part: usize) {
        self.levels.entry(part).or_insert_with(|| {
            self.order.push(part);
            self.order.len() - 1
        });
    }

    /// Visits next the operand that adds the fewest parts to those of it that are placed.
    fn by_neighbours(&mut self, expr: &Expr, supports: &Supports) {
        if !self.visited.insert(expr.address()) || supports.of(expr).len() < 2 {
            return supports.of(expr).iter().take(1).for_each(|&part| self.place(part));
        }
        let operands: Vec<&Expr> = expr.children().collect();
        let (mut readers, mut urgencies) = (HashMap::<usize, Vec<usize>>::new(), Vec::new());
        for (at, operand) in operands.iter().enumerate() {
            let parts = supports.of(operand);
            parts.iter().for_each(|&part| readers.entry(part).or_default().push(at));
            let levels: Vec<usize> = parts.iter().filter_map(|part| self.levels.get(part).copied()).collect();
            urgencies.push(Urgency::new(
                at,
                parts.len() - levels.len(),
                levels.into_iter().min().unwrap_or(usize::MAX),
            ));
        }
        let mut pending: BTreeSet<Urgency> = urgencies.iter().copied().collect();
        while let Some(next) = pending.pop_first() {
            let placed_before = self.order.len();
            self.by_neighbours(operands[next.operand], supports);
            for (level, part) in self.order.iter().enumerate().skip(placed_before) {
                for &reader in &readers[part] {
                    let old = urgencies[reader];
                    if pending.remove(&old) {
                        urgencies[reader] = Urgency::new(reader, old.new_parts - 1, old.first_level.min(level));
                        pending.insert(urgencies[reader]);
                    }
                }
            }
        }
    }

    /// The sum over the subexpressions of the distance from their first level to their last.
    fn total_span(&self, supports: &Supports) -> usize {
        let span = |parts: &Rc<[usize]>| {
            let levels = || parts.iter().map(|part| self.levels[part]);
            levels().max().zip(levels().min()).map_or(0, |(last, first)| last - first)
        };
        supports.by_address.values().map(span).sum()
    }
}
