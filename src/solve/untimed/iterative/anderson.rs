//! Anderson's acceleration of a fixed-point iteration (doi:10.1145/321296.321305).
//!
//! It only guesses. Whoever uses it proves the bounds by a plain sweep afterwards.

use std::collections::VecDeque;

use super::sweep::in_blocks;
use crate::solve::untimed::pair::Pair;

/// How many steps are remembered.
const DEPTH: usize = 5;
/// A guess is taken back if its squared residual is so many times that of the step before.
const SETBACK: f64 = 100.0;

#[derive(Default)]
struct PastStep {
    result: Vec<Pair>,
    residual: Vec<[f32; 2]>,
    /// The inner products of its residual with its own, and with those of the steps before, latest first.
    products: [f64; DEPTH],
}

#[derive(Default)]
pub struct Anderson {
    /// Latest first.
    steps: VecDeque<PastStep>,
    spare: Vec<PastStep>,
    /// Where the current step began; empty if that is not known.
    start: Vec<Pair>,
    setbacks: u32,
    /// How many plain steps come before the next guess.
    pause: usize,
}

impl Anderson {
    /// Must be called when the iteration or its values have been changed from outside.
    pub fn forget(&mut self) {
        self.spare.extend(self.steps.drain(..));
        self.start.clear();
    }

    /// Replaces the result of a step by the combination of the last results with the least
    /// residual. `scale` gives the size against which a change of a value is measured, and
    /// `limit` a guess that is admissible, from the plain result and the guess.
    pub fn improve(
        &mut self,
        values: &mut [Pair],
        scale: impl Fn(Pair) -> f64 + Sync,
        limit: impl Fn(Pair, Pair) -> Pair + Sync,
    ) {
        if self.pause > 0 {
            self.pause -= 1;
            return;
        }
        if !self.start.is_empty() {
            self.remember(values, scale);
            let norm = |age: usize| self.steps[age].products[0];
            if self.steps.len() > 2 && (norm(0).is_nan() || norm(0) > SETBACK * norm(1)) {
                values.copy_from_slice(&self.steps[1].result);
                self.setbacks += 1;
                self.pause = 1 << (self.setbacks / 2).min(20);
                return self.forget();
            }
            if let Some(shares) = self.shares() {
                self.combine(values, &shares[..self.steps.len()], limit);
            }
        }
        self.start.clear();
        self.start.extend_from_slice(values);
    }

    fn remember(&mut self, values: &[Pair], scale: impl Fn(Pair) -> f64 + Sync) {
        let reused = if self.steps.len() == DEPTH { self.steps.pop_back() } else { self.spare.pop() };
        let mut step = reused.unwrap_or_default();
        step.result.clear();
        step.result.extend_from_slice(values);
        step.residual.resize(values.len(), [0.0; 2]);
        let parts = in_blocks(&mut step.residual, |start, block| {
            for (residual, (&after, &before)) in block.iter_mut().zip(values[start..].iter().zip(&self.start[start..]))
            {
                let change = (after - before) * (1.0 / scale(after.max(before)));
                *residual = [change.0 as f32, change.1 as f32];
            }
            let mut products = [inner_product(block, block); DEPTH];
            for (product, earlier) in products[1..].iter_mut().zip(&self.steps) {
                *product = inner_product(block, &earlier.residual[start..start + block.len()]);
            }
            products
        });
        step.products = std::array::from_fn(|age| parts.iter().map(|products| products[age]).sum());
        self.steps.push_front(step);
    }

    /// The shares of the steps, which sum to 1, by Gaussian elimination on the normal equations.
    fn shares(&self) -> Option<[f64; DEPTH]> {
        const REGULARISATION: f64 = 1e-13;
        let count = self.steps.len();
        let mut rows = [([0.0; DEPTH], 1.0); DEPTH];
        for (i, (row, _)) in rows.iter_mut().enumerate().take(count) {
            (0..count).for_each(|j| row[j] = self.steps[i.min(j)].products[i.abs_diff(j)]);
            row[i] *= 1.0 + REGULARISATION;
        }
        for i in 0..count {
            let (pivot, pivot_side) = rows[i];
            for (_, (row, side)) in rows.iter_mut().enumerate().take(count).filter(|&(j, _)| j != i) {
                let factor = row[i] / pivot[i];
                row.iter_mut().zip(pivot).for_each(|(entry, above)| *entry -= factor * above);
                *side -= factor * pivot_side;
            }
        }
        let shares: [f64; DEPTH] = std::array::from_fn(|i| if i < count { rows[i].1 / rows[i].0[i] } else { 0.0 });
        let shares = shares.map(|share| share / shares.iter().sum::<f64>());
        (count > 1 && shares.iter().all(|share| share.is_finite())).then_some(shares)
    }

    fn combine(&self, values: &mut [Pair], shares: &[f64], limit: impl Fn(Pair, Pair) -> Pair + Sync) {
        in_blocks(values, |start, block| {
            let earlier: Vec<(&[Pair], f64)> =
                self.steps.iter().zip(shares).skip(1).map(|(step, &share)| (&step.result[start..], share)).collect();
            for (index, value) in block.iter_mut().enumerate() {
                let moves = earlier.iter().map(|&(result, share)| (result[index] - *value) * share);
                *value = limit(*value, *value + moves.fold(Pair::ZERO, |sum, each| sum + each));
            }
        });
    }
}

fn inner_product(left: &[[f32; 2]], right: &[[f32; 2]]) -> f64 {
    const LANES: usize = 8;
    let (left, left_rest) = left.as_flattened().as_chunks::<LANES>();
    let (right, right_rest) = right.as_flattened().as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    let mut add = |left: &[f32], right: &[f32]| {
        sums.iter_mut().zip(left.iter().zip(right)).for_each(|(sum, (&a, &b))| *sum += f64::from(a) * f64::from(b));
    };
    left.iter().zip(right).for_each(|(left, right)| add(left, right));
    add(left_rest, right_rest);
    sums.iter().sum()
}
