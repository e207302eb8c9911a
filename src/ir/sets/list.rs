//! Building a set from its description.

use std::sync::Arc;

use super::count::Size;
use super::evaluation::Sets;
use super::set::{Direction, Set, pairs};
use super::spaces::{relations, subsets};
use crate::ir::Value;
use crate::source::{Error, Result};

/// The most elements of a set that is built.
pub const MAX_ELEMENTS: usize = 2_000_000;
/// A set this small is built as soon as it is described, which keeps later tests cheap.
const FEW_ELEMENTS: u64 = 10_000;

/// None if the set is infinite, too large, or not known to be neither.
type Listing = Result<Option<Arc<[Value]>>>;

/// Gives up on the listing unless a part of it can be listed.
macro_rules! listed {
    ($listing:expr) => {
        match $listing? {
            Some(elements) => elements,
            None => return Ok(None),
        }
    };
}

fn sorted(elements: impl IntoIterator<Item = Value>) -> Listing {
    Ok(Set::of(elements).as_listed().filter(|elements| elements.len() <= MAX_ELEMENTS).cloned())
}

impl Set {
    /// A guess at the work of listing it, to pick the cheaper of two ways.
    fn effort(&self) -> u64 {
        let power = |exponent: u64| 2u64.saturating_pow(exponent.min(64) as u32);
        match self {
            Self::Listed(elements) => elements.len() as u64,
            Self::Integers(spans) => match spans.size() {
                Size::Exactly(count) => count,
                _ => u64::MAX,
            },
            Self::Everything => u64::MAX,
            Self::Such(such) => Self::universe(&such.ty).effort(),
            Self::Subsets { of, .. } => power(of.effort()),
            Self::Relations(_, both) => power(both.0.effort().saturating_mul(both.1.effort())),
            Self::Product(both) | Self::ParallelProduct(both) => both.0.effort().saturating_mul(both.1.effort()),
            Self::Union(both) => both.0.effort().saturating_add(both.1.effort()),
            Self::Difference(both) => both.0.effort(),
            Self::Graph(_, inner) | Self::Inverse(inner) | Self::Domain(inner) => inner.effort(),
            Self::Intersection(both) | Self::Restricted(both) | Self::Composition(both) | Self::DirectProduct(both) => {
                both.0.effort().min(both.1.effort())
            }
        }
    }
}

