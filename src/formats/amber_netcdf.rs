//! Amber NetCDF trajectories and restarts, as written by Amber, cpptraj, OpenMM, LAMMPS and others.

use serde::{Deserialize, Serialize};

use super::binary::Cursor;
use super::netcdf::{self, DOUBLE, FLOAT, Header};
use super::text::excerpt;
use super::{Content, Fault, Frame, Index, Layout, Need, Parsed, Reader, check_cell, fault};
use crate::molecule::Cell;

const KILOJOULES_PER_KILOCALORIE: f64 = 4.184;
/// What NetCDF puts where nothing was written is about 1e37.
const UNSET: f64 = 1e30;

/// The start of a unit's name and its size in ours. Amber's own unit comes first.
type Units = &'static [(&'static str, f64)];

const LENGTHS: Units = &[("angstrom", 1.0), ("nanometer", 10.0), ("nm", 10.0)];
const ANGLES: Units = &[("degree", 1.0)];
const TIMES: Units = &[
    ("picosecond", 1.0),
    ("ps", 1.0),
    ("femtosecond", 1e-3),
    ("fs", 1e-3),
    ("nanosecond", 1e3),
    ("ns", 1e3),
];
const FORCES: Units = &[
    ("kilocalorie/mole/angstrom", KILOJOULES_PER_KILOCALORIE),
    ("kcal/mol/ang", KILOJOULES_PER_KILOCALORIE),
    ("(kcal/mol)/ang", KILOJOULES_PER_KILOCALORIE),
    ("amu*angstrom/picosecond^2", 0.01),
    ("kilojoule/mole/angstrom", 1.0),
    ("kilojoule/mole/nanometer", 0.1),
];

/// One variable's values, frame after frame.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Track {
    start: u64,
    len: u64,
    stride: u64,
    double: bool,
    factor: f64,
    /// Unless the frames are unlimited.
    frames: Option<u64>,
}

impl Track {
    /// `rank` counts the dimensions of one frame's values.
    fn of(header: &Header, name: &str, rank: usize, units: Units) -> Parsed<Option<Self>> {
        let Some(variable) = header.variables.get(name) else { return Ok(None) };
        let stated = if variable.units.is_empty() { units[0].0 } else { &variable.units };
        let Some((_, unit)) = units.iter().find(|unit| stated.starts_with(unit.0)) else {
            return Err(fault!(
                "the unit of `{name}` is `{}`. Convert it to {}",
                excerpt(stated),
                units[0].0
            ));
        };
        let leading = variable.shape.len().wrapping_sub(rank);
        let vectors = rank == 0 || variable.shape.last() == Some(&3);
        if leading > 1
            || !vectors
            || ![FLOAT, DOUBLE].contains(&variable.kind)
            || variable.slab_len(leading)? == 0
        {
            return Err(fault!(
                "`{name}` does not follow the Amber convention. Write the file again with cpptraj"
            ));
        }
        let len = variable.slab_len(leading)?;
        let frames =
            if leading == 0 { Some(1) } else { Some(variable.shape[0]).filter(|&frames| frames > 0) };
        let stride = if frames.is_none() { header.record_len } else { len * leading as u64 };
        let (double, factor) = (variable.kind == DOUBLE, unit * variable.scale);
        Ok(Some(Self { start: variable.start, len, stride, double, factor, frames }))
    }

    fn item_len(&self) -> u64 {
        if self.double { 8 } else { 4 }
    }

    /// The frames that a file of `size` bytes holds whole.
    fn frames_in(&self, size: u64) -> u64 {
        let whole = size.checked_sub(self.start + self.len).map_or(0, |rest| rest / self.stride.max(1) + 1);
        whole.min(self.frames.unwrap_or(u64::MAX))
    }

