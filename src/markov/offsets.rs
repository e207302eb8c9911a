//! Where the rows of a sparse matrix start, in four bytes each however many entries there are.

use std::ops::Range;

/// Ascending positions, the first of which is 0. Neighbours are less than 2^32 apart.
#[derive(Clone, Debug, PartialEq)]
pub struct Offsets {
    /// The lower 32 bits of each.
    low: Vec<u32>,
    /// The indices at which the upper bits go up by one. There are none in a matrix of less than 16 GiB.
    carries: Vec<usize>,
}

impl Default for Offsets {
    fn default() -> Self {
        Self { low: vec![0], carries: Vec::new() }
    }
}

impl Offsets {
    /// The number of rows, which is one less than that of positions.
    #[inline(always)]
    pub fn rows(&self) -> usize {
        self.low.len() - 1
    }

    #[inline(always)]
    pub fn start(&self, row: usize) -> usize {
        let low = self.low[row] as usize;
        if self.carries.is_empty() { low } else { self.with_carries(row) }
    }

    #[cold]
    fn with_carries(&self, row: usize) -> usize {
        let high = self.carries.partition_point(|&carry| carry <= row) as u64;
        (high << 32 | u64::from(self.low[row])) as usize
    }

    /// The positions in these rows.
    #[inline(always)]
    pub fn span(&self, rows: Range<usize>) -> Range<usize> {
        let (start, end) = (self.low[rows.start] as usize, self.low[rows.end] as usize);
        if self.carries.is_empty() { start..end } else { self.with_carries(rows.start)..self.with_carries(rows.end) }
    }

    #[inline(always)]
    pub fn of(&self, row: usize) -> Range<usize> {
        self.span(row..row + 1)
    }

    /// Adds a row that ends at this position.
    #[inline(always)]
    pub fn push(&mut self, end: usize) {
        if end as u64 >> 32 > self.carries.len() as u64 {
            self.carries.push(self.low.len());
        }
        self.low.push(end as u32);
    }

    /// Adds rows, whose ends are counted from the end of those so far.
    pub fn append(&mut self, ends: &[u32]) {
        let base = self.start(self.rows());
        if ends.last().is_none_or(|&last| (base as u32).checked_add(last).is_some()) {
            self.low.extend(ends.iter().map(|&end| base as u32 + end));
        } else {
            ends.iter().for_each(|&end| self.push(base + end as usize));
        }
    }

    /// Takes out all rows, and keeps the memory.
    pub fn clear(&mut self) {
        self.low.truncate(1);
        self.carries.clear();
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::Offsets;

    proptest! {
        #![proptest_config(crate::random_tests::seeded(64))]

        #[test]
        fn they_are_the_sums_of_the_lengths(
            batches in vec(vec(prop_oneof![0..3u32, 1 << 29..1u32 << 30], 0..4), 0..20),
        ) {
            let (mut offsets, mut twin) = (Offsets::default(), vec![0]);
            for lengths in &batches {
                let ends: Vec<u32> = (1..=lengths.len()).map(|count| lengths[..count].iter().sum()).collect();
                offsets.append(&ends);
                lengths.iter().for_each(|&length| twin.push(twin[twin.len() - 1] + length as usize));
            }
            let rows = (0..offsets.rows()).map(|row| offsets.of(row));
            prop_assert!(rows.eq(twin.windows(2).map(|ends| ends[0]..ends[1])));
        }
    }
}
