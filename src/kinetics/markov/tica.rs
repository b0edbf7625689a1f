//! Time-lagged independent component analysis: the solutions of C_τ r = λ C₀ r (Pérez-Hernández et al.,
//! 2013).

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView2, Axis, concatenate, s};
use serde::{Deserialize, Serialize};

use super::model::timescale;
use super::params::TicaMap;
use crate::error::{Result, bad_input};
use crate::numerics::linalg::{make_largest_positive, product};
use crate::numerics::moments::{LaggedMoments, principal_axes, whitening};
use crate::series::Series;
use crate::statistics::{LaggedPairs, slowest_first, whitened_modes};
use crate::store::Stages;
use crate::units::rounded;

/// The pairs in a batch, which is worth a matrix product.
const MOST_PAIRS: usize = 2048;
/// The coordinates whose correlations with the features are kept.
const DESCRIBED: usize = 10;

#[derive(Serialize, Deserialize)]
pub struct Tica {
    /// By descending magnitude, one for each direction of C₀ that is not null.
    pub eigenvalues: Vec<f64>,
    /// Features × eigenvalues. Each column gives a coordinate of unit variance.
    pub vectors: Array2<f64>,
    pub mean: Array1<f64>,
    /// The features' standard deviations.
    pub spreads: Array1<f64>,
    /// Features × the first few coordinates.
    pub correlations: Array2<f64>,
    pub pairs: usize,
}

/// The rows of one or more ranges of frames, in one matrix.
pub fn stacked_rows(series: &Series, ranges: impl Iterator<Item = Range<usize>>) -> Result<Array2<f64>> {
    let parts: Vec<Array2<f64>> = ranges.map(|frames| series.rows(frames)).collect::<Result<_>>()?;
    let views: Vec<ArrayView2<f64>> = parts.iter().map(ArrayView2::from).collect();
    Ok(concatenate(Axis(0), &views).expect("rows of one width"))
}

fn moments_of(series: &Series, batch: &LaggedPairs) -> Result<LaggedMoments> {
    if let [starts] = &batch.starts[..] {
        return LaggedMoments::read(starts.clone(), batch.lag, |frames| series.rows(frames));
    }
    let early = stacked_rows(series, batch.starts.iter().cloned())?;
    Ok(LaggedMoments::of(early.view(), stacked_rows(series, batch.ends())?.view()))
}

/// A matrix L with LᵀC₀L = 1, without the directions whose variance is below `floor`. Some must be left.
fn whitening_above(covariance: Array2<f64>, floor: Option<f64>) -> Result<Array2<f64>> {
    let total_variance = covariance.diag().sum();
    if !total_variance.is_finite() {
        return Err(bad_input!("the features are too large to square. Look for extreme values in the input"));
    }
    if total_variance == 0.0 {
        return Err(bad_input!(
            "every column of the features is constant, so there is no motion to analyse. Check that the \
             frames differ, or choose other features"
        ));
    }
    let Some(floor) = floor else { return whitening(covariance.view()) };
    let (variances, axes) = principal_axes(covariance.view())?;
    let spreads: Array1<f64> =
        variances.iter().take_while(|&&value| value > floor).map(|value| value.sqrt()).collect();
    if spreads.is_empty() {
        return Err(bad_input!(
            "the features are all but constant: no combination of them has a variance above {}. Choose \
             features that move, or lower --min-variance",
            rounded(floor, 3)
        ));
    }
    Ok(&axes.slice(s![.., ..spreads.len()]) / &spreads)
}

impl Tica {
    /// Two matrices for each level of the tree of sums and each working thread, the eigensolver's, and the rows.
    pub fn bytes(width: usize, pairs: &LaggedPairs) -> usize {
        let batches = pairs.batches(MOST_PAIRS).len();
        let (levels, workers) = (batches.ilog2() as usize, rayon::current_num_threads().min(batches));
        let matrices = (2 * levels + 4 * workers + 4).max(12);
        8 * width * (width * matrices + 3 * workers * pairs.count().min(MOST_PAIRS))
    }

    /// Collective. The stages `covariances` and `tica`.
    pub fn fit(
        series: &Series,
        pairs: &LaggedPairs,
        floor: Option<f64>,
        stages: &mut Stages,
    ) -> Result<Self> {
        let batches = pairs.batches(MOST_PAIRS);
        let moments = stages.run("covariances", &pairs.lag, |stage| {
            stage.reduce(batches.len(), |batch| moments_of(series, &batches[batch]), LaggedMoments::merge)
        })?;
        stages.run("tica", &floor, |stage| {
            let (team, resumed) = (stage.team(), stage.resume()?);
            let is_new = resumed.is_none();
            let whiten = || team.on_root(|| whitening_above(moments.covariance(), floor));
            let white: Array2<f64> = resumed.map_or_else(whiten, Ok)?;
            if is_new {
                stage.tick(0.5, &white)?;
            }
            team.on_root(|| Self::solve(&moments, white.view()))
        })
    }

