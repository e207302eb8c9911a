//! A matrix of blocks, and how threads share it.

use std::ops::Range;

use rayon::prelude::*;

use super::block::{BLOCK_ROWS, Block, Pass, RowWriter};
use super::{Probe, error_terms, simd};
use crate::logic::Optimum;

/// Fewer products than this are not worth a second thread.
const MIN_SHARED_WORK: usize = 1 << 16;

/// Weights that are not negative. A row has one or more choices, of which a product takes the best.
pub struct Matrix {
    blocks: Vec<Block>,
    /// The work in all blocks before each, and in all.
    work_before: Vec<usize>,
    rows: usize,
}

impl Matrix {
    /// Calls `write` once for each row, from any thread.
    pub fn build(rows: usize, write: impl Fn(usize, &mut RowWriter) + Sync) -> Self {
        let block = |index: usize| Block::build(index * BLOCK_ROWS..rows.min((index + 1) * BLOCK_ROWS), &write);
        let blocks: Vec<Block> = (0..rows.div_ceil(BLOCK_ROWS)).into_par_iter().with_min_len(4).map(block).collect();
        let mut work_before = vec![0];
        for (index, block) in blocks.iter().enumerate() {
            work_before.push(work_before[index] + block.work());
        }
        Self { blocks, work_before, rows }
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The entries that a product reads, padding included.
    pub fn work(&self) -> usize {
        self.work_before[self.blocks.len()]
    }

    /// The bytes of the matrix that a product reads.
    #[cfg(feature = "unstable-internals")]
    pub fn bytes(&self) -> usize {
        self.blocks.iter().map(Block::bytes).sum()
    }

    /// A bound on the relative error that a product adds to a vector without negative numbers.
    pub fn product_error(&self) -> f64 {
        error_terms::product(self.blocks.iter().map(|block| block.longest_row).fold(0, usize::max))
    }

    /// Whether a weight is so small that its product with [`super::FLOOR`] can vanish.
    pub fn can_underflow(&self) -> bool {
        self.blocks.iter().any(|block| block.least_weight < error_terms::MIN_SAFE_WEIGHT)
    }

    /// Writes the product with `x` to the first [`Matrix::rows`] numbers of `out`.
    pub fn multiply(&self, optimum: Optimum, x: &[f64], out: &mut [f64]) {
        self.multiply_blocks(0..self.blocks.len(), optimum, x, out);
    }

    /// Leaves the rows of all other blocks as they are in `out`.
    pub fn multiply_blocks(&self, blocks: Range<usize>, optimum: Optimum, x: &[f64], out: &mut [f64]) {
        if !blocks.is_empty() {
            let out = &mut out[blocks.start * BLOCK_ROWS..self.rows.min(blocks.end * BLOCK_ROWS)];
            self.share(blocks, &Job { optimum, x, probes: &[] }, out);
        }
    }

    /// Multiplies, and reads `x` with each probe while it is in the cache.
    pub fn multiply_reading<const N: usize>(&self, x: &[f64], out: &mut [f64], probes: &[Probe; N]) -> [f64; N] {
        if self.blocks.is_empty() {
            return [0.0; N];
        }
        self.share(0..self.blocks.len(), &Job { optimum: Optimum::Max, x, probes }, &mut out[..self.rows])
    }

    /// Halves the blocks at the same places whether or not another thread takes a half.
    fn share<const N: usize>(&self, blocks: Range<usize>, job: &Job<N>, out: &mut [f64]) -> [f64; N] {
        if blocks.len() == 1 {
            let own = job.x.get(blocks.start * BLOCK_ROWS..).unwrap_or_default();
            simd::multiply(&self.blocks[blocks.start], Pass { optimum: job.optimum, own, out }, job.x);
            return job.probes.each_ref().map(|probe| probe.read_block(blocks.start, own));
        }
        let middle = blocks.start.midpoint(blocks.end);
        let (first_out, second_out) = out.split_at_mut((middle - blocks.start) * BLOCK_ROWS);
        let mut first = || self.share(blocks.start..middle, job, first_out);
        let mut second = || self.share(middle..blocks.end, job, second_out);
        let is_large = self.work_before[blocks.end] - self.work_before[blocks.start] >= MIN_SHARED_WORK;
        let (first, second) = if is_large { rayon::join(first, second) } else { (first(), second()) };
        std::array::from_fn(|probe| first[probe] + second[probe])
    }

    #[cfg(test)]
    pub(super) fn multiply_plainly(&self, optimum: Optimum, x: &[f64], out: &mut [f64]) {
        for (index, (block, out)) in self.blocks.iter().zip(out[..self.rows].chunks_mut(BLOCK_ROWS)).enumerate() {
            block.multiply_plainly(Pass { optimum, own: &x[index * BLOCK_ROWS..], out }, x);
        }
    }
}

struct Job<'a, const N: usize> {
    optimum: Optimum,
    x: &'a [f64],
    probes: &'a [Probe; N],
}

/// Puts rows of one shape next to each other, so that slices need little padding. No row leaves
/// its block.
pub fn arrange<K: Ord + Send>(rows: &mut [u32], shape: impl Fn(u32) -> K + Sync) {
    rows.par_chunks_mut(BLOCK_ROWS).with_min_len(16).for_each(|block| block.sort_by_cached_key(|&row| shape(row)));
}
