//! The datasets and tables of `/isomap`.

use ndarray::s;

use super::gradient::gradient;
use super::{Isomap, Output};
use crate::error::Result;
use crate::kinetics::free_energy::FreeEnergyMap;
use crate::series::Input;
use crate::store::Results;

pub fn write(analysis: &Isomap, input: &Input, output: &Output, results: &mut Results) -> Result<()> {
    let Output { landmarks, eigenvalues, embedding, residual_variance, held_out, meaning } = output;
    results.put("embedding", embedding.slice(s![.., ..analysis.dimensions]))?;
    results.put("residual_variance", residual_variance)?;
    results.put("eigenvalues", eigenvalues)?;
    results.put_indices("landmarks", landmarks)?;
    results.put_indices("held_out", held_out)?;
    let row = |axis: usize| vec![(axis + 1).into(), residual_variance[axis].into(), eigenvalues[axis].into()];
    results.table(
        "residual_variance",
        &["dimensions", "residual_variance", "eigenvalue"],
        (0..analysis.axes).map(row),
    );

    let map = FreeEnergyMap::new(embedding.column(0), embedding.column(1), None, input.temperature());
    map.write(results, "free_energy")?;
    results.put("free_energy/gradient", &gradient(&map))?;
    meaning.write(&analysis.features, input, results)
}
