use ndarray::Array2;
use rand::RngExt;
use rand_distr::{StandardNormal, StudentT};

use super::Params;
use crate::numerics::random::{Stream, stream};
use crate::{Context, Series};

const LENGTH: usize = 1024;

/// The share of `trials` signals that exceed their band of 5%.
fn share_marked(trials: usize, signal: impl Fn(&mut Stream) -> Vec<f64>) -> f64 {
    let params = Params { smooth: Some(5), surrogates: 19, ..Params::default() };
    let is_marked = |&trial: &usize| {
        let rows = Array2::from_shape_vec((LENGTH, 1), signal(&mut stream(0, "test", &[trial]))).unwrap();
        let context = Context { seed: trial as u64, threads: Some(1), memory: None };
        params.fit(&Series::from_arrays([rows], 1.0).unwrap(), &context).unwrap().peaks().next().is_some()
    };
    (0..trials).filter(is_marked).count() as f64 / trials as f64
}

/// Noise through a filter that adds `memory` times its last two values.
fn coloured(memory: [f64; 2], noise: impl Iterator<Item = f64>) -> Vec<f64> {
    let step = |last: &mut [f64; 2], innovation: f64| {
        *last = [memory[0] * last[0] + memory[1] * last[1] + innovation, last[0]];
        Some(last[0])
    };
    noise.scan([0.0; 2], step).skip(200).take(LENGTH).collect()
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
