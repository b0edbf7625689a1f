//! The one description of what a series' columns are.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3;

use crate::error::{Result, bad_input};
use crate::molecule::geometry::{Vector, add, scale, widen};
use crate::molecule::{Topology, TorsionKind, torsions};
use crate::parameters::choices;
use crate::store::Key;
use crate::units::thousands;

/// Beyond this, the names alone would fill a gigabyte.
const MOST_DISTANCES: usize = 10_000_000;

choices! {
    /// What is measured on the selected atoms.
    pub enum FeatureKind {
        /// x, y and z of each atom in Å, made whole and not superposed.
        Positions = "positions",
        /// x, y and z of the force on each atom in kJ/mol/Å.
        Forces = "forces",
        /// The distance between each pair of atoms in Å.
        Distances = "distances",
        /// Backbone and side-chain torsions of the residues that the selection touches, in radians.
        Dihedrals = "dihedrals",
        /// Angular accelerations of the main-chain dihedrals in rad/ps², from forces and masses.
        Sdaa = "sdaa",
    }
}

impl FeatureKind {
    pub(crate) fn needs_forces(self) -> bool {
        matches!(self, Self::Forces | Self::Sdaa)
    }
}

/// Four atoms, what to call their angle, and the residue that it belongs to.
#[derive(Clone, Debug, PartialEq)]
pub struct Dihedral {
    pub name: String,
    pub atoms: [usize; 4],
    pub residue: usize,
}

/// An atom, or a group of atoms at its mean position.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Site {
    pub name: String,
    pub members: Vec<usize>,
}

/// Where the sites are, in `positions` that hold the atoms of one site after another.
pub fn centres<'a>(sites: &'a [Site], mut positions: &'a [[f32; 3]]) -> impl Iterator<Item = Vector> + 'a {
    sites.iter().map(move |site| {
        let members;
        (members, positions) = positions.split_at(site.members.len());
        scale(members.iter().copied().map(widen).fold([0.0; 3], add), 1.0 / members.len() as f64)
    })
}

/// Atoms are indices into the topology of the series' first ensemble.
#[derive(Clone, Debug, PartialEq)]
pub enum Features {
    /// These columns of the tables or arrays.
    Columns(Vec<usize>),
    Positions(Vec<usize>),
    Forces(Vec<usize>),
    /// Of the pairs i > j, by rows of the lower triangle.
    Distances(Vec<usize>),
    /// The distances of these pairs.
    Pairs(Vec<[usize; 2]>),
    Torsions(Vec<Dihedral>),
    /// The signed angular accelerations of dihedrals.
    Accelerations(Vec<Dihedral>),
    /// Each site's distance from the origin, once the `fitted` atoms, if any, lie on those of the first frame.
    Radii {
        sites: Vec<Site>,
        fitted: Vec<usize>,
    },
}

