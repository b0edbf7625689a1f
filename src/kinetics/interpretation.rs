//! What the coordinates of a nonlinear map mean: the features that follow each, and structures along the first.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};

use super::features::{FeatureSet, constant_columns_warning};
use crate::error::Result;
use crate::molecule::Residue;
use crate::molecule::geometry::{norm, separation};
use crate::numerics::linalg::product;
use crate::series::Snapshots;
use crate::store::{Findings, Results, Stages, Structures, datasets};
use crate::units::rounded;

datasets! {
    DATASETS:
    /// Up to ten features for each coordinate, best first.
    BEST_COLUMNS = array("best_features/columns", "m × f", "");
    /// Their Pearson correlations. Positions are superposed on their mean for this.
    BEST_CORRELATIONS = array("best_features/correlations", "m × f", "");
    /// Their names, row by row.
    BEST_NAMES = array("best_features/names", "m·f", "");
    /// Frames at even steps of the first coordinate, from its 1st to its 99th percentile.
    PATH_FRAMES = array("path_frames", "up to 7", "");
    /// The mean shift of each residue's atoms from the first of those frames to the last; needs a topology.
    PATH_SHIFTS = array("path_shifts", "residues", "Å");
    /// The selected residues in those frames, superposed; needs a topology.
    PATH = structures("path");
    /// The features that follow each coordinate.
    BEST_TABLE = table("best_features");
}

/// The features that are kept for each coordinate.
const BEST: usize = 10;
const STRUCTURES: usize = 7;
/// The most values in one block of features.
const BLOCK_VALUES: usize = 1 << 19;

pub struct Interpretation {
    /// Coordinates × best features, by falling size of the correlation.
    columns: Array2<usize>,
    correlations: Array2<f64>,
    names: Vec<String>,
    constant: Option<String>,
    /// In the order of the first coordinate.
    frames: Vec<usize>,
    /// Those frames, if there is a topology.
    path: Option<Structures>,
}

/// Sums over frames of the features' offsets from the first frame, of their squares, and of their products with
/// the standardised coordinates.
type Sums = (Array1<f64>, Array1<f64>, Array2<f64>);

impl Interpretation {
    /// The features' names, the standardised coordinates, and the rows and sums in flight on all threads.
    pub fn bytes(features: &FeatureSet, coordinates: usize) -> usize {
        let a_thread =
            8 * (coordinates + 2) * features.width() + 3 * BLOCK_VALUES.min(1024 * features.width());
        64 * features.width()
            + size_of::<f64>()
                * (2 * features.series.frames() * coordinates + a_thread * rayon::current_num_threads())
    }

    /// Collective; a stage.
    pub fn find(features: &FeatureSet, stages: &mut Stages, coordinates: ArrayView2<f64>) -> Result<Self> {
        let series = features.open(stages.memory(), stages)?;
        let (frames, width) = (coordinates.nrows(), features.width());
        let spreads =
            coordinates.std_axis(Axis(0), 0.0).mapv(|spread| if spread > 0.0 { spread } else { 1.0 });
        let standard = (&coordinates - &coordinates.mean_axis(Axis(0)).unwrap_or_default()) / spreads;
        let (sums, squares, products) = stages.run("correlate", &coordinates.ncols(), |stage| {
            let first = series.rows(0..1)?;
            let sums = |frames: Range<usize>| -> Result<Sums> {
                let offsets = series.rows(frames.clone())? - &first;
                let products = product(standard.slice(s![frames, ..]).t(), offsets.view());
                Ok((offsets.sum_axis(Axis(0)), offsets.pow2().sum_axis(Axis(0)), products))
            };
            let pass = series.in_blocks_of((BLOCK_VALUES / width).min(1024));
            pass.reduce(stage, sums, |a, b| (a.0 + b.0, a.1 + b.1, a.2 + b.2))
        })?;
        let variances = squares / frames as f64 - (sums / frames as f64).pow2();
        let (varying, constant): (Vec<usize>, Vec<usize>) =
            (0..width).partition(|&column| variances[column] > 0.0);
        let scales = frames as f64 * variances.sqrt();
        let correlation = |mode: usize, column: usize| products[(mode, column)] / scales[column];
        let mut columns = Array2::zeros((coordinates.ncols(), varying.len().min(BEST)));
        for (mode, mut best) in columns.rows_mut().into_iter().enumerate() {
            let mut order = varying.clone();
            order.sort_by(|&a, &b| correlation(mode, b).abs().total_cmp(&correlation(mode, a).abs()));
            best.iter_mut().zip(order).for_each(|(place, column)| *place = column);
        }
        let frames = frames_along(coordinates.column(0));
        let path = series.topology().map(|topology| {
            let atoms = topology.whole_residues(features.selected());
            let snapshots = Snapshots::new(&series, atoms.clone(), &atoms)?;
            Ok(snapshots.structures(topology, snapshots.read_aligned(&frames)?))
        });
        Ok(Self {
            correlations: Array2::from_shape_fn(columns.dim(), |place| correlation(place.0, columns[place])),
            names: columns.iter().map(|&column| series.names()[column].clone()).collect(),
            constant: constant_columns_warning(
                &constant.iter().map(|&column| &series.names()[column]).collect::<Vec<_>>(),
            ),
            frames,
            path: path.transpose()?,
            columns,
        })
    }

