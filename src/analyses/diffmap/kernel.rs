//! The kernel K = exp(−d²/(2 ε_i ε_j)), and the symmetric form of its Markov matrix. Each rank holds some rows.

use std::ops::Range;

use ndarray::{Array2, ArrayView2, Axis, CowArray, Ix2, aview1};
use rayon::prelude::*;

use crate::error::Result;
use crate::kinetics::space::{Graph, Neighbors, Pieces, Space};
use crate::numerics::krylov::{SLAB, own_rows, own_slabs};
use crate::numerics::linalg::product;
use crate::parallel::Team;

/// Frames joined only by smaller weights count as apart: their eigenvalue would be 1 to within rounding.
const LEAST_WEIGHT: f64 = 1e-9;

pub fn weight(square: f64, scale: f64, other_scale: f64) -> f64 {
    let exponent = if square > 0.0 { square / (2.0 * scale * other_scale) } else { 0.0 };
    // Subnormal weights would slow every product down.
    if exponent < 200.0 { libm::exp(-exponent) } else { 0.0 }
}

pub struct Dense<'a> {
    space: &'a Space,
    scales: &'a [f64],
    /// Slabs that do not fit `--memory` are computed again whenever they are needed.
    kept: Vec<(Range<usize>, Array2<f64>)>,
}

impl Dense<'_> {
    fn slab(&self, rows: Range<usize>) -> CowArray<'_, f64, Ix2> {
        if let Some((_, slab)) = self.kept.iter().find(|slab| slab.0 == rows) {
            return slab.view().into();
        }
        let mut slab = self.space.squares(&rows.clone().collect::<Vec<_>>(), 0..self.space.frames());
        for (mut row, &scale) in slab.rows_mut().into_iter().zip(&self.scales[rows]) {
            row.iter_mut().zip(self.scales).for_each(|(entry, &other)| *entry = weight(*entry, scale, other));
        }
        slab.into()
    }
}

pub enum Kernel<'a> {
    /// Without the diagonal.
    Sparse(Graph),
    Dense(Dense<'a>),
}

impl<'a> Kernel<'a> {
    pub fn sparse(team: &Team, neighbors: &Neighbors, count: usize, scales: &[f64]) -> Self {
        let mut graph = Graph::new(neighbors, count, own_rows(team, neighbors.frames));
        graph.map_edges(|frame, other, length| weight(length * length, scales[frame], scales[other]));
        Self::Sparse(graph)
    }

    pub fn dense(team: &Team, space: &'a Space, scales: &'a [f64], memory: usize) -> Self {
        let mut slabs = own_slabs(team, space.frames());
        let room = own_rows(team, space.frames()).start + memory / (8 * space.frames());
        slabs.retain(|rows| rows.end <= room);
        let mut dense = Dense { space, scales, kept: Vec::new() };
        dense.kept =
            slabs.into_par_iter().map(|rows| (rows.clone(), dense.slab(rows).into_owned())).collect();
        Self::Dense(dense)
    }

    /// What a thread needs to work on one slab of the dense kernel.
    pub fn slab_bytes(frames: usize) -> usize {
        8 * frames * SLAB.min(frames)
    }

    /// The joins that this rank's rows make.
    pub fn pieces(&self, team: &Team, frames: usize) -> Pieces {
        let mut pieces = Pieces::new(frames);
        let mut join = |frame, other, weight| {
            if weight > LEAST_WEIGHT {
                pieces.join(frame, other);
            }
        };
        for rows in own_slabs(team, frames) {
            match self {
                Self::Sparse(graph) => {
                    rows.for_each(|frame| {
                        graph.edges(frame).for_each(|(other, weight)| join(frame, other, weight))
                    });
                }
                Self::Dense(dense) => {
                    let slab = dense.slab(rows.clone());
                    slab.indexed_iter()
                        .for_each(|((row, other), &weight)| join(rows.start + row, other, weight));
                }
            }
        }
        pieces
    }

