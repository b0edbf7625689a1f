//! Judging a curve against its band: where it oscillates, and whether that is variance or plain vibration.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::choices::Pair;
use super::curves::Curve;
use super::fraction::Smoothed;
use crate::numerics::spectra::running_mean;

/// The power counts as far below the CSES while it is under this share of it.
const POWER_SHARE: f64 = 0.1;

/// A curve after smoothing, frequency by frequency.
pub struct Profile {
    pub smoothed: Smoothed,
    pub fraction: Vec<f64>,
    /// Where the signals themselves oscillate so much that K says nothing about their variance.
    pub power_dominated: Vec<bool>,
}

impl Profile {
    /// `curves` begins with each signal's own.
    pub fn new(curves: &[Curve], curve: usize, pair: Pair, smoothing: usize) -> Self {
        let smoothed = Smoothed::new(&curves[curve].envelope, smoothing);
        let [x, y] = pair.map(|signal| running_mean(&curves[signal].of_signal().power, smoothing));
        // The envelope's frequencies are twice as close as the power's.
        let dominates =
            |(bin, envelope): (usize, &f64)| (x[bin / 2] * y[bin / 2]).sqrt() > POWER_SHARE * envelope;
        let power_dominated = smoothed.values.iter().enumerate().map(dominates).collect();
        Self { fraction: smoothed.fractions(), smoothed, power_dominated }
    }
}

/// A stretch of frequencies above the band.
#[derive(Clone, Serialize, Deserialize)]
pub struct Peak {
    pub bins: Range<usize>,
    /// Where the unsmoothed spectrum is highest.
    pub top: usize,
    pub fraction: f64,
    pub p_value: f64,
    pub power_dominated: bool,
    /// So near to zero frequency that the smoothed spectrum cannot tell it from a drift.
    pub is_slow: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Verdict {
    pub baseline: f64,
    pub largest_fraction: f64,
    pub band: f64,
    pub p_value: f64,
    pub peaks: Vec<Peak>,
    /// Of the frequencies.
    pub share_power_dominated: f64,
}

impl Verdict {
    pub fn new(curve: &Curve, profile: &Profile, smoothing: usize, level: f64) -> Self {
        let (band, fraction) = (curve.chance.band(level), &profile.fraction);
        let above: Vec<usize> = (0..fraction.len()).filter(|&bin| fraction[bin] > band).collect();
        let peak =
            |stretch: &[usize]| {
                let bins = stretch[0]..stretch[stretch.len() - 1] + 1;
                // A narrow line lifts the running mean up to half a window away from itself.
                let nearby =
                    bins.start.saturating_sub(smoothing / 2)..(bins.end + smoothing / 2).min(fraction.len());
                let top = nearby.fold(bins.start, |top, bin| {
                    if curve.envelope[bin] > curve.envelope[top] { bin } else { top }
                });
                let highest = fraction[bins.clone()].iter().copied().fold(0.0, f64::max);
                let power_dominated = profile.power_dominated[top];
                let (p_value, is_slow) = (curve.chance.p_value(highest), top < smoothing);
                Peak { bins, top, fraction: highest, p_value, power_dominated, is_slow }
            };
        let largest_fraction = profile.smoothed.largest_fraction();
        let dominated = profile.power_dominated.iter().filter(|&&dominated| dominated).count();
        Self {
            baseline: profile.smoothed.baseline,
            largest_fraction,
            band,
            p_value: curve.chance.p_value(largest_fraction),
            peaks: above.chunk_by(|earlier, later| later - earlier <= smoothing).map(peak).collect(),
            share_power_dominated: dominated as f64 / fraction.len() as f64,
        }
    }
}
