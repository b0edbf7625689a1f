//! Microstates: k-means in the slow coordinates, and then each frame's nearest centre.

use ndarray::Array2;
use rayon::prelude::*;

use super::projection::Projection;
use crate::error::Result;
use crate::kinetics::source::Source;
use crate::numerics::kmeans::{KMeans, Points, nearest_centres};
use crate::store::Stage;

/// The centres are fitted to evenly spaced frames, no more than these limits allow.
const FRAMES_FOR_A_CENTRE: usize = 1000;
const SAMPLE_BYTES: usize = 256 << 20;

/// The most that one rank holds for k-means.
pub fn sample_bytes(frames: usize, dimensions: usize, microstates: usize) -> usize {
    (8 * dimensions * frames.min(most_points(microstates))).min(SAMPLE_BYTES)
}

fn most_points(microstates: usize) -> usize {
    FRAMES_FOR_A_CENTRE * microstates.max(100)
}

/// Collective; the whole of a stage. Fewer centres than `microstates` if there are fewer distinct frames.
pub fn find_centres(
    source: &Source,
    projection: &Projection,
    microstates: usize,
    seed: u64,
    stage: &mut Stage,
) -> Result<Array2<f64>> {
    let most = most_points(microstates).min(SAMPLE_BYTES / (8 * projection.dimensions()));
    let stride = projection.frames.div_ceil(most);
    let (team, total) = (stage.team(), projection.frames.div_ceil(stride));
    let mine = team.agree(projection.sample(source, Points::share(team, total), stride))?;
    let points = Points::shared(team, total, mine.view());
    let mut model = stage.resume()?.map_or_else(|| KMeans::seeded(&points, microstates, seed), Ok)?;
    while !model.is_done() {
        model.step(&points)?;
        stage.tick(model.share_done(), &model)?;
    }
    Ok(model.centres)
}

/// Collective; the whole of a stage.
pub fn label_frames(
    source: &Source,
    projection: &Projection,
    centres: &Array2<f64>,
    stage: &mut Stage,
) -> Result<Vec<u32>> {
    let blocks = projection.blocks();
    let label = |&block: &usize| {
        let points = projection.block(source, blocks[block].clone())?.mapv(f64::from);
        Ok((
            block,
            nearest_centres(points.view(), centres.view()).into_iter().map(|label| label as u32).collect(),
        ))
    };
    let mut labels: Vec<Vec<u32>> = stage.resume()?.unwrap_or_else(|| vec![Vec::new(); blocks.len()]);
    let rounds = projection.rounds(stage.team(), |block| labels[block].is_empty())?;
    for (done, round) in rounds.iter().enumerate() {
        let mine = round.par_iter().map(label).collect::<Result<_>>()?;
        for (block, found) in stage.team().concat(mine)? {
            labels[block] = found;
        }
        stage.tick((done + 1) as f64 / rounds.len() as f64, &labels)?;
    }
    Ok(labels.concat())
}
