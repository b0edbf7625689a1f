//! Where the frames lie along the leading modes: for scatter plots, movies and substates.

use ndarray::{Array2, s};
use serde::{Deserialize, Serialize};

use super::concatenated;
use super::modes::Modes;
use super::params::Method;
use super::second_order::White;
use crate::error::Result;
use crate::numerics::linalg::product;
use crate::series::sweep;
use crate::store::Stage;

pub const LEADING_MODES: usize = 3;
pub const MOVIE_MODELS: usize = 21;
const SCATTER_FRAMES: usize = 3000;
/// A mode is cut into steps of this many standard deviations, and one frame stands for each.
const STEP: f64 = 0.25;

/// A frame, and its value on the leading modes of each method in turn.
#[derive(Clone, Serialize, Deserialize)]
pub struct Point {
    pub frame: usize,
    pub values: Vec<f64>,
}

/// Of the frames in one step of one mode, the one that strays least along all other modes.
#[derive(Serialize, Deserialize)]
struct Landmark {
    /// A place in [`Point::values`].
    mode: usize,
    step: i64,
    straying: f64,
    point: Point,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Survey {
    /// How many modes of each method.
    pub leading: usize,
    /// Evenly spaced frames and the landmarks, so that rare excursions are among them. Ascending.
    pub sample: Vec<Point>,
    landmarks: Vec<Landmark>,
    /// Every frame on the leading modes in which substates are sought, frame by frame.
    pub clustered: Vec<f64>,
}

impl Survey {
    /// Collective; the whole of a stage.
    pub fn take(white: &White, modes: &[Modes], clustered: Method, stage: &mut Stage) -> Result<Self> {
        let leading = white.modes().min(LEADING_MODES);
        let directions = Array2::from_shape_fn((white.modes(), modes.len() * leading), |(row, column)| {
            modes[column / leading].rotation[(row, column % leading)]
        });
        let spacing = white.blocks[white.blocks.len() - 1].end.div_ceil(SCATTER_FRAMES);
        let survey_of = |block: usize| {
            let frames = white.blocks[block].clone();
            let rows = white.read(frames.clone())?;
            let values = product(rows.view(), directions.view());
            let point = |row: usize| Point { frame: frames.start + row, values: values.row(row).to_vec() };
            let mut best = std::collections::BTreeMap::new();
            for (row, (all, values)) in rows.outer_iter().zip(values.outer_iter()).enumerate() {
                let length = all.dot(&all);
                for (mode, value) in values.iter().enumerate() {
                    let candidate = (length - value * value, row);
                    let held = best.entry((mode, (value / STEP).round() as i64)).or_insert(candidate);
                    *held = if candidate.0 < held.0 { candidate } else { *held };
                }
            }
            let landmark =
                |((mode, step), (straying, row))| Landmark { mode, step, straying, point: point(row) };
            let first = clustered as usize * leading;
            Ok(Self {
                leading,
                sample: (0..frames.len())
                    .filter(|row| (frames.start + row).is_multiple_of(spacing))
                    .map(point)
                    .collect(),
                landmarks: best.into_iter().map(landmark).collect(),
                clustered: values.slice(s![.., first..first + leading]).iter().copied().collect(),
            })
        };
        let mut survey = sweep(stage, white.blocks.len(), survey_of, Self::merge)?;
        survey.sample.extend(survey.landmarks.iter().map(|landmark| landmark.point.clone()));
        survey.sample.sort_by_key(|point| point.frame);
        survey.sample.dedup_by_key(|point| point.frame);
        Ok(survey)
    }

    fn merge(self, later: Self) -> Self {
        let mut landmarks = concatenated(self.landmarks, later.landmarks);
        landmarks
            .sort_by(|a, b| (a.mode, a.step).cmp(&(b.mode, b.step)).then(a.straying.total_cmp(&b.straying)));
        landmarks.dedup_by_key(|landmark| (landmark.mode, landmark.step));
        let (sample, clustered) =
            (concatenated(self.sample, later.sample), concatenated(self.clustered, later.clustered));
        Self { leading: self.leading, sample, landmarks, clustered }
    }

    /// The stations of a movie: evenly spaced values from one end of a mode to the other. Each comes with the
    /// landmark that is nearest to it, as a frame and its own value.
    pub fn path(&self, method: Method, mode: usize) -> Vec<(f64, (usize, f64))> {
        let mode = method as usize * self.leading + mode;
        let own = self.landmarks.iter().filter(|landmark| landmark.mode == mode);
        let stops: Vec<(usize, f64)> =
            own.map(|landmark| (landmark.point.frame, landmark.point.values[mode])).collect();
        let (lowest, highest) = (stops[0].1, stops[stops.len() - 1].1);
        let station = |model: usize| {
            let value = lowest + (highest - lowest) * model as f64 / (MOVIE_MODELS - 1) as f64;
            let nearest = stops.iter().min_by(|a, b| (a.1 - value).abs().total_cmp(&(b.1 - value).abs()));
            (value, *nearest.expect("every frame lies in some step"))
        };
        (0..MOVIE_MODELS).map(station).collect()
    }
}
