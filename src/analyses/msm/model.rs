//! The slow coordinates, and the Markov model in them.

use std::ops::Range;

use ndarray::{Array2, ArrayView1, ArrayView2};

use super::passage::Passages;
use super::validation::Validation;
use crate::error::{Result, bad_input};
use crate::kinetics::features::{FeatureSet, FrameFeatures};
use crate::kinetics::free_energy::FreeEnergyMap;
use crate::kinetics::markov::{Projection, States, Tica, TicaMap, by_magnitude, timescale};
use crate::series::{Column, Series};
use crate::store::{Spool, Structures};

/// The coordinates of tICA and, unless the fit was `tica_only`, the Markov model and its metastable states.
///
/// A series that is given to a method must have the columns, or select the atoms, of the one that was fitted.
/// Coordinates are computed in single precision.
pub struct Model {
    /// In frames, like all times but those of the coordinates.
    pub(super) lag: usize,
    pub(super) tica: Tica,
    pub(super) projection: Projection,
    pub(super) map: TicaMap,
    /// Takes what `projection` gives from √frames to √ps, for the commute map.
    pub(super) scale: f64,
    pub(super) coordinates: Spool<f32>,
    /// On rank 0: as sampled, and at the model's equilibrium.
    pub(super) free_energies: Vec<FreeEnergyMap>,
    pub(super) kinetics: Option<Kinetics>,
    pub(super) warnings: Vec<String>,
}

pub(super) struct Kinetics {
    pub states: States,
    /// Descending, without the stationary one.
    pub eigenvalues: Vec<f64>,
    pub visits: Vec<usize>,
    pub passages: Passages,
    pub validation: Validation,
    /// The macrostate of each example, and its frame.
    pub examples: (Vec<usize>, Vec<usize>),
    pub structures: Option<Structures>,
}

impl Model {
    /// The features, in the order in which [`Model::project`] takes them. An angle is its cosine and its sine.
    pub fn columns(&self) -> impl Iterator<Item = Column> + '_ {
        self.features().columns()
    }

    /// The autocorrelations of all tICA coordinates at the lag, by descending magnitude.
    pub fn tica_eigenvalues(&self) -> &[f64] {
        &self.tica.eigenvalues
    }

    /// The slow coordinates of some fitted frames, which are counted through all runs.
    pub fn coordinates(&self, frames: Range<usize>) -> Result<Array2<f64>> {
        Ok(self.coordinates.read(frames)?.mapv(f64::from))
    }

    /// The slow coordinates of rows of features. Positions are superposed on the fit's reference.
    pub fn project(&self, rows: ArrayView2<f64>) -> Result<Array2<f64>> {
        Ok(self.scaled(self.projection.of_rows(rows)?))
    }

    /// The slow coordinates of each frame. Positions are superposed on the fit's reference.
    pub fn project_series(&self, series: &Series) -> Result<Array2<f64>> {
        Ok(self.scaled(self.projection.of_features(&self.features_of(series)?, |values| values)?))
    }

    /// Each frame's microstate: the one with the nearest centre.
    pub fn assign_microstates(&self, series: &Series) -> Result<Vec<usize>> {
        let labels = self.kinetics()?.states.assign(&self.projection, &self.features_of(series)?)?;
        Ok(labels.into_iter().map(|label| label as usize).collect())
    }

    /// Each frame's metastable state; `None` where its microstate is outside the [`Model::active_set`].
    pub fn assign_macrostates(&self, series: &Series) -> Result<Vec<Option<usize>>> {
        let (states, labels) = (&self.kinetics()?.states, self.assign_microstates(series)?);
        Ok(labels.into_iter().map(|label| states.macrostate_of(label as u32)).collect())
    }

    /// The microstates that the Markov model covers, in the order of its rows.
    pub fn active_set(&self) -> Result<&[usize]> {
        Ok(&self.kinetics()?.states.model.active_set)
    }

    /// The chance to go from row to column in one lag.
    pub fn transition_matrix(&self) -> Result<Array2<f64>> {
        Ok(self.kinetics()?.states.model.transition_matrix.to_dense())
    }

    /// The equilibrium weight of each row.
    pub fn stationary(&self) -> Result<ArrayView1<'_, f64>> {
        Ok(self.kinetics()?.states.model.stationary.view())
    }

    /// The implied timescales of the Markov model, descending.
    pub fn timescales_ps(&self) -> Result<Vec<f64>> {
        Ok(self.timescales_of(&by_magnitude(&self.kinetics()?.eigenvalues)))
    }

    pub(super) fn features(&self) -> &Series {
        &self.projection.features.series
    }

    pub(super) fn lag_ps(&self) -> f64 {
        self.lag as f64 * self.features().dt_ps()
    }

    /// In ps.
    pub(super) fn timescales_of(&self, eigenvalues: &[f64]) -> Vec<f64> {
        eigenvalues.iter().map(|&eigenvalue| timescale(eigenvalue, self.lag_ps())).collect()
    }

    fn kinetics(&self) -> Result<&Kinetics> {
        self.kinetics.as_ref().ok_or_else(|| bad_input!("there is no Markov model. Fit without tica_only"))
    }

    fn features_of(&self, series: &Series) -> Result<FeatureSet> {
        let choice = self.projection.features.choice.filter(|_| !series.is_table());
        FeatureSet::new(choice.unwrap_or(FrameFeatures::Distances), series)
    }

    fn scaled(&self, mut values: Vec<f32>) -> Array2<f64> {
        values.iter_mut().for_each(|value| *value *= self.scale as f32);
        self.projection.points(&values)
    }
}

