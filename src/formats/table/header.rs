//! The lines above a text table's numbers: titles, comments, and the names of the columns.

use super::cells::{Dialect, decode, is_missing, value};
use super::roles::{Role, role_by_name};
use crate::formats::{Parsed, Reader, fault};

const MOST_LINES: usize = 100_000;

pub fn is_blank(line: &str) -> bool {
    line.chars().all(|letter| letter.is_whitespace() || matches!(letter, ',' | ';' | '"' | '\0' | '\x1a'))
}

/// A spreadsheet's `#N/A` is a value gone missing, not a comment.
pub fn is_comment(line: &str) -> bool {
    let first_cell = || line.split([',', ';', '\t', ' ']).next().unwrap_or_default();
    (line.starts_with(['#', '@', '%', '!']) && !is_missing(first_cell())) || line.starts_with("//")
}

/// The names on a `#! FIELDS` line of PLUMED.
pub fn plumed_fields(line: &str) -> Option<Vec<String>> {
    let mut words = line.strip_prefix("#!")?.split_whitespace();
    (words.next()? == "FIELDS").then(|| words.map(String::from).collect())
}

/// The label of the x axis and the legends of a Grace file, as GROMACS and cpptraj write them.
fn grace_names(lines: &[String], columns: usize) -> Option<Vec<String>> {
    let commands: Vec<_> = lines.iter().filter_map(|line| line.strip_prefix('@')).collect();
    let quoted = |start: &str| {
        let (_, text) = (commands.iter().filter_map(|command| command.split_once('"')))
            .find(|(head, _)| head.split_whitespace().eq(start.split(' ')))?;
        Some(text.trim_end_matches('"').trim().to_owned())
    };
    let legend = |set: usize| {
        (quoted(&format!("s{set} legend")).or_else(|| quoted(&format!("legend string {set}"))))
            .or_else(|| quoted("yaxis label").filter(|label| columns == 2 && !label.is_empty()))
            .unwrap_or_else(|| format!("column{set}"))
    };
    let x = quoted("xaxis label").filter(|label| !label.is_empty()).unwrap_or("time".into());
    (!commands.is_empty() && columns > 1)
        .then(|| [x].into_iter().chain((0..columns - 1).map(legend)).collect())
}

/// Splits at blanks, but keeps a unit in brackets with the name before it.
fn blank_separated(line: &str) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for word in (Dialect { delimiter: None }).split(line) {
        match names.last_mut().filter(|_| word.starts_with(['(', '['])) {
            Some(name) => *name = format!("{name} {word}"),
            None => names.push(word.into()),
        }
    }
    names
}

/// The names in one line, if it has one for each column.
pub fn names_in(line: &str, dialect: Dialect, columns: usize) -> Option<Vec<String>> {
    let text = if is_comment(line) { line.trim_start_matches(['#', '%', '!', ' ']) } else { line };
    let split =
        |delimiter| Dialect { delimiter }.split(text).iter().map(|name| name.replace("\"\"", "\"")).collect();
    let ways: [Vec<String>; 4] =
        [split(dialect.delimiter), split(Some('\t')), split(Some(',')), blank_separated(text)];
    // Headers that are typed by hand, or passed to numpy.savetxt, need not be split as the rows are.
    let tried = if is_comment(line) || dialect.delimiter.is_none() { ways.len() } else { 1 };
    ways.into_iter().take(tried).find(|names| names.len() == columns)
}

/// The names of all columns, from the `lines` above the first row.
fn names(lines: &[String], dialect: Dialect, columns: usize) -> Parsed<Option<Vec<String>>> {
    let misfit = |names: usize| {
        fault!(
            "this row has {columns} values, but the header names {names} columns. Complete the row, or start the \
             line above with # if it is no header"
        )
    };
    if let Some(fields) = lines.iter().rev().find_map(|line| plumed_fields(line)) {
        return if fields.len() == columns { Ok(Some(fields)) } else { Err(misfit(fields.len())) };
    }
    if let Some(names) = grace_names(lines, columns) {
        return Ok(Some(names));
    }
    let has_letters = |line: &&String| line.chars().any(char::is_alphanumeric);
    let is_title = |line: &str| {
        columns > 1 && dialect.split(line).len() == 1 && names_in(line, dialect, columns).is_none()
    };
    if let Some(line) = lines.iter().filter(has_letters).rfind(|line| !is_comment(line) && !is_title(line)) {
        // R leaves out the name of its column of row numbers.
        let after_counter = || names_in(line, dialect, columns - 1).filter(|_| line.starts_with('"'));
        let names = names_in(line, dialect, columns)
            .or_else(|| Some([vec![String::new()], after_counter()?].concat()));
        return names.map(Some).ok_or_else(|| misfit(dialect.split(line).len()));
    }
    // A comment such as `# InputFile: run 3` may have as many words as there are columns.
    let comment = lines.iter().rfind(has_letters).filter(|line| !line.contains(": "));
    Ok(comment.and_then(|line| names_in(line, dialect, columns)))
}

/// Whether a line of mostly numbers names the columns: `time,1,2,3`, or `0,1,2` from pandas.
fn is_numeric_header(cells: &[&str], is_csv: bool, next_line: &[u8]) -> bool {
    let skip = usize::from(cells[0].is_empty());
    let counts_up =
        cells.len() > 1 && cells[skip..].iter().enumerate().all(|(at, cell)| *cell == at.to_string());
    let names_clock = skip == 0 && value(cells[0]).is_none() && role_by_name(cells[0], 0) != Role::Data;
    (names_clock && !is_missing(cells[0]))
        || (is_csv && counts_up && (skip == 1 || next_line.contains(&b'.')))
}

/// What precedes the numbers, and where they start.
pub struct Head {
    pub dialect: Dialect,
    pub columns: usize,
    pub names: Option<Vec<String>>,
    pub is_grace: bool,
    pub offset: u64,
    pub line: usize,
}

impl Head {
    pub fn read(reader: &mut Reader, extension: &str) -> Parsed<Self> {
        let (mut above, mut next): (Vec<String>, _) = (Vec::new(), 0);
        for line in 0..MOST_LINES {
            let offset = next;
            let Some(text) = reader.line(&mut next)?.map(|bytes| decode(bytes).into_owned()) else { break };
            if is_blank(&text) || text.starts_with("sep=") {
                continue;
            }
            let next_line = reader.line(&mut { next })?.unwrap_or_default();
            let may_be_header = extension == "csv" && above.iter().all(|line| is_comment(line));
            let is_row = |dialect: &Dialect| {
                !is_comment(text.trim_start())
                    && !is_numeric_header(&dialect.split_row(&text), may_be_header, next_line)
            };
            let Some(mut dialect) = Dialect::of_row(&text).filter(is_row) else {
                above.push(text.trim_start_matches(' ').into());
                continue;
            };
            // One column with decimal commas looks like two, unless a header tells.
            let one_name =
                above.last().is_some_and(|header| !is_comment(header) && !header.contains([',', ' ', '\t']));
            if dialect.delimiter == Some(',') && one_name && value(&text).is_some() {
                dialect.delimiter = Some(';');
            }
            let columns = dialect.split_row(&text).len();
            let names = names(&above, dialect, columns).map_err(|fault| fault.on_line(line))?;
            let is_grace = extension == "xvg" || above.iter().any(|line| line.starts_with('@'));
            return Ok(Self { dialect, columns, names, is_grace, offset, line });
        }
        Err(fault!("no row of numbers was found. A table needs a row of numbers for each frame"))
    }
}
