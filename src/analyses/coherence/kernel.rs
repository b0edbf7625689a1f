//! The inner loops: sums of cross-spectra over segments, and their ratios.
//!
//! Each frequency has a lane of its own and adds its segments in the order of time, without fused
//! operations, so the bits depend neither on the instruction set nor on how the work is cut.

use std::array::from_fn;

use multiversion::multiversion;
use serde::{Deserialize, Serialize};

use crate::numerics::spectra::angle;
use crate::series::Pair;

pub const LANES: usize = 8;

/// Complex values at neighbouring frequencies.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
#[repr(C, align(64))]
pub struct Lanes {
    pub re: [f64; LANES],
    pub im: [f64; LANES],
}

/// The place of a sum, and those of its input and output among the signals that a rank holds.
pub type Product = (usize, Pair);

/// Adds conj(X)·Y of every segment to each product's sum. `transforms` has each signal's segments.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
pub fn add_products(transforms: &[&[Lanes]], products: &[Product], sums: &mut [Lanes]) {
    for &(sum, [input, output]) in products {
        let Lanes { mut re, mut im } = sums[sum];
        for (x, y) in transforms[input].iter().zip(transforms[output]) {
            re = from_fn(|lane| re[lane] + (x.re[lane] * y.re[lane] + x.im[lane] * y.im[lane]));
            im = from_fn(|lane| im[lane] + (x.re[lane] * y.im[lane] - x.im[lane] * y.re[lane]));
        }
        sums[sum] = Lanes { re, im };
    }
}

/// Turns a pair's cross-spectrum into its coherence, gain and phase. The real part comes in as
/// `coherence` and the imaginary part as `phase`. Where a signal has no power, all three are 0.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
pub fn divide(
    input_power: &[f64],
    output_power: &[f64],
    coherence: &mut [f64],
    gain: &mut [f64],
    phase: &mut [f64],
) {
    let powers = input_power.iter().zip(output_power);
    for (((coherence, gain), phase), (&input, &output)) in
        coherence.iter_mut().zip(gain).zip(phase).zip(powers)
    {
        let (re, im, has_power) = (*coherence, *phase, (input > 0.0) & (output > 0.0));
        let inverse = 1.0 / input;
        let gain_squared = (re * inverse) * (re * inverse) + (im * inverse) * (im * inverse);
        *coherence = if has_power { (gain_squared * input / output).min(1.0) } else { 0.0 };
        *gain = if has_power { gain_squared.sqrt() } else { 0.0 };
        *phase = angle(re, im);
    }
}
