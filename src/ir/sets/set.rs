//! Sets held as descriptions, so that large and infinite ones need not be built.

use std::rc::Rc;
use std::sync::Arc;

use super::spans::Spans;
use crate::ir::{Arrow, Expr, LocalId, Type, Value};

#[derive(Clone, Debug, PartialEq)]
pub enum Set {
    /// Ascending, without repeats.
    Listed(Arc<[Value]>),
    Integers(Spans),
    /// Every value of its type. Where it is counted, that type is infinite.
    Everything,
    Such(Rc<Such>),
    Subsets {
        of: Rc<Set>,
        non_empty: bool,
    },
    Relations(Arrow, Rc<(Set, Set)>),
    Product(Rc<(Set, Set)>),
    Union(Rc<(Set, Set)>),
    Intersection(Rc<(Set, Set)>),
    Difference(Rc<(Set, Set)>),
    /// A built-in function on a domain.
    Graph(Builtin, Rc<Set>),
    /// The pairs of a relation (the first set) whose keys are in the second set.
    Restricted(Rc<(Set, Set)>),
    Inverse(Rc<Set>),
    Domain(Rc<Set>),
    Composition(Rc<(Set, Set)>),
    DirectProduct(Rc<(Set, Set)>),
    ParallelProduct(Rc<(Set, Set)>),
}

/// A set that is given by a predicate alone.
#[derive(Debug, PartialEq)]
pub struct Such {
    pub element: LocalId,
    pub ty: Type,
    pub predicate: Expr,
    /// The evaluator's locals where the set was written.
    pub locals: Vec<Option<Value>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Builtin {
    Identity,
    First,
    Second,
    Add(i64),
}

/// Which way a relation is followed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Direction {
    Forwards,
    Backwards,
}

impl Direction {
    pub fn reversed(self) -> Self {
        if self == Self::Forwards { Self::Backwards } else { Self::Forwards }
    }

    /// The two in the order in which they are met.
    pub fn order<T>(self, first: T, second: T) -> (T, T) {
        if self == Self::Forwards { (first, second) } else { (second, first) }
    }
}

impl Set {
    pub fn of(elements: impl IntoIterator<Item = Value>) -> Self {
        let mut elements: Vec<Value> = elements.into_iter().collect();
        elements.sort();
        elements.dedup();
        Self::Listed(elements.into())
    }

    pub fn integers(low: Option<i64>, high: Option<i64>) -> Self {
        Self::Integers(Spans::between(low, high))
    }

    pub fn universe(ty: &Type) -> Self {
        match ty {
            Type::Bool => Self::of([false, true].map(Value::Bool)),
            Type::Int => Self::integers(None, None),
            Type::Enum(enumeration) => Self::integers(Some(0), Some(enumeration.elements.len() as i64 - 1)),
            Type::Pair(types) => Self::universe(&types.0).product(Self::universe(&types.1)),
            Type::Set(element) => Self::Subsets { of: Rc::new(Self::universe(element)), non_empty: false },
            Type::Real | Type::List(_) | Type::Term(_) => Self::Everything,
        }
    }

    pub fn as_listed(&self) -> Option<&Arc<[Value]>> {
        if let Self::Listed(elements) = self { Some(elements) } else { None }
    }

    /// Whether it plainly has no element.
    pub fn is_void(&self) -> bool {
        self.as_listed().is_some_and(|elements| elements.is_empty())
    }

    /// Whether it plainly has every value of its type.
    pub fn is_universe(&self) -> bool {
        match self {
            Self::Listed(elements) => **elements == [false, true].map(Value::Bool),
            Self::Integers(spans) => spans.is_everything(),
            Self::Everything => true,
            Self::Subsets { of, non_empty } => !non_empty && of.is_universe(),
            Self::Product(both) => both.0.is_universe() && both.1.is_universe(),
            _ => false,
        }
    }

    pub fn product(self, other: Self) -> Self {
        Self::Product(Rc::new((self, other)))
    }

    /// Both as intervals, if one is held so and the other can be.
    pub fn spans_with(&self, other: &Self) -> Option<(Spans, Spans)> {
        match (self, other) {
            (Self::Integers(left), Self::Integers(right)) => Some((left.clone(), right.clone())),
            (Self::Integers(left), Self::Listed(right)) => Some((left.clone(), Spans::of(right)?)),
            (Self::Listed(left), Self::Integers(right)) => Some((Spans::of(left)?, right.clone())),
            _ => None,
        }
    }

