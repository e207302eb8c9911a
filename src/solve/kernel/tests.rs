use proptest::prelude::*;
use sprs::{CsMat, TriMat};

use super::*;
use crate::logic::Optimum;

/// Rows of one to `choices` choices, with `values` different weights.
struct Sample {
    rows: Vec<Vec<Vec<(u32, f64)>>>,
    x: Vec<f64>,
}

impl Sample {
    fn new(mut seed: u64, size: usize, choices: usize, values: usize) -> Self {
        let mut below = |limit: usize| {
            seed = seed.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            (seed >> 33) as usize % limit
        };
        let mut rows = vec![Vec::new(); size];
        for row in &mut rows {
            for _ in 0..=below(choices) {
                row.push((0..below(7)).map(|_| (below(size) as u32, 1.0 / (3 + below(values)) as f64)).collect());
            }
        }
        Self { rows, x: (0..size).map(|_| below(1000) as f64 / 7.0).collect() }
    }

    fn matrix(&self, diagonal: f64) -> Matrix {
        Matrix::build(self.rows.len(), |row, writer| {
            writer.set_diagonal(diagonal);
            for choice in &self.rows[row] {
                choice.iter().for_each(|&(column, weight)| writer.push(column, weight));
                writer.end_choice();
            }
        })
    }

    fn product_by_sprs(&self, optimum: Optimum, diagonal: f64) -> Vec<f64> {
        let choices: Vec<_> = self.rows.iter().flatten().collect();
        let mut triplets = TriMat::new((choices.len(), self.x.len()));
        for (index, choice) in choices.iter().enumerate() {
            choice.iter().for_each(|&(column, weight)| triplets.add_triplet(index, column as usize, weight));
        }
        let matrix: CsMat<f64> = triplets.to_csr();
        let mut sums = vec![0.0; choices.len()];
        sprs::prod::mul_acc_mat_vec_csr(matrix.view(), &self.x[..], &mut sums[..]);
        let mut sums = sums.into_iter();
        let best = if optimum == Optimum::Min { f64::min } else { f64::max };
        let rows = self.rows.iter().zip(&self.x);
        rows.map(|(row, own)| sums.by_ref().take(row.len()).reduce(best).unwrap() + diagonal * own).collect()
    }
}

proptest! {
    #![proptest_config(crate::random_tests::seeded(60))]

    #[test]
    fn every_path_gives_the_same_bits_and_agrees_with_sprs(
        seed: u64,
        size in 1..1200usize,
        choices in 1..4usize,
        values in prop::sample::select(vec![3, 7, 8, 25, 50, 200, 5000]),
        optimum in prop::sample::select(vec![Optimum::Min, Optimum::Max]),
        diagonal in prop::sample::select(vec![0.0, 0.3]),
    ) {
        let sample = Sample::new(seed, size, choices, values);
        let matrix = sample.matrix(diagonal);
        let (mut fast, mut plain) = (vec![0.0; size], vec![0.0; size]);
        matrix.multiply(optimum, &sample.x, &mut fast);
        matrix.multiply_plainly(optimum, &sample.x, &mut plain);
        prop_assert_eq!(&fast, &plain);
        for (got, want) in fast.iter().zip(sample.product_by_sprs(optimum, diagonal)) {
            prop_assert!((got - want).abs() <= 2.0 * matrix.product_error() * want);
        }
    }
}

#[test]
fn columns_that_are_far_apart_give_the_same_product() {
    let sample = Sample::new(3, 70_000, 1, 40);
    let (matrix, mut fast, mut plain) = (sample.matrix(0.0), sample.x.clone(), sample.x.clone());
    matrix.multiply(Optimum::Max, &sample.x, &mut fast);
    matrix.multiply_plainly(Optimum::Max, &sample.x, &mut plain);
    assert_eq!(fast, plain);
    let twin = sample.product_by_sprs(Optimum::Max, 0.0);
    assert!(fast.iter().zip(twin).all(|(got, want)| (got - want).abs() <= 2.0 * matrix.product_error() * want));
}

#[test]
fn padding_adds_nothing_wherever_its_zero_stands_in_the_table() {
    for values in 1..=70 {
        // Only the last slices are padded, so 0 is the last weight to get a code.
        let size = values * LANES + 1;
        let weight = |row: usize| (1 + row / LANES % values) as f64;
        let matrix = Matrix::build(size, |row, writer| {
            writer.push(0, weight(row));
            if row == size - 2 {
                writer.push(0, weight(row));
            }
            writer.end_choice();
        });
        let mut product = vec![0.0; size];
        matrix.multiply(Optimum::Max, &vec![1.0; size], &mut product);
        let expected = (0..size).map(|row| weight(row) * if row == size - 2 { 2.0 } else { 1.0 });
        assert_eq!(product, Vec::from_iter(expected), "{values} weights");
    }
}

#[test]
fn one_pass_over_some_vectors_gives_what_two_do() {
    let vectors: Vec<Vec<f64>> = (0..3).map(|seed| Sample::new(seed, 5003, 1, 3).x).collect();
    let vectors = Vec::from_iter(vectors.iter().map(Vec::as_slice));
    let (factors, mut once, mut twice) = ([0.3, -1.7, 2.1], vectors[0].to_vec(), vectors[0].to_vec());
    add_combination(&vectors, &factors, &mut twice);
    assert_eq!(add_combination_and_dot(&vectors, &factors, &mut once), dots(&vectors, &twice));
    assert_eq!(once, twice);
}

#[test]
fn scaling_adds_up_the_magnitudes() {
    let mut x = Vec::from_iter((1..=20_003).map(|at| f64::from(if at % 2 == 0 { at } else { -at })));
    assert_eq!(scale(&mut x, 2.0), 20_003.0 * 20_004.0);
    assert_eq!((x[0], x[20_001]), (-2.0, 40_004.0));
}

#[test]
fn readings_do_not_depend_on_the_number_of_threads() {
    let sample = Sample::new(7, 30_001, 1, 40);
    let run = |threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let mut out = vec![0.0; sample.x.len()];
            let [reading] = sample.matrix(0.1).multiply_reading(&sample.x, &mut out, &[Probe::new(&sample.x)]);
            (reading, dots(&[&sample.x], &sample.x)[0], out)
        })
    };
    let (alone, shared) = (run(1), run(3));
    assert_eq!(alone, shared);
    let squares: f64 = sample.x.iter().map(|x| x * x).sum();
    assert!((alone.0 / squares - 1.0).abs() < 1e-11 && (alone.1 / squares - 1.0).abs() < 1e-11);
}

#[test]
fn a_positive_result_never_decays_to_zero_or_to_a_subnormal() {
    let matrix = Matrix::build(2, |_, writer| writer.set_diagonal(1e-100));
    let (mut x, mut out) = (vec![UNIT, 0.0], vec![0.0; 2]);
    for _ in 0..10 {
        matrix.multiply(Optimum::Max, &x, &mut out);
        std::mem::swap(&mut x, &mut out);
    }
    assert_eq!(x, [FLOOR, 0.0]);
}
