//! The options of `mdmine msm`. Those that define the states also serve `mdmine s3d`.

use std::str::FromStr;

use clap::builder::RangedU64ValueParser;
use serde::Serialize;

use crate::kinetics::source::FeatureOptions;
use crate::units::Span;

const MOST_MACROSTATES: usize = 32;

pub fn between(least: u64, most: u64) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(least..=most)
}

pub fn above_zero(text: &str) -> Result<f64, String> {
    let number = text.trim().parse().ok().filter(|number: &f64| number.is_finite() && *number > 0.0);
    number.ok_or_else(|| "give a number above zero".into())
}

fn share(text: &str) -> Result<f64, String> {
    above_zero(text)
        .ok()
        .filter(|&share| share <= 1.0)
        .ok_or_else(|| "give a share above 0 and at most 1".into())
}

#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Map {
    /// Each coordinate times its eigenvalue
    Kinetic,
    /// Each coordinate times √(timescale / 2), so that a squared distance estimates half a round trip
    Commute,
}

/// A number from 1 to `MOST`, or `auto`, which is `None`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Auto<const MOST: usize>(pub Option<usize>);

impl<const MOST: usize> FromStr for Auto<MOST> {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.trim().parse() {
            Ok(count) if (1..=MOST).contains(&count) => Ok(Self(Some(count))),
            _ if text.trim() == "auto" => Ok(Self(None)),
            _ => Err(format!("give a whole number from 1 to {MOST}, or auto")),
        }
    }
}

#[derive(clap::Args, Clone, Debug)]
pub struct StateOptions {
    #[command(flatten)]
    pub features: FeatureOptions,

    /// Drop combinations of features with less variance than this [default: 1e-4 Å² for distances and
    /// positions, 1e-6 for dihedrals, and for --series only what is null to rounding]
    #[arg(long, value_parser = above_zero, value_name = "VARIANCE")]
    pub min_variance: Option<f64>,

    /// How the slow coordinates are scaled before they are clustered
    #[arg(long, value_enum, default_value = "kinetic")]
    pub map: Map,

    /// Keep the slow coordinates that hold this share of the sum of squared eigenvalues
    #[arg(long, default_value = "0.95", value_parser = share, value_name = "SHARE")]
    pub kinetic_variance: f64,

    /// Keep this many slow coordinates; auto goes by --kinetic-variance
    #[arg(long, default_value = "auto", value_name = "N")]
    pub dimensions: Auto<100_000>,

    /// The number of k-means clusters, which are the states of the Markov model
    #[arg(long, default_value = "100", value_parser = between(2, 10_000), value_name = "N")]
    pub microstates: usize,

    /// The number of metastable states; auto cuts at the widest gap in the timescales
    #[arg(long, default_value = "auto", value_name = "N")]
    pub macrostates: Auto<MOST_MACROSTATES>,
}

#[derive(clap::Args, Clone, Debug)]
pub struct MsmOptions {
    /// The lag of tICA and of the Markov model: a time such as 10ns, or a number of frames
    #[arg(long, value_name = "TIME")]
    pub lag: Span,

    #[command(flatten)]
    pub states: StateOptions,

    /// Stop after the slow coordinates, without a Markov model
    #[arg(long)]
    pub tica_only: bool,

    /// The number of slowest timescales to follow against the lag
    #[arg(long, default_value = "5", value_parser = between(1, 100), value_name = "N")]
    pub timescales: usize,

    /// The number of resamples behind each interval; fewer than 10 give none
    #[arg(long, default_value = "100", value_parser = between(0, 10_000), value_name = "N")]
    pub bootstrap: usize,

    /// The number of frames to keep as examples of each metastable state
    #[arg(long, default_value = "10", value_parser = between(1, 100), value_name = "N")]
    pub structures: usize,
}
