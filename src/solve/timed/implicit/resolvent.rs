//! Solves `(I - hA) x = b`, where `A` is the generator of a chain on its maybe states.
//!
//! The matrix is factorised one strongly connected component at a time. No pivot is a difference (Grassmann, Taksar
//! and Heyman, doi:10.1287/opre.33.5.1107), so a right side that is not negative is solved to a relative precision of
//! about one rounding for each operation.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::mem::take;
use std::ops::Range;

use sprs::{CSR, CsMatI, CsVecI, CsVecViewI, TriMatI};

use crate::control::Control;
use crate::markov::{StateId, set_of};
use crate::solve::ordering::minimum_degree;
use crate::solve::timed::error_terms::{self, DROPPED};
use crate::solve::timed::problem::submatrix::{AMPLE_HEADROOM, Submatrix};
use crate::solve::timed::problem::task::Task;
use crate::source::Result;

/// The most entries of the two factors together.
const MAX_FILL: usize = 1 << 26;

type Sparse = CsMatI<f64, u32, usize>;

#[inline]
fn row_of(matrix: &Sparse, row: usize) -> CsVecViewI<'_, f64, u32> {
    matrix.outer_view(row).expect("the matrix has a row for each state")
}

/// Adds a row of zeros in these columns.
fn append_pattern(matrix: &mut Sparse, columns: Vec<u32>) {
    let (size, zeros) = (matrix.cols(), vec![0.0; columns.len()]);
    let row = CsVecI::new_from_unsorted(size, columns, zeros).expect("no column comes twice");
    *matrix = std::mem::replace(matrix, Sparse::empty(CSR, 0)).append_outer_csvec(row.view());
}

/// The chain, with its states in the order of elimination. A component comes after those that it leads to.
pub struct Resolvent<'a> {
    pub part: Submatrix<'a>,
    /// A rate of uniformization for it.
    pub fastest: f64,
    components: Vec<Range<usize>>,
    /// The rates, or probabilities, to other states of the same component, and to earlier components.
    inner: Sparse,
    outer: Sparse,
    /// The weight of the moves to states of known value.
    exits: Vec<f64>,
    /// The multiples of earlier rows that were added to each.
    lower: Sparse,
    /// Each row in terms of later ones, divided by its pivot.
    upper: Sparse,
    pivots: Vec<f64>,
    /// The `h` that the factors are for.
    step: f64,
    /// The relative error of each term of a residual.
    term_error: f64,
    /// The multiplications that one factorisation takes.
    pub factorising_work: f64,
}

impl<'a> Resolvent<'a> {
    /// Finds the order and the pattern of the factors. None if one factorisation takes more work, or too much memory.
    pub fn new(task: &'a Task<'a>, max_work: f64, control: &Control) -> Result<Option<Self>> {
        let (states, components) = ordered_states(task);
        let part = Submatrix::new(task, states, &[], 1.0);
        let size = part.timed.len();
        let (mut inner, mut outer, mut exits) = (TriMatI::new((size, size)), TriMatI::new((size, size)), Vec::new());
        for (component, row) in components.iter().flat_map(|rows| std::iter::repeat(rows).zip(rows.clone())) {
            let rest = part.only_row(part.timed[row], |column, weight| match component.contains(&(column as usize)) {
                true => inner.add_triplet(row, column as usize, weight),
                false => outer.add_triplet(row, column as usize, weight),
            });
            exits.push(rest.exit);
        }
        let mut resolvent = Self {
            term_error: error_terms::residual_term(part.row_error(&part.timed)),
            fastest: task.rate_for(&part.timed, AMPLE_HEADROOM),
            pivots: vec![0.0; exits.len()],
            lower: Sparse::empty(CSR, size),
            upper: Sparse::empty(CSR, size),
            step: 0.0,
            factorising_work: 0.0,
            part,
            components,
            inner: inner.to_csr(),
            outer: outer.to_csr(),
            exits,
        };
        drop((inner, outer));
        Ok(resolvent.find_pattern(max_work, control)?.then_some(resolvent))
    }