    fn combine(self, other: Self, keep: fn(bool, bool) -> bool, describe: fn(Rc<(Set, Set)>) -> Set) -> Self {
        match (self.spans_with(&other), &self, &other) {
            (Some((left, right)), ..) => Self::Integers(left.combine(&right, keep)),
            (_, Self::Listed(left), Self::Listed(right)) => {
                let from_left = left.iter().filter(|value| keep(true, right.binary_search(value).is_ok()));
                let from_right = if keep(false, true) { &right[..] } else { &[] };
                Self::of(from_left.chain(from_right).cloned())
            }
            _ => describe(Rc::new((self, other))),
        }
    }

    pub fn union(self, other: Self) -> Self {
        match (self.is_void(), other.is_void()) {
            (true, _) => other,
            (_, true) => self,
            _ => self.combine(other, |left, right| left || right, Self::Union),
        }
    }

    pub fn union_of(sets: Vec<Self>) -> Self {
        let listed = Self::of(sets.iter().filter_map(Self::as_listed).flat_map(|elements| elements.iter().cloned()));
        sets.into_iter().filter(|set| set.as_listed().is_none()).fold(listed, Self::union)
    }

    pub fn intersection(self, other: Self) -> Self {
        match (&self, &other) {
            (Self::Product(left), Self::Product(right)) => {
                left.0.clone().intersection(right.0.clone()).product(left.1.clone().intersection(right.1.clone()))
            }
            (_, Self::Product(both)) if self.as_listed().is_none() => {
                self.restricted(both.0.clone()).inverse().restricted(both.1.clone()).inverse()
            }
            (Self::Product(_), _) if other.as_listed().is_none() => other.intersection(self),
            // What is left of `Everything` does not know its type, and must not be counted.
            (_, Self::Difference(both)) if both.0 == Self::Everything => self.difference(both.1.clone()),
            (_, Self::Everything) => self,
            (Self::Everything, _) => other,
            _ if other.is_universe() => self,
            _ if self.is_universe() => other,
            _ => self.combine(other, |left, right| left && right, Self::Intersection),
        }
    }

    pub fn difference(self, other: Self) -> Self {
        if other.is_universe() {
            return Self::of([]);
        }
        self.combine(other, |left, right| left && !right, Self::Difference)
    }

    /// `keys ◁ self`
    pub fn restricted(self, keys: Self) -> Self {
        match self {
            Self::Graph(function, domain) => Self::Graph(function, Rc::new(Set::clone(&domain).intersection(keys))),
            Self::Product(both) => both.0.clone().intersection(keys).product(both.1.clone()),
            _ if keys.is_universe() => self,
            _ => Self::Restricted(Rc::new((self, keys))),
        }
    }

    pub fn inverse(self) -> Self {
        match self {
            Self::Listed(all) => Self::of(pairs(&all).map(|(from, to)| Value::pair(to.clone(), from.clone()))),
            Self::Inverse(relation) => Set::clone(&relation),
            Self::Product(both) => both.1.clone().product(both.0.clone()),
            Self::Graph(Builtin::Identity, _) => self,
            Self::Graph(Builtin::Add(step), ref domain) => match &**domain {
                Self::Integers(spans) => Self::Graph(Builtin::Add(-step), Rc::new(Self::Integers(spans.shifted(step)))),
                _ => Self::Inverse(Rc::new(self)),
            },
            _ => Self::Inverse(Rc::new(self)),
        }
    }

    pub fn domain(self) -> Self {
        match self {
            Self::Listed(all) => Self::of(pairs(&all).map(|(from, _)| from.clone())),
            Self::Graph(_, domain) => Set::clone(&domain),
            Self::Union(both) => both.0.clone().domain().union(both.1.clone().domain()),
            _ => Self::Domain(Rc::new(self)),
        }
    }
}

pub fn pairs(relation: &[Value]) -> impl Iterator<Item = &(Value, Value)> {
    relation.iter().filter_map(Value::as_pair)
}

/// The pairs of a listed relation that have this key.
pub fn pairs_at<'a>(relation: &'a [Value], key: &Value) -> &'a [Value] {
    let start = relation.partition_point(|pair| pair.as_pair().is_some_and(|(from, _)| from < key));
    let rest = &relation[start..];
    &rest[..rest.partition_point(|pair| pair.as_pair().is_some_and(|(from, _)| from == key))]
}
