//! One step of a distribution, and what is read off it on the way.

use crate::solve::kernel::{Matrix, Probe};
use crate::solve::timed::problem::submatrix::Submatrix;

/// All that the results need to know of a distribution. Each number is linear in it.
#[derive(Clone, Copy, Default)]
pub struct Reading {
    /// On each side, what the next step earns.
    pub reward: [f64; 2],
    /// On each side, what it is worth if the run ends now.
    pub terminal_value: [f64; 2],
    /// The mass that the next step loses to states outside the submatrix.
    pub leak: f64,
}

impl Reading {
    /// Adds `factor` times the other.
    #[inline]
    pub fn plus_multiple(self, factor: f64, other: &Self) -> Self {
        let add = |own: [f64; 2], other: [f64; 2]| [0, 1].map(|side| own[side] + factor * other[side]);
        Self {
            reward: add(self.reward, other.reward),
            terminal_value: add(self.terminal_value, other.terminal_value),
            leak: self.leak + factor * other.leak,
        }
    }
}

/// Where the parts of a [`Reading`] are among the probes.
const REWARD: usize = 0;
const TERMINAL: usize = 2;
const LEAK: usize = 4;

/// The transposed matrix of a submatrix.
pub struct Transposed {
    pub matrix: Matrix,
    probes: [Probe; 5],
}

impl Transposed {
    pub fn new(part: &Submatrix) -> Self {
        let count = part.timed.len();
        let mut first = vec![0; count + 1];
        let targets = part.timed.iter().flat_map(|&state| part.task.markov.successors(state));
        targets.filter_map(|&target| part.position(target)).for_each(|position| first[position as usize + 1] += 1);
        (0..count).for_each(|position| first[position + 1] += first[position]);
        let (mut sources, mut weights) = (vec![0; first[count]], vec![0.0; first[count]]);
        let mut ends = first.clone();
        let mut stay = Vec::with_capacity(count);
        let mut probes: [Vec<f64>; 5] = std::array::from_fn(|_| vec![0.0; count]);
        for (source, &state) in part.timed.iter().enumerate() {
            let rest = part.only_row(state, |target, weight| {
                let end = &mut ends[target as usize];
                (sources[*end], weights[*end]) = (source as u32, weight);
                *end += 1;
            });
            stay.push(rest.stay);
            probes[LEAK][source] = rest.leak;
            for side in 0..part.task.sides() {
                probes[REWARD + side][source] = rest.reward[side];
                probes[TERMINAL + side][source] = part.task.terminal_value(side, state);
            }
        }
        let probes = probes.map(|weights| Probe::new(&weights));
        let matrix = Matrix::build(count, |row, writer| {
            writer.set_diagonal(stay[row]);
            (first[row]..ends[row]).for_each(|entry| writer.push(sources[entry], weights[entry]));
            writer.end_choice();
        });
        Self { matrix, probes }
    }

    /// Moves the distribution on, and returns its reading from before.
    pub fn step(&self, mass: &mut Vec<f64>, spare: &mut Vec<f64>) -> Reading {
        let reading = self.matrix.multiply_reading(mass, spare, &self.probes);
        std::mem::swap(mass, spare);
        Reading {
            reward: [reading[REWARD], reading[REWARD + 1]],
            terminal_value: [reading[TERMINAL], reading[TERMINAL + 1]],
            leak: reading[LEAK],
        }
    }
}
