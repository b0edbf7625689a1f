//! The datasets of `/isomap`.

use super::Model;
use super::gradient::gradient;
use crate::error::Result;
use crate::kinetics::{free_energy, interpretation};
use crate::store::{Dataset, Results, all_under, datasets};

pub const FREE_ENERGY: &str = "free_energy";

datasets! {
    OWN:
    /// Each frame's place on the map.
    EMBEDDING = array("embedding", "T × m", "as the features");
    /// For 1, 2 and more axes.
    RESIDUAL_VARIANCE = array("residual_variance", "a", "");
    /// Of the landmarks' scaling, descending.
    EIGENVALUES = array("eigenvalues", "a", "as the features, squared");
    /// Their frames.
    LANDMARKS = array("landmarks", "L", "");
    /// The frames that the residual variance was taken from; empty if it was the landmarks.
    HELD_OUT = array("held_out", "up to 200", "");
    /// Of the free energy along the two axes; 0 where empty.
    GRADIENT = array("free_energy/gradient", "bins × bins × 2", "as kJ/mol over the features");
    /// The residual variance and the eigenvalue of each number of axes.
    RESIDUAL_TABLE = table("residual_variance");
}

pub fn all() -> Vec<Dataset<'static>> {
    [OWN, &all_under(FREE_ENERGY, free_energy::DATASETS), interpretation::DATASETS].concat()
}

pub fn write(model: &Model, results: &mut Results) -> Result<()> {
    let Model { unit, eigenvalues, residual_variance, free_energy, .. } = model;
    let [squared, slope] = if unit.is_empty() {
        [String::new(), "kJ/mol".into()]
    } else {
        [format!("{unit}²"), format!("kJ/mol/{unit}")]
    };
    results.put(EMBEDDING.in_unit(unit), &model.embedding)?;
    results.put(RESIDUAL_VARIANCE, residual_variance)?;
    results.put(EIGENVALUES.in_unit(&squared), eigenvalues)?;
    results.put_indices(LANDMARKS, &model.landmarks)?;
    results.put_indices(HELD_OUT, &model.held_out)?;
    let row = |axis: usize| vec![(axis + 1).into(), residual_variance[axis].into(), eigenvalues[axis].into()];
    let header = ["dimensions", "residual_variance", "eigenvalue"];
    results.table(RESIDUAL_TABLE, &header, (0..residual_variance.len()).map(row))?;
    free_energy.write(results, FREE_ENERGY, unit)?;
    results.put(GRADIENT.in_unit(&slope), &gradient(free_energy))?;
    model.interpretation.write(results)
}
