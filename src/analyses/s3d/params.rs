//! The parameters of `s3d`.

use crate::kinetics::markov::StateParams;
use crate::parameters::{Auto, above_zero, between, group, parameters, value};
use crate::units::Span;

const MOST_DOMAINS: usize = 100;

parameters! {
    /// What to fit. It needs a lag, unless there is to be one macrostate.
    pub struct Params {
        /// The lag of the Markov model that finds the states: a time such as 10ns, or a number of frames.
        /// Required unless --macrostates is 1, which takes all frames as one state.
        lag: Option<Span> = value("TIME").optional(),
        /// The width of the kernel between atoms, in Å²; atoms beyond 2√ε are not neighbours.
        epsilon: f64 = value("AREA").check(above_zero).default("50"),
        /// The number of coherent domains in each state; auto takes the best silhouette.
        domains: Auto = value("N").check(Auto::between(1, MOST_DOMAINS)).default("auto"),
        /// The most domains that auto tries.
        max_domains: usize = value("N").check(between(2, MOST_DOMAINS)).default("10"),
        /// Average over at most this many evenly spaced frames of each state [default: all].
        frames_per_state: Option<usize> = value("N").check(between(1, u32::MAX as usize)).optional(),
        /// The atoms whose features define the states [default: one atom of each selected residue, thinned
        /// to 64 for distances].
        state_select: Option<String> = value("SELECTION").optional(),
        /// How the states are found.
        states: StateParams = group(),
    }
}
