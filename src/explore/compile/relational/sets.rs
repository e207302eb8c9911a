//! Plans the operators on sets. Most are a few steps over the rows of their operands.

use super::super::binary::Binary;
use super::node::{Kind, NodeId, Source, Step, cell_count, element_of, halves_of, is_plain};
use super::plan::Planner;
use crate::ir::{Arrow, Expr, Op, SetOp, Type, is_described, is_finite, is_finite_type};

impl Planner<'_> {
    /// None if it is a set that may be infinite.
    pub(super) fn listed(&mut self, expr: &Expr) -> Option<NodeId> {
        (!matches!(expr.ty(), Type::Set(_)) || is_finite(expr)).then(|| self.expr(expr))
    }

    /// None if the operator is left to the interpreter.
    pub(super) fn set_operation(&mut self, op: SetOp, expr: &Expr) -> Option<NodeId> {
        use SetOp::*;
        let ty = expr.ty().clone();
        Some(match (op, expr.args()) {
            (Extension, elements) => {
                let elements: Vec<_> = elements.iter().map(|each| self.expr_as(each, element_of(&ty))).collect();
                self.node(Kind::Extension, elements, ty)
            }
            (Range, ends) => {
                let ends = self.exprs(ends);
                self.node(Kind::Range, ends, ty)
            }
            (Member, [element, set]) => {
                let element = self.listed(element)?;
                self.member(element, set)?
            }
            (Subset, [inner, outer]) => {
                let inner = self.listed(inner)?;
                self.subset(inner, outer)?
            }
            (ProperSubset, [inner, outer]) if inner.ty() == outer.ty() => {
                let sets = [self.listed(inner)?, self.listed(outer)?];
                let (included, same) = (self.test(Kind::Subset, sets), self.test(Kind::Same, sets));
                self.test(Kind::Binary(Binary::Less), [same, included])
            }
            (Finite, [set]) => {
                let set = self.listed(set)?;
                self.test(Kind::Exists(Vec::new()), [set])
            }
            (Partition, [whole, parts @ ..]) if parts.iter().all(|part| part.ty() == whole.ty()) => {
                let whole = self.listed(whole)?;
                let (mut union, mut total) = (self.empty_set(self.ty(whole)), self.integer(0));
                for part in parts {
                    let part = self.listed(part)?;
                    let size = self.size(part);
                    union = self.node(Kind::Union, [union, part], self.ty(whole));
                    total = self.node(Kind::Binary(Binary::Add), [total, size], Type::Int);
                }
                let size = self.size(whole);
                let tests = [self.equal(whole, union), self.equal(size, total)];
                self.test(Kind::And, tests)
            }
            (Union, sets) if sets.iter().all(|set| *set.ty() == ty) => {
                let sets = sets.iter().map(|set| self.listed(set)).collect::<Option<Vec<_>>>()?;
                sets.into_iter().reduce(|left, right| self.node(Kind::Union, [left, right], ty.clone()))?
            }
            (Intersection, sets) => {
                let first =
                    (0..sets.len()).filter(|&at| is_finite(&sets[at])).min_by_key(|&at| is_described(&sets[at]))?;
                let mut kept = self.expr(&sets[first]);
                for (_, other) in sets.iter().enumerate().filter(|(at, _)| *at != first) {
                    kept = self.kept(kept, None, other, true)?;
                }
                kept
            }
            (Difference | RangeRestriction | RangeSubtraction, [source, other]) => {
                let source = self.listed(source)?;
                self.kept(source, (op != Difference).then_some(1), other, op == RangeRestriction)?
            }
            (DomainRestriction | DomainSubtraction, [keys, relation]) => {
                let relation = self.listed(relation)?;
                self.kept(relation, Some(0), keys, op == DomainRestriction)?
            }
            (Product, [left, right]) => {
                let (left, right) = (self.listed(left)?, self.listed(right)?);
                self.product(left, right)
            }
            (UnionOfAll, [sets]) => {
                let (sets, mut steps) = (self.listed(sets)?, Vec::new());
                let set = self.element(sets, &mut steps);
                let element = self.element(set, &mut steps);
                self.collect(steps, &[], element)
            }
            (Cardinality, [set]) if !matches!(element_of(set.ty()), Type::Set(_)) || !is_described(set) => {
                let set = self.listed(set)?;
                self.size(set)
            }
            (Least | Greatest, [set]) if *element_of(set.ty()) == Type::Int => {
                let set = self.listed(set)?;
                self.node(if op == Least { Kind::Least } else { Kind::Greatest }, [set], ty)
            }
            (Domain | Codomain, [relation]) => {
                let relation = self.listed(relation)?;
                self.side(relation, usize::from(op == Codomain))
            }
            (Inverse, [relation]) => {
                let (relation, mut steps) = (self.listed(relation)?, Vec::new());
                let [first, second] = self.halves_in(relation, &mut steps);
                let turned = self.pair(second, first);
                self.collect(steps, &[], turned)
            }
            (Image, [relation, keys]) if !is_described(keys) => {
                let (relation, keys, mut steps) = (self.listed(relation)?, self.expr(keys), Vec::new());
                let key = self.element(keys, &mut steps);
                let result = self.related(relation, key, &mut steps)?;
                self.collect(steps, &[relation], result)
            }
            (Image, [relation, keys]) => {
                let relation = self.listed(relation)?;
                let restricted = self.kept(relation, Some(0), keys, true)?;
                self.side(restricted, 1)
            }
            (Apply, [function, key]) if *halves_of(element_of(function.ty())).0 == *key.ty() => {
                let operands = [self.listed(function)?, self.listed(key)?];
                self.node(Kind::Apply, operands, halves_of(element_of(function.ty())).1.clone())
            }
            (Override, [older, newer]) if older.ty() == newer.ty() => {
                let key = cell_count(halves_of(element_of(older.ty())).0);
                let operands = [self.listed(older)?, self.listed(newer)?];
                self.node(Kind::Override(key), operands, older.ty().clone())
            }
            (Composition | DirectProduct | ParallelProduct, [left, right]) => {
                let (left, right, mut steps) = (self.listed(left)?, self.listed(right)?, Vec::new());
                let [key, middle] = self.halves_in(left, &mut steps);
                let (key, result) = match op {
                    Composition => (key, self.related(right, middle, &mut steps)?),
                    DirectProduct => {
                        let other = self.related(right, key, &mut steps)?;
                        (key, self.pair(middle, other))
                    }
                    _ => {
                        let [other_key, other] = self.halves_in(right, &mut steps);
                        (self.pair(key, other_key), self.pair(middle, other))
                    }
                };
                let pair = self.pair(key, result);
                self.collect(steps, &[right], pair)
            }
            _ => return None,
        })
    }

    /// A new local that the steps give each element of a set in ascending order.
    pub(super) fn each(&mut self, set: &Expr, steps: &mut Vec<Step>) -> NodeId {
        let (set, element) = (set.unnamed(), element_of(set.ty()));
        let Some(source) = Some(set).filter(|_| is_plain(element_of(element))).and_then(|set| self.family(set)) else {
            let listed = self.expr(set);
            let ordered = if is_plain(element) { listed } else { self.node(Kind::Ordered, [listed], self.ty(listed)) };
            return self.element(ordered, steps);
        };
        let local = self.local(element);
        steps.push(Step::Each(local, source));
        if matches!(set.op(), Op::Set(SetOp::Relations(Arrow { injective: true, .. } | Arrow { surjective: true, .. })))
        {
            let test = self.member(local, set).unwrap_or_else(|| self.test(Kind::Fault, []));
            steps.push(Step::Filter(test));
        }
        local
    }

    /// How to make the members of a set of sets one at a time.
    fn family(&mut self, set: &Expr) -> Option<Source> {
        let Op::Set(op) = set.op() else { return None };
        let [none, one, any] = [0, 1, i64::MAX].map(|size| self.integer(size));
        Some(match (op, set.args()) {
            (SetOp::PowerSet, [base]) => Source::Subsets([self.listed(base)?, none, any]),
            (SetOp::NonEmptyPowerSet, [base]) => Source::Subsets([self.listed(base)?, one, any]),
            (SetOp::SubsetsOfSize, [base, low, high]) => {
                Source::Subsets([self.listed(base)?, self.expr(low), self.expr(high)])
            }
            (SetOp::FunctionsWithin, [keys, pairs]) => Source::Functions([self.listed(keys)?, self.listed(pairs)?]),
            (SetOp::Relations(arrow), [keys, results]) if arrow.functional == arrow.total => {
                let (keys, results) = (self.listed(keys)?, self.listed(results)?);
                let pairs = self.product(keys, results);
                if arrow.total { Source::Functions([keys, pairs]) } else { Source::Subsets([pairs, none, any]) }
            }
            _ => return None,
        })
    }

    fn element(&mut self, set: NodeId, steps: &mut Vec<Step>) -> NodeId {
        let local = self.local(element_of(&self.ty(set)));
        steps.push(Step::Each(local, Source::Elements(set)));
        local
    }

    fn halves_in(&mut self, relation: NodeId, steps: &mut Vec<Step>) -> [NodeId; 2] {
        let pair = self.element(relation, steps);
        self.halves(pair)
    }

    /// A new local that the steps give all that a relation pairs with a key.
    fn related(&mut self, relation: NodeId, key: NodeId, steps: &mut Vec<Step>) -> Option<NodeId> {
        let ty = self.ty(relation);
        let (keys, results) = halves_of(element_of(&ty));
        let related =
            (*keys == self.ty(key)).then(|| self.node(Kind::Related, [relation, key], Type::set(results.clone())));
        Some(self.element(related?, steps))
    }

    fn collect(&mut self, steps: Vec<Step>, operands: &[NodeId], element: NodeId) -> NodeId {
        self.node(Kind::Collect(steps), [operands, &[element]].concat(), Type::set(self.ty(element)))
    }

    fn size(&mut self, set: NodeId) -> NodeId {
        self.node(Kind::Cardinality, [set], Type::Int)
    }

    fn product(&mut self, left: NodeId, right: NodeId) -> NodeId {
        let mut steps = Vec::new();
        let (first, second) = (self.element(left, &mut steps), self.element(right, &mut steps));
        let pair = self.pair(first, second);
        self.collect(steps, &[right], pair)
    }

    /// The domain of a relation for side 0, and its range for side 1.
    fn side(&mut self, relation: NodeId, side: usize) -> NodeId {
        let (cell, ty) = self.half_of_rows(relation, Some(side));
        self.node(Kind::Projection(cell), [relation], Type::set(ty))
    }

    /// Where one half of a set's rows begins, and its type. With no side, that is the whole row.
    fn half_of_rows(&self, set: NodeId, side: Option<usize>) -> (usize, Type) {
        let row = element_of(&self.plan.nodes[set].ty);
        match (side, halves_of(row)) {
            (None, _) => (0, row.clone()),
            (Some(0), (first, _)) => (0, first.clone()),
            (_, (first, second)) => (cell_count(first), second.clone()),
        }
    }

    /// The elements of `source` that are in `other`, or are not. With a side, that half of them is tested.
    fn kept(&mut self, source: NodeId, side: Option<usize>, other: &Expr, are_members: bool) -> Option<NodeId> {
        let (cell, tested) = self.half_of_rows(source, side);
        let is_small = other.is_constant() && is_finite_type(&tested) && tested.is_scalar();
        if (is_small || !is_described(other)) && tested == *element_of(other.ty()) {
            let operands = [source, self.expr(other)];
            return Some(self.node(Kind::Kept(cell, are_members), operands, self.ty(source)));
        }
        let (operands, mut steps) = (self.operands_of(other), Vec::new());
        let element = self.element(source, &mut steps);
        let tested = side.map_or(element, |side| self.halves(element)[side]);
        let is_member = self.member(tested, other)?;
        steps.push(Step::Filter(if are_members { is_member } else { self.test(Kind::Not, [is_member]) }));
        Some(self.collect(steps, &operands, element))
    }

    /// What must have a value for a set to have one, even if no element is tested against it.
    fn operands_of(&mut self, set: &Expr) -> Vec<NodeId> {
        match set.unnamed() {
            set if !is_described(set) => vec![self.expr(set)],
            set if matches!(set.op(), Op::Set(op) if !matches!(op, SetOp::Such(_))) => {
                set.args().iter().flat_map(|arg| self.operands_of(arg)).collect()
            }
            _ => Vec::new(),
        }
    }

    fn subset(&mut self, inner: NodeId, outer: &Expr) -> Option<NodeId> {
        let outside = self.kept(inner, None, outer, false)?;
        let (size, none) = (self.size(outside), self.integer(0));
        Some(self.equal(size, none))
    }

    fn member(&mut self, element: NodeId, set: &Expr) -> Option<NodeId> {
        use SetOp::*;
        let set = set.unnamed();
        if *element_of(set.ty()) != self.ty(element) {
            return None;
        }
        let (Op::Set(op), true) = (set.op(), is_described(set)) else {
            let set = self.listed(set)?;
            return Some(self.test(Kind::Member, [element, set]));
        };
        let at_most = |planner: &mut Self, low, high| planner.test(Kind::Binary(Binary::LessOrEqual), [low, high]);
        let tests = match (op, set.args()) {
            (Universe, _) => Vec::new(),
            (Naturals | Positives, _) if self.ty(element) == Type::Int => {
                let least = self.integer((*op == Positives).into());
                vec![at_most(self, least, element)]
            }
            (Range, [low, high]) if self.ty(element) == Type::Int => {
                let (low, high) = (self.expr(low), self.expr(high));
                vec![at_most(self, low, element), at_most(self, element, high)]
            }
            (Such(id), [predicate]) => {
                self.locals.push((*id, element));
                let holds = self.expr(predicate);
                self.locals.pop();
                vec![holds]
            }
            (Union | Intersection, sets) => sets.iter().map(|set| self.member(element, set)).collect::<Option<_>>()?,
            (Difference, [kept, removed]) => {
                let is_removed = self.member(element, removed)?;
                vec![self.member(element, kept)?, self.test(Kind::Not, [is_removed])]
            }
            (Product, [left, right]) => {
                let [first, second] = self.halves(element);
                vec![self.member(first, left)?, self.member(second, right)?]
            }
            (PowerSet, [base]) => vec![self.subset(element, base)?],
            (NonEmptyPowerSet, [base]) => {
                let (one, size) = (self.integer(1), self.size(element));
                vec![self.subset(element, base)?, at_most(self, one, size)]
            }
            (Relations(arrow), [keys, results]) => {
                let mut tests = Vec::new();
                let sides = [(keys, arrow.functional, arrow.total), (results, arrow.injective, arrow.surjective)];
                for (side, (allowed, is_unique, is_covered)) in sides.into_iter().enumerate() {
                    let used = self.side(element, side);
                    tests.push(self.subset(used, allowed)?);
                    if is_unique {
                        let sizes = (self.size(used), self.size(element));
                        tests.push(self.equal(sizes.0, sizes.1));
                    }
                    if is_covered {
                        let allowed = self.listed(allowed)?;
                        tests.push(self.equal(used, allowed));
                    }
                }
                tests
            }
            _ => return None,
        };
        // No test is skipped, as a part of the set may be undefined.
        let junction = if *op == Union { Binary::Max } else { Binary::Min };
        let all = tests.into_iter().reduce(|left, right| self.test(Kind::Binary(junction), [left, right]));
        Some(all.unwrap_or_else(|| self.test(Kind::Scalar(1), [])))
    }
}
