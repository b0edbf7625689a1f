//! Text tables: CSV, TSV, XVG, and the output of cpptraj and PLUMED.

use serde::{Deserialize, Serialize};

use super::cells::{Dialect, could_be_grouped, decode, value};
use super::header::{self, Role, is_comment};
use super::{Storage, Table};
use crate::formats::text::excerpt;
use crate::formats::{Fault, Parsed, Reader, fault};

/// An unnamed first column must rise evenly over this many rows to be taken for the time.
const FEWEST_ROWS_OF_A_RAMP: usize = 5;
const MOST_HEADER_LINES: usize = 100_000;

#[derive(Serialize, Deserialize)]
pub struct Rows {
    dialect: Dialect,
    /// For each column, whether it is data.
    kept: Vec<bool>,
    pub offsets: Vec<u64>,
}

impl Rows {
    pub fn read_row(&self, reader: &mut Reader, row: usize, values: &mut Vec<f64>) -> Parsed<()> {
        let line = decode(reader.line(&mut { self.offsets[row] })?.unwrap_or_default());
        let numbers = parse_row(&line, self.dialect, self.kept.len(), &mut Marks::default())?;
        values
            .extend(numbers.into_iter().zip(&self.kept).filter(|(_, kept)| **kept).map(|(number, _)| number));
        Ok(())
    }
}

/// The decimal marks that a table has used.
#[derive(Default)]
struct Marks {
    point: bool,
    /// The first number with a comma.
    comma: Option<String>,
    /// Some comma cannot be a separator of thousands.
    comma_is_decimal: bool,
}

fn without_remark(line: &str) -> &str {
    line.split_once(" #").map_or(line, |(row, _)| row)
}

fn parse_row(line: &str, dialect: Dialect, columns: usize, marks: &mut Marks) -> Parsed<Vec<f64>> {
    let cells = dialect.split(without_remark(line));
    let read = |(column, cell): (usize, &&str)| match value(cell) {
        Some((number, comma)) if number.is_finite() => {
            marks.point |= cell.contains('.');
            if comma {
                marks.comma.get_or_insert_with(|| excerpt(cell));
                marks.comma_is_decimal |= !could_be_grouped(cell);
            }
            Ok(number)
        }
        _ if cell.is_empty() => Err(fault!("column {} is empty. Fill it in, or remove the row", column + 1)),
        _ => Err(fault!(
            "column {} is `{}`, which is not a finite number. Correct or remove it",
            column + 1,
            excerpt(cell)
        )),
    };
    let numbers: Vec<_> = cells.iter().enumerate().map(read).collect::<Parsed<_>>()?;
    if numbers.len() != columns {
        return Err(fault!(
            "this row has {} values, but the table has {columns} columns. Complete or remove it",
            numbers.len()
        ));
    }
    Ok(numbers)
}

fn is_blank(line: &str) -> bool {
    line.chars().all(|letter| {
        letter.is_whitespace() || matches!(letter, ',' | ';' | '"' | '\0' | '\x1a' | '\u{feff}')
    })
}

/// What precedes the numbers.
struct Head {
    dialect: Dialect,
    columns: usize,
    names: Option<Vec<String>>,
    is_grace: bool,
    offset: u64,
    line: usize,
}

fn head(reader: &mut Reader, extension: &str) -> Parsed<Head> {
    let (mut above, mut offset) = (Vec::new(), 0);
    for line in 0..MOST_HEADER_LINES {
        let start = offset;
        let Some(text) = reader.line(&mut offset)?.map(decode) else { break };
        let row = without_remark(&text);
        let Some(mut dialect) = Dialect::of_row(row).filter(|_| !is_comment(text.trim_start())) else {
            above.extend(
                (!is_blank(&text) && !text.starts_with("sep="))
                    .then(|| text.trim_start_matches(' ').to_owned()),
            );
            continue;
        };
        let cells = dialect.split(row);
        // Pandas heads the columns of a plain array with their numbers.
        let skip = usize::from(cells[0].is_empty());
        let numbered =
            cells.len() > 1 && cells[skip..].iter().enumerate().all(|(at, cell)| *cell == at.to_string());
        let row = row.to_owned();
        let next_has_fractions = reader.line(&mut { offset })?.is_some_and(|next| next.contains(&b'.'));
        if numbered
            && above.iter().all(|line| is_comment(line))
            && (skip == 1 || next_has_fractions)
            && extension == "csv"
        {
            above.push(row);
            continue;
        }
        // One column with decimal commas looks like two, unless a header tells.
        if dialect.delimiter == Some(',')
            && above.last().is_some_and(|header| !is_comment(header) && !header.contains([',', ' ', '\t']))
            && value(&row).is_some()
        {
            dialect.delimiter = Some(';');
        }
        let columns = dialect.split(&row).len();
        let names = header::names(&above, dialect, columns).map_err(|problem| {
            parse_row(&row, dialect, columns, &mut Marks::default()).err().unwrap_or_else(|| {
                fault!("{problem}. Make them agree, or start the line above with # if it is no header")
            })
        });
        let is_grace = extension == "xvg" || above.iter().any(|line| line.starts_with('@'));
        return Ok(Head {
            dialect,
            columns,
            names: names.map_err(|fault| fault.on_line(line))?,
            is_grace,
            offset: start,
            line,
        });
    }
    Err(fault!("no row of numbers was found. A table needs numbers alone in its rows, and one row a frame"))
}

