//! The options of `mdmine s3d`.

use crate::analyses::msm::params::{Auto, StateOptions, above_zero, between};
use crate::units::Span;

pub const MOST_DOMAINS: usize = 100;

#[derive(clap::Args, Clone, Debug)]
pub struct S3dOptions {
    /// The lag of the Markov model that finds the states: a time such as 10ns, or a number of frames.
    /// Required unless --macrostates is 1, which takes all frames as one state
    #[arg(long, value_name = "TIME")]
    pub lag: Option<Span>,

    /// The width of the kernel between atoms, in Å²; atoms beyond 2√ε are not neighbours
    #[arg(long, default_value = "50", value_parser = above_zero, value_name = "AREA")]
    pub epsilon: f64,

    /// The number of coherent domains in each state; auto takes the best silhouette
    #[arg(long, default_value = "auto", value_name = "N")]
    pub domains: Auto<MOST_DOMAINS>,

    /// The most domains that auto tries
    #[arg(long, default_value = "10", value_parser = between(2, MOST_DOMAINS as u64), value_name = "N")]
    pub max_domains: usize,

    /// Average over at most this many evenly spaced frames of each state [default: all]
    #[arg(long, value_parser = between(1, u32::MAX.into()), value_name = "N")]
    pub frames_per_state: Option<usize>,

    /// The atoms whose features define the states [default: one atom of each selected residue, thinned
    /// to 64 for distances]
    #[arg(long, value_name = "SELECTION")]
    pub state_select: Option<String>,

    #[command(flatten)]
    pub states: StateOptions,
}
