//! Two centres a residue, from a sample of the frames.

use std::ops::Range;

use rand::RngExt;

use super::descriptors::Descriptors;
use super::two_means::Centres;
use crate::error::Result;
use crate::numerics::random::stream;
use crate::store::{Journal, Stages};

const SAMPLE_FRAMES: usize = 10_000;
/// What the sample may take whatever `--memory` says.
pub const SMALLEST_SAMPLE_BYTES: usize = 24 << 20;

impl Descriptors {
    /// The memory that the sample of the residues at `places` takes, also while it travels between ranks.
    pub fn sample_bytes(&self, places: Range<usize>) -> usize {
        let values: usize = places.map(|place| self.shape(place)).map(|(count, width)| count * width).sum();
        (Journal::COPIES + 1) * values * self.features.frames().min(SAMPLE_FRAMES) * size_of::<f32>()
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
    journal: &mut Journal,
    descriptors: &Descriptors,
    places: Range<usize>,
) -> Result<Vec<Option<Centres>>> {
    let (features, sample) = (&descriptors.features, sample_of(descriptors.features.frames()));
    let parts: Vec<&[usize]> = sample.chunks(64).collect();
    let described = journal.map_balanced(parts.len(), |part| {
        let mut values = vec![Vec::new(); places.len()];
        for adjacent in parts[part].chunk_by(|a, b| a + 1 == *b) {
            for row in features.rows(adjacent[0]..adjacent[0] + adjacent.len())?.rows() {
                let row = row.to_slice().expect("laid out by frames");
                places
                    .clone()
                    .zip(&mut values)
                    .for_each(|(place, values)| descriptors.describe(place, row, values));
            }
        }
        values.iter_mut().for_each(Vec::shrink_to_fit);
        Ok(values)
    })?;
    let least_gap = (1.5 * features.precision()).max(1e-3);
    journal.map_balanced(places.len(), |item| {
        let (count, width) = descriptors.shape(places.start + item);
        let random = &mut stream(0, "domains two-means", &[descriptors.residues[places.start + item]]);
        let points = described.iter().flat_map(|part| part[item].chunks(count * width));
        let centres = (width > 0).then(|| Centres::fit(&points.collect::<Vec<_>>(), width, random));
        Ok(centres.filter(|centres| centres.gap() > least_gap))
    })
}

/// Collective; a stage. It takes as many residues at once as the memory allows.
pub fn fit_centres(descriptors: &Descriptors, stages: &mut Stages) -> Result<Vec<Option<Centres>>> {
    let (residues, budget) = (descriptors.residues.len(), stages.memory().max(SMALLEST_SAMPLE_BYTES));
    stages.run_journaled("two-means", &(&descriptors.features, &descriptors.residues), |journal| {
        journal.repeat(Vec::new(), |journal, centres| {
            let first = centres.len();
            let fits = |&end: &usize| descriptors.sample_bytes(first..end) <= budget;
            // Recorded, as the job may resume with other memory.
            let end =
                journal.step(|_| Ok((first + 1..=residues).take_while(fits).last().unwrap_or(first + 1)))?;
            centres.extend(centres_of(journal, descriptors, first..end)?);
            Ok((end < residues).then(|| end as f64 / residues as f64))
        })
    })
}
