//! Features: one row of numbers for each frame.

use std::ops::Range;
use std::sync::OnceLock;

use ndarray::Array2;
use serde::Serialize;

use super::frames::visit_stored;
use super::sdaa::{Accelerations, Dihedral, main_chain_dihedrals};
use super::{Frame, FrameSource, Input, append_distances};
use crate::error::{Result, bad_input};
use crate::molecule::geometry::widen;
use crate::molecule::{Topology, Torsion, TorsionKind, dihedral, torsions};
use crate::units::thousands;

/// Beyond this, the names alone would fill a gigabyte.
const MOST_DISTANCES: usize = 10_000_000;

#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum FeatureKind {
    /// x, y and z of each atom in Å, made whole and not superposed
    Positions,
    /// x, y and z of the force on each atom in kJ/mol/Å
    Forces,
    /// The distance between each pair of atoms in Å
    Distances,
    /// Backbone and side-chain torsions of the residues that the selection touches, in radians
    Dihedrals,
    /// Angular accelerations of the main-chain dihedrals in rad/ps², from forces and masses
    Sdaa,
}

impl FeatureKind {
    pub fn needs_forces(self) -> bool {
        matches!(self, Self::Forces | Self::Sdaa)
    }

    pub fn unit(self) -> &'static str {
        match self {
            Self::Positions | Self::Distances => "Å",
            Self::Forces => "kJ/mol/Å",
            Self::Dihedrals => "radians",
            Self::Sdaa => "rad/ps²",
        }
    }
}