impl Features {
    /// `topology` is asked for only by the kinds that need one.
    pub(super) fn of_kind<'a>(
        kind: FeatureKind,
        atoms: &[usize],
        topology: impl FnOnce() -> Result<&'a Topology>,
    ) -> Result<Self> {
        match kind {
            FeatureKind::Positions => Ok(Self::Positions(atoms.into())),
            FeatureKind::Forces => Ok(Self::Forces(atoms.into())),
            FeatureKind::Distances => match atoms.len() * atoms.len().saturating_sub(1) / 2 {
                0 => Err(bad_input!("distances need at least two atoms. Widen --select")),
                count @ MOST_DISTANCES.. => {
                    let (atoms, count) = (thousands(atoms.len()), thousands(count));
                    Err(bad_input!(
                        "{atoms} atoms have {count} distances. Narrow --select, as to \"name CA\""
                    ))
                }
                _ => Ok(Self::Distances(atoms.into())),
            },
            FeatureKind::Dihedrals => flexible_torsions(topology()?, atoms).map(Self::Torsions),
            FeatureKind::Sdaa => main_chain_dihedrals(topology()?, atoms).map(Self::Accelerations),
        }
    }

    pub fn width(&self) -> usize {
        match self {
            Self::Columns(columns) => columns.len(),
            Self::Positions(atoms) | Self::Forces(atoms) => 3 * atoms.len(),
            Self::Distances(atoms) => atoms.len() * atoms.len().saturating_sub(1) / 2,
            Self::Torsions(dihedrals) | Self::Accelerations(dihedrals) => dihedrals.len(),
            Self::Pairs(pairs) => pairs.len(),
            Self::Radii { sites, .. } => sites.len(),
        }
    }

    /// Empty where it is the table's own.
    pub fn unit(&self) -> &'static str {
        match self {
            Self::Columns(_) => "",
            Self::Positions(_) | Self::Distances(_) | Self::Pairs(_) | Self::Radii { .. } => "Å",
            Self::Forces(_) => "kJ/mol/Å",
            Self::Torsions(_) => "radians",
            Self::Accelerations(_) => "rad/ps²",
        }
    }

    /// The atoms that each frame holds, in its order. An atom may come more than once.
    pub fn atoms(&self) -> Vec<usize> {
        match self {
            Self::Columns(_) => Vec::new(),
            Self::Positions(atoms) | Self::Forces(atoms) | Self::Distances(atoms) => atoms.clone(),
            Self::Pairs(pairs) => pairs.concat(),
            Self::Torsions(dihedrals) | Self::Accelerations(dihedrals) => {
                dihedrals.iter().flat_map(|dihedral| dihedral.atoms).collect()
            }
            Self::Radii { sites, fitted } => {
                sites.iter().flat_map(|site| &site.members).chain(fitted).copied().collect()
            }
        }
    }

    pub(super) fn needs_positions(&self) -> bool {
        !matches!(self, Self::Forces(_))
    }

    pub(super) fn needs_forces(&self) -> bool {
        matches!(self, Self::Forces(_) | Self::Accelerations(_))
    }
}

impl Key for Features {
    fn feed(&self, hash: &mut Xxh3) {
        let (word, parts) = match self {
            Self::Columns(columns) => ("columns", columns.clone()),
            Self::Positions(_) => ("positions", Vec::new()),
            Self::Forces(_) => ("forces", Vec::new()),
            Self::Distances(_) => ("distances", Vec::new()),
            Self::Pairs(_) => ("pairs", Vec::new()),
            Self::Torsions(_) => ("torsions", Vec::new()),
            Self::Accelerations(_) => ("accelerations", Vec::new()),
            Self::Radii { sites, .. } => ("radii", sites.iter().map(|site| site.members.len()).collect()),
        };
        (word, parts, self.atoms()).feed(hash);
    }
}

fn named(topology: &Topology, residue: usize, kind: TorsionKind, atoms: [usize; 4]) -> Dihedral {
    Dihedral { name: format!("{} {kind}", topology.residue_label(residue)), atoms, residue }
}

fn flexible_torsions(topology: &Topology, atoms: &[usize]) -> Result<Vec<Dihedral>> {
    let mut found = torsions(topology, &topology.residues_of(atoms));
    found.retain(|torsion| torsion.kind != TorsionKind::Omega);
    if found.is_empty() {
        return Err(bad_input!(
            "the selection has no torsions. They need protein or nucleic residues, and a topology with their \
             backbone atoms"
        ));
    }
    Ok(found.iter().map(|torsion| named(topology, torsion.residue, torsion.kind, torsion.atoms)).collect())
}

/// φ, ψ and ω of the residues that `atoms` touch, in order along the chain.
fn main_chain_dihedrals(topology: &Topology, atoms: &[usize]) -> Result<Vec<Dihedral>> {
    let mut found = Vec::new();
    for residue in topology.residues_of(atoms) {
        let named = |kind, atoms| named(topology, residue, kind, atoms);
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
