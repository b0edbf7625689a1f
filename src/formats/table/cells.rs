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
    // Files that were joined with `cat` keep their byte-order marks.
    let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line);
    str::from_utf8(line)
        .map_or_else(|_| encoding_rs::WINDOWS_1252.decode_without_bom_handling(line).0, Cow::from)
}

/// A cell's number. It may have a decimal comma, a typographic minus or a Fortran exponent.
pub fn value(cell: &str) -> Option<f64> {
    let plain = || cell.replace('\u{2212}', "-").replace(['D', 'd'], "e").replacen(',', ".", 1);
    cell.parse().or_else(|_| plain().parse()).ok()
}

/// What spreadsheets, R and pandas put in place of a number.
pub fn is_missing(cell: &str) -> bool {
    let marks = "NA N/A <NA> NULL NONE #N/A #DIV/0! #NUM! #VALUE! #REF! #NAME? #NULL!";
    marks.split(' ').any(|mark| mark.eq_ignore_ascii_case(cell))
}

pub fn is_label(cell: &str) -> bool {
    cell.starts_with(char::is_alphabetic) && value(cell).is_none() && !is_missing(cell)
}

/// Whether a comma could as well be separating thousands, as in `1,234`.
pub fn could_be_grouped(cell: &str) -> bool {
    let parts = cell.trim_start_matches(['-', '+']).split_once(',');
    parts.is_some_and(|(head, tail)| {
        (1..=3).contains(&head.len()) && !head.starts_with('0') && tail.len() == 3
    })
}

impl Dialect {
    /// The way of splitting that makes `line` all numbers or, failing that, a row of numbers with flaws or
    /// labels. `None` for a title or a header.
    pub fn of_row(line: &str) -> Option<Self> {
        let delimiters = [Some(';'), Some('\t'), Some('|'), Some(','), None].into_iter();
        let dialects = delimiters.filter(|delimiter| delimiter.is_none_or(|mark| line.contains(mark)));
        let splits: Vec<_> =
            dialects.map(|delimiter| Self { delimiter }).map(|way| (way, way.split_row(line))).collect();
        let is_number = |cell: &&&str| value(cell).is_some();
        let is_clean =
            |(_, cells): &&(Self, Vec<&str>)| !cells.is_empty() && cells.iter().all(|cell| is_number(&cell));
        let is_flawed = |(way, cells): &&(Self, Vec<&str>)| {
            let numbers = cells.iter().filter(|cell| is_number(cell) || is_missing(cell)).count();
            let has_fraction = cells.iter().filter(is_number).any(|cell| cell.contains(['.', ',']));
            let evidence = has_fraction || cells.first().is_some_and(|cell| is_number(&cell));
            2 * numbers > cells.len()
                || (evidence && 2 * numbers == cells.len())
                || (has_fraction && way.delimiter.is_some())
        };
        splits.iter().find(is_clean).or_else(|| splits.iter().find(is_flawed)).map(|split| split.0)
    }

    /// As [`Self::split`], without a remark at the end of the line.
    pub fn split_row(self, line: &str) -> Vec<&str> {
        let is_remark =
            |&(_, rest): &(&str, &str)| rest.starts_with(' ') || !rest.starts_with(char::is_uppercase);
        self.split(line.split_once(" #").filter(is_remark).map_or(line, |(row, _)| row))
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
