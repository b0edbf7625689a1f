//! The options of `mdmine diffmap`, and the kernel that they come to.

use std::str::FromStr;

use serde::Serialize;

use super::local_scale::FIRST_BALL;
use crate::error::{Result, bad_input};
use crate::kinetics::source::FeatureOptions;
use crate::kinetics::space::Limit;
use crate::units::{Span, counted, rounded};

const USUAL_NEIGHBORS: usize = 128;
/// A fixed length may reach any number of frames. By default its kernel is dense up to this many frames...
const DENSE_FRAMES: usize = 4096;
/// ...and beyond that has about this many entries.
const WIDE_ENTRIES: usize = 1 << 23;
/// In few dimensions, a scale that follows the density hides the barriers, so `auto` takes one length...
const FEW_FEATURES: usize = 3;
/// ...unless the frames are so many that the neighbours would span only a sliver of them.
const TYPICAL_FRAMES: usize = 20_000;

#[derive(clap::Args, Clone, Debug)]
pub struct Options {
    #[command(flatten)]
    pub features: FeatureOptions,
    /// The kernel's length scale: a length (Å, or the features' unit); `typical`, one length that suits
    /// --neighbors; `knn`, each frame's distance to a neighbour; or `local`, where each frame's noise levels
    /// off, which also gives its dimension. `auto` is `typical` for up to 3 features and 20,000 frames, else `knn`
    #[arg(long, default_value = "auto", value_name = "LENGTH|auto|typical|knn|local")]
    pub epsilon: Epsilon,
    /// The nearest frames that each frame's kernel reaches; `all` makes it dense [default: an eighth of the
    /// frames, from 8 to 128; more for a fixed or typical --epsilon]
    #[arg(long, value_name = "N|all")]
    pub neighbors: Option<Limit>,
    /// Which neighbour sets the scale for `--epsilon knn` [default: the last of --neighbors, or of its
    /// default with `all`]
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u32).range(1..))]
    pub epsilon_neighbor: Option<u32>,
    /// The diffusion coordinates to find
    #[arg(long, default_value_t = 10, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=500))]
    pub dimensions: u16,
    /// The steps of the random walk after which diffusion distances are taken
    #[arg(long, default_value_t = 1, value_name = "STEPS")]
    pub diffusion_time: u32,
    /// The time over which the diffusion coefficient is measured, in frames or with a unit [default: 1]
    #[arg(long, value_name = "TIME")]
    pub lag: Option<Span>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub enum Epsilon {
    Auto,
    Length(f64),
    Typical,
    Knn,
    Local,
}

impl FromStr for Epsilon {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "auto" => Ok(Self::Auto),
            "typical" => Ok(Self::Typical),
            "knn" => Ok(Self::Knn),
            "local" => Ok(Self::Local),
            _ => (text.parse().ok().filter(|length| (1e-100..1e100).contains(length)).map(Self::Length))
                .ok_or("give a length above zero, `auto`, `typical`, `knn` or `local`"),
        }
    }
}

/// The kernel, for a given number of frames.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct KernelChoice {
    /// Never `Auto`.
    pub epsilon: Epsilon,
    /// `None` for the dense kernel.
    pub neighbors: Option<usize>,
    /// The neighbours that the scales need; 0 for a fixed length.
    pub scale_neighbors: usize,
}

impl KernelChoice {
    pub fn new(options: &Options, frames: usize, features: usize) -> Result<Self> {
        let suits_one_length =
            features <= FEW_FEATURES && frames <= TYPICAL_FRAMES && options.epsilon_neighbor.is_none();
        let epsilon = match options.epsilon {
            Epsilon::Auto if suits_one_length => Epsilon::Typical,
            Epsilon::Auto => Epsilon::Knn,
            chosen => chosen,
        };
        // Few frames get few neighbours, or the kernel would blur them all together.
        let (share, most) = if epsilon == Epsilon::Typical { (4, WIDE_ENTRIES / frames) } else { (8, 0) };
        let others = frames - 1;
        let usual = most.max(USUAL_NEIGHBORS).min((frames / share).max(8)).min(others);
        let neighbors = match (options.neighbors, epsilon) {
            (Some(Limit::All), _) => None,
            (None, Epsilon::Length(_)) if frames <= DENSE_FRAMES => None,
            (Some(limit), _) => Some(limit.of(others)),
            (None, Epsilon::Length(_)) => Some(usual.max(WIDE_ENTRIES / frames)),
            (None, _) => Some(usual),
        };
        let scale_neighbors = match (epsilon, options.epsilon_neighbor.map(|rank| rank as usize)) {
            (Epsilon::Knn, Some(rank)) if rank > others => {
                return Err(bad_input!(
                    "--epsilon-neighbor {rank} needs more than {}. Lower it",
                    counted(frames, "frame")
                ));
            }
            (Epsilon::Knn | Epsilon::Auto, rank) => rank.or(neighbors).unwrap_or(usual),
            (_, Some(_)) => {
                return Err(bad_input!("--epsilon-neighbor belongs to --epsilon knn. Leave it out"));
            }
            (Epsilon::Typical, None) => neighbors.unwrap_or(usual),
            (Epsilon::Local, None) => usual.max(FIRST_BALL).min(others),
            (Epsilon::Length(_), None) => 0,
        };
        Ok(Self { epsilon, neighbors, scale_neighbors })
    }

    /// The length of the neighbour lists; 0 if none are needed.
    pub fn listed(&self) -> usize {
        self.scale_neighbors.max(self.neighbors.unwrap_or(0))
    }

    pub fn describe(&self) -> String {
        let reach = self.neighbors.map_or("all frames".into(), |count| counted(count, "neighbour"));
        let scale = match self.epsilon {
            Epsilon::Length(length) => rounded(length, 6),
            Epsilon::Typical => {
                format!("half the median distance to neighbour number {}", self.scale_neighbors)
            }
            Epsilon::Knn | Epsilon::Auto => {
                format!("each frame's distance to its neighbour number {}", self.scale_neighbors)
            }
            Epsilon::Local => "found for each frame from its surroundings".into(),
        };
        format!("The kernel reaches {reach}, and its scale is {scale}")
    }

    pub fn to_connect(self) -> &'static str {
        match (self.epsilon, self.neighbors) {
            (Epsilon::Length(_), Some(_)) => "Raise --epsilon or --neighbors, or use --epsilon knn",
            (Epsilon::Length(_), None) => "Raise --epsilon, or use --epsilon knn",
            (Epsilon::Typical, Some(_)) => {
                "Raise --neighbors, use --epsilon knn, or map the pieces separately"
            }
            (_, Some(_)) => "Raise --neighbors or --stride, or map the pieces separately",
            (_, None) => "Give --epsilon a length that spans the gap, or map the pieces separately",
        }
    }
}
