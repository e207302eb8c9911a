//! Gaussian elimination that never subtracts (Grassmann, Taksar and Heyman, doi:10.1287/opre.33.5.1107).
//!
//! A pivot is the sum of what is left of its row, not one minus the diagonal. Every number is then
//! found to high relative precision, however stiff the chain.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::mem::replace;

use crate::number::Semifield;
use crate::solve::untimed::error_terms;

/// Solves `(exit + Σ weight) x = side + Σ weight x[column]` for `K` right-hand sides. Rows come in
/// the order of their columns, which is the order of elimination, and need not be scaled.
pub struct Elimination<N, const K: usize> {
    /// Each row in terms of later columns.
    ends: Vec<usize>,
    columns: Vec<u32>,
    weights: Vec<N>,
    exits: Vec<N>,
    sides: Vec<[N; K]>,
    /// The row at hand, and which of its columns are not zero.
    dense: Vec<N>,
    earlier: BinaryHeap<Reverse<u32>>,
    later: Vec<u32>,
    /// Multiplications so far.
    pub work: usize,
    /// The relative error of the solution is at most that of so many roundings.
    pub roundings: usize,
}

impl<N, const K: usize> Default for Elimination<N, K> {
    fn default() -> Self {
        Self {
            ends: Vec::new(),
            columns: Vec::new(),
            weights: Vec::new(),
            exits: Vec::new(),
            sides: Vec::new(),
            dense: Vec::new(),
            earlier: BinaryHeap::new(),
            later: Vec::new(),
            work: 0,
            roundings: 0,
        }
    }
}

impl<N: Semifield, const K: usize> Elimination<N, K> {
    /// Starts on a system of `size` rows.
    pub fn reset(&mut self, size: usize) {
        self.ends.clear();
        self.ends.push(0);
        self.columns.clear();
        self.weights.clear();
        self.exits.clear();
        self.sides.clear();
        self.dense.resize(size.max(self.dense.len()), N::zero());
        (self.work, self.roundings) = (0, 0);
    }

    /// The number of entries stored.
    pub fn fill(&self) -> usize {
        self.columns.len()
    }

    /// Takes the next row. Columns may repeat, and its own is ignored.
    ///
    /// If the row leads only back to itself, the result is its sides summed over one such return
    /// (up to a common factor), and its value is taken to be zero.
    pub fn add_row(
        &mut self,
        entries: impl Iterator<Item = (u32, N)>,
        mut exit: N,
        mut sides: [N; K],
    ) -> Option<[N; K]> {
        let row = self.sides.len() as u32;
        for (column, weight) in entries {
            self.add_entry(row, column, weight);
            self.roundings += error_terms::ROUNDINGS_OF_AN_ENTRY;
        }
        while let Some(Reverse(column)) = self.earlier.pop() {
            let column = column as usize;
            let factor = replace(&mut self.dense[column], N::zero());
            let entries = self.ends[column]..self.ends[column + 1];
            self.work += entries.len() + 1;
            self.roundings += error_terms::roundings_of_substitution(entries.len());
            entries.for_each(|at| self.add_entry(row, self.columns[at], factor.times(&self.weights[at])));
            exit = exit.plus(&factor.times(&self.exits[column]));
            sides.iter_mut().zip(&self.sides[column]).for_each(|(side, more)| *side = side.plus(&factor.times(more)));
        }
        self.store_row(exit, sides)
    }

    #[inline]
    fn add_entry(&mut self, row: u32, column: u32, weight: N) {
        let slot = &mut self.dense[column as usize];
        if !slot.is_zero() {
            *slot = slot.plus(&weight);
        } else if column < row {
            *slot = weight;
            self.earlier.push(Reverse(column));
        } else if column > row {
            *slot = weight;
            self.later.push(column);
        }
    }

    fn store_row(&mut self, exit: N, sides: [N; K]) -> Option<[N; K]> {
        let start = self.columns.len();
        self.weights.extend(self.later.iter().map(|&column| replace(&mut self.dense[column as usize], N::zero())));
        self.columns.append(&mut self.later);
        self.ends.push(self.columns.len());
        let row = &mut self.weights[start..];
        self.roundings += error_terms::roundings_of_value(row.len());
        let pivot = pairwise_sum(row).plus(&exit);
        if pivot.is_zero() {
            self.exits.push(exit);
            self.sides.push(std::array::from_fn(|_| N::zero()));
            return Some(sides);
        }
        row.iter_mut().for_each(|weight| *weight = weight.over(&pivot));
        self.exits.push(exit.over(&pivot));
        self.sides.push(sides.map(|side| side.over(&pivot)));
        None
    }

    /// The value of each row. Call it once, after the last row.
    pub fn substitute(&mut self) -> &[[N; K]] {
        for row in (0..self.sides.len()).rev() {
            for at in self.ends[row]..self.ends[row + 1] {
                let (value, known) = (&self.sides[row], &self.sides[self.columns[at] as usize]);
                self.sides[row] = std::array::from_fn(|k| value[k].plus(&self.weights[at].times(&known[k])));
            }
        }
        &self.sides
    }
}

fn pairwise_sum<N: Semifield>(terms: &[N]) -> N {
    match terms {
        [] => N::zero(),
        [only] => only.clone(),
        _ => {
            let (left, right) = terms.split_at(terms.len() / 2);
            pairwise_sum(left).plus(&pairwise_sum(right))
        }
    }
}
