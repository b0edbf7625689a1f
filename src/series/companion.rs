//! Tables that go with an input, frame for frame.

use std::path::PathBuf;

use super::{Input, Series};
use crate::error::{Result, bad_input};
use crate::units::{counted, thousands};

impl Series {
    /// Opens `tables` that have a row for each stored frame, or else for each frame in use. Not collective.
    pub(crate) fn companion(&self, tables: &[PathBuf]) -> Result<Self> {
        let Input { start, stop, stride, concatenate, .. } = self.ensemble().input;
        let all_rows = Input { series: tables.to_vec(), ..Input::default() };
        let whole = Self::open(&all_rows)?;
        let (rows, frames) = (whole.timeline().frames(), self.timeline().frames());
        if rows == frames {
            return Ok(whole);
        }
        let chosen = Self::open(&Input { start, stop, stride, concatenate, ..all_rows });
        chosen.ok().filter(|chosen| chosen.timeline().run_lengths == self.timeline().run_lengths).ok_or_else(|| {
            bad_input!(
                "{}{} has {}, but {} frames are in use. Give one row for each of them, or a table for each \
                 trajectory with a row for each stored frame",
                tables[0].display(),
                if tables.len() > 1 { " with the other tables" } else { "" },
                counted(rows, "row"),
                thousands(frames)
            )
        })
    }
}
