//! Free energy from histograms: F = −kT ln p, in kJ/mol above its lowest value.

use ndarray::{Array2, ArrayView1};

use crate::error::Result;
use crate::report::{Axis, HeatMap, Plot, Scale};
use crate::store::{Dataset, Results, Stored, datasets};
use crate::units::BOLTZMANN;

datasets! {
    DATASETS:
    /// By bin of the first coordinate, then of the second; infinite where empty.
    ENERGY = array("energy", "bins × bins", "kJ/mol");
    /// The borders of its bins along the first coordinate.
    X_EDGES = array("x_edges", "bins + 1", "as the coordinates");
    /// The same along the second.
    Y_EDGES = array("y_edges", "bins + 1", "as the coordinates");
}

/// Equal bins along one coordinate.
#[derive(Clone, Copy, Debug)]
pub struct Bins {
    pub low: f64,
    pub width: f64,
    pub count: usize,
}

impl Bins {
    pub fn between(low: f64, high: f64, count: usize) -> Self {
        let (low, span) = if high > low { (low, high - low) } else { (low - 0.5, 1.0) };
        Self { low, width: span / count as f64, count }
    }

    /// Over the whole range of `values`, and finer the more values there are.
    pub fn covering(values: ArrayView1<f64>) -> Self {
        let (low, high) = (values.fold(f64::MAX, |a, &b| a.min(b)), values.fold(f64::MIN, |a, &b| a.max(b)));
        Self::between(low, high, (values.len().isqrt() / 2).clamp(8, 64))
    }

    /// Values outside go to the nearest bin.
    pub fn index(&self, value: f64) -> usize {
        (((value - self.low) / self.width) as usize).min(self.count - 1)
    }

    pub fn edge(&self, index: usize) -> f64 {
        self.low + index as f64 * self.width
    }

    pub fn centre(&self, index: usize) -> f64 {
        self.edge(index) + self.width / 2.0
    }

    pub fn edges(&self) -> Vec<f64> {
        (0..=self.count).map(|index| self.edge(index)).collect()
    }
}

/// The free energy of a bin that holds `weight` where the fullest holds `most`; infinite if it is empty.
pub fn free_energy(weight: f64, most: f64, temperature: f64) -> f64 {
    if weight > 0.0 { BOLTZMANN * temperature * (most / weight).ln() } else { f64::INFINITY }
}

/// The free energy over two coordinates.
pub struct FreeEnergyMap {
    pub bins: [Bins; 2],
    /// The first index follows the first coordinate.
    pub energy: Array2<f64>,
}

impl FreeEnergyMap {
    /// `weights`, one for each frame, are all 1 unless given.
    pub fn new(x: ArrayView1<f64>, y: ArrayView1<f64>, weights: Option<&[f64]>, temperature: f64) -> Self {
        let bins = [Bins::covering(x), Bins::covering(y)];
        let mut histogram = Array2::<f64>::zeros((bins[0].count, bins[1].count));
        for (frame, (&x, &y)) in x.iter().zip(y).enumerate() {
            histogram[(bins[0].index(x), bins[1].index(y))] += weights.map_or(1.0, |weights| weights[frame]);
        }
        let most = histogram.fold(0.0, |most: f64, &weight| most.max(weight));
        Self { bins, energy: histogram.mapv(|weight| free_energy(weight, most, temperature)) }
    }

    /// `unit` is that of the coordinates.
    pub fn write(&self, results: &Results, group: &str, unit: &str) -> Result<()> {
        results.put(ENERGY.under(group), &self.energy)?;
        results.put(X_EDGES.under(group).in_unit(unit), &self.bins[0].edges())?;
        results.put(Y_EDGES.under(group).in_unit(unit), &self.bins[1].edges())
    }
}

pub fn coordinate(index: usize) -> Axis {
    Axis::new(format!("Coordinate {}", index + 1))
}

/// The free energy in `group`, over the first two coordinates.
pub fn free_energy_plot(stored: &Stored, group: &str) -> Result<Plot> {
    let ends = |edges: Dataset<'static>| -> Result<[f64; 2]> {
        let edges: Vec<f64> = stored.vector(edges.under(group))?;
        Ok([edges.first(), edges.last()].map(|edge| edge.copied().unwrap_or_default()))
    };
    let ([left, right], [bottom, top]) = (ends(X_EDGES)?, ends(Y_EDGES)?);
    let energy = stored.matrix(ENERGY.under(group))?;
    let cells: Array2<f64> = energy.t().mapv(|energy| if energy.is_finite() { energy } else { f64::NAN });
    let map = HeatMap::new(cells, Scale::sequential("Free energy (kJ/mol)"))
        .x_edges(left, right)
        .y_edges(bottom, top);
    Ok(Plot::new(coordinate(0), coordinate(1)).heat_map(map))
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn a_bin_half_as_full_lies_kt_ln_2_higher() {
        let (x, y) = (array![0.0, 0.01, 1.0], array![5.0, 5.0, 5.0]);
        let map = FreeEnergyMap::new(x.view(), y.view(), None, 300.0);
        assert_eq!(map.energy[(0, 4)], 0.0);
        assert!((map.energy[(7, 4)] - 1.728_94).abs() < 1e-5);
        assert_eq!(map.energy.iter().filter(|energy| energy.is_finite()).count(), 2);
        let weighted = FreeEnergyMap::new(x.view(), y.view(), Some(&[1.0, 1.0, 2.0]), 300.0);
        assert_eq!(weighted.energy[(7, 4)], 0.0);
    }
}
