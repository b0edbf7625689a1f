//! The controls of a Markov model: implied timescales against lag and the Chapman-Kolmogorov test, each with
//! intervals from resampling whole runs, or blocks of them when runs are few.

use std::ops::Range;

use ndarray::{Array, Array2, Array3, Axis, Dimension, Ix2, Ix3, s};
use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::counts::{Stretch, count};
use super::model::Model;
use super::pcca::Macrostates;
use crate::error::Result;
use crate::numerics::linalg::product;
use crate::numerics::random::stream;
use crate::store::Stage;

/// The test compares at 1, 2, … times the lag, up to this.
const MULTIPLES: usize = 5;
/// With so many runs of about equal weight, runs are resampled whole.
const ENOUGH_RUNS: usize = 10;
pub const FEWEST_RESAMPLES: usize = 10;
const BLOCKS_WANTED: usize = 20;
const LAGS_IN_A_BLOCK: usize = 10;

/// Estimates from all the data, with their 95% intervals. Not a number where there is none.
#[derive(Serialize, Deserialize)]
#[serde(bound = "D: Dimension + Serialize + serde::de::DeserializeOwned")]
pub struct Interval<D> {
    pub value: Array<f64, D>,
    pub lower: Array<f64, D>,
    pub upper: Array<f64, D>,
}

#[derive(Serialize, Deserialize)]
pub struct Validation {
    /// In frames, ascending; the model's own lag is among them.
    pub lags: Vec<usize>,
    /// Lags × processes, in frames.
    pub timescales: Interval<Ix2>,
    /// Multiples of the lag × from × to: the chance to be in one macrostate after starting in another, by the
    /// model.
    pub predicted: Interval<Ix3>,
    /// The same by a model made at that longer lag.
    pub estimated: Interval<Ix3>,
    /// `predicted` less `estimated`. Both change together from one sample to the next, so this has its own
    /// interval.
    pub difference: Interval<Ix3>,
    pub populations: Interval<ndarray::Ix1>,
    /// The number of runs or blocks that were resampled.
    pub pieces: usize,
    pub pieces_are_runs: bool,
}

pub struct Validator<'a> {
    pub labels: &'a [u32],
    pub microstates: usize,
    pub runs: Vec<Range<usize>>,
    pub lag: usize,
    pub model: &'a Model,
    pub macrostates: &'a Macrostates,
    pub processes: usize,
    pub resamples: usize,
    pub seed: u64,
}

/// What one sample of the data gives at one lag. Empty where it gives nothing.
#[derive(Default, Serialize, Deserialize)]
struct Trial {
    timescales: Vec<f64>,
    /// Chances between macrostates after 1, 2, … steps; after more than one only at the model's own lag.
    chances: Vec<Array2<f64>>,
    populations: Vec<f64>,
}

