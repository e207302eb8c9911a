//! A fixed vector whose dot product with every iterate is wanted.

use super::{BLOCK_ROWS, LANES, Lanes, add_product, padded, total, vectorised};

/// Keeps only the slices that are not all 0.
pub struct Probe {
    /// For each block, each such slice with its first row in the block.
    blocks: Vec<Vec<(usize, Lanes)>>,
}

impl Probe {
    pub fn new(weights: &[f64]) -> Self {
        let slices = |block: &[f64]| {
            let all = (0..block.len()).step_by(LANES).map(|row| (row, padded(&block[row..])));
            all.filter(|(_, weights)| *weights != [0.0; LANES]).collect()
        };
        Self { blocks: weights.chunks(BLOCK_ROWS).map(slices).collect() }
    }

    /// `own` is the vector from the block's first row on.
    #[inline]
    pub(super) fn read_block(&self, block: usize, own: &[f64]) -> f64 {
        let slices = &self.blocks[block];
        if slices.is_empty() {
            return 0.0;
        }
        total(vectorised(
            #[inline(always)]
            || {
                let mut sum = [0.0; LANES];
                for &(row, weights) in slices {
                    sum = add_product(sum, weights, padded(&own[row..]));
                }
                sum
            },
        ))
    }
}