impl Sets<'_> {
    pub(super) fn list(&mut self, set: &Set) -> Result<Arc<[Value]>> {
        if let Some(elements) = self.try_list(set)? {
            return Ok(elements);
        }
        let error = match self.size(set)? {
            Size::Exactly(count) => Error::limit(format!("a set of {count} elements is too large to list")),
            Size::Huge => Error::limit("a set of more than 2^64 elements is too large to list"),
            Size::Infinite => Error::unsupported("an infinite set cannot be listed"),
            Size::Unknown => Error::unsupported("this set may be infinite, or is too large to list"),
        };
        Err(error.with_hint(format!("a set that is stored or ranged over may have {MAX_ELEMENTS} elements; narrow it")))
    }

    /// The same set, listed if that is cheap.
    pub(super) fn settled(&mut self, set: Set) -> Result<Set> {
        let listing = if set.effort() <= FEW_ELEMENTS { self.try_list(&set)? } else { None };
        Ok(listing.map_or(set, Set::Listed))
    }

    pub(super) fn try_list(&mut self, set: &Set) -> Listing {
        if let Set::Integers(_) | Set::Subsets { .. } | Set::Relations(..) | Set::Product(_) | Set::ParallelProduct(_) =
            set
        {
            match self.size(set)? {
                Size::Exactly(0) => return sorted([]),
                Size::Exactly(count) if count <= MAX_ELEMENTS as u64 => {}
                _ => return Ok(None),
            }
        }
        match set {
            Set::Listed(elements) => Ok(Some(elements.clone())),
            Set::Integers(spans) => Ok(Some(spans.values().collect())),
            Set::Everything => Ok(None),
            Set::Such(such) => self.sift(&Set::universe(&such.ty), set, true),
            Set::Subsets { of, non_empty } => {
                sorted(subsets(&listed!(self.try_list(of))).skip(usize::from(*non_empty)).map(Value::set))
            }
            Set::Relations(_, both) if self.size(set)? == Size::Exactly(1) => {
                sorted([Value::Set(listed!(self.try_list(&Set::Product(both.clone()))))])
            }
            Set::Relations(arrow, both) => {
                sorted(relations(*arrow, &listed!(self.try_list(&both.0)), &listed!(self.try_list(&both.1))))
            }
            Set::Product(both) => self.combinations(both, |left, right| Some(Value::pair(left.clone(), right.clone()))),
            Set::ParallelProduct(both) => self.combinations(both, |left, right| {
                let ((a, b), (c, d)) = (left.as_pair()?.clone(), right.as_pair()?.clone());
                Some(Value::pair(Value::pair(a, c), Value::pair(b, d)))
            }),
            Set::Union(both) => sorted([listed!(self.try_list(&both.0)), listed!(self.try_list(&both.1))].concat()),
            Set::Difference(both) => self.sift(&both.0, &both.1, false),
            Set::Intersection(both) => self.either_way(both, |this, direction| {
                let (small, large) = direction.order(&both.0, &both.1);
                this.sift(small, large, true)
            }),
            Set::Graph(_, domain) => self.pairs_from(set, domain),
            Set::Restricted(both) => self.either_way(both, |this, direction| match direction {
                Direction::Forwards => this.sift(&both.0, &both.1.clone().product(Set::Everything), true),
                Direction::Backwards => this.pairs_from(&both.0, &both.1),
            }),
            Set::Inverse(relation) => Ok(Set::Listed(listed!(self.try_list(relation))).inverse().as_listed().cloned()),
            Set::Domain(relation) => match &**relation {
                Set::Product(both) if self.is_empty(&both.1)? == Some(false) => self.try_list(&both.0),
                _ => Ok(Set::Listed(listed!(self.try_list(relation))).domain().as_listed().cloned()),
            },
            Set::DirectProduct(both) => self.either_way(both, |this, direction| {
                this.pairs_from(set, &direction.order(&both.0, &both.1).0.clone().domain())
            }),
            Set::Composition(both) => self.either_way(both, |this, direction| match direction {
                Direction::Forwards => this.pairs_from(set, &both.0.clone().domain()),
                Direction::Backwards => {
                    let backwards = this.pairs_from(&set.clone().inverse(), &both.1.clone().inverse().domain());
                    sorted(pairs(&listed!(backwards)).map(|(from, to)| Value::pair(to.clone(), from.clone())))
                }
            }),
        }
    }

    /// Starts from the operand that looks cheaper, and then from the other.
    fn either_way(&mut self, both: &(Set, Set), list: impl Fn(&mut Self, Direction) -> Listing) -> Listing {
        let first = if both.0.effort() <= both.1.effort() { Direction::Forwards } else { Direction::Backwards };
        match list(self, first)? {
            None => list(self, first.reversed()),
            found => Ok(found),
        }
    }

    /// The elements of `source` that are in `sieve`, or those that are not.
    pub(super) fn sift(&mut self, source: &Set, sieve: &Set, inside: bool) -> Listing {
        let mut kept = Vec::new();
        for element in listed!(self.try_list(source)).iter() {
            if self.contains(sieve, element)? == inside {
                kept.push(element.clone());
            }
        }
        Ok(Some(kept.into()))
    }

    fn pairs_from(&mut self, relation: &Set, keys: &Set) -> Listing {
        let mut found = Vec::new();
        for key in listed!(self.try_list(keys)).iter() {
            let results = self.related(relation, key, Direction::Forwards)?;
            found
                .extend(listed!(self.try_list(&results)).iter().map(|result| Value::pair(key.clone(), result.clone())));
            if found.len() > MAX_ELEMENTS {
                return Ok(None);
            }
        }
        Ok(Some(found.into()))
    }

    fn combinations(&mut self, both: &(Set, Set), join: fn(&Value, &Value) -> Option<Value>) -> Listing {
        let (left, right) = (listed!(self.try_list(&both.0)), listed!(self.try_list(&both.1)));
        sorted(left.iter().flat_map(|left| right.iter().filter_map(move |right| join(left, right))))
    }
}
