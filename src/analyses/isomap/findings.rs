//! An ISOMAP in words.

use super::Model;
use super::residual::elbow;
use crate::store::Findings;
use crate::units::{counted, percent};

/// A map that leaves more than this unexplained distorts the distances badly.
const POOR_FIT: f64 = 0.25;

pub fn findings(model: &Model) -> Findings {
    let (mut findings, residuals) = (Findings::default(), &model.residual_variance);
    let (enough, left) = (elbow(residuals), residuals[model.embedding.ncols() - 1]);
    findings.summary.push(format!(
        "The residual variance levels off at {}, where it is {}; up to {} were tried.",
        counted(enough, "dimension"),
        percent(residuals[enough - 1]),
        residuals.len()
    ));
    model.interpretation.add_findings(&mut findings);
    let sources = match model.held_out.len() {
        0 => "the landmarks, as too few other frames are left to hold out".into(),
        count => format!("{} that are not landmarks", counted(count, "frame")),
    };
    findings.controls.push(format!(
        "With {}, the embedding leaves {} of the variance in path length unexplained, over paths from {sources}. An \
         unrelated one would leave 100%.",
        counted(model.embedding.ncols(), "dimension"),
        percent(left)
    ));
    if left > POOR_FIT {
        findings.warnings.push(
            "The embedding keeps path lengths poorly. Raise --dimensions, and read the flat map with care."
                .into(),
        );
    }
    findings
}
