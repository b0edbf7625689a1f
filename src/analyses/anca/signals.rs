//! The two views of the input. Modes are found in the *features*. Statistics and events use the *signals*,
//! which differ only for torsions: there they are the angles, since the cosine of a Gaussian is no Gaussian.

use std::f64::consts::TAU;
use std::ops::Range;

use ndarray::{Array1, Array2, azip};

use super::params::FeatureChoice;
use crate::error::{Result, bad_input};
use crate::series::{FeatureKind, Series, block_frames};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Positions,
    /// Torsions, or arrays that hold nothing but angles.
    Dihedrals,
    Series,
}

#[derive(Clone)]
pub struct Signals {
    pub kind: Kind,
    pub series: Series,
    pub features: Series,
    pub atoms: Vec<usize>,
    /// The signals of each residue. Without a topology each atom, or each column, stands for a residue.
    pub residues: Vec<Range<usize>>,
    pub labels: Vec<String>,
    /// What people call one of the residues.
    pub noun: &'static str,
}

impl Signals {
    pub fn new(given: &Series, choice: FeatureChoice) -> Result<Self> {
        let of_atoms = |kind, measured, default| -> Result<_> {
            let atoms = given.select(default)?;
            Ok((kind, given.of_kind(measured, &atoms)?, atoms))
        };
        let (kind, series, atoms) = match (given.is_table(), choice) {
            (false, FeatureChoice::Positions) => {
                let default = "(protein and name CA) or (nucleic and name C1' C1*)";
                of_atoms(Kind::Positions, FeatureKind::Positions, default)?
            }
            (false, _) => of_atoms(Kind::Dihedrals, FeatureKind::Dihedrals, "protein or nucleic")?,
            (_, FeatureChoice::Dihedrals) => {
                return Err(bad_input!("--series has no atoms to take torsions from. Drop --features"));
            }
            _ if given.columns().all(|column| column.period.is_some()) => {
                (Kind::Dihedrals, given.clone(), Vec::new())
            }
            _ => (Kind::Series, given.embedded(), Vec::new()),
        };
        let (noun, owners): (_, Vec<_>) = match given.topology() {
            Some(_) => ("residue", series.columns().map(|column| column.residues[0]).collect()),
            None if given.is_table() => ("column", (0..series.width()).collect()),
            None => ("atom", atoms.iter().flat_map(|&atom| [atom; 3]).collect()),
        };
        let columns: Vec<usize> = (0..owners.len()).collect();
        let residues: Vec<Range<usize>> =
            columns.chunk_by(|&a, &b| owners[a] == owners[b]).map(|own| own[0]..own[0] + own.len()).collect();
        let label = |own: &Range<usize>| match given.topology() {
            Some(topology) => topology.residue_label(owners[own.start]),
            None if given.is_table() => series.names()[own.start].clone(),
            None => format!("atom{}", owners[own.start]),
        };
        let (labels, features) = (residues.iter().map(label).collect(), series.embedded());
        let series = series.in_blocks_of(block_frames(features.width()));
        Ok(Self { kind, series, features, atoms, residues, labels, noun })
    }

    /// The same signals, read through `series`, which may be cached or superposed.
    pub fn through(&self, series: Series) -> Self {
        Self { features: series.embedded(), series, ..self.clone() }
    }

    /// Angles are in radians, from −π to π.
    pub fn rows(&self, frames: Range<usize>) -> Result<Array2<f64>> {
        let mut rows = self.series.rows(frames)?;
        if self.kind == Kind::Dihedrals && self.series.is_table() {
            let periods = self.series.columns().filter_map(|column| column.period);
            for (mut angles, period) in rows.columns_mut().into_iter().zip(periods) {
                angles.mapv_inplace(|angle| TAU * (angle / period - (angle / period).round()));
            }
        }
        Ok(rows)
    }
}

/// Turns a signal x into (x − centre − offset)·factor. An angle is wrapped before the offset is taken off.
pub struct Scale {
    pub centre: Array1<f64>,
    pub offset: Array1<f64>,
    /// Zero for a constant signal.
    pub factor: Array1<f64>,
    pub are_angles: bool,
}

impl Scale {
    pub fn apply(&self, mut rows: Array2<f64>) -> Array2<f64> {
        let are_angles = self.are_angles;
        for row in rows.rows_mut() {
            azip!((value in row, centre in &self.centre, offset in &self.offset, factor in &self.factor) {
                let gap = *value - centre;
                let gap = if are_angles && gap.abs() > TAU / 2.0 { gap - TAU.copysign(gap) } else { gap };
                *value = (gap - offset) * factor;
            });
        }
        rows
    }
}
