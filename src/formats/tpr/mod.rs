//! GROMACS run input files, from version 4.0 on: kinds of molecule, how many there are of each, and one frame.

mod interactions;
mod stream;

use serde::{Deserialize, Serialize};

use super::binary::Cursor;
use super::{Fault, Frame, Index, Layout, Parsed, Reader, fault};
use crate::molecule::{AtomRecord, Cell, Draft, Topology, element_numbered};
use stream::{Header, NEWEST_KNOWN_VERSION, Stream};

/// GROMACS keeps ten ways of grouping atoms, such as for temperature coupling.
const GROUPINGS: usize = 10;
/// Even an elastic network has fewer bonds an atom.
const MOST_BONDS_PER_ATOM: usize = 100;

struct Molecule<'a> {
    name: &'a str,
    /// Each with the index of its residue.
    atoms: Vec<(AtomRecord<'a>, usize)>,
    residues: usize,
    bonds: Vec<[usize; 2]>,
}

struct System<'a> {
    cell: Option<Cell>,
    molecules: Vec<Molecule<'a>>,
    /// A kind of molecule, and its number of copies.
    blocks: Vec<(usize, usize)>,
}

fn inconsistent() -> Fault {
    fault!("its counts do not agree")
}

fn molecule<'a>(stream: &mut Stream<'a>, symbols: &[&'a str]) -> Parsed<Molecule<'a>> {
    let symbol = |stream: &mut Stream| symbols.get(stream.cursor.count()?).copied().ok_or_else(inconsistent);
    let name = symbol(stream)?;
    let (count, residue_count) = (stream.cursor.count()?, stream.cursor.count()?);
    let mut atoms = Vec::new();
    for _ in 0..count {
        let mass = Some(stream.cursor.real()?);
        stream.skip(3, 0)?;
        stream.small(2, 2)?;
        let [_, residue, element] = stream.cursor.ints()?;
        atoms.push((
            AtomRecord { mass, element: element_numbered(element.into()), ..AtomRecord::default() },
            residue as usize,
        ));
    }
    for (atom, _) in &mut atoms {
        atom.name = symbol(stream)?;
    }
    stream.skip(0, 2 * count)?;
    let mut residues = Vec::new();
    for index in 0..residue_count {
        let name = symbol(stream)?;
        let (number, code) =
            if stream.version >= 63 { (stream.cursor.int()?, stream.byte()?) } else { (index as i32 + 1, 0) };
        let letters = "ABCDEFGHIJKLMNOPQRSTUVWXYZ";
        residues.push((
            name,
            number.into(),
            letters.find(char::from(code)).map_or("", |at| &letters[at..=at]),
        ));
    }
    for (atom, residue) in &mut atoms {
        (atom.residue_name, atom.residue_number, atom.insertion) =
            *residues.get(*residue).ok_or_else(inconsistent)?;
    }
    let bonds = stream.bonds()?;
    let charge_groups = stream.cursor.count()?;
    stream.skip(0, charge_groups + 1)?;
    let (excluders, exclusions) = (stream.cursor.count()?, stream.cursor.count()?);
    stream.skip(0, excluders + 1 + exclusions)?;
    if count == 0
        || bonds.len() > MOST_BONDS_PER_ATOM * count
        || bonds.as_flattened().iter().any(|&atom| atom >= count)
    {
        return Err(inconsistent());
    }
    Ok(Molecule { name, atoms, residues: residue_count, bonds })
}

fn system<'a>(stream: &mut Stream<'a>, header: &Header) -> Parsed<System<'a>> {
    let mut cell = None;
    if header.has_box {
        cell = stream.cursor.cell()?;
        stream.skip(18, 0)?;
    }
    stream.skip(header.coupling_groups * if stream.version < 69 { 2 } else { 1 }, 0)?;
    let symbols = stream.list(Stream::string)?;
    let _title = stream.cursor.int()?;
    stream.skip_parameters()?;
    let molecules = stream.list(|stream| molecule(stream, &symbols))?;
    let blocks = stream.list(|stream| {
        let (kind, copies, _atoms) = (stream.cursor.count()?, stream.cursor.count()?, stream.cursor.int()?);
        for _end_state in 0..2 {
            let restrained = stream.cursor.count()?;
            stream.skip(3 * restrained, 0)?;
        }
        Ok((kind, copies))
    })?;
    let add = |sum: usize, &(kind, copies): &(usize, usize)| {
        sum.checked_add(molecules.get(kind)?.atoms.len() * copies)
    };
    if blocks.iter().try_fold(0, add) != Some(header.atoms) || stream.cursor.count()? != header.atoms {
        return Err(inconsistent());
    }
    Ok(System { cell, molecules, blocks })
}

