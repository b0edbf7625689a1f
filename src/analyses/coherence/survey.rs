//! One pass over the frames for what needs no transform: the signals' means, and the pairs' springs.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::network::Network;
use super::paths::{BLOCK_FRAMES, Paths};
use crate::error::Result;
use crate::molecule::geometry::{Vector, norm, subtract};
use crate::numerics::spectra::Segments;
use crate::parallel::blocks;
use crate::series::{Timeline, constant_signal};
use crate::store::Stage;
use crate::units::BOLTZMANN;

/// The signals within one run.
#[derive(Clone, Serialize, Deserialize)]
struct Levels {
    run: usize,
    frames: usize,
    sums: Vec<f64>,
    first: Vec<f64>,
    varies: Vec<bool>,
}

#[derive(Serialize, Deserialize)]
pub struct Survey {
    runs: Vec<Levels>,
    /// For each pair, the sums of its distance's change since the first frame, and of that change's square.
    /// Empty for a table.
    stretch: Vec<[f64; 2]>,
    first_distances: Vec<f64>,
}

/// The mean distance of a pair in Å, and kT over its variance in kJ/mol/Å².
#[derive(Clone, Copy)]
pub struct Spring {
    pub distance: f64,
    pub constant: f64,
}

fn distances<'a>(network: &'a Network, centres: &'a [Vector]) -> impl Iterator<Item = f64> + 'a {
    network.pairs.iter().map(|&[a, b]| norm(subtract(centres[a], centres[b])))
}

impl Survey {
    /// Collective; the whole of a stage.
    pub fn take(stage: &mut Stage, paths: &Paths, network: &Network, timeline: &Timeline) -> Result<Self> {
        let mut first_distances = Vec::new();
        paths.read_with(0..1, |centres| first_distances.extend(distances(network, centres)))?;
        let cut = |(run, frames): (usize, Range<usize>)| {
            let shifted =
                move |block: Range<usize>| (run, frames.start + block.start..frames.start + block.end);
            blocks(frames.end - frames.start, BLOCK_FRAMES).into_iter().map(shifted)
        };
        let pieces: Vec<_> = timeline.runs().into_iter().enumerate().flat_map(cut).collect();
        let look = |piece: usize| Self::of_block(paths, network, &first_distances, pieces[piece].clone());
        Ok(Self {
            first_distances: first_distances.clone(),
            ..stage.reduce(pieces.len(), look, Self::merge)?
        })
    }

    fn of_block(
        paths: &Paths,
        network: &Network,
        origins: &[f64],
        (run, frames): (usize, Range<usize>),
    ) -> Result<Self> {
        let mut stretch = vec![[0.0; 2]; origins.len()];
        let values = paths.read_with(frames, |centres| {
            for ((sums, origin), distance) in stretch.iter_mut().zip(origins).zip(distances(network, centres))
            {
                let change = distance - origin;
                *sums = [sums[0] + change, sums[1] + change * change];
            }
        })?;
        let first = values.row(0).to_vec();
        let varies = values
            .columns()
            .into_iter()
            .zip(&first)
            .map(|(column, first)| column.iter().any(|value| value != first));
        let sums = values
            .rows()
            .into_iter()
            .fold(ndarray::Array1::zeros(first.len()), |sums, row| sums + row)
            .to_vec();
        let levels = Levels { run, frames: values.nrows(), sums, varies: varies.collect(), first };
        Ok(Self { runs: vec![levels], stretch, first_distances: Vec::new() })
    }

    fn merge(mut self, later: Self) -> Self {
        for levels in later.runs {
            let Some(earlier) = self.runs.last_mut().filter(|earlier| earlier.run == levels.run) else {
                self.runs.push(levels);
                continue;
            };
            earlier.frames += levels.frames;
            for signal in 0..levels.sums.len() {
                earlier.sums[signal] += levels.sums[signal];
                earlier.varies[signal] |=
                    levels.varies[signal] || levels.first[signal] != earlier.first[signal];
            }
        }
        for (sums, more) in self.stretch.iter_mut().zip(later.stretch) {
            *sums = [sums[0] + more[0], sums[1] + more[1]];
        }
        self
    }

    fn levels(&self, run: usize) -> &Levels {
        &self.runs[self.runs.partition_point(|levels| levels.run < run)]
    }

    pub fn mean(&self, run: usize, signal: usize) -> f64 {
        self.levels(run).sums[signal] / self.levels(run).frames as f64
    }

    pub fn refuse_constant_signals(&self, network: &Network, segments: &Segments) -> Result<()> {
        let varies = |signal: usize| segments.by_run().any(|run| self.levels(run[0].run).varies[signal]);
        match (0..network.sites.len()).find(|&signal| !varies(signal)) {
            Some(signal) => Err(constant_signal(&network.sites[signal].name)),
            None => Ok(()),
        }
    }

    /// One for each pair, or none for a table. A distance that never changes has an infinite constant.
    pub fn springs(&self, temperature: f64) -> Vec<Spring> {
        let frames = self.runs.iter().map(|levels| levels.frames).sum::<usize>() as f64;
        let spring = |(&[sum, squares], first): (&[f64; 2], &f64)| {
            let variance = (squares / frames - (sum / frames).powi(2)).max(0.0);
            Spring { distance: first + sum / frames, constant: BOLTZMANN * temperature / variance }
        };
        self.stretch.iter().zip(&self.first_distances).map(spring).collect()
    }
}
