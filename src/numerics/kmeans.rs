//! k-means of dense points that are shared among the ranks: greedy k-means++, then Lloyd's iterations.
//!
//! The caller owns the loops, so that it can tick between the steps of a [`Seeding`] and within each [`Tally`].

use std::ops::Range;

use multiversion::multiversion;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};
use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::linalg::product;
use super::random::stream;
use crate::error::Result;
use crate::parallel::Team;

/// The points of one work item.
pub const BLOCK: usize = 1024;
/// Points whose scores against all centres are held at once.
const TILE: usize = 256;
const MOST_ITERATIONS: usize = 300;
/// An iteration that lowers the inertia by less than this share is the last.
const TOLERANCE: f64 = 1e-5;
/// Seeding looks at evenly spaced points, about this many for each centre.
const SAMPLE_PER_CENTRE: usize = 400;

/// One rank's part of at least one point.
pub struct Points<'a> {
    team: &'a Team,
    total: usize,
    mine: ArrayView2<'a, f64>,
}

impl<'a> Points<'a> {
    /// Which of `total` points this rank must hold.
    pub fn share(team: &Team, total: usize) -> Range<usize> {
        let blocks = team.share(total.div_ceil(BLOCK));
        total.min(blocks.start * BLOCK)..total.min(blocks.end * BLOCK)
    }

    /// `mine` has a row for each point of [`Points::share`].
    pub fn shared(team: &'a Team, total: usize, mine: ArrayView2<'a, f64>) -> Self {
        assert!(total > 0 && mine.nrows() == Self::share(team, total).len(), "not this rank's share");
        Self { team, total, mine }
    }

    /// For points that every rank holds in full. The work is still shared.
    pub fn whole(team: &'a Team, all: ArrayView2<'a, f64>) -> Self {
        Self::shared(team, all.nrows(), all.slice_move(s![Self::share(team, all.nrows()), ..]))
    }

    fn blocks(&self) -> Range<usize> {
        0..self.total.div_ceil(BLOCK)
    }

    fn block(&self, block: usize) -> ArrayView2<'_, f64> {
        let start = block * BLOCK - Self::share(self.team, self.total).start;
        self.mine.slice(s![start..self.mine.nrows().min(start + BLOCK), ..])
    }
}

fn squared_distance(a: ArrayView1<f64>, b: ArrayView1<f64>) -> f64 {
    squared_distance_up_to(f64::INFINITY, a, b)
}

/// The squared distance or `ceiling`, whichever is less. In many dimensions most pairs pass the ceiling early.
fn squared_distance_up_to(ceiling: f64, a: ArrayView1<f64>, b: ArrayView1<f64>) -> f64 {
    let (Some(a), Some(b)) = (a.as_slice(), b.as_slice()) else {
        return squared_distance_up_to(ceiling, a.as_standard_layout().view(), b.as_standard_layout().view());
    };
    let ((a_chunks, a_rest), (b_chunks, b_rest)) = (a.as_chunks::<16>(), b.as_chunks::<16>());
    let mut sum: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| (a - b).powi(2)).sum();
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        let square = |place: usize| (a[place] - b[place]).powi(2);
        let lanes: [f64; 4] = std::array::from_fn(|lane| {
            (square(lane) + square(lane + 4)) + (square(lane + 8) + square(lane + 12))
        });
        sum += (lanes[0] + lanes[2]) + (lanes[1] + lanes[3]);
        if sum >= ceiling {
            break;
        }
    }
    sum.min(ceiling)
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn keep_lower(scores: &[f64], offset: f64, centre: usize, least: &mut [f64], labels: &mut [usize]) {
    for ((score, least), label) in scores.iter().zip(least).zip(labels) {
        let is_lower = score + offset < *least;
        *label = if is_lower { centre } else { *label };
        *least = if is_lower { score + offset } else { *least };
    }
}

