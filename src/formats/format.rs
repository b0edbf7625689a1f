//! Telling formats apart: by content where a format marks itself, otherwise by extension.

use std::path::Path;

use super::text::lines;
use super::{Parsed, Reader, fault, gro, pdb, trr, xtc};
use crate::molecule::Topology;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Pdb,
    Gro,
    Xtc,
    Trr,
    Dcd,
}

/// In lower case, and ignoring `.gz`.
pub fn extension(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    name.trim_end_matches(".gz").rsplit_once('.').map_or("", |(_, extension)| extension).into()
}

impl Format {
    pub fn of(path: &Path, reader: &mut Reader) -> Parsed<Self> {
        let head = reader.up_to(0, 1 << 16)?;
        let has = |at: usize, mark: &[u8]| head.get(at..).is_some_and(|rest| rest.starts_with(mark));
        let has_line = |mark: &[u8]| lines(head).any(|line| line.starts_with(mark));
        Ok(match extension(path).as_str() {
            _ if head.is_empty() => return Err(fault!("the file is empty. Leave it out, or copy it again")),
            _ if has(0, &xtc::MAGIC.to_be_bytes()) || has(0, &xtc::MAGIC_OF_HUGE_FRAMES.to_be_bytes()) => {
                Self::Xtc
            }
            _ if [4, 8].into_iter().any(|at| has(at, b"CORD") || has(at, b"VELD")) && head.contains(&0) => {
                Self::Dcd
            }
            _ if has(0, &trr::MAGIC.to_be_bytes()) => Self::Trr,
            "gro" => Self::Gro,
            "pdb" | "ent" => Self::Pdb,
            _ if has_line(b"ATOM  ") || has_line(b"HETATM") => Self::Pdb,
            _ => return Err(fault!("the format is not recognised")),
        })
    }

    pub fn has_atom_names(self) -> bool {
        matches!(self, Self::Pdb | Self::Gro)
    }

    pub fn has_frames(self) -> bool {
        true
    }

    pub fn topology(self, reader: &mut Reader) -> Parsed<Topology> {
        let topology = match self {
            Self::Pdb => pdb::topology(reader),
            Self::Gro => gro::topology(reader),
            _ => Err(fault!(
                "this is a trajectory, which names no atoms. Give it with -f, and a topology with -s"
            )),
        }?;
        if topology.atoms.is_empty() {
            return Err(fault!("no atoms were found in it. Check that it is the file you meant"));
        }
        Ok(topology)
    }
}
