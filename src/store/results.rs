//! Writing one analysis into `results.h5`.
//!
//! The file is built anew beside the old one, with the other analyses copied over, and then takes its place.

use hdf5_metno::{Group, H5Type};
use ndarray::{ArrayView, ArrayView2, Dimension, s};

use super::files::{Draft, RESULTS, digest, hdf5_files, hdf5_text, set_attribute};
use super::{Cell, FORMAT_VERSION, Findings, Folder, ResultsFile, Stages, TABLES, write_csv};
use crate::error::Result;
use crate::parallel::{Team, Usage};

/// How an analysis was run.
pub struct Record {
    /// Long flags and their values, defaults included.
    pub options: Vec<(String, String)>,
    pub files: Vec<String>,
    /// What was understood of the input.
    pub description: Vec<String>,
    /// Stands for the options that affect the results.
    pub key: String,
}

impl Record {
    pub fn key_of(options: &impl serde::Serialize) -> String {
        digest(&serde_json::to_vec(options).expect("options are plain data"))
    }
}

/// The group of one analysis. Every rank makes the same calls; they do nothing except on rank 0, and none
/// but [`Results::commit`] is collective. Names may hold slashes.
pub struct Results<'a> {
    team: &'a Team,
    analysis: String,
    open: Option<Open<'a>>,
}

struct Open<'a> {
    group: Group,
    file: hdf5_metno::File,
    draft: Draft,
    folder: &'a Folder,
    tables: Vec<(String, Vec<String>, Vec<Vec<Cell>>)>,
}

impl<'a> Results<'a> {
    pub fn begin(stages: &Stages<'a>) -> Result<Self> {
        let open = stages.resources.folder.map(|folder| Open::new(folder, stages.analysis)).transpose()?;
        Ok(Self { team: stages.team(), analysis: stages.analysis.into(), open })
    }

    /// For datasets that are computed while they are written.
    pub fn team(&self) -> &'a Team {
        self.team
    }

    fn write<T>(&self, write: impl FnOnce(&Group) -> hdf5_metno::Result<T>) -> Result<()> {
        let Some(open) = &self.open else { return Ok(()) };
        // What was written stays open during the flush, because closing it would hide a failed write.
        write(&open.group).and_then(|_open| open.file.flush()).map_err(|error| open.draft.error(error))
    }

    /// A dataset, from a slice, a `Vec` or an array.
    pub fn put<'d, T: H5Type + Clone, D: Dimension>(
        &self,
        name: &str,
        data: impl Into<ArrayView<'d, T, D>>,
    ) -> Result<()> {
        self.write(|group| {
            group.new_dataset_builder().with_data(&data.into().as_standard_layout()).create(name)
        })
    }

    /// Indices and counts, as signed 64-bit integers, which NumPy can index with.
    pub fn put_indices<'d, D: Dimension>(
        &self,
        name: &str,
        data: impl Into<ArrayView<'d, usize, D>>,
    ) -> Result<()> {
        self.put(name, &data.into().mapv(|index| index as i64))
    }

    pub fn put_texts(&self, name: &str, texts: impl IntoIterator<Item = impl AsRef<str>>) -> Result<()> {
        self.put(name, &texts.into_iter().map(|text| hdf5_text(text.as_ref())).collect::<Vec<_>>())
    }

    /// An empty dataset too large to hold at once. [`Results::put_rows`] fills one of two dimensions,
    /// [`Results::put_part`] one of one.
    pub fn reserve<T: H5Type>(&self, name: &str, shape: &[usize]) -> Result<()> {
        self.write(|group| group.new_dataset::<T>().shape(shape).create(name))
    }

    pub fn put_rows<T: H5Type + Clone>(
        &self,
        name: &str,
        first_row: usize,
        rows: ArrayView2<T>,
    ) -> Result<()> {
        self.write(|group| {
            let dataset = group.dataset(name)?;
            if !rows.is_empty() {
                dataset
                    .write_slice(&rows.as_standard_layout(), s![first_row..first_row + rows.nrows(), ..])?;
            }
            Ok(dataset)
        })
    }

    pub fn put_part<T: H5Type>(&self, name: &str, start: usize, values: &[T]) -> Result<()> {
        self.write(|group| {
            let dataset = group.dataset(name)?;
            if !values.is_empty() {
                dataset.write_slice(values, s![start..start + values.len()])?;
            }
            Ok(dataset)
        })
    }

    /// A number as an attribute. In `tica/lag`, the attribute `lag` goes on the group `tica`.
    pub fn set<T: H5Type>(&self, name: &str, value: T) -> Result<()> {
        self.write(|group| {
            let (owner, name) = attribute_owner(group, name)?;
            set_attribute(&owner, name, &value)
        })
    }

    pub fn set_text(&self, name: &str, text: &str) -> Result<()> {
        self.set(name, hdf5_text(text))
    }

    fn set_list<T: H5Type>(&self, name: &str, values: impl Iterator<Item = T>) -> Result<()> {
        self.write(|group| {
            let (owner, name) = attribute_owner(group, name)?;
            owner.new_attr_builder().with_data(&values.collect::<Vec<_>>()).create(name)
        })
    }

    fn set_texts(&self, name: &str, texts: &[String]) -> Result<()> {
        self.set_list(name, texts.iter().map(|text| hdf5_text(text)))
    }

    /// A small table, as `tables/ANALYSIS_NAME.csv`.
    pub fn table(
        &mut self,
        name: &str,
        header: &[impl AsRef<str>],
        rows: impl IntoIterator<Item = Vec<Cell>>,
    ) {
        if let Some(open) = &mut self.open {
            let header = header.iter().map(|name| name.as_ref().into()).collect();
            open.tables.push((format!("{}_{name}.csv", self.analysis), header, rows.into_iter().collect()));
        }
    }

    /// Collective. Adds the record of the run, and puts the new file in place.
    pub fn commit(self, stages: &Stages, record: &Record, findings: &Findings) -> Result<()> {
        self.set_text("key", &record.key)?;
        self.set_text("program_version", env!("CARGO_PKG_VERSION"))?;
        self.set("seed", stages.resources.seed)?;
        self.set_texts("input_files", &record.files)?;
        self.set_texts("description", &record.description)?;
        self.set_texts("summary", &findings.summary)?;
        self.set_texts("controls", &findings.controls)?;
        self.set_texts("warnings", &findings.warnings)?;
        for (flag, value) in &record.options {
            self.set_text(&format!("options/{flag}"), value)?;
        }
        self.set("timings/ranks", self.team.size() as i64)?;
        self.set("timings/threads", rayon::current_num_threads() as i64)?;
        for (order, timing) in stages.timings.iter().enumerate() {
            let name = |attribute: &str| format!("timings/{}/{attribute}", timing.stage.replace('/', "-"));
            self.set(&name("order"), order as i64)?;
            self.set(&name("seconds"), timing.seconds)?;
            self.set(&name("checkpoint_seconds"), timing.checkpoint_seconds)?;
            self.set(&name("resumed"), u8::from(timing.resumed))?;
            self.set_list(&name("cpu_seconds"), timing.usage.iter().map(|usage| usage.cpu_seconds))?;
            let counts = |pick: fn(&Usage) -> u64| timing.usage.iter().map(pick);
            self.set_list(&name("peak_bytes"), counts(|usage| usage.peak_bytes))?;
            self.set_list(&name("bytes_sent"), counts(|usage| usage.bytes_sent))?;
            self.set_list(&name("pieces_sent"), counts(|usage| usage.pieces_sent))?;
        }
        self.team.agree(self.open.map_or(Ok(()), |open| open.commit(&self.analysis)))
    }
}

