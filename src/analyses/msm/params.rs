//! The parameters of `msm`.

use crate::kinetics::markov::StateParams;
use crate::parameters::{between, group, parameters, switch, value};
use crate::units::Span;

parameters! {
    /// What to fit. Only the lag has no default.
    pub struct Params {
        /// The lag of tICA and of the Markov model: a time such as 10ns, or a number of frames.
        lag: Option<Span> = value("TIME").required(),
        /// How the slow coordinates and the states are found.
        states: StateParams = group(),
        /// Stop after the slow coordinates, without a Markov model.
        tica_only: bool = switch(),
        /// The number of slowest timescales to follow against the lag.
        timescales: usize = value("N").check(between(1, 100)).default("5"),
        /// The number of resamples behind each interval; fewer than 10 give none.
        bootstrap: usize = value("N").check(between(0, 10_000)).default("100"),
        /// The number of frames to keep as examples of each metastable state.
        structures: usize = value("N").check(between(1, 100)).default("10"),
    }
}
