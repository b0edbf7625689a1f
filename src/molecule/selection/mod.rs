//! The selection language, such as `protein and name CA and not resid 1-3`.

mod parser;
mod terms;

use super::Topology;
use crate::error::{Result, bad_input};

/// The atoms that `text` selects, ascending.
pub fn select(topology: &Topology, text: &str) -> Result<Vec<usize>> {
    let mask = parser::evaluate(topology, text).map_err(|parser::Mistake { column, problem }| {
        let line = text.replace(char::is_whitespace, " ");
        bad_input!("selection, column {column}: {problem}\n    {line}\n    {}^", " ".repeat(column - 1))
    })?;
    Ok((0..mask.len()).filter(|&atom| mask[atom]).collect())
}
