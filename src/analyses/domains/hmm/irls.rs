//! The M step of one residue: two logistic regressions, weighted by the posterior of its domain's states.

use ndarray::{Array2, Axis};

use super::Weights;
use super::chain::{Chain, unpack_spins};
use super::expectation::Expectation;
use super::kernels::{Row, add_dots, combine, multiply, respond_in_both, weigh};
use crate::numerics::linalg::solve;

/// A Newton step that changes no local field by more than this is sure to raise the objective.
const SAFE_CHANGE: f32 = 0.85;
const MOST_HALVINGS: usize = 12;

pub struct Regression<'a> {
    pub chain: &'a Chain,
    pub expectation: &'a Expectation,
    /// `None` without hidden states.
    pub domain: Option<usize>,
    pub residue: usize,
    /// Ascending, with the constant last.
    pub inputs: &'a [usize],
    pub ridge: f64,
}

/// A regression's view of one tile. Pairs are by state.
#[derive(Default)]
struct TileView {
    inputs: Vec<Row>,
    posterior: [Row; 2],
    residuals: [Row; 2],
    logs: [Row; 2],
}

impl Regression<'_> {
    fn for_each_tile(&self, weights: &Weights, mut visit: impl FnMut(&mut TileView, &[usize])) {
        let places: Vec<usize> = (0..self.inputs.len()).collect();
        let mut view = TileView { inputs: vec![Row::default(); places.len()], ..TileView::default() };
        let mut spins = Row::default();
        for tile in 0..self.chain.tiles() {
            for (&input, row) in self.inputs.iter().zip(&mut view.inputs) {
                unpack_spins(&self.chain.before[input], tile, row);
            }
            unpack_spins(&self.chain.after[self.residue], tile, &mut spins);
            self.expectation.load(self.chain, tile, self.domain.unwrap_or(0), &mut view.posterior);
            combine(weights, &places, &view.inputs, &mut view.residuals);
            view.logs.iter_mut().for_each(|logs| logs.cells_mut().fill(0.0));
            respond_in_both(&spins, &mut view.residuals, &mut view.logs);
            visit(&mut view, &places);
        }
    }

    /// The expected log-likelihood in each state, less the ridge.
    fn objective(&self, weights: &Weights) -> [f64; 2] {
        let mut sums = [[0.0; 2]; 2];
        self.for_each_tile(weights, |view, _| add_dots(&view.logs, &[0, 1], &view.posterior, &mut sums));
        let squares = |state: usize| weights.iter().map(|pair| f64::from(pair[state]).powi(2)).sum::<f64>();
        [0, 1].map(|state| sums[state][state] - 0.5 * self.ridge * squares(state))
    }

    fn newton_step(&self, weights: &Weights) -> Weights {
        let (size, states) = (weights.len(), if self.domain.is_some() { 2 } else { 1 });
        let mut gradient = vec![[0.0; 2]; size];
        // For each state, the lower triangle of the Hessian, two rows at a time.
        let mut triangles = vec![vec![vec![[0.0; 2]; size]; size.div_ceil(2)]; states];
        let (mut curvatures, mut two_rows) = <([Row; 2], [Row; 2])>::default();
        self.for_each_tile(weights, |view, places| {
            for (state, curvatures) in curvatures.iter_mut().enumerate() {
                weigh(&view.posterior[state], &mut view.residuals[state], curvatures);
            }
            add_dots(&view.residuals, places, &view.inputs, &mut gradient);
            for (triangle, curvatures) in triangles.iter_mut().zip(&curvatures) {
                for (pair, (sums, inputs)) in triangle.iter_mut().zip(view.inputs.chunks(2)).enumerate() {
                    two_rows.iter_mut().zip(inputs).for_each(|(row, input)| multiply(row, curvatures, input));
                    add_dots(&two_rows, &places[..2 * pair + inputs.len()], &view.inputs, sums);
                }
            }
        });
        let step_in = |(state, triangle): (usize, &Vec<Vec<[f64; 2]>>)| {
            let mut hessian =
                Array2::from_shape_fn((size, size), |(j, k)| triangle[j.max(k) / 2][j.min(k)][j.max(k) % 2]);
            hessian.diag_mut().mapv_inplace(|entry| entry + self.ridge);
            let slope =
                |(j, _): (usize, usize)| gradient[j][state] - self.ridge * f64::from(weights[j][state]);
            let step = solve(hessian.view(), Array2::from_shape_fn((size, 1), slope).view());
            step.unwrap_or_else(|| Array2::zeros((size, 1))).remove_axis(Axis(1))
        };
        let steps: Vec<_> = triangles.iter().enumerate().map(step_in).collect();
        (0..size).map(|j| [steps[0][j] as f32, steps[states - 1][j] as f32]).collect()
    }

    /// One step of iteratively reweighted least squares, shortened until it gains.
    pub fn improve(&self, weights: &Weights) -> Weights {
        let (step, mut lengths) = (self.newton_step(weights), [1.0f32; 2]);
        let moved = |lengths: [f32; 2]| -> Weights {
            let pairs = weights.iter().zip(&step);
            pairs
                .map(|(weight, step)| [0, 1].map(|state| weight[state] + lengths[state] * step[state]))
                .collect()
        };
        let change = [0, 1].map(|state| step.iter().map(|pair| pair[state].abs()).sum::<f32>());
        let mut before = None;
        for halving in 0..=MOST_HALVINGS {
            let is_safe = [0, 1].map(|state| lengths[state] * change[state] <= SAFE_CHANGE);
            if is_safe == [true; 2] {
                break;
            }
            let (before, after) =
                (*before.get_or_insert_with(|| self.objective(weights)), self.objective(&moved(lengths)));
            let gains = [0, if self.domain.is_some() { 1 } else { 0 }]
                .map(|state| is_safe[state] || after[state] >= before[state]);
            if gains == [true; 2] {
                break;
            }
            let shortening = if halving < MOST_HALVINGS { 0.5 } else { 0.0 };
            lengths = [0, 1].map(|state| lengths[state] * if gains[state] { 1.0 } else { shortening });
        }
        moved(lengths)
    }
}