fn attribute_owner<'n>(group: &Group, name: &'n str) -> hdf5_metno::Result<(Group, &'n str)> {
    match name.rsplit_once('/') {
        Some((path, name)) => Ok((group.group(path).or_else(|_| group.create_group(path))?, name)),
        None => Ok((group.clone(), name)),
    }
}

impl<'a> Open<'a> {
    fn new(folder: &'a Folder, analysis: &str) -> Result<Self> {
        folder.settle()?;
        folder.claim.confirm()?;
        let draft = Draft::new(&folder.path.join(RESULTS))?;
        let start = || -> hdf5_metno::Result<_> {
            let file = hdf5_files().create(&draft.path)?;
            set_attribute(&file, "format_version", &FORMAT_VERSION)?;
            set_attribute(&file, "program_version", &hdf5_text(env!("CARGO_PKG_VERSION")))?;
            set_attribute(&file, "input", &hdf5_text(&folder.input))?;
            if let Some(earlier) = folder.earlier_results() {
                earlier.copy_all_but(analysis, &file)?;
            }
            Ok((file.create_group(analysis)?, file))
        };
        let (group, file) = start().map_err(|error| draft.error(error))?;
        Ok(Self { group, file, draft, folder, tables: Vec::new() })
    }

    fn commit(self, analysis: &str) -> Result<()> {
        let Self { group, file, draft, folder, tables } = self;
        drop(group);
        file.close().map_err(|error| draft.error(error))?;
        draft.sync()?;
        folder.claim.confirm()?;
        if folder.earlier_results().is_none() {
            let replaced =
                ResultsFile::open(&folder.path).and_then(|file| file.analyses()).unwrap_or_default();
            replaced.iter().for_each(|stored| folder.remove_derived(&stored.name()));
        }
        folder.remove_derived(analysis);
        // The tables come first: once the results are in place, the analysis counts as finished.
        for (name, header, rows) in tables {
            write_csv(&folder.path.join(TABLES).join(name), &header, rows)?;
        }
        draft.commit()
    }
}