    fn find_pattern(&mut self, max_work: f64, control: &Control) -> Result<bool> {
        let (mut last_row_with, mut earlier) = (vec![usize::MAX; self.size()], BinaryHeap::new());
        for row in 0..self.size() {
            control.check()?;
            last_row_with[row] = row;
            let (mut found, mut lower, mut upper) =
                (row_of(&self.inner, row).indices().to_vec(), Vec::new(), Vec::new());
            loop {
                for column in found.drain(..) {
                    match std::mem::replace(&mut last_row_with[column as usize], row) == row {
                        true => {}
                        false if (column as usize) < row => earlier.push(Reverse(column)),
                        false => upper.push(column),
                    }
                }
                let Some(Reverse(column)) = earlier.pop() else { break };
                lower.push(column);
                found.extend_from_slice(row_of(&self.upper, column as usize).indices());
                self.factorising_work += found.len() as f64 + 1.0;
            }
            append_pattern(&mut self.lower, lower);
            append_pattern(&mut self.upper, upper);
            if self.factorising_work > max_work || self.lower.nnz() + self.upper.nnz() > MAX_FILL {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub fn size(&self) -> usize {
        self.exits.len()
    }

    /// The multiplications that one call of [`Resolvent::solve`] takes, with an allowance for each row.
    pub fn solving_work(&self) -> f64 {
        let entries = [&self.inner, &self.outer, &self.lower, &self.upper].map(Sparse::nnz);
        2.0 * (entries.iter().sum::<usize>() + 12 * self.size()) as f64
    }

    pub fn step(&self) -> f64 {
        self.step
    }

    pub fn factorise(&mut self, step: f64, control: &Control) -> Result<()> {
        let (mut dense, mut leaving) = (vec![0.0; self.size()], vec![0.0; self.size()]);
        let kept = |number: f64| if number < DROPPED { 0.0 } else { number };
        for row in 0..self.size() {
            control.check()?;
            let mut exit = 1.0 + step * (self.exits[row] + row_of(&self.outer, row).data().iter().sum::<f64>());
            row_of(&self.inner, row).iter().for_each(|(column, rate)| dense[column] = step * rate);
            for (earlier, multiple) in self.lower.outer_view_mut(row).expect("the row exists").iter_mut() {
                let factor = kept(take(&mut dense[earlier]));
                row_of(&self.upper, earlier).iter().for_each(|(column, weight)| dense[column] += factor * weight);
                (*multiple, exit) = (factor, exit + factor * leaving[earlier]);
            }
            dense[row] = 0.0;
            let pivot = exit + row_of(&self.upper, row).iter().map(|(column, _)| dense[column]).sum::<f64>();
            for (column, weight) in self.upper.outer_view_mut(row).expect("the row exists").iter_mut() {
                *weight = kept(take(&mut dense[column]) / pivot);
            }
            (self.pivots[row], leaving[row]) = (pivot, exit / pivot);
        }
        self.step = step;
        Ok(())
    }

    /// Turns a right side into its solution.
    pub fn substitute(&self, vector: &mut [f64]) {
        let kept = |number: f64| if number.abs() < DROPPED { 0.0 } else { number };
        for rows in &self.components {
            for row in rows.clone() {
                let known = self.step * row_of(&self.outer, row).dot_dense(&*vector)
                    + row_of(&self.lower, row).dot_dense(&*vector);
                vector[row] = kept((vector[row] + known) / self.pivots[row]);
            }
            for row in rows.clone().rev() {
                vector[row] = kept(vector[row] + row_of(&self.upper, row).dot_dense(&*vector));
            }
        }
    }

    /// Solves, with one round of iterative refinement unless `is_small(position, size)` holds for the residual.
    ///
    /// The true solution differs from the result by at most one rounding plus the solution for the right side
    /// `doubt`, which this fills in.
    pub fn solve(&self, side: &[f64], doubt: &mut [f64], is_small: impl Fn(usize, f64) -> bool) -> Vec<f64> {
        doubt.fill(0.0);
        let mut first = side.to_vec();
        self.substitute(&mut first);
        let mut residual = side.to_vec();
        self.subtract_image(&first, &mut residual, doubt);
        if !residual.iter().enumerate().all(|(at, left)| is_small(at, left.abs())) {
            let mut correction = residual.clone();
            self.substitute(&mut correction);
            self.subtract_image(&correction, &mut residual, doubt);
            first.iter_mut().zip(&correction).for_each(|(value, more)| *value += more);
        }
        doubt.iter_mut().zip(&residual).for_each(|(doubt, left)| *doubt += left.abs());
        first
    }

    /// Takes `(I - hA) vector` from the residual, and adds a bound on the error of doing so to `doubt`.
    ///
    /// A rate multiplies the difference between two states. Where fast moves have evened out the values, neither
    /// rounding nor the rate's own error is then magnified by the stiffness.
    fn subtract_image(&self, vector: &[f64], residual: &mut [f64], doubt: &mut [f64]) {
        for (row, &own) in vector.iter().enumerate() {
            let (mut flow, mut size) = (self.exits[row] * own, self.exits[row] * own.abs());
            let mut add = |(column, rate): (usize, &f64)| {
                let term = rate * (own - vector[column]);
                (flow, size) = (flow + term, size + term.abs());
            };
            row_of(&self.inner, row).iter().for_each(&mut add);
            row_of(&self.outer, row).iter().for_each(&mut add);
            doubt[row] += self.term_error * (residual[row].abs() + own.abs() + self.step * size);
            residual[row] -= own + self.step * flow;
        }
    }
}

/// The maybe states that take time, and the positions of each component among them.
fn ordered_states(task: &Task) -> (Vec<StateId>, Vec<Range<usize>>) {
    let markov = &*task.markov;
    let is_timed: Vec<bool> = markov.states().map(|state| task.is_maybe(state) && !markov.is_instant(state)).collect();
    let components = markov.components(&set_of(&is_timed));
    let (states, component_of) = (components.states(), components.index_of_states(markov.state_count()));
    let mut positions = vec![0; markov.state_count()];
    states.iter().enumerate().for_each(|(position, &state)| positions[state as usize] = position);
    let neighbours = |&state: &StateId| {
        let (component_of, positions) = (&component_of, &positions);
        let is_beside = move |&&next: &&StateId| component_of[next as usize] == component_of[state as usize];
        markov.successors(state).iter().filter(is_beside).map(|&next| positions[next as usize])
    };
    let mut ordered: Vec<StateId> =
        minimum_degree(states.iter().map(neighbours)).into_iter().map(|at| states[at]).collect();
    ordered.sort_by_key(|&state| component_of[state as usize]);
    let mut end = 0;
    let rows = components.iter().map(|component| {
        end += component.len();
        end - component.len()..end
    });
    (ordered, rows.collect())
}
