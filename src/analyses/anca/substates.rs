//! Clusters in the leading modes, and the transitions between them.

use ndarray::{Array2, ArrayView2, Axis};
use serde::{Deserialize, Serialize};

use super::scatter::Scatter;
use crate::error::Result;
use crate::kinetics::clustering::fit_kmeans;
use crate::numerics::kmeans::{KMeans, Points};
use crate::parallel::Team;
use crate::statistics::LaggedPairs;
use crate::store::Stages;

/// Numbered from the most populated.
#[derive(Serialize, Deserialize)]
pub struct Substates {
    pub labels: Vec<usize>,
    pub centres: Array2<f64>,
    pub populations: Vec<f64>,
    /// The pairs of frames one lag apart, from the row's substate to the column's.
    pub transitions: Array2<usize>,
    /// The frame nearest to each centre.
    pub representatives: Vec<usize>,
}

impl Substates {
    /// Collective.
    pub fn find(scatter: &Scatter, count: usize, pairs: &LaggedPairs, stages: &mut Stages) -> Result<Self> {
        let shape = (scatter.clustered.len() / scatter.leading, scatter.leading);
        let frames = ArrayView2::from_shape(shape, &scatter.clustered).expect("a row a frame");
        let model = fit_kmeans(frames, count, "centres", stages)?;
        stages.run("substates", &(), |stage| Self::label(frames, &model, pairs, stage.team()))
    }

    fn label(frames: ArrayView2<f64>, model: &KMeans, pairs: &LaggedPairs, team: &Team) -> Result<Self> {
        let points = Points::whole(team, frames.view());
        let (mut labels, clusters) = (model.labels(&points)?, model.centres.nrows());
        let (mut sizes, mut nearest) = (vec![0usize; clusters], vec![(f64::INFINITY, 0); clusters]);
        for (frame, (row, &label)) in frames.outer_iter().zip(&labels).enumerate() {
            let distance = row.iter().zip(model.centres.row(label)).map(|(a, b)| (a - b).powi(2)).sum();
            sizes[label] += 1;
            if distance < nearest[label].0 {
                nearest[label] = (distance, frame);
            }
        }

        let mut order: Vec<usize> = (0..clusters).filter(|&cluster| sizes[cluster] > 0).collect();
        order.sort_by_key(|&cluster| std::cmp::Reverse(sizes[cluster]));
        let mut ranks = vec![0; clusters];
        order.iter().enumerate().for_each(|(rank, &cluster)| ranks[cluster] = rank);
        labels.iter_mut().for_each(|label| *label = ranks[*label]);
        let mut transitions = Array2::zeros((order.len(), order.len()));
        pairs.earlier().for_each(|frame| transitions[(labels[frame], labels[frame + pairs.lag])] += 1);
        Ok(Self {
            centres: model.centres.select(Axis(0), &order),
            populations: order.iter().map(|&cluster| sizes[cluster] as f64 / labels.len() as f64).collect(),
            representatives: order.iter().map(|&cluster| nearest[cluster].1).collect(),
            labels,
            transitions,
        })
    }

    /// The share of pairs that stay in their substate, and the share that shuffled frames would give.
    pub fn persistence(&self) -> (f64, f64) {
        let staying = self.transitions.diag().sum() as f64 / self.transitions.sum() as f64;
        (staying, self.populations.iter().map(|share| share * share).sum())
    }
}
