//! Small tables as CSV.

use std::path::Path;

use super::files::{write_atomically, write_error};
use crate::error::Result;

#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    Text(String),
    Integer(i64),
    Number(f64),
}

macro_rules! cells {
    ($($source:ty => $make:expr),*) => {$(
        impl From<$source> for Cell {
            fn from(value: $source) -> Self {
                $make(value)
            }
        }
    )*};
}

cells!(
    String => Cell::Text,
    &str => |text: &str| Cell::Text(text.into()),
    i64 => Cell::Integer,
    usize => |count: usize| Cell::Integer(count as i64),
    f64 => Cell::Number
);

/// A spreadsheet would run text that begins like a formula; an apostrophe keeps it text.
fn inert(text: &str) -> String {
    let is_formula = text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    if is_formula { format!("'{text}") } else { text.into() }
}

pub fn write_csv(
    path: &Path,
    header: &[impl AsRef<str>],
    rows: impl IntoIterator<Item = Vec<Cell>>,
) -> Result<()> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    let failed = |error| write_error(path, error);
    writer.write_record(header.iter().map(|name| inert(name.as_ref()))).map_err(failed)?;
    for row in rows {
        let fields = row.iter().map(|cell| match cell {
            Cell::Text(text) => inert(text),
            Cell::Integer(value) => value.to_string(),
            Cell::Number(value) => format!("{value:?}"),
        });
        writer.write_record(fields).map_err(failed)?;
    }
    write_atomically(path, writer.into_inner().map_err(|error| write_error(path, error))?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_stays_text_and_numbers_stay_numbers() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("table.csv");
        write_csv(&path, &["=1+1", "b", "c"], [vec!["\"; quit".into(), (-1.5).into(), "-2+3".into()]])
            .unwrap();
        assert_eq!(std::fs::read_to_string(path).unwrap(), "'=1+1,b,c\n\"\"\"; quit\",-1.5,'-2+3\n");
    }
}
