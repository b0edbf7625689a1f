//! Counting φ against ψ, to show which conformations the spectra come from.

use std::f64::consts::{PI, TAU};

use ndarray::Array2;

use crate::error::Result;
use crate::molecule::geometry::widen;
use crate::molecule::{TorsionKind, dihedral, torsions};
use crate::parallel::{blocks, evenly_spaced};
use crate::series::Series;
use crate::store::Stage;

const CELLS: usize = 72;
const BLOCK_FRAMES: usize = 64;
/// A longer trajectory is sampled, in this many blocks.
const MOST_BLOCKS: usize = 256;

/// Collective; the whole of a stage. Counts by ψ and φ, over the residues of `atoms` that have both.
pub fn count(stage: &mut Stage, series: &Series, atoms: &[usize]) -> Result<Option<Array2<u64>>> {
    let Some(topology) = series.topology().filter(|_| series.ensemble().has_positions()) else {
        return Ok(None);
    };
    let torsions = torsions(topology, &topology.residues_of(atoms));
    let both = torsions.windows(2).filter(|two| {
        [two[0].kind, two[1].kind] == [TorsionKind::Phi, TorsionKind::Psi] && two[0].residue == two[1].residue
    });
    let corners: Vec<usize> = both.flatten().flat_map(|torsion| torsion.atoms).collect();
    if corners.is_empty() {
        return Ok(None);
    }
    let (corners, blocks) = (series.positions_of(&corners)?, blocks(series.frames(), BLOCK_FRAMES));
    let chosen = evenly_spaced(blocks.len(), MOST_BLOCKS);
    let cell = |corners: [[f32; 3]; 4]| {
        (((dihedral(corners.map(widen)) + PI) / TAU * CELLS as f64) as usize).min(CELLS - 1)
    };
    let count_block = |at: usize| {
        let (mut counts, positions) =
            (Array2::zeros((CELLS, CELLS)), corners.positions(blocks[chosen[at]].clone())?);
        for &[phi, psi] in positions.as_chunks::<4>().0.as_chunks::<2>().0 {
            counts[[cell(psi), cell(phi)]] += 1;
        }
        Ok(counts)
    };
    stage.reduce(chosen.len(), count_block, |sum, more| sum + more).map(Some)
}