impl Validator<'_> {
    /// Collective; the whole of a stage.
    pub fn run(&self, stage: &mut Stage) -> Result<Validation> {
        let (lags, stretches) = (self.lags(), self.stretches());
        // A single piece would be drawn every time, and its interval would claim certainty.
        let samples = if stretches.len() > 1 { 1 + self.resamples } else { 1 };
        let trials = stage.map(samples * lags.len(), |item| {
            self.trial(&stretches, item / lags.len(), lags[item % lags.len()])
        })?;
        let at =
            |sample: usize, lag: usize| &trials[sample * lags.len() + lags.partition_point(|&l| l < lag)];
        let entry = |values: &[f64], index: usize| values.get(index).copied().unwrap_or(f64::NAN);
        let chance = |trial: &Trial, step: usize, from, to| {
            trial.chances.get(step).map_or(f64::NAN, |m| m[(from, to)])
        };
        let predicted = |sample, (step, from, to)| chance(at(sample, self.lag), step, from, to);
        let estimated =
            |sample, (step, from, to): (usize, _, _)| chance(at(sample, (step + 1) * self.lag), 0, from, to);
        let states = self.macrostates.count();
        let shape = Ix3(lags.iter().filter(|&&lag| lag >= self.lag).count(), states, states);
        Ok(Validation {
            timescales: Interval::of(Ix2(lags.len(), self.processes), samples, |sample, (lag, process)| {
                entry(&at(sample, lags[lag]).timescales, process)
            }),
            predicted: Interval::of(shape, samples, predicted),
            estimated: Interval::of(shape, samples, estimated),
            difference: Interval::of(shape, samples, |sample, at| {
                predicted(sample, at) - estimated(sample, at)
            }),
            populations: Interval::of(ndarray::Ix1(states), samples, |sample, state| {
                entry(&at(sample, self.lag).populations, state)
            }),
            pieces: stretches.len(),
            pieces_are_runs: stretches.iter().all(|stretch| stretch.starts.end == stretch.run_end),
            lags,
        })
    }

    /// Fractions of the lag, and those multiples that leave half of the longest run to start from.
    fn lags(&self) -> Vec<usize> {
        let longest = self.runs.iter().map(Range::len).max().unwrap_or(0);
        let multiples = (2..=MULTIPLES).map(|factor| factor * self.lag).filter(|&lag| 2 * lag <= longest);
        let mut lags: Vec<usize> =
            [8, 4, 2, 1].iter().map(|&part| self.lag.div_ceil(part)).chain(multiples).collect();
        lags.dedup();
        lags
    }

    fn stretches(&self) -> Vec<Stretch> {
        let lengths = || self.runs.iter().map(Range::len).filter(|&length| length > self.lag);
        let (frames, longest) = (lengths().sum::<usize>(), lengths().max().unwrap_or(0));
        let block = if lengths().count() >= ENOUGH_RUNS && longest * ENOUGH_RUNS <= 2 * frames {
            usize::MAX
        } else {
            (frames / BLOCKS_WANTED).max(LAGS_IN_A_BLOCK * self.lag)
        };
        let cut = |run: &Range<usize>| {
            let (run, parts) = (run.clone(), (run.len() / block).max(1));
            let border = move |part: usize| run.start + part * (run.end - run.start) / parts;
            (0..parts).map(move |part| Stretch { starts: border(part)..border(part + 1), run_end: run.end })
        };
        self.runs.iter().filter(|run| run.len() > self.lag).flat_map(cut).collect()
    }

    /// Sample 0 is the data itself.
    fn trial(&self, stretches: &[Stretch], sample: usize, lag: usize) -> Result<Trial> {
        let mut weights = vec![u32::from(sample == 0); stretches.len()];
        let mut random = stream(self.seed, "msm bootstrap", &[sample]);
        for _ in (0..stretches.len()).filter(|_| sample > 0) {
            weights[random.random_range(0..stretches.len())] += 1;
        }
        let counts = count(self.labels, self.microstates, lag, stretches.iter().zip(weights));
        let Some(model) = Model::estimate(&counts)? else { return Ok(Trial::default()) };

        let states = self.macrostates.count();
        let mut is_in = Array2::zeros((model.states(), states));
        for (row, &microstate) in model.active_set.iter().enumerate() {
            if let Some(known) = self.model.row_of(microstate) {
                is_in[(row, self.macrostates.assignments[known])] = 1.0;
            }
        }
        // The row of a macrostate that this sample never reaches is not a number.
        let weights = &is_in.t() * &model.stationary;
        let populations = weights.sum_axis(Axis(1));
        let mut spread = weights / populations.view().insert_axis(Axis(1));
        let step = |_| {
            spread = product(spread.view(), model.transition_matrix.view());
            product(spread.view(), is_in.view())
        };
        let chances = (0..if lag == self.lag { MULTIPLES } else { 1 }).map(step).collect();
        Ok(Trial {
            timescales: model.slowest(self.processes, lag as f64)?,
            chances,
            populations: populations.to_vec(),
        })
    }
}

impl<D: Dimension + Copy> Interval<D> {
    fn of(shape: D, samples: usize, value: impl Fn(usize, D::Pattern) -> f64) -> Self {
        let quantile = |share: f64| {
            Array::from_shape_fn(shape, |index| {
                let mut values: Vec<f64> = (1..samples).map(|sample| value(sample, index.clone())).collect();
                values.retain(|value| !value.is_nan());
                values.sort_by(f64::total_cmp);
                let place = share * (values.len() as f64 - 1.0);
                let outward = if share < 0.5 { place.floor() } else { place.ceil() };
                values
                    .get(outward as usize)
                    .copied()
                    .filter(|_| values.len() >= FEWEST_RESAMPLES)
                    .unwrap_or(f64::NAN)
            })
        };
        let (lower, upper) = (quantile(0.025), quantile(0.975));
        Self { value: Array::from_shape_fn(shape, |index| value(0, index)), lower, upper }
    }
}

