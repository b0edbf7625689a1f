//! The fitted domains, and all that was read out of them.

use ndarray::{Array1, Array2, ArrayView2};

use super::control::{Scores, Validation};
use super::fit::Candidate;
use super::hmm::decode;
use super::influence::Influence;
use super::shapes::Shapes;
use super::spins::{Correlation, Spins};
use super::states::{Classifier, Descriptors};
use crate::error::Result;
use crate::series::Series;
use crate::statistics::LaggedPairs;
use crate::store::Stages;
use crate::units::Span;

/// Domains of residues, each with the hidden states A and B.
///
/// An overall state is a number with a bit for each domain, set for B. Domain 0 has the highest.
pub struct Model {
    pub(super) descriptors: Descriptors,
    pub(super) classifier: Classifier,
    /// The places of the residues that change state, among all that were selected.
    pub(super) kept: Vec<usize>,
    pub(super) spins: Spins,
    pub(super) correlation: Correlation,
    pub(super) pairs: LaggedPairs,
    pub(super) held_out: Vec<LaggedPairs>,
    pub(super) is_auto: bool,
    pub(super) independent: Scores,
    /// For 0 domains, and then for each number that was tried.
    pub(super) validations: Vec<Validation>,
    pub(super) chosen: Candidate,
    pub(super) posterior: Array2<f32>,
    pub(super) occupancy: Array1<f64>,
    /// For each overall state, the first frame in which it is likeliest.
    pub(super) representatives: Vec<usize>,
    pub(super) influence: Influence,
    pub(super) shapes: Option<Shapes>,
}

impl Model {
    /// The names of the residues, or columns, that change state. Constant ones are no part of the model.
    pub fn residues(&self) -> Vec<&str> {
        self.kept.iter().map(|&place| self.descriptors.labels[place].as_str()).collect()
    }

    /// The domain of each of [`Self::residues`].
    pub fn assignment(&self) -> &[usize] {
        &self.chosen.hmm.assignment
    }

    /// For each overall state (row), the chance that each domain (column) is in B one lag later.
    pub fn transition(&self) -> ArrayView2<'_, f64> {
        self.chosen.hmm.transition.view()
    }

    /// The chance of each overall state (column) in each frame (row) that was fitted.
    pub fn posterior(&self) -> ArrayView2<'_, f32> {
        self.posterior.view()
    }

    /// The domain that steers the others, if one does.
    pub fn switch(&self) -> Option<usize> {
        self.influence.switch().filter(|_| self.chosen.validation.has_hidden_states())
    }

    /// [`Self::posterior`] for other runs of the same residues or columns, whose time step divides the lag.
    pub fn decode(&self, series: &Series) -> Result<Array2<f32>> {
        let descriptors = self.descriptors.of_other(series)?;
        let pairs = series.timeline().pairs(series.timeline().lag(Span::Picoseconds(self.lag_ps()))?);
        Stages::in_memory(|stages| {
            self.classifier.check(&descriptors, stages)?;
            let spins = self.classifier.spins(&descriptors, stages)?.only(&self.kept);
            stages.run_journaled("decode", &(), |journal| decode(journal, &self.chosen.hmm, &spins, &pairs))
        })
    }

    pub(super) fn lag_ps(&self) -> f64 {
        self.pairs.lag as f64 * self.descriptors.features.dt_ps()
    }
}

#[cfg(test)]
mod tests {
    use super::super::Params;
    use super::*;
    use crate::{Auto, Context, Input};

    fn fit(series: &Series) -> Model {
        let params = Params { domains: Auto::Exactly(2), models: 4, max_rounds: 1, ..Params::default() };
        params.fit(series, &Context::default()).unwrap()
    }

    #[test]
    fn other_frames_are_decoded_only_if_they_have_the_same_columns() {
        let gb3 = |select: &str| {
            let (topology, trajectory) = (Some("jobs/data/gb3.pdb".into()), vec!["jobs/data/gb3.xtc".into()]);
            Series::open(&Input { topology, trajectory, select: Some(select.into()), ..Input::default() })
                .unwrap()
        };
        let table = |up: f64| {
            let values = Array2::from_shape_fn((400, 4), |(frame, column)| (frame / (column + 3) % 2) as f64);
            Series::from_arrays([up * values], 1.0).unwrap()
        };
        let model = fit(&gb3("resid 8-12"));
        assert_eq!(model.decode(&gb3("resid 8-12")).unwrap(), model.posterior());
        for other in [gb3("resid 9-13"), gb3("resid 8-12 and not name O"), table(1.0)] {
            assert!(model.decode(&other).unwrap_err().to_string().contains("the same columns"));
        }
        assert!(fit(&table(1.0)).decode(&table(-1.0)).unwrap_err().to_string().contains("not two-valued"));
    }
}
