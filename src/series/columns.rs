//! What each column of a series is called, and what it belongs to.

use std::f64::consts::TAU;

use super::features::Features;
use crate::error::{Error, Result, bad_input};
use crate::molecule::Topology;
use crate::units::listed;

/// One quantity of a [`Series`](crate::Series).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Column {
    /// Such as `ALA23 phi`.
    pub name: String,
    /// Empty for a pure number, or if it is not known.
    pub unit: String,
    /// That of an angle. Analyses that need a straight line take its cosine and sine.
    pub period: Option<f64>,
    /// The residues that it belongs to, as ascending indices into the topology.
    pub residues: Vec<usize>,
}

impl Column {
    /// Without a unit, a period or residues.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), unit: String::new(), period: None, residues: Vec::new() }
    }

    /// The columns that stand for this one on a circle, if it is periodic.
    pub(super) fn embedded(self) -> Vec<Self> {
        let part = |function: &str| Self {
            residues: self.residues.clone(),
            ..Self::new(format!("{function}({})", self.name))
        };
        if self.period.is_some() { vec![part("cos"), part("sin")] } else { vec![self] }
    }
}

/// Each column in turn. `stored` are those of the tables.
pub(super) fn columns<'a>(
    features: &'a Features,
    topology: Option<&'a Topology>,
    stored: &'a [Column],
) -> Box<dyn Iterator<Item = Column> + 'a> {
    let column = move |name: String, atoms: &[usize]| Column {
        unit: features.unit().into(),
        residues: topology.map_or_else(Vec::new, |topology| topology.residues_of(atoms)),
        ..Column::new(name)
    };
    let labels = |atoms: &[usize]| -> Vec<String> {
        let numbered = || atoms.iter().map(|atom| format!("atom{atom}")).collect();
        topology.map_or_else(numbered, |topology| topology.atom_labels(atoms))
    };
    match features {
        Features::Columns(columns) => Box::new(columns.iter().map(|&column| stored[column].clone())),
        Features::Positions(atoms) | Features::Forces(atoms) => {
            let axes = if features.needs_forces() { ["fx", "fy", "fz"] } else { ["x", "y", "z"] };
            let of_atom = move |(label, &atom): (String, &usize)| {
                axes.map(|axis| column(format!("{label} {axis}"), &[atom]))
            };
            Box::new(labels(atoms).into_iter().zip(atoms).flat_map(of_atom))
        }
        Features::Distances(atoms) => {
            let labels = labels(atoms);
            let of_pair = move |(i, j): (usize, usize)| {
                column(format!("{} - {}", labels[i], labels[j]), &[atoms[i], atoms[j]])
            };
            Box::new(super::distances::lower_triangle(atoms.len()).map(of_pair))
        }
        Features::Pairs(pairs) => {
            let labels = labels(pairs.as_flattened());
            let name = move |place: usize| labels[2 * place..][..2].join(" - ");
            Box::new(pairs.iter().enumerate().map(move |(place, pair)| column(name(place), pair)))
        }
        Features::Torsions(dihedrals) | Features::Accelerations(dihedrals) => {
            let period = matches!(features, Features::Torsions(_)).then_some(TAU);
            Box::new(dihedrals.iter().map(move |own| Column {
                period,
                residues: vec![own.residue],
                ..column(own.name.clone(), &[])
            }))
        }
        Features::Radii { sites, .. } => {
            Box::new(sites.iter().map(move |site| column(site.name.clone(), &site.members)))
        }
    }
}

/// The signal that `text` names: its index from 0, or else its name.
pub fn find_column(names: &[String], text: &str) -> Result<usize> {
    let index = text.parse().ok().filter(|&index: &usize| index < names.len());
    index.or_else(|| names.iter().position(|name| name == text)).ok_or_else(|| {
        bad_input!(
            "--pairs: there is no signal `{text}`. Give an index from 0 to {}, or one of {}",
            names.len() - 1,
            listed(names)
        )
    })
}

pub fn constant_signal(name: &str) -> Error {
    bad_input!(
        "the signal {name} is constant in time, so it has no spectrum. Leave it out of the table, the selection or the pairs"
    )
}
