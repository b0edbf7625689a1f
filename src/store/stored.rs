//! Reading `results.h5`.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use hdf5_metno::types::VarLenUnicode;
use hdf5_metno::{Group, H5Type};
use ndarray::{Array, Array2, Dimension, s};

use super::copy::copy_member;
use super::files::{RESULTS, hdf5_files, text_attribute};
use super::{Dataset, FORMAT_VERSION, Findings, Kind, Timing, record};
use crate::error::{Error, Result, bad_input};

pub struct ResultsFile {
    file: hdf5_metno::File,
    path: PathBuf,
}

fn unreadable(path: &Path, what: &str, cause: impl Display) -> Error {
    bad_input!(
        "cannot read {what} {}: {cause}. If the file is damaged, delete it and run its job again, \
         which rebuilds it from the checkpoints; or add --force, which computes it anew",
        path.display()
    )
}

impl ResultsFile {
    pub fn open(folder: &Path) -> Result<Self> {
        let path = folder.join(RESULTS);
        if !path.is_file() {
            return Err(bad_input!("{} does not exist. Name the folder of a finished job", path.display()));
        }
        let failed = |cause| unreadable(&path, "the results file", cause);
        let file = hdf5_files().open(&path).map_err(failed)?;
        let version: i64 =
            file.attr("format_version").and_then(|version| version.read_scalar()).map_err(failed)?;
        if version > FORMAT_VERSION {
            return Err(bad_input!("{} has format version {version}. Use a newer mdmine", path.display()));
        }
        Ok(Self { file, path })
    }

    pub(super) fn input(&self) -> Result<String> {
        text_attribute(&self.file, "input").map_err(|cause| unreadable(&self.path, "the input of", cause))
    }

    pub fn analysis(&self, name: &str) -> Result<Stored> {
        let group =
            self.file.group(name).map_err(|cause| unreadable(&self.path, &format!("{name} in"), cause))?;
        Ok(Stored { group, path: self.path.clone() })
    }

    /// The finished analyses, by name.
    pub fn analyses(&self) -> Result<Vec<Stored>> {
        let mut groups =
            self.file.groups().map_err(|cause| unreadable(&self.path, "the groups of", cause))?;
        groups.sort_by_key(|group| group.name());
        let finished = groups.into_iter().filter(|group| group.attr("key").is_ok());
        Ok(finished.map(|group| Stored { group, path: self.path.clone() }).collect())
    }

    pub(super) fn copy_all_but(
        &self,
        analysis: &str,
        destination: &hdf5_metno::File,
    ) -> hdf5_metno::Result<()> {
        for name in self.file.member_names()?.iter().filter(|&name| name != analysis) {
            copy_member(&self.file, name, destination)?;
        }
        Ok(())
    }
}

/// The group of one finished analysis. Numbers are converted to the type asked for.
pub struct Stored {
    group: Group,
    path: PathBuf,
}

impl Stored {
    pub fn name(&self) -> String {
        self.group.name().trim_start_matches('/').into()
    }

    fn read<T>(&self, name: &str, read: impl FnOnce() -> hdf5_metno::Result<T>) -> Result<T> {
        read().map_err(|cause| unreadable(&self.path, &format!("{}/{name} in", self.group.name()), cause))
    }

    fn attribute(&self, name: &str) -> hdf5_metno::Result<hdf5_metno::Attribute> {
        match name.rsplit_once('/') {
            Some((path, name)) => self.group.group(path)?.attr(name),
            None => self.group.attr(name),
        }
    }

    pub fn has(&self, dataset: Dataset) -> bool {
        let path = dataset.path();
        if dataset.kind == Kind::Attribute {
            self.attribute(&path).is_ok()
        } else {
            self.group.link_exists(&path)
        }
    }

    fn read_array<T>(
        &self,
        dataset: Dataset,
        read: impl FnOnce(hdf5_metno::Dataset) -> hdf5_metno::Result<T>,
    ) -> Result<T> {
        let path = dataset.path();
        self.read(&path, || read(self.group.dataset(&path)?))
    }

    pub fn shape(&self, dataset: Dataset) -> Result<Vec<usize>> {
        self.read_array(dataset, |array| Ok(array.shape()))
    }

    pub fn array<T: H5Type, D: Dimension>(&self, dataset: Dataset) -> Result<Array<T, D>> {
        self.read_array(dataset, |array| array.read())
    }

    /// An array of any shape, flattened.
    pub fn vector<T: H5Type>(&self, dataset: Dataset) -> Result<Vec<T>> {
        self.read_array(dataset, |array| array.read_raw())
    }

    pub fn matrix(&self, dataset: Dataset) -> Result<Array2<f64>> {
        self.array(dataset)
    }

    /// Some rows of a matrix that may be too large to read whole.
    pub fn rows(&self, dataset: Dataset, rows: std::ops::Range<usize>) -> Result<Array2<f64>> {
        self.read_array(dataset, |array| array.read_slice_2d(s![rows, ..]))
    }

    pub fn texts(&self, dataset: Dataset) -> Result<Vec<String>> {
        Ok(self.vector::<VarLenUnicode>(dataset)?.iter().map(ToString::to_string).collect())
    }

    fn scalar<T: H5Type>(&self, path: &str) -> Result<T> {
        self.read(path, || self.attribute(path)?.read_scalar())
    }

    /// An attribute that holds one number.
    pub fn number<T: H5Type>(&self, attribute: Dataset) -> Result<T> {
        self.scalar(&attribute.path())
    }

    pub(super) fn numbers<T: H5Type>(&self, attribute: Dataset) -> Result<Vec<T>> {
        let path = attribute.path();
        self.read(&path, || self.attribute(&path)?.read_raw())
    }

    /// An attribute that holds one text.
    pub fn text(&self, attribute: Dataset) -> Result<String> {
        Ok(self.number::<VarLenUnicode>(attribute)?.to_string())
    }

    /// An attribute that holds several texts.
    pub fn lines(&self, attribute: Dataset) -> Result<Vec<String>> {
        Ok(self.numbers::<VarLenUnicode>(attribute)?.iter().map(ToString::to_string).collect())
    }

    pub fn findings(&self) -> Result<Findings> {
        let [summary, controls, warnings] =
            [record::SUMMARY, record::CONTROLS, record::WARNINGS].map(|name| self.lines(name));
        Ok(Findings { summary: summary?, controls: controls?, warnings: warnings? })
    }

    /// Long flags and their values.
    pub fn options(&self) -> Result<Vec<(String, String)>> {
        let flags = self.read("options", || self.group.group("options")?.attr_names())?;
        let value = |flag: &str| self.scalar::<VarLenUnicode>(&format!("options/{flag}"));
        flags.into_iter().map(|flag| Ok((flag.clone(), value(&flag)?.to_string()))).collect()
    }

    /// The stages in the order in which they ran.
    pub fn timings(&self) -> Result<Vec<Timing>> {
        let mut timings = Vec::new();
        for stage in self.read("timings", || self.group.group("timings")?.member_names())? {
            let number = |name: &str| self.scalar::<f64>(&format!("timings/{stage}/{name}"));
            let (order, seconds) = (number("order")? as usize, number("seconds")?);
            let (checkpoint_seconds, resumed) = (number("checkpoint_seconds")?, number("resumed")? != 0.0);
            timings.push((order, Timing { stage, seconds, checkpoint_seconds, resumed, usage: Vec::new() }));
        }
        timings.sort_by_key(|&(order, _)| order);
        Ok(timings.into_iter().map(|(_, timing)| timing).collect())
    }
}