/// For each point, its nearest centre.
pub fn nearest_centres(points: ArrayView2<f64>, centres: ArrayView2<f64>) -> Vec<usize> {
    // Measuring from the first centre keeps the digits of points that lie far from the origin.
    let shifted = &centres - &centres.row(0);
    let offsets: Vec<f64> = shifted.outer_iter().map(|c| c.dot(&c) + 2.0 * c.dot(&centres.row(0))).collect();
    let factors = shifted * -2.0;
    let mut labels = vec![0; points.nrows()];
    for (tile, labels) in points.axis_chunks_iter(Axis(0), TILE).zip(labels.chunks_mut(TILE)) {
        let mut least = [f64::INFINITY; TILE];
        for (centre, scores) in product(factors.view(), tile.t()).outer_iter().enumerate() {
            let scores = scores.to_slice().expect("a product is contiguous by rows");
            keep_lower(scores, offsets[centre], centre, &mut least, labels);
        }
    }
    labels
}

/// The place in `weights` at which their running sum passes `target`, and what is left of `target` there.
fn pick(weights: &[f64], mut target: f64) -> (usize, f64) {
    let last = weights.iter().rposition(|&weight| weight > 0.0).unwrap_or(0);
    for (place, &weight) in weights[..last].iter().enumerate() {
        if target < weight {
            return (place, target);
        }
        target -= weight;
    }
    (last, target)
}

/// The candidates for each centre but the first.
fn trials(k: usize) -> usize {
    2 + (k as f64).ln() as usize
}

/// Greedy k-means++, between two centres. All methods that take [`Points`] are collective.
#[derive(Clone, Serialize, Deserialize)]
pub struct Seeding {
    k: usize,
    seed: u64,
    /// It looks at every `stride`-th point of each block.
    stride: usize,
    centres: Vec<Array1<f64>>,
    /// For each of this rank's blocks, each point's squared distance to the nearest centre.
    weights: Vec<Vec<f64>>,
    /// Their sum in each block of all ranks.
    totals: Vec<f64>,
}

impl Seeding {
    pub fn new(points: &Points, k: usize, seed: u64) -> Result<Self> {
        let k = k.clamp(1, points.total);
        Self::strided(points, k, seed, (points.total / (SAMPLE_PER_CENTRE * k.max(50))).clamp(1, BLOCK))
    }

    fn strided(points: &Points, k: usize, seed: u64, stride: usize) -> Result<Self> {
        // Before the first centre, all points are equally likely.
        let equal = |block| Ok(vec![1.0; points.block(block).nrows().div_ceil(stride)]);
        let weights = points.team.map_share(points.blocks(), equal)?;
        let totals = points.team.concat(weights.iter().map(|weights| weights.len() as f64).collect())?;
        Ok(Self { k, seed, stride, centres: Vec::new(), weights, totals })
    }

    /// Collective. With every rank's weights, for a checkpoint.
    pub fn gathered(&self, team: &Team) -> Result<Self> {
        let copy = self.clone();
        Ok(Self { weights: team.concat(copy.weights)?, ..copy })
    }

    /// Undoes [`Self::gathered`], on any team.
    pub fn shared_among(mut self, team: &Team) -> Self {
        self.weights = self.weights.drain(team.share(self.weights.len())).collect();
        self
    }

    /// Whether every point that is looked at is a centre.
    fn is_exhausted(&self) -> bool {
        !self.totals.iter().any(|&total| total > 0.0)
    }

    pub fn is_done(&self) -> bool {
        self.centres.len() == self.k || (self.stride == 1 && self.is_exhausted())
    }

    pub fn share_done(&self) -> f64 {
        self.centres.len() as f64 / self.k as f64
    }

