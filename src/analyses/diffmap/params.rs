//! The parameters of `diffmap`.

use std::str::FromStr;

use crate::kinetics::features::FeatureParams;
use crate::parameters::{Limit, between, group, parameters, value};
use crate::units::Span;

parameters! {
    /// The kernel of the random walk, and what to take from it.
    pub struct Params {
        /// What describes a frame.
        features: FeatureParams = group(),

        /// The kernel's length scale: a length (Å, or the features' unit); `typical`, one length that suits
        /// --neighbors; `knn`, each frame's distance to a neighbour; or `local`, where each frame's noise levels
        /// off, which also gives its dimension. `auto` is `typical` for up to 3 features and 20,000 frames, else `knn`.
        epsilon: Epsilon = value("LENGTH|auto|typical|knn|local").check(Epsilon::check).default("auto"),

        /// The nearest frames that each frame's kernel reaches; `all` makes it dense [default: an eighth of the
        /// frames, from 8 to 128; more for a fixed or typical --epsilon].
        neighbors: Option<Limit> = value("N|all").check(Limit::above_zero).optional(),

        /// Which neighbour sets the scale for `--epsilon knn` [default: the last of --neighbors, or of its
        /// default with `all`].
        epsilon_neighbor: Option<usize> = value("K").check(between(1, u32::MAX as usize)).optional(),

        /// The diffusion coordinates to find.
        dimensions: usize = value("N").check(between(1, 500)).default("10"),

        /// The steps of the random walk after which diffusion distances are taken.
        diffusion_time: usize = value("STEPS").default("1"),

        /// The time over which the diffusion coefficient is measured, in frames or with a unit [default: 1].
        lag: Option<Span> = value("TIME").optional(),
    }
}

/// The length scale of the kernel.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Epsilon {
    /// `Typical` for few features and frames, and else `Knn`.
    Auto,
    /// This length, in the features' unit.
    Length(f64),
    /// One length that suits the number of neighbours.
    Typical,
    /// Each frame's distance to a neighbour.
    Knn,
    /// Where each frame's noise levels off.
    Local,
}

const EPSILON_ADVICE: &str = "give a length above zero, `auto`, `typical`, `knn` or `local`";

impl Epsilon {
    fn check(&self) -> Result<(), String> {
        match self {
            Self::Length(length) if !(1e-100..1e100).contains(length) => Err(EPSILON_ADVICE.into()),
            _ => Ok(()),
        }
    }
}

impl FromStr for Epsilon {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "auto" => Ok(Self::Auto),
            "typical" => Ok(Self::Typical),
            "knn" => Ok(Self::Knn),
            "local" => Ok(Self::Local),
            _ => text.parse().map(Self::Length).map_err(|_| EPSILON_ADVICE),
        }
    }
}