#[cfg(test)]
mod tests {
    use ndarray::{Axis, s};

    use super::*;
    use crate::{Auto, Context, Input, Span, msm};

    fn gb3(selection: &str) -> Series {
        let (topology, trajectory) = (Some("jobs/data/gb3.pdb".into()), vec!["jobs/data/gb3.xtc".into()]);
        Series::open(&Input { topology, trajectory, select: Some(selection.into()), ..Input::default() })
            .unwrap()
    }

    #[test]
    fn its_own_frames_get_the_values_of_the_fit_and_other_columns_are_refused() {
        let series = gb3("name CA and resid 2-9");
        let mut params = msm::Params { lag: Some(Span::Frames(3)), bootstrap: 0, ..Default::default() };
        (params.states.microstates, params.states.macrostates) = (8, Auto::Exactly(2));
        params.states.map = TicaMap::Commute;
        for features in [FrameFeatures::Distances, FrameFeatures::Dihedrals, FrameFeatures::Positions] {
            params.states.features.features = features;
            let model = params.fit(&series, &Context::default()).unwrap();
            let (fitted, states) =
                (model.coordinates(0..series.frames()).unwrap(), &model.kinetics().unwrap().states);
            assert_eq!(model.project_series(&series).unwrap(), fitted);
            let rows = model.features_of(&series).unwrap().series.rows(0..series.frames()).unwrap();
            assert_eq!(model.project(rows.view()).unwrap(), fitted);
            assert!(
                model
                    .assign_microstates(&series)
                    .unwrap()
                    .into_iter()
                    .eq(states.labels.iter().map(|&l| l as usize))
            );
            assert!(model.assign_macrostates(&series).unwrap().into_iter().eq(states.of_frames()));

            assert_eq!(model.project(rows.slice(s![..0, ..])).unwrap().len_of(Axis(0)), 0);
            assert!(model.project(rows.slice(s![.., 1..])).is_err());
            for other in [gb3("name CA and resid 3-10"), Series::from_arrays([rows], 1.0).unwrap()] {
                assert!(model.project_series(&other).unwrap_err().to_string().contains("was fitted on"));
            }
        }
    }
}
