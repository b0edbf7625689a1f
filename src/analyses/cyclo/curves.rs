//! The spectra of a few signals and pairs, averaged over segments, and those of their stationary copies.

use ndarray::Array2;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::choices::Pair;
use super::envelope::{Stretch, add_envelope, random_turns};
use super::fraction::{Chance, Smoothed, similarity};
use super::shuffle::random_order;
use crate::numerics::spectra::{Fourier, Segment, Segments, Workspace, running_mean};
use crate::series::signals_of;

/// Runs are compared two by two, so only the first this many are.
pub const MOST_RUNS_COMPARED: usize = 100;

/// What is known of a pair, which may be of a signal with itself.
#[derive(Clone, Serialize, Deserialize)]
pub struct Curve {
    pub envelope: Vec<f64>,
    pub chance: Chance,
    pub own: Option<Own>,
}

impl Curve {
    pub fn of_signal(&self) -> &Own {
        self.own.as_ref().expect("the curve is that of a single signal")
    }
}

/// What only a single signal has. The similarities are runs × runs.
#[derive(Clone, Serialize, Deserialize)]
pub struct Own {
    pub power: Vec<f64>,
    pub similarity: Array2<f64>,
    pub power_similarity: Array2<f64>,
}

/// What is made random in a stationary copy.
#[derive(Clone, Copy)]
enum Surrogate {
    Phases,
    Kicks,
}

pub struct Estimator<'a> {
    pub segments: &'a Segments,
    pub fourier: Fourier,
    pub smoothing: usize,
    pub copies: usize,
    pub seed: u64,
}