    pub fn write(&self, results: &mut Results) -> Result<()> {
        results.put_indices(BEST_COLUMNS, &self.columns)?;
        results.put(BEST_CORRELATIONS, &self.correlations)?;
        results.put_texts(BEST_NAMES, &self.names)?;
        let rows = self.correlations.indexed_iter().zip(&self.names);
        let rows = rows.map(|(((mode, _), &correlation), name)| {
            vec![(mode + 1).into(), name.as_str().into(), correlation.into()]
        });
        results.table(BEST_TABLE, &["coordinate", "feature", "correlation"], rows)?;

        results.put_indices(PATH_FRAMES, &self.frames)?;
        let Some(path) = &self.path else { return Ok(()) };
        let (first, last) = (&path.models[0], &path.models[path.models.len() - 1]);
        let shift = |residue: &Residue| {
            let shifts = residue.atoms.clone().map(|atom| norm(separation(first[atom], last[atom])));
            shifts.sum::<f64>() / residue.atoms.len() as f64
        };
        results.put(PATH_SHIFTS, &path.topology.residues.iter().map(shift).collect::<Vec<_>>())?;
        results.put_structures(PATH, path)
    }

    pub fn add_findings(&self, findings: &mut Findings) {
        for (mode, best) in
            self.correlations.rows().into_iter().enumerate().take(2).filter(|(_, best)| !best.is_empty())
        {
            let named = |rank: usize| {
                format!("{} (r = {})", self.names[mode * best.len() + rank], rounded(best[rank], 2))
            };
            let leading: Vec<String> = (0..best.len().min(2)).map(named).collect();
            findings.summary.push(format!(
                "Coordinate {} correlates best with {}.",
                mode + 1,
                leading.join(" and ")
            ));
        }
        findings.warnings.extend(self.constant.clone());
    }
}

/// The frames nearest to even steps of `x`, from its first percentile to its last.
fn frames_along(x: ArrayView1<f64>) -> Vec<usize> {
    let mut order: Vec<usize> = (0..x.len()).collect();
    order.sort_by(|&a, &b| x[a].total_cmp(&x[b]));
    let (low, high) = (x[order[x.len() / 100]], x[order[x.len() - 1 - x.len() / 100]]);
    let nearest = |step: usize| {
        let miss =
            |frame: usize| (x[frame] - low - (high - low) * step as f64 / (STRUCTURES - 1) as f64).abs();
        order.iter().copied().min_by(|&a, &b| miss(a).total_cmp(&miss(b)))
    };
    let mut frames: Vec<usize> = (0..STRUCTURES).filter_map(nearest).collect();
    frames.dedup();
    frames
}
