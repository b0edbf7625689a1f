//! The datasets of `/features`.

use super::Model;
use crate::error::Result;
use crate::store::{Results, datasets};

datasets! {
    DATASETS:
    /// A row for each frame, in double precision; the runs follow each other.
    VALUES = array("values", "T × F", "as the features");
    /// What each column is, such as `ALA23:CA x`.
    NAMES = array("names", "F", "");
    /// The unit of `values`; absent with `--series`.
    UNIT = attribute("unit", "");
}

pub fn write(Model { features, values, .. }: &Model, results: &mut Results) -> Result<()> {
    let unit = features.unit();
    results.put_spool(values, &[(VALUES.in_unit(&unit), 0..values.rows())])?;
    results.put_texts(NAMES, features.names())?;
    if !features.is_table() {
        results.set_text(UNIT, &unit)?;
    }
    Ok(())
}