fn rises_evenly(values: &[f64]) -> bool {
    let step = |pair: &[f64]| pair[1] - pair[0];
    values.len() >= FEWEST_ROWS_OF_A_RAMP
        && step(values) > 0.0
        && values.windows(2).all(|pair| (step(pair) - step(values)).abs() <= 0.01 * step(values))
}

/// The role of each column. `clock` holds the values of the named time column, or else of the first.
fn roles(head: &Head, clock: Option<&[f64]>) -> Vec<Role> {
    let mut roles = vec![Role::Data; head.columns];
    for (place, name) in head.names.iter().flatten().enumerate() {
        roles[place] = header::role(name, place);
    }
    if let Some(first) = clock.filter(|_| head.columns > 1 && head.names.is_none()) {
        if head.is_grace {
            roles[0] = Role::Time(None);
        } else if rises_evenly(first) {
            roles[0] = if first[1] - first[0] == 1.0 { Role::Counter } else { Role::Time(None) };
        }
    }
    roles
}

pub fn index(reader: &mut Reader, extension: &str) -> Parsed<Table> {
    let head = head(reader, extension)?;
    let Head { dialect, columns, mut offset, .. } = head;
    let time_column = roles(&head, None).iter().position(|role| matches!(role, Role::Time(_))).unwrap_or(0);
    let (mut offsets, mut clock, mut marks, mut warnings) =
        (Vec::new(), Vec::new(), Marks::default(), Vec::new());
    let unfinished = reader.exactly(reader.size() - 1, 1)? != b"\n";
    let (size, mut set_ended) = (reader.size(), false);
    for number in head.line.. {
        let start = offset;
        let Some(line) = reader.line(&mut offset)?.map(decode) else { break };
        let at_line = |fault: Fault| fault.on_line(number);
        let trimmed = line.trim_start_matches(|letter: char| letter.is_whitespace() || letter == '\u{feff}');
        if header::plumed_fields(trimmed).is_some_and(|fields| Some(fields) != head.names) {
            return Err(at_line(fault!(
                "the FIELDS change here. Split the file, and use parts with the same fields"
            )));
        }
        set_ended |= trimmed == "&" || trimmed.starts_with("@target");
        if is_blank(&line) || is_comment(trimmed) || trimmed == "&" {
            continue;
        }
        if set_ended {
            return Err(at_line(fault!(
                "a second data set starts here. Write the sets side by side, as columns"
            )));
        }
        match parse_row(&line, dialect, columns, &mut marks) {
            Ok(numbers) => {
                offsets.push(start);
                clock.push(numbers[time_column]);
            }
            // Tables that were appended to each other repeat their header.
            Err(_) if head.names.is_some() && header::names_in(trimmed, dialect, columns) == head.names => {}
            Err(_)
                if offset == size
                    && unfinished
                    && !offsets.is_empty()
                    && dialect.split(&line).len() < columns =>
            {
                warnings.push(format!("the last row, on line {}, is cut off and is left out", number + 1));
            }
            Err(fault) => return Err(at_line(fault)),
        }
    }
    if let Some(cell) = marks.comma.filter(|_| marks.point || !marks.comma_is_decimal) {
        return Err(fault!(
            "the comma in `{cell}` may mark decimals or thousands. Write numbers with a decimal point only"
        ));
    }
    if reader.cut_off {
        offsets.pop();
        clock.pop();
        warnings.push("the gzip stream is cut off; using the whole rows".into());
    }
    let roles = roles(&head, Some(&clock));
    let kept: Vec<_> = roles.iter().map(|&role| role == Role::Data).collect();
    let width = kept.iter().filter(|&&kept| kept).count();
    let mut table =
        Table { warnings, ..Table::unnamed(Storage::Text(Rows { dialect, kept, offsets }), width) };
    if let Some(names) = &head.names {
        let data = names.iter().zip(&roles).filter(|(_, role)| **role == Role::Data);
        table.names = data.map(|(name, _)| name.clone()).collect();
        table.named = true;
    }
    for (place, role) in roles.iter().enumerate().filter(|(_, role)| **role != Role::Data) {
        let name = head.names.as_ref().map(|names| excerpt(&names[place])).filter(|name| !name.is_empty());
        let column = name.map_or("the first column".into(), |name| format!("the column `{name}`"));
        let counts = if *role == Role::Counter { "frames" } else { "time" };
        table.notes.push(format!("Left out of the data: {column}, which counts {counts}"));
        if let (Role::Time(unit), true) = (role, place == time_column) {
            table.times = clock.iter().map(|time| time * unit.unwrap_or(1.0)).collect();
            table.time_source = if unit.is_some() { column } else { format!("{column}, taken to be in ps") };
        }
    }
    Ok(table)
}
