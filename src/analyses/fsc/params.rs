//! The options of `mdmine fsc`.

use std::str::FromStr;

use clap::builder::RangedU64ValueParser;
use clap::{Args, ValueEnum};
use serde::Serialize;

fn within(range: std::ops::RangeInclusive<u64>) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(range)
}

#[derive(Args, Clone, Debug)]
pub struct Options {
    /// Share of the frames in which a substructure must occur, as 0.15 or 15%; or auto, the lowest that
    /// keeps to --target and to a chance share of 5%
    #[arg(long, value_name = "SHARE", default_value = "auto")]
    pub support: Support,

    /// The most substructures that --support auto keeps
    #[arg(long, value_name = "N", default_value_t = 50_000, value_parser = within(1..=100_000_000))]
    pub target: usize,

    /// Give up on a support that yields more substructures than this
    #[arg(long, value_name = "N", default_value_t = 500_000, value_parser = within(1..=100_000_000))]
    pub max_substructures: usize,

    /// Which frequent edge sets count as substructures
    #[arg(long, value_enum, default_value_t = Patterns::Maximal)]
    pub patterns: Patterns,

    /// Consider only edge sets that form one connected graph of atoms
    #[arg(long)]
    pub connected: bool,

    /// Bins of near-equal count for each pair's distance
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = within(2..=32))]
    pub bins: usize,

    /// Leave out pairs that never come this close, in Å [default: keep all]
    #[arg(long, value_name = "Å", value_parser = length)]
    pub max_distance: Option<f64>,

    /// Leave out pairs of one chain that are fewer residues apart than this
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub min_separation: usize,

    /// Centroids of the k-means step
    #[arg(long, value_name = "N", default_value_t = 500, value_parser = within(1..=20_000))]
    pub centroids: usize,

    /// Clusters to cut the Ward tree into
    #[arg(long, value_name = "N", default_value_t = 6, value_parser = within(1..=20_000))]
    pub clusters: usize,

    /// Also save in which frames each substructure occurs, which can take gigabytes
    #[arg(long)]
    pub save_occurrence: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ValueEnum)]
pub enum Patterns {
    /// Those with no frequent superset
    Maximal,
    /// Those with no superset of equal support
    Closed,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub enum Support {
    Auto,
    Share(f64),
}

impl FromStr for Support {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let share = match text.strip_suffix('%') {
            _ if text == "auto" => return Ok(Self::Auto),
            Some(percent) => percent.trim().parse().map(|percent: f64| percent / 100.0),
            None => text.parse(),
        };
        let share = share.ok().filter(|&share| share > 0.0 && share <= 1.0);
        share
            .map(Self::Share)
            .ok_or("give auto, or a share of the frames above 0 and up to 1, such as 0.15 or 15%")
    }
}

fn length(text: &str) -> Result<f64, &'static str> {
    let length = text.trim_end_matches(['A', 'Å']).trim().parse().ok();
    length
        .filter(|&length: &f64| length > 0.0 && length.is_finite())
        .ok_or("give a distance in Å, such as 12")
}
