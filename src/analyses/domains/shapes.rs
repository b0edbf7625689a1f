//! What the overall states look like in space.

use std::collections::{BTreeSet, HashMap};

use ndarray::Array2;

use super::states::{Descriptors, is_heavy};
use crate::error::Result;
use crate::molecule::Topology;
use crate::series::Snapshots;
use crate::store::{Stages, Structures};

const BLOCK: usize = 512;
/// Bins are cubes of 1 Å. They reach this far from a residue's place in the first frame, and the outermost
/// take all that lies beyond.
const REACH: f64 = 16.0;
/// Posteriors are added as whole numbers of this fraction, so that the order of adding does not matter.
const UNIT: f32 = (1 << 24) as f32;

/// About what one residue's visited bins take for each overall state, with the copies made in adding them up.
const HISTOGRAM_BYTES: usize = 64 << 10;

/// The bins that carbon atoms have visited: the residue, the bin, and the weight in each overall state.
type Histograms = Vec<((usize, [i8; 3]), Vec<u64>)>;

pub struct Shapes {
    /// By overall state and residue, from 0 to 2.
    pub change: Array2<f64>,
    /// For each overall state, the selected residues' heavy atoms in its representative frame, superposed.
    pub structures: Structures,
    /// Where each of the model's residues is in those.
    pub places: Vec<usize>,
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
    pub fn bytes(residues: usize, domains: usize) -> usize {
        (residues * HISTOGRAM_BYTES) << domains
    }

    /// Collective; a stage. `kept` are the places of the model's residues among the selected ones.
    pub fn new(
        stages: &mut Stages,
        topology: &Topology,
        Descriptors { features, residues, .. }: &Descriptors,
        kept: &[usize],
        posterior: &Array2<f32>,
        representatives: &[usize],
    ) -> Result<Self> {
        let atoms_of = |residue: usize| topology.residues[residue].atoms.clone();
        let mut shown: Vec<usize> = residues.iter().flat_map(|&residue| atoms_of(residue)).collect();
        shown.retain(|&atom| is_heavy(topology, atom));
        // With too few residues to superpose by, all atoms serve, and so do the neighbours' in which torsions end.
        let atoms =
            Vec::from_iter(BTreeSet::from_iter([shown.clone(), features.features().atoms()].concat()));
        let place = |atom: usize| atoms.binary_search(&atom).ok();
        let landmarks = residues.iter().map(|&residue| topology.landmark(residue));
        let core: Vec<usize> = landmarks.filter(|&atom| place(atom).is_some()).collect();
        let snapshots = Snapshots::new(features, atoms.clone(), if core.len() < 3 { &atoms } else { &core })?;
        let (positions, first) = (features.positions_of(&atoms)?.in_blocks_of(BLOCK), snapshots.read(0)?);
        let reference = snapshots.reference(&first);
        let carbons_of = |&own: &usize| -> Vec<usize> {
            atoms_of(residues[own])
                .filter(|&atom| topology.atoms[atom].element == "C")
                .filter_map(place)
                .collect()
        };
        let carbons: Vec<Vec<usize>> = kept.iter().map(carbons_of).collect();

        let histograms_of = |frames| {
            let mut bins = HashMap::new();
            positions.for_each_frame(frames, |at, frame| {
                let motion = reference.fit(&snapshots.core_of(&frame.positions));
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
        let (change, models) = stages.run("shapes", &positions, |stage| {
            let histograms = positions.reduce(stage, histograms_of, merge)?;
            let read = || snapshots.read_onto(representatives.iter().copied(), &reference);
            Ok((changes(&histograms, posterior.ncols(), kept.len()), stage.team().on_root(read)?))
        })?;
        let trimmed =
            |model: &Vec<[f32; 3]>| shown.iter().filter_map(|&atom| Some(model[place(atom)?])).collect();
        let structures =
            Structures { topology: topology.subset(&shown), models: models.iter().map(trimmed).collect() };
        let shown = topology.residues_of(&shown);
        let places = kept.iter().map(|&own| shown.partition_point(|&other| other < residues[own])).collect();
        Ok(Self { change, structures, places })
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
