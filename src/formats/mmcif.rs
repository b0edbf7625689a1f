//! PDBx/mmCIF: the `atom_site` table, with the authors' chains and numbers, as in a PDB file. Models are frames.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use super::alternates::Alternates;
use super::text::{finite, number};
use super::{Frame, Index, Layout, Parsed, fault};
use crate::molecule::{AtomRecord, Cell, Draft, Topology, element_called};

#[derive(Clone, Copy)]
struct Token<'a> {
    text: &'a str,
    quoted: bool,
    start: usize,
}

impl Token<'_> {
    /// A tag or a keyword, as opposed to a value.
    fn is_markup(&self) -> bool {
        let starts = |word: &str| self.text.get(..5).is_some_and(|head| head.eq_ignore_ascii_case(word));
        !self.quoted && (self.text.starts_with('_') || ["loop_", "data_", "save_"].into_iter().any(starts))
    }
}

fn tokens(bytes: &[u8], mut at: usize) -> impl Iterator<Item = Token<'_>> {
    let blank_at = |at: usize| bytes.get(at).is_none_or(u8::is_ascii_whitespace);
    let find = |from: usize, found: &dyn Fn(usize) -> bool| {
        (from..bytes.len()).find(|&at| found(at)).unwrap_or(bytes.len())
    };
    std::iter::from_fn(move || {
        loop {
            let start = find(at, &|at| !blank_at(at));
            let first = *bytes.get(start)?;
            let is_text = first == b';' && start > 0 && bytes[start - 1] == b'\n';
            let quoted = is_text || first == b'"' || first == b'\'';
            // A quote closes only before a blank, so `'C1''` holds a prime.
            let end = match first {
                b'#' => find(start, &|at| bytes[at] == b'\n'),
                _ if is_text => find(start + 1, &|at| bytes[at] == b';' && bytes[at - 1] == b'\n'),
                _ if quoted => {
                    find(start + 1, &|at| bytes[at] == b'\n' || (bytes[at] == first && blank_at(at + 1)))
                }
                _ => find(start, &blank_at),
            };
            at = end + usize::from(quoted);
            if first != b'#' {
                let text = str::from_utf8(&bytes[start + usize::from(quoted)..end]).unwrap_or("?");
                return Some(Token { text, quoted, start });
            }
        }
    })
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Mmcif {
    /// The place in a row of each item of `atom_site`, by its name in lower case.
    columns: HashMap<String, usize>,
    cell: Option<Cell>,
}

struct Row<'a, 'b> {
    columns: &'b HashMap<String, usize>,
    tokens: Vec<Token<'a>>,
}

impl<'a> Row<'a, '_> {
    /// The first of `items` that has a value.
    fn get(&self, items: &[&str]) -> &'a str {
        let values = items.iter().filter_map(|&item| Some(self.tokens[*self.columns.get(item)?].text));
        values.into_iter().find(|text| !matches!(*text, "." | "?")).unwrap_or_default()
    }

    fn model(&self) -> &'a str {
        self.get(&["pdbx_pdb_model_num"])
    }

    fn position(&self) -> Parsed<[f32; 3]> {
        let [x, y, z] =
            ["cartn_x", "cartn_y", "cartn_z"].map(|item| finite(self.get(&[item]), "a coordinate"));
        Ok([x? as f32, y? as f32, z? as f32])
    }

    /// `None` for a later alternate location.
    fn atom(&self, alternates: &mut Alternates) -> Parsed<Option<(AtomRecord<'a>, [f32; 3])>> {
        let place = self.get(&["auth_seq_id", "label_seq_id"]);
        let record = AtomRecord {
            name: self.get(&["auth_atom_id", "label_atom_id"]),
            element: element_called(self.get(&["type_symbol"])),
            residue_name: self.get(&["auth_comp_id", "label_comp_id"]),
            residue_number: if place.is_empty() { 0 } else { number(place, "a residue number")? },
            insertion: self.get(&["pdbx_pdb_ins_code"]),
            chain: self.get(&["auth_asym_id", "label_asym_id"]),
            ..AtomRecord::default()
        };
        let location = self.get(&["label_alt_id"]);
        let residue = || format!("{} {place} {}", record.chain, record.insertion);
        let kept =
            location.is_empty() || alternates.keeps(&residue(), record.residue_name, record.name, location);
        Ok(if kept { Some((record, self.position()?)) } else { None })
    }
}

