//! Membership, and following a relation from one value.

use std::rc::Rc;

use super::count::Size;
use super::evaluation::{Sets, undecided};
use super::set::{Builtin, Direction, Set, pairs, pairs_at};
use crate::ir::{Arrow, Value};
use crate::source::{Error, Result};

impl Sets<'_> {
    pub(super) fn contains(&mut self, set: &Set, value: &Value) -> Result<bool> {
        let elements = value.elements().unwrap_or_default();
        Ok(match (set, value.as_pair()) {
            (Set::Listed(all), _) => all.binary_search(value).is_ok(),
            (Set::Integers(spans), _) => matches!(*value, Value::Int(value) if spans.contains(value)),
            (Set::Everything, _) => true,
            (Set::Such(such), _) => self.satisfies(such, value)?,
            (Set::Subsets { of, non_empty }, _) => {
                !(*non_empty && elements.is_empty()) && self.contains_all(of, elements)?
            }
            (Set::Relations(arrow, both), _) => self.obeys(*arrow, both, elements)?,
            (Set::Union(both), _) => self.contains(&both.0, value)? || self.contains(&both.1, value)?,
            (Set::Intersection(both), _) => self.contains(&both.0, value)? && self.contains(&both.1, value)?,
            (Set::Difference(both), _) => self.contains(&both.0, value)? && !self.contains(&both.1, value)?,
            (Set::Domain(relation), _) => {
                let results = self.related(relation, value, Direction::Forwards)?;
                !self.is_empty(&results)?.ok_or_else(|| undecided("membership"))?
            }
            (_, None) => false,
            (Set::Product(both), Some((from, to))) => self.contains(&both.0, from)? && self.contains(&both.1, to)?,
            (Set::Inverse(relation), Some((from, to))) => {
                self.contains(relation, &Value::pair(to.clone(), from.clone()))?
            }
            (_, Some((from, to))) => {
                let results = self.related(set, from, Direction::Forwards)?;
                self.contains(&results, to)?
            }
        })
    }

    pub(super) fn contains_all<'v>(&mut self, set: &Set, values: impl IntoIterator<Item = &'v Value>) -> Result<bool> {
        for value in values {
            if !self.contains(set, value)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn obeys(&mut self, arrow: Arrow, (keys, results): &(Set, Set), relation: &[Value]) -> Result<bool> {
        let (used_keys, used_results) = pairs(relation).map(|(from, to)| (from, to)).unzip();
        Ok(self.side_obeys(keys, used_keys, arrow.functional, arrow.total)?
            && self.side_obeys(results, used_results, arrow.injective, arrow.surjective)?)
    }

    fn side_obeys(&mut self, side: &Set, mut used: Vec<&Value>, once_each: bool, all: bool) -> Result<bool> {
        let uses = used.len();
        if once_each || all {
            used.sort_unstable();
            used.dedup();
        }
        if (once_each && used.len() < uses) || !self.contains_all(side, used.iter().copied())? {
            return Ok(false);
        }
        match if all { self.size(side)? } else { Size::of(used.len()) } {
            Size::Unknown => Err(undecided("totality")),
            size => Ok(size == Size::of(used.len())),
        }
    }

    /// What the relation pairs with `known`.
    pub(super) fn related(&mut self, relation: &Set, known: &Value, direction: Direction) -> Result<Set> {
        let forwards = direction == Direction::Forwards;
        let mut in_both = |both: &(Set, Set), join: fn(Set, Set) -> Set| -> Result<Set> {
            Ok(join(self.related(&both.0, known, direction)?, self.related(&both.1, known, direction)?))
        };
        Ok(match (relation, known.as_pair()) {
            (Set::Listed(all), _) if forwards => Set::of(pairs(pairs_at(all, known)).map(|(_, to)| to.clone())),
            (Set::Listed(all), _) => Set::of(pairs(all).filter(|(_, to)| to == known).map(|(from, _)| from.clone())),
            (Set::Union(both), _) => in_both(both, Set::union)?,
            (Set::Intersection(both), _) => in_both(both, Set::intersection)?,
            (Set::Difference(both), _) => in_both(both, Set::difference)?,
            (Set::DirectProduct(both), _) if forwards => in_both(both, Set::product)?,
            (Set::DirectProduct(both), Some((left, right))) => {
                self.related(&both.0, left, direction)?.intersection(self.related(&both.1, right, direction)?)
            }
            (Set::ParallelProduct(both), Some((left, right))) => {
                self.related(&both.0, left, direction)?.product(self.related(&both.1, right, direction)?)
            }
            (Set::Product(both), _) => {
                let (near, far) = direction.order(&both.0, &both.1);
                if self.contains(near, known)? { far.clone() } else { Set::of([]) }
            }
            (Set::Restricted(both), _) if !forwards => {
                self.related(&both.0, known, direction)?.intersection(both.1.clone())
            }
            (Set::Restricted(both), _) if self.contains(&both.1, known)? => self.related(&both.0, known, direction)?,
            (Set::Restricted(_), _) => Set::of([]),
            (Set::Inverse(inner), _) => self.related(inner, known, direction.reversed())?,
            (Set::Graph(function, domain), _) if forwards => {
                Set::of(if self.contains(domain, known)? { Some(function.apply(known)?) } else { None })
            }
            (Set::Graph(function, domain), _) => function.sources(known)?.intersection(Set::clone(domain)),
            (Set::Composition(both), _) => {
                let (near, far) = direction.order(&both.0, &both.1);
                let between = self.related(near, known, direction)?;
                self.image(if forwards { far.clone() } else { far.clone().inverse() }, between)?
            }
            (Set::Such(such), _) => {
                let candidates = self.candidates(such, known, direction)?;
                self.related_among(relation, known, direction, candidates)?
            }
            _ => self.related_among(relation, known, direction, Set::Everything)?,
        })
    }

    /// Falls back on membership tests.
    fn related_among(&mut self, relation: &Set, known: &Value, direction: Direction, candidates: Set) -> Result<Set> {
        if candidates == Set::Everything
            && let Some(all) = self.try_list(relation)?
        {
            return self.related(&Set::Listed(all), known, direction);
        }
        let (keys, results) = direction.order(Set::of([known.clone()]), candidates);
        let found = Set::Intersection(Rc::new((keys.product(results), relation.clone())));
        let found = self.try_list(&found)?.ok_or_else(|| undecided("what this relation pairs with a value"))?;
        Ok(Set::of(pairs(&found).map(|(from, to)| direction.order(from, to).1.clone())))
    }

    pub(super) fn image(&mut self, relation: Set, keys: Set) -> Result<Set> {
        let restricted = relation.restricted(keys);
        Ok(self.settled(restricted)?.inverse().domain())
    }
}

impl Builtin {
    pub fn apply(self, value: &Value) -> Result<Value> {
        let result = match (self, value) {
            (Self::First, Value::Pair(pair)) => Some(pair.0.clone()),
            (Self::Second, Value::Pair(pair)) => Some(pair.1.clone()),
            (Self::Add(step), Value::Int(value)) => value.checked_add(step).map(Value::Int),
            _ => Some(value.clone()),
        };
        result.ok_or_else(|| Error::overflow("the result"))
    }

    /// The values that it maps to `result`.
    fn sources(self, result: &Value) -> Result<Set> {
        let single = Set::of([result.clone()]);
        Ok(match self {
            Self::Identity => single,
            Self::First => single.product(Set::Everything),
            Self::Second => Set::Everything.product(single),
            Self::Add(step) => Set::of([Self::Add(-step).apply(result)?]),
        })
    }
}
