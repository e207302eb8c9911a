//! Cardinalities, by formula where there is one.

use dashu_int::IBig;

use super::count::Size;
use super::evaluation::Sets;
use super::set::Set;
use crate::ir::Arrow;
use crate::source::Result;

impl Sets<'_> {
    pub(super) fn size(&mut self, set: &Set) -> Result<Size> {
        Ok(match set {
            Set::Listed(elements) => Size::of(elements.len()),
            Set::Integers(spans) => spans.size(),
            Set::Everything => Size::Infinite,
            Set::Subsets { of, non_empty } => match self.size(of)? {
                Size::Exactly(count @ ..=64) => Size::of((1u128 << count) - u128::from(*non_empty)),
                Size::Exactly(_) => Size::Huge,
                other => other,
            },
            Set::Relations(arrow, both) => count_relations(*arrow, self.size(&both.0)?, self.size(&both.1)?),
            Set::Product(both) | Set::ParallelProduct(both) => self.size(&both.0)?.times(self.size(&both.1)?),
            Set::Graph(_, same_size) | Set::Inverse(same_size) => self.size(same_size)?,
            _ => match self.try_list(set)? {
                Some(elements) => Size::of(elements.len()),
                None => self.size_unlisted(set)?,
            },
        })
    }

    fn size_unlisted(&mut self, set: &Set) -> Result<Size> {
        Ok(match set {
            Set::Union(both) => {
                for (large, small) in [(&both.0, &both.1), (&both.1, &both.0)] {
                    if let Some(extra) = self.sift(small, large, false)? {
                        return Ok(self.size(large)?.changed_by(extra.len() as i128));
                    }
                }
                let infinite = self.size(&both.0)? == Size::Infinite || self.size(&both.1)? == Size::Infinite;
                if infinite { Size::Infinite } else { Size::Unknown }
            }
            Set::Difference(both) => match (self.size(&both.0)?, self.sift(&both.1, &both.0, true)?) {
                (size, Some(removed)) => size.changed_by(-(removed.len() as i128)),
                (Size::Infinite, None) if self.size(&both.1)?.is_finite() == Some(true) => Size::Infinite,
                _ => Size::Unknown,
            },
            Set::Domain(relation) => match &**relation {
                Set::Product(both) => match self.is_empty(&both.1)? {
                    Some(true) => Size::Exactly(0),
                    Some(false) => self.size(&both.0)?,
                    None => Size::Unknown,
                },
                _ => Size::Unknown,
            },
            _ => Size::Unknown,
        })
    }

    pub(super) fn is_empty(&mut self, set: &Set) -> Result<Option<bool>> {
        let size = self.size(set)?;
        Ok((size != Size::Unknown).then_some(size == Size::Exactly(0)))
    }
}

/// How many relations between sets of these sizes obey the arrow.
pub fn count_relations(arrow: Arrow, keys: Size, results: Size) -> Size {
    let Arrow { functional, total, injective, surjective } = arrow;
    let (none, one) = (Size::Exactly(0), Size::Exactly(1));
    match (keys, results) {
        (Size::Unknown, _) | (_, Size::Unknown) => Size::Unknown,
        _ if total && keys.exceeds(results) && (injective || results == none) => none,
        _ if surjective && results.exceeds(keys) && (functional || keys == none) => none,
        _ if keys == none || results == none || (total && results == one) || (surjective && keys == one) => one,
        (Size::Exactly(keys), Size::Exactly(results)) => match (functional, injective) {
            (true, true) => count_injections(arrow, keys, results),
            (false, true) => count_freely(arrow.inverse(), results, keys),
            (_, false) => count_freely(arrow, keys, results),
        },
        // Two sizes beyond counting may or may not allow a matching.
        _ if keys == results && ((total && injective) || (surjective && functional)) => Size::Unknown,
        (Size::Infinite, _) | (_, Size::Infinite) => Size::Infinite,
        _ => Size::Huge,
    }
}

impl Arrow {
    pub(super) fn inverse(self) -> Self {
        Self { functional: self.injective, total: self.surjective, injective: self.functional, surjective: self.total }
    }
}

/// With more free decisions than this, a count exceeds 64 bits.
const MAX_DECISIONS: u64 = 66;

fn falling_power(from: u64, factors: u64) -> IBig {
    (0..factors).map(|taken| IBig::from(from - taken)).product()
}

fn binomial(from: u64, taken: u64) -> IBig {
    falling_power(from, taken) / falling_power(taken, taken)
}

/// Sums over the number of pairs.
fn count_injections(arrow: Arrow, keys: u64, results: u64) -> Size {
    let most = keys.min(results);
    if most > MAX_DECISIONS {
        return Size::Huge;
    }
    let fewest = if arrow.total || arrow.surjective { most } else { 0 };
    Size::of((fewest..=most).map(|pairs| binomial(keys, pairs) * falling_power(results, pairs)).sum::<IBig>())
}

/// Each key picks on its own; surjections follow by inclusion and exclusion over the results missed.
fn count_freely(arrow: Arrow, keys: u64, results: u64) -> Size {
    if keys > MAX_DECISIONS || (results > MAX_DECISIONS && (arrow.surjective || !arrow.functional)) {
        return Size::Huge;
    }
    let term = |missed: u64| {
        let left = results - missed;
        let picks = if arrow.functional { IBig::from(left) + 1 } else { IBig::ONE << left as usize };
        let term = binomial(results, missed) * (picks - IBig::from(arrow.total)).pow(keys as usize);
        if missed.is_multiple_of(2) { term } else { -term }
    };
    Size::of((0..=if arrow.surjective { results } else { 0 }).map(term).sum::<IBig>())
}
