//! The oscillatory fraction K of an envelope spectrum, and its test against the copies.

use serde::{Deserialize, Serialize};

use crate::numerics::spectra::{lowest_mean, running_mean};

/// The baseline is the lowest mean over one part in this many of the spectrum.
const BASELINE_PARTS: usize = 10;

/// An envelope spectrum after smoothing, with its floor.
pub struct Smoothed {
    pub values: Vec<f64>,
    pub baseline: f64,
}

impl Smoothed {
    pub fn new(envelope: &[f64], width: usize) -> Self {
        let baseline = lowest_mean(envelope, ((envelope.len() - 1) / BASELINE_PARTS).max(1));
        Self { values: running_mean(envelope, width), baseline }
    }

    fn fraction_of(&self, value: f64) -> f64 {
        if value > self.baseline { ((value - self.baseline) / value).sqrt() } else { 0.0 }
    }

    pub fn fractions(&self) -> Vec<f64> {
        self.values.iter().map(|&value| self.fraction_of(value)).collect()
    }

    pub fn largest_fraction(&self) -> f64 {
        self.fraction_of(self.values.iter().copied().fold(0.0, f64::max))
    }
}

/// How many of the copies and the data, together, may lie above the band.
pub fn places_above_band(copies: usize, level: f64) -> usize {
    (level * (copies + 1) as f64 + 1e-9) as usize
}

/// The largest K of each phase-randomised copy, and of each shuffled one. A signal must stand out from both.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct NullDistribution(pub [Vec<f64>; 2]);

impl NullDistribution {
    /// The K that a stationary signal exceeds, at any frequency, with a chance of at most `level`.
    /// With too few copies it is 1, which nothing exceeds.
    pub fn band(&self, level: f64) -> f64 {
        let of_kind = |largest: &[f64]| {
            let mut descending = largest.to_vec();
            descending.sort_by(|a, b| b.total_cmp(a));
            places_above_band(largest.len(), level)
                .checked_sub(1)
                .and_then(|place| descending.get(place).copied())
                .unwrap_or(1.0)
        };
        of_kind(&self.0[0]).max(of_kind(&self.0[1]))
    }

    /// The chance that a stationary signal reaches `fraction` at any frequency.
    pub fn p_value(&self, fraction: f64) -> f64 {
        let reaching = |largest: &[f64]| largest.iter().filter(|&&copy| copy >= fraction).count();
        (1 + reaching(&self.0[0]).max(reaching(&self.0[1]))) as f64 / (1 + self.0[0].len()) as f64
    }
}

/// (Σab)² / (Σa² Σb²): 1 for spectra of one shape, whatever their heights.
pub fn similarity(a: &[f64], b: &[f64]) -> f64 {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let (across, own_a, own_b) = (dot(a, b), dot(a, a), dot(b, b));
    if own_a > 0.0 && own_b > 0.0 { (across / own_a) * (across / own_b) } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fraction_measures_height_above_the_floor() {
        let mut envelope = vec![1.0; 101];
        (envelope[0], envelope[50]) = (0.0, 10.0);
        let smoothed = Smoothed::new(&envelope, 3);
        assert_eq!(smoothed.baseline, 1.0);
        assert_eq!(smoothed.fractions()[48..51], [0.0, 0.75f64.sqrt(), 0.75f64.sqrt()]);
        assert_eq!(smoothed.largest_fraction(), 0.75f64.sqrt());
    }

    #[test]
    fn the_band_is_exceeded_exactly_when_the_p_value_reaches_the_level() {
        for copies in [0, 18, 19, 50, 99] {
            let largest = |step: f64| (0..copies).map(|copy| f64::from(copy) * step).collect();
            let chance = NullDistribution([0.008, 0.01].map(largest));
            for fraction in (0..200).map(|step| f64::from(step) / 200.0) {
                assert_eq!(fraction > chance.band(0.05), chance.p_value(fraction) <= 0.05);
            }
        }
    }

    #[test]
    fn similarity_ignores_height() {
        assert_eq!(similarity(&[1.0, 2.0], &[4.0, 8.0]), 1.0);
        assert_eq!(similarity(&[1.0, 0.0], &[1.0, 1.0]), 0.5);
    }
}
