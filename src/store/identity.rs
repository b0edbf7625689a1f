//! What tells one input from another, and the hashes of large files that a folder remembers.

use std::collections::BTreeMap;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::files::{CHECKPOINTS, write_atomically};
use super::status::now;

const HASHES: &str = "hashes.json";
/// A file that changed this few seconds ago could change again within one tick of its file system's clock.
const SETTLING_SECONDS: f64 = 3.0;

/// Hashes of the files' content and of the frames chosen. Moving or copying the files changes neither.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Identity {
    /// Of every byte.
    pub whole: String,
    /// Of 8 MB a file, which is all that the first release looked at. For small files it is the same.
    pub sampled: String,
}

impl Identity {
    /// Whether a folder that is marked with `mark` holds work on this input.
    pub(super) fn owns(&self, mark: &str) -> bool {
        mark == self.whole || mark == self.sampled
    }
}

/// Spares a resumed job the reading of whole files that the system says are untouched.
#[derive(Default, Serialize, Deserialize)]
pub struct KnownHashes(BTreeMap<String, u64>);

impl KnownHashes {
    pub fn read(folder: &Path) -> Self {
        let text = std::fs::read(folder.join(CHECKPOINTS).join(HASHES)).unwrap_or_default();
        serde_json::from_slice(&text).unwrap_or_default()
    }

    /// They only save time, so a failure is no fault.
    pub fn write(&self, folder: &Path) {
        if let Some(text) = serde_json::to_vec(self).ok().filter(|_| !self.0.is_empty()) {
            _ = write_atomically(&folder.join(CHECKPOINTS).join(HASHES), text);
        }
    }

    /// Changes with any write to the file, even if its time of modification is put back.
    pub fn stamp(path: &Path) -> Option<String> {
        let file =
            std::fs::metadata(path).ok().filter(|file| now() > file.ctime() as f64 + SETTLING_SECONDS)?;
        let times = [file.mtime(), file.mtime_nsec(), file.ctime(), file.ctime_nsec()];
        Some(format!("{} {} {times:?} {}", file.ino(), file.size(), path.display()))
    }

    pub fn get(&self, stamp: &str) -> Option<u64> {
        self.0.get(stamp).copied()
    }
}

impl FromIterator<(String, u64)> for KnownHashes {
    fn from_iter<I: IntoIterator<Item = (String, u64)>>(hashes: I) -> Self {
        Self(hashes.into_iter().collect())
    }
}
