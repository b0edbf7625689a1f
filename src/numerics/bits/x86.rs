//! The kernels for AVX-512 and AVX2.
//!
//! Safety: values of [`Avx512`] and [`Avx2`] come only from their `detect`, which has found every
//! instruction used here. Vectors and arrays of words have the same size, and any bits are valid in both.
#![allow(unsafe_code)]

use std::arch::x86_64::*;
use std::mem::transmute;

use super::tiles::{self, Lanes};
use super::{LINE, Panel, portable};

macro_rules! instruction_set {
    ($name:ident, $($feature:tt),*) => {
        #[derive(Clone, Copy)]
        pub(super) struct $name(());

        impl $name {
            pub fn detect() -> Option<Self> {
                ($(is_x86_feature_detected!($feature))&&*).then_some(Self(()))
            }

            pub fn grid(self, a: &[&[u64]], b: &[&[u64]], counts: &mut [u32]) {
                $(#[target_feature(enable = $feature)])*
                fn compiled(lanes: $name, a: &[&[u64]], b: &[&[u64]], counts: &mut [u32]) {
                    tiles::grid(lanes, a, b, counts);
                }
                unsafe { compiled(self, a, b, counts) }
            }

            pub fn against_panel(self, a: &[&[u64]], panel: &Panel, counts: &mut [u32]) {
                $(#[target_feature(enable = $feature)])*
                fn compiled(lanes: $name, a: &[&[u64]], panel: &Panel, counts: &mut [u32]) {
                    tiles::against_panel(lanes, a, panel, counts);
                }
                unsafe { compiled(self, a, panel, counts) }
            }

            pub fn project(self, result: &mut [u64], row: &[u64], mask: &[u64]) {
                $(#[target_feature(enable = $feature)])*
                fn compiled(result: &mut [u64], row: &[u64], mask: &[u64]) {
                    portable::project_with(result, row, mask, |word, mask| _pext_u64(word, mask));
                }
                unsafe { compiled(result, row, mask) }
            }
        }
    };
}

instruction_set!(Avx512, "avx512f", "avx512vpopcntdq", "bmi2", "popcnt");
instruction_set!(Avx2, "avx2", "bmi2", "popcnt");

impl Lanes for Avx512 {
    type Vector = __m512i;

    #[inline(always)]
    fn load(self, line: &[u64; LINE]) -> __m512i {
        unsafe { transmute(*line) }
    }

    #[inline(always)]
    fn splat(self, word: u64) -> __m512i {
        unsafe { _mm512_set1_epi64(word as i64) }
    }

    #[inline(always)]
    fn add_overlap(self, sums: __m512i, a: __m512i, b: __m512i) -> __m512i {
        unsafe { _mm512_add_epi64(sums, _mm512_popcnt_epi64(_mm512_and_si512(a, b))) }
    }

    #[inline(always)]
    fn words(self, vector: __m512i) -> [u64; LINE] {
        unsafe { transmute(vector) }
    }

    #[inline(always)]
    fn total(self, vector: __m512i) -> u64 {
        unsafe { _mm512_reduce_add_epi64(vector) as u64 }
    }
}

impl Avx2 {
    /// AVX2 has no popcount, so each half byte's is looked up in a table.
    #[inline(always)]
    fn add_half(self, sums: __m256i, a: __m256i, b: __m256i) -> __m256i {
        unsafe {
            let table =
                _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
            let nibble = _mm256_set1_epi8(0x0f);
            // Splitting a and b, not their AND, lets a tile split each of its rows once.
            let low = _mm256_and_si256(_mm256_and_si256(a, nibble), b);
            let high =
                _mm256_and_si256(_mm256_and_si256(_mm256_srli_epi16(a, 4), nibble), _mm256_srli_epi16(b, 4));
            let bytes = _mm256_add_epi8(_mm256_shuffle_epi8(table, low), _mm256_shuffle_epi8(table, high));
            _mm256_add_epi64(sums, _mm256_sad_epu8(bytes, _mm256_setzero_si256()))
        }
    }
}

impl Lanes for Avx2 {
    type Vector = [__m256i; 2];

    #[inline(always)]
    fn load(self, line: &[u64; LINE]) -> Self::Vector {
        unsafe { transmute(*line) }
    }

    #[inline(always)]
    fn splat(self, word: u64) -> Self::Vector {
        [unsafe { _mm256_set1_epi64x(word as i64) }; 2]
    }

    #[inline(always)]
    fn add_overlap(self, sums: Self::Vector, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        [self.add_half(sums[0], a[0], b[0]), self.add_half(sums[1], a[1], b[1])]
    }

    #[inline(always)]
    fn words(self, vector: Self::Vector) -> [u64; LINE] {
        unsafe { transmute(vector) }
    }

    #[inline(always)]
    fn total(self, vector: Self::Vector) -> u64 {
        self.words(vector).iter().sum()
    }
}
