//! results.h5 to HTML, SVG and viewer files.

use std::path::Path;

use crate::error::Result;
use crate::store::ResultsFile;

pub fn write(folder: &Path) -> Result<()> {
    ResultsFile::open(folder).map(drop)
}

pub fn refresh(folder: &Path) -> Result<()> {
    write(folder)
}
