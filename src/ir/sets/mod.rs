//! Evaluation of sets, relations and functions.
//!
//! An expression first becomes a [`Set`], a description that answers questions about membership,
//! size and inclusion. It is listed only where a value is needed.

mod compare;
mod count;
mod evaluation;
mod finite;
mod list;
mod member;
mod picks;
mod sample;
mod set;
mod size;
mod spaces;
mod spans;
mod such;
#[cfg(test)]
mod tests;

use std::ops::ControlFlow;
use std::rc::Rc;

pub use finite::{is_described, is_finite, is_finite_type};
pub use picks::{for_each_selection, for_each_subset};
pub use sample::Dice;

use self::compare::{Verdict, both};
use self::count::Size;
use self::evaluation::{Sets, undecided};
use self::set::{Builtin, Direction, Set, Such, pairs_at};
use super::eval::mistyped;
use super::{Evaluator, Expr, Op, SetOp, Type, Value};
use crate::source::{Error, Result};

pub type VisitElement<'a> = dyn FnMut(&mut Evaluator, Value) -> Result<ControlFlow<()>> + 'a;

impl Evaluator {
    /// Visits the elements of a finite set in ascending order, or those of a list in its order.
    pub fn for_each_element(
        &mut self,
        set: &Expr,
        state: &[Value],
        visit: &mut VisitElement,
    ) -> Result<ControlFlow<()>> {
        let mut sets = Sets { eval: self, state };
        let (described, listed) = (sets.set(set)?, &mut None);
        let elements: &mut dyn Iterator<Item = Value> = match &described {
            Set::Integers(spans) if spans.size() != Size::Infinite => &mut spans.values(),
            _ => &mut listed.insert(sets.list(&described).map_err(|error| error.at(set.span()))?).iter().cloned(),
        };
        for element in elements {
            if visit(self, element)?.is_break() {
                return Ok(ControlFlow::Break(()));
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    pub(super) fn equal(&mut self, left: &Expr, right: &Expr, state: &[Value]) -> Result<bool> {
        if !matches!(left.ty(), Type::Set(_)) {
            return Ok(self.value(left, state)? == self.value(right, state)?);
        }
        let mut sets = Sets { eval: self, state };
        let (left, right) = (sets.set(left)?, sets.set(right)?);
        sets.are_equal(&left, &right)?.ok_or_else(|| undecided("equality"))
    }

    pub(super) fn set_operation(&mut self, op: SetOp, expr: &Expr, state: &[Value]) -> Result<Value> {
        let mut sets = Sets { eval: self, state };
        let decided = |verdict: Verdict, what| verdict.map(Value::Bool).ok_or_else(|| undecided(what));
        match (op, expr.args()) {
            (SetOp::Member, [element, set]) => decided(sets.is_member(element, set)?, "membership"),
            (SetOp::Subset | SetOp::ProperSubset, [inner, outer]) => {
                let (inner, outer) = (sets.set(inner)?, sets.set(outer)?);
                let same = if op == SetOp::Subset { Some(false) } else { sets.are_equal(&inner, &outer)? };
                decided(both(sets.is_subset(&inner, &outer)?, same.map(|same| !same)), "inclusion")
            }
            (SetOp::Finite, [set]) => decided(sets.size_of(set)?.is_finite(), "finiteness"),
            (SetOp::Partition, [whole, parts @ ..]) => decided(sets.is_partition(whole, parts)?, "the partition"),
            (SetOp::Cardinality, [set]) => cardinality(sets.size_of(set)?),
            (SetOp::Least | SetOp::Greatest, [set]) => sets.extreme(set, op == SetOp::Least),
            (SetOp::Apply, [function, argument]) => sets.apply(function, argument),
            _ => {
                let set = sets.describe(op, expr)?;
                sets.list(&set).map(Value::Set)
            }
        }
    }
}

fn cardinality(size: Size) -> Result<Value> {
    match size {
        Size::Exactly(count) if count <= i64::MAX as u64 => Ok(Value::Int(count as i64)),
        Size::Exactly(_) | Size::Huge => Err(Error::overflow("`card`")),
        Size::Infinite => Err(Error::ill_defined("`card` is applied to an infinite set")),
        Size::Unknown => Err(undecided("the cardinality")),
    }
}

impl Sets<'_> {
    fn set(&mut self, expr: &Expr) -> Result<Set> {
        match (expr.op(), expr.args()) {
            (Op::Named(_), [inner]) => self.set(inner),
            (Op::If, [condition, then, otherwise]) => {
                let taken = if self.eval.truth(condition, self.state)? { then } else { otherwise };
                self.set(taken)
            }
            (&Op::Set(op), _) if op != SetOp::Apply => self.describe(op, expr).map_err(|error| error.at(expr.span())),
            _ => listed(self.eval.value(expr, self.state)?),
        }
    }

    fn sets(&mut self, exprs: &[Expr]) -> Result<Vec<Set>> {
        exprs.iter().map(|expr| self.set(expr)).collect()
    }

    fn size_of(&mut self, expr: &Expr) -> Result<Size> {
        let set = self.set(expr)?;
        self.size(&set)
    }

    /// Applies an operator that yields a set.
    fn describe(&mut self, op: SetOp, expr: &Expr) -> Result<Set> {
        let element = expr.ty().element().unwrap_or(&Type::Int);
        let graph = |function| {
            let keys = if let Type::Pair(types) = element { &types.0 } else { element };
            Set::Graph(function, Rc::new(Set::universe(keys)))
        };
        Ok(match (op, expr.args()) {
            (SetOp::Extension, elements) => {
                Set::of(elements.iter().map(|each| self.eval.value(each, self.state)).collect::<Result<Vec<_>>>()?)
            }
            (SetOp::Range, [low, high]) => {
                Set::integers(Some(self.eval.integer(low, self.state)?), Some(self.eval.integer(high, self.state)?))
            }
            (SetOp::Universe, _) => Set::universe(element),
            (SetOp::Naturals, _) => Set::integers(Some(0), None),
            (SetOp::Positives, _) => Set::integers(Some(1), None),
            (SetOp::Such(local), [predicate]) => {
                let (ty, predicate, locals) = (element.clone(), predicate.clone(), self.eval.locals.clone());
                Set::Such(Rc::new(Such { element: local, ty, predicate, locals }))
            }
            (SetOp::Identity, _) => graph(Builtin::Identity),
            (SetOp::FirstProjection, _) => graph(Builtin::First),
            (SetOp::SecondProjection, _) => graph(Builtin::Second),
            (SetOp::Successor, _) => graph(Builtin::Add(1)),
            (SetOp::Predecessor, _) => graph(Builtin::Add(-1)),
            (SetOp::Union, parts) => Set::union_of(self.sets(parts)?),
            (SetOp::Intersection, parts) => intersection_of(self.sets(parts)?)?,
            (SetOp::UnionOfAll, [family]) => Set::union_of(self.members(family)?),
            (SetOp::IntersectionOfAll, [family]) => intersection_of(self.members(family)?)?,
            (SetOp::PowerSet, [of]) => Set::Subsets { of: Rc::new(self.set(of)?), non_empty: false },
            (SetOp::NonEmptyPowerSet, [of]) => Set::Subsets { of: Rc::new(self.set(of)?), non_empty: true },
            (SetOp::SubsetsOfSize, [of, low, high]) => self.subsets_of_size(of, low, high)?,
            (SetOp::FunctionsWithin, [keys, relation]) => self.functions_within(keys, relation)?,
            (SetOp::Domain, [relation]) => self.set(relation)?.domain(),
            (SetOp::Codomain, [relation]) => self.set(relation)?.inverse().domain(),
            (SetOp::Inverse, [relation]) => self.set(relation)?.inverse(),
            (_, [first, rest @ ..]) => {
                let first = self.set(first)?;
                rest.iter().try_fold(first, |left, right| {
                    let right = self.set(right)?;
                    self.combine(op, left, right)
                })?
            }
            _ => return Err(Error::ill_defined(format!("the operator {op:?} has no operand"))),
        })
    }

    fn combine(&mut self, op: SetOp, left: Set, right: Set) -> Result<Set> {
        let outside = |set| Set::Everything.difference(set);
        let relation = match op {
            SetOp::Difference => return Ok(left.difference(right)),
            SetOp::Product => return Ok(left.product(right)),
            SetOp::Relations(arrow) => return Ok(Set::Relations(arrow, Rc::new((left, right)))),
            SetOp::Image => return self.image(left, right),
            SetOp::DomainRestriction => right.restricted(left),
            SetOp::DomainSubtraction => right.restricted(outside(left)),
            SetOp::RangeRestriction => left.inverse().restricted(right).inverse(),
            SetOp::RangeSubtraction => left.inverse().restricted(outside(right)).inverse(),
            SetOp::Override => self.settled(left.restricted(outside(right.clone().domain())))?.union(right),
            SetOp::Composition => Set::Composition(Rc::new((left, right))),
            SetOp::DirectProduct => Set::DirectProduct(Rc::new((left, right))),
            SetOp::ParallelProduct => Set::ParallelProduct(Rc::new((left, right))),
            _ => return Err(Error::ill_defined(format!("the operator {op:?} has the wrong operands"))),
        };
        self.settled(relation)
    }

    /// The sets in a set of sets. Those written out may be infinite.
    fn members(&mut self, family: &Expr) -> Result<Vec<Set>> {
        match (family.op(), family.args()) {
            (Op::Named(_), [inner]) => self.members(inner),
            (Op::Set(SetOp::Extension), members) => self.sets(members),
            _ => {
                let family = self.set(family)?;
                self.list(&family)?.iter().cloned().map(listed).collect()
            }
        }
    }

    fn is_member(&mut self, element: &Expr, set: &Expr) -> Result<Verdict> {
        if let Type::Set(_) = element.ty() {
            let (element, family) = (self.set(element)?, self.set(set)?);
            return self.has_set(&family, &element);
        }
        let (element, set) = (self.eval.value(element, self.state)?, self.set(set)?);
        self.contains(&set, &element).map(Some)
    }

    fn is_partition(&mut self, whole: &Expr, parts: &[Expr]) -> Result<Verdict> {
        let (whole, parts) = (self.set(whole)?, self.sets(parts)?);
        let union = Set::union_of(parts.clone());
        let mut verdict = self.are_equal(&whole, &union)?;
        if let Some(total) = parts.iter().map(|part| part.as_listed().map(|part| part.len())).sum::<Option<usize>>() {
            return Ok(both(verdict, Some(self.size(&union)? == Size::of(total))));
        }
        for (at, part) in parts.iter().enumerate() {
            for earlier in &parts[..at] {
                verdict = both(verdict, self.is_empty(&part.clone().intersection(earlier.clone()))?);
            }
        }
        Ok(verdict)
    }

    fn extreme(&mut self, expr: &Expr, least: bool) -> Result<Value> {
        let set = self.set(expr)?;
        let found = match &set {
            Set::Integers(spans) => if least { spans.least() } else { spans.greatest() }.map(Value::Int),
            _ => {
                let elements = self.list(&set)?;
                let numbers = elements.iter().filter_map(Value::as_rational);
                if least { numbers.min() } else { numbers.max() }.map(Value::real)
            }
        };
        let (name, side) = if least { ("min", "lower") } else { ("max", "upper") };
        match found {
            Some(value) => Ok(value),
            None if self.is_empty(&set)? == Some(true) => {
                Err(Error::ill_defined(format!("`{name}` is applied to an empty set")))
            }
            None => Err(Error::ill_defined(format!("`{name}` is applied to a set without {side} bound"))),
        }
    }

    fn apply(&mut self, function: &Expr, argument: &Expr) -> Result<Value> {
        let (relation, key) = (self.set(function)?, self.eval.value(argument, self.state)?);
        if let Some([Value::Pair(only)]) = relation.as_listed().map(|all| pairs_at(all, &key)) {
            return Ok(only.1.clone());
        }
        let results = self.related(&relation, &key, Direction::Forwards)?;
        let name = if let Op::Named(name) = function.op() { format!("`{name}`") } else { "a function".to_owned() };
        let shown = || key.show(argument.ty());
        match (self.size(&results)?, self.try_list(&results)?.as_deref()) {
            (_, Some([only])) => Ok(only.clone()),
            (Size::Exactly(0), _) => {
                Err(Error::ill_defined(format!("{name} is applied to {}, which is outside its domain", shown())))
            }
            (Size::Unknown, _) => Err(undecided("the function's value")),
            _ => Err(Error::ill_defined(format!("{name} is applied to {}, where it has several values", shown()))),
        }
    }
}

fn listed(value: Value) -> Result<Set> {
    match value {
        Value::Set(elements) | Value::List(elements) => Ok(Set::Listed(elements)),
        other => Err(mistyped("a set", &other)),
    }
}

fn intersection_of(sets: Vec<Set>) -> Result<Set> {
    sets.into_iter().reduce(Set::intersection).ok_or_else(|| Error::ill_defined("`inter` is applied to an empty set"))
}
