//! The options of `mdmine domains`.

use std::str::FromStr;

use clap::builder::RangedU64ValueParser;
use clap::{Args, ValueEnum};
use serde::Serialize;

use crate::units::Span;

/// The work grows eightfold with each domain, and the table of transitions already has 64 rows.
pub const MOST_DOMAINS: usize = 6;
pub const MOST_AUTO_DOMAINS: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DomainCount {
    Auto,
    Exactly(usize),
}

impl FromStr for DomainCount {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text {
            "auto" => Ok(Self::Auto),
            _ => text
                .parse()
                .map(Self::Exactly)
                .map_err(|_| format!("give a number from 0 to {MOST_DOMAINS}, or auto")),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ValueEnum)]
pub enum ResidueFeatures {
    /// Distances, or dihedrals if the selection has no side chains
    Auto,
    /// The distances among a residue's selected heavy atoms
    Distances,
    /// The sines and cosines of a residue's torsions
    Dihedrals,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ValueEnum)]
pub enum Start {
    /// Half of the models start from a clustering of the lagged regression coefficients
    Informed,
    /// All models start from random domains
    Random,
}

fn count_up_to(most: u64) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=most)
}

fn parse_ridge(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|ridge| (0.01..=1e6).contains(ridge))
        .ok_or_else(|| "give a number from 0.01 to 1000000".into())
}

#[derive(Args, Clone, Debug)]
pub struct Options {
    /// The time from one step of the model to the next, such as 10ns, or a number of frames
    #[arg(long, value_name = "TIME", default_value = "1")]
    pub lag: Span,

    /// The number of domains, from 0 (no hidden states) to 6; or auto, to choose from 0 to 5 on held-out frames
    #[arg(long, value_name = "N|auto", default_value = "3")]
    pub domains: DomainCount,

    /// What the two states of each residue are found from
    #[arg(long, value_name = "KIND", value_enum, default_value = "auto")]
    pub residue_features: ResidueFeatures,

    /// The size of the population, which is shared among ranks and threads
    #[arg(long, value_name = "N", default_value = "512", value_parser = count_up_to(1 << 20))]
    pub models: usize,

    /// How the population starts
    #[arg(long, value_name = "START", value_enum, default_value = "informed")]
    pub init: Start,

    /// End the search after this many selections in a row without a gain; there is one every three rounds
    #[arg(long, value_name = "N", default_value = "3", value_parser = count_up_to(1 << 20))]
    pub patience: usize,

    /// End the search after this many rounds, even if it is still gaining
    #[arg(long, value_name = "N", default_value = "300", value_parser = count_up_to(1 << 20))]
    pub max_rounds: usize,

    /// The pull of fields and couplings towards zero: the inverse variance of their Gaussian prior
    #[arg(long, value_name = "STRENGTH", default_value = "1", value_parser = parse_ridge)]
    pub ridge: f64,
}
