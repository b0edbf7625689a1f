//! The frames in the slow coordinates. Each rank works on one stretch of blocks in every pass, and keeps what
//! `--memory` allows of it.

use std::ops::Range;

use ndarray::{Array1, Array2, Zip};
use rayon::prelude::*;

use super::pairs::read_all;
use super::tica::Tica;
use crate::error::Result;
use crate::kinetics::source::Source;
use crate::numerics::linalg::{product, single_product};
use crate::parallel::{Team, blocks};
use crate::series::{BlockCache, block_frames};

/// Frames farther apart than this are read one by one.
const DENSE_STRIDE: usize = 4;
/// It divides the blocks of k-means, so a frame is projected with the same others on any number of ranks.
const SPARSE_BATCH: usize = 256;

/// Single precision serves if it keeps four digits after errors are magnified so many times.
const SAFE_MAGNIFICATION: f64 = 1e3;

pub struct Projection {
    mean: Array1<f64>,
    /// Features × coordinates.
    pub components: Array2<f64>,
    /// The same, if single precision serves.
    single: Option<Array2<f32>>,
    pub frames: usize,
    block_frames: usize,
    cache: BlockCache<f32>,
}

impl Projection {
    pub fn new(tica: &Tica, components: Array2<f64>, frames: usize, memory: usize) -> Self {
        let block_frames = block_frames(tica.mean.len());
        let cache = BlockCache::new(frames, block_frames, components.ncols(), memory);
        let is_in_range = tica.spreads.iter().all(|&spread| spread == 0.0 || (1e-20..1e20).contains(&spread));
        let is_safe = is_in_range && tica.magnification(components.ncols()) < SAFE_MAGNIFICATION;
        let single = is_safe.then(|| components.mapv(|entry| entry as f32));
        Self { mean: tica.mean.clone(), components, single, frames, block_frames, cache }
    }

    pub fn dimensions(&self) -> usize {
        self.components.ncols()
    }

    pub fn blocks(&self) -> Vec<Range<usize>> {
        self.cache.blocks()
    }

    fn project(&self, rows: Array2<f64>) -> Vec<f32> {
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

    /// `frames` is one of [`Self::blocks`].
    pub fn block(&self, source: &Source, frames: Range<usize>) -> Result<Array2<f32>> {
        let values = self.cache.read(frames.clone(), |frames| Ok(self.project(source.read(frames)?)))?;
        Ok(Array2::from_shape_vec((frames.len(), self.dimensions()), values.into_owned())
            .expect("a row a frame"))
    }

    /// The frames `stride` × `points`.
    pub fn sample(&self, source: &Source, points: Range<usize>, stride: usize) -> Result<Array2<f64>> {
        let mut sample = Array2::zeros((points.len(), self.dimensions()));
        let batch = if stride <= DENSE_STRIDE { self.block_frames } else { SPARSE_BATCH };
        let values = sample.as_slice_mut().expect("a new array is contiguous");
        values.par_chunks_mut(batch * self.dimensions()).zip(blocks(points.len(), batch)).try_for_each(
            |(values, part)| {
                let frames = (points.start + part.start) * stride..(points.start + part.end) * stride;
                let found = self.every(source, stride, frames.start..frames.end.min(self.frames))?;
                values.iter_mut().zip(found).for_each(|(value, found)| *value = found.into());
                Result::Ok(())
            },
        )?;
        Ok(sample)
    }

    fn every(&self, source: &Source, stride: usize, frames: Range<usize>) -> Result<Vec<f32>> {
        if stride <= DENSE_STRIDE {
            let mut values = Vec::new();
            for block in blocks(frames.len(), self.block_frames) {
                let rows = self.block(source, frames.start + block.start..frames.start + block.end)?;
                let wanted = block.zip(rows.rows()).filter(|(frame, _)| frame % stride == 0);
                wanted.for_each(|(_, row)| values.extend(row));
            }
            return Ok(values);
        }
        Ok(self.project(read_all(source, frames.step_by(stride).map(|frame| frame..frame + 1))?))
    }

    /// Collective. This rank's blocks among those `wanted`, in rounds that keep its threads busy. All ranks
    /// get as many rounds.
    pub fn rounds(&self, team: &Team, wanted: impl Fn(usize) -> bool) -> Result<Vec<Vec<usize>>> {
        let mine: Vec<usize> = team.share(self.blocks().len()).filter(|&block| wanted(block)).collect();
        let mut rounds: Vec<_> = mine.chunks(4 * rayon::current_num_threads()).map(<[_]>::to_vec).collect();
        rounds.resize(team.all_gather(rounds.len())?.into_iter().max().unwrap_or(0), Vec::new());
        Ok(rounds)
    }
}
