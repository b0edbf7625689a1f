//! Trajectories of any format: an index made once, then frames in any order.

use serde::{Deserialize, Serialize};

use super::{Format, Parsed, Reader, amber_netcdf, amber_text, dcd, fault, gro, mmcif, pdb, tpr, trr, xtc};
use crate::molecule::Cell;
use crate::units::{counted, thousands};

/// One moment of a run, in Å and kJ/mol/Å.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Frame {
    pub positions: Vec<[f32; 3]>,
    /// Empty unless asked for.
    pub forces: Vec<[f32; 3]>,
    pub cell: Option<Cell>,
}

/// How much of a frame to decode. A reader may give more.
pub struct Need {
    /// The atoms from 0 up to this one, which is left out.
    pub atoms: usize,
    pub positions: bool,
    pub forces: bool,
}

/// What one stored frame holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Content {
    pub positions: bool,
    pub forces: bool,
}

/// What some trajectories leave to their topology.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Hints {
    pub atoms: usize,
    /// Of the cell, in degrees.
    pub angles: [f64; 3],
}

/// The format, and what its reader noted about the file.
#[derive(Clone, Serialize, Deserialize)]
pub enum Layout {
    Xtc,
    Trr,
    Dcd(dcd::Dcd),
    AmberNetcdf(amber_netcdf::AmberNetcdf),
    AmberText(amber_text::AmberText),
    Mmcif(mmcif::Mmcif),
    Tpr(tpr::Tpr),
    Gro,
    Pdb(Option<Cell>),
}

/// Where a file's frames are, and what is known of them without decoding any.
#[derive(Clone, Serialize, Deserialize)]
pub struct Index {
    pub(super) layout: Layout,
    pub atoms: usize,
    /// In bytes; in NetCDF, in records.
    pub(super) offsets: Vec<u64>,
    /// Where the last frame ends.
    end: u64,
    /// In ps, one a frame; empty if any frame has none.
    pub times: Vec<f64>,
    pub time_source: String,
    pub contents: Vec<Content>,
    /// The grid that coordinates were rounded to, in Å; zero for floats.
    pub precision: f32,
    pub warnings: Vec<String>,
}

impl Index {
    pub fn read(reader: &mut Reader, format: Format, hints: Option<Hints>) -> Parsed<Self> {
        let mut index = match format {
            Format::Trr => trr::index(reader),
            Format::AmberNetcdf => amber_netcdf::index(reader),
            Format::AmberText => amber_text::index(reader, hints),
            Format::Mmcif => mmcif::index(reader.everything()?),
            Format::Tpr => tpr::index(reader.everything()?),
            Format::Psf | Format::Prmtop => {
                Err(fault!("this topology holds no coordinates. Give it with -s, and a trajectory with -f"))
            }
            Format::Xtc => xtc::index(reader),
            Format::Dcd => dcd::index(reader),
            Format::Gro => gro::index(reader),
            Format::Pdb => pdb::index(reader),
        }?;
        if index.frames() == 0 || index.atoms == 0 {
            return Err(fault!(
                "it holds no whole frame: it is cut off, or the run wrote nothing. Leave it out"
            ));
        }
        let (positions, forces) =
            (index.count(|content| content.positions), index.count(|content| content.forces));
        if positions + forces == 0 {
            return Err(fault!("its frames hold neither positions nor forces. Give a file that has them"));
        }
        if (1..index.frames()).contains(&positions) {
            let (lacking, all) = (thousands(index.frames() - positions), counted(index.frames(), "frame"));
            index
                .warnings
                .push(format!("{lacking} of its {all} hold no positions, and are not counted as frames"));
        }
        if reader.cut_off {
            index.warnings.push("the gzip stream is cut off; using the whole frames".into());
        }
        Ok(index)
    }

    /// The frames whose content passes `test`.
    pub fn count(&self, test: impl Fn(&Content) -> bool) -> usize {
        self.contents.iter().filter(|content| test(content)).count()
    }

    pub(super) fn new(layout: Layout) -> Self {
        Self {
            layout,
            atoms: 0,
            offsets: Vec::new(),
            end: 0,
            times: Vec::new(),
            time_source: "the time stamps".into(),
            contents: Vec::new(),
            precision: 0.0,
            warnings: Vec::new(),
        }
    }