    fn cursor<'a>(&self, reader: &'a mut Reader, frame: u64, values: usize) -> Parsed<Cursor<'a>> {
        let offset = self.start.saturating_add(frame.saturating_mul(self.stride));
        Cursor::over_reals(reader, offset, values, self.double)
    }

    /// The frame's first values, unless they were never written.
    fn values<const N: usize>(&self, reader: &mut Reader, frame: u64) -> Parsed<Option<[f64; N]>> {
        let (mut cursor, mut values) = (self.cursor(reader, frame, N)?, [0.0; N]);
        for value in &mut values {
            *value = cursor.real()?;
        }
        Ok((!values.iter().any(|&value| value > UNSET)).then(|| values.map(|value| value * self.factor)))
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct AmberNetcdf {
    positions: Option<Track>,
    forces: Option<Track>,
    lengths: Option<Track>,
    angles: Option<Track>,
}

pub fn index(reader: &mut Reader) -> Parsed<Index> {
    let header = netcdf::header(reader.up_to(0, 1 << 20)?)?;
    let layout = AmberNetcdf {
        positions: Track::of(&header, "coordinates", 2, LENGTHS)?,
        forces: Track::of(&header, "forces", 2, FORCES)?,
        lengths: Track::of(&header, "cell_lengths", 1, LENGTHS)?,
        angles: Track::of(&header, "cell_angles", 1, ANGLES)?,
    };
    let time = Track::of(&header, "time", 0, TIMES).unwrap_or_default();
    let main = (layout.positions.or(layout.forces))
        .ok_or_else(|| fault!("it holds neither coordinates nor forces. Give an Amber trajectory"))?;
    let tracks = [layout.positions, layout.forces, layout.lengths, layout.angles, time];
    let whole = tracks.iter().flatten().map(|track| track.frames_in(reader.size())).min().unwrap_or(0);
    let atoms = (main.len / main.item_len() / 3) as usize;
    if layout.forces.is_some_and(|forces| forces.len / forces.item_len() != 3 * atoms as u64) {
        return Err(fault!("its forces and coordinates are of different atoms. Write the file again"));
    }
    let mut index = Index::new(Layout::AmberNetcdf(layout.clone()));
    for frame in 0..whole {
        // A frame that a writer began but did not finish has its last atom unset.
        let mut holds = |track: Option<Track>| {
            let Some(track) = track else { return Ok::<_, Fault>(false) };
            let last = Track { start: track.start + track.len - track.item_len(), ..track };
            Ok(last.values::<1>(reader, frame)?.is_some())
        };
        let content = Content { positions: holds(layout.positions)?, forces: holds(layout.forces)? };
        let stamp = time.map(|time| time.values::<1>(reader, frame)).transpose()?.flatten();
        index.push_holding(content, frame, atoms, stamp.map(|[time]| time))?;
    }
    let claimed = main.frames.unwrap_or(header.records);
    if claimed != whole {
        index.warnings.push(format!(
            "the header claims {claimed} frames, but the file holds {whole} whole ones, which are used: it may be cut off"
        ));
    }
    Ok(index)
}

impl AmberNetcdf {
    pub fn read(&self, reader: &mut Reader, number: u64, need: &Need, frame: &mut Frame) -> Parsed<()> {
        let tracks = [
            (self.positions.filter(|_| need.positions), &mut frame.positions),
            (self.forces.filter(|_| need.forces), &mut frame.forces),
        ];
        for (track, vectors) in tracks {
            if let Some(track) = track {
                track.cursor(reader, number, 3 * need.atoms)?.vectors(need.atoms, track.factor, vectors)?;
                if vectors.as_flattened().iter().any(|&value| value > UNSET as f32) {
                    return Err(fault!("some of its values were never written, or are infinite"));
                }
            }
        }
        let mut triple = |track: Option<Track>| track.map(|track| track.values(reader, number)).transpose();
        if let Some(lengths) = triple(self.lengths)?.flatten() {
            let angles = triple(self.angles)?.flatten().unwrap_or([90.0; 3]);
            check_cell([lengths, angles].as_flattened())?;
            frame.cell = Cell::from_lengths_and_angles(lengths, angles);
        }
        Ok(())
    }
}
