//! Lists subsets and functions straight from their constraints, in ascending order.
//!
//! Elements belong to *classes*. Of the picks that differ only by a permutation within classes, one is listed, with
//! the number that it stands for. Where every element is a class of its own, that is all of them.

use std::ops::{ControlFlow, RangeInclusive};

use hashbrown::HashMap;

use super::evaluation::Sets;
use super::list::MAX_ELEMENTS;
use super::set::{Set, pairs_at};
use crate::ir::{Expr, Value};
use crate::source::{Error, Result};

/// Takes a pick and how many it stands for. That count is exact up to 2^53.
pub type VisitPick<'a> = dyn FnMut(&[usize], f64) -> ControlFlow<()> + 'a;

/// Where an element stands in its class.
#[derive(Clone, Copy)]
struct Rank {
    previous: Option<usize>,
    /// How many members come before it, and how many there are.
    before: usize,
    members: usize,
}

fn ranks(classes: &[u32]) -> Vec<Rank> {
    let mut last: HashMap<u32, usize> = HashMap::new();
    let mut ranks: Vec<Rank> = Vec::with_capacity(classes.len());
    for (at, &class) in classes.iter().enumerate() {
        let previous = last.insert(class, at);
        ranks.push(Rank { previous, before: previous.map_or(0, |previous| ranks[previous].before + 1), members: 0 });
    }
    for (at, class) in classes.iter().enumerate() {
        ranks[at].members = ranks[last[class]].before + 1;
    }
    ranks
}

/// `count * factor / divisor`, where that is whole. Past 2^53 it is infinite, as it would be rounded.
fn scaled(count: f64, factor: usize, divisor: usize) -> f64 {
    // Without symmetry this is every call, and wide division is slow.
    if factor == divisor {
        return count;
    }
    let exact = (count as u128).saturating_mul(factor as u128) / divisor as u128;
    if count.is_finite() && exact <= 1 << f64::MANTISSA_DIGITS { exact as f64 } else { f64::INFINITY }
}

/// Visits the positions of the elements of each subset whose size is among `sizes`.
pub fn for_each_subset(classes: &[u32], sizes: RangeInclusive<usize>, visit: &mut VisitPick) -> ControlFlow<()> {
    fn extend(
        ranks: &[Rank],
        sizes: &RangeInclusive<usize>,
        picked: &mut Vec<usize>,
        count: f64,
        visit: &mut VisitPick,
    ) -> ControlFlow<()> {
        if sizes.contains(&picked.len()) {
            visit(picked, count)?;
        }
        let first = picked.last().map_or(0, |last| last + 1);
        let missing = sizes.start().saturating_sub(picked.len()).max(1);
        let end = if picked.len() < *sizes.end() { (ranks.len() + 1).saturating_sub(missing) } else { 0 };
        for next in first..end {
            let Rank { previous, before, members } = ranks[next];
            // Of each class, the first few members are taken.
            if previous.is_none_or(|previous| picked.binary_search(&previous).is_ok()) {
                picked.push(next);
                extend(ranks, sizes, picked, scaled(count, members - before, before + 1), visit)?;
                picked.pop();
            }
        }
        ControlFlow::Continue(())
    }
    extend(&ranks(classes), &sizes, &mut Vec::new(), 1.0, visit)
}

/// Visits the ways to pick one of each element's options. The members of a class have the same options.
pub fn for_each_selection(classes: &[u32], options: &[usize], visit: &mut VisitPick) -> ControlFlow<()> {
    struct Selection<'a> {
        ranks: Vec<Rank>,
        options: &'a [usize],
        picked: Vec<usize>,
        /// For each pick, how many members of its class have made the same so far.
        repeats: Vec<usize>,
    }
    fn extend(selection: &mut Selection, count: f64, visit: &mut VisitPick) -> ControlFlow<()> {
        let next = selection.picked.len();
        let Some(&Rank { previous, before, .. }) = selection.ranks.get(next) else {
            return visit(&selection.picked, count);
        };
        // Along a class, the picks never descend.
        let (least, repeats) = previous.map_or((0, 0), |at| (selection.picked[at], selection.repeats[at]));
        for option in least..selection.options[next] {
            let repeats = if option == least { repeats + 1 } else { 1 };
            selection.picked.push(option);
            selection.repeats.push(repeats);
            extend(selection, scaled(count, before + 1, repeats), visit)?;
            selection.picked.pop();
            selection.repeats.pop();
        }
        ControlFlow::Continue(())
    }
    if options.contains(&0) {
        return ControlFlow::Continue(());
    }
    extend(&mut Selection { ranks: ranks(classes), options, picked: Vec::new(), repeats: Vec::new() }, 1.0, visit)
}