/// One entry of the Chapman-Kolmogorov test.
pub struct Deviation {
    pub multiple: usize,
    pub from: usize,
    pub to: usize,
    pub size: f64,
}

impl Validation {
    fn largest_of(&self, sizes: Array3<f64>) -> Option<Deviation> {
        let entries = sizes.slice(s![1.., .., ..]);
        let entries =
            entries.indexed_iter().filter(|(_, size)| size.is_finite() && sizes.len_of(Axis(1)) > 1);
        let ((step, from, to), &size) = entries.min_by(|a, b| b.1.total_cmp(a.1))?;
        Some(Deviation { multiple: step + 2, from, to, size })
    }

    /// The largest difference between prediction and estimate; `None` if nothing could be tested.
    pub fn largest_deviation(&self) -> Option<Deviation> {
        self.largest_of(self.difference.value.abs())
    }

    /// The largest difference whose interval leaves out zero, starting from a state that `is_well_sampled`.
    pub fn largest_significant_deviation(
        &self,
        is_well_sampled: impl Fn(usize) -> bool,
    ) -> Option<Deviation> {
        let Interval { value, lower, upper } = &self.difference;
        let is_significant = |at: (_, _, _)| is_well_sampled(at.1) && (lower[at] > 0.0 || upper[at] < 0.0);
        let size = |at| if is_significant(at) { value[at].abs() } else { f64::NAN };
        self.largest_of(Array3::from_shape_fn(value.dim(), size))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::Stages;

    /// Validates a walk on a ring of hidden states, seen through `seen`, that steps forward or back now and
    /// then.
    fn validated(rates: &[f64], seen: &[u32]) -> Validation {
        let (mut random, mut state) = (stream(4, "walk", &[]), 0);
        let step = |_| {
            if random.random_bool(rates[state]) {
                state = (state + if random.random_bool(0.5) { 1 } else { rates.len() - 1 }) % rates.len();
            }
            seen[state]
        };
        let labels: Vec<u32> = (0..60_000).map(step).collect();
        let run = 0..labels.len();
        let model =
            Model::estimate(&count(&labels, 2, 4, [(&Stretch::whole(run.clone()), 1)])).unwrap().unwrap();
        let macrostates = &Macrostates::find(&model, &model.modes().unwrap(), 2).unwrap();
        let (labels, runs, model) = (&labels, vec![run], &model);
        let validator = Validator {
            labels,
            microstates: 2,
            runs,
            lag: 4,
            model,
            macrostates,
            processes: 1,
            resamples: 60,
            seed: 1,
        };
        Stages::detached(1).run("validate", &(), |stage| validator.run(stage)).unwrap()
    }

    #[test]
    fn a_markov_chain_passes_and_its_timescale_is_inside_the_interval() {
        let validation = validated(&[0.02, 0.03], &[0, 1]);
        assert_eq!((&validation.lags[..], validation.pieces), (&[1, 2, 4, 8, 12, 16, 20][..], 20));
        let (known, Interval { lower, upper, .. }) = (-1.0 / 0.95f64.ln(), &validation.timescales);
        assert!(lower[(2, 0)] < known && known < upper[(2, 0)] && upper[(2, 0)] < 1.3 * lower[(2, 0)]);
        assert!(validation.largest_deviation().unwrap().size < 0.02);
    }

    #[test]
    fn a_hidden_trap_fails() {
        let validation = validated(&[0.2, 0.2, 0.005, 0.2], &[0, 1, 1, 1]);
        assert!(validation.largest_significant_deviation(|_| true).unwrap().size > 0.1);
        assert!(validation.timescales.lower[(6, 0)] > validation.timescales.upper[(2, 0)]);
    }
}
