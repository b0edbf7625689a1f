//! The options of `mdmine coherence`.

use clap::{Args, ValueEnum};
use serde::Serialize;

use crate::units::{Span, parse_frequency, parse_share};

#[derive(ValueEnum, Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub enum Detrend {
    /// Remove each segment's own mean
    #[value(alias = "mean")]
    Constant,
    /// Remove only the mean of the run
    None,
}

#[derive(Args, Clone, Debug)]
pub struct Options {
    /// Which pairs: any of hbonds, bonds, salt-bridges, leaves and INPUT,OUTPUT; or else all. An end of a
    /// pair is an atom index from 0, a label such as ALA23:CA or a selection; with --series it is a column's
    /// index or name [default: hbonds, or all with --series]
    #[arg(long, value_name = "PAIRS", num_args = 1..)]
    pub pairs: Vec<String>,

    /// Length of a Welch segment, in frames or as a time [default: the power of two at or below a 32nd of the
    /// frames]
    #[arg(long, value_name = "LENGTH")]
    pub segment: Option<Span>,

    /// What to remove from a segment before its transform
    #[arg(long, value_enum, default_value_t = Detrend::Constant)]
    pub detrend: Detrend,

    /// Frequencies that the table averages over, such as 0.4GHz 5GHz; a bare number is in 1/ps
    /// [default: the first 13 above zero]
    #[arg(long, value_names = ["LOW", "HIGH"], num_args = 1..=2, value_delimiter = ',')]
    #[arg(value_parser = parse_frequency)]
    pub band: Vec<f64>,

    /// Store the curves only up to this frequency [default: all frequencies]
    #[arg(long, value_name = "FREQUENCY", value_parser = parse_frequency)]
    pub max_frequency: Option<f64>,

    /// Superpose the selection on its first frame, which removes diffusion and tumbling
    #[arg(long)]
    pub align: bool,

    /// Share of the frames in which a hydrogen bond or salt bridge must be formed
    #[arg(long, value_name = "SHARE", default_value_t = 0.5, value_parser = parse_share)]
    pub occupancy: f64,

    /// With --pairs all, the band coherence that every pair within a body exceeds
    #[arg(long, value_name = "COHERENCE", default_value_t = 0.9, value_parser = parse_share)]
    pub body_threshold: f64,
}
