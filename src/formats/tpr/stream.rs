//! The header of a TPR file, and the two encodings of its body.

use super::interactions::{Bonding, Kind, kinds};
use crate::formats::binary::Cursor;
use crate::formats::{Parsed, fault};

/// GROMACS 4.0.
const OLDEST_VERSION: i32 = 58;
/// GROMACS 2026. Later files are tried, and most changes do not touch what is read here.
pub const NEWEST_KNOWN_VERSION: i32 = 138;

pub struct Header {
    pub atoms: usize,
    pub coupling_groups: usize,
    pub has_positions: bool,
    pub has_box: bool,
}

pub struct Stream<'a> {
    pub cursor: Cursor<'a>,
    pub version: i32,
    /// Since GROMACS 2020, small values and strings in the body are not padded to four bytes.
    packed: bool,
    pub kinds: Vec<Kind>,
}

impl<'a> Stream<'a> {
    /// Leaves the stream at the start of the body.
    pub fn open(bytes: &'a [u8]) -> Parsed<(Self, Header)> {
        let mut stream = Self { cursor: Cursor::new(bytes), version: 0, packed: false, kinds: Vec::new() };
        stream.string()?;
        let [precision, version, generation] = stream.cursor.ints()?;
        if version < OLDEST_VERSION {
            return Err(fault!(
                "TPR version {version} is older than GROMACS 4.0. Give a GRO or PDB file instead"
            ));
        }
        (stream.cursor.double, stream.version, stream.kinds) = (precision == 8, version, kinds(version));
        if version >= 81 {
            stream.string()?;
        }
        let (atoms, coupling_groups) = (stream.cursor.count()?, stream.cursor.count()?);
        stream.skip(usize::from(version < 62) + 1, usize::from(version < 62) + usize::from(version >= 79))?;
        let [_, has_topology, has_positions, _, _, has_box] =
            stream.cursor.ints()?.map(|flag: i32| flag != 0);
        stream.packed = version >= 119 && generation >= 27;
        if stream.packed {
            stream.cursor.long()?;
        }
        // Molecules are stored once and counted, so only the coordinates tie the atom count to the file's size.
        if !has_topology || atoms > bytes.len() / 12 || ![4, 8].contains(&precision) {
            return Err(fault!(
                "the TPR is cut off or damaged, or holds no topology. Give a GRO or PDB file instead"
            ));
        }
        Ok((stream, Header { atoms, coupling_groups, has_positions, has_box }))
    }

    pub fn skip(&mut self, reals: usize, ints: usize) -> Parsed<()> {
        self.cursor
            .bytes(reals.saturating_mul(self.cursor.real_size()).saturating_add(ints.saturating_mul(4)))
            .map(|_| ())
    }

    /// Passes a count and that many integers.
    pub fn skip_list(&mut self) -> Parsed<()> {
        let count = self.cursor.count()?;
        self.skip(0, count)
    }

    /// `count` values that take `size` bytes each when packed.
    pub fn small(&mut self, count: usize, size: usize) -> Parsed<&'a [u8]> {
        self.cursor.bytes(count * if self.packed { size } else { 4 })
    }

    pub fn byte(&mut self) -> Parsed<u8> {
        Ok(self.small(1, 1)?.last().copied().unwrap_or(0))
    }

    pub fn string(&mut self) -> Parsed<&'a str> {
        // Unpacked, the length comes twice, and the second is the true one.
        let len = self.cursor.long()? as u32 as usize;
        let bytes = self.cursor.bytes(if self.packed { len } else { len.next_multiple_of(4) })?;
        Ok(str::from_utf8(&bytes[..len]).unwrap_or("?"))
    }

    /// A count, then that many entries.
    pub fn list<T>(&mut self, mut entry: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        (0..self.cursor.count()?).map(|_| entry(self)).collect()
    }

    pub fn skip_parameters(&mut self) -> Parsed<()> {
        let _atom_types = self.cursor.int()?;
        let numbers = self.list(|stream| stream.cursor.count())?;
        self.skip(1, if self.version >= 66 { 2 } else { 0 })?;
        numbers.into_iter().try_for_each(|number| {
            let kind =
                *self.kinds.get(number).ok_or_else(|| fault!("interaction type {number} is unknown"))?;
            self.skip(kind.reals, kind.ints)
        })
    }

    /// The bonds among the lists of all kinds of interaction. Each entry starts with its parameters' number.
    pub fn bonds(&mut self) -> Parsed<Vec<[usize; 2]>> {
        let mut bonds = Vec::new();
        for kind in self.kinds.clone() {
            if kind.bonding == Bonding::None {
                self.skip_list()?;
                continue;
            }
            let list = self.list(|stream| stream.cursor.count())?;
            match kind.bonding {
                Bonding::Pairs => bonds.extend(list.as_chunks().0.iter().map(|&[_, a, b]| [a, b])),
                _ if self.version < 78 => {
                    bonds.extend(list.as_chunks().0.iter().flat_map(|&[_, o]| [[o, o + 1], [o, o + 2]]))
                }
                _ => bonds.extend(list.as_chunks().0.iter().flat_map(|&[_, o, h1, h2]| [[o, h1], [o, h2]])),
            }
        }
        Ok(bonds)
    }
}
