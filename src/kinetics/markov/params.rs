//! The parameters that define the states.

use crate::kinetics::features::FeatureParams;
use crate::parameters::{Auto, above_zero, between, choice, choices, group, parameters, share, value};

choices! {
    /// How the coordinates of tICA, which have unit variance, are scaled.
    pub enum TicaMap {
        /// Each coordinate times its eigenvalue.
        Kinetic = "kinetic",
        /// Each coordinate times √(timescale / 2), so that a squared distance estimates half a round trip.
        Commute = "commute",
    }
}

parameters! {
    /// How `msm` and `s3d` find slow coordinates and metastable states.
    pub struct StateParams {
        /// What describes a frame.
        features: FeatureParams = group(),
        /// Drop combinations of features with less variance than this [default: 1e-4 Å² for distances and
        /// positions, 1e-6 for dihedrals, and for --series only what is null to rounding].
        min_variance: Option<f64> = value("VARIANCE").check(above_zero).optional(),
        /// How the slow coordinates are scaled before they are clustered.
        map: TicaMap = choice("MAP").default("kinetic"),
        /// Keep the slow coordinates that hold this share of the sum of squared eigenvalues.
        kinetic_variance: f64 = value("SHARE").check(share).default("0.95"),
        /// Keep this many slow coordinates; auto goes by --kinetic-variance.
        dimensions: Auto = value("N").check(Auto::between(1, 100_000)).default("auto"),
        /// The number of k-means clusters, which are the states of the Markov model.
        microstates: usize = value("N").check(between(2, 10_000)).default("100"),
        /// The number of metastable states; auto cuts at the widest gap in the timescales.
        macrostates: Auto = value("N").check(Auto::between(1, 32)).default("auto"),
    }
}
