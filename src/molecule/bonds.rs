//! Guessing bonds from distances, and finding where backbones break.

use std::collections::HashMap;

use super::cell::Lattice;
use super::elements::covalent_radius;
use super::geometry::{norm, separation};
use super::{Cell, ResidueKind, Topology};

/// How much longer than the sum of two covalent radii a bond may be, in Å.
const SLACK: f64 = 0.4;
/// The edge of the search grid's boxes: longer than any guessed bond.
const GRID: f32 = 3.2;
/// More atoms than this in one box means placeholder coordinates.
const CROWD: usize = 32;
/// Larger residues are not searched pair by pair for bonds across the cell's faces.
const LARGE_RESIDUE: usize = 1000;

/// The coordinates of a structure file, whose molecules may be broken across its cell.
pub struct Space<'a> {
    positions: &'a [[f32; 3]],
    lattice: Option<Lattice>,
}

impl<'a> Space<'a> {
    pub fn new(positions: &'a [[f32; 3]], cell: Option<Cell>) -> Self {
        Self { positions, lattice: cell.map(|cell| cell.lattice()) }
    }

    fn direct(&self, a: usize, b: usize) -> f64 {
        norm(separation(self.positions[a], self.positions[b]))
    }

    fn nearest(&self, a: usize, b: usize) -> f64 {
        let apart = separation(self.positions[a], self.positions[b]);
        self.lattice.as_ref().map_or_else(|| norm(apart), |lattice| lattice.distance(apart))
    }
}

/// Sorts the bonds, lower atom first, and drops repeats.
pub fn tidy(bonds: &mut Vec<[usize; 2]>) {
    bonds.iter_mut().for_each(|bond| bond.sort_unstable());
    bonds.retain(|[a, b]| a != b);
    bonds.sort_unstable();
    bonds.dedup();
}

/// Only atoms of one residue or of neighbours in sequence may bond across the cell's faces. A stale cell
/// that is too small for the molecule would otherwise tie its opposite sides together.
pub fn add_guessed(topology: &mut Topology, space: &Space) {
    let Topology { atoms, residues, bonds } = topology;
    let radii: Vec<_> = atoms.iter().map(|atom| covalent_radius(&atom.element)).collect();
    let mut consider = |a: usize, b: usize, distance: &dyn Fn(usize, usize) -> f64| {
        let (Some(first), Some(second)) = (radii[a], radii[b]) else { return };
        let terminal = atoms[a].element == "H" || atoms[b].element == "H";
        let allowed =
            !terminal || (atoms[a].residue == atoms[b].residue && atoms[a].element != atoms[b].element);
        if allowed && (0.5..first + second + SLACK).contains(&distance(a, b)) {
            bonds.push([a, b]);
        }
    };
    let mut grid: HashMap<[i32; 3], Vec<usize>> = HashMap::new();
    let mut previous = 0..0;
    for residue in residues.iter() {
        let own = residue.atoms.clone();
        let joins_others = own.len() > 1 && !residue.is_water();
        if own.len() <= LARGE_RESIDUE {
            let first = if joins_others && !previous.is_empty() { previous.start } else { own.start };
            for a in own.clone() {
                (first..a).for_each(|b| consider(a, b, &|a, b| space.nearest(a, b)));
            }
        }
        previous = if joins_others && own.len() <= LARGE_RESIDUE { own.clone() } else { 0..0 };
        for a in own.filter(|&atom| joins_others && radii[atom].is_some()) {
            let home = space.positions[a].map(|value| (value / GRID).floor().clamp(-1e9, 1e9) as i32);
            for step in 0..27 {
                let key = [home[0] + step / 9 - 1, home[1] + step / 3 % 3 - 1, home[2] + step % 3 - 1];
                grid.get(&key)
                    .into_iter()
                    .flatten()
                    .for_each(|&b| consider(a, b, &|a, b| space.direct(a, b)));
            }
            let members = grid.entry(home).or_default();
            if members.len() < CROWD {
                members.push(a);
            }
        }
    }
}

/// Gives each unbroken stretch of backbone, and each other residue, a number of its own.
pub fn number_strands(topology: &mut Topology, space: Option<&Space>) {
    let mut bonded_to_next = vec![false; topology.residues.len()];
    for &[a, b] in &topology.bonds {
        bonded_to_next[topology.atoms[a].residue] |=
            topology.atoms[b].residue == topology.atoms[a].residue + 1;
    }
    for next in 1..topology.residues.len() {
        let joined = is_joined(topology, next - 1, space, bonded_to_next[next - 1]);
        topology.residues[next].strand = topology.residues[next - 1].strand + usize::from(!joined);
    }
}

fn is_joined(topology: &Topology, residue: usize, space: Option<&Space>, bonded: bool) -> bool {
    let (this, next) = (&topology.residues[residue], &topology.residues[residue + 1]);
    // The reach is the longest step between the landmarks of a model without backbone atoms.
    let (tail, head, reach) = match this.kind {
        _ if this.kind != next.kind => return false,
        ResidueKind::Protein => ("C", "N", 4.6),
        ResidueKind::Nucleic => ("O3'", "P", 8.5),
        ResidueKind::Other => return false,
    };
    let link = topology.find_any(residue, &[tail]).zip(topology.find_any(residue + 1, &[head]));
    let same_chain = this.chain == next.chain && this.segment == next.segment;
    let in_sequence = same_chain && matches!(next.number.checked_sub(this.number), Some(0 | 1));
    match (space, link) {
        (Some(space), Some((tail, head))) => space.nearest(tail, head) < 2.5,
        (Some(space), None) => {
            in_sequence && space.nearest(topology.landmark(residue), topology.landmark(residue + 1)) < reach
        }
        (None, _) if topology.bonds.is_empty() => in_sequence,
        (None, Some((tail, head))) => topology.bonds.binary_search(&[tail, head]).is_ok(),
        (None, None) => bonded,
    }
}