impl Sets<'_> {
    pub(super) fn subsets_of_size(&mut self, of: &Expr, low: &Expr, high: &Expr) -> Result<Set> {
        let of = self.set(of)?;
        let elements = self.list(&of)?;
        let (low, high) = (self.eval.integer(low, self.state)?, self.eval.integer(high, self.state)?);
        let Ok(high) = usize::try_from(high) else { return Ok(Set::of([])) };
        let subset = |picked: &[usize]| Value::Set(picked.iter().map(|&at| elements[at].clone()).collect());
        listing(subset, |visit| for_each_subset(&apart(elements.len()), low.max(0) as usize..=high, visit))
    }

    pub(super) fn functions_within(&mut self, keys: &Expr, relation: &Expr) -> Result<Set> {
        let (keys, relation) = (self.set(keys)?, self.set(relation)?);
        let (keys, relation) = (self.list(&keys)?, self.list(&relation)?);
        let rows: Vec<&[Value]> = keys.iter().map(|key| pairs_at(&relation, key)).collect();
        let options: Vec<usize> = rows.iter().map(|row| row.len()).collect();
        let function =
            |picked: &[usize]| Value::Set(rows.iter().zip(picked).map(|(row, &at)| row[at].clone()).collect());
        listing(function, |visit| for_each_selection(&apart(keys.len()), &options, visit))
    }
}

fn apart(count: usize) -> Vec<u32> {
    (0..count as u32).collect()
}

fn listing(value: impl Fn(&[usize]) -> Value, list: impl FnOnce(&mut VisitPick) -> ControlFlow<()>) -> Result<Set> {
    /// The most elements in all the listed sets together.
    const MAX_TOTAL: usize = 20 * MAX_ELEMENTS;
    let (mut all, mut total) = (Vec::new(), 0);
    let flow = list(&mut |picked, _| {
        all.push(value(picked));
        total += picked.len();
        if all.len() > MAX_ELEMENTS || total > MAX_TOTAL { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    match flow {
        ControlFlow::Continue(()) => Ok(Set::Listed(all.into())),
        ControlFlow::Break(()) => Err(Error::limit("a set has too many subsets or functions to list them")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn all(list: impl FnOnce(&mut VisitPick) -> ControlFlow<()>) -> Vec<(Vec<usize>, f64)> {
        let mut found = Vec::new();
        let _ = list(&mut |picked, count| {
            found.push((picked.to_vec(), count));
            ControlFlow::Continue(())
        });
        found
    }

    #[test]
    fn subsets_count_by_binomials() {
        let pairs = all(|visit| for_each_subset(&[0, 1, 0, 0, 1], 2..=2, visit));
        assert_eq!(pairs, [(vec![0, 1], 6.0), (vec![0, 2], 3.0), (vec![1, 4], 1.0)]);
        let every = all(|visit| for_each_subset(&[7; 40], 0..=40, visit));
        assert_eq!((every.len(), every.iter().map(|(_, count)| count).sum::<f64>()), (41, 2f64.powi(40)));
    }

    #[test]
    fn selections_count_by_multinomials() {
        let every = all(|visit| for_each_selection(&[0, 0, 1, 0, 0], &[3, 3, 2, 3, 3], visit));
        assert_eq!((every.len(), every.iter().map(|(_, count)| count).sum::<f64>()), (15 * 2, 81.0 * 2.0));
        assert!(every.contains(&(vec![0, 0, 1, 1, 2], 12.0)));
    }
}
