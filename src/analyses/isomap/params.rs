//! The options of `mdmine isomap`.

use crate::kinetics::source::FeatureOptions;
use crate::kinetics::space::Limit;

#[derive(clap::Args, Clone, Debug)]
pub struct Options {
    #[command(flatten)]
    pub features: FeatureOptions,
    /// The nearest frames that each frame is joined to. Too few break the graph; too many cut corners
    #[arg(long, default_value = "12", value_name = "N")]
    pub neighbors: Limit,
    /// The frames, drawn at random, that shortest paths start from; `all` gives the full ISOMAP
    #[arg(long, default_value = "1000", value_name = "N|all")]
    pub landmarks: Limit,
    /// The axes of the embedding
    #[arg(long, default_value_t = 3, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=500))]
    pub dimensions: u16,
}
