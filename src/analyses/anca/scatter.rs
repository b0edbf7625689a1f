//! Where the frames lie along the leading modes: for scatter plots, movies and substates.

use std::collections::BTreeMap;
use std::ops::Range;

use ndarray::{Array2, s};
use serde::{Deserialize, Serialize};

use super::modes::Modes;
use super::params::Decomposition;
use super::second_order::Whitened;
use super::signals::Kind;
use crate::error::Result;
use crate::numerics::linalg::product;
use crate::store::Stage;

pub const LEADING_MODES: usize = 3;
pub const MOVIE_MODELS: usize = 21;
const SCATTER_FRAMES: usize = 3000;
/// A mode is cut into steps of this many standard deviations, and one frame stands for each.
const STEP: f64 = 0.25;

/// A frame, and its value on the leading modes of each decomposition in turn.
type Point = (usize, Vec<f64>);

/// Of the frames in one step of one mode, the one that strays least along all other modes.
#[derive(Serialize, Deserialize)]
struct Landmark {
    /// A place among the point's values.
    mode: usize,
    step: i64,
    straying: f64,
    point: Point,
}

#[derive(Serialize, Deserialize)]
pub struct Scatter {
    /// How many modes of each decomposition.
    pub leading: usize,
    /// Evenly spaced frames and the landmarks, so that rare excursions are among them. Ascending.
    sample: Vec<Point>,
    landmarks: Vec<Landmark>,
    /// Every frame on the leading modes in which substates are sought, frame by frame.
    pub clustered: Vec<f64>,
}

/// The clustered values with their copies in a merge and a checkpoint, and the substates' labels with theirs.
pub fn bytes(frames: usize) -> usize {
    8 * frames * 3 * (LEADING_MODES + 1)
}

impl Scatter {
    /// Collective; the whole of a stage.
    pub fn take(
        white: &Whitened,
        modes: &[Modes],
        clustered: Decomposition,
        stage: &mut Stage,
    ) -> Result<Self> {
        let leading = white.modes().min(LEADING_MODES);
        let directions = Array2::from_shape_fn((white.modes(), modes.len() * leading), |(row, column)| {
            modes[column / leading].rotation[(row, column % leading)]
        });
        let (spacing, first) =
            (white.features.frames().div_ceil(SCATTER_FRAMES), clustered as usize * leading);
        let of_block = |frames: Range<usize>| {
            let rows = white.rows(frames.clone())?;
            let values = product(rows.view(), directions.view());
            let point = |frame: usize| (frame, values.row(frame - frames.start).to_vec());
            let mut best = BTreeMap::new();
            for (frame, (all, values)) in frames.clone().zip(rows.outer_iter().zip(values.outer_iter())) {
                let length = all.dot(&all);
                for (mode, value) in values.iter().enumerate() {
                    let candidate = (length - value * value, frame);
                    let held = best.entry((mode, (value / STEP).round() as i64)).or_insert(candidate);
                    *held = if candidate.0 < held.0 { candidate } else { *held };
                }
            }
            let landmark =
                |((mode, step), (straying, at))| Landmark { mode, step, straying, point: point(at) };
            Ok(Self {
                leading,
                sample: frames.clone().filter(|frame| frame.is_multiple_of(spacing)).map(point).collect(),
                landmarks: best.into_iter().map(landmark).collect(),
                clustered: values.slice(s![.., first..first + leading]).iter().copied().collect(),
            })
        };
        let mut all = white.features.reduce(stage, of_block, Self::merge)?;
        all.sample.extend(all.landmarks.iter().map(|landmark| landmark.point.clone()));
        all.sample.sort_by_key(|point| point.0);
        all.sample.dedup_by_key(|point| point.0);
        Ok(all)
    }

    fn merge(mut self, later: Self) -> Self {
        let place = |landmark: &Landmark| (landmark.mode, landmark.step);
        self.landmarks.extend(later.landmarks);
        self.landmarks.sort_by(|a, b| place(a).cmp(&place(b)).then(a.straying.total_cmp(&b.straying)));
        self.landmarks.dedup_by_key(|landmark| place(landmark));
        self.sample.extend(later.sample);
        self.clustered.extend(later.clustered);
        self
    }

    pub fn frames(&self) -> Vec<usize> {
        self.sample.iter().map(|point| point.0).collect()
    }

    /// Those frames × leading modes.
    pub fn values(&self, method: Decomposition) -> Array2<f64> {
        let value =
            |(point, mode): (usize, usize)| self.sample[point].1[method as usize * self.leading + mode];
        Array2::from_shape_fn((self.sample.len(), self.leading), value)
    }

    /// Leading modes × models: evenly spaced values from one end of a mode to the other, each with the frame of
    /// the nearest landmark. Only positions can be built for any value; other movies take the frame's own.
    pub fn movies(&self, method: Decomposition, kind: Kind) -> Array2<(f64, usize)> {
        Array2::from_shape_fn((self.leading, MOVIE_MODELS), |(mode, model)| {
            let mode = method as usize * self.leading + mode;
            let own = self.landmarks.iter().filter(|landmark| landmark.mode == mode);
            let stops: Vec<_> = own.map(|Landmark { point, .. }| (point.1[mode], point.0)).collect();
            let (lowest, highest) = (stops[0].0, stops[stops.len() - 1].0);
            let even = lowest + (highest - lowest) * model as f64 / (MOVIE_MODELS - 1) as f64;
            let nearest = stops.iter().min_by(|a, b| (a.0 - even).abs().total_cmp(&(b.0 - even).abs()));
            let &(real, frame) = nearest.expect("every frame lies in some step");
            (if kind == Kind::Positions { even } else { real }, frame)
        })
    }
}
