//! Listing power sets and spaces of relations that are known to be small.

use crate::ir::{Arrow, Value};

/// The empty one comes first.
pub fn subsets<T: Clone>(of: &[T]) -> impl Iterator<Item = Vec<T>> {
    let picked = |mask: u64| of.iter().enumerate().filter(move |(at, _)| mask >> at & 1 == 1);
    (0..1 << of.len()).map(move |mask| picked(mask).map(|(_, element)| element.clone()).collect())
}

/// The relations that obey the arrow, found key by key without trying the others.
pub fn relations(arrow: Arrow, keys: &[Value], results: &[Value]) -> Vec<Value> {
    // The search is shallow if it goes over the side on which each element picks freely or which is smaller.
    let swapped = arrow.injective && (!arrow.functional || results.len() < keys.len());
    let (arrow, keys, results) = if swapped { (arrow.inverse(), results, keys) } else { (arrow, keys, results) };
    let positions: Vec<usize> = (0..results.len()).collect();
    let mut picks: Vec<Vec<usize>> = match arrow.functional {
        true => std::iter::once(Vec::new()).chain(positions.iter().map(|&at| vec![at])).collect(),
        false => subsets(&positions).collect(),
    };
    picks.retain(|pick| !arrow.total || !pick.is_empty());

    let mut found = Vec::new();
    let mut search = PairingSearch { arrow, picks: &picks, taken: Vec::new(), uses: vec![0; results.len()] };
    search.extend(keys.len(), results.len(), &mut |taken| {
        let pairs = keys.iter().zip(taken).flat_map(|(key, pick)| pick.iter().map(move |&at| (key, &results[at])));
        let ordered = pairs.map(|(key, result)| if swapped { (result, key) } else { (key, result) });
        found.push(Value::set(ordered.map(|(from, to)| Value::pair(from.clone(), to.clone()))));
    });
    found
}

struct PairingSearch<'a> {
    arrow: Arrow,
    /// What one key may be paired with, as positions of results.
    picks: &'a [Vec<usize>],
    taken: Vec<&'a [usize]>,
    uses: Vec<u32>,
}

impl PairingSearch<'_> {
    fn extend(&mut self, keys_left: usize, unused: usize, emit: &mut impl FnMut(&[&[usize]])) {
        if self.arrow.surjective && unused > keys_left && (self.arrow.functional || keys_left == 0) {
            return;
        }
        if keys_left == 0 {
            return emit(&self.taken);
        }
        for pick in self.picks {
            let fresh = pick.iter().filter(|&&at| self.uses[at] == 0).count();
            if self.arrow.injective && fresh < pick.len() {
                continue;
            }
            pick.iter().for_each(|&at| self.uses[at] += 1);
            self.taken.push(pick);
            self.extend(keys_left - 1, unused - fresh, emit);
            self.taken.pop();
            pick.iter().for_each(|&at| self.uses[at] -= 1);
        }
    }
}
