//! Splitting a line of a text table into cells, and reading numbers from them.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Dialect {
    /// `None` for runs of blanks.
    pub delimiter: Option<char>,
}

/// Text that is not UTF-8 is read as Windows-1252. Numbers are the same in both.
pub fn decode(line: &[u8]) -> Cow<'_, str> {
    str::from_utf8(line)
        .map_or_else(|_| encoding_rs::WINDOWS_1252.decode_without_bom_handling(line).0, Cow::from)
}

/// A cell's number, and whether it was written with a decimal comma.
pub fn value(cell: &str) -> Option<(f64, bool)> {
    if let Ok(value) = cell.parse() {
        return Some((value, false));
    }
    // Typographic minus signs, and the exponents of Fortran.
    let plain = cell.replace('\u{2212}', "-").replace(['D', 'd'], "e").replacen(',', ".", 1);
    Some((plain.parse().ok()?, cell.contains(',')))
}

/// Whether a comma could as well be separating thousands, as in `1,234`.
pub fn could_be_grouped(cell: &str) -> bool {
    let parts = cell.trim_start_matches(['-', '+']).split_once(',');
    parts.is_some_and(|(head, tail)| {
        (1..=3).contains(&head.len()) && !head.starts_with('0') && tail.len() == 3
    })
}

impl Dialect {
    /// The way of splitting that makes `line` all numbers, or failing that, mostly numbers.
    pub fn of_row(line: &str) -> Option<Self> {
        let delimiters = [Some(';'), Some('\t'), Some('|'), Some(','), None].into_iter();
        let dialects = delimiters.filter(|delimiter| delimiter.is_none_or(|mark| line.contains(mark)));
        let scored = dialects.map(|delimiter| {
            let cells = Self { delimiter }.split(line);
            let numbers = cells.iter().filter(|cell| value(cell).is_some()).count();
            let starts_well = cells.first().is_some_and(|cell| value(cell).is_some());
            (Self { delimiter }, numbers, cells.len(), starts_well)
        });
        let scored: Vec<_> = scored.collect();
        let clean = scored.iter().find(|&&(_, numbers, cells, _)| numbers == cells && cells > 0);
        let flawed = || {
            scored.iter().find(|&&(_, numbers, cells, starts_well)| {
                2 * numbers > cells || (starts_well && 2 * numbers == cells)
            })
        };
        clean.or_else(flawed).map(|score| score.0)
    }

    /// Trimmed and unquoted, without empty cells at the end.
    pub fn split(self, line: &str) -> Vec<&str> {
        let is_delimiter =
            |letter: char| self.delimiter.map_or(letter.is_whitespace(), |mark| letter == mark);
        let mut quoted = false;
        let ends_cell = |letter: char| {
            quoted ^= letter == '"';
            !quoted && is_delimiter(letter)
        };
        let cells =
            line.split(ends_cell).filter(|cell| self.delimiter.is_some() || !cell.is_empty()).map(str::trim);
        let unquoted = cells.map(|cell| {
            cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"')).map_or(cell, str::trim)
        });
        let mut cells: Vec<_> = unquoted.collect();
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        cells
    }
}
