//! The kernels in plain Rust: the twin that the others are tested against, and what ARM vectorises.

use super::LINE;
use super::tiles::Lanes;

#[derive(Clone, Copy)]
pub(super) struct Portable;

impl Lanes for Portable {
    type Vector = [u64; LINE];

    #[inline(always)]
    fn load(self, line: &[u64; LINE]) -> Self::Vector {
        *line
    }

    #[inline(always)]
    fn splat(self, word: u64) -> Self::Vector {
        [word; LINE]
    }

    #[inline(always)]
    fn add_overlap(self, sums: Self::Vector, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        std::array::from_fn(|lane| sums[lane] + u64::from((a[lane] & b[lane]).count_ones()))
    }

    #[inline(always)]
    fn words(self, vector: Self::Vector) -> [u64; LINE] {
        vector
    }

    #[inline(always)]
    fn total(self, vector: Self::Vector) -> u64 {
        vector.iter().sum()
    }
}

/// Packs the bits of `row` that `mask` has set into the front of `result`, and clears the rest.
#[inline(always)]
pub(super) fn project_with(result: &mut [u64], row: &[u64], mask: &[u64], extract: impl Fn(u64, u64) -> u64) {
    let (mut place, mut pending, mut filled) = (0, 0, 0);
    for (&word, &mask) in row.iter().zip(mask) {
        let bits = extract(word, mask);
        pending |= bits << filled;
        if let Some(word) = result.get_mut(place) {
            *word = pending;
        }
        let total = filled + mask.count_ones();
        pending = std::hint::select_unpredictable(total >= 64, bits >> 1 >> (63 - filled), pending);
        (place, filled) = (place + total as usize / 64, total % 64);
    }
    if let Some((word, rest)) = result.get_mut(place..).and_then(<[u64]>::split_first_mut) {
        *word = pending;
        rest.fill(0);
    }
}

pub(super) fn project(result: &mut [u64], row: &[u64], mask: &[u64]) {
    project_with(result, row, mask, |word, mask| {
        super::ones(&[mask]).enumerate().fold(0, |bits, (to, from)| bits | (word >> from & 1) << to)
    });
}
