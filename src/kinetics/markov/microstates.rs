//! Microstates: k-means in the slow coordinates, and then each frame's nearest centre.

use ndarray::Array2;

use super::projection::{ProjectedFrames, Projection};
use super::tica::stacked_rows;
use crate::error::Result;
use crate::kinetics::clustering::fit_kmeans;
use crate::numerics::kmeans::{KMeans, nearest_centres};
use crate::parallel::blocks;
use crate::store::{Stage, Stages};

/// The centres are fitted to evenly spaced frames, no more than these limits allow.
const FRAMES_FOR_A_CENTRE: usize = 1000;
const SAMPLE_BYTES: usize = 256 << 20;
/// Frames farther apart than this are read one by one...
const DENSE_STRIDE: usize = 4;
/// ...and projected so many at once.
const SPARSE_BATCH: usize = 256;

fn most_points(dimensions: usize, microstates: usize) -> usize {
    (FRAMES_FOR_A_CENTRE * microstates.max(100)).min(SAMPLE_BYTES / (8 * dimensions))
}

/// The sample, its copies in single precision, and k-means. With fewer `dimensions` there may be more points.
pub fn bytes(frames: usize, dimensions: usize, microstates: usize) -> usize {
    let points = frames.min(most_points(1, microstates));
    2 * (8 * dimensions * points).min(SAMPLE_BYTES) + KMeans::bytes(points, dimensions, microstates)
}

/// Collective. Fewer centres than `microstates` if there are fewer distinct frames.
pub fn find_centres(
    frames: &ProjectedFrames,
    microstates: usize,
    stages: &mut Stages,
) -> Result<Array2<f64>> {
    let stride = frames.series.frames().div_ceil(most_points(frames.projection.dimensions(), microstates));
    let pieces = stages.run("sample", &stride, |stage| sample(frames, stride, stage))?;
    let shape = (frames.series.frames().div_ceil(stride), frames.projection.dimensions());
    let mut values = Vec::with_capacity(shape.0 * shape.1);
    pieces.into_iter().for_each(|piece| values.extend(piece.into_iter().map(f64::from)));
    let sample = Array2::from_shape_vec(shape, values).expect("whole rows");
    Ok(fit_kmeans(sample.view(), microstates, "microstates", stages)?.centres)
}

/// Collective; the whole of a stage. The coordinates of every `stride`-th frame, in pieces.
fn sample(frames: &ProjectedFrames, stride: usize, stage: &mut Stage) -> Result<Vec<Vec<f32>>> {
    let ProjectedFrames { projection, series, .. } = frames;
    if stride <= DENSE_STRIDE {
        return series.map(stage, |block| {
            let values = frames.block(block.clone())?;
            let rows = block.zip(values.chunks(projection.dimensions()));
            let wanted: Vec<_> = rows.filter(|(frame, _)| frame % stride == 0).map(|(_, row)| row).collect();
            Ok(wanted.concat())
        });
    }
    let batches = blocks(series.frames(), SPARSE_BATCH * stride);
    stage.map(batches.len(), |batch| {
        let wanted = batches[batch].clone().step_by(stride).map(|frame| frame..frame + 1);
        Ok(projection.apply(stacked_rows(series, wanted)?))
    })
}

/// The microstate of each row of `coordinates`.
pub fn assign(projection: &Projection, coordinates: &[f32], centres: &Array2<f64>) -> Vec<u32> {
    let nearest = nearest_centres(projection.points(coordinates).view(), centres.view());
    nearest.into_iter().map(|label| label as u32).collect()
}
