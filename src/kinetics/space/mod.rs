//! Frames as points in a metric space: distances between them, nearest neighbours, and the graph of those.

mod euclid;
mod graph;
mod lanes;
mod neighbors;
mod points;
mod qcp;

use std::ops::Range;

pub use graph::{Graph, Pieces};
use lanes::{LANES, Lanes, side_by_side};
use ndarray::{Array2, Axis};
pub use neighbors::Neighbors;
use points::Points;

use super::features::{FeatureSet, FrameFeatures};
use crate::analysis::Plan;
use crate::error::{Result, bad_input};
use crate::parallel::blocks;
use crate::store::Stages;
use crate::units::counted;

/// About the most that a thread holds of the rows of its queries.
const QUERY_BYTES: usize = 4 << 20;
/// Each thread holds some dozens of rows, and every pair of frames costs a pass over one.
const MOST_FEATURES: usize = 1_000_000;

/// All frames, held by every rank. A distance's bits depend on its two frames alone.
pub struct Space {
    frames: usize,
    points: Points,
}

impl Space {
    /// Checks the input, and begins the plan of an analysis that compares all pairs of frames.
    pub fn plan(features: &FeatureSet) -> Result<Plan> {
        let frames = features.series.frames();
        if frames < 3 {
            let found = counted(frames, "frame");
            return Err(bad_input!(
                "a map needs at least 3 frames, and the input has {found}. Check --start, --stop and --stride"
            ));
        }
        if features.width() > MOST_FEATURES {
            return Err(bad_input!(
                "{} are too many features to hold in memory. Narrow --select, or compare frames by RMSD with \
                 --features positions",
                features.describe()
            ));
        }
        let metric = match features.choice {
            Some(FrameFeatures::Positions) => {
                format!("their RMSD over {}", counted(features.selected().len(), "atom"))
            }
            _ => format!("the Euclidean distance over {}", features.describe()),
        };
        let working_rows = (2 * QUERY_BYTES).max(64 * 8 * features.width()) * rayon::current_num_threads();
        Ok(Plan {
            atoms: features.atoms.clone(),
            notes: vec![format!("Frames are compared by {metric}")],
            fixed_bytes: Points::bytes(features) + working_rows,
            capped_bytes: features.series.cache_bytes(),
            to_shrink: "use fewer features (narrow --select), fewer frames (raise --stride) or fewer --neighbors",
        })
    }

    /// Collective. All later stages depend on the features.
    pub fn load(features: &FeatureSet, stages: &mut Stages) -> Result<Self> {
        stages.depend_on(&features.series);
        let points = stages.run_unsaved("load", |stage| Points::load(features, stage))?;
        Ok(Self { frames: features.series.frames(), points })
    }

    #[cfg(test)]
    pub fn of_table(table: Array2<f64>) -> Self {
        Self {
            frames: table.nrows(),
            points: Points::Table { values: table.iter().copied().collect(), width: table.ncols() },
        }
    }

    pub fn frames(&self) -> usize {
        self.frames
    }

    fn queries_at_once(&self) -> usize {
        (QUERY_BYTES / (8 * self.points.row_width())).clamp(LANES, 512) / LANES * LANES
    }

    /// Large enough to pay for preparing the other frames' rows, and many enough to share.
    fn query_blocks(&self) -> Vec<Range<usize>> {
        blocks(self.frames, (self.frames / 64).next_multiple_of(LANES).max(128).min(self.queries_at_once()))
    }

    /// Shows `visit` the targets, eight at a time, with their squared distances from each query.
    fn compare(
        &self,
        queries: &[usize],
        targets: impl Iterator<Item = usize>,
        mut visit: impl FnMut(&[usize], &[Lanes]),
    ) {
        let kernel =
            if self.points.are_shapes() { qcp::squared_deviations } else { euclid::squared_distances };
        let (query_rows, mut squares) = (self.points.rows(queries), vec![Lanes::ZERO; queries.len()]);
        for group in targets.collect::<Vec<_>>().chunks(LANES) {
            kernel(
                &query_rows,
                &side_by_side(&self.points.rows(group), self.points.row_width()),
                &mut squares,
            );
            visit(group, &squares);
        }
    }

    /// The squared distances, queries × targets.
    pub fn squares(
        &self,
        queries: &[usize],
        targets: impl ExactSizeIterator<Item = usize> + Clone,
    ) -> Array2<f64> {
        let (mut all, size) = (Array2::zeros((queries.len(), targets.len())), self.queries_at_once());
        for (queries, mut part) in queries.chunks(size).zip(all.axis_chunks_iter_mut(Axis(0), size)) {
            let (part, mut column) = (part.as_slice_mut().expect("whole rows"), 0);
            self.compare(queries, targets.clone(), |group, squares| {
                for (row, squares) in part.chunks_mut(targets.len()).zip(squares) {
                    row[column..column + group.len()].copy_from_slice(&squares.0[..group.len()]);
                }
                column += group.len();
            });
        }
        all
    }
}

/// The inner products of points about their mean, from their squared distances.
pub fn centred_products(mut squares: Array2<f64>) -> Array2<f64> {
    let means = squares.mean_axis(Axis(1)).unwrap_or_default();
    let overall = means.mean().unwrap_or_default();
    squares
        .indexed_iter_mut()
        .for_each(|((a, b), entry)| *entry = 0.5 * (means[a] + means[b] - overall - *entry));
    squares
}
