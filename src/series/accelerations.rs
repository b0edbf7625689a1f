//! The signed dihedral angular acceleration (SDAA): θ″ with all velocities zero, which is Σ ∇θ · F/m.

use std::ops::Range;

use ndarray::Array2;

use super::{FrameSource, Input, Wanted};
use crate::error::{Result, bad_input};
use crate::molecule::geometry::{Vector, add, cross, dot, scale, subtract, widen};
use crate::molecule::{Topology, TorsionKind, torsions};

/// 1 kJ/mol/Å/amu in Å/ps².
const ACCELERATION_UNIT: f64 = 100.0;

/// Four atoms, and what to call their angle.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
pub struct Dihedral {
    pub name: String,
    pub atoms: [usize; 4],
}

/// φ, ψ and ω of the residues that `atoms` touch, in order along the chain.
pub fn main_chain_dihedrals(topology: &Topology, atoms: &[usize]) -> Result<Vec<Dihedral>> {
    let mut found = Vec::new();
    for residue in topology.residues_of(atoms) {
        let named = |kind: TorsionKind, atoms| Dihedral {
            name: format!("{} {kind}", topology.residue_label(residue)),
            atoms,
        };
        let of_backbone = torsions(topology, &[residue]).into_iter();
        let of_backbone =
            of_backbone.filter(|torsion| matches!(torsion.kind, TorsionKind::Phi | TorsionKind::Psi));
        found.extend(of_backbone.map(|torsion| named(torsion.kind, torsion.atoms)));
        found.extend(peptide_bond(topology, residue).map(|atoms| named(TorsionKind::Omega, atoms)));
    }
    if found.is_empty() {
        return Err(bad_input!(
            "the selection has no main-chain dihedrals. They need protein residues with their N, CA and C atoms"
        ));
    }
    Ok(found)
}

/// The atoms of ω from `residue` to the next. A cap's methyl carbon stands in for Cα.
fn peptide_bond(topology: &Topology, residue: usize) -> Option<[usize; 4]> {
    let next = topology.continues(residue).then_some(residue + 1)?;
    Some([
        topology.find_any(residue, &["CA", "CH3", "CAY"])?,
        topology.find(residue, "C")?,
        topology.find(next, "N")?,
        topology.find_any(next, &["CA", "CH3", "CAT", "C"])?,
    ])
}

/// The gradient of the dihedral angle at each of its atoms. It is not finite if three of them are in line.
fn gradients([p, q, r, s]: [Vector; 4]) -> [Vector; 4] {
    let (first, axis, last) = (subtract(q, p), subtract(r, q), subtract(s, r));
    let (near, far, axis_squared) = (cross(first, axis), cross(axis, last), dot(axis, axis));
    let at_p = scale(near, -axis_squared.sqrt() / dot(near, near));
    let at_s = scale(far, axis_squared.sqrt() / dot(far, far));
    // The inner atoms take what makes the total force and torque vanish.
    let lever =
        subtract(scale(at_s, dot(last, axis) / axis_squared), scale(at_p, dot(first, axis) / axis_squared));
    [at_p, subtract(lever, at_p), scale(add(lever, at_s), -1.0), at_s]
}

pub struct Accelerations<'a> {
    input: &'a Input,
    /// Gives the four atoms of each dihedral in turn.
    source: FrameSource<'a>,
    pub dihedrals: Vec<Dihedral>,
    /// From force to acceleration, for each atom that the source gives.
    mobilities: Vec<f64>,
}

impl<'a> Accelerations<'a> {
    pub fn new(input: &'a Input, dihedrals: Vec<Dihedral>) -> Result<Self> {
        let topology = input.require_topology()?;
        let corners: Vec<usize> = dihedrals.iter().flat_map(|dihedral| dihedral.atoms).collect();
        if let Some(&atom) = corners.iter().find(|&&atom| topology.atoms[atom].mass <= 0.0) {
            return Err(bad_input!(
                "{} has no mass, so it has no acceleration. Give a topology with masses (TPR, prmtop or PSF), \
                 or leave the atom out",
                topology.atom_label(atom)
            ));
        }
        let mobilities = corners.iter().map(|&atom| ACCELERATION_UNIT / topology.atoms[atom].mass).collect();
        Ok(Self { input, source: input.frames(&corners, Wanted { forces: true })?, dihedrals, mobilities })
    }

    /// Frames × dihedrals, in rad/ps².
    pub fn read(&self, frames: Range<usize>) -> Result<Array2<f64>> {
        let mut values = Array2::zeros((frames.len(), self.dihedrals.len()));
        self.source.for_each(frames.clone(), |at, frame| {
            for (column, corners) in frame.positions.as_chunks::<4>().0.iter().enumerate() {
                let push = |(gradient, atom): (Vector, usize)| dot(gradient, widen(frame.forces[atom])) * self.mobilities[atom];
                let value: f64 = gradients(corners.map(widen)).into_iter().zip(4 * column..).map(push).sum();
                if !value.is_finite() {
                    let ((file, number), name) = (self.input.origin(at), &self.dihedrals[column].name);
                    return Err(bad_input!(
                        "{}: in frame {number}, three atoms of {name} lie in a line, so it has no angle. Leave it out",
                        file.display()
                    ));
                }
                values[[at - frames.start, column]] = value;
            }
            Ok(())
        })?;
        Ok(values)
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::molecule::dihedral;
    use crate::numerics::random::stream;

    #[test]
    fn gradients_match_finite_differences() {
        let mut random = stream(0, "test", &[]);
        for _ in 0..100 {
            let points: [Vector; 4] = random.random();
            for (atom, axis) in (0..12).map(|place| (place / 3, place % 3)) {
                let angle_after = |step: f64| {
                    let mut moved = points;
                    moved[atom][axis] += step;
                    dihedral(moved)
                };
                let slope = (angle_after(1e-7) - angle_after(-1e-7)) / 2e-7;
                assert!((gradients(points)[atom][axis] - slope).abs() < 1e-6 * (1.0 + slope.abs()));
            }
        }
    }
}
