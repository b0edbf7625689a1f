//! The lines above a table's numbers: the names of the columns, and which of them count time or frames.

use super::cells::Dialect;
use crate::units::picoseconds_in;

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Data,
    /// With the picoseconds in its unit, if that is stated.
    Time(Option<f64>),
    Counter,
}

/// `place` is the column's number. A short or empty name counts only at the start of the row.
pub fn role(name: &str, place: usize) -> Role {
    let lower = name.to_lowercase().replace("\\xm\\f{}", "u");
    let words: Vec<_> =
        lower.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let unit = |word: &str| {
        let long = ["femtoseconds", "picoseconds", "nanoseconds", "microseconds"]
            .iter()
            .position(|&long| long == word);
        picoseconds_in(long.map_or(word, |at| ["fs", "ps", "ns", "us"][at]))
    };
    match words[..] {
        ["time" | "times"] | ["simulation" | "sim", "time"] => Role::Time(None),
        ["t"] if place == 0 => Role::Time(None),
        ["time" | "t", word] | ["time", "in", word] | ["simulation" | "sim", "time", word]
            if unit(word).is_some() =>
        {
            Role::Time(unit(word))
        }
        [word] if word.strip_prefix("time").and_then(unit).is_some() => Role::Time(unit(&word[4..])),
        [word] if place == 0 && unit(word).is_some() => Role::Time(unit(word)),
        ["frame" | "frames" | "step" | "steps" | "timestep" | "snapshot"]
        | ["frame" | "step", "index" | "idx" | "id" | "number" | "no" | "nr"] => Role::Counter,
        [] | ["index" | "idx"] | ["unnamed", "0"] if place == 0 => Role::Counter,
        _ => Role::Data,
    }
}

pub fn is_comment(line: &str) -> bool {
    line.starts_with(['#', '@', '%', '!']) || line.starts_with("//")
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
    let line = if is_comment(line) { line.trim_start_matches(['#', '%', '!', ' ']) } else { line };
    let split =
        |delimiter| Dialect { delimiter }.split(line).iter().map(|name| name.replace("\"\"", "\"")).collect();
    let ways: [Vec<String>; 4] =
        [split(dialect.delimiter), split(Some('\t')), split(Some(',')), blank_separated(line)];
    ways.into_iter().find(|names| names.len() == columns)
}

/// The names of all columns, from the `lines` above the first row, or why a header does not fit.
pub fn names(lines: &[String], dialect: Dialect, columns: usize) -> Result<Option<Vec<String>>, String> {
    let misfit = |names: usize| format!("the header names {names} columns, but this row has {columns}");
    if let Some(fields) = lines.iter().rev().find_map(|line| plumed_fields(line)) {
        return if fields.len() == columns { Ok(Some(fields)) } else { Err(misfit(fields.len())) };
    }
    if let Some(names) = grace_names(lines, columns) {
        return Ok(Some(names));
    }
    let has_letters = |line: &&String| line.chars().any(char::is_alphanumeric);
    if let Some(line) = lines.iter().filter(has_letters).rfind(|line| !is_comment(line)) {
        // R leaves out the name of its column of row numbers.
        let after_counter = || names_in(line, dialect, columns - 1).filter(|_| line.starts_with('"'));
        let names = names_in(line, dialect, columns)
            .or_else(|| Some([vec![String::new()], after_counter()?].concat()));
        return names.map(Some).ok_or_else(|| misfit(dialect.split(line).len()));
    }
    Ok(lines.iter().rfind(has_letters).and_then(|line| names_in(line, dialect, columns)))
}
