//! The vectors `V` and the small matrix `H` of a Krylov step.
//!
//! Its bounds rest on `M V = V H` alone. That the vectors are nearly orthogonal only makes few of them suffice.

use super::transposed::{Reading, Transposed};
use crate::control::Control;
use crate::number::rounding::with_higher_orders;
use crate::solve::kernel::{self, UNIT};
use crate::solve::timed::error_terms::MIN_BASIS_SCALE;
use crate::source::Result;

/// A vector that has more of an earlier one in it is orthogonalised again.
const MAX_OVERLAP: f64 = 1e-7;

/// Arnoldi's vectors, each of length [`UNIT`], with one more than have been stepped.
pub struct ArnoldiBasis {
    /// The vectors, one after the other.
    numbers: Vec<f64>,
    /// A copy of the last vector, and room to step it.
    next: Vec<f64>,
    spare: Vec<f64>,
    /// For each vector, the cosine of its angle with each earlier one.
    overlaps: Vec<Vec<f64>>,
    /// The sum of each vector's magnitudes, as a share of [`UNIT`].
    pub masses: Vec<f64>,
    /// The columns of `H`.
    pub columns: Vec<Vec<f64>>,
    /// Bounds on the magnitudes from which each number of `H` was added up.
    pub magnitudes: Vec<Vec<f64>>,
    /// For each vector, the reading at each step of its stride, and their sum.
    readings: Vec<(Vec<Reading>, Reading)>,
    /// The first vector times this is the distribution.
    pub length: f64,
    pub stride: u64,
    /// The relative error of a stride and its readings.
    pub rounding: f64,
}

impl ArnoldiBasis {
    pub fn new(mass: &[f64], stride: u64, rounding: f64) -> Option<Self> {
        let (numbers, masses, columns, magnitudes, readings) = Default::default();
        let (next, spare, overlaps) = (mass.to_vec(), vec![0.0; mass.len()], vec![Vec::new()]);
        let mut basis = Self {
            numbers,
            next,
            spare,
            overlaps,
            masses,
            columns,
            magnitudes,
            readings,
            length: 0.0,
            stride,
            rounding,
        };
        basis.length = scale_of(mass);
        basis.push(basis.length);
        (basis.length > MIN_BASIS_SCALE).then_some(basis)
    }

    pub fn size(&self) -> usize {
        self.columns.len()
    }

    pub fn vectors(&self) -> Vec<&[f64]> {
        self.numbers.chunks(self.next.len()).collect()
    }

    /// Divides the next vector by its scale, and adds it to the others.
    fn push(&mut self, scale: f64) {
        self.masses.push(with_higher_orders(kernel::scale(&mut self.next, 1.0 / scale)) / UNIT);
        self.numbers.extend_from_slice(&self.next);
    }

    /// Steps the last vector through a stride. Returns whether that left nothing new.
    pub fn extend(&mut self, transposed: &Transposed, control: &Control) -> Result<bool> {
        let step = |_| control.check().map(|()| transposed.step(&mut self.next, &mut self.spare));
        let readings = (0..self.stride).map(step).collect::<Result<Vec<Reading>>>()?;
        let sum = combine(readings.iter(), std::iter::repeat(1.0));
        self.readings.push((readings, sum));

        // One pass of Gram and Schmidt mostly suffices if it allows for what the passes before it have left.
        let vectors = Vec::from_iter(self.numbers.chunks(self.next.len()));
        let to_factors = |dots: Vec<f64>| dots.into_iter().map(|dot| -dot / UNIT / UNIT).collect::<Vec<f64>>();
        let first = self.without_overlaps(&to_factors(kernel::dots(&vectors, &self.next)));
        let mut second = to_factors(kernel::add_combination_and_dot(&vectors, &first, &mut self.next));
        let mut rest = scale_of(&self.next);
        if second.iter().all(|factor| factor.abs() <= MAX_OVERLAP * rest) {
            self.overlaps.push(second.iter_mut().map(|factor| -std::mem::take(factor) / rest).collect());
        } else {
            kernel::add_combination(&vectors, &second, &mut self.next);
            self.overlaps.push(Vec::new());
            rest = scale_of(&self.next);
        }
        self.push(rest);
        let passes = first.iter().zip(&second);
        self.columns.push(passes.clone().map(|(first, second)| -first - second).chain([rest]).collect());
        self.magnitudes.push(passes.map(|(first, second)| first.abs() + second.abs()).chain([rest]).collect());
        Ok(rest == MIN_BASIS_SCALE)
    }

    /// To first order, the factors of the combination whose dot products with the vectors are these.
    fn without_overlaps(&self, dots: &[f64]) -> Vec<f64> {
        let mut factors = dots.to_vec();
        for (later, overlaps) in self.overlaps.iter().enumerate() {
            for (earlier, overlap) in overlaps.iter().enumerate() {
                factors[earlier] -= overlap * dots[later];
                factors[later] -= overlap * dots[earlier];
            }
        }
        factors
    }

    /// `H c`, whose last number is what truncation drops.
    pub fn advance(columns: &[Vec<f64>], factors: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut next = vec![0.0; columns.len() + 1];
        for (column, factor) in columns.iter().zip(factors) {
            next.iter_mut().zip(column).for_each(|(sum, number)| *sum += factor * number);
        }
        next
    }

    pub fn stride_sum(&self, point: &[f64]) -> Reading {
        combine(self.readings.iter().map(|(_, sum)| sum), point.iter().copied())
    }

    pub fn reading(&self, point: &[f64], step: usize) -> Reading {
        combine(self.readings.iter().map(|(readings, _)| &readings[step]), point.iter().copied())
    }
}

/// The factor by which a vector is longer than the standard.
fn scale_of(vector: &[f64]) -> f64 {
    let greatest = || vector.iter().fold(0.0, |greatest: f64, number| greatest.max(number.abs()));
    let length = kernel::dots(&[vector], vector)[0].sqrt();
    (if length > 1.0 { length } else { greatest() } / UNIT).max(MIN_BASIS_SCALE)
}

fn combine<'a>(readings: impl Iterator<Item = &'a Reading>, factors: impl Iterator<Item = f64>) -> Reading {
    readings.zip(factors).fold(Reading::default(), |sum, (reading, factor)| sum.plus_multiple(factor, reading))
}
