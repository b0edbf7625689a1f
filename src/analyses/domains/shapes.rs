//! What the overall states look like in space.

use std::collections::HashMap;

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use super::states::Describer;
use crate::error::Result;
use crate::molecule::Motion;
use crate::parallel::blocks;
use crate::series::{Input, Wanted};
use crate::store::Stage;

const BLOCK: usize = 512;
/// Bins are cubes of 1 Å. They reach this far from a residue's place in the first frame, and the outermost
/// take all that lies beyond.
const REACH: f64 = 16.0;
/// Posteriors are added as whole numbers of this fraction, so that the order of adding does not matter.
const UNIT: f32 = (1 << 24) as f32;

/// The bins that carbon atoms have visited: the residue, the bin, and the weight in each overall state.
type Histograms = Vec<((usize, [i8; 3]), Vec<u64>)>;

#[derive(Serialize, Deserialize)]
pub struct Shapes {
    /// By overall state and residue, from 0 to 2.
    pub change: Array2<f64>,
    /// For each overall state, the describer's atoms in its representative frame, superposed.
    pub models: Vec<Vec<[f32; 3]>>,
}

fn merge(mut all: Histograms, more: Histograms) -> Histograms {
    all.extend(more);
    all.sort_by_key(|bin| bin.0);
    all.dedup_by(|later, kept| {
        let is_same = later.0 == kept.0;
        kept.1.iter_mut().zip(&later.1).filter(|_| is_same).for_each(|(sum, weight)| *sum += weight);
        is_same
    });
    all
}

/// The L1 distance between each state's histogram and that of all frames.
fn changes(histograms: &Histograms, states: usize, residues: usize) -> Array2<f64> {
    let mut change = Array2::zeros((states, residues));
    for bins in histograms.chunk_by(|a, b| a.0.0 == b.0.0) {
        let totals: Vec<f64> =
            (0..states).map(|state| bins.iter().map(|bin| bin.1[state] as f64).sum()).collect();
        let total: f64 = totals.iter().sum();
        for ((residue, _), weights) in bins {
            let plain = weights.iter().sum::<u64>() as f64 / total;
            for state in (0..states).filter(|&state| totals[state] > 0.0) {
                change[(state, *residue)] += (weights[state] as f64 / totals[state] - plain).abs();
            }
        }
    }
    change
}

impl Shapes {
    /// Collective; the whole of a stage. `residues` are indices into the topology.
    pub fn new(
        stage: &mut Stage,
        input: &Input,
        describer: &Describer,
        residues: &[usize],
        posterior: &Array2<f32>,
        representatives: &[usize],
    ) -> Result<Self> {
        let (topology, source) =
            (input.require_topology()?, input.frames(&describer.atoms, Wanted::default())?);
        let place = |atom: usize| describer.atoms.binary_search(&atom).ok();
        let mut anchors: Vec<usize> =
            describer.residues.iter().filter_map(|&residue| place(topology.landmark(residue))).collect();
        if anchors.len() < 3 {
            anchors = (0..describer.atoms.len()).collect();
        }
        let anchors_of =
            |positions: &[[f32; 3]]| anchors.iter().map(|&atom| positions[atom]).collect::<Vec<_>>();
        let first = source.positions(0..1)?;
        let reference = anchors_of(&first);
        let carbons_of = |&residue: &usize| -> Vec<usize> {
            topology.residues[residue]
                .atoms
                .clone()
                .filter(|&atom| topology.atoms[atom].element == "C")
                .filter_map(place)
                .collect()
        };
        let carbons: Vec<Vec<usize>> = residues.iter().map(carbons_of).collect();

        let blocks = blocks(posterior.nrows(), BLOCK);
        let histograms_of = |block: usize| {
            let mut bins = HashMap::new();
            source.for_each(blocks[block].clone(), |at, frame| {
                let motion = Motion::fit(&anchors_of(&frame.positions), &reference, None);
                let weights = posterior.row(at).mapv(|share| (share * UNIT).round() as u64);
                for (residue, carbons) in carbons.iter().enumerate() {
                    for &carbon in carbons {
                        let (point, origin) = (motion.apply(frame.positions[carbon]), first[carbons[0]]);
                        let bin = [0, 1, 2]
                            .map(|k| (point[k] - f64::from(origin[k])).clamp(-REACH, REACH).round() as i8);
                        let sums = bins.entry((residue, bin)).or_insert_with(|| vec![0; weights.len()]);
                        sums.iter_mut().zip(&weights).for_each(|(sum, weight)| *sum += weight);
                    }
                }
                Ok(())
            })?;
            Ok(merge(Vec::new(), bins.into_iter().collect()))
        };
        let histograms = stage.reduce(blocks.len(), histograms_of, merge)?;
        let models = stage.team().map(0..representatives.len(), |state| {
            let positions = source.positions(representatives[state]..representatives[state] + 1)?;
            let motion = Motion::fit(&anchors_of(&positions), &reference, None);
            Ok(positions.iter().map(|&point| motion.apply(point).map(|value| value as f32)).collect())
        })?;
        Ok(Self { change: changes(&histograms, posterior.ncols(), residues.len()), models })
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn a_state_with_bins_of_its_own_differs_by_twice_the_share_of_the_rest() {
        let bin = |residue: usize, x: i8, weights: [u64; 3]| ((residue, [x, 0, 0]), weights.to_vec());
        let earlier = vec![bin(0, 0, [1, 0, 0]), bin(0, 1, [0, 1, 0])];
        let histograms = merge(earlier, vec![bin(0, 1, [0, 2, 0]), bin(1, 0, [1, 3, 0])]);
        assert_eq!(changes(&histograms, 3, 2), array![[1.5, 0.0], [0.5, 0.0], [0.0, 0.0]]);
    }
}
