//! The parameters of `coherence`.

use crate::parameters::{choice, choices, parameters, parsed, share, switch, value};
use crate::units::{Span, parse_frequency};

choices! {
    /// What a segment loses before its transform.
    pub enum Detrend {
        /// Remove each segment's own mean.
        Constant = "constant" | "mean",
        /// Remove only the mean of the run.
        None = "none",
    }
}

parameters! {
    /// Which pairs, and how their spectra are estimated.
    pub struct Params {
        /// Which pairs: any of hbonds, bonds, salt-bridges, leaves and INPUT,OUTPUT; or else all. An end of a
        /// pair is an atom index from 0, a label such as ALA23:CA or a selection; with --series it is a column's
        /// index or name [default: hbonds, or all with --series]
        pairs: Vec<String> = value("PAIRS").many(),
        /// Length of a Welch segment, in frames or as a time [default: the power of two at or below a 32nd of the
        /// frames]
        segment: Option<Span> = value("LENGTH").optional(),
        /// What to remove from a segment before its transform.
        detrend: Detrend = choice("DETREND").default("constant"),
        /// Frequencies that the table averages over, such as 0.4GHz 5GHz; a bare number is in 1/ps
        /// [default: the first 13 above zero]
        band: Vec<f64> = parsed("LOW HIGH", parse_frequency).pair(),
        /// Store the curves only up to this frequency [default: all frequencies]
        max_frequency: Option<f64> = parsed("FREQUENCY", parse_frequency).optional(),
        /// Superpose the selection on its first frame, which removes diffusion and tumbling.
        align: bool = switch(),
        /// Share of the frames in which a hydrogen bond or salt bridge must be formed.
        occupancy: f64 = value("SHARE").check(share).default("0.5"),
        /// With --pairs all, the band coherence that every pair within a body exceeds.
        body_threshold: f64 = value("COHERENCE").check(share).default("0.9"),
    }
}
