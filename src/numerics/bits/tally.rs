//! A count for every frame, held as bit planes: plane p has the frames whose count has bit p set.
//!
//! The product of a row with the counts is then one AND-popcount a plane.

use multiversion::multiversion;
use serde::{Deserialize, Serialize};

use super::tiles::TILE;
use super::{BitMatrix, Kernel, LINE, ones};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Tally {
    planes: BitMatrix,
    /// The sum of the weights added, which no count exceeds.
    weight: u64,
}

/// Adds or subtracts `row`, with the carry running through `planes`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn ripple(planes: &mut [u64], row: &[u64], subtract: bool) {
    let flip = if subtract { u64::MAX } else { 0 };
    let (planes, lines) = (planes.as_chunks_mut::<LINE>().0, row.as_chunks::<LINE>().0);
    for (place, &(mut carry)) in lines.iter().enumerate() {
        let mut at = place;
        while let Some(line) = planes.get_mut(at) {
            let before = *line;
            *line = std::array::from_fn(|lane| before[lane] ^ carry[lane]);
            carry = std::array::from_fn(|lane| (before[lane] ^ flip) & carry[lane]);
            at += lines.len();
        }
    }
}

impl Tally {
    pub fn new(width: usize) -> Self {
        Self { planes: BitMatrix::zeros(0, width), weight: 0 }
    }

    pub fn weight(&self) -> u64 {
        self.weight
    }

    fn depth(&self) -> usize {
        (u64::BITS - self.weight.leading_zeros()) as usize
    }

    /// The planes, least significant first.
    pub fn planes(&self) -> Vec<&[u64]> {
        (0..self.depth()).map(|plane| self.planes.row(plane)).collect()
    }

    /// Adds `weight` to the count of every frame in `row`.
    pub fn add(&mut self, row: &[u64], weight: u64) {
        self.weight += weight;
        let (depth, width) = (self.depth(), self.planes.width());
        if depth > self.planes.rows() {
            let mut deeper = BitMatrix::zeros(depth, width);
            deeper.words_mut()[..self.planes.words().len()].copy_from_slice(self.planes.words());
            self.planes = deeper;
        }
        for plane in ones(&[weight]) {
            ripple(&mut self.planes.words_mut()[plane * width..depth * width], row, false);
        }
    }

    /// Takes back a row that was added with weight 1.
    pub fn remove(&mut self, row: &[u64]) {
        let used = self.depth() * self.planes.width();
        ripple(&mut self.planes.words_mut()[..used], row, true);
        self.weight -= 1;
    }

    /// For each row, the sum of the counts of its frames.
    pub fn products(&self, kernel: Kernel, rows: &[&[u64]]) -> Vec<u64> {
        let mut products = vec![0; rows.len()];
        self.products_into(kernel, rows, &mut products);
        products
    }

    /// [`Tally::products`] without allocating.
    pub fn products_into(&self, kernel: Kernel, rows: &[&[u64]], products: &mut [u64]) {
        products.fill(0);
        let (depth, mut overlaps) = (self.depth(), [0; TILE * TILE]);
        for (rows, products) in rows.chunks(TILE).zip(products.chunks_mut(TILE)) {
            for first in (0..depth).step_by(TILE) {
                let planes: [&[u64]; TILE] =
                    std::array::from_fn(|step| self.planes.row((first + step).min(depth - 1)));
                let planes = &planes[..TILE.min(depth - first)];
                kernel.count_into(rows, planes, &mut overlaps);
                for (row, product) in products.iter_mut().enumerate() {
                    *product += weigh(
                        overlaps[row * planes.len()..][..planes.len()].iter().map(|&count| count.into()),
                    ) << first;
                }
            }
        }
    }

    /// The sum over frames of this count times the other's.
    pub fn dot(&self, kernel: Kernel, other: &Self) -> u64 {
        weigh(self.products(kernel, &other.planes()).into_iter())
    }

    pub fn counts(&self) -> Vec<u64> {
        let mut counts = vec![0; 64 * self.planes.width()];
        for (power, plane) in self.planes().into_iter().enumerate() {
            ones(plane).for_each(|frame| counts[frame] += 1 << power);
        }
        counts
    }
}

fn weigh(by_plane: impl Iterator<Item = u64>) -> u64 {
    by_plane.enumerate().map(|(power, value)| value << power).sum()
}

#[cfg(test)]
mod tests {
    use super::super::kernel::tests::random_rows;
    use super::*;

    #[test]
    fn planes_equal_plain_counters() {
        let (rows, kernel) = (random_rows(40, 16), Kernel::fastest());
        let (mut tally, mut plain) = (Tally::new(16), vec![0; 1024]);
        for row in 0..40 {
            let weight = if row < 30 { 1 } else { row as u64 };
            tally.add(rows.row(row), weight);
            ones(rows.row(row)).for_each(|frame| plain[frame] += weight);
            if row % 3 == 2 && row < 30 {
                tally.remove(rows.row(row - 1));
                ones(rows.row(row - 1)).for_each(|frame| plain[frame] -= 1);
            }
            assert_eq!(tally.counts(), plain);
        }
        assert_eq!(
            tally.products(kernel, &[rows.row(1)]),
            [ones(rows.row(1)).map(|t| plain[t]).sum::<u64>()]
        );
        assert_eq!(tally.dot(kernel, &tally), plain.iter().map(|count| count * count).sum::<u64>());
    }
}
