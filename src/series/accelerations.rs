//! The signed dihedral angular acceleration (SDAA): θ″ with all velocities zero, which is Σ ∇θ · F/m.

use crate::error::{Result, bad_input};
use crate::formats::Frame;
use crate::molecule::Topology;
use crate::molecule::geometry::{Vector, add, cross, dot, scale, subtract, widen};

/// 1 kJ/mol/Å/amu in Å/ps².
const ACCELERATION_UNIT: f64 = 100.0;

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

/// From force to acceleration, for each of `atoms`.
pub fn mobilities(topology: &Topology, atoms: &[usize]) -> Result<Vec<f64>> {
    if let Some(&atom) = atoms.iter().find(|&&atom| topology.atoms[atom].mass <= 0.0) {
        return Err(bad_input!(
            "{} has no mass, so it has no acceleration. Give a topology with masses (TPR, prmtop or PSF), \
             or leave the atom out",
            topology.atom_label(atom)
        ));
    }
    Ok(atoms.iter().map(|&atom| ACCELERATION_UNIT / topology.atoms[atom].mass).collect())
}

/// In rad/ps², of a frame that holds the four atoms of each dihedral in turn. Fails with the place of a dihedral
/// that has three atoms in line.
pub fn append_accelerations(frame: &Frame, mobilities: &[f64], values: &mut Vec<f64>) -> Result<(), usize> {
    for (column, corners) in frame.positions.as_chunks::<4>().0.iter().enumerate() {
        let push =
            |(gradient, atom): (Vector, usize)| dot(gradient, widen(frame.forces[atom])) * mobilities[atom];
        let value: f64 = gradients(corners.map(widen)).into_iter().zip(4 * column..).map(push).sum();
        values.push(Some(value).filter(|value| value.is_finite()).ok_or(column)?);
    }
    Ok(())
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
