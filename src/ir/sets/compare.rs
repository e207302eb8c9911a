//! Inclusion and equality. An answer of none means that it cannot be decided.

use super::count::Size;
use super::evaluation::Sets;
use super::set::{Builtin, Set};
use crate::ir::{Arrow, Value};
use crate::source::Result;

pub type Verdict = Option<bool>;

pub fn both(left: Verdict, right: Verdict) -> Verdict {
    if left == Some(false) || right == Some(false) { Some(false) } else { left.and(right) }
}

impl Sets<'_> {
    pub(super) fn are_equal(&mut self, left: &Set, right: &Set) -> Result<Verdict> {
        if let (Some(left), Some(right)) = (left.as_listed(), right.as_listed()) {
            return Ok(Some(left == right));
        }
        let (left_size, right_size) = (self.size(left)?, self.size(right)?);
        if left_size.exceeds(right_size) || right_size.exceeds(left_size) {
            return Ok(Some(false));
        }
        Ok(both(self.is_subset(left, right)?, self.is_subset(right, left)?))
    }

    pub(super) fn is_subset(&mut self, inner: &Set, outer: &Set) -> Result<Verdict> {
        if let Some(elements) = inner.as_listed() {
            return self.contains_all(outer, elements.iter()).map(Some);
        }
        if outer.is_universe() || inner == outer {
            return Ok(Some(true));
        }
        if let Some(verdict) = self.is_subset_by_form(inner, outer)? {
            return Ok(Some(verdict));
        }
        match self.try_list(inner)? {
            Some(elements) => self.contains_all(outer, elements.iter()).map(Some),
            None => Ok(self.size(inner)?.exceeds(self.size(outer)?).then_some(false)),
        }
    }

    fn is_subset_by_form(&mut self, inner: &Set, outer: &Set) -> Result<Verdict> {
        if let Some((inner, outer)) = inner.spans_with(outer) {
            return Ok(Some(inner.combine(&outer, |inner, outer| inner && !outer).size() == Size::Exactly(0)));
        }
        let if_so = |verdict: Verdict| verdict.filter(|&holds| holds);
        Ok(match (inner, outer) {
            (Set::Union(parts), _) => both(self.is_subset(&parts.0, outer)?, self.is_subset(&parts.1, outer)?),
            (_, Set::Intersection(parts)) => both(self.is_subset(inner, &parts.0)?, self.is_subset(inner, &parts.1)?),
            (_, Set::Difference(parts)) => {
                both(self.is_subset(inner, &parts.0)?, self.is_empty(&inner.clone().intersection(parts.1.clone()))?)
            }
            (Set::Product(small), Set::Product(large)) => match self.is_empty(inner)? {
                Some(false) => both(self.is_subset(&small.0, &large.0)?, self.is_subset(&small.1, &large.1)?),
                empty => if_so(empty),
            },
            (Set::Graph(..), Set::Product(large)) => self.is_in_space(inner, Arrow::default(), large)?,
            (Set::Graph(f, small), Set::Graph(g, large)) if f == g => self.is_subset(small, large)?,
            (Set::Subsets { non_empty: false, .. }, Set::Subsets { non_empty: true, .. }) => Some(false),
            (Set::Subsets { of: small, .. }, Set::Subsets { of: large, .. }) => self.is_subset(small, large)?,
            (Set::Relations(_, sides), Set::Subsets { of, non_empty: false }) => {
                if_so(self.is_subset(&Set::Product(sides.clone()), of)?)
            }
            (Set::Relations(strong, small), Set::Relations(weak, large)) => {
                let keys = self.side_implies((&small.0, strong.total), (&large.0, weak.total))?;
                let results = self.side_implies((&small.1, strong.surjective), (&large.1, weak.surjective))?;
                let implied = strong.functional >= weak.functional && strong.injective >= weak.injective;
                (implied && keys && results).then_some(true)
            }
            (Set::Difference(parts) | Set::Restricted(parts), _) => if_so(self.is_subset(&parts.0, outer)?),
            (Set::Intersection(parts), _) => {
                if_so(self.is_subset(&parts.0, outer)?).or(if_so(self.is_subset(&parts.1, outer)?))
            }
            (_, Set::Union(parts)) => {
                if_so(self.is_subset(inner, &parts.0)?).or(if_so(self.is_subset(inner, &parts.1)?))
            }
            _ => None,
        })
    }

    /// Each side of a space of relations comes with whether it must be covered.
    fn side_implies(&mut self, small: (&Set, bool), large: (&Set, bool)) -> Result<bool> {
        let verdict = if large.1 {
            both(Some(small.1), self.are_equal(small.0, large.0)?)
        } else {
            self.is_subset(small.0, large.0)?
        };
        Ok(verdict == Some(true))
    }

    /// Membership of a set that may be too large to be a value.
    pub(super) fn has_set(&mut self, family: &Set, set: &Set) -> Result<Verdict> {
        if let Some(elements) = set.as_listed() {
            return self.contains(family, &Value::Set(elements.clone())).map(Some);
        }
        let by_form = match family {
            Set::Subsets { of, non_empty } => {
                let filled = if *non_empty { self.is_empty(set)?.map(|empty| !empty) } else { Some(true) };
                both(filled, self.is_subset(set, of)?)
            }
            Set::Relations(arrow, sides) if matches!(set, Set::Graph(..) | Set::Product(_)) => {
                self.is_in_space(set, *arrow, sides)?
            }
            _ => None,
        };
        if by_form.is_some() {
            return Ok(by_form);
        }
        match (self.try_list(set)?, family) {
            (Some(elements), _) => self.has_set(family, &Set::Listed(elements)),
            (None, Set::Listed(_)) if self.size(set)? != Size::Unknown => Ok(Some(false)),
            (None, Set::Relations(arrow, sides)) => self.is_in_space(set, *arrow, sides),
            (None, _) => Ok(None),
        }
    }

    fn is_in_space(&mut self, relation: &Set, arrow: Arrow, sides: &(Set, Set)) -> Result<Verdict> {
        let keys = self.side_fits(relation, &sides.0, arrow)?;
        Ok(both(keys, self.side_fits(&relation.clone().inverse(), &sides.1, arrow.inverse())?))
    }

    /// Tests what the arrow demands of the keys.
    fn side_fits(&mut self, relation: &Set, keys: &Set, arrow: Arrow) -> Result<Verdict> {
        let (domain, functional) = match relation {
            Set::Product(both) if self.is_empty(relation)? == Some(false) => {
                let results = self.size(&both.1)?;
                (both.0.clone(), (results != Size::Unknown).then_some(results == Size::Exactly(1)))
            }
            Set::Inverse(inner) => (self.projected(inner)?.unwrap_or_else(|| relation.clone().domain()), None),
            _ => (relation.clone().domain(), matches!(relation, Set::Graph(..)).then_some(true)),
        };
        let covered = if arrow.total { self.are_equal(&domain, keys)? } else { self.is_subset(&domain, keys)? };
        Ok(if arrow.functional { both(covered, functional) } else { covered })
    }

    /// The range of a projection from a product.
    fn projected(&mut self, relation: &Set) -> Result<Option<Set>> {
        let Set::Graph(projection, domain) = relation else { return Ok(None) };
        Ok(match (projection, &**domain) {
            (Builtin::First, Set::Product(both)) if self.is_empty(domain)? == Some(false) => Some(both.0.clone()),
            (Builtin::Second, Set::Product(both)) if self.is_empty(domain)? == Some(false) => Some(both.1.clone()),
            _ => None,
        })
    }
}
