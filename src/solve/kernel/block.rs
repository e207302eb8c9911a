//! Some hundred rows, stored in slices of eight (sliced ELLPACK, doi:10.1137/130930352).
//!
//! A block owns its arrays and its table of values, so no offset grows with the matrix.

use std::ops::Range;

use super::{FLOOR, LANES, Lanes, add_product, lanewise, padded};
use crate::logic::Optimum;

pub const BLOCK_ROWS: usize = 512;

/// The values that one byte can tell apart.
const TABLE_SIZE: usize = 256;

pub(super) struct Block {
    /// For each slice, the most choices that one of its rows has.
    choices: Vec<u32>,
    /// For each choice of each slice, the most entries in one of its rows.
    widths: Vec<u32>,
    columns: Columns,
    weights: Weights,
    /// Kept apart, as it needs no column and has many values. Empty if it is all 0.
    diagonal: Vec<Lanes>,
    /// The part of a vector that the columns lie in. They count from its start.
    window: Range<usize>,
    pub longest_row: usize,
    pub least_weight: f64,
}

/// Neighbouring rows mostly have neighbouring columns, and a product is as quick as its matrix is small.
pub(super) enum Columns {
    Near(Vec<Lanes<u16>>),
    Far(Vec<Lanes<u32>>),
}

pub(super) enum Weights {
    /// Positions in a table, which is padded with zeros to a power of two and at least 8.
    Coded {
        codes: Vec<Lanes<u8>>,
        table: Vec<f64>,
    },
    Full(Vec<Lanes>),
}

/// Takes one row: the entries of a choice, its end, and so on.
#[derive(Default)]
pub struct RowWriter {
    entries: Vec<(u32, f64)>,
    ends: Vec<usize>,
    diagonal: f64,
}

impl RowWriter {
    /// Adds an entry to the current choice, unless its weight is 0.
    #[inline]
    pub fn push(&mut self, column: u32, weight: f64) {
        if weight != 0.0 {
            self.entries.push((column, weight));
        }
    }

    #[inline]
    pub fn end_choice(&mut self) {
        self.ends.push(self.entries.len());
    }

    /// The weight of the row's own column, which all its choices share.
    #[inline]
    pub fn set_diagonal(&mut self, weight: f64) {
        self.diagonal = weight;
    }

    fn clear(&mut self) {
        self.entries.clear();
        self.ends.clear();
        self.diagonal = 0.0;
    }

    /// Past its last choice a row repeats it, which changes no optimum.
    fn choice(&self, index: usize) -> &[(u32, f64)] {
        match self.ends[..self.ends.len().min(index + 1)] {
            [] => &[],
            [end] => &self.entries[..end],
            [.., start, end] => &self.entries[start..end],
        }
    }
}

impl Block {
    pub fn build(rows: Range<usize>, write: impl Fn(usize, &mut RowWriter)) -> Self {
        let (mut choices, mut widths, mut diagonal) = (Vec::new(), Vec::new(), Vec::new());
        let (mut columns, mut weights) = (Vec::<Lanes<u32>>::new(), Vec::<Lanes>::new());
        let mut writers: Lanes<RowWriter> = Default::default();
        for first in rows.clone().step_by(LANES) {
            writers.iter_mut().for_each(RowWriter::clear);
            (first..rows.end).zip(&mut writers).for_each(|(row, writer)| write(row, writer));
            let count = writers.iter().map(|writer| writer.ends.len()).fold(1, usize::max);
            choices.push(count as u32);
            diagonal.push(writers.each_ref().map(|writer| writer.diagonal));
            for index in 0..count {
                let slice = writers.each_ref().map(|writer| writer.choice(index));
                let width = slice.iter().map(|entries| entries.len()).fold(0, usize::max);
                widths.push(width as u32);
                for at in 0..width {
                    let entries = slice.map(|entries| entries.get(at).copied().unwrap_or_default());
                    columns.push(entries.map(|(column, _)| column));
                    weights.push(entries.map(|(_, weight)| weight));
                }
            }
        }
        if diagonal.as_flattened().iter().all(|&weight| weight == 0.0) {
            diagonal = Vec::new();
        }
        let (columns, window) = Columns::compress(&columns, &weights);
        let all_weights = weights.as_flattened().iter().chain(diagonal.as_flattened());
        Self {
            window,
            longest_row: widths.iter().max().map_or(0, |&width| width as usize) + 1,
            least_weight: all_weights
                .fold(1.0, |least, &weight| if weight > 0.0 && weight < least { weight } else { least }),
            weights: Weights::compress(weights),
            choices,
            widths,
            columns,
            diagonal,
        }
    }

    pub fn columns(&self) -> &Columns {
        &self.columns
    }

    pub fn weights(&self) -> &Weights {
        &self.weights
    }

