//! The parameters of `isomap`.

use crate::kinetics::features::FeatureParams;
use crate::parameters::{Limit, between, group, parameters, value};

parameters! {
    /// The graph of frames, and the map to make of it.
    pub struct Params {
        /// What describes a frame.
        features: FeatureParams = group(),

        /// The nearest frames that each frame is joined to. Too few break the graph; too many cut corners.
        neighbors: Limit = value("N").check(Limit::above_zero).default("12"),

        /// The frames, drawn at random, that shortest paths start from; `all` gives the full ISOMAP.
        landmarks: Limit = value("N|all").check(Limit::above_zero).default("1000"),

        /// The axes of the embedding.
        dimensions: usize = value("N").check(between(1, 500)).default("3"),
    }
}
