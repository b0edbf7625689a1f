//! From features to slow coordinates.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView2, Axis, Zip};

use super::tica::Tica;
use crate::error::{Result, bad_input};
use crate::kinetics::features::FeatureSet;
use crate::numerics::linalg::{product, single_product};
use crate::series::{BlockCache, Series, block_frames};

/// Single precision serves if it keeps four digits after errors are magnified so many times.
const SAFE_MAGNIFICATION: f64 = 1e3;

pub struct Projection {
    /// Those that were fitted, with positions superposed.
    pub features: FeatureSet,
    mean: Array1<f64>,
    /// Features × coordinates.
    pub components: Array2<f64>,
    /// The same, if single precision serves.
    single: Option<Array2<f32>>,
}

impl Projection {
    pub fn new(features: FeatureSet, tica: &Tica, components: Array2<f64>) -> Self {
        let is_in_range = tica.spreads.iter().all(|&spread| spread == 0.0 || (1e-20..1e20).contains(&spread));
        let is_safe = is_in_range && tica.magnification(components.ncols()) < SAFE_MAGNIFICATION;
        let single = is_safe.then(|| components.mapv(|entry| entry as f32));
        Self { features, mean: tica.mean.clone(), components, single }
    }

    /// The components in their copies, and each thread's block of features and its blocks of coordinates.
    pub fn bytes(width: usize, dimensions: usize) -> usize {
        let rows = rayon::current_num_threads() * block_frames(width);
        20 * width * dimensions + rows * (20 * width + 64 * dimensions)
    }

    pub fn dimensions(&self) -> usize {
        self.components.ncols()
    }

    /// The coordinates of one row after another.
    pub(super) fn apply(&self, rows: Array2<f64>) -> Vec<f32> {
        let projected = match &self.single {
            Some(components) => {
                let centred =
                    Zip::from(&rows).and_broadcast(&self.mean).map_collect(|x, mean| (x - mean) as f32);
                single_product(centred.view(), components.view())
            }
            None => product((rows - &self.mean).view(), self.components.view()).mapv(|value| value as f32),
        };
        projected.into_raw_vec_and_offset().0
    }

    /// Such coordinates as a matrix.
    pub fn points(&self, values: &[f32]) -> Array2<f64> {
        let shape = (values.len() / self.dimensions(), self.dimensions());
        ArrayView2::from_shape(shape, values).expect("whole rows").mapv(f64::from)
    }

    /// The coordinates of any rows of features. Positions are superposed first.
    pub fn of_rows(&self, rows: ArrayView2<f64>) -> Result<Vec<f32>> {
        if rows.ncols() != self.mean.len() {
            return Err(bad_input!(
                "the rows have {} columns, and the model was fitted on {}. Give the same, with each \
                 periodic one as its cosine and its sine",
                rows.ncols(),
                self.features.describe()
            ));
        }
        let project = |block: ArrayView2<f64>| {
            let mut block = block.as_standard_layout().into_owned();
            if let Some(reference) = self.features.series.reference() {
                let atoms = block.as_slice_mut().expect("made contiguous").as_chunks_mut().0;
                for frame in atoms.chunks_mut(reference.positions.len()) {
                    let stored: Vec<[f32; 3]> = frame.iter().map(|atom| atom.map(|x| x as f32)).collect();
                    let motion = reference.fit(&stored);
                    frame.iter_mut().for_each(|atom| *atom = motion.apply(*atom));
                }
            }
            self.apply(block)
        };
        Ok(rows.axis_chunks_iter(Axis(0), block_frames(rows.ncols())).flat_map(project).collect())
    }

    /// What `each` makes of the coordinates of other frames, block after block.
    pub fn of_features<T>(&self, other: &FeatureSet, each: impl Fn(Vec<f32>) -> Vec<T>) -> Result<Vec<T>> {
        let (own, series) = (&self.features, &other.series);
        let refusal = |fitted: &str, given: &str| {
            bad_input!(
                "the model was fitted on {fitted} where this series has {given}. Give it the same columns, \
                 or select the same atoms"
            )
        };
        if (own.choice, own.width()) != (other.choice, other.width()) {
            return Err(refusal(&own.describe(), &other.describe()));
        }
        if let Some((fitted, given)) = own.series.names().iter().zip(series.names()).find(|(a, b)| a != b) {
            return Err(refusal(fitted, given));
        }
        let mut made = Vec::new();
        for frames in series.blocks() {
            made.extend(each(self.of_rows(series.rows(frames)?.view())?));
        }
        Ok(made)
    }
}

/// The frames of a fit in the slow coordinates. Each rank keeps what `--memory` allows of those that it works on.
pub struct ProjectedFrames {
    pub projection: Projection,
    /// The features, cached.
    pub series: Series,
    cache: BlockCache<f32>,
}

impl ProjectedFrames {
    pub fn new(projection: Projection, series: Series, memory: usize) -> Self {
        let block = block_frames(series.width());
        let cache = BlockCache::new(series.frames(), block, projection.dimensions(), memory);
        Self { projection, series, cache }
    }

    /// `frames` is one of the series' blocks.
    pub fn block(&self, frames: Range<usize>) -> Result<Vec<f32>> {
        let project = |frames| Ok(self.projection.apply(self.series.rows(frames)?));
        Ok(self.cache.read(frames, project)?.into_owned())
    }
}
