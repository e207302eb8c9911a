//! One step backwards in time: the timed states at once, then the instant ones level by level.

use std::ops::Range;

use crate::control::Control;
use crate::logic::Optimum;
use crate::markov::{StateId, StateSet};
use crate::solve::kernel::{self, Matrix, UNIT};
use crate::solve::timed::error_terms;
use crate::solve::timed::problem::error_bound::{ErrorBound, MaxValue};
use crate::solve::timed::problem::submatrix::Submatrix;
use crate::solve::timed::problem::task::Task;
use crate::source::{Error, Result};

/// The most rounds in which a cycle of instant choices must be left, whatever is chosen.
const MAX_ROUNDS: usize = 1_000_000;

/// Works on vectors of the timed states' values, a number that stands for 1, and the instant
/// states' values, all in [`UNIT`]s.
pub struct Bellman {
    timed: Matrix,
    levels: Vec<InstantLevel>,
    optimum: Optimum,
    /// Where the queried states are.
    pub places: Vec<usize>,
    /// The relative error that a step adds to a Poisson mixture, or in discrete time to a vector.
    pub step_error: f64,
    /// The errors of the values before the first step.
    pub error_bound: ErrorBound,
    pub ceiling: MaxValue,
    /// Whether a run can reach a state of known value.
    pub has_exit: bool,
}

/// Instant states that lead only to earlier levels, unless there is a cycle among them.
struct InstantLevel {
    first: usize,
    matrix: Matrix,
    /// With a cycle, the rounds after which nothing is left in it.
    rounds: Option<usize>,
}

impl Bellman {
    /// Also returns the values before the first step.
    ///
    /// `timed` holds all maybe states that take time, each block in any order. Those queried are maybe states.
    pub fn new(
        task: &Task,
        side: usize,
        mut timed: Vec<StateId>,
        rate: f64,
        queried: &[StateId],
        control: &Control,
    ) -> Result<(Self, Vec<f64>)> {
        let markov = &*task.markov;
        let shape = |state| (markov.choices(state).len(), markov.successors(state).len());
        kernel::arrange(&mut timed, shape);
        let mut layers = layers(task);
        layers.iter_mut().for_each(|layer| kernel::arrange(&mut layer.states, shape));
        let instant: Vec<StateId> = layers.iter().flat_map(|layer| &layer.states).copied().collect();
        let part = Submatrix::new(task, timed, &instant, rate);

        let mut start: Vec<f64> = part.timed.iter().map(|&state| task.terminal_value(side, state) * UNIT).collect();
        start.push(UNIT);
        let timed = matrix(&part, &part.timed, side);
        let (mut step_error, instant_error) =
            (part.row_error(&part.timed) + timed.product_error(), part.row_error(&instant));
        let mut levels = Vec::new();
        for Layer { states, is_cyclic } in &layers {
            let mut level = InstantLevel { first: start.len(), matrix: matrix(&part, states, side), rounds: None };
            start.resize(level.rows().end, 0.0);
            if *is_cyclic {
                level.rounds = Some(level.rounds_to_leave(control)?);
            }
            step_error += (instant_error + level.matrix.product_error()) * level.rounds.unwrap_or(1) as f64;
            levels.push(level);
        }

        let can_underflow = timed.can_underflow() || levels.iter().any(|level| level.matrix.can_underflow());
        let leaves = |&state: &StateId| markov.successors(state).iter().any(|&next| !task.is_maybe(next));
        let mut bellman = Self {
            places: queried
                .iter()
                .map(|&state| part.position(state).expect("the queried states are maybe states") as usize)
                .collect(),
            error_bound: task
                .error_bound
                .plus_relative(step_error)
                .plus_absolute(error_terms::vanishing_products(can_underflow)),
            has_exit: part.timed.iter().chain(&instant).any(leaves),
            optimum: task.optimum_of(side),
            ceiling: MaxValue { base: 0.0, per_step: 0.0 },
            timed,
            levels,
            step_error,
        };
        bellman.resolve(&mut start);
        bellman.ceiling = part.ceiling(start[bellman.one() + 1..].iter().copied().fold(0.0, f64::max) / UNIT);
        Ok((bellman, start))
    }

    /// Where the number that stands for 1 is, which is also the number of timed states.
    pub fn one(&self) -> usize {
        self.timed.rows()
    }

    /// The entries that a step reads.
    pub fn work(&self) -> usize {
        self.timed.work() + self.levels.iter().map(|level| level.matrix.work()).sum::<usize>()
    }

