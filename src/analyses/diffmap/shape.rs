//! The kernel that the parameters come to, for a given number of frames.

use super::local_scale::FIRST_BALL;
use super::params::{Epsilon, Params};
use crate::error::{Result, bad_input};
use crate::parameters::Limit;
use crate::units::{counted, rounded};

const USUAL_NEIGHBORS: usize = 128;
/// A fixed length may reach any number of frames. By default its kernel is dense up to this many frames...
const DENSE_FRAMES: usize = 4096;
/// ...and beyond that has about this many entries.
const WIDE_ENTRIES: usize = 1 << 23;
/// In few dimensions, a scale that follows the density hides the barriers, so `auto` takes one length...
const FEW_FEATURES: usize = 3;
/// ...unless the frames are so many that the neighbours would span only a sliver of them.
const TYPICAL_FRAMES: usize = 20_000;

#[derive(Clone, Copy, Debug)]
pub struct KernelShape {
    /// Never `Auto`.
    pub epsilon: Epsilon,
    /// `None` for the dense kernel.
    pub neighbors: Option<usize>,
    /// The neighbours that the scales need; 0 for a fixed length.
    pub scale_neighbors: usize,
}

impl KernelShape {
    pub fn new(params: &Params, frames: usize, features: usize) -> Result<Self> {
        let suits_one_length =
            features <= FEW_FEATURES && frames <= TYPICAL_FRAMES && params.epsilon_neighbor.is_none();
        let epsilon = match params.epsilon {
            Epsilon::Auto if suits_one_length => Epsilon::Typical,
            Epsilon::Auto => Epsilon::Knn,
            chosen => chosen,
        };
        // Few frames get few neighbours, or the kernel would blur them all together.
        let (share, most) = if epsilon == Epsilon::Typical { (4, WIDE_ENTRIES / frames) } else { (8, 0) };
        let others = frames - 1;
        let usual = most.max(USUAL_NEIGHBORS).min((frames / share).max(8)).min(others);
        let neighbors = match (params.neighbors, epsilon) {
            (Some(Limit::All), _) => None,
            (None, Epsilon::Length(_)) if frames <= DENSE_FRAMES => None,
            (Some(limit), _) => Some(limit.of(others)),
            (None, Epsilon::Length(_)) => Some(usual.max(WIDE_ENTRIES / frames)),
            (None, _) => Some(usual),
        };
        let scale_neighbors = match (epsilon, params.epsilon_neighbor) {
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
