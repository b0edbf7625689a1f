//! The parameters of `fsc`.

use crate::parameters::{above_zero, between, choice, choices, parameters, parsed, share, switch, value};

const SUPPORT_ADVICE: &str = "give auto, or a share of the frames above 0 and up to 1, such as 0.15 or 15%";
const LENGTH_ADVICE: &str = "give a distance in Å, such as 12";

parameters! {
    /// What counts as a substructure, and how substructures are clustered.
    pub struct Params {
        /// Share of the frames in which a substructure must occur, as 0.15 or 15%; or auto, the lowest that
        /// keeps to --target and to a chance share of 5%.
        support: Support = parsed("SHARE", Support::parse).check(Support::check).default("auto"),
        /// The most substructures that --support auto keeps.
        target: usize = value("N").check(between(1, 100_000_000)).default("50000"),
        /// Give up on a support that yields more substructures than this.
        max_substructures: usize = value("N").check(between(1, 100_000_000)).default("500000"),
        /// Which frequent edge sets count as substructures.
        patterns: Patterns = choice("PATTERNS").default("maximal"),
        /// Consider only edge sets that form one connected graph of atoms.
        connected: bool = switch(),
        /// Bins of near-equal count for each pair's distance.
        bins: usize = value("N").check(between(2, 32)).default("5"),
        /// Leave out pairs that never come this close, in Å [default: keep all].
        max_distance: Option<f64> =
            parsed("Å", length).check(|length| above_zero(length).or(Err(LENGTH_ADVICE.into()))).optional(),
        /// Leave out pairs of one chain that are fewer residues apart than this.
        min_separation: usize = value("N").default("0"),
        /// Centroids of the k-means step.
        centroids: usize = value("N").check(between(1, 20_000)).default("500"),
        /// Clusters to cut the Ward tree into.
        clusters: usize = value("N").check(between(1, 20_000)).default("6"),
        /// Also save in which frames each substructure occurs, which can take gigabytes.
        save_occurrence: bool = switch(),
    }
}

choices! {
    /// Which frequent sets of edges are substructures.
    pub enum Patterns {
        /// Those with no frequent superset.
        Maximal = "maximal",
        /// Those with no superset of equal support.
        Closed = "closed",
    }
}

/// How often a substructure must occur.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Support {
    /// The lowest share that keeps to [`Params::target`] and to a chance share of 5%.
    Auto,
    /// In this share of the frames.
    Share(f64),
}

impl Support {
    fn parse(text: &str) -> Result<Self, &'static str> {
        let share = match text.strip_suffix('%') {
            _ if text == "auto" => return Ok(Self::Auto),
            Some(percent) => percent.trim().parse().map(|percent: f64| percent / 100.0),
            None => text.parse(),
        };
        share.map(Self::Share).or(Err(SUPPORT_ADVICE))
    }

    fn check(&self) -> Result<(), String> {
        if let Self::Share(given) = self { share(given).or(Err(SUPPORT_ADVICE.into())) } else { Ok(()) }
    }
}

fn length(text: &str) -> Result<f64, &'static str> {
    text.trim_end_matches(['A', 'Å']).trim().parse().or(Err(LENGTH_ADVICE))
}