    pub fn frames(&self) -> usize {
        self.offsets.len()
    }

    /// Adds a frame of positions.
    pub(super) fn push(&mut self, offset: u64, atoms: usize, time: Option<f64>) -> Parsed<()> {
        self.push_holding(Content { positions: true, forces: false }, offset, atoms, time)
    }

    pub(super) fn push_holding(
        &mut self,
        content: Content,
        offset: u64,
        atoms: usize,
        time: Option<f64>,
    ) -> Parsed<()> {
        if self.frames() > 0 && atoms != self.atoms {
            let problem =
                fault!("it has {}, but the first has {}", counted(atoms, "atom"), thousands(self.atoms));
            return Err(problem.in_damaged_frame(self.frames()));
        }
        match time.filter(|time| time.is_finite() && self.times.len() == self.frames()) {
            Some(time) => self.times.push(time),
            None => self.times.clear(),
        }
        self.atoms = atoms;
        self.offsets.push(offset);
        self.contents.push(content);
        Ok(())
    }

    pub(super) fn pop(&mut self) {
        self.offsets.pop();
        self.times.pop();
        self.contents.pop();
    }

    /// Closes the index, with a warning if the whole frames stop before the file does.
    pub(super) fn ending_at(mut self, end: u64, file_size: u64) -> Self {
        if end < file_size {
            self.warnings.push(format!(
                "the last frame is cut off; using the {}",
                counted(self.frames(), "whole frame")
            ));
        }
        Self { end, ..self }
    }

    /// As [`Self::ending_at`], but blank lines may follow.
    pub(super) fn ending_in_text_at(self, end: u64, reader: &mut Reader) -> Parsed<Self> {
        let blank = reader.is_blank_text_from(end)?;
        Ok(self.ending_at(end, if blank { end } else { reader.size() }))
    }

    /// Decodes frame `number` into `frame`.
    pub fn decode(&self, reader: &mut Reader, number: usize, need: &Need, frame: &mut Frame) -> Parsed<()> {
        let offset = self.offsets[number];
        let len = self.offsets.get(number + 1).unwrap_or(&self.end).saturating_sub(offset);
        frame.positions.clear();
        frame.forces.clear();
        frame.cell = None;
        let mut decode = || {
            match &self.layout {
                Layout::Xtc => xtc::read(reader, offset, need, frame),
                Layout::Trr => trr::read(reader, offset, need, frame),
                Layout::AmberNetcdf(netcdf) => netcdf.read(reader, offset, need, frame),
                Layout::AmberText(text) => text.read(reader.exactly(offset, len)?, frame),
                Layout::Mmcif(mmcif) => mmcif.read(reader.exactly(offset, len)?, frame),
                Layout::Tpr(tpr) => tpr.read(reader, offset, need.atoms, frame),
                Layout::Dcd(dcd) => dcd.read(reader, offset, need, frame),
                Layout::Gro => gro::read(reader.exactly(offset, len)?, frame),
                Layout::Pdb(cell) => pdb::read(reader.exactly(offset, len)?, *cell, frame),
            }?;
            check_vectors(need.positions.then_some(&frame.positions), need.atoms, "position")?;
            check_vectors(need.forces.then_some(&frame.forces), need.atoms, "force")
        };
        decode().map_err(|fault| fault.in_damaged_frame(number))
    }
}

fn check_vectors(vectors: Option<&Vec<[f32; 3]>>, atoms: usize, what: &str) -> Parsed<()> {
    let Some(vectors) = vectors else { return Ok(()) };
    if vectors.len() < atoms {
        return Err(fault!("it has a {what} for only {}", counted(vectors.len(), "atom")));
    }
    // Without an early exit, the usual case vectorises.
    if vectors.as_flattened().iter().fold(true, |finite, value| finite & value.is_finite()) {
        return Ok(());
    }
    let atom = vectors.iter().take_while(|vector| vector.iter().all(|value| value.is_finite())).count();
    Err(fault!("the {what} of atom {atom} is NaN or infinite, as when a simulation blows up"))
}

pub(super) fn check_cell(numbers: &[f64]) -> Parsed<()> {
    if numbers.iter().all(|number| number.is_finite()) {
        Ok(())
    } else {
        Err(fault!("the cell is NaN or infinite"))
    }
}
