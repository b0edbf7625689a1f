//! Ready-made time series: a row for each frame. Every value is checked once, and read again on demand.

mod cells;
mod header;
mod npy;
mod roles;
mod rows;
#[cfg(test)]
mod tests;
mod trend;

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::format::extension;
use super::{Parsed, Reader, fault};

#[derive(Serialize, Deserialize)]
enum Storage {
    Npy(npy::Array),
    Text(rows::Rows),
}

#[derive(Serialize, Deserialize)]
pub struct Table {
    storage: Storage,
    /// Of the columns of data, without those that count time or frames.
    pub names: Vec<String>,
    /// Whether the file gave the names.
    named: bool,
    /// In ps, one a row; empty if the table has no time column.
    pub times: Vec<f64>,
    pub time_source: String,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

impl Table {
    pub fn read(path: &Path, reader: &mut Reader) -> Parsed<Self> {
        let head = reader.up_to(0, 4096)?;
        let table = if head.starts_with(npy::MAGIC) {
            npy::index(reader)?
        } else if head.contains(&0) {
            return Err(fault!(
                "this is neither NPY nor a text table. A trajectory goes after -f, not --series"
            ));
        } else {
            rows::index(reader, &extension(path))?
        };
        if table.rows() == 0 || table.names.is_empty() {
            return Err(fault!(
                "it holds no data. A table needs a row of numbers a frame, besides any time column"
            ));
        }
        Ok(table)
    }

    fn new(storage: Storage, columns: usize, names: Option<Vec<String>>) -> Self {
        let named = names.is_some();
        let names = names.unwrap_or_else(|| (0..columns).map(|column| format!("column{column}")).collect());
        let (times, notes, warnings) = Default::default();
        Self { storage, names, named, times, time_source: String::new(), notes, warnings }
    }

    pub fn rows(&self) -> usize {
        match &self.storage {
            Storage::Npy(array) => array.rows,
            Storage::Text(rows) => rows.offsets.len(),
        }
    }

    /// Whether the two can be runs of the same quantities. cpptraj numbers its default names anew in each
    /// run, so names may differ, but one that both have must be in the same place.
    pub fn matches(&self, other: &Self) -> bool {
        let in_place = |(name, theirs): (&String, &String)| name == theirs || !other.names.contains(name);
        self.names.len() == other.names.len()
            && (!self.named || !other.named || self.names.iter().zip(&other.names).all(in_place))
    }

    /// Appends the row's data to `values`.
    pub fn read_row(&self, reader: &mut Reader, row: usize, values: &mut Vec<f64>) -> Parsed<()> {
        match &self.storage {
            Storage::Npy(array) => array.read_row(reader, row, values),
            Storage::Text(rows) => rows.read_row(reader, row, values),
        }
    }
}