    /// Adds a centre. If the sample has no more distinct points, it begins again on all points.
    pub fn step(&mut self, points: &Points) -> Result<()> {
        if self.is_exhausted() {
            *self = Self::strided(points, self.k, self.seed, 1)?;
        }
        let Self { k, seed, stride, ref centres, ref weights, ref totals } = *self;
        let (team, blocks) = (points.team, points.blocks());
        let first_block = team.share(blocks.len()).start;
        let sample = |block: usize| points.block(block).slice_move(s![..;stride, ..]);
        let mut random = stream(seed, "k-means", &[centres.len()]);
        let trials = if centres.is_empty() { 1 } else { trials(k) };
        let draws = (0..trials).map(|_| pick(totals, random.random::<f64>() * totals.iter().sum::<f64>()));
        let mut drawn_here: Vec<(usize, Array1<f64>)> = Vec::new();
        for (trial, (block, target)) in draws.enumerate() {
            if team.owner(block, blocks.len()) == team.rank() {
                drawn_here.push((
                    trial,
                    sample(block).row(pick(&weights[block - first_block], target).0).to_owned(),
                ));
            }
        }
        let mut candidates = team.in_order(drawn_here)?;

        let ceiling = |weight: f64| if centres.is_empty() { f64::INFINITY } else { weight };
        let outcomes = team.map_share(blocks.clone(), |block| {
            let (rows, weights) = (sample(block), &weights[block - first_block]);
            Ok(Array2::from_shape_fn((rows.nrows(), trials), |(row, trial)| {
                squared_distance_up_to(ceiling(weights[row]), rows.row(row), candidates[trial].view())
            }))
        })?;
        let sums = team.concat(outcomes.iter().map(|outcome| outcome.sum_axis(Axis(0))).collect())?;
        let potential = |trial: usize| sums.iter().map(|sums| sums[trial]).sum::<f64>();
        let best = (0..trials).min_by(|&a, &b| potential(a).total_cmp(&potential(b))).unwrap_or(0);
        self.weights = outcomes.iter().map(|outcome| outcome.column(best).to_vec()).collect();
        self.totals = sums.iter().map(|sums| sums[best]).collect();
        self.centres.push(candidates.swap_remove(best));
        Ok(())
    }

    pub fn finish(self) -> KMeans {
        let shape = (self.centres.len(), self.centres[0].len());
        let centres = Array2::from_shape_fn(shape, |(row, column)| self.centres[row][column]);
        KMeans { centres, inertia: f64::INFINITY, iterations: 0, converged: false }
    }
}

/// What one iteration learns from some of the points.
#[derive(Serialize, Deserialize)]
pub struct Tally {
    sums: Array2<f64>,
    counts: Array1<usize>,
    inertia: f64,
    /// The point that is worst served, after its squared distance.
    farthest: (f64, Array1<f64>),
}

impl Tally {
    pub fn of(points: ArrayView2<f64>, centres: ArrayView2<f64>) -> Self {
        let (mut sums, mut counts) = (Array2::zeros(centres.dim()), Array1::zeros(centres.nrows()));
        let (mut inertia, mut farthest) = (0.0, (0.0, points.row(0)));
        for (point, label) in points.outer_iter().zip(nearest_centres(points, centres)) {
            let distance = squared_distance(point, centres.row(label));
            sums.row_mut(label).zip_mut_with(&point, |sum, value| *sum += value);
            counts[label] += 1;
            inertia += distance;
            if distance > farthest.0 {
                farthest = (distance, point);
            }
        }
        Self { sums, counts, inertia, farthest: (farthest.0, farthest.1.to_owned()) }
    }

    pub fn merge(self, other: Self) -> Self {
        Self {
            sums: self.sums + other.sums,
            counts: self.counts + other.counts,
            inertia: self.inertia + other.inertia,
            farthest: if other.farthest.0 > self.farthest.0 { other.farthest } else { self.farthest },
        }
    }
}

/// The same on every rank. All methods that take [`Points`] are collective.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct KMeans {
    /// A row a cluster; fewer than were asked for if there are fewer distinct points.
    pub centres: Array2<f64>,
    /// The sum of squared distances to the centres, as they were before the last iteration moved them.
    pub inertia: f64,
    pub iterations: usize,
    pub converged: bool,
}

impl KMeans {
    /// Beside the points: the weights and candidates of the seeding, the tree of tallies, and each thread's scores.
    pub fn bytes(points: usize, dimensions: usize, k: usize) -> usize {
        let (levels, threads) = (points.div_ceil(BLOCK).ilog2() as usize + 2, rayon::current_num_threads());
        let seeded = points.min(2 * SAMPLE_PER_CENTRE * k.max(50));
        8 * (seeded * (trials(k) + 2) + k * (dimensions * levels * (threads + 1) + TILE * threads))
    }

    #[cfg(test)]
    fn seeded(points: &Points, k: usize, seed: u64) -> Result<Self> {
        let mut seeding = Seeding::new(points, k, seed)?;
        while !seeding.is_done() {
            seeding.step(points)?;
        }
        Ok(seeding.finish())
    }

