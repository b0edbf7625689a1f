//! The running sums of the cross-spectra of one rank's pairs.

use rayon::prelude::*;

use super::kernel::{LANES, Lanes, Product, add_products, sort_for_cache};
use super::network::Pair;
use super::transforms::Transforms;

pub struct CrossSums {
    bins: usize,
    /// For each group of frequencies, each pair's sum.
    groups: Vec<Vec<Lanes>>,
}

impl CrossSums {
    pub fn new(bins: usize) -> Self {
        Self { bins, groups: vec![Vec::new(); bins.div_ceil(LANES)] }
    }

    pub fn bytes_a_pair(bins: usize) -> usize {
        bins.div_ceil(LANES) * size_of::<Lanes>()
    }

    /// Starts again from zero, for this many pairs.
    pub fn reset(&mut self, pairs: usize) {
        self.groups.par_iter_mut().for_each(|sums| {
            sums.clear();
            sums.resize(pairs, Lanes::default());
        });
    }

    pub fn add(&mut self, pairs: &[Pair], transforms: &Transforms) {
        let place = |signal: usize| transforms.signals.partition_point(|&held| held < signal);
        let product = |(sum, &[input, output]): (usize, &Pair)| Product {
            input: place(input),
            output: place(output),
            sum,
        };
        let mut products: Vec<Product> = pairs.iter().enumerate().map(product).collect();
        sort_for_cache(&mut products);
        let groups = self.groups.par_iter_mut().enumerate();
        groups.for_each(|(group, sums)| add_products(&transforms.group(group), &products, sums));
    }

    pub fn copy_row(&self, pair: usize, re: &mut [f64], im: &mut [f64]) {
        for ((sums, re), im) in self.groups.iter().zip(re.chunks_mut(LANES)).zip(im.chunks_mut(LANES)) {
            re.copy_from_slice(&sums[pair].re[..re.len()]);
            im.copy_from_slice(&sums[pair].im[..im.len()]);
        }
    }

    /// Pair after pair, the real parts and then the imaginary ones.
    pub fn rows(&self) -> Vec<f64> {
        let mut rows = vec![0.0; 2 * self.bins * self.groups[0].len()];
        for (pair, row) in rows.chunks_mut(2 * self.bins).enumerate() {
            let (re, im) = row.split_at_mut(self.bins);
            self.copy_row(pair, re, im);
        }
        rows
    }

    /// The inverse of [`Self::rows`].
    pub fn restore(&mut self, rows: &[f64]) {
        for (pair, row) in rows.chunks(2 * self.bins).enumerate() {
            let (re, im) = row.split_at(self.bins);
            for ((sums, re), im) in self.groups.iter_mut().zip(re.chunks(LANES)).zip(im.chunks(LANES)) {
                sums[pair].re[..re.len()].copy_from_slice(re);
                sums[pair].im[..im.len()].copy_from_slice(im);
            }
        }
    }
}
