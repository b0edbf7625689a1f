//! The options of `mdmine cyclo`.

use clap::Args;

use crate::series::FeatureKind;
use crate::units::{Span, parse_share};

#[derive(Args, Clone, Debug)]
pub struct Options {
    /// What the signals are; angles are taken as their cosines and sines. With --series, the tables' columns
    /// are used instead
    #[arg(long, value_enum, default_value_t = FeatureKind::Sdaa, value_name = "KIND")]
    pub features: FeatureKind,

    /// Take the accelerations of these dihedrals, in place of the main chain's. Each is four atoms: indices
    /// from 0, or labels such as ALA2:CA
    #[arg(long, value_name = "A,B,C,D", num_args = 1..)]
    pub dihedrals: Vec<String>,

    /// Which cross-spectra: all, neighbours (each signal with the three before it), none, or pairs of signals
    /// by index or name, such as 0,3 [default: all for up to 32 signals, and else neighbours]
    #[arg(long, value_name = "PAIRS", num_args = 1..)]
    pub pairs: Vec<String>,

    /// Cut the runs into segments of this length, in frames or as a time, and average their spectra
    /// [default: the shortest run]
    #[arg(long, value_name = "LENGTH")]
    pub segment: Option<Span>,

    /// How many neighbouring frequencies the running mean takes [default: a 256th of them, and at least 5]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    pub smooth: Option<u32>,

    /// How many stationary copies of each kind, phase-randomised and shuffled, set the band;
    /// 0 gives no band, and marks nothing
    #[arg(long, value_name = "N", default_value_t = 99, value_parser = clap::value_parser!(u32).range(..=100_000))]
    pub surrogates: u32,

    /// The chance that a stationary signal exceeds the band anywhere in its spectrum
    #[arg(long, value_name = "CHANCE", default_value_t = 0.05, value_parser = parse_share)]
    pub level: f64,
}
