//! The options of `mdmine features`.

use crate::series::FeatureKind;

#[derive(clap::Args)]
pub struct Options {
    /// What to write for each frame. With --series, the tables' columns are written instead
    #[arg(long, value_enum, default_value_t = FeatureKind::Positions)]
    pub kind: FeatureKind,
}
