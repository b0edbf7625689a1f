//! Telling formats apart: by content where a format marks itself, otherwise by extension.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::text::{lines, words};
use super::{Hints, Parsed, Reader, fault, gro, mmcif, pdb, prmtop, psf, tpr, trr, xtc};
use crate::molecule::{Draft, Topology};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Pdb,
    Mmcif,
    Gro,
    Tpr,
    Psf,
    Prmtop,
    Xtc,
    Trr,
    Dcd,
    AmberNetcdf,
    AmberText,
}

/// What a topology file holds.
#[derive(Serialize, Deserialize)]
pub struct Structure {
    pub topology: Topology,
    pub hints: Hints,
    pub has_frames: bool,
}

/// In lower case, and ignoring `.gz`.
pub fn extension(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    name.trim_end_matches(".gz").rsplit_once('.').map_or("", |(_, extension)| extension).into()
}

impl Format {
    pub fn of(path: &Path, reader: &mut Reader) -> Parsed<Self> {
        let (head, extension) = (reader.up_to(0, 1 << 16)?, extension(path));
        let marked = if head.iter().take(16).any(|&byte| byte == 0) { Self::of_binary(head) } else { None };
        match marked.or_else(|| Self::of_text(head, &extension)) {
            _ if head.is_empty() => Err(fault!("the file is empty. Leave it out, or copy it again")),
            Some(format) => Ok(format),
            None if head.starts_with(b"\x89HDF") => Err(fault!(
                "this is HDF5 or NetCDF-4, and only classic NetCDF is read. Convert it with \
                 `nccopy -k 64-bit-offset`, cpptraj or mdconvert"
            )),
            None => Err(match extension.as_str() {
                "top" | "itp" if head.contains(&b'[') => {
                    fault!("a GROMACS .top file is not read. Give the TPR, GRO or PDB file instead")
                }
                "top" | "prmtop" | "parm7" => {
                    fault!("it has no %FLAG sections. Convert an old prmtop with cpptraj")
                }
                "xtc" | "trr" | "dcd" | "nc" | "ncdf" | "tpr" | "psf" => fault!(
                    "it does not start as {} files do, so it is corrupt or misnamed. Copy it again",
                    extension.to_uppercase()
                ),
                _ => fault!(
                    "the format is not recognised. Topologies are PDB, mmCIF, GRO, PSF, prmtop or TPR; \
                     trajectories are also XTC, TRR, DCD, NetCDF or mdcrd; tables go after --series"
                ),
            }),
        }
    }

    fn of_binary(head: &[u8]) -> Option<Self> {
        let has = |at: usize, mark: &[u8]| head.get(at..).is_some_and(|rest| rest.starts_with(mark));
        match i32::from_be_bytes(*head.first_chunk()?) {
            xtc::MAGIC | xtc::MAGIC_OF_HUGE_FRAMES => Some(Self::Xtc),
            trr::MAGIC => Some(Self::Trr),
            _ if [4, 8].into_iter().any(|at| has(at, b"CORD") || has(at, b"VELD")) => Some(Self::Dcd),
            _ if has(8, b"VERSION") => Some(Self::Tpr),
            _ => (has(0, b"CDF") && matches!(head[3], 1 | 2 | 5)).then_some(Self::AmberNetcdf),
        }
    }

    fn of_text(head: &[u8], extension: &str) -> Option<Self> {
        let has_line = |mark: &[u8]| lines(head).any(|line| line.starts_with(mark));
        match extension {
            "gro" => Some(Self::Gro),
            "pdb" | "ent" if !has_line(b"_atom_site.") => Some(Self::Pdb),
            "cif" | "mmcif" | "pdbx" => Some(Self::Mmcif),
            "mdcrd" | "crd" | "crdbox" | "trj" | "x" | "inpcrd" | "rst7" | "rst" => Some(Self::AmberText),
            _ if words(head).next() == Some("PSF") => Some(Self::Psf),
            _ if has_line(b"%FLAG") => Some(Self::Prmtop),
            _ if has_line(b"data_") => Some(Self::Mmcif),
            _ if has_line(b"ATOM  ") || has_line(b"HETATM") || has_line(b"HEADER ") => Some(Self::Pdb),
            // Amber's default name has no extension, and its text has a point every eight columns.
            _ => (lines(head).nth(1).filter(|line| line.len() >= 24))
                .is_some_and(|line| line.chunks(8).all(|number| number.get(4) == Some(&b'.')))
                .then_some(Self::AmberText),
        }
    }

    pub fn has_atom_names(self) -> bool {
        matches!(self, Self::Pdb | Self::Mmcif | Self::Gro | Self::Tpr | Self::Psf | Self::Prmtop)
    }

    pub fn structure(self, reader: &mut Reader) -> Parsed<Structure> {
        let mut angles = [90.0; 3];
        let topology = match self {
            Self::Pdb => pdb::topology(reader)?,
            Self::Mmcif => mmcif::topology(reader.everything()?)?,
            Self::Gro => gro::topology(reader)?,
            Self::Tpr => tpr::topology(reader.everything()?)?,
            Self::Psf => psf::topology(reader.everything()?)?,
            Self::Prmtop => prmtop::topology(reader.everything()?, &mut angles)?,
            _ => {
                return Err(fault!(
                    "this is a trajectory, which names no atoms. Give it with -f, and a topology with -s"
                ));
            }
        };
        if topology.atoms.is_empty() {
            return Err(fault!("no atoms were found in it. Check that it is the file you meant"));
        }
        let hints = Hints { atoms: topology.atoms.len(), angles };
        Ok(Structure { topology, hints, has_frames: !matches!(self, Self::Psf | Self::Prmtop) })
    }
}

/// Completes the topology of a file that lists its bonds and masses, if they are sound.
pub(super) fn finish_listed(draft: Draft) -> Parsed<Topology> {
    if let Some(atom) = draft.bonds.as_flattened().iter().find(|&&atom| atom >= draft.atoms()) {
        let (serial, atoms) = (atom.wrapping_add(1), draft.atoms());
        return Err(fault!("a bond names atom {serial}, but there are {atoms} atoms. Write the file again"));
    }
    let topology = draft.finish();
    match topology.atoms.iter().position(|atom| !(0.0..f64::INFINITY).contains(&atom.mass)) {
        Some(atom) => Err(fault!("the mass of atom {} is negative or not a number. Correct it", atom + 1)),
        None => Ok(topology),
    }
}
