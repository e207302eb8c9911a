//! Operations on diagrams: leaf by leaf, and the products of a relation with a set or a function.

use super::leaf::Leaf;
use super::store::{Diagram, Level, Store};
use super::work::Attempt;
use crate::number::Rational;

const ZERO: Diagram = Diagram::ZERO;
const ONE: Diagram = Diagram::ONE;

/// The numbers under which results are cached.
#[derive(Clone, Copy)]
enum Operation {
    Plus = 1,
    Times,
    Or,
    Within,
    Outside,
    Image,
    WeightedSum,
}

impl Store {
    /// Descends both diagrams until `result` knows the result, as it must for two leaves.
    fn apply(
        &mut self,
        operation: u32,
        (one, other): (Diagram, Diagram),
        result: &mut impl FnMut(&mut Self, Diagram, Diagram) -> Attempt<Option<Diagram>>,
    ) -> Attempt<Diagram> {
        if let Some(result) = result(self, one, other)? {
            return Ok(result);
        }
        self.cached((operation, one, other), |this| {
            let level = this.level(one).min(this.level(other));
            let (ones, others) = (this.cofactors(one, level), this.cofactors(other, level));
            let low = this.apply(operation, (ones[0], others[0]), result)?;
            let high = this.apply(operation, (ones[1], others[1]), result)?;
            // Looking a node up is the slowest part, and it is often one of the operands.
            match [low, high] {
                children if children == ones => Ok(one),
                children if children == others => Ok(other),
                children => this.node(level, children),
            }
        })
    }

    /// None unless both are leaves.
    #[inline]
    fn on_leaves(
        &mut self,
        operation: u32,
        (one, other): (Diagram, Diagram),
        result: impl FnOnce(&mut Self) -> Attempt<Diagram>,
    ) -> Attempt<Option<Diagram>> {
        if one.is_leaf() && other.is_leaf() { self.cached((operation, one, other), result).map(Some) } else { Ok(None) }
    }

    /// Combines two diagrams leaf by leaf. `result` may be asked about a pair more than once.
    pub fn combine(
        &mut self,
        one: Diagram,
        other: Diagram,
        mut result: impl FnMut(&mut Self, Diagram, Diagram) -> Attempt<Diagram>,
    ) -> Attempt<Diagram> {
        let operation = self.new_operation()?;
        self.apply(operation, (one, other), &mut |this, one, other| {
            this.on_leaves(operation, (one, other), |this| result(this, one, other))
        })
    }

    /// Like [`Store::combine`] where neither diagram is 0, and 0 elsewhere.
    pub fn combine_nonzero(
        &mut self,
        one: Diagram,
        other: Diagram,
        mut result: impl FnMut(&mut Self, Diagram, Diagram) -> Attempt<Diagram>,
    ) -> Attempt<Diagram> {
        let operation = self.new_operation()?;
        self.apply(operation, (one, other), &mut |this, one, other| match (one, other) {
            (ZERO, _) | (_, ZERO) => Ok(Some(ZERO)),
            _ => this.on_leaves(operation, (one, other), |this| result(this, one, other)),
        })
    }

    pub fn map(&mut self, diagram: Diagram, mut change: impl FnMut(&Leaf) -> Leaf) -> Attempt<Diagram> {
        self.combine(diagram, ZERO, |this, leaf, _| this.constant(change(this.leaf(leaf))))
    }

    /// The set in which the leaf passes a test.
    pub fn select(&mut self, diagram: Diagram, mut test: impl FnMut(&Leaf) -> bool) -> Attempt<Diagram> {
        self.combine(diagram, ZERO, |this, leaf, _| Ok(if test(this.leaf(leaf)) { ONE } else { ZERO }))
    }

    /// The set in which it is not 0.
    pub fn support(&mut self, diagram: Diagram) -> Attempt<Diagram> {
        self.combine_nonzero(diagram, ONE, |_, _, _| Ok(ONE))
    }

    pub fn plus(&mut self, one: Diagram, other: Diagram) -> Attempt<Diagram> {
        const PLUS: u32 = Operation::Plus as u32;
        self.apply(PLUS, (one, other), &mut |this, one, other| match (one, other) {
            (ZERO, sum) | (sum, ZERO) => Ok(Some(sum)),
            _ => this.on_leaves(PLUS, (one, other), |this| this.constant(this.leaf(one).plus(this.leaf(other)))),
        })
    }

    pub fn times(&mut self, one: Diagram, other: Diagram) -> Attempt<Diagram> {
        const TIMES: u32 = Operation::Times as u32;
        self.apply(TIMES, (one, other), &mut |this, one, other| match (one, other) {
            (ZERO, _) | (_, ZERO) => Ok(Some(ZERO)),
            (ONE, product) | (product, ONE) => Ok(Some(product)),
            _ => this.on_leaves(TIMES, (one, other), |this| {
                this.work.spend(this.leaf(one).weight_count() * this.leaf(other).weight_count())?;
                this.constant(this.leaf(one).times(this.leaf(other)))
            }),
        })
    }

