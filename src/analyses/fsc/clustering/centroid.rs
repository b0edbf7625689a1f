//! A centroid as its members' count in every frame, which keeps all of k-means in integers.

use serde::{Deserialize, Serialize};

use super::points::Points;
use crate::analyses::fsc::edges::Edges;
use crate::error::Result;
use crate::numerics::bits::{BitMatrix, Kernel, Tally};
use crate::parallel::Team;

#[derive(Clone, Serialize, Deserialize)]
pub struct Centroid {
    pub counts: Tally,
    /// The sum of the counts, and of their squares.
    total: u64,
    square: u64,
}

impl Centroid {
    pub fn of(points: Points, members: &[usize]) -> Self {
        Self { counts: Tally::new(points.edges.width()), total: 0, square: 0 }.changed(points, members, &[])
    }

    /// Collective. The centroid of each label up to the largest.
    pub fn of_labels(points: Points, labels: &[usize], team: &Team) -> Result<Vec<Self>> {
        let mut members = vec![Vec::new(); labels.iter().max().map_or(0, |last| last + 1)];
        labels.iter().enumerate().for_each(|(point, &label)| members[label].push(point));
        team.map(0..members.len(), |label| Ok(Self::of(points, &members[label])))
    }

    pub fn changed(&self, points: Points, joining: &[usize], leaving: &[usize]) -> Self {
        let (mut counts, mut total) = (self.counts.clone(), self.total);
        let mut vector = BitMatrix::default();
        for substructure in leaving.iter().map(|&point| &points.substructures[point]) {
            points.edges.rebuild([substructure].into_iter(), &mut vector);
            counts.remove(vector.row(0));
            total -= u64::from(substructure.support);
        }
        for substructure in joining.iter().map(|&point| &points.substructures[point]) {
            points.edges.rebuild([substructure].into_iter(), &mut vector);
            counts.add(vector.row(0), 1);
            total += u64::from(substructure.support);
        }
        Self { square: counts.dot(points.edges.kernel, &counts), counts, total }
    }

    pub fn is_empty(&self) -> bool {
        self.counts.weight() == 0
    }

    /// Of a vector x, from its support and its product with the counts: |x|² − 2 x·counts/n + |counts|²/n².
    ///
    /// Only the last division rounds, so equal distances come out equal and a tie is always seen as one.
    #[inline]
    pub fn squared_distance(&self, support: u32, product: u64) -> f64 {
        let n = self.counts.weight();
        (n * n * u64::from(support) + self.square - 2 * n * product) as f64 / (n * n) as f64
    }

    /// The distance between two centroids that are not empty.
    pub fn distance(&self, other: &Self, kernel: Kernel) -> f64 {
        let (n, m) = (u128::from(self.counts.weight()), u128::from(other.counts.weight()));
        let product = u128::from(self.counts.dot(kernel, &other.counts));
        let scaled = m * m * u128::from(self.square) + n * n * u128::from(other.square) - 2 * n * m * product;
        (scaled as f64).sqrt() / (n * m) as f64
    }

    /// Pearson's, and 0 with a centroid that never varies.
    pub fn correlation(&self, other: &Self, edges: &Edges) -> f64 {
        let scaled_covariance = |product: u64, a: &Self, b: &Self| {
            (edges.frames as i128 * i128::from(product) - i128::from(a.total) * i128::from(b.total)) as f64
        };
        let variances = [self, other].map(|own| scaled_covariance(own.square, own, own));
        let spread = (variances[0] * variances[1]).sqrt();
        let product = self.counts.dot(edges.kernel, &other.counts);
        if spread > 0.0 { (scaled_covariance(product, self, other) / spread).clamp(-1.0, 1.0) } else { 0.0 }
    }
}
