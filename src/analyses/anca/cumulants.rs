//! Fourth moments and cumulants of pairs of frames a = Z(t), b = Z(t + τ).
//!
//! ⟨a_i b_j a_k b_l⟩ does not change when i and k, or j and l, are swapped. So it is a matrix product of the
//! m(m + 1)/2 distinct products a_i·a_k with those of b, a quarter of the work that all m² would take.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};
use serde::{Deserialize, Serialize};

use super::merging::{held_sums, merge_by_key};
use super::second_order::{Td2, Whitened};
use crate::error::Result;
use crate::numerics::linalg::{add_product, gram, product};
use crate::series::Series;
use crate::store::Stage;

/// With more, steady waves would delay a stop, and a second decode is nothing beside the sums.
const MOST_STEADY_MODES: usize = 40;

/// The distinct entries of a symmetric matrix of this size.
pub fn packed_len(size: usize) -> usize {
    size * (size + 1) / 2
}

/// The two sums of each block, the cumulants with their eigenproblems, and each thread's products of a block.
pub fn bytes(features: &Series, modes: usize) -> usize {
    let (len, blocks) = (packed_len(modes), features.blocks());
    8 * len * ((2 * held_sums(blocks.len()) + 10) * len + 3 * rayon::current_num_threads() * blocks[0].len())
}

/// The place of an entry among them.
pub fn packed(row: usize, column: usize) -> usize {
    packed_len(row.max(column)) + row.min(column)
}

fn entries(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(|row| (0..=row).map(move |column| (row, column)))
}

/// Packed products × frames.
fn products(rows: ArrayView2<f64>) -> Array2<f64> {
    let series: Vec<Vec<f64>> = rows.columns().into_iter().map(|column| column.to_vec()).collect();
    let mut values = Vec::with_capacity(packed_len(series.len()) * rows.nrows());
    for (i, k) in entries(series.len()) {
        values.extend(series[i].iter().zip(&series[k]).map(|(a, b)| a * b));
    }
    Array2::from_shape_vec((packed_len(series.len()), rows.nrows()), values).expect("a row a product")
}

/// Sums over pairs of frames.
#[derive(Clone, Serialize, Deserialize)]
pub struct FourthMoments {
    pub count: usize,
    /// a_i·a_k by b_j·b_l, both packed.
    fourth: Array2<f64>,
    early_squares: Array1<f64>,
    late_squares: Array1<f64>,
    /// a_i by b_j.
    across: Array2<f64>,
}

impl FourthMoments {
    fn empty(modes: usize) -> Self {
        let len = packed_len(modes);
        let (early_squares, late_squares) = (Array1::zeros(len), Array1::zeros(len));
        let (fourth, across) = (Array2::zeros((len, len)), Array2::zeros((modes, modes)));
        Self { count: 0, fourth, early_squares, late_squares, across }
    }

    /// At τ = 0.
    fn of_frames(rows: ArrayView2<f64>) -> Self {
        let squares = products(rows);
        let sums = squares.sum_axis(Axis(1));
        let (fourth, across) = (gram(squares.t()), gram(rows));
        Self { count: rows.nrows(), fourth, early_squares: sums.clone(), late_squares: sums, across }
    }

    fn add_pairs(&mut self, early: ArrayView2<f64>, late: ArrayView2<f64>) {
        let (early_squares, late_squares) = (products(early), products(late));
        add_product(self.fourth.view_mut(), early_squares.view(), late_squares.t());
        add_product(self.across.view_mut(), early.t(), late);
        self.early_squares += &early_squares.sum_axis(Axis(1));
        self.late_squares += &late_squares.sum_axis(Axis(1));
        self.count += early.nrows();
    }

    fn merge(mut self, other: &Self) -> Self {
        self.count += other.count;
        self.fourth += &other.fourth;
        self.early_squares += &other.early_squares;
        self.late_squares += &other.late_squares;
        self.across += &other.across;
        self
    }

    /// K_ijkl = ⟨a_i b_j a_k b_l⟩ − ⟨a_i b_j⟩⟨a_k b_l⟩ − ⟨a_i a_k⟩⟨b_j b_l⟩ − ⟨a_i b_l⟩⟨a_k b_j⟩, symmetrised in
    /// k and l. Each row is one (i, j), and holds its matrix packed.
    pub fn cumulants(&self) -> Array2<f64> {
        let (modes, share) = (self.across.nrows(), (self.count.max(1) as f64).recip());
        let across = &self.across * share;
        let cumulant = |i: usize, j: usize, k: usize, l: usize| {
            let (early, late) = (packed(i, k), packed(j, l));
            self.fourth[(early, late)] * share
                - across[(i, j)] * across[(k, l)]
                - self.early_squares[early] * self.late_squares[late] * share * share
                - across[(i, l)] * across[(k, j)]
        };
        let places: Vec<_> = entries(modes).collect();
        Array2::from_shape_fn((modes * modes, places.len()), |(matrix, entry)| {
            let ((i, j), (k, l)) = ((matrix / modes, matrix % modes), places[entry]);
            (cumulant(i, j, k, l) + cumulant(i, j, l, k)) / 2.0
        })
    }