    pub fn is_done(&self) -> bool {
        self.converged || self.iterations >= MOST_ITERATIONS
    }

    /// A guess, for a progress bar.
    pub fn share_done(&self) -> f64 {
        self.iterations as f64 / (self.iterations + 20) as f64
    }

    /// One of Lloyd's iterations.
    #[cfg(test)]
    fn step(&mut self, points: &Points) -> Result<()> {
        let tally = |block| Ok(Tally::of(points.block(block), self.centres.view()));
        self.advance(points.team.reduce(points.blocks(), tally, Tally::merge)?);
        Ok(())
    }

    /// The same, from the tally of all points. A centre that has lost its points moves to the worst served point.
    pub fn advance(&mut self, Tally { sums, counts, inertia, farthest }: Tally) {
        for (cluster, &count) in counts.iter().enumerate().filter(|(_, count)| **count > 0) {
            self.centres.row_mut(cluster).assign(&(&sums.row(cluster) / count as f64));
        }
        self.converged = self.inertia - inertia <= TOLERANCE * inertia;
        if let Some(empty) = counts.iter().position(|&count| count == 0).filter(|_| farthest.0 > 0.0) {
            self.centres.row_mut(empty).assign(&farthest.1);
            self.converged = false;
        }
        (self.inertia, self.iterations) = (inertia, self.iterations + 1);
    }

    /// The cluster of every point, on every rank.
    pub fn labels(&self, points: &Points) -> Result<Vec<usize>> {
        let label = |block| Ok(nearest_centres(points.block(block), self.centres.view()));
        Ok(points.team.map(points.blocks(), label)?.concat())
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    fn fit(points: &Points, k: usize) -> KMeans {
        let mut model = KMeans::seeded(points, k, 0).unwrap();
        while !model.is_done() {
            model.step(points).unwrap();
        }
        model
    }

    #[test]
    fn planted_clusters_come_back_even_far_from_the_origin() {
        let mut random = stream(2, "blobs", &[]);
        let cluster_of = |row: usize| if row < 40 { 5 } else { row % 5 };
        let rows = Array2::from_shape_fn((5000, 6), |(row, column)| {
            1e8 + random.random::<f64>() + if column == cluster_of(row) { 30.0 } else { 0.0 }
        });
        let team = Team::alone();
        let points = Points::whole(&team, rows.view());
        let model = fit(&points, 6);
        let labels = model.labels(&points).unwrap();
        let first_of = |cluster: usize| (0..5000).find(|&row| cluster_of(row) == cluster).unwrap();
        assert!((0..5000).all(|row| labels[row] == labels[first_of(cluster_of(row))]));
        // Six uniform columns have a variance of 1/12 each.
        assert!(model.converged && (model.inertia / 5000.0 - 0.5).abs() < 0.02);
    }

    #[test]
    fn labels_equal_those_of_a_plain_search() {
        let mut random = stream(3, "cloud", &[]);
        let rows = Array2::from_shape_simple_fn((700, 39), || random.random::<f64>());
        let centres = rows.slice(s![..33, ..]);
        for (row, label) in rows.outer_iter().zip(nearest_centres(rows.view(), centres)) {
            let distance = |centre: usize| (&row - &centres.row(centre)).pow2().sum();
            assert!((0..33).all(|centre| distance(label) <= distance(centre)));
            assert!((squared_distance_up_to(6.0, row, centres.row(0)) - distance(0).min(6.0)).abs() < 1e-12);
        }
    }

    #[test]
    fn few_distinct_points_give_few_centres_and_an_empty_cluster_is_refilled() {
        let (team, rows) = (Team::alone(), array![[1.0], [1.0], [4.0], [4.0], [9.0]]);
        let points = Points::whole(&team, rows.view());
        let mut model = fit(&points, 10);
        assert_eq!((model.centres.nrows(), model.inertia), (3, 0.0));
        model.centres = array![[1.0], [5.0], [100.0]];
        model.step(&points).unwrap();
        assert_eq!(model.centres[(2, 0)], 9.0);
    }
}
