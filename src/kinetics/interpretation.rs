//! What the coordinates of a nonlinear map mean: the features that follow each, and structures along the first.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};

use super::source::{FeatureSet, constant_columns_warning};
use crate::error::Result;
use crate::series::{Input, Wanted};
use crate::molecule::geometry::{norm, separation};
use crate::molecule::{Motion, Residue};
use crate::numerics::linalg::product;
use crate::parallel::blocks;
use crate::store::{Findings, Results, Stages, Structures};
use crate::units::rounded;

/// The features that are kept for each coordinate.
const BEST: usize = 10;
const STRUCTURES: usize = 7;
/// The most values in one block of features.
const BLOCK_VALUES: usize = 1 << 19;

pub struct Meaning {
    /// Coordinates × best features, by falling size of the correlation.
    columns: Array2<usize>,
    correlations: Array2<f64>,
    names: Vec<String>,
    constant: Option<String>,
    /// In the order of the first coordinate.
    frames: Vec<usize>,
}

/// Sums over frames of the features' offsets from the first frame, of their squares, and of their products with
/// the standardised coordinates.
type Sums = (Array1<f64>, Array1<f64>, Array2<f64>);

impl Meaning {
    /// The sums in flight on all threads, and the features' names.
    pub fn bytes(features: &FeatureSet, coordinates: usize) -> usize {
        features.width * (64 + 8 * (coordinates + 2) * 8 * rayon::current_num_threads())
    }

    /// Collective; a stage.
    pub fn find(
        features: &FeatureSet,
        input: &Input,
        stages: &mut Stages,
        coordinates: ArrayView2<f64>,
    ) -> Result<Self> {
        let source = features.open(input, stages)?;
        let (frames, width) = (coordinates.nrows(), features.width);
        let spreads =
            coordinates.std_axis(Axis(0), 0.0).mapv(|spread| if spread > 0.0 { spread } else { 1.0 });
        let standard = (&coordinates - &coordinates.mean_axis(Axis(0)).unwrap_or_default()) / spreads;
        let (sums, squares, products) = stages.run("correlate", &coordinates.ncols(), |stage| {
            let (first, blocks) = (source.read(0..1)?, blocks(frames, (BLOCK_VALUES / width).min(1024)));
            let block = |block: usize| -> Result<Sums> {
                let offsets = source.read(blocks[block].clone())? - &first;
                let products = product(standard.slice(s![blocks[block].clone(), ..]).t(), offsets.view());
                Ok((offsets.sum_axis(Axis(0)), offsets.pow2().sum_axis(Axis(0)), products))
            };
            stage.reduce(blocks.len(), block, |a, b| (a.0 + b.0, a.1 + b.1, a.2 + b.2))
        })?;
        let variances = squares / frames as f64 - (sums / frames as f64).pow2();
        let (varying, constant): (Vec<usize>, Vec<usize>) =
            (0..width).partition(|&column| variances[column] > 0.0);
        let correlation = |mode: usize, column: usize| {
            products[(mode, column)] / (frames as f64 * variances[column].sqrt())
        };
        let mut columns = Array2::zeros((coordinates.ncols(), varying.len().min(BEST)));
        for (mode, mut best) in columns.rows_mut().into_iter().enumerate() {
            let mut order = varying.clone();
            order.sort_by(|&a, &b| correlation(mode, b).abs().total_cmp(&correlation(mode, a).abs()));
            best.iter_mut().zip(order).for_each(|(place, column)| *place = column);
        }
        Ok(Self {
            correlations: Array2::from_shape_fn(columns.dim(), |place| correlation(place.0, columns[place])),
            names: columns.iter().map(|&column| source.names()[column].clone()).collect(),
            constant: constant_columns_warning(
                &constant.iter().map(|&column| &source.names()[column]).collect::<Vec<_>>(),
            ),
            frames: frames_along(coordinates.column(0)),
            columns,
        })
    }

    pub fn write(&self, features: &FeatureSet, input: &Input, results: &mut Results) -> Result<()> {
        results.put_indices("best_features/columns", &self.columns)?;
        results.put("best_features/correlations", &self.correlations)?;
        results.put_texts("best_features/names", &self.names)?;
        let rows = self.correlations.indexed_iter().zip(&self.names);
        let rows = rows.map(|(((mode, _), &correlation), name)| {
            vec![(mode + 1).into(), name.as_str().into(), correlation.into()]
        });
        results.table("best_features", &["coordinate", "feature", "correlation"], rows);

        results.put_indices("path_frames", &self.frames)?;
        let Some(topology) = input.topology().filter(|_| results.team().is_root()) else { return Ok(()) };
        let residues = topology.residues_of(features.selected());
        let atoms: Vec<usize> =
            residues.iter().flat_map(|&residue| topology.residues[residue].atoms.clone()).collect();
        let source = input.frames(&atoms, Wanted::default())?;
        let mut models = self
            .frames
            .iter()
            .map(|&frame| source.positions(frame..frame + 1))
            .collect::<Result<Vec<_>>>()?;
        let reference = models[0].clone();
        for model in &mut models[1..] {
            let motion = Motion::fit(model, &reference, None);
            model.iter_mut().for_each(|atom| *atom = motion.apply(*atom).map(|value| value as f32));
        }
        let (topology, last) = (topology.subset(&atoms), &models[models.len() - 1]);
        let shift = |residue: &Residue| {
            let shifts = residue.atoms.clone().map(|atom| norm(separation(reference[atom], last[atom])));
            shifts.sum::<f64>() / residue.atoms.len() as f64
        };
        results.put("path_shifts", &topology.residues.iter().map(shift).collect::<Vec<_>>())?;
        results.put_structures("path", &Structures { topology, models })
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