/// Passes what lies between the molecules and the coordinates.
fn skip_to_positions(stream: &mut Stream) -> Parsed<()> {
    let version = stream.version;
    if version >= 103 && stream.byte()? != 0 {
        stream.bonds()?;
    }
    if version < 128 {
        let types = stream.cursor.count()?;
        let radii = match version {
            ..60 => 3,
            60..113 => 5,
            _ => 0,
        };
        stream.skip(radii * types, types)?;
    }
    if version >= 65 {
        let (maps, side) = (stream.cursor.count()?, stream.cursor.count()?);
        stream.skip((side * side).saturating_mul(4 * maps), 0)?;
    }
    (0..=GROUPINGS).try_for_each(|_| stream.skip_list())?;
    for _ in 0..GROUPINGS {
        let atoms = stream.cursor.count()?;
        stream.small(atoms, 1)?;
    }
    if version >= 120 {
        let excluded = stream.cursor.long()?;
        stream.skip(0, excluded as usize)?;
    }
    Ok(())
}

fn explained(fault: Fault, version: i32) -> Fault {
    let cause = if version > NEWEST_KNOWN_VERSION {
        "is newer than this program knows"
    } else {
        "is cut off or damaged"
    };
    let detail = if fault == Fault::ends_early() { "it ends too early" } else { &fault.0 };
    fault!(
        "this TPR (format version {version}) {cause}: {detail}. Give a GRO or PDB file instead; `gmx editconf` writes one"
    )
}

pub fn topology(bytes: &[u8]) -> Parsed<Topology> {
    let (mut stream, header) = Stream::open(bytes)?;
    let System { molecules, blocks, .. } =
        system(&mut stream, &header).map_err(|fault| explained(fault, stream.version))?;
    // As GROMACS does, number the molecules of one residue onwards from the highest number in the others.
    let numbered =
        molecules.iter().filter(|molecule| molecule.residues > 1).flat_map(|molecule| &molecule.atoms);
    let mut last_number = numbered.map(|(atom, _)| atom.residue_number).max().unwrap_or(0);
    let mut draft = Draft::default();
    for (kind, copies) in blocks {
        let Molecule { name: segment, atoms, residues, bonds } = &molecules[kind];
        // pdb2gmx names molecules like Protein_chain_A.
        let chain = segment.rsplit_once("_chain_").filter(|_| copies == 1).map_or("", |(_, chain)| chain);
        for _ in 0..copies {
            let first = draft.atoms();
            draft.bonds.extend(bonds.iter().map(|bond| bond.map(|atom| first + atom)));
            last_number += i64::from(*residues == 1);
            for (at, &(atom, residue)) in atoms.iter().enumerate() {
                let residue_number = if *residues == 1 { last_number } else { atom.residue_number };
                let starts_residue = at == 0 || atoms[at - 1].1 != residue;
                draft.push(AtomRecord { residue_number, chain, segment, starts_residue, ..atom });
            }
        }
    }
    super::finish_listed(draft)
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Tpr {
    double: bool,
    cell: Option<Cell>,
}

pub fn index(bytes: &[u8]) -> Parsed<Index> {
    let (mut stream, header) = Stream::open(bytes)?;
    let mut locate = || {
        let cell = system(&mut stream, &header)?.cell;
        skip_to_positions(&mut stream)?;
        let start = bytes.len() - stream.cursor.rest.len();
        stream.skip(3 * header.atoms, 0).map(|()| (cell, start))
    };
    let (cell, start) = locate().map_err(|fault| explained(fault, stream.version))?;
    let mut index = Index::new(Layout::Tpr(Tpr { double: stream.cursor.double, cell }));
    if header.has_positions {
        index.push(start as u64, header.atoms, None)?;
    }
    Ok(index)
}

impl Tpr {
    pub fn read(&self, reader: &mut Reader, offset: u64, atoms: usize, frame: &mut Frame) -> Parsed<()> {
        frame.cell = self.cell;
        Cursor::over_reals(reader, offset, 3 * atoms, self.double)?.vectors(atoms, 10.0, &mut frame.positions)
    }
}
