//! The frames in memory, in the smallest form from which a kernel's rows can be made quickly.

use std::ops::Range;

use super::qcp;
use crate::error::{Result, bad_input};
use crate::series::{Input, Wanted, append_distances};
use crate::kinetics::source::{FeatureChoice, FeatureSet};
use crate::parallel::{Message, blocks};
use crate::store::Stage;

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

/// Collective. Each rank reads some of the frames, and all get all.
fn gather<T: Message + PartialEq>(
    stage: &mut Stage,
    (frames, per_frame): (usize, usize),
    read: impl Fn(Range<usize>) -> Result<Vec<T>> + Sync,
) -> Result<Vec<T>> {
    let (blocks, mut all) = (blocks(frames, 256), Vec::with_capacity(frames * per_frame));
    for wave in blocks.chunks(8 * stage.team().size()) {
        all.extend(stage.team().map(0..wave.len(), |block| read(wave[block].clone()))?.into_iter().flatten());
        stage.show(all.len() as f64 / (frames * per_frame) as f64);
    }
    if all.chunks(per_frame).all(|frame| frame == &all[..per_frame]) {
        return Err(bad_input!(
            "all frames are identical: every column is constant. Choose features or frames that change"
        ));
    }
    Ok(all)
}

impl Points {
    pub fn bytes(features: &FeatureSet, frames: usize) -> usize {
        match features.choice {
            Some(FeatureChoice::Positions | FeatureChoice::Distances) => {
                12 * frames * features.selected().len()
            }
            Some(FeatureChoice::Dihedrals) | None => 8 * frames * features.width,
        }
    }

    /// Collective.
    pub fn load(features: &FeatureSet, input: &Input, stage: &mut Stage) -> Result<Self> {
        let (frames, atoms, width) = (input.timeline().frames(), features.selected().len(), features.width);
        let out_of_range = |frame: usize| {
            let (file, number) = input.origin(frame);
            bad_input!(
                "{}: frame {number} holds a value beyond ±{LARGEST_VALUE:e}. Rescale it, or leave it out",
                file.display()
            )
        };
        let is_wild = |value: f64| value.is_nan() || value.abs() > LARGEST_VALUE;
        let Some(choice @ (FeatureChoice::Positions | FeatureChoice::Distances)) = features.choice else {
            let columns = features.columns(input)?;
            let values =
                gather(stage, (frames, width), |frames| Ok(columns.read(frames)?.into_iter().collect()))?;
            let wild = values.iter().position(|&value| is_wild(value));
            return wild.map_or(Ok(Self::Table { values, width }), |place| Err(out_of_range(place / width)));
        };
        let source = input.frames(features.selected(), Wanted::default())?;
        let positions = gather(stage, (frames, atoms), |frames| source.positions(frames))?;
        match positions.as_flattened().iter().position(|&value| is_wild(value.into())) {
            Some(place) => Err(out_of_range(place / (3 * atoms))),
            None if choice == FeatureChoice::Positions => Ok(Self::Shapes { positions, atoms }),
            None => Ok(Self::Pairs { positions, atoms }),
        }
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