impl Mmcif {
    /// The layout, and where the rows start.
    fn of(bytes: &[u8]) -> Parsed<(Self, usize)> {
        let (mut columns, mut numbers, mut start) = (HashMap::new(), HashMap::new(), None);
        let (mut tag, mut tags) = (String::new(), 0);
        for token in tokens(bytes, 0) {
            if token.is_markup() {
                tag = token.text.to_lowercase();
                if let Some(item) = tag.strip_prefix("_atom_site.").filter(|_| start.is_none()) {
                    columns.insert(item.to_owned(), tags);
                    tags += 1;
                }
            } else if tag.starts_with("_atom_site.") {
                start.get_or_insert(token.start);
            } else if let Some(item) = tag.strip_prefix("_cell.") {
                numbers
                    .entry(item.to_owned())
                    .or_insert(token.text.split('(').next().and_then(|text| text.parse().ok()));
            }
        }
        let start = start.filter(|_| columns.contains_key("cartn_z") && columns.len() == tags).ok_or_else(|| {
            fault!("it has no loop of _atom_site with Cartesian coordinates. Give a PDBx/mmCIF coordinate file")
        })?;
        let triple = |items: [&str; 3]| items.map(|item| numbers.get(item).copied().flatten().unwrap_or(0.0));
        let lengths = triple(["length_a", "length_b", "length_c"]);
        let cell =
            Cell::from_lengths_and_angles(lengths, triple(["angle_alpha", "angle_beta", "angle_gamma"]));
        Ok((Self { columns, cell }, start))
    }

    /// Shows `visit` the atoms of the model at `start`. Returns where the model ends, and if another follows.
    fn model<'a>(
        &self,
        bytes: &'a [u8],
        start: usize,
        mut visit: impl FnMut(AtomRecord<'a>, [f32; 3]),
    ) -> Parsed<(usize, bool)> {
        let line_of = |token: &Token| memchr::memchr_iter(b'\n', &bytes[..token.start]).count();
        let (mut alternates, mut model, mut end) = (Alternates::default(), None, bytes.len());
        let mut row = Row { columns: &self.columns, tokens: Vec::new() };
        for token in tokens(bytes, start) {
            if token.is_markup() {
                end = token.start;
                break;
            }
            row.tokens.push(token);
            if row.tokens.len() < self.columns.len() {
                continue;
            }
            if *model.get_or_insert(row.model()) != row.model() {
                return Ok((row.tokens[0].start, true));
            }
            let atom = row.atom(&mut alternates).map_err(|fault| fault.on_line(line_of(&row.tokens[0])))?;
            if let Some((record, position)) = atom {
                visit(record, position);
            }
            row.tokens.clear();
        }
        match row.tokens.first() {
            Some(token) => {
                Err(fault!("the last atom's row is cut off or lacks a value").on_line(line_of(token)))
            }
            None => Ok((end, false)),
        }
    }

    pub fn read(&self, bytes: &[u8], frame: &mut Frame) -> Parsed<()> {
        frame.cell = self.cell;
        self.model(bytes, 0, |_, position| frame.positions.push(position)).map(|_| ())
    }
}

pub fn topology(bytes: &[u8]) -> Parsed<Topology> {
    let (layout, start) = Mmcif::of(bytes)?;
    let (mut draft, mut positions) = (Draft::default(), Vec::new());
    layout.model(bytes, start, |record, position| {
        draft.push(record);
        positions.push(position);
    })?;
    Ok(draft.finish_with_guessed_bonds(&positions, layout.cell))
}

pub fn index(bytes: &[u8]) -> Parsed<Index> {
    let (layout, mut offset) = Mmcif::of(bytes)?;
    let mut index = Index::new(Layout::Mmcif(layout.clone()));
    index.precision = 0.001;
    loop {
        let mut atoms = 0;
        let (end, more) = layout.model(bytes, offset, |_, _| atoms += 1)?;
        index.push(offset as u64, atoms, None)?;
        if !more {
            return Ok(index.ending_at(end as u64, end as u64));
        }
        offset = end;
    }
}
