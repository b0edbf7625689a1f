//! Text tables: CSV, TSV, XVG, and the output of cpptraj and PLUMED.

use serde::{Deserialize, Serialize};

use super::cells::{Dialect, could_be_grouped, decode, is_label, value};
use super::header::{Head, is_blank, is_comment, names_in, plumed_fields};
use super::roles::Role;
use super::trend::{Trend, roles};
use super::{Storage, Table};
use crate::formats::text::excerpt;
use crate::formats::{Parsed, Reader, fault};

#[derive(Serialize, Deserialize)]
pub struct Rows {
    dialect: Dialect,
    /// The places of the columns of data.
    kept: Vec<usize>,
    pub offsets: Vec<u64>,
}

impl Rows {
    pub fn read_row(&self, reader: &mut Reader, row: usize, values: &mut Vec<f64>) -> Parsed<()> {
        let line = decode(reader.line(&mut { self.offsets[row] })?.unwrap_or_default());
        let cells = self.dialect.split_row(&line);
        for &place in &self.kept {
            let number = cells.get(place).and_then(|cell| value(cell));
            values.push(number.ok_or_else(|| fault!("the file changed while it was being read"))?);
        }
        Ok(())
    }
}

/// What the rows so far have shown.
#[derive(Default)]
struct Survey {
    /// The columns whose first cell is a word.
    labels: Vec<bool>,
    has_point: bool,
    /// The first number with a comma.
    comma: Option<String>,
    /// Some comma cannot be a separator of thousands.
    comma_is_decimal: bool,
    /// The least and most decimals in the last column.
    decimals: Option<(usize, usize)>,
}

fn decimals(cells: &[&str]) -> usize {
    cells.last().and_then(|cell| cell.split_once('.')).map_or(0, |(_, decimals)| decimals.len())
}

impl Survey {
    /// The row's numbers, with zero for a label.
    fn read(&mut self, cells: &[&str], head: &Head) -> Parsed<Vec<f64>> {
        if self.labels.is_empty() {
            self.labels = cells.iter().map(|cell| head.names.is_some() && is_label(cell)).collect();
        }
        let mut numbers = Vec::with_capacity(cells.len());
        for (place, cell) in cells.iter().enumerate() {
            let column = place + 1;
            numbers.push(match (value(cell).filter(|number| number.is_finite()), self.labels.get(place)) {
                (None, Some(true)) => 0.0,
                (Some(_), Some(true)) => {
                    let first = head.line + 1;
                    return Err(fault!(
                        "column {column} holds a number here, but a word on line {first}. Correct one"
                    ));
                }
                (Some(number), _) => self.note_marks(cell, number),
                (None, _) if cell.is_empty() => {
                    return Err(fault!("column {column} is empty. Fill it in, or remove the row"));
                }
                (None, _) => {
                    let cell = excerpt(cell);
                    return Err(fault!(
                        "column {column} is `{cell}`, which is not a finite number. Correct or remove it"
                    ));
                }
            });
        }
        if numbers.len() != head.columns {
            let (found, columns) = (numbers.len(), head.columns);
            return Err(fault!(
                "this row has {found} values, but the table has {columns} columns. Complete or remove it"
            ));
        }
        let (least, most) = self.decimals.unwrap_or((usize::MAX, 0));
        self.decimals = Some((least.min(decimals(cells)), most.max(decimals(cells))));
        Ok(numbers)
    }

    fn note_marks(&mut self, cell: &str, number: f64) -> f64 {
        self.has_point |= cell.contains('.');
        if cell.contains(',') {
            self.comma.get_or_insert_with(|| excerpt(cell));
            self.comma_is_decimal |= !could_be_grouped(cell);
        }
        number
    }

    /// Whether a last row without a line end stops short: of columns, or of the decimals that all others have.
    fn looks_cut_off(&self, cells: &[&str], head: &Head, rows: usize) -> bool {
        let fewer_decimals =
            self.decimals.is_some_and(|(least, most)| least == most && decimals(cells) < least);
        (rows > 0 && cells.len() < head.columns)
            || (rows >= 5 && fewer_decimals && head.dialect.delimiter.is_none())
    }
}

pub fn index(reader: &mut Reader, extension: &str) -> Parsed<Table> {
    let head = Head::read(reader, extension)?;
    let (size, cut_off) = (reader.size(), reader.cut_off);
    let unfinished = reader.exactly(size - 1, 1)? != b"\n";
    let (mut offset, mut set_ended) = (head.offset, false);
    let (mut offsets, mut survey, mut warnings) = (Vec::new(), Survey::default(), Vec::new());
    let mut trend = Trend::new(&head);
    for number in head.line.. {
        let start = offset;
        let Some(line) = reader.line(&mut offset)?.map(decode) else { break };
        let trimmed = line.trim_start();
        let is_last = unfinished && offset == size;
        if !is_last && plumed_fields(trimmed).is_some_and(|fields| Some(fields) != head.names) {
            return Err(fault!("the FIELDS change here. Split the file, and use parts with the same fields")
                .on_line(number));
        }
        set_ended |= trimmed == "&" || trimmed.starts_with("@target");
        if is_blank(&line) || is_comment(trimmed) || trimmed == "&" {
            continue;
        }
        if set_ended {
            return Err(fault!("a second data set starts here. Write the sets side by side, as columns")
                .on_line(number));
        }
        let cells = head.dialect.split_row(&line);
        if is_last && (cut_off || survey.looks_cut_off(&cells, &head, offsets.len())) {
            warnings.push(format!("the last row, on line {}, is cut off and is left out", number + 1));
            continue;
        }
        match survey.read(&cells, &head) {
            Ok(numbers) => {
                offsets.push(start);
                trend.add(numbers);
            }
            // Tables that were appended to each other repeat their header.
            Err(_) if head.names.is_some() && names_in(trimmed, head.dialect, head.columns) == head.names => {
            }
            Err(fault) => return Err(fault.on_line(number)),
        }
    }
    if let Some(cell) = survey.comma.filter(|_| survey.has_point || !survey.comma_is_decimal) {
        return Err(fault!(
            "the comma in `{cell}` may mark decimals or thousands. Write numbers with a decimal point only"
        ));
    }
    warnings.extend(cut_off.then(|| "the gzip stream is cut off; using the whole rows".into()));
    let roles = roles(&head, &trend, &survey.labels);
    let kept: Vec<_> = (0..head.columns).filter(|&place| roles[place] == Role::Data).collect();
    let names = head.names.as_ref().map(|names| kept.iter().map(|&place| names[place].clone()).collect());
    let (width, rows) = (kept.len(), Rows { dialect: head.dialect, kept, offsets });
    let mut table = Table { warnings, ..Table::new(Storage::Text(rows), width, names) };
    trend.describe(&head, &roles, &mut table);
    Ok(table)
}
