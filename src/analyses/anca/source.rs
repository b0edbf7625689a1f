//! The two views of the input. Modes are found in the *features*. Statistics and events use the *signals*,
//! which differ only for torsions: there they are the angles, since the cosine of a Gaussian is no Gaussian.

use std::f64::consts::TAU;
use std::ops::Range;

use ndarray::{Array1, Array2};
use serde::{Deserialize, Serialize};

use crate::error::{Result, bad_input};
use crate::series::{BlockCache, FeatureKind, Features, Input, Reference, Superposed, block_frames};

#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub enum FeatureChoice {
    /// Superposed x, y and z; by default of Cα, or of C1' in nucleic acids
    Positions,
    /// Cosine and sine of the backbone and side-chain torsions of the selected residues
    Dihedrals,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub enum Kind {
    Positions,
    Dihedrals,
    Series,
}

/// What the columns are.
pub struct Layout {
    pub kind: Kind,
    pub atoms: Vec<usize>,
    pub feature_names: Vec<String>,
    pub signal_names: Vec<String>,
    /// The signals of each residue. Without a topology each atom, or each column, stands for a residue.
    pub residues: Vec<Range<usize>>,
    pub residue_labels: Vec<String>,
    /// Into the topology; empty without one.
    pub residue_indices: Vec<usize>,
}

impl Layout {
    pub fn new(input: &Input, choice: FeatureChoice) -> Result<Self> {
        let (kind, atoms) = match (input.is_series(), choice) {
            (true, FeatureChoice::Positions) => (Kind::Series, Vec::new()),
            (true, _) => {
                return Err(bad_input!("--series has no atoms to take torsions from. Drop --features"));
            }
            (false, FeatureChoice::Dihedrals) => (Kind::Dihedrals, input.select("protein or nucleic")?),
            (false, _) => {
                (Kind::Positions, input.select("(protein and name CA) or (nucleic and name C1' C1*)")?)
            }
        };
        let signals = unprocessed(input, kind, &atoms)?;
        let (signal_names, owners) = (signals.names().to_vec(), signals.column_residues());
        let per_item = if kind == Kind::Series { 1 } else { 3 };
        let owner = |column: &usize| owners[*column].unwrap_or(column / per_item);
        let columns: Vec<usize> = (0..signal_names.len()).collect();
        let residues: Vec<Range<usize>> =
            columns.chunk_by(|a, b| owner(a) == owner(b)).map(|own| own[0]..own[0] + own.len()).collect();
        let label = |own: &Range<usize>| match input.topology() {
            Some(topology) => topology.residue_label(owner(&own.start)),
            None if kind == Kind::Series => signal_names[own.start].clone(),
            None => format!("atom{}", atoms[owner(&own.start)]),
        };
        Ok(Self {
            kind,
            feature_names: signals.with_cos_sin().names().to_vec(),
            residue_labels: residues.iter().map(label).collect(),
            residue_indices: residues.iter().filter_map(|own| owners[own.start]).collect(),
            atoms,
            signal_names,
            residues,
        })
    }

    /// What people call one of [`Self::residues`].
    pub fn residue_noun(&self) -> &'static str {
        match self.kind {
            Kind::Series => "column",
            _ if self.residue_indices.is_empty() => "atom",
            _ => "residue",
        }
    }

    pub fn cache_bytes(&self, frames: usize) -> usize {
        match self.kind {
            Kind::Positions => Superposed::cache_bytes(frames, self.atoms.len()),
            _ => frames * self.signal_names.len() * size_of::<f64>(),
        }
    }
}

fn unprocessed<'a>(input: &'a Input, kind: Kind, atoms: &[usize]) -> Result<Features<'a>> {
    match kind {
        Kind::Positions => Features::new(input, FeatureKind::Positions, atoms),
        Kind::Dihedrals => Features::new(input, FeatureKind::Dihedrals, atoms),
        Kind::Series => Features::series(input),
    }
}

/// Turns a signal x into (x − centre − offset)·factor. An angle is wrapped before the offset is taken off.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Scale {
    pub centre: Array1<f64>,
    pub offset: Array1<f64>,
    /// Zero for a constant signal.
    pub factor: Array1<f64>,
}

impl Scale {
    pub fn apply(&self, mut rows: Array2<f64>, are_angles: bool) -> Array2<f64> {
        let [centre, offset, factor] = [&self.centre, &self.offset, &self.factor].map(|each| each.to_vec());
        for mut row in rows.rows_mut() {
            let row = row.as_slice_mut().expect("rows are contiguous");
            for (((value, centre), offset), factor) in row.iter_mut().zip(&centre).zip(&offset).zip(&factor) {
                let gap = *value - centre;
                let gap = if are_angles && gap.abs() > TAU / 2.0 { gap - TAU.copysign(gap) } else { gap };
                *value = (gap - offset) * factor;
            }
        }
        rows
    }
}

/// Reads any frames from any thread.
pub enum Source<'a> {
    Superposed { frames: Superposed<'a>, reference: Reference },
    Columns { features: Features<'a>, cache: BlockCache<f64>, are_angles: bool },
}

impl<'a> Source<'a> {
    /// For torsions and series.
    pub fn columns(input: &'a Input, layout: &Layout, memory: usize) -> Result<Self> {
        let (block, width) = (block_frames(layout.feature_names.len()), layout.signal_names.len());
        Ok(Self::Columns {
            features: unprocessed(input, layout.kind, &layout.atoms)?,
            cache: BlockCache::new(input.timeline().frames(), block, width, memory),
            are_angles: layout.kind == Kind::Dihedrals,
        })
    }

    pub fn blocks(&self) -> Vec<Range<usize>> {
        match self {
            Self::Superposed { frames, .. } => frames.blocks(),
            Self::Columns { cache, .. } => cache.blocks(),
        }
    }

    pub fn are_angles(&self) -> bool {
        matches!(self, Self::Columns { are_angles: true, .. })
    }

    pub fn signals(&self, range: Range<usize>) -> Result<Array2<f64>> {
        match self {
            Self::Superposed { frames, reference } => frames.read(reference, range),
            Self::Columns { features, cache, .. } => cache.rows(range, |range| features.read(range)),
        }
    }

    pub fn scaled_signals(&self, range: Range<usize>, scale: &Scale) -> Result<Array2<f64>> {
        Ok(scale.apply(self.signals(range)?, self.are_angles()))
    }

    pub fn features(&self, range: Range<usize>) -> Result<Array2<f64>> {
        let signals = self.signals(range)?;
        if !self.are_angles() {
            return Ok(signals);
        }
        let pairs: Vec<[f64; 2]> = signals.iter().map(|angle| [angle.cos(), angle.sin()]).collect();
        let shape = (signals.nrows(), 2 * signals.ncols());
        Ok(Array2::from_shape_vec(shape, pairs.into_flattened()).expect("two features for each angle"))
    }
}