    fn solve(moments: &LaggedMoments, white: ArrayView2<f64>) -> Result<Self> {
        let (values, rotation) = slowest_first(whitened_modes(white, moments.lagged_covariance().view())?);
        let mut vectors = product(white, rotation.view());
        vectors.columns_mut().into_iter().for_each(make_largest_positive);

        let covariance = moments.covariance();
        let (spreads, described) =
            (covariance.diag().sqrt(), vectors.slice(s![.., ..DESCRIBED.min(values.len())]));
        let per_spread = spreads.mapv(|spread| if spread > 0.0 { spread.recip() } else { 0.0 });
        Ok(Self {
            eigenvalues: values.iter().map(|value| value.clamp(-1.0, 1.0)).collect(),
            correlations: product(covariance.view(), described) * per_spread.insert_axis(Axis(1)),
            vectors,
            mean: moments.mean().clone(),
            spreads,
            pairs: moments.pairs(),
        })
    }

    pub fn constant_columns(&self) -> Vec<usize> {
        (0..self.spreads.len()).filter(|&column| self.spreads[column] == 0.0).collect()
    }

    /// The most that one of the first `dimensions` coordinates magnifies relative errors in the features.
    pub fn magnification(&self, dimensions: usize) -> f64 {
        let terms = &self.vectors.slice(s![.., ..dimensions]) * &self.spreads.view().insert_axis(Axis(1));
        terms.pow2().sum_axis(Axis(0)).fold(0.0, |most: f64, &sum| most.max(sum)).sqrt()
    }

    /// For each number of coordinates from 1, their share of Σλ².
    pub fn kinetic_variance(&self) -> Vec<f64> {
        let add = |sum: &mut f64, value: &f64| {
            *sum += value * value;
            Some(*sum)
        };
        let sums: Vec<f64> = self.eigenvalues.iter().scan(0.0, add).collect();
        let total = sums[sums.len() - 1];
        sums.iter().map(|sum| if total > 0.0 { sum / total } else { 1.0 }).collect()
    }

    pub fn dimensions_for(&self, share: f64) -> usize {
        (self.kinetic_variance().partition_point(|&reached| reached < share) + 1).min(self.eigenvalues.len())
    }

    /// The scaled vectors of the first `dimensions` coordinates. Times are in frames. None counts as longer
    /// than `longest`, since a feature that is constant within each run would have an infinite one.
    pub fn components(&self, dimensions: usize, map: TicaMap, lag: usize, longest: usize) -> Array2<f64> {
        let scale = |&eigenvalue: &f64| match map {
            TicaMap::Kinetic => eigenvalue,
            TicaMap::Commute => (timescale(eigenvalue, lag as f64).min(longest as f64) / 2.0).sqrt(),
        };
        &self.vectors.slice(s![.., ..dimensions])
            * &self.eigenvalues[..dimensions].iter().map(scale).collect::<Array1<_>>()
    }

    /// About the largest eigenvalue that as many features of white noise would give: the edge of Wachter's
    /// law.
    pub fn noise_level(&self) -> f64 {
        let ratio = (self.eigenvalues.len() as f64 / self.pairs as f64).min(1.0);
        (ratio * (2.0 - ratio)).sqrt()
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::numerics::random::stream;

    /// Independent autoregressive columns with the given correlations from one frame to the next.
    fn processes(frames: usize, correlations: &[f64]) -> Array2<f64> {
        let mut random = stream(7, "processes", &[]);
        let mut rows =
            Array2::from_shape_simple_fn((frames, correlations.len()), || random.random_range(-1.0..1.0));
        for (mut column, correlation) in rows.columns_mut().into_iter().zip(correlations) {
            column.accumulate_axis_inplace(Axis(0), |before, now| *now += correlation * before);
        }
        rows
    }

    fn solved(rows: &Array2<f64>, floor: Option<f64>) -> Result<Tica> {
        let series = Series::from_arrays([rows.clone()], 1.0)?;
        Tica::fit(&series, &series.timeline().pairs(1), floor, &mut Stages::detached(0))
    }

    #[test]
    fn mixed_processes_are_separated_and_scaled() {
        let mixing = ndarray::array![
            [1.0, 2.0, 0.0, 3.0, 1.0],
            [5.0, -1.0, 0.0, 4.0, 1.0],
            [0.3, 7.0, 0.0, 7.3, -2.0]
        ];
        let rows = processes(50_000, &[0.1, 0.95, -0.6]).dot(&mixing);
        let tica = solved(&rows, None).unwrap();
        assert_eq!((tica.eigenvalues.len(), &tica.constant_columns()[..]), (3, &[2][..]));
        // The tolerances are about four standard errors.
        assert!(
            tica.eigenvalues.iter().zip([0.95, -0.6, 0.1]).all(|(found, known)| (found - known).abs() < 0.02)
        );
        assert_eq!([0.5, 0.95, 1.0].map(|share| tica.dimensions_for(share)), [1, 2, 3]);
        let variance = |map| rows.dot(&tica.components(1, map, 1, 1000)).var(0.0);
        assert!(
            (variance(TicaMap::Kinetic) - 0.9025).abs() < 0.012
                && (variance(TicaMap::Commute) - 9.75).abs() < 1.2
        );
        assert!(solved(&rows, Some(1e9)).is_err());
    }

    #[test]
    fn white_noise_reaches_the_noise_level() {
        let tica = solved(&processes(2000, &[0.0; 200]), None).unwrap();
        assert!((tica.eigenvalues[0].abs() / tica.noise_level() - 1.0).abs() < 0.05);
    }
}
