//! Kurtosis through an exponential window that slides along a run.

use std::ops::Range;

use multiversion::multiversion;
use ndarray::{Array3, ArrayView2};
use serde::{Deserialize, Serialize};

use crate::numerics::moments::central_moments;

/// Gaussian noise of this variance is imagined on top of the standardised signals, so that a window in which
/// nothing moves has a kurtosis of 3 rather than 0/0.
const NOISE_FLOOR: f64 = 1e-6;
/// Kurtosis from 1 to 4096 is sorted into this many bins, 16 to a doubling.
const LEVEL_BINS: usize = 192;
/// Values this far above the lower half of a track, in standard deviations of that half, do not count towards
/// its usual level. For a Gaussian that is nearly 9 of its own above its mean.
const CLIP: f64 = 16.0;

/// The faded sums of the first to fourth powers of each signal.
#[derive(Clone, Serialize, Deserialize)]
pub struct PowerSums {
    weight: f64,
    powers: [Vec<f64>; 4],
}

impl PowerSums {
    pub fn new(signals: usize) -> Self {
        Self { weight: 0.0, powers: [(); 4].map(|()| vec![0.0; signals]) }
    }

    /// Without fading.
    pub fn of(rows: ArrayView2<f64>) -> Self {
        let mut sums = Self::new(rows.ncols());
        rows.outer_iter().for_each(|row| sums.push(row.to_slice().expect("rows are contiguous"), 1.0));
        sums
    }

    pub fn merge(mut self, other: Self) -> Self {
        self.inherit(&other, 1.0);
        self
    }

    pub fn means(&self, signal: usize) -> [f64; 4] {
        self.powers.each_ref().map(|sums| sums[signal] / self.weight)
    }

    pub fn push(&mut self, row: &[f64], decay: f64) {
        self.weight = self.weight * decay + 1.0;
        add_powers(&mut self.powers, row, decay);
    }

