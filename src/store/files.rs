//! Writing so that a kill or a full disk leaves the old file whole, and opening HDF5 without locks.

use std::fmt::Display;
use std::fs;
use std::path::{Path, PathBuf};

use hdf5_metno::plist::file_access::LibraryVersion;
use hdf5_metno::types::VarLenUnicode;
use hdf5_metno::{FileBuilder, H5Type, Location};

use crate::error::{Error, Result, failure};

pub const RESULTS: &str = "results.h5";
pub(super) const CHECKPOINTS: &str = "checkpoints";

pub(super) fn write_error(path: &Path, cause: impl Display) -> Error {
    let cause = cause.to_string();
    // HDF5 wraps the system's few words in a long account of its own.
    let cause =
        cause.split("error message = '").nth(1).and_then(|rest| rest.split('\'').next()).unwrap_or(&cause);
    failure!(
        "cannot write {}: {cause}. Free some space or make the folder writable, then run the same command: \
         what was saved before is whole",
        path.display()
    )
}

/// A file being written beside its destination. It is removed unless it is committed.
pub(super) struct Draft {
    pub path: PathBuf,
    pub destination: PathBuf,
    pub is_kept: bool,
}

impl Draft {
    pub fn new(destination: &Path) -> Result<Self> {
        if let Some(parent) = destination.parent() {
            fs::create_dir_all(parent).map_err(|error| write_error(parent, error))?;
        }
        let mut path = destination.as_os_str().to_owned();
        path.push(".partial");
        Ok(Self { path: path.into(), destination: destination.into(), is_kept: false })
    }

    /// A file that holds work, and so stays even if it is not committed.
    pub fn kept(path: PathBuf, destination: &Path) -> Self {
        Self { path, destination: destination.into(), is_kept: true }
    }

    /// Forces the draft to disk, so that it can replace its destination even across a power cut.
    pub fn sync(&self) -> Result<()> {
        fs::File::open(&self.path).and_then(|file| file.sync_all()).map_err(|error| self.error(error))
    }

    pub fn commit(self) -> Result<()> {
        fs::rename(&self.path, &self.destination).map_err(|error| self.error(error))
    }

    pub fn error(&self, cause: impl Display) -> Error {
        write_error(&self.destination, cause)
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        if !self.is_kept {
            _ = fs::remove_file(&self.path);
        }
    }
}

/// Writes a small file, and its folder, so that no reader sees half of it.
pub fn write_atomically(path: &Path, content: impl AsRef<[u8]>) -> Result<()> {
    let draft = Draft::new(path)?;
    fs::write(&draft.path, content).map_err(|error| draft.error(error))?;
    draft.commit()
}

/// Parallel file systems often lack locks. The 1.8 layout allows large attributes and opens everywhere.
pub(super) fn hdf5_files() -> FileBuilder {
    let mut builder = FileBuilder::new();
    builder.fapl().file_locking(false).libver_bounds(LibraryVersion::V18, LibraryVersion::V110);
    builder
}

pub(super) fn hdf5_text(text: &str) -> VarLenUnicode {
    text.replace('\0', " ").parse().unwrap_or_default()
}

pub(super) fn set_attribute<T: H5Type>(owner: &Location, name: &str, value: &T) -> hdf5_metno::Result<()> {
    owner.new_attr::<T>().create(name)?.write_scalar(value)
}

pub(super) fn text_attribute(owner: &Location, name: &str) -> hdf5_metno::Result<String> {
    Ok(owner.attr(name)?.read_scalar::<VarLenUnicode>()?.to_string())
}

pub(super) fn digest(bytes: &[u8]) -> String {
    format!("{:032x}", xxhash_rust::xxh3::xxh3_128(bytes))
}
