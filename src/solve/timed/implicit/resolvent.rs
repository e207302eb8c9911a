//! Solves `(I - hA) x = b`, where `A` is the generator of a chain on its maybe states.
//!
//! The matrix is factorised one strongly connected component at a time. No pivot is a difference (Grassmann, Taksar
//! and Heyman, doi:10.1287/opre.33.5.1107), so a right side that is not negative is solved to a relative precision of
//! about one rounding for each operation.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::mem::take;
use std::ops::Range;

use crate::control::Control;
use crate::markov::{StateId, set_of};
use crate::solve::ordering::minimum_degree;
use crate::solve::timed::error_terms::{self, DROPPED};
use crate::solve::timed::problem::submatrix::{AMPLE_HEADROOM, Submatrix};
use crate::solve::timed::problem::task::Task;
use crate::source::Result;

/// The most entries of the two factors together.
const MAX_FILL: usize = 1 << 26;

/// A sparse matrix by rows.
#[derive(Clone)]
struct Rows {
    first_entry: Vec<usize>,
    columns: Vec<u32>,
    weights: Vec<f64>,
}

impl Rows {
    fn new() -> Self {
        Self { first_entry: vec![0], columns: Vec::new(), weights: Vec::new() }
    }

    fn push(&mut self, column: u32, weight: f64) {
        self.columns.push(column);
        self.weights.push(weight);
    }

    fn end_row(&mut self) {
        self.first_entry.push(self.columns.len());
    }

    #[inline]
    fn range(&self, row: usize) -> Range<usize> {
        self.first_entry[row]..self.first_entry[row + 1]
    }

    #[inline]
    fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let range = self.range(row);
        self.columns[range.clone()].iter().map(|&column| column as usize).zip(self.weights[range].iter().copied())
    }

    #[inline]
    fn times(&self, row: usize, vector: &[f64]) -> f64 {
        self.row(row).map(|(column, weight)| weight * vector[column]).sum()
    }
}

/// The chain, with its states in the order of elimination. A component comes after those that it leads to.
pub struct Resolvent<'a> {
    pub part: Submatrix<'a>,
    /// A rate of uniformization for it.
    pub fastest: f64,
    components: Vec<Range<usize>>,
    /// The rates, or probabilities, to other states of the same component, and to earlier components.
    inner: Rows,
    outer: Rows,
    /// The weight of the moves to states of known value.
    exits: Vec<f64>,
    /// The multiples of earlier rows that were added to each.
    lower: Rows,
    /// Each row in terms of later ones, divided by its pivot.
    upper: Rows,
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
        let (mut inner, mut outer, mut exits) = (Rows::new(), Rows::new(), Vec::new());
        for (component, row) in components.iter().flat_map(|rows| std::iter::repeat(rows).zip(rows.clone())) {
            let rest = part.only_row(part.timed[row], |column, weight| match component.contains(&(column as usize)) {
                true => inner.push(column, weight),
                false => outer.push(column, weight),
            });
            exits.push(rest.exit);
            inner.end_row();
            outer.end_row();
        }
        let mut resolvent = Self {
            term_error: error_terms::residual_term(part.row_error(&part.timed)),
            fastest: task.rate_for(&part.timed, AMPLE_HEADROOM),
            pivots: vec![0.0; exits.len()],
            lower: Rows::new(),
            upper: Rows::new(),
            step: 0.0,
            factorising_work: 0.0,
            part,
            components,
            inner,
            outer,
            exits,
        };
        Ok(resolvent.find_pattern(max_work, control)?.then_some(resolvent))
    }

    fn find_pattern(&mut self, max_work: f64, control: &Control) -> Result<bool> {
        let (mut last_row_with, mut earlier) = (vec![usize::MAX; self.size()], BinaryHeap::new());
        for row in 0..self.size() {
            control.check()?;
            last_row_with[row] = row;
            let mut found = self.inner.columns[self.inner.range(row)].to_vec();
            loop {
                for column in found.drain(..) {
                    match std::mem::replace(&mut last_row_with[column as usize], row) == row {
                        true => {}
                        false if (column as usize) < row => earlier.push(Reverse(column)),
                        false => self.upper.push(column, 0.0),
                    }
                }
                let Some(Reverse(column)) = earlier.pop() else { break };
                self.lower.push(column, 0.0);
                found.extend_from_slice(&self.upper.columns[self.upper.range(column as usize)]);
                self.factorising_work += found.len() as f64 + 1.0;
            }
            self.lower.end_row();
            self.upper.end_row();
            if self.factorising_work > max_work || self.lower.columns.len() + self.upper.columns.len() > MAX_FILL {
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
        let entries = [&self.inner, &self.outer, &self.lower, &self.upper].map(|rows| rows.columns.len());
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
            let mut exit = 1.0 + step * (self.exits[row] + self.outer.row(row).map(|(_, rate)| rate).sum::<f64>());
            self.inner.row(row).for_each(|(column, rate)| dense[column] = step * rate);
            for at in self.lower.range(row) {
                let earlier = self.lower.columns[at] as usize;
                let factor = kept(take(&mut dense[earlier]));
                self.upper.row(earlier).for_each(|(column, weight)| dense[column] += factor * weight);
                (self.lower.weights[at], exit) = (factor, exit + factor * leaving[earlier]);
            }
            dense[row] = 0.0;
            let pivot = exit + self.upper.row(row).map(|(column, _)| dense[column]).sum::<f64>();
            for at in self.upper.range(row) {
                self.upper.weights[at] = kept(take(&mut dense[self.upper.columns[at] as usize]) / pivot);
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
                let known = self.step * self.outer.times(row, vector) + self.lower.times(row, vector);
                vector[row] = kept((vector[row] + known) / self.pivots[row]);
            }
            for row in rows.clone().rev() {
                vector[row] = kept(vector[row] + self.upper.times(row, vector));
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
            let mut add = |(column, rate): (usize, f64)| {
                let term = rate * (own - vector[column]);
                (flow, size) = (flow + term, size + term.abs());
            };
            self.inner.row(row).for_each(&mut add);
            self.outer.row(row).for_each(&mut add);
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
