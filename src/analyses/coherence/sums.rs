//! The running sums of the cross-spectra of some pairs, and the curves that follow from them.

use std::ops::Range;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::kernel::{LANES, Lanes, Product, add_products, divide};
use super::transforms::Transforms;
use crate::series::{Pair, places_among};

/// Σ conj(X)·Y.
#[derive(Clone, Serialize, Deserialize)]
pub struct CrossSums {
    pub bins: Range<usize>,
    /// For each group of frequencies, each pair's sum.
    pub groups: Vec<Vec<Lanes>>,
}

impl CrossSums {
    pub fn new(bins: Range<usize>) -> Self {
        Self { groups: vec![Vec::new(); bins.len().div_ceil(LANES)], bins }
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
        let mut products: Vec<Product> =
            places_among(&transforms.signals, pairs).into_iter().enumerate().collect();
        // A few inputs stay in the first-level cache while the outputs pass by.
        products.sort_unstable_by_key(|&(sum, [input, output])| (input / 4, output, sum));
        let groups = self.groups.par_iter_mut().enumerate();
        groups.for_each(|(group, sums)| add_products(&transforms.group(group), &products, sums));
    }

    /// Coherence, gain and phase, each for pair after pair. The sums of those pairs begin at `first`.
    pub fn curves(&self, first: usize, pairs: &[Pair], power: &[Vec<f64>]) -> [Vec<f64>; 3] {
        let bins = self.bins.len();
        let mut curves = [(); 3].map(|()| vec![0.0; pairs.len() * bins]);
        let [coherence, gain, phase] = curves.each_mut().map(|values| values.par_chunks_mut(bins));
        let rows = (first..first + pairs.len(), pairs, coherence, gain, phase).into_par_iter();
        rows.for_each(|(place, pair, coherence, gain, phase)| {
            for ((sums, re), im) in
                self.groups.iter().zip(coherence.chunks_mut(LANES)).zip(phase.chunks_mut(LANES))
            {
                re.copy_from_slice(&sums[place].re[..re.len()]);
                im.copy_from_slice(&sums[place].im[..im.len()]);
            }
            let [input, output] = pair.map(|signal| &power[signal][self.bins.clone()]);
            divide(input, output, coherence, gain, phase);
        });
        curves
    }
}