enum Columns<'a> {
    Positions(FrameSource<'a>),
    Forces(FrameSource<'a>),
    /// Pairs i > j, by rows of the lower triangle.
    Distances(FrameSource<'a>),
    /// The source gives the four atoms of each torsion in turn.
    Dihedrals {
        source: FrameSource<'a>,
        torsions: Vec<Torsion>,
        cos_sin: bool,
    },
    Sdaa(Accelerations<'a>),
    Series,
}

pub struct Features<'a> {
    input: &'a Input,
    atoms: Vec<usize>,
    columns: Columns<'a>,
    names: OnceLock<Vec<String>>,
}

/// Pairs i > j, in the order of `numpy.tril_indices`.
pub fn lower_triangle(items: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..items).flat_map(|i| (0..i).map(move |j| (i, j)))
}

fn flexible_torsions(topology: &Topology, atoms: &[usize]) -> Result<Vec<Torsion>> {
    let mut found = torsions(topology, &topology.residues_of(atoms));
    found.retain(|torsion| torsion.kind != TorsionKind::Omega);
    if found.is_empty() {
        return Err(bad_input!(
            "the selection has no torsions. They need protein or nucleic residues, and a topology with their \
             backbone atoms"
        ));
    }
    Ok(found)
}

impl<'a> Features<'a> {
    pub fn new(input: &'a Input, kind: FeatureKind, atoms: &[usize]) -> Result<Self> {
        let positions = |atoms: &[usize]| FrameSource::new(input, atoms, true, false);
        let columns = match kind {
            FeatureKind::Positions => Columns::Positions(positions(atoms)?),
            FeatureKind::Forces => Columns::Forces(FrameSource::new(input, atoms, false, true)?),
            FeatureKind::Distances => match atoms.len() * atoms.len().saturating_sub(1) / 2 {
                0 => return Err(bad_input!("distances need at least two atoms. Widen --select")),
                count @ MOST_DISTANCES.. => {
                    let (atoms, count) = (thousands(atoms.len()), thousands(count));
                    return Err(bad_input!(
                        "{atoms} atoms have {count} distances. Narrow --select, as to \"name CA\""
                    ));
                }
                _ => Columns::Distances(positions(atoms)?),
            },
            FeatureKind::Sdaa => {
                return Self::accelerations(input, main_chain_dihedrals(input.require_topology()?, atoms)?);
            }
            FeatureKind::Dihedrals => {
                let torsions = flexible_torsions(input.require_topology()?, atoms)?;
                let corners: Vec<_> = torsions.iter().flat_map(|torsion| torsion.atoms).collect();
                Columns::Dihedrals { source: positions(&corners)?, torsions, cos_sin: false }
            }
        };
        Ok(Self { input, atoms: atoms.into(), columns, names: OnceLock::new() })
    }

    /// The angular accelerations of any dihedrals.
    pub fn accelerations(input: &'a Input, dihedrals: Vec<Dihedral>) -> Result<Self> {
        let atoms = dihedrals.iter().map(|dihedral| dihedral.atoms[1]).collect();
        Ok(Self {
            input,
            atoms,
            columns: Columns::Sdaa(Accelerations::new(input, dihedrals)?),
            names: OnceLock::new(),
        })
    }

    /// The columns of --series.
    pub fn series(input: &'a Input) -> Result<Self> {
        if !input.is_series() {
            return Err(bad_input!("no tables were given. Name them with --series"));
        }
        Ok(Self { input, atoms: Vec::new(), columns: Columns::Series, names: OnceLock::new() })
    }

    /// Replaces each angle by two columns, its cosine and then its sine. Other features stay as they are.
    pub fn with_cos_sin(mut self) -> Self {
        if let Columns::Dihedrals { cos_sin, .. } = &mut self.columns {
            *cos_sin = true;
        }
        Self { names: OnceLock::new(), ..self }
    }

    pub fn width(&self) -> usize {
        match &self.columns {
            Columns::Positions(_) | Columns::Forces(_) => 3 * self.atoms.len(),
            Columns::Distances(_) => self.atoms.len() * (self.atoms.len() - 1) / 2,
            Columns::Dihedrals { torsions, cos_sin, .. } => torsions.len() * (1 + usize::from(*cos_sin)),
            Columns::Sdaa(accelerations) => accelerations.dihedrals.len(),
            Columns::Series => self.names().len(),
        }
    }

    pub fn names(&self) -> &[String] {
        self.names.get_or_init(|| {
            let topology = self.input.topology();
            let numbered = || self.atoms.iter().map(|atom| format!("atom{atom}")).collect();
            let atoms: Vec<String> =
                topology.map_or_else(numbered, |topology| topology.atom_labels(&self.atoms));
            let each = |axes: [&str; 3]| {
                atoms.iter().flat_map(|atom| axes.map(|axis| format!("{atom} {axis}"))).collect()
            };
            match &self.columns {
                Columns::Positions(_) => each(["x", "y", "z"]),
                Columns::Forces(_) => each(["fx", "fy", "fz"]),
                Columns::Distances(_) => {
                    lower_triangle(atoms.len()).map(|(i, j)| format!("{} - {}", atoms[i], atoms[j])).collect()
                }
                Columns::Dihedrals { torsions, cos_sin, .. } => {
                    let angles = topology.iter().flat_map(|topology| {
                        torsions.iter().map(|torsion| {
                            format!("{} {}", topology.residue_label(torsion.residue), torsion.kind)
                        })
                    });
                    match cos_sin {
                        true => angles
                            .flat_map(|angle| [format!("cos({angle})"), format!("sin({angle})")])
                            .collect(),
                        false => angles.collect(),
                    }
                }
                Columns::Sdaa(accelerations) => {
                    accelerations.dihedrals.iter().map(|dihedral| dihedral.name.clone()).collect()
                }
                Columns::Series => self.input.opened.tables[0].content.names.clone(),
            }
        })
    }

    /// The residue that each column belongs to. A distance has one only if both its atoms are in it.
    pub fn column_residues(&self) -> Vec<Option<usize>> {
        let residue =
            |at: usize| self.input.topology().map(|topology| topology.atoms[self.atoms[at]].residue);
        match &self.columns {
            Columns::Positions(_) | Columns::Forces(_) => {
                (0..self.width()).map(|column| residue(column / 3)).collect()
            }
            Columns::Distances(_) => lower_triangle(self.atoms.len())
                .map(|(i, j)| residue(i).filter(|_| residue(i) == residue(j)))
                .collect(),
            Columns::Dihedrals { torsions, cos_sin, .. } => {
                (0..self.width()).map(|column| Some(torsions[column >> u8::from(*cos_sin)].residue)).collect()
            }
            Columns::Sdaa(_) => (0..self.width()).map(residue).collect(),
            Columns::Series => vec![None; self.width()],
        }
    }

    /// One row for each of `frames`. Not collective, and safe from many threads.
    pub fn read(&self, frames: Range<usize>) -> Result<Array2<f64>> {
        let shape = (frames.len(), self.width());
        let mut values = Vec::with_capacity(shape.0 * shape.1);
        match &self.columns {
            Columns::Sdaa(accelerations) => return accelerations.read(frames),
            Columns::Series => {
                visit_stored(self.input, &self.input.opened.tables, frames, |_, file, reader, row| {
                    file.blame(file.content.read_row(reader, row, &mut values))
                })?
            }
            Columns::Positions(source)
            | Columns::Forces(source)
            | Columns::Distances(source)
            | Columns::Dihedrals { source, .. } => source.for_each(frames, |_, frame| {
                self.append_row(frame, &mut values);
                Ok(())
            })?,
        }
        Ok(Array2::from_shape_vec(shape, values).expect("every row has the features' width"))
    }

    fn append_row(&self, frame: &Frame, values: &mut Vec<f64>) {
        let positions = &frame.positions;
        match self.columns {
            Columns::Forces(_) => values.extend(frame.forces.as_flattened().iter().copied().map(f64::from)),
            Columns::Distances(_) => append_distances(positions, values),
            Columns::Dihedrals { cos_sin, .. } => {
                let angles = positions.as_chunks::<4>().0.iter().map(|corners| dihedral(corners.map(widen)));
                if cos_sin {
                    values.extend(angles.flat_map(|angle| [angle.cos(), angle.sin()]));
                } else {
                    values.extend(angles);
                }
            }
            _ => values.extend(positions.as_flattened().iter().copied().map(f64::from)),
        }
    }
}
