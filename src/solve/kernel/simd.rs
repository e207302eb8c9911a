//! Vector instructions, picked at run time. [`Block::multiply_plainly`] is the safe twin.

#![allow(unsafe_code)]

use super::block::{Block, Pass};

pub(super) fn multiply(block: &Block, pass: Pass, x: &[f64]) {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx512f") {
        // SAFETY: the processor has the feature.
        return unsafe { x86::multiply(block, pass, x) };
    }
    block.multiply_plainly(pass, x);
}

/// Runs `work` with the widest vectors that the processor has. It must be `#[inline(always)]`.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx512f") {
        // SAFETY: the processor has the feature.
        return unsafe { x86::with_avx512(work) };
    } else if is_x86_feature_detected!("avx2") {
        // SAFETY: the processor has the feature.
        return unsafe { x86::with_avx2(work) };
    }
    work()
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::super::block::{Block, Columns, Pass, Weights};
    use super::super::{FLOOR, Lanes, padded};
    use crate::logic::Optimum;

    #[target_feature(enable = "avx512f")]
    pub fn with_avx512<T>(work: impl FnOnce() -> T) -> T {
        work()
    }

    #[target_feature(enable = "avx2")]
    pub fn with_avx2<T>(work: impl FnOnce() -> T) -> T {
        work()
    }

    /// A table of up to 64 values stays in registers.
    #[target_feature(enable = "avx512f")]
    pub fn multiply(block: &Block, pass: Pass, x: &[f64]) {
        let (codes, table) = match block.weights() {
            Weights::Full(weights) => return sweep(block, pass, x, weights, |&weights| load(weights)),
            Weights::Coded { codes, table } => (codes, table),
        };
        let part = |first: usize| load(padded(table.get(first..).unwrap_or_default()));
        let parts = [part(0), part(8), part(16), part(24), part(32), part(40), part(48), part(56)];
        let widen = |codes: &Lanes<u8>| _mm512_cvtepu8_epi64(_mm_cvtsi64_si128(i64::from_le_bytes(*codes)));
        let by_bit = |codes, bit, low, high| {
            _mm512_mask_blend_pd(_mm512_test_epi64_mask(codes, _mm512_set1_epi64(bit)), low, high)
        };
        let of_16 = |codes, first: usize| _mm512_permutex2var_pd(parts[first], codes, parts[first + 1]);
        let of_32 = |codes, first| by_bit(codes, 16, of_16(codes, first), of_16(codes, first + 2));
        let of_64 = |codes| by_bit(codes, 32, of_32(codes, 0), of_32(codes, 4));
        match table.len() {
            16 => sweep(block, pass, x, codes, |codes| of_16(widen(codes), 0)),
            32 => sweep(block, pass, x, codes, |codes| of_32(widen(codes), 0)),
            64 => sweep(block, pass, x, codes, |codes| of_64(widen(codes))),
            // SAFETY: a code is the position at which its value was put into the table.
            _ => sweep(block, pass, x, codes, |codes| unsafe { gather(table, codes) }),
        }
    }

    #[inline]
    #[target_feature(enable = "avx512f")]
    fn sweep<W>(block: &Block, pass: Pass, x: &[f64], weights: &[W], decode: impl Fn(&W) -> __m512d) {
        let window = block.window_of(x);
        match block.columns() {
            // SAFETY: each of a block's columns is inside its window.
            Columns::Near(columns) => unsafe { sweep_columns(block, pass, window, columns, weights, decode) },
            // SAFETY: as above.
            Columns::Far(columns) => unsafe { sweep_columns(block, pass, window, columns, weights, decode) },
        }
    }

    /// # Safety
    /// Every column must be inside `x`.
    #[inline]
    #[target_feature(enable = "avx512f")]
    unsafe fn sweep_columns<C: Copy + Into<u32>, W>(
        block: &Block,
        pass: Pass,
        x: &[f64],
        columns: &[Lanes<C>],
        weights: &[W],
        decode: impl Fn(&W) -> __m512d,
    ) {
        let product = |entries: std::ops::Range<usize>| {
            let mut sum = _mm512_setzero_pd();
            for (columns, weights) in columns[entries.clone()].iter().zip(&weights[entries]) {
                // SAFETY: the caller's promise.
                let values = unsafe { gather(x, columns) };
                sum = _mm512_add_pd(sum, _mm512_mul_pd(decode(weights), values));
            }
            sum
        };
        let better = |optimum, a, b| if optimum == Optimum::Min { _mm512_min_pd(a, b) } else { _mm512_max_pd(a, b) };
        let finish = |best, diagonal, own| {
            let sum = _mm512_add_pd(best, _mm512_mul_pd(load(diagonal), load(own)));
            let positive = _mm512_cmp_pd_mask::<_CMP_GT_OQ>(sum, _mm512_setzero_pd());
            let raised = _mm512_mask_max_pd(sum, positive, sum, _mm512_set1_pd(FLOOR));
            // SAFETY: both types are eight doubles.
            unsafe { std::mem::transmute::<__m512d, Lanes>(raised) }
        };
        block.sweep(pass, product, better, finish);
    }

    /// Eight loads, which most processors finish sooner than one gather instruction.
    ///
    /// # Safety
    /// Every position must be inside `numbers`.
    #[inline]
    #[target_feature(enable = "avx512f")]
    unsafe fn gather<P: Copy + Into<u32>>(numbers: &[f64], positions: &Lanes<P>) -> __m512d {
        // SAFETY: the caller's promise.
        let at = |lane: usize| unsafe { *numbers.get_unchecked(positions[lane].into() as usize) };
        _mm512_setr_pd(at(0), at(1), at(2), at(3), at(4), at(5), at(6), at(7))
    }

    #[inline]
    #[target_feature(enable = "avx512f")]
    fn load(lanes: Lanes) -> __m512d {
        // SAFETY: both types are eight doubles.
        unsafe { std::mem::transmute(lanes) }
    }
}
