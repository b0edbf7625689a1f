//! States from coordinates: two centres a residue from a sample of the frames, then one pass over all.

use std::ops::Range;

use rand::RngExt;

use super::two_means::Centres;
use super::{BLOCK, Describer, Spins};
use crate::error::Result;
use crate::numerics::random::stream;
use crate::parallel::{Team, blocks};
use crate::series::{FrameSource, Input, Wanted};
use crate::store::Stages;

const SAMPLE_FRAMES: usize = 10_000;
/// What the sample may take whatever `--memory` says.
pub const SMALLEST_SAMPLE_BYTES: usize = 24 << 20;
/// The sample exists this many times over while it travels between ranks.
const COPIES: usize = 4;

impl Describer {
    /// The memory that the sample of the residues at `places` takes.
    pub fn sample_bytes(&self, places: Range<usize>, frames: usize) -> usize {
        places.map(|place| self.size(place)).sum::<usize>()
            * frames.min(SAMPLE_FRAMES)
            * size_of::<f32>()
            * COPIES
    }
}

/// One frame from each of equal stretches, at random so that no period in the data is met in step.
/// Like all else here it ignores `--seed`, so that the states of a trajectory are always the same.
fn sample_of(frames: usize) -> Vec<usize> {
    let (count, random) = (frames.min(SAMPLE_FRAMES), &mut stream(0, "domains sample", &[]));
    (0..count).map(|part| random.random_range(part * frames / count..(part + 1) * frames / count)).collect()
}

/// Collective. `None` for a residue that has no features, or whose centres only rounding sets apart.
fn centres_of(
    team: &Team,
    source: &FrameSource,
    describer: &Describer,
    sample: &[usize],
    places: Range<usize>,
) -> Result<Vec<Option<Centres>>> {
    let parts: Vec<&[usize]> = sample.chunks(64).collect();
    let described = team.map(0..parts.len(), |part| {
        let mut values = vec![Vec::new(); places.len()];
        for adjacent in parts[part].chunk_by(|a, b| a + 1 == *b) {
            source.for_each(adjacent[0]..adjacent[0] + adjacent.len(), |_, frame| {
                places
                    .clone()
                    .zip(&mut values)
                    .for_each(|(place, values)| describer.describe(place, &frame.positions, values));
                Ok(())
            })?;
        }
        Ok(values)
    })?;
    let least_gap = (1.5 * source.precision()).max(1e-3);
    team.map_balanced(places.clone(), |place| {
        let points: Vec<f32> =
            described.iter().flat_map(|part| &part[place - places.start]).copied().collect();
        let random = &mut stream(0, "domains two-means", &[describer.residues[place]]);
        let fit = || Centres::fit(&points, describer.size(place), describer.width(place), random);
        Ok((!points.is_empty()).then(fit).filter(|centres| centres.gap() > least_gap))
    })
}

/// Collective. +1 is a residue's more common state.
pub fn from_trajectory(input: &Input, describer: &Describer, stages: &mut Stages) -> Result<Spins> {
    let (source, frames) = (input.frames(&describer.atoms, Wanted::default())?, input.timeline().frames());
    let (residues, budget) = (describer.residues.len(), stages.memory().max(SMALLEST_SAMPLE_BYTES));
    let centres = stages.run("two-means", &describer.kind, |stage| {
        let sample = sample_of(frames);
        let mut centres: Vec<Option<Centres>> = stage.resume()?.unwrap_or_default();
        while centres.len() < residues {
            let first = centres.len();
            let fitting = (first + 1..=residues)
                .take_while(|&end| describer.sample_bytes(first..end, frames) <= budget);
            let places = first..fitting.last().unwrap_or(first + 1);
            centres.extend(centres_of(stage.team(), &source, describer, &sample, places)?);
            if centres.len() < residues {
                stage.tick(centres.len() as f64 / residues as f64, &centres)?;
            }
        }
        Ok(centres)
    })?;
    stages.run("states", &(), |stage| {
        let blocks = blocks(frames, BLOCK);
        let parts = stage.map(blocks.len(), |block| {
            let (block, mut point) = (blocks[block].clone(), Vec::new());
            let mut spins = Spins::down(block.len(), residues);
            source.for_each(block.clone(), |at, frame| {
                for (place, centres) in centres.iter().enumerate() {
                    let Some(centres) = centres else { continue };
                    point.clear();
                    describer.describe(place, &frame.positions, &mut point);
                    spins.raise_if(at - block.start, place, centres.is_up(&point));
                }
                Ok(())
            })?;
            Ok(spins)
        })?;
        Ok(Spins::joined(&parts))
    })
}
