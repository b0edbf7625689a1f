//! The parameters of `features`.

use crate::parameters::{choice, parameters};
use crate::series::FeatureKind;

parameters! {
    /// What to measure.
    pub struct Params {
        /// What to write for each frame. With --series, the tables' columns are written instead.
        kind: FeatureKind = choice("KIND").default("positions"),
    }
}