    /// For sums at τ = 0: the kurtosis along `direction`, about the mean of the whole trajectory.
    pub fn kurtosis(&self, direction: ArrayView1<f64>) -> f64 {
        let weight = |(i, k): (usize, usize)| direction[i] * direction[k] * if i == k { 1.0 } else { 2.0 };
        let weights: Array1<f64> = entries(direction.len()).map(weight).collect();
        self.count as f64 * weights.dot(&self.fourth.dot(&weights)) / weights.dot(&self.early_squares).powi(2)
    }
}

/// The sums of the first half of the frames and of the second. Their difference is the sampling error.
#[derive(Serialize, Deserialize)]
pub struct Halves(pub [FourthMoments; 2]);

/// The size of a cumulant tensor. For Gaussian data the two are about equal.
#[derive(Serialize, Deserialize)]
pub struct CumulantNorm {
    pub norm: f64,
    pub sampling_error: f64,
}

impl Halves {
    pub fn whole(&self) -> FourthMoments {
        self.0[0].clone().merge(&self.0[1])
    }

    pub fn norm(&self) -> CumulantNorm {
        let [first, second] = &self.0;
        let copies: Array1<f64> =
            entries(first.across.nrows()).map(|(k, l)| if k == l { 1.0 } else { 2.0 }).collect();
        let norm = |cumulants: Array2<f64>| (cumulants.pow2() * &copies).sum().sqrt();
        let (whole, gap) = (norm(self.whole().cumulants()), norm(first.cumulants() - second.cumulants()));
        let balance = (first.count as f64 * second.count as f64).sqrt() / (first.count + second.count) as f64;
        CumulantNorm { norm: whole, sampling_error: if balance > 0.0 { gap * balance } else { whole } }
    }
}

/// Collective; the whole of a stage. The sums for SD4, of Y, and those for TD4, of Z.
pub fn sum(white: &Whitened, &Td2 { lag, ref rotation, .. }: &Td2, stage: &mut Stage) -> Result<[Halves; 2]> {
    let (pairs, middle) = (white.features.timeline().pairs(lag), white.features.frames() / 2);
    let sums_of = |frames: Range<usize>| {
        let (rows, runs) = (white.rows(frames.clone())?, pairs.starting_in(frames.clone()).starts);
        let mut lagged = FourthMoments::empty(white.modes());
        if let Some(last) = runs.last() {
            let later = white.rows(frames.start + lag..last.end + lag)?;
            let [early, late] = [&rows, &later].map(|rows| product(rows.view(), rotation.view()));
            for starts in runs {
                let part = s![starts.start - frames.start..starts.end - frames.start, ..];
                lagged.add_pairs(early.slice(part), late.slice(part));
            }
        }
        Ok((usize::from(frames.start >= middle), (FourthMoments::of_frames(rows.view()), lagged)))
    };
    let blocks = white.features.blocks();
    let by_halves = |block: usize| {
        let Range { start, end } = blocks[block];
        let parts = [start..end.min(middle), start.max(middle)..end];
        parts.into_iter().filter(|frames| !frames.is_empty()).map(sums_of).collect()
    };
    let add = |a: (FourthMoments, FourthMoments), b: (_, _)| (a.0.merge(&b.0), a.1.merge(&b.1));
    if white.modes() <= MOST_STEADY_MODES {
        white.features.keep_shares(stage);
    }
    let mut halves = stage.reduce(blocks.len(), by_halves, |a, b| merge_by_key(a, b, add))?.into_iter();
    let [first, second] = [(); 2].map(|()| halves.next().expect("there are two frames or more").1);
    Ok([Halves([first.0, second.0]), Halves([first.1, second.1])])
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::numerics::random::stream;

    #[test]
    fn packed_cumulants_equal_the_definition() {
        let mut random = stream(0, "cumulants", &[]);
        let rows = Array2::from_shape_simple_fn((60, 4), || random.random::<f64>().powi(3) - 0.25);
        let mut lagged = FourthMoments::empty(4);
        lagged.add_pairs(rows.slice(s![..20, ..]), rows.slice(s![3..23, ..]));
        lagged.add_pairs(rows.slice(s![20..57, ..]), rows.slice(s![23.., ..]));
        for (sums, lag) in [(FourthMoments::of_frames(rows.view()), 0), (lagged, 3)] {
            let a = |mode: usize| rows.slice(s![..60 - lag, mode]).to_owned();
            let b = |mode: usize| rows.slice(s![lag.., mode]).to_owned();
            let mean = |values: Array1<f64>| values.mean().unwrap();
            let naive = |i, j, k, l| {
                mean(a(i) * b(j) * a(k) * b(l))
                    - mean(a(i) * b(j)) * mean(a(k) * b(l))
                    - mean(a(i) * a(k)) * mean(b(j) * b(l))
                    - mean(a(i) * b(l)) * mean(a(k) * b(j))
            };
            let found = sums.cumulants();
            for [i, j, k, l] in (0..256).map(|code| [6, 4, 2, 0].map(|shift| code >> shift & 3)) {
                let expected = (naive(i, j, k, l) + naive(i, j, l, k)) / 2.0;
                assert!((found[(4 * i + j, packed(k, l))] - expected).abs() < 1e-15);
            }
        }
    }
}
