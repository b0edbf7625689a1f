//! Welch's sums over all segments, with the frames streamed past and the pairs dealt out to the ranks.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::network::Pair;
use super::sums::CrossSums;
use super::transforms::{Transformer, Welch, hann};
use crate::error::Result;
use crate::numerics::spectra::Segments;
use crate::series::signals_of;
use crate::store::Stage;

/// Cross-spectra of up to this many values are always kept whole.
const FEW_VALUES: usize = 1 << 20;
/// So are those of up to this many pairs a signal, which take no more room than the transforms do.
const FEW_PAIRS_A_SIGNAL: usize = 4;

/// Whether the checkpoints hold the cross-spectra at every frequency, or in the band only. In the second case
/// they are far larger than the signals, and making them again costs about as much as reading them back.
pub fn keeps_whole_curves(signals: usize, pairs: usize, bins: usize) -> bool {
    pairs.saturating_mul(bins) <= FEW_VALUES || pairs <= FEW_PAIRS_A_SIGNAL * signals
}

#[derive(Serialize, Deserialize)]
pub struct Spectra {
    segments_done: usize,
    /// Σ|X|² of each signal, at every frequency.
    pub power: Vec<Vec<f64>>,
    /// The frequencies at which `cross` is known.
    pub bins: Range<usize>,
    /// Σ conj(X)·Y of pair after pair: the real parts, then the imaginary ones.
    cross: Vec<f64>,
}

impl Spectra {
    /// Collective; the whole of a stage.
    pub fn estimate(
        stage: &mut Stage,
        welch: Welch,
        pairs: &[Pair],
        bins: Range<usize>,
        memory: usize,
    ) -> Result<Self> {
        let (team, total) = (stage.team(), welch.segments.list.len());
        let share = team.share(pairs.len());
        let (mine, row) = (&pairs[share.clone()], 2 * bins.len());
        let mut transformer = Transformer::new(team, welch, bins.clone())?;
        let (mut sums, mut done) = (CrossSums::new(bins.len()), 0);
        sums.reset(mine.len());
        if let Some(saved) = stage.resume::<Self>()? {
            done = saved.segments_done;
            transformer.power = saved.power[team.share(saved.power.len())].to_vec();
            sums.restore(&saved.cross[share.start * row..share.end * row]);
        }
        let (wanted, most) = (signals_of(mine), transformer.segments_within(memory));
        loop {
            let wave = stage.next_wave(done..total.min(done + most))?;
            done = wave.end;
            sums.add(mine, &transformer.transform(wave, &wanted)?);
            let gather = || {
                let (power, cross) = (team.concat(transformer.power.clone())?, team.concat(sums.rows())?);
                Ok(Self { segments_done: done, power, bins: bins.clone(), cross })
            };
            if done == total {
                return gather();
            }
            stage.tick_with(done as f64 / total as f64, gather)?;
        }
    }

    /// Copies part of a pair's cross-spectrum.
    pub fn copy_row(&self, pair: usize, bins: &Range<usize>, re: &mut [f64], im: &mut [f64]) {
        let start = 2 * self.bins.len() * pair + bins.start - self.bins.start;
        re.copy_from_slice(&self.cross[start..][..bins.len()]);
        im.copy_from_slice(&self.cross[start + self.bins.len()..][..bins.len()]);
    }

    /// Each signal's one-sided power spectral density, in its unit squared times ps.
    pub fn densities(&self, segments: &Segments, dt_ps: f64, bins: usize) -> ndarray::Array2<f64> {
        let window_power: f64 = hann(segments.length).iter().map(|weight| weight * weight).sum();
        let scale = dt_ps / (window_power * segments.list.len() as f64);
        ndarray::Array2::from_shape_fn((self.power.len(), bins), |(signal, bin)| {
            let sides = if bin == 0 || 2 * bin == segments.length { 1.0 } else { 2.0 };
            sides * scale * self.power[signal][bin]
        })
    }
}
