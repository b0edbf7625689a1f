//! Each pair's means over the band, and the random errors of an estimate.

use std::ops::Range;

use ndarray::ArrayView1;
use serde::{Deserialize, Serialize};

use super::spectra::Spectra;
use crate::error::Result;
use crate::numerics::spectra::{Complex, angle};
use crate::parallel::blocks;
use crate::series::Pair;
use crate::store::Stage;

const BLOCK_VALUES: usize = 1 << 14;
/// The chance that two unrelated signals exceed [`chance_level`] at a frequency.
pub const LEVEL: f64 = 0.05;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct BandMeans {
    pub coherence: f64,
    pub gain: f64,
    /// A mean of directions, so that phases on either side of ±π do not cancel.
    pub phase: f64,
}

/// Collective; the whole of a stage.
pub fn band_means(
    stage: &mut Stage,
    spectra: &Spectra,
    pairs: &[Pair],
    band: &Range<usize>,
) -> Result<Vec<BandMeans>> {
    let (kept, bins) = (&spectra.cross.bins, band.len() as f64);
    let blocks = blocks(pairs.len(), BLOCK_VALUES / kept.len());
    let of_block = |block: usize| {
        let curves = spectra.cross.curves(blocks[block].start, &pairs[blocks[block].clone()], &spectra.power);
        let of_pair = |row: usize| {
            let start = row * kept.len() + band.start - kept.start;
            let [coherence, gain, phase] =
                curves.each_ref().map(|all| ArrayView1::from(&all[start..][..band.len()]));
            let direction: Complex = phase.iter().map(|&phase| Complex::cis(phase)).sum();
            let phase = angle(direction.re, direction.im);
            BandMeans { coherence: coherence.sum() / bins, gain: gain.sum() / bins, phase }
        };
        Ok(Vec::from_iter((0..blocks[block].len()).map(of_pair)))
    };
    Ok(stage.map(blocks.len(), of_block)?.concat())
}

/// The relative random error of a coherence from `samples` independent segments.
pub fn coherence_error(coherence: f64, samples: f64) -> f64 {
    (1.0 - coherence) * (2.0 / (coherence * samples)).sqrt()
}

/// The relative random error of the gain, which is also that of the phase in radians.
pub fn gain_error(coherence: f64, samples: f64) -> f64 {
    ((1.0 - coherence) / (2.0 * coherence * samples)).sqrt()
}

pub fn chance_level(samples: f64) -> f64 {
    1.0 - LEVEL.powf(1.0 / (samples - 1.0))
}
