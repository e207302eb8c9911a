//! The cut sets of a monotone function of independent parts, and how much each part matters to it.

use hashbrown::HashMap;

use super::diagram::{Diagrams, MAX_STEPS, NodeId, add_product};
use super::families::{Families, Family, Halves, NO_SET, ONLY_THE_EMPTY_SET};
use super::predicate::BooleanDiagram;
use crate::control::Control;
use crate::ir::{Expr, Value};
use crate::number::{Bounds, Probability};
use crate::source::{Error, Result};

/// Sets are ranked by whole numbers, whose sums are exact. This many stand for a factor of e in probability.
const COST_SCALE: f64 = 1e10;

pub struct StructureDiagram {
    /// The part at each level of the diagrams.
    parts: Vec<usize>,
    diagrams: Diagrams,
    root: NodeId,
    families: Families,
    cut_sets: Family,
}

pub struct Importance {
    /// The probability that the part decides whether the whole has failed.
    pub birnbaum: Bounds,
    /// Given that the whole has failed, the probability that a minimal cut set with the part has.
    pub fussell_vesely: Bounds,
}

fn too_large() -> Error {
    Error::limit("the decision diagram of the cut sets is too large")
}

impl StructureDiagram {
    /// Each variable of the predicate says that the part of its number has failed.
    pub fn new(failed: &Expr) -> Result<Self> {
        let BooleanDiagram { variables, diagrams, root } = BooleanDiagram::of(failed).ok_or_else(too_large)?;
        let (families, cut_sets) = Families::of_minimal_solutions(&diagrams, root).ok_or_else(too_large)?;
        Ok(Self { parts: variables, diagrams, root, families, cut_sets })
    }

    pub fn cut_set_count(&self) -> f64 {
        self.families.count(self.cut_sets)
    }

    /// The likeliest minimal cut sets, or without probabilities the smallest. Each has its parts in ascending order.
    pub fn cut_sets(&self, failures: Option<&[Probability]>, count: usize) -> Vec<Vec<usize>> {
        let cost = |&part: &usize| {
            failures.map_or(1, |all| (-all[part].value.middle().max(f64::MIN_POSITIVE).ln() * COST_SCALE) as u64)
        };
        let mut sets = self.families.cheapest(self.cut_sets, &self.parts.iter().map(cost).collect::<Vec<_>>(), count);
        for set in &mut sets {
            set.iter_mut().for_each(|level| *level = self.parts[*level]);
            set.sort_unstable();
        }
        sets.sort_by_cached_key(|set| (set.iter().map(cost).sum::<u64>(), set.clone()));
        sets
    }

    /// The probability that all these parts have failed.
    pub fn joint(failures: &[Probability], parts: &[usize]) -> Bounds {
        let product =
            parts.iter().fold(Bounds::ONE, |so_far, &part| add_product(Bounds::ZERO, so_far, failures[part].value));
        at_most_one(product)
    }

    /// The probability that the whole has failed, and the importance of each part.
    pub fn importance(mut self, failures: &[Probability], control: &Control) -> Result<(Probability, Vec<Importance>)> {
        let shares: Vec<Vec<Bounds>> =
            self.parts.iter().map(|&part| vec![failures[part].complement, failures[part].value]).collect();
        let nodes = self.diagrams.below(self.root);
        let whole = self.diagrams.probability(&nodes, &shares);
        let mut gaps = Gaps { shares: &shares, known: HashMap::new() };
        let birnbaum = gaps.birnbaum(&self.diagrams, &nodes).ok_or_else(too_large)?;
        let leaves = [false, true].map(|truth| self.diagrams.leaf(Value::Bool(truth)));
        let mut unions = Unions { families: &self.families, leaves, either: HashMap::new(), known: HashMap::new() };
        let none = || Importance { birnbaum: Bounds::ZERO, fussell_vesely: Bounds::ZERO };
        let mut all: Vec<Importance> = failures.iter().map(|_| none()).collect();
        for (level, &part) in self.parts.iter().enumerate() {
            control.check()?;
            let union = unions.of(&mut self.diagrams, self.cut_sets, Some(level));
            // A part that has failed and decides the whole is in a cut set that has failed.
            let critical = add_product(Bounds::ZERO, birnbaum[level], failures[part].value);
            let involved = union.and_then(|union| gaps.between(&self.diagrams, union, leaves[0]));
            let involved = involved.unwrap_or(Bounds::new(critical.lower, failures[part].value.upper));
            all[part] =
                Importance { birnbaum: at_most_one(birnbaum[level]), fussell_vesely: share(involved, whole.value) };
        }
        Ok((whole, all))
    }
}

