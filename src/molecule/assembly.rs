//! Keeping the chains and ligands of a complex in the same periodic image.
//!
//! The image with the nearest centre is the wrong one for long chains that meet end to end. So the members
//! are joined in a tree by their closest contacts in one reference frame, and in every frame each goes to the
//! image that keeps its contact. Centres decide only once the contact is lost.

use std::collections::{BTreeMap, HashMap};

use super::Topology;
use super::cell::Lattice;
use super::geometry::{Vector, add, moved, norm, scale, separation, subtract, widen};

/// Landmarks this close, in Å, are in contact.
const CONTACT: f64 = 15.0;
/// A contact across the cell's faces must be this much closer than a direct one to win. A crystal has both.
const HANDICAP: f64 = 5.0;
/// A molecule with more copies than this is solvent or membrane, not a ligand.
const MOST_LIGAND_COPIES: usize = 12;
/// Contacts are sought among about this many landmarks at most.
const MOST_LANDMARKS: usize = 6000;

#[derive(Default)]
pub struct Member {
    pub landmarks: Vec<usize>,
    pub selected: Vec<usize>,
    is_polymer: bool,
}

/// The polymers and ligands, in the topology's order. Water, salt and lipids are left where they are.
/// `roots` has the first atom of each atom's molecule.
pub fn members_of_complex(topology: &Topology, roots: &[usize], selected: &[usize]) -> Vec<Member> {
    let mut copies: HashMap<&str, usize> = HashMap::new();
    topology.residues.iter().for_each(|residue| *copies.entry(&residue.name).or_default() += 1);
    let mut members: BTreeMap<usize, Member> = BTreeMap::new();
    for (index, residue) in topology.residues.iter().enumerate() {
        let element = topology.atoms[residue.atoms.start].element.as_str();
        let is_salt = residue.atoms.len() == 1 && ["", "Na", "K", "Cl", "Li", "Cs", "Br"].contains(&element);
        let is_ligand =
            copies[residue.name.as_str()] <= MOST_LIGAND_COPIES && !residue.is_water() && !is_salt;
        if residue.is_polymer() || is_ligand {
            let landmark = topology.landmark(index);
            let member = members.entry(roots[landmark]).or_default();
            member.landmarks.push(landmark);
            member.is_polymer |= residue.is_polymer();
        }
    }
    for &atom in selected {
        members.entry(roots[atom]).and_modify(|member| member.selected.push(atom));
    }
    if members.values().any(|member| member.is_polymer) {
        members.into_values().collect()
    } else {
        Vec::new()
    }
}

struct Joint {
    /// An earlier joint, or this one for the member that stays put.
    parent: usize,
    /// A landmark of the parent and one of this member.
    contact: [usize; 2],
    landmarks: Vec<usize>,
    /// The landmarks and the selected atoms, each once.
    moving: Vec<usize>,
}

#[derive(Default)]
pub struct Assembly {
    joints: Vec<Joint>,
}

impl Assembly {
    /// Prim's algorithm from the first polymer, on `positions` whose molecules are whole. Ligands come last
    /// and carry nothing, since they may leave.
    pub fn plan(mut members: Vec<Member>, positions: &[[f32; 3]], lattice: &Lattice) -> Self {
        members.retain(|member| member.is_polymer || !member.selected.is_empty());
        let polymers = members.iter().filter(|member| member.is_polymer);
        let stride = polymers.map(|member| member.landmarks.len()).sum::<usize>().div_ceil(MOST_LANDMARKS);
        let mut waiting: Vec<_> =
            members.into_iter().map(|member| (member, f64::INFINITY, 0, [0; 2])).collect();
        let mut joints = Vec::new();
        while let Some(next) = (0..waiting.len()).min_by(|&a, &b| {
            let (a, b) = (&waiting[a], &waiting[b]);
            b.0.is_polymer.cmp(&a.0.is_polymer).then(a.1.total_cmp(&b.1))
        }) {
            let (member, _, parent, contact) = waiting.remove(next);
            for (other, least, parent, contact) in waiting.iter_mut().filter(|_| member.is_polymer) {
                for &here in member.landmarks.iter().step_by(stride) {
                    for &there in other.landmarks.iter().step_by(stride) {
                        let apart = separation(positions[here], positions[there]);
                        let cost = norm(apart).min(lattice.distance(apart) + HANDICAP);
                        if cost < *least {
                            (*least, *parent, *contact) = (cost, joints.len(), [here, there]);
                        }
                    }
                }
            }
            let mut moving = [&member.landmarks[..], &member.selected].concat();
            moving.sort_unstable();
            moving.dedup();
            joints.push(Joint { parent, contact, landmarks: member.landmarks, moving });
        }
        Self { joints }
    }

    pub fn landmarks(&self) -> impl Iterator<Item = usize> {
        self.joints.iter().flat_map(|joint| joint.landmarks.iter().copied())
    }

    pub fn gather(&self, positions: &mut [[f32; 3]], lattice: &Lattice) {
        for joint in self.joints.iter().skip(1) {
            let mut apart = separation(positions[joint.contact[0]], positions[joint.contact[1]]);
            if lattice.distance(apart) > CONTACT {
                apart = subtract(joint.centre(positions), self.joints[joint.parent].centre(positions));
            }
            let shift = lattice.shift(apart);
            if shift != [0.0; 3] {
                joint.moving.iter().for_each(|&atom| positions[atom] = moved(positions[atom], shift));
            }
        }
    }
}

impl Joint {
    fn centre(&self, positions: &[[f32; 3]]) -> Vector {
        let sum = self.landmarks.iter().fold([0.0; 3], |sum, &atom| add(sum, widen(positions[atom])));
        scale(sum, 1.0 / self.landmarks.len() as f64)
    }
}
