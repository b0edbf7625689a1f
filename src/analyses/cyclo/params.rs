//! The parameters of `cyclo`.

use crate::parameters::{between, choice, parameters, share, value};
use crate::series::FeatureKind;
use crate::units::Span;

parameters! {
    /// Which signals, and how their spectra are estimated and tested.
    pub struct Params {
        /// What the signals are; angles are taken as their cosines and sines. With --series, the tables' columns
        /// are used instead.
        features: FeatureKind = choice("KIND").default("sdaa"),
        /// Take the accelerations of these dihedrals, in place of the main chain's. Each is four atoms: indices
        /// from 0, or labels such as ALA2:CA.
        dihedrals: Vec<String> = value("A,B,C,D").many(),
        /// Which cross-spectra: all, neighbours (each signal with the three before it), none, or pairs of signals
        /// by index or name, such as 0,3 [default: all for up to 32 signals, and else neighbours]
        pairs: Vec<String> = value("PAIRS").many(),
        /// Cut the runs into segments of this length, in frames or as a time, and average their spectra
        /// [default: the shortest run]
        segment: Option<Span> = value("LENGTH").optional(),
        /// How many neighbouring frequencies the running mean takes [default: a 256th of them, and at least 5]
        smooth: Option<usize> = value("N").check(between(1, u32::MAX as usize)).optional(),
        /// How many stationary copies of each kind, phase-randomised and shuffled, set the band;
        /// 0 gives no band, and marks nothing.
        surrogates: usize = value("N").check(between(0, 100_000)).default("99"),
        /// The chance that a stationary signal exceeds the band anywhere in its spectrum.
        level: f64 = value("CHANCE").check(share).default("0.05"),
    }
}