    /// Adds what is left of `earlier` sums, which have faded to the share `left`.
    pub fn inherit(&mut self, earlier: &Self, left: f64) {
        self.weight += left * earlier.weight;
        let pairs = self.powers.iter_mut().flatten().zip(earlier.powers.iter().flatten());
        pairs.for_each(|(sum, earlier)| *sum += left * earlier);
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn add_powers(powers: &mut [Vec<f64>; 4], row: &[f64], decay: f64) {
    let [first, second, third, fourth] = powers;
    for ((((z, first), second), third), fourth) in row.iter().zip(first).zip(second).zip(third).zip(fourth) {
        *first = *first * decay + z;
        *second = *second * decay + z * z;
        *third = *third * decay + z * z * z;
        *fourth = *fourth * decay + (z * z) * (z * z);
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn fill_kurtosis(sums: &PowerSums, kurtosis: &mut [f64]) {
    let ([first, second, third, fourth], share) = (&sums.powers, sums.weight.recip());
    for ((((kurtosis, first), second), third), fourth) in
        kurtosis.iter_mut().zip(first).zip(second).zip(third).zip(fourth)
    {
        let (variance, fourth) =
            central_moments([first * share, second * share, third * share, fourth * share]);
        *kurtosis =
            (fourth + NOISE_FLOOR * (6.0 * variance + 3.0 * NOISE_FLOOR)) / (variance + NOISE_FLOOR).powi(2);
    }
}

/// For each signal, the frame whose jump from the window's mean weighs most in the window now.
///
/// The kurtosis of a window peaks again some half-lives *after* a large excursion, once that has faded to a
/// rare outlier. Only its cause tells when an event happened.
#[derive(Clone, Serialize, Deserialize)]
pub struct Causes {
    /// Faded fourth powers of the jumps.
    strengths: Vec<f64>,
    pub frames: Vec<usize>,
}

impl Causes {
    pub fn new(signals: usize) -> Self {
        Self { strengths: vec![-1.0; signals], frames: vec![0; signals] }
    }

    /// Like [`PowerSums::inherit`].
    pub fn inherit(&mut self, earlier: &Self, left: f64) {
        for signal in 0..self.frames.len() {
            if left * earlier.strengths[signal] > self.strengths[signal] {
                self.strengths[signal] = left * earlier.strengths[signal];
                self.frames[signal] = earlier.frames[signal];
            }
        }
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn note_jumps(causes: &mut Causes, sums: &PowerSums, row: &[f64], frame: usize, decay: f64) {
    let share = sums.weight.recip();
    for (((z, sum), strength), cause) in
        row.iter().zip(&sums.powers[0]).zip(&mut causes.strengths).zip(&mut causes.frames)
    {
        let (jump, faded) = ((z - sum * share).powi(4), *strength * decay);
        *cause = if jump > faded { frame } else { *cause };
        *strength = if jump > faded { jump } else { faded };
    }
}

pub struct Window<'a> {
    pub residues: &'a [Range<usize>],
    decay: f64,
    pub sums: PowerSums,
    pub causes: Causes,
    /// Of each signal.
    pub kurtosis: Vec<f64>,
    /// The mean kurtosis of each residue's signals, and last that of all signals.
    pub tracks: Vec<f64>,
}

impl<'a> Window<'a> {
    pub fn new(residues: &'a [Range<usize>], decay: f64) -> Self {
        let signals = residues.last().map_or(0, |last| last.end);
        let (sums, causes) = (PowerSums::new(signals), Causes::new(signals));
        Self {
            residues,
            decay,
            sums,
            causes,
            kurtosis: vec![0.0; signals],
            tracks: vec![0.0; residues.len() + 1],
        }
    }

    pub fn push(&mut self, frame: usize, row: &[f64]) {
        self.sums.push(row, self.decay);
        note_jumps(&mut self.causes, &self.sums, row, frame, self.decay);
        fill_kurtosis(&self.sums, &mut self.kurtosis);
        let mut total = 0.0;
        for (track, signals) in self.tracks.iter_mut().zip(self.residues) {
            let sum: f64 = self.kurtosis[signals.clone()].iter().sum();
            *track = sum / signals.len() as f64;
            total += sum;
        }
        self.tracks[self.residues.len()] = total / row.len() as f64;
    }
}

/// Where a track usually lies.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Baseline {
    pub mean: f64,
    pub deviation: f64,
}

impl Baseline {
    /// From a count, and the sums of the excess kurtosis and of its square.
    fn of([count, sum, squares]: [f64; 3]) -> Self {
        let excess = sum / count.max(1.0);
        Self { mean: 3.0 + excess, deviation: (squares / count.max(1.0) - excess * excess).max(0.0).sqrt() }
    }

    /// Whether the track moves by more than rounding error.
    pub fn varies(self) -> bool {
        self.deviation > 1e-6
    }
}

/// The values that the tracks have taken: tracks × bins × what [`Baseline::of`] needs.
#[derive(Serialize, Deserialize)]
pub struct TrackHistogram(Array3<f64>);

impl TrackHistogram {
    pub const TRACK_BYTES: usize = LEVEL_BINS * size_of::<[f64; 3]>();

    pub fn new(tracks: usize) -> Self {
        Self(Array3::zeros((tracks, LEVEL_BINS, 3)))
    }

    pub fn add(&mut self, tracks: &[f64]) {
        let (bins, _) = self.0.as_slice_mut().expect("made contiguous").as_chunks_mut::<3>();
        for (bins, &kurtosis) in bins.chunks_exact_mut(LEVEL_BINS).zip(tracks) {
            // The exponent and the first four bits after it are a cheap logarithm.
            let bin = ((kurtosis.max(1.0).to_bits() - 1f64.to_bits()) >> 48) as usize;
            let ([count, sum, squares], excess) = (&mut bins[bin.min(LEVEL_BINS - 1)], kurtosis - 3.0);
            (*count, *sum, *squares) = (*count + 1.0, *sum + excess, *squares + excess * excess);
        }
    }

    pub fn merge(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }

    /// Each track's mean and standard deviation, without the values far above its lower half. Otherwise a few
    /// large events would hide themselves and all others.
    pub fn baselines(&self) -> Vec<Baseline> {
        let baseline = |bins: ArrayView2<f64>| {
            let (half, mut kept, mut ceiling) = (bins.column(0).sum() / 2.0, [0.0; 3], None);
            for bin in bins.rows().into_iter().map(|bin| [bin[0], bin[1], bin[2]]) {
                if ceiling.is_some_and(|ceiling| bin[0] > 0.0 && Baseline::of(bin).mean > ceiling) {
                    break;
                }
                kept = std::array::from_fn(|part| kept[part] + bin[part]);
                let lower = Baseline::of(kept);
                if kept[0] >= half && lower.varies() {
                    ceiling.get_or_insert(lower.mean + CLIP * lower.deviation);
                }
            }
            Baseline::of(kept)
        };
        self.0.outer_iter().map(baseline).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn inherited_sums_give_the_weighted_kurtosis_of_the_definition() {
        let values: Vec<f64> =
            (0..90).map(|frame| (f64::from(frame) * 1.7).sin().powi(3) * 4.0 + 1.0).collect();
        let (decay, mut earlier, mut later) = (0.95f64, PowerSums::new(1), PowerSums::new(1));
        values[..60].iter().for_each(|&value| earlier.push(&[value], decay));
        values[60..89].iter().for_each(|&value| later.push(&[value], decay));
        later.inherit(&earlier, decay.powi(29));
        let residues = crate::parallel::blocks(1, 1);
        let mut window = Window { sums: later, ..Window::new(&residues, decay) };
        window.push(89, &values[89..]);

        let sum = |of: &dyn Fn(f64) -> f64| values.iter().fold(0.0, |sum, &value| sum * decay + of(value));
        let moment = |centre: f64, power: i32| sum(&|value| (value - centre).powi(power)) / sum(&|_| 1.0);
        let mean = moment(0.0, 1);
        assert!((window.tracks[1] - moment(mean, 4) / moment(mean, 2).powi(2)).abs() < 1e-5);
    }

    #[test]
    fn a_large_event_does_not_raise_the_usual_level() {
        let mut histogram = TrackHistogram::new(1);
        (0..900).for_each(|frame| histogram.add(&[if frame % 2 == 0 { 2.8 } else { 3.2 }]));
        (0..100).for_each(|_| histogram.add(&[40.0]));
        let baseline = histogram.baselines()[0];
        assert!((baseline.mean - 3.0).abs() < 1e-9 && (baseline.deviation - 0.2).abs() < 1e-9);
    }
}
