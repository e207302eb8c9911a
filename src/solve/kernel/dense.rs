//! One vector against many, a piece at a time, so that the one stays in the cache.

use rayon::prelude::*;

use super::{LANES, add_product, lanewise, padded, total, vectorised};

const PIECE: usize = 2048;
const MIN_SHARED_PIECES: usize = 4;

/// The dot product of `x` with each of `vectors`.
pub fn dots(vectors: &[&[f64]], x: &[f64]) -> Vec<f64> {
    let pieces = x.par_chunks(PIECE).with_min_len(MIN_SHARED_PIECES).enumerate();
    sum_over_pieces(pieces.map(|(index, piece)| dots_of_piece(vectors, index, piece)).collect(), vectors.len())
}

fn dots_of_piece(vectors: &[&[f64]], index: usize, piece: &[f64]) -> Vec<f64> {
    vectors.iter().map(|vector| dot(piece, &vector[index * PIECE..])).collect()
}

fn sum_over_pieces(pieces: Vec<Vec<f64>>, count: usize) -> Vec<f64> {
    (0..count).map(|index| pieces.iter().map(|piece| piece[index]).sum()).collect()
}

fn dot(piece: &[f64], other: &[f64]) -> f64 {
    let ((slices, rest), (other_slices, _)) = (piece.as_chunks::<LANES>(), other.as_chunks::<LANES>());
    let first = add_product([0.0; LANES], padded(rest), padded(&other[slices.len() * LANES..]));
    total(vectorised(
        #[inline(always)]
        || {
            let mut sum = first;
            for (&left, &right) in slices.iter().zip(other_slices) {
                sum = add_product(sum, left, right);
            }
            sum
        },
    ))
}

/// Adds each of `vectors`, times its factor, to `x`.
pub fn add_combination(vectors: &[&[f64]], factors: &[f64], x: &mut [f64]) {
    let pieces = x.par_chunks_mut(PIECE).with_min_len(MIN_SHARED_PIECES).enumerate();
    pieces.for_each(|(index, piece)| add_to_piece(vectors, factors, index, piece));
}

/// [`add_combination`] and then [`dots`], in one pass over the memory of `vectors`.
pub fn add_combination_and_dot(vectors: &[&[f64]], factors: &[f64], x: &mut [f64]) -> Vec<f64> {
    let of_piece = |(index, piece): (usize, &mut [f64])| {
        add_to_piece(vectors, factors, index, piece);
        dots_of_piece(vectors, index, piece)
    };
    let pieces = x.par_chunks_mut(PIECE).with_min_len(MIN_SHARED_PIECES).enumerate();
    sum_over_pieces(pieces.map(of_piece).collect(), vectors.len())
}

fn add_to_piece(vectors: &[&[f64]], factors: &[f64], index: usize, piece: &mut [f64]) {
    vectorised(
        #[inline(always)]
        || {
            for (vector, factor) in vectors.iter().zip(factors) {
                for (sum, term) in piece.iter_mut().zip(&vector[index * PIECE..]) {
                    *sum += factor * term;
                }
            }
        },
    );
}

/// Multiplies `x` by the factor, and returns the sum of its new magnitudes.
pub fn scale(x: &mut [f64], factor: f64) -> f64 {
    let of_piece = |piece: &mut [f64]| {
        piece.iter_mut().for_each(|number| *number *= factor);
        let add = |sum, lanes: &[f64]| lanewise(sum, padded(lanes), |sum, number| sum + number.abs());
        total(piece.chunks(LANES).fold([0.0; LANES], add))
    };
    x.par_chunks_mut(PIECE).with_min_len(MIN_SHARED_PIECES).map(of_piece).collect::<Vec<f64>>().iter().sum()
}
