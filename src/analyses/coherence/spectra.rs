//! Welch's sums over all segments, with the frames streamed past and the pairs shared among the ranks.

use std::ops::Range;

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use super::sums::CrossSums;
use super::transforms::{Transformer, Welch, hann};
use crate::error::Result;
use crate::parallel::Team;
use crate::series::signals_of;
use crate::statistics::Segments;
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
    pub cross: CrossSums,
}

impl Spectra {
    /// Collective; the whole of a stage.
    pub fn estimate(stage: &mut Stage, welch: Welch, bins: Range<usize>) -> Result<Self> {
        let (team, pairs, segments) = (stage.team(), welch.pairs, &welch.segments.list);
        let (share, owned) = (team.share(pairs.len()), team.share(welch.columns.len()));
        let power = vec![vec![0.0; welch.segments.bins()]; owned.len()];
        // This rank's signals and pairs.
        let mut own = Self { segments_done: 0, power, cross: CrossSums::new(bins.clone()) };
        match stage.resume::<Self>()? {
            Some(saved) => {
                (own.segments_done, own.power) = (saved.segments_done, saved.power[owned].into());
                own.cross.groups = saved.cross.groups.iter().map(|sums| sums[share.clone()].into()).collect();
            }
            None => own.cross.reset(share.len()),
        }
        let (mine, mut transformer) = (&pairs[share], Transformer::new(team, welch, bins)?);
        let (wanted, most) = (signals_of(mine), transformer.longest_wave(welch.memory));
        let tick = |stage: &mut Stage, own: &Self| {
            stage.tick_with(own.segments_done as f64 / segments.len() as f64, || own.gather(team))
        };
        loop {
            let wave = &segments
                [stage.next_wave(own.segments_done..segments.len().min(own.segments_done + most))?];
            transformer.read(stage, wave, |stage| tick(stage, &own))?;
            own.cross.add(mine, &transformer.transform(wave, &wanted, &mut own.power)?);
            own.segments_done += wave.len();
            if own.segments_done == segments.len() {
                return own.gather(team);
            }
            tick(stage, &own)?;
        }
    }

    /// Collective. The parts of all ranks together.
    fn gather(&self, team: &Team) -> Result<Self> {
        let mut cross = CrossSums::new(self.cross.bins.clone());
        for part in team.all_gather(self.cross.groups.clone())? {
            cross.groups.iter_mut().zip(part).for_each(|(sums, more)| sums.extend(more));
        }
        Ok(Self { segments_done: self.segments_done, power: team.concat(self.power.clone())?, cross })
    }

    /// Each signal's one-sided power spectral density, in its unit squared times ps.
    pub fn densities(&self, segments: &Segments, dt_ps: f64, bins: usize) -> Array2<f64> {
        let window_power: f64 = hann(segments.length).iter().map(|weight| weight * weight).sum();
        let scale = dt_ps / (window_power * segments.list.len() as f64);
        Array2::from_shape_fn((self.power.len(), bins), |(signal, bin)| {
            let sides = if bin == 0 || 2 * bin == segments.length { 1.0 } else { 2.0 };
            sides * scale * self.power[signal][bin]
        })
    }
}
