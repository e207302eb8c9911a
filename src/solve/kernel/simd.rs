//! Vector instructions, picked at run time. [`Block::multiply_plainly`] is the safe twin.

#![allow(unsafe_code)]

use super::block::{Block, Pass};

pub(super) fn multiply(block: &Block, pass: Pass, x: &[f64]) {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx512f") {
        // SAFETY: the processor has the feature.
        return unsafe { avx512::multiply(block, pass, x) };
    } else if is_x86_feature_detected!("avx2") {
        // SAFETY: the processor has the feature.
        return unsafe { avx2::multiply(block, pass, x) };
    }
    block.multiply_plainly(pass, x);
}

/// Runs `work` with the widest vectors that the processor has. It must be `#[inline(always)]`.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx512f") {
        // SAFETY: the processor has the feature.
        return unsafe { avx512::run(work) };
    } else if is_x86_feature_detected!("avx2") {
        // SAFETY: the processor has the feature.
        return unsafe { avx2::run(work) };
    }
    work()
}

/// The loops for one set of instructions, in a module that says what a `Vector` is and how to compute with it.
/// It is a macro because a function cannot be generic in its instructions.
#[cfg(target_arch = "x86_64")]
macro_rules! loops {
    ($feature:literal) => {
        #[target_feature(enable = $feature)]
        pub fn run<T>(work: impl FnOnce() -> T) -> T {
            work()
        }

        #[inline]
        #[target_feature(enable = $feature)]
        fn sweep<W>(block: &Block, pass: Pass, x: &[f64], weights: &[W], decode: impl Fn(&W) -> Vector) {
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
        #[target_feature(enable = $feature)]
        unsafe fn sweep_columns<C: Copy + Into<u32>, W>(
            block: &Block,
            pass: Pass,
            x: &[f64],
            columns: &[Lanes<C>],
            weights: &[W],
            decode: impl Fn(&W) -> Vector,
        ) {
            let product = |entries: std::ops::Range<usize>| {
                let mut sum = load(Lanes::default());
                for (columns, weights) in columns[entries.clone()].iter().zip(&weights[entries]) {
                    // SAFETY: the caller's promise.
                    sum = add_product(sum, decode(weights), unsafe { gather(x, columns) });
                }
                sum
            };
            let finish = |best, diagonal, own| {
                let raised = raised(add_product(best, load(diagonal), load(own)));
                // SAFETY: both types are eight doubles.
                unsafe { std::mem::transmute::<Vector, Lanes>(raised) }
            };
            block.sweep(pass, product, |optimum, a, b| better(optimum, a, b), finish);
        }

        /// Eight loads, which most processors finish sooner than one gather instruction.
        ///
        /// # Safety
        /// Every position must be inside `numbers`.
        #[inline]
        #[target_feature(enable = $feature)]
        unsafe fn gather<P: Copy + Into<u32>>(numbers: &[f64], positions: &Lanes<P>) -> Vector {
            // SAFETY: the caller's promise.
            from_lanes(|lane| unsafe { *numbers.get_unchecked(positions[lane].into() as usize) })
        }

        #[inline]
        #[target_feature(enable = $feature)]
        fn load(lanes: Lanes) -> Vector {
            // SAFETY: both types are eight doubles.
            unsafe { std::mem::transmute(lanes) }
        }
    };
}

#[cfg(target_arch = "x86_64")]
mod avx512 {
    use std::arch::x86_64::*;

    use super::super::block::{Block, Columns, Pass, Weights};
    use super::super::{FLOOR, Lanes, padded};
    use crate::logic::Optimum;

    type Vector = __m512d;

    loops!("avx512f");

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
            8 | 16 => sweep(block, pass, x, codes, |codes| of_16(widen(codes), 0)),
            32 => sweep(block, pass, x, codes, |codes| of_32(widen(codes), 0)),
            64 => sweep(block, pass, x, codes, |codes| of_64(widen(codes))),
            // SAFETY: a code is the position at which its value was put into the table.
            _ => sweep(block, pass, x, codes, |codes| unsafe { gather(table, codes) }),
        }
    }

    #[inline]
    #[target_feature(enable = "avx512f")]
    fn from_lanes(at: impl Fn(usize) -> f64) -> Vector {
        _mm512_setr_pd(at(0), at(1), at(2), at(3), at(4), at(5), at(6), at(7))
    }

    #[inline]
    #[target_feature(enable = "avx512f")]
    fn add_product(sum: Vector, left: Vector, right: Vector) -> Vector {
        _mm512_add_pd(sum, _mm512_mul_pd(left, right))
    }

    #[inline]
    #[target_feature(enable = "avx512f")]
    fn better(optimum: Optimum, a: Vector, b: Vector) -> Vector {
        if optimum == Optimum::Min { _mm512_min_pd(a, b) } else { _mm512_max_pd(a, b) }
    }

    #[inline]
    #[target_feature(enable = "avx512f")]
    fn raised(sum: Vector) -> Vector {
        let positive = _mm512_cmp_pd_mask::<_CMP_GT_OQ>(sum, _mm512_setzero_pd());
        _mm512_mask_max_pd(sum, positive, sum, _mm512_set1_pd(FLOOR))
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    use super::super::block::{Block, Columns, Pass, Weights};
    use super::super::{FLOOR, LANES, Lanes};
    use crate::logic::Optimum;

    type Vector = [__m256d; 2];

    loops!("avx2");

    /// A table of up to 8 values stays in registers.
    #[target_feature(enable = "avx2")]
    pub fn multiply(block: &Block, pass: Pass, x: &[f64]) {
        let (codes, table) = match block.weights() {
            Weights::Full(weights) => return sweep(block, pass, x, weights, |&weights| load(weights)),
            Weights::Coded { codes, table } => (codes, table),
        };
        if table.len() > LANES {
            // Loads are the bottleneck, so all eight codes come in one.
            let code = |codes: &Lanes<u8>, lane: usize| usize::from((u64::from_le_bytes(*codes) >> (8 * lane)) as u8);
            // SAFETY: a code is the position at which its value was put into the table.
            let decode = |codes: &Lanes<u8>| from_lanes(|lane| unsafe { *table.get_unchecked(code(codes, lane)) });
            return sweep(block, pass, x, codes, decode);
        }
        // A register holds one half of each value, since only 32 bits can be looked up among eight.
        let [low, high] = [0, 32].map(|shift| {
            let half = |at: usize| (table[at].to_bits() >> shift) as i32;
            _mm256_setr_epi32(half(0), half(1), half(2), half(3), half(4), half(5), half(6), half(7))
        });
        sweep(block, pass, x, codes, |codes| {
            // Joining the halves swaps the middle pairs of lanes, so their codes are swapped first.
            let swapped = _mm_shufflelo_epi16::<0b11_01_10_00>(_mm_cvtsi64_si128(i64::from_le_bytes(*codes)));
            let codes = _mm256_cvtepu8_epi32(swapped);
            let (low, high) = (_mm256_permutevar8x32_epi32(low, codes), _mm256_permutevar8x32_epi32(high, codes));
            [
                _mm256_castsi256_pd(_mm256_unpacklo_epi32(low, high)),
                _mm256_castsi256_pd(_mm256_unpackhi_epi32(low, high)),
            ]
        });
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    fn from_lanes(at: impl Fn(usize) -> f64) -> Vector {
        [_mm256_setr_pd(at(0), at(1), at(2), at(3)), _mm256_setr_pd(at(4), at(5), at(6), at(7))]
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    fn add_product(sum: Vector, left: Vector, right: Vector) -> Vector {
        let half = |at: usize| _mm256_add_pd(sum[at], _mm256_mul_pd(left[at], right[at]));
        [half(0), half(1)]
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    fn better(optimum: Optimum, a: Vector, b: Vector) -> Vector {
        let half = |a, b| if optimum == Optimum::Min { _mm256_min_pd(a, b) } else { _mm256_max_pd(a, b) };
        [half(a[0], b[0]), half(a[1], b[1])]
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    fn raised([first, second]: Vector) -> Vector {
        let half = |sum| {
            let positive = _mm256_cmp_pd::<_CMP_GT_OQ>(sum, _mm256_setzero_pd());
            _mm256_blendv_pd(sum, _mm256_max_pd(sum, _mm256_set1_pd(FLOOR)), positive)
        };
        [half(first), half(second)]
    }
}