impl Estimator<'_> {
    /// A pair's curve has the same bits whichever other pairs come with it.
    pub fn curves<'s>(
        &self,
        pairs: &[Pair],
        series: impl Fn(usize, &Segment) -> &'s [f64] + Sync,
    ) -> Vec<Curve> {
        let signals = signals_of(pairs);
        let pairs: Vec<Pair> = pairs
            .iter()
            .map(|pair| pair.map(|signal| signals.partition_point(|&held| held < signal)))
            .collect();
        let stretch =
            |segment| Stretch::new(&self.fourier, signals.iter().map(|&signal| series(signal, segment)));
        let stretches: Vec<Stretch> = self.segments.list.par_iter().map(stretch).collect();
        let [phases, kicks] = [Surrogate::Phases, Surrogate::Kicks].map(|kind| {
            let of_copy = |copy| self.largest_fractions(&stretches, &pairs, kind, copy);
            (0..self.copies).into_par_iter().map(of_copy).collect::<Vec<_>>()
        });
        let of_pair = |space: &mut Workspace, (at, &[x, y]): (usize, &Pair)| {
            let (envelope, by_run) = self.average(&stretches, |stretch, sum| {
                add_envelope(&self.fourier, space, &stretch.series()[x], &stretch.series()[y], sum);
            });
            let own = (x == y).then(|| {
                let (power, power_by_run) =
                    self.average(&stretches, |stretch, sum| stretch.add_power(x, sum));
                Own {
                    power,
                    similarity: self.compare(&by_run),
                    power_similarity: self.compare(&power_by_run),
                }
            });
            let column = |copies: &[Vec<f64>]| copies.iter().map(|copy| copy[at]).collect();
            Curve { envelope, chance: Chance { randomised: column(&phases), shuffled: column(&kicks) }, own }
        };
        pairs.par_iter().enumerate().map_init(|| self.fourier.workspace(), of_pair).collect()
    }

    /// The mean over all segments of what `add` adds, and its sum over each of the runs that are compared.
    fn average(
        &self,
        mut stretches: &[Stretch],
        mut add: impl FnMut(&Stretch, &mut [f64]),
    ) -> (Vec<f64>, Vec<Vec<f64>>) {
        let (mut mean, mut by_run) = (vec![0.0; self.segments.bins()], Vec::new());
        for run in self.segments.by_run() {
            let mut sum = vec![0.0; mean.len()];
            stretches.split_off(..run.len()).into_iter().flatten().for_each(|stretch| add(stretch, &mut sum));
            mean.iter_mut().zip(&sum).for_each(|(mean, sum)| *mean += sum / self.segments.list.len() as f64);
            by_run.extend((by_run.len() < MOST_RUNS_COMPARED).then_some(sum));
        }
        (mean, by_run)
    }

    fn compare(&self, by_run: &[Vec<f64>]) -> Array2<f64> {
        let smoothed: Vec<_> = by_run.iter().map(|spectrum| running_mean(spectrum, self.smoothing)).collect();
        Array2::from_shape_fn([smoothed.len(); 2], |(a, b)| similarity(&smoothed[a], &smoothed[b]))
    }

    /// For one copy of one kind, each pair's largest K, measured from the copy's own baseline.
    fn largest_fractions(
        &self,
        stretches: &[Stretch],
        pairs: &[Pair],
        kind: Surrogate,
        copy: usize,
    ) -> Vec<f64> {
        let (fourier, length) = (&self.fourier, self.segments.length);
        let (mut space, mut series) =
            (fourier.workspace(), vec![vec![0.0; length]; stretches[0].series().len()]);
        let mut sums = vec![vec![0.0; self.segments.bins()]; pairs.len()];
        for (segment, stretch) in stretches.iter().enumerate() {
            match kind {
                Surrogate::Phases => {
                    let turns = random_turns(self.seed, copy, segment, length);
                    stretch.randomise(fourier, &mut space, &turns, &mut series);
                }
                Surrogate::Kicks => {
                    let order = random_order(self.seed, copy, segment, length);
                    stretch.shuffle(fourier, &mut space, &order, &mut series);
                }
            }
            for (&[x, y], sum) in pairs.iter().zip(&mut sums) {
                add_envelope(fourier, &mut space, &series[x], &series[y], sum);
            }
        }
        // K is a ratio, so the sums need not become means.
        sums.iter().map(|sum| Smoothed::new(sum, self.smoothing).largest_fraction()).collect()
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use rand_distr::{StandardNormal, StudentT};

    use super::*;
    use crate::numerics::random::{Stream, stream};

    const LENGTH: usize = 1024;

    /// The share of `trials` signals that exceed their band of 5%.
    fn share_marked(trials: usize, signal: impl Fn(&mut Stream) -> Vec<f64>) -> f64 {
        let segments = Segments::cut(&[LENGTH], LENGTH, LENGTH);
        let mut estimator = Estimator {
            segments: &segments,
            fourier: Fourier::new(LENGTH),
            smoothing: 5,
            copies: 19,
            seed: 0,
        };
        let is_marked = |&trial: &usize| {
            estimator.seed = trial as u64;
            let series = signal(&mut stream(0, "test", &[trial]));
            let curve = estimator.curves(&[[0, 0]], |_, _| &series).remove(0);
            Smoothed::new(&curve.envelope, 5).largest_fraction() > curve.chance.band(0.05)
        };
        (0..trials).filter(is_marked).count() as f64 / trials as f64
    }

    /// Noise through a filter that adds `memory` times its last two values.
    fn coloured(memory: [f64; 2], kicks: impl Iterator<Item = f64>) -> Vec<f64> {
        let step = |last: &mut [f64; 2], kick: f64| {
            *last = [memory[0] * last[0] + memory[1] * last[1] + kick, last[0]];
            Some(last[0])
        };
        kicks.scan([0.0; 2], step).skip(200).take(LENGTH).collect()
    }

    #[test]
    fn modulated_noise_is_marked() {
        let modulate = |(t, noise): (usize, f64)| noise * (0.3 * t as f64).sin();
        let marked = share_marked(40, |random| {
            random.sample_iter(StandardNormal).take(LENGTH).enumerate().map(modulate).collect()
        });
        assert!(marked > 0.9, "{marked}");
    }

    #[test]
    fn stationary_noise_is_marked_no_more_often_than_the_level() {
        // 5% and three standard errors of 600 trials.
        const LIMIT: f64 = 0.077;
        for memory in [[0.0, 0.0], [0.9, 0.0], [1.25, -0.81]] {
            let gaussian = share_marked(600, |random| coloured(memory, random.sample_iter(StandardNormal)));
            let heavy =
                share_marked(600, |random| coloured(memory, random.sample_iter(StudentT::new(3.0).unwrap())));
            assert!((0.01..LIMIT).contains(&gaussian) && heavy < LIMIT, "{memory:?}: {gaussian} and {heavy}");
        }
    }
}