    /// The part of the vector that the columns index. Each of them is inside it.
    #[inline]
    pub fn window_of<'x>(&self, x: &'x [f64]) -> &'x [f64] {
        &x[self.window.clone()]
    }

    /// The products that one sweep takes, padding included.
    pub fn work(&self) -> usize {
        (self.widths.iter().map(|&width| width as usize).sum::<usize>() + self.widths.len()) * LANES
    }

    #[cfg(feature = "unstable-internals")]
    pub fn bytes(&self) -> usize {
        let weights = match &self.weights {
            Weights::Coded { codes, table } => size_of_val(&codes[..]) + size_of_val(&table[..]),
            Weights::Full(weights) => size_of_val(&weights[..]),
        };
        let shape = size_of_val(&self.choices[..]) + size_of_val(&self.widths[..]);
        let columns = match &self.columns {
            Columns::Near(columns) => size_of_val(&columns[..]),
            Columns::Far(columns) => size_of_val(&columns[..]),
        };
        weights + shape + columns + size_of_val(&self.diagonal[..])
    }

    /// Multiplies without vector instructions, other than those that every processor has.
    pub fn multiply_plainly(&self, pass: Pass, x: &[f64]) {
        match &self.weights {
            Weights::Coded { codes, table } => {
                self.sweep_plainly(pass, x, |at| codes[at].map(|code| table[usize::from(code)]));
            }
            Weights::Full(weights) => self.sweep_plainly(pass, x, |at| weights[at]),
        }
    }

    fn sweep_plainly(&self, pass: Pass, x: &[f64], weights: impl Fn(usize) -> Lanes) {
        let x = self.window_of(x);
        let values = |at: usize| match &self.columns {
            Columns::Near(columns) => columns[at].map(|column| x[usize::from(column)]),
            Columns::Far(columns) => columns[at].map(|column| x[column as usize]),
        };
        let add = |sum, at: usize| add_product(sum, weights(at), values(at));
        let better = |optimum, a, b| match optimum {
            Optimum::Min => lanewise(a, b, |a, b| if a < b { a } else { b }),
            Optimum::Max => lanewise(a, b, |a, b| if a > b { a } else { b }),
        };
        let raise = |sum: f64| if (sum > 0.0) & (sum < FLOOR) { FLOOR } else { sum };
        let finish = |best, diagonal, own| add_product(best, diagonal, own).map(raise);
        self.sweep(pass, |entries| entries.fold([0.0; LANES], add), better, finish);
    }

    /// The loop over slices, for any type of vector. `product` multiplies a range of
    /// [`Block::columns`] with the vector, and `finish` adds the diagonal and raises to [`FLOOR`].
    #[inline(always)]
    pub fn sweep<V>(
        &self,
        Pass { optimum, own, out }: Pass,
        product: impl Fn(Range<usize>) -> V,
        better: impl Fn(Optimum, V, V) -> V,
        finish: impl Fn(V, Lanes, Lanes) -> Lanes,
    ) {
        let (mut choice, mut entry) = (0, 0);
        for (slice, (&count, out)) in self.choices.iter().zip(out.chunks_mut(LANES)).enumerate() {
            let (mut best, last) = (None, choice + count as usize);
            for &width in &self.widths[choice..last] {
                let sum = product(entry..entry + width as usize);
                entry += width as usize;
                best = Some(if let Some(best) = best { better(optimum, best, sum) } else { sum });
            }
            choice = last;
            let Some(best) = best else { continue };
            let result = match self.diagonal.get(slice) {
                Some(&diagonal) => finish(best, diagonal, padded(&own[slice * LANES..])),
                None => finish(best, [0.0; LANES], [0.0; LANES]),
            };
            match out.first_chunk_mut() {
                Some(whole) => *whole = result,
                None => store_short(out, result),
            }
        }
    }
}

/// Kept out of line, or the compiler would store whole slices by the same slow call.
#[cold]
#[inline(never)]
fn store_short(out: &mut [f64], result: Lanes) {
    out.copy_from_slice(&result[..out.len()]);
}

/// One block's part in a product.
pub(super) struct Pass<'a> {
    pub optimum: Optimum,
    /// The vector, from the block's first row on.
    pub own: &'a [f64],
    pub out: &'a mut [f64],
}

impl Columns {
    /// Also returns the least range that holds them. Padding, whose weight is 0, is moved to its start.
    fn compress(columns: &[Lanes<u32>], weights: &[Lanes]) -> (Self, Range<usize>) {
        let entries = columns.as_flattened().iter().zip(weights.as_flattened());
        let real = entries.filter(|&(_, &weight)| weight != 0.0).map(|(&column, _)| column);
        let Some((first, last)) = real.clone().min().zip(real.max()) else { return (Self::Near(Vec::new()), 0..0) };
        let shifted = columns.iter().map(|lanes| lanes.map(|column| column.saturating_sub(first)));
        let columns = match u16::try_from(last - first) {
            Ok(_) => Self::Near(shifted.map(|lanes| lanes.map(|column| column as u16)).collect()),
            Err(_) => Self::Far(shifted.collect()),
        };
        (columns, first as usize..last as usize + 1)
    }
}

impl Weights {
    fn compress(mut weights: Vec<Lanes>) -> Self {
        Self::coded(&weights).unwrap_or_else(|| {
            weights.shrink_to_fit();
            Self::Full(weights)
        })
    }

    fn coded(weights: &[Lanes]) -> Option<Self> {
        let mut known = hashbrown::HashMap::new();
        let mut table = Vec::new();
        let mut codes = vec![[0; LANES]; weights.len()];
        for (code, &weight) in codes.as_flattened_mut().iter_mut().zip(weights.as_flattened()) {
            *code = *known.entry(weight.to_bits()).or_insert_with(|| {
                table.push(weight);
                (table.len() - 1) as u8
            });
            if table.len() > TABLE_SIZE {
                return None;
            }
        }
        table.resize(table.len().next_power_of_two().max(LANES), 0.0);
        Some(Self::Coded { codes, table })
    }
}
