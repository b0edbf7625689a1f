//! Judging a curve against its band: where it oscillates, and whether that is variance or plain vibration.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::curves::Curve;
use super::fraction::Smoothed;
use super::setup::Setup;
use crate::numerics::spectra::running_mean;

/// The power counts as far below the CSES while it is under this share of it.
const POWER_SHARE: f64 = 0.1;

/// Where the signals themselves oscillate so much that K says nothing about their variance. `envelope` is the
/// smoothed one of the curve.
pub fn power_dominated(setup: &Setup, curves: &[Curve], curve: usize, envelope: &[f64]) -> Vec<bool> {
    let [x, y] = setup.pairs[curve].map(|signal| running_mean(&curves[signal].power, setup.smoothing));
    // The envelope's frequencies are twice as close as the power's.
    let dominates =
        |(bin, envelope): (usize, &f64)| (x[bin / 2] * y[bin / 2]).sqrt() > POWER_SHARE * envelope;
    envelope.iter().enumerate().map(dominates).collect()
}

/// A stretch of frequencies above the band.
#[derive(Serialize, Deserialize)]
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

#[derive(Serialize, Deserialize)]
pub struct Significance {
    pub baseline: f64,
    pub largest_fraction: f64,
    pub band: f64,
    pub p_value: f64,
    pub peaks: Vec<Peak>,
    /// Of the frequencies.
    pub share_power_dominated: f64,
}

impl Significance {
    pub fn new(setup: &Setup, curves: &[Curve], curve: usize) -> Self {
        let (Curve { envelope, null, .. }, width) = (&curves[curve], setup.smoothing);
        let smoothed = Smoothed::new(envelope, width);
        let dominated = power_dominated(setup, curves, curve, &smoothed.values);
        let (band, fraction) = (null.band(setup.params.level), smoothed.fractions());
        let above: Vec<usize> = (0..fraction.len()).filter(|&bin| fraction[bin] > band).collect();
        let peak = |stretch: &[usize]| {
            let bins = stretch[0]..stretch[stretch.len() - 1] + 1;
            // A narrow line lifts the running mean up to half a window away from itself.
            let nearby = bins.start.saturating_sub(width / 2)..(bins.end + width / 2).min(fraction.len());
            let top =
                nearby.fold(bins.start, |top, bin| if envelope[bin] > envelope[top] { bin } else { top });
            let fraction = fraction[bins.clone()].iter().copied().fold(0.0, f64::max);
            let p_value = null.p_value(fraction);
            Peak { bins, top, fraction, p_value, power_dominated: dominated[top], is_slow: top < width }
        };
        let largest_fraction = smoothed.largest_fraction();
        Self {
            baseline: smoothed.baseline,
            largest_fraction,
            band,
            p_value: null.p_value(largest_fraction),
            peaks: above.chunk_by(|earlier, later| later - earlier <= width).map(peak).collect(),
            share_power_dominated: dominated.iter().filter(|&&is| is).count() as f64 / fraction.len() as f64,
        }
    }
}