fn at_most_one(bounds: Bounds) -> Bounds {
    bounds.intersect(Bounds::new(0.0, 1.0))
}

/// A part of nothing counts as no share.
fn share(part: Bounds, whole: Bounds) -> Bounds {
    if part.upper == 0.0 {
        return Bounds::ZERO;
    }
    at_most_one(Bounds::new(part.lower / whole.upper, part.upper / whole.lower).widened(0.0))
}

/// Probabilities that one predicate holds and a stronger one does not, as sums of products.
struct Gaps<'a> {
    shares: &'a [Vec<Bounds>],
    known: HashMap<(NodeId, NodeId), Bounds>,
}

impl Gaps<'_> {
    fn between(&mut self, diagrams: &Diagrams, weaker: NodeId, stronger: NodeId) -> Option<Bounds> {
        let (level, branches) = diagrams.top(&[weaker, stronger]);
        if weaker == stronger || branches == 0 {
            return Some(if weaker == stronger { Bounds::ZERO } else { Bounds::ONE });
        } else if let Some(&known) = self.known.get(&(weaker, stronger)) {
            return Some(known);
        }
        let mut sum = Bounds::ZERO;
        for branch in 0..branches {
            let [weaker, stronger] = [weaker, stronger].map(|node| diagrams.child(node, level, branch));
            sum = add_product(sum, self.between(diagrams, weaker, stronger)?, self.shares[level][branch]);
        }
        (self.known.len() < MAX_STEPS).then(|| *self.known.entry((weaker, stronger)).or_insert(sum))
    }

    /// For each level, the sum over its nodes of the chance to come there, times the gap between its branches.
    fn birnbaum(&mut self, diagrams: &Diagrams, nodes: &[NodeId]) -> Option<Vec<Bounds>> {
        let mut arrivals: HashMap<NodeId, Bounds> = [(*nodes.last()?, Bounds::ONE)].into_iter().collect();
        let mut sums = vec![Bounds::ZERO; self.shares.len()];
        for &node in nodes.iter().rev().filter(|&&node| diagrams.value(node).is_none()) {
            let ((level, _), arrival) = (diagrams.top(&[node]), arrivals[&node]);
            let children = [0, 1].map(|branch| diagrams.child(node, level, branch));
            for (child, &share) in children.into_iter().zip(&self.shares[level]) {
                let sum = arrivals.entry(child).or_insert(Bounds::ZERO);
                *sum = add_product(*sum, arrival, share);
            }
            sums[level] = add_product(sums[level], arrival, self.between(diagrams, children[1], children[0])?);
        }
        Some(sums)
    }
}

/// Predicates which say that all the parts of some set of a family have failed.
struct Unions<'a> {
    families: &'a Families,
    /// The leaves for false and for true.
    leaves: [NodeId; 2],
    either: HashMap<[NodeId; 2], NodeId>,
    known: HashMap<(Family, Option<usize>), NodeId>,
}

impl Unions<'_> {
    /// Only the sets with the `needed` level count.
    fn of(&mut self, diagrams: &mut Diagrams, family: Family, needed: Option<usize>) -> Option<NodeId> {
        let (Halves { member, without, with }, [never, always]) = (self.families.halves(family), self.leaves);
        if family == NO_SET || needed.is_some_and(|level| level < member) {
            return Some(never);
        } else if family == ONLY_THE_EMPTY_SET {
            return Some(always);
        } else if let Some(&known) = self.known.get(&(family, needed)) {
            return Some(known);
        }
        let without = self.of(diagrams, without, needed)?;
        let with = self.of(diagrams, with, needed.filter(|&level| level != member))?;
        let either = diagrams.junction([without, with], true, &mut self.either)?;
        let node = diagrams.branch(member, &[without, either])?;
        (self.known.len() < MAX_STEPS).then(|| *self.known.entry((family, needed)).or_insert(node))
    }
}