    /// Collective. K·`vector`.
    fn times(&self, team: &Team, vector: &[f64]) -> Result<Vec<f64>> {
        let slab = |rows: Range<usize>| -> Vec<f64> {
            match self {
                Self::Sparse(graph) => {
                    let sum = |frame| {
                        graph.edges(frame).fold(vector[frame], |sum, (other, k)| sum + k * vector[other])
                    };
                    rows.map(sum).collect()
                }
                Self::Dense(dense) => {
                    dense.slab(rows).rows().into_iter().map(|row| row.dot(&aview1(vector))).collect()
                }
            }
        };
        team.concat(own_slabs(team, vector.len()).into_par_iter().flat_map_iter(slab).collect())
    }
}

/// S = diag(f)·K·diag(f), which has the eigenvalues of the Markov matrix M.
pub struct SymmetricForm<'a> {
    kernel: Kernel<'a>,
    factors: Vec<f64>,
    /// The stationary distribution of M. The eigenvectors of S, divided by its root, are those of M.
    pub stationary: Vec<f64>,
}

impl<'a> SymmetricForm<'a> {
    /// Collective.
    pub fn new(team: &Team, mut kernel: Kernel<'a>, frames: usize) -> Result<Self> {
        let balance: Vec<f64> =
            kernel.times(team, &vec![1.0; frames])?.iter().map(|sum| sum.sqrt().recip()).collect();
        let degrees: Vec<f64> =
            kernel.times(team, &balance)?.iter().zip(&balance).map(|(a, b)| a * b).collect();
        let factors: Vec<f64> =
            balance.iter().zip(&degrees).map(|(balance, degree)| balance / degree.sqrt()).collect();
        if let Kernel::Sparse(graph) = &mut kernel {
            graph.map_edges(|frame, other, weight| weight * (factors[frame] * factors[other]));
        }
        let total: f64 = degrees.iter().sum();
        Ok(Self { kernel, factors, stationary: degrees.iter().map(|degree| degree / total).collect() })
    }

    /// One slab of S·`vectors`.
    pub fn apply(&self, vectors: ArrayView2<f64>, rows: Range<usize>) -> Array2<f64> {
        let column = |values| aview1(values).insert_axis(Axis(1));
        match &self.kernel {
            Kernel::Sparse(graph) => sparse_product(graph, &self.factors, vectors, rows),
            Kernel::Dense(dense) => {
                let scaled = &vectors * &column(&self.factors[..]);
                product(dense.slab(rows.clone()).view(), scaled.view()) * column(&self.factors[rows])
            }
        }
    }
}

fn sparse_product(
    graph: &Graph,
    factors: &[f64],
    vectors: ArrayView2<f64>,
    rows: Range<usize>,
) -> Array2<f64> {
    let (width, vectors) = (vectors.ncols(), vectors.as_standard_layout());
    let values = vectors.as_slice().expect("in standard layout");
    let mut sums = Vec::with_capacity(rows.len() * width);
    for frame in rows.clone() {
        let edges = || std::iter::once((frame, factors[frame] * factors[frame])).chain(graph.edges(frame));
        for first in (0..width / 4).map(|group| 4 * group) {
            sums.extend(weighted_sum::<4>(edges(), &values[first..], width));
        }
        for column in width - width % 4..width {
            sums.extend(weighted_sum::<1>(edges(), &values[column..], width));
        }
    }
    Array2::from_shape_vec((rows.len(), width), sums).expect("a sum for each entry")
}

/// A fixed number of columns, so that the sums stay in registers.
fn weighted_sum<const COLUMNS: usize>(
    edges: impl Iterator<Item = (usize, f64)>,
    values: &[f64],
    width: usize,
) -> [f64; COLUMNS] {
    edges.fold([0.0; COLUMNS], |sums, (other, weight)| {
        let row = &values[other * width..][..COLUMNS];
        std::array::from_fn(|column| sums[column] + weight * row[column])
    })
}
