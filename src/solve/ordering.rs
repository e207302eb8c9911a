//! An order of elimination that keeps rows short.

use sprs::{CsMat, TriMat};

/// Approximate minimum degree, for a square pattern that is given by the columns of each row.
pub fn minimum_degree(rows: impl ExactSizeIterator<Item = impl Iterator<Item = usize>>) -> Vec<usize> {
    let size = rows.len();
    let mut entries = TriMat::new((size, size));
    for (row, columns) in rows.enumerate() {
        // Without the diagonal, or with a column twice, `amd` trips over its own assertions.
        columns.chain([row]).for_each(|column| entries.add_triplet(row, column, 1u32));
    }
    let pattern: CsMat<u32> = entries.to_csr();
    drop(entries);
    // `amd` adds up the numbers of a row's neighbours in 32 bits, which panics where overflow is checked. It sets
    // aside the rows with more than `dense` times the root of their count, so no sum gets that far.
    let (mut settings, count) = (amd::Control::default(), size.max(1) as f64);
    settings.dense = settings.dense.min(f64::from(u32::MAX) / count / count.sqrt());
    let ordered = amd::order(size, pattern.indptr().raw_storage(), pattern.indices(), &settings);
    // Any order is right, if not as quick.
    ordered.map_or_else(|_| (0..size).collect(), |(order, ..)| order)
}
