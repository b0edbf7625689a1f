//! The controls of a Markov model: implied timescales against lag and the Chapman-Kolmogorov test, each with
//! intervals from resampling whole runs, or blocks of them when runs are few.

use ndarray::{Array, Array2, Array3, Axis, Dimension, Ix1, Ix2, Ix3, s};
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::kinetics::markov::{MarkovModel, States, count_transitions};
use crate::numerics::linalg::product;
use crate::numerics::random::stream;
use crate::series::Timeline;
use crate::statistics::Bootstrap;
use crate::store::Stage;

/// The test compares at 1, 2, … times the lag, up to this.
const MULTIPLES: usize = 5;
/// The timescales are also found at the lag divided by each of these.
const DIVISORS: [usize; 4] = [8, 4, 2, 1];
pub const FEWEST_RESAMPLES: usize = 10;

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
    pub populations: Interval<Ix1>,
    /// The number of runs or blocks that were resampled.
    pub units: usize,
    pub units_are_runs: bool,
}

pub struct Validator<'a> {
    states: &'a States,
    bootstrap: Bootstrap,
    lag: usize,
    /// Fractions of the lag, and those multiples that leave half of the longest run to start from.
    lags: Vec<usize>,
    processes: usize,
    seed: u64,
}

/// What one sample of the data gives at one lag. Empty where it gives nothing.
#[derive(Default, Serialize, Deserialize)]
struct Trial {
    timescales: Vec<f64>,
    /// Chances between macrostates after 1, 2, … steps; after more than one only at the model's own lag.
    chances: Vec<Array2<f64>>,
    populations: Vec<f64>,
}

impl<'a> Validator<'a> {
    pub fn new(states: &'a States, timeline: &Timeline, lag: usize, processes: usize, seed: u64) -> Self {
        let longest = timeline.run_lengths.iter().copied().max().unwrap_or(0);
        let multiples = (2..=MULTIPLES).map(|factor| factor * lag).filter(|&lag| 2 * lag <= longest);
        let mut lags: Vec<usize> = DIVISORS.iter().map(|&part| lag.div_ceil(part)).chain(multiples).collect();
        lags.dedup();
        Self { states, bootstrap: Bootstrap::new(&timeline.runs(), lag), lag, lags, processes, seed }
    }

    /// Collective; the whole of a stage.
    pub fn run(&self, resamples: usize, stage: &mut Stage) -> Result<Validation> {
        let lags = &self.lags;
        // A single unit would be drawn every time, and its interval would claim certainty.
        let samples = if self.bootstrap.units() > 1 { 1 + resamples } else { 1 };
        let trials =
            stage.map(samples * lags.len(), |item| self.trial(item / lags.len(), lags[item % lags.len()]))?;
        let at =
            |sample: usize, lag: usize| &trials[sample * lags.len() + lags.partition_point(|&l| l < lag)];
        let entry = |values: &[f64], index: usize| values.get(index).copied().unwrap_or(f64::NAN);
        let chance = |trial: &Trial, step: usize, from, to| {
            trial.chances.get(step).map_or(f64::NAN, |m| m[(from, to)])
        };
        let predicted = |sample, (step, from, to)| chance(at(sample, self.lag), step, from, to);
        let estimated =
            |sample, (step, from, to): (usize, _, _)| chance(at(sample, (step + 1) * self.lag), 0, from, to);
        let states = self.states.macrostates.count();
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
            populations: Interval::of(Ix1(states), samples, |sample, state| {
                entry(&at(sample, self.lag).populations, state)
            }),
            units: self.bootstrap.units(),
            units_are_runs: self.bootstrap.units_are_runs(),
            lags: lags.clone(),
        })
    }

    /// Sample 0 is the data itself.
    fn trial(&self, sample: usize, lag: usize) -> Result<Trial> {
        let weights = match sample {
            0 => vec![1; self.bootstrap.units()],
            _ => self.bootstrap.draw(&mut stream(self.seed, "msm bootstrap", &[sample])),
        };
        let States { labels, centres, macrostates, .. } = self.states;
        let counts = count_transitions(labels, centres.nrows(), lag, self.bootstrap.starts(lag).zip(weights));
        let Some(model) = MarkovModel::estimate(&counts)? else { return Ok(Trial::default()) };

        let mut is_in = Array2::zeros((model.states(), macrostates.count()));
        for (row, &microstate) in model.active_set.iter().enumerate() {
            if let Some(state) = self.states.macrostate_of(microstate as u32) {
                is_in[(row, state)] = 1.0;
            }
        }
        // The row of a macrostate that this sample never reaches is not a number.
        let weights = &is_in.t() * &model.stationary;
        let populations = weights.sum_axis(Axis(1));
        let mut spread = weights / populations.view().insert_axis(Axis(1));
        let step = |_| {
            spread = model.propagate(&spread);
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
        let ends = Array::from_shape_fn(shape, |index| {
            let mut values: Vec<f64> = (1..samples).map(|sample| value(sample, index.clone())).collect();
            values.retain(|value| !value.is_nan());
            if values.len() < FEWEST_RESAMPLES {
                return [f64::NAN; 2];
            }
            values.sort_unstable_by(f64::total_cmp);
            let last = values.len() as f64 - 1.0;
            [(0.025 * last).floor(), (0.975 * last).ceil()].map(|place| values[place as usize])
        });
        let [lower, upper] = [0, 1].map(|end| ends.map(|ends| ends[end]));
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
    /// Each thread's model, and all trials with their copies. A trial has up to 100 timescales.
    pub fn bytes(microstates: usize, macrostates: usize, frames: usize, resamples: usize) -> usize {
        let trials = (1 + resamples) * (DIVISORS.len() + MULTIPLES);
        rayon::current_num_threads() * MarkovModel::bytes(microstates, frames)
            + 32 * trials * (100 + macrostates.pow(2))
    }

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
    use rand::RngExt;

    use super::*;
    use crate::kinetics::markov::Macrostates;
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
        let (timeline, mut stages) = (Timeline::new(vec![labels.len()], 1.0), Stages::detached(1));
        let counts = count_transitions(&labels, 2, 4, timeline.pairs(4).starts.into_iter().zip([1]));
        let model = MarkovModel::estimate(&counts).unwrap().unwrap();
        let macrostates =
            stages.run("pcca", &(), |stage| Macrostates::find(&model, &model.modes()?, 2, stage)).unwrap();
        let states =
            States { centres: Array2::zeros((2, 1)), labels, model, macrostates, warnings: Vec::new() };
        stages
            .run("validate", &(), |stage| Validator::new(&states, &timeline, 4, 1, 1).run(60, stage))
            .unwrap()
    }

    #[test]
    fn a_markov_chain_passes_and_its_timescale_is_inside_the_interval() {
        let validation = validated(&[0.02, 0.03], &[0, 1]);
        assert_eq!((&validation.lags[..], validation.units), (&[1, 2, 4, 8, 12, 16, 20][..], 20));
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
