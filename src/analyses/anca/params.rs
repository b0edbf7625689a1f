//! The parameters of `anca`.

use std::path::PathBuf;
use std::str::FromStr;

use crate::parameters::{between, choice, choices, file, parameters, value};
use crate::series::Alignment;
use crate::units::Span;

parameters! {
    /// What to follow, and how to find its events, modes and substates.
    pub struct Params {
        /// What to follow; with --series, its columns are used as they are.
        features: FeatureChoice = choice("FEATURES").default("positions"),
        /// How positions are superposed.
        align: Alignment = choice("ALIGN").default("weighted"),
        /// Modes to keep [default: enough for 90% of the variance, at most 30]
        modes: Option<usize> = value("N").check(between(1, 1000)).optional(),
        /// Lag of TD2, TD4 and the substates' transitions: frames, or a time such as 2ns.
        lag: Span = value("LAG").default("1"),
        /// Half-life of the window for events: frames, or a time [default: a thousandth of the frames, at least 100]
        half_life: Option<Span> = value("SPAN").optional(),
        /// Standard deviations by which the windowed kurtosis must leave its mean to make an event.
        threshold: f64 = value("SIGMAS").check(one_or_more).default("4"),
        /// Clusters to find in the top three modes.
        substates: usize = value("N").check(between(1, 1000)).default("4"),
        /// The modes in which substates are found.
        substate_modes: Decomposition = choice("MODES").default("td4"),
        /// Colour of the scatter plots: rmsd, rg, time, "distance:SELECTION,SELECTION", or column:NAME for a column
        /// of --color-file or --series [default: rmsd; time with --series; the first column with --color-file]
        color_by: Option<ColorBy> = value("WHAT").optional(),
        /// Tables with a row for each frame, in any format of --series, to take the colour from.
        color_file: Vec<PathBuf> = file("TABLE").many(),
    }
}

fn one_or_more(sigmas: &f64) -> Result<(), String> {
    let is_valid = (1.0..f64::INFINITY).contains(sigmas);
    if is_valid { Ok(()) } else { Err("give a number of standard deviations, 1 or more".into()) }
}

choices! {
    /// What is measured on atoms.
    pub enum FeatureChoice {
        /// Superposed x, y and z; by default of Cα, or of C1' in nucleic acids.
        Positions = "positions",
        /// Cosine and sine of the backbone and side-chain torsions of the selected residues.
        Dihedrals = "dihedrals",
    }
}

choices! {
    /// A set of modes: spatial or temporal decorrelation, of second or fourth order.
    pub enum Decomposition {
        /// The widest motions (principal components).
        Sd2 = "sd2",
        /// The slowest motions.
        Td2 = "td2",
        /// Independent motions, by fourth moments.
        Sd4 = "sd4",
        /// Independent motions, by fourth moments across the lag.
        Td4 = "td4",
    }
}

/// In the order in which they are kept.
pub const DECOMPOSITIONS: [Decomposition; 4] =
    [Decomposition::Sd2, Decomposition::Td2, Decomposition::Sd4, Decomposition::Td4];

/// The quantity that colours the scatter plots.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum ColorBy {
    /// Of the selection from the first frame, after superposition.
    Rmsd,
    /// The selection's radius of gyration.
    Gyration,
    /// Since the start of the run.
    Time,
    /// Between the centres of mass of two selections.
    Distance([String; 2]),
    /// Of a table: a name, or a number from 0.
    Column(String),
}

impl FromStr for ColorBy {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (what, detail) = text.split_once(':').unwrap_or((text, ""));
        match (what.trim().to_lowercase().as_str(), detail.trim(), detail.split_once(',')) {
            ("rmsd", "", _) => Ok(Self::Rmsd),
            ("rg", "", _) => Ok(Self::Gyration),
            ("time", "", _) => Ok(Self::Time),
            ("distance", _, Some((from, to))) => Ok(Self::Distance([from, to].map(|end| end.trim().into()))),
            ("column", name, _) if !name.is_empty() => Ok(Self::Column(name.into())),
            _ => Err(
                "give rmsd, rg, time, two selections as in \"distance:resid 5,resid 40\", or column:NAME. \
                      A file goes after --color-file",
            ),
        }
    }
}