    pub fn step(&self, from: &[f64], to: &mut [f64]) {
        self.step_timed(from, to);
        self.resolve(to);
    }

    /// Leaves the instant states to [`Bellman::resolve`].
    pub fn step_timed(&self, from: &[f64], to: &mut [f64]) {
        self.timed.multiply(self.optimum, from, to);
        to[self.one()] = from[self.one()];
    }

    /// A step of some blocks alone, where no state is instant.
    pub fn step_blocks(&self, blocks: Range<usize>, from: &[f64], to: &mut [f64]) {
        self.timed.multiply_blocks(blocks, self.optimum, from, to);
    }

    /// Gives the instant states their values, from those of the timed states.
    pub fn resolve(&self, values: &mut [f64]) {
        for level in &self.levels {
            match level.rounds {
                None => {
                    let (earlier, own) = values.split_at_mut(level.first);
                    level.matrix.multiply(self.optimum, earlier, own);
                }
                Some(rounds) => level.iterate(rounds, self.optimum, values),
            }
        }
    }
}

impl InstantLevel {
    fn rows(&self) -> Range<usize> {
        self.first..self.first + self.matrix.rows()
    }

    /// A round that changes nothing gives what all the rounds would.
    fn iterate(&self, rounds: usize, optimum: Optimum, values: &mut [f64]) {
        let mut next = vec![0.0; self.matrix.rows()];
        values[self.rows()].fill(0.0);
        for _ in 0..rounds {
            self.matrix.multiply(optimum, values, &mut next);
            if values[self.rows()] == next {
                break;
            }
            values[self.rows()].copy_from_slice(&next);
        }
    }

    fn rounds_to_leave(&self, control: &Control) -> Result<usize> {
        let mut inside = vec![0.0; self.rows().end];
        let mut next = vec![UNIT; self.matrix.rows()];
        for round in 1..=MAX_ROUNDS {
            control.check()?;
            inside[self.rows()].copy_from_slice(&next);
            self.matrix.multiply(Optimum::Max, &inside, &mut next);
            if next.iter().all(|&mass| mass <= error_terms::MAX_MASS_IN_A_CYCLE) {
                return Ok(round);
            }
        }
        Err(Error::limit(format!("a cycle of instant choices can last more than {MAX_ROUNDS} rounds")))
    }
}

fn matrix(part: &Submatrix, states: &[StateId], side: usize) -> Matrix {
    let (markov, one) = (&part.task.markov, part.timed.len() as u32);
    Matrix::build(states.len(), |row, writer| {
        let state = states[row];
        for choice in markov.choices(state) {
            let rest = part.row(state, choice, |column, weight| writer.push(column, weight));
            if markov.choices(state).len() == 1 && !markov.is_instant(state) {
                writer.set_diagonal(rest.stay);
            } else if let Some(own) = part.position(state) {
                writer.push(own, rest.stay);
            }
            writer.push(one, rest.reward[side]);
            writer.end_choice();
        }
    })
}

/// The states of a [`InstantLevel`].
#[derive(Default)]
struct Layer {
    states: Vec<StateId>,
    is_cyclic: bool,
}

/// Whether a step can pass the instant states as they are, in one sweep of a few levels.
pub fn has_shallow_instants(task: &Task) -> bool {
    const MAX_LEVELS: usize = 256;
    let layers = layers(task);
    layers.len() <= MAX_LEVELS && !layers.iter().any(|layer| layer.is_cyclic)
}

/// The instant maybe states by level.
fn layers(task: &Task) -> Vec<Layer> {
    let mut layers: Vec<Layer> = Vec::new();
    let markov = &*task.markov;
    if !markov.has_instant_states() {
        return layers;
    }
    let instant: StateSet = markov.states().map(|state| task.is_maybe_instant(state)).collect();
    let mut levels_up_to = vec![0u32; markov.state_count()];
    for component in markov.components(&instant).iter() {
        let successors = component.iter().flat_map(|&state| markov.successors(state));
        let level = successors.map(|&next| levels_up_to[next as usize]).fold(0, u32::max);
        component.iter().for_each(|&state| levels_up_to[state as usize] = level + 1);
        layers.resize_with(layers.len().max(level as usize + 1), Default::default);
        let Layer { states, is_cyclic } = &mut layers[level as usize];
        states.extend(component);
        *is_cyclic |= markov.is_cyclic(component);
    }
    layers.iter_mut().for_each(|layer| layer.states.sort_unstable());
    layers
}