    /// The first where it is not 0, and elsewhere the second. For sets, that is their union.
    pub fn or(&mut self, first: Diagram, second: Diagram) -> Attempt<Diagram> {
        self.apply(Operation::Or as u32, (first, second), &mut |_, first, second| {
            Ok(match first {
                ZERO => Some(second),
                _ => (first.is_leaf() || second == ZERO || second == first).then_some(first),
            })
        })
    }

    /// The diagram where `set` is not 0, and 0 elsewhere.
    pub fn within(&mut self, diagram: Diagram, set: Diagram) -> Attempt<Diagram> {
        self.apply(Operation::Within as u32, (diagram, set), &mut |_, diagram, set| {
            Ok(match set {
                ZERO => Some(ZERO),
                _ => (set.is_leaf() || diagram == ZERO || diagram == set).then_some(diagram),
            })
        })
    }

    /// The diagram where `set` is 0, and 0 elsewhere.
    pub fn outside(&mut self, diagram: Diagram, set: Diagram) -> Attempt<Diagram> {
        self.apply(Operation::Outside as u32, (diagram, set), &mut |_, diagram, set| {
            Ok(match set {
                ZERO => Some(diagram),
                _ => (set.is_leaf() || diagram == ZERO || diagram == set).then_some(ZERO),
            })
        })
    }

    pub fn choose(&mut self, condition: Diagram, then: Diagram, otherwise: Diagram) -> Attempt<Diagram> {
        let (then, otherwise) = (self.within(then, condition)?, self.outside(otherwise, condition)?);
        self.or(then, otherwise)
    }

    /// The level of the first bit that either reads, of a state or of its successor.
    #[inline]
    fn first_bit(&self, relation: Diagram, states: Diagram) -> Level {
        self.level(relation).min(self.level(states)) & !1
    }

    /// The four parts of a relation, by the value of a bit in the state and then in its successor.
    #[inline]
    fn quadrants(&self, relation: Diagram, level: Level) -> [[Diagram; 2]; 2] {
        self.cofactors(relation, level).map(|row| self.cofactors(row, level + 1))
    }

    /// The successors of a set of states under a set of transitions.
    pub fn image(&mut self, relation: Diagram, states: Diagram) -> Attempt<Diagram> {
        match (relation, states) {
            (ZERO, _) | (_, ZERO) => return Ok(ZERO),
            (ONE, _) => return Ok(ONE),
            _ => {}
        }
        self.cached((Operation::Image as u32, relation, states), |this| {
            let level = this.first_bit(relation, states);
            let (quadrants, sources) = (this.quadrants(relation, level), this.cofactors(states, level));
            let mut children = [ZERO; 2];
            for (to, child) in children.iter_mut().enumerate() {
                let from_low = this.image(quadrants[0][to], sources[0])?;
                let from_high = this.image(quadrants[1][to], sources[1])?;
                *child = this.or(from_low, from_high)?;
            }
            if children == sources { Ok(states) } else { this.node(level, children) }
        })
    }

    /// For each state, the sum over its successors of the weight times the function's value there. `levels` are
    /// those of the bits to sum over, and the diagrams read no others.
    pub fn weighted_sum(
        &mut self,
        weights: Diagram,
        function: Diagram,
        levels: std::ops::Range<Level>,
    ) -> Attempt<Diagram> {
        if weights == ZERO || function == ZERO {
            return Ok(ZERO);
        }
        let level = self.first_bit(weights, function).min(levels.end);
        let sum = if level == levels.end {
            self.times(weights, function)?
        } else {
            self.cached((Operation::WeightedSum as u32, weights, function), |this| {
                let (quadrants, values) = (this.quadrants(weights, level), this.cofactors(function, level));
                let mut children = [ZERO; 2];
                for (child, row) in children.iter_mut().zip(quadrants) {
                    let to_low = this.weighted_sum(row[0], values[0], level + 2..levels.end)?;
                    let to_high = this.weighted_sum(row[1], values[1], level + 2..levels.end)?;
                    *child = this.plus(to_low, to_high)?;
                }
                if children == values { Ok(function) } else { this.node(level, children) }
            })?
        };
        // A bit that neither diagram reads gives the same term for both of its values.
        match (level - levels.start) / 2 {
            0 => Ok(sum),
            skipped => {
                let factor = self.constant(Leaf::number(Rational::from(2).pow(skipped as usize)))?;
                self.times(sum, factor)
            }
        }
    }
}
