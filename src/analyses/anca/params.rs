//! The options of `mdmine anca`, and what they come to for one input.

use std::path::PathBuf;

use clap::{ValueEnum, ValueHint, value_parser};
use serde::Serialize;

use super::color::ColorBy;
use super::events::Detector;
use super::source::FeatureChoice;
use crate::error::{Result, bad_input};
use crate::series::{Alignment, Timeline};
use crate::units::Span;

const SHORTEST_DEFAULT_HALF_LIFE: usize = 100;

/// The four decompositions, in the order in which they are kept.
#[derive(ValueEnum, Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub enum Method {
    /// The widest motions (principal components)
    Sd2,
    /// The slowest motions
    Td2,
    /// Independent motions, by fourth moments
    Sd4,
    /// Independent motions, by fourth moments across the lag
    Td4,
}

impl Method {
    pub const ALL: [Self; 4] = [Self::Sd2, Self::Td2, Self::Sd4, Self::Td4];

    /// Its group in the results.
    pub fn name(self) -> &'static str {
        ["sd2", "td2", "sd4", "td4"][self as usize]
    }
}

#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Anharmonic analysis")]
pub struct Options {
    /// What to follow; with --series, its columns are used as they are
    #[arg(long, value_enum, default_value_t = FeatureChoice::Positions)]
    pub features: FeatureChoice,

    /// How positions are superposed
    #[arg(long, value_enum, default_value_t = Alignment::Weighted)]
    pub align: Alignment,

    /// Modes to keep [default: enough for 90% of the variance, at most 30]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=1000))]
    pub modes: Option<u16>,

    /// Lag of TD2, TD4 and the substates' transitions: frames, or a time such as 2ns
    #[arg(long, value_name = "LAG", default_value = "1")]
    pub lag: Span,

    /// Half-life of the window for events: frames, or a time [default: a thousandth of the frames, at least 100]
    #[arg(long, value_name = "SPAN")]
    pub half_life: Option<Span>,

    /// Standard deviations by which the windowed kurtosis must leave its mean to make an event
    #[arg(long, value_name = "SIGMAS", default_value_t = 4.0, value_parser = parse_threshold)]
    pub threshold: f64,

    /// Clusters to find in the top three modes
    #[arg(long, value_name = "N", default_value_t = 4, value_parser = value_parser!(u16).range(1..=1000))]
    pub substates: u16,

    /// The modes in which substates are found
    #[arg(long, value_enum, value_name = "MODES", default_value_t = Method::Td4)]
    pub substate_modes: Method,

    /// Colour of the scatter plots: rmsd, rg, time, "distance:SELECTION,SELECTION", or column:NAME for a column
    /// of --color-file or --series [default: rmsd; time with --series; the first column with --color-file]
    #[arg(long, value_name = "WHAT")]
    pub color_by: Option<ColorBy>,

    /// Tables with a row for each frame, in any format of --series, to take the colour from
    #[arg(long, value_name = "TABLE", num_args = 1.., value_hint = ValueHint::FilePath)]
    pub color_file: Vec<PathBuf>,
}

fn parse_threshold(text: &str) -> Result<f64, &'static str> {
    let sigmas = text.parse().ok().filter(|&sigmas: &f64| sigmas >= 1.0 && sigmas.is_finite());
    sigmas.ok_or("give a number of standard deviations, 1 or more")
}

impl Options {
    pub fn detector(&self, timeline: &Timeline) -> Result<Detector> {
        let half_life = match self.half_life {
            None => (timeline.frames() / 1000).max(SHORTEST_DEFAULT_HALF_LIFE),
            Some(Span::Frames(frames)) => frames,
            Some(Span::Picoseconds(ps)) => (ps / timeline.dt_ps).round() as usize,
        };
        if half_life < 2 {
            return Err(bad_input!(
                "a half-life of under 2 frames leaves no window to take a kurtosis in. Raise --half-life, or \
                 set the true time step with --dt"
            ));
        }
        Ok(Detector { half_life: half_life.min(u32::MAX as usize), threshold: self.threshold })
    }
}
