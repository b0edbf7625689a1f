//! The model written out plainly, in double precision: the oracle for the kernels.

use ndarray::{Array1, Array2};
use rand::RngExt;
use rand::seq::SliceRandom;

use super::chain::{packed, steps};
use super::{Chain, Hmm, inputs_of};
use crate::analyses::domains::spins::Spins;
use crate::numerics::random::stream;
use crate::series::Timeline;
use crate::statistics::LaggedPairs;
use crate::store::Journal;

/// A random model, and spins drawn from it.
pub struct Case {
    pub model: Hmm,
    spins: Array2<f64>,
    timeline: Timeline,
    lag: usize,
}

impl Case {
    pub fn random(seed: u64, domains: usize, residues: usize, run_lengths: &[usize], lag: usize) -> Self {
        let random = &mut stream(seed, "case", &[]);
        let mut assignment: Vec<usize> = (0..residues).map(|residue| residue % domains.max(1)).collect();
        assignment.shuffle(random);
        let inputs = inputs_of(&assignment);
        let mut pair = |_| {
            let [a, b] = [(); 2].map(|()| random.random_range(-0.8..0.8));
            [a, if domains == 0 { a } else { b }]
        };
        let weights = assignment.iter().map(|&group| inputs[group].iter().map(&mut pair).collect()).collect();
        let transition =
            Array2::from_shape_simple_fn((1 << domains, domains), || random.random_range(0.05..0.95));
        let (model, timeline) =
            (Hmm { domains, assignment, weights, transition }, Timeline::new(run_lengths.into(), 1.0));
        let mut case = Self { model, spins: Array2::ones((timeline.frames(), residues)), timeline, lag };
        let mut state = 0;
        for (frame, _) in steps(&case.pairs()) {
            let model = &case.model;
            let in_b = (0..domains).filter(|&domain| random.random_bool(model.transition[(state, domain)]));
            state = in_b.map(|domain| model.bit(domain)).sum();
            for (residue, field) in case.fields(model, frame, state).into_iter().enumerate() {
                case.spins[(frame, residue)] =
                    if random.random_bool(0.5 + 0.5 * field.tanh()) { 1.0 } else { -1.0 };
            }
        }
        case
    }

    pub fn pairs(&self) -> LaggedPairs {
        self.timeline.pairs(self.lag)
    }

    pub fn bits(&self) -> Spins {
        let columns =
            self.spins.columns().into_iter().map(|own| packed(own.len(), own.iter().map(|&s| s > 0.0)));
        Spins { frames: self.spins.nrows(), columns: columns.collect() }
    }

    pub fn chain(&self) -> Chain {
        Chain::new(&mut Journal::detached(), &self.bits(), &self.pairs()).unwrap()
    }

    fn fields(&self, model: &Hmm, frame: usize, state: usize) -> Vec<f64> {
        let (fields, couplings, before) =
            (model.fields(), model.couplings(), self.spins.row(frame - self.lag));
        let field = |(i, &domain): (usize, &usize)| {
            let z = usize::from(model.domains > 0 && state & model.bit(domain) != 0);
            fields[(z, i)]
                + before.iter().enumerate().map(|(j, spin)| couplings[(z, i, j)] * spin).sum::<f64>()
        };
        model.assignment.iter().enumerate().map(field).collect()
    }

    fn emission(&self, model: &Hmm, frame: usize) -> Array1<f64> {
        Array1::from_shape_fn(model.states(), |state| {
            let pairs = self.fields(model, frame, state).into_iter().zip(self.spins.row(frame));
            pairs.map(|(field, spin)| (spin * field).exp() / (2.0 * field.cosh())).product()
        })
    }

    fn sequences(&self) -> Vec<Vec<usize>> {
        let phases = |run: std::ops::Range<usize>| {
            run.clone().take(self.lag).map(move |first| (first..run.end).step_by(self.lag).collect())
        };
        self.timeline.runs().into_iter().flat_map(phases).collect()
    }

    /// The log-likelihood, with every hidden path listed.
    pub fn sum_over_paths(&self, model: &Hmm) -> f64 {
        let (states, matrix) = (model.states(), model.transition_matrix());
        let of_sequence = |frames: &Vec<usize>| {
            let emissions: Vec<_> = frames[1..].iter().map(|&frame| self.emission(model, frame)).collect();
            let of_path = |path: usize| -> f64 {
                let at = |step: usize| path / states.pow(step as u32) % states;
                let steps = emissions.iter().enumerate();
                steps
                    .map(|(step, emission)| matrix[(at(step), at(step + 1))] * emission[at(step + 1)])
                    .product()
            };
            ((0..states.pow(frames.len() as u32)).map(of_path).sum::<f64>() / states as f64).ln()
        };
        self.sequences().iter().map(of_sequence).sum()
    }

    /// The log-likelihood and the posterior, by the textbook recursions.
    pub fn smooth(&self, model: &Hmm) -> (f64, Array2<f64>) {
        let (states, matrix) = (model.states(), model.transition_matrix());
        let (mut log, mut posterior) =
            (0.0, Array2::from_elem((self.spins.nrows(), states), 1.0 / states as f64));
        for frames in self.sequences() {
            for pair in frames.windows(2) {
                let joint = posterior.row(pair[0]).dot(&matrix) * self.emission(model, pair[1]);
                log += joint.sum().ln();
                posterior.row_mut(pair[1]).assign(&(&joint / joint.sum()));
            }
            let mut future = Array1::ones(states);
            for pair in frames.windows(2).rev() {
                future = matrix.dot(&(future * self.emission(model, pair[1])));
                future /= posterior.row(pair[0]).dot(&future);
                posterior.row_mut(pair[0]).zip_mut_with(&future, |share, future| *share *= future);
            }
        }
        (log, posterior)
    }
}
