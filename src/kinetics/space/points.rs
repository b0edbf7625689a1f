//! The frames in memory, in the smallest form from which a kernel's rows can be made quickly.

use super::qcp;
use crate::error::{Result, bad_input};
use crate::kinetics::features::{FeatureSet, FrameFeatures};
use crate::series::{Series, append_distances};
use crate::store::Stage;

const BLOCK_FRAMES: usize = 256;
/// Fourth powers of distances must stay finite.
const LARGEST_VALUE: f64 = 1e30;

pub enum Points {
    /// Compared by RMSD.
    Shapes {
        positions: Vec<[f32; 3]>,
        atoms: usize,
    },
    /// Compared by their pair distances, which would take far more room.
    Pairs {
        positions: Vec<[f32; 3]>,
        atoms: usize,
    },
    Table {
        values: Vec<f64>,
        width: usize,
    },
}

/// Refuses `values`, `width` for each frame of `series`, that no map can be made of.
fn check<T: Copy + PartialEq + Into<f64>>(values: &[T], width: usize, series: &Series) -> Result<()> {
    if values.chunks(width).all(|frame| frame == &values[..width]) {
        return Err(bad_input!(
            "all frames are identical: every column is constant. Choose features or frames that change"
        ));
    }
    let wild = values.iter().position(|&value| !(-LARGEST_VALUE..=LARGEST_VALUE).contains(&value.into()));
    wild.map(|place| series.origin(place / width)).map_or(Ok(()), |origin| {
        let (file, frame) = (origin.path, origin.frame);
        Err(bad_input!(
            "{file}: frame {frame} holds a value beyond ±{LARGEST_VALUE:e}. Rescale it, or leave it out"
        ))
    })
}

impl Points {
    pub fn bytes(features: &FeatureSet) -> usize {
        features.series.frames()
            * match features.choice {
                Some(FrameFeatures::Positions | FrameFeatures::Distances) => 12 * features.selected().len(),
                Some(FrameFeatures::Dihedrals) | None => 8 * features.width(),
            }
    }

    /// Collective.
    pub fn load(features: &FeatureSet, stage: &mut Stage) -> Result<Self> {
        let (series, atoms, width) =
            (features.series.in_blocks_of(BLOCK_FRAMES), features.selected().len(), features.width());
        let Some(choice @ (FrameFeatures::Positions | FrameFeatures::Distances)) = features.choice else {
            let values =
                series.gather(stage, width, |frames| Ok(series.rows(frames)?.into_iter().collect()))?;
            return check(&values, width, &series).map(|()| Self::Table { values, width });
        };
        let positions = series.gather(stage, atoms, |frames| Ok(series.positions(frames)?.into_owned()))?;
        check(positions.as_flattened(), 3 * atoms, &series)?;
        Ok(if choice == FrameFeatures::Positions {
            Self::Shapes { positions, atoms }
        } else {
            Self::Pairs { positions, atoms }
        })
    }

    pub fn are_shapes(&self) -> bool {
        matches!(self, Self::Shapes { .. })
    }

    pub fn row_width(&self) -> usize {
        match *self {
            Self::Shapes { atoms, .. } => 3 * atoms + 1,
            Self::Pairs { atoms, .. } => atoms * (atoms - 1) / 2,
            Self::Table { width, .. } => width,
        }
    }

    /// The rows of `frames`, one after the other.
    pub fn rows(&self, frames: &[usize]) -> Vec<f64> {
        let mut rows = Vec::with_capacity(frames.len() * self.row_width());
        for frame in frames {
            match self {
                Self::Shapes { positions, atoms } => {
                    qcp::push_row(&positions[frame * atoms..][..*atoms], &mut rows)
                }
                Self::Pairs { positions, atoms } => {
                    append_distances(&positions[frame * atoms..][..*atoms], &mut rows)
                }
                Self::Table { values, width } => rows.extend_from_slice(&values[frame * width..][..*width]),
            }
        }
        rows
    }
}
