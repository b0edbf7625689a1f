//! Writing one analysis into `results.h5`.
//!
//! The file is built anew beside the old one, with the other analyses copied over, and then takes its place.

use std::ops::Range;

use bytemuck::Pod;
use hdf5_metno::{Group, H5Type, Hyperslab, Selection, SliceOrIndex};
use ndarray::{ArrayView, Dimension};

use super::copy::copy_member;
use super::files::{Draft, RESULTS, hdf5_files, hdf5_text, set_attribute};
use super::{
    Cell, Dataset, FORMAT_VERSION, Findings, Folder, Kind, Record, ResultsFile, Spool, Stages, TABLES,
    record, structures, write_csv,
};
use crate::error::{Result, failure};
use crate::parallel::Usage;

/// The group of one analysis, on rank 0. It takes only what the analysis has declared.
pub struct Results<'a> {
    group: Group,
    file: hdf5_metno::File,
    draft: Draft,
    folder: &'a Folder,
    analysis: &'a str,
    declared: Vec<Dataset<'static>>,
    tables: Vec<(String, Vec<String>, Vec<Vec<Cell>>)>,
}

impl<'a> Results<'a> {
    pub fn begin(folder: &'a Folder, analysis: &'a str, declared: &[Dataset<'static>]) -> Result<Self> {
        folder.settle()?;
        folder.claim.confirm()?;
        let draft = Draft::new(&folder.path.join(RESULTS))?;
        let start = || -> hdf5_metno::Result<_> {
            let file = hdf5_files().create(&draft.path)?;
            Ok((file.create_group(analysis)?, file))
        };
        let (group, file) = start().map_err(|error| draft.error(error))?;
        let declared = [record::DATASETS, declared].concat();
        Ok(Self { group, file, draft, folder, analysis, declared, tables: Vec::new() })
    }

    fn write<T>(&self, write: impl FnOnce(&Group) -> hdf5_metno::Result<T>) -> Result<T> {
        // What was written stays open during the flush, because closing it would hide a failed write.
        write(&self.group)
            .and_then(|open| self.file.flush().map(|()| open))
            .map_err(|error| self.draft.error(error))
    }

    /// The path of `dataset`, if it is declared as a `kind`.
    fn declared(&self, dataset: Dataset, kind: Kind) -> Result<String> {
        let path = dataset.path();
        let is_declared = self.declared.iter().any(|known| known.kind == kind && known.path() == path);
        if is_declared {
            Ok(path)
        } else {
            Err(failure!("{} has not declared {path} as {kind:?}", self.analysis))
        }
    }

    /// The path of `dataset`, if it is declared as an array that may have this shape.
    fn declared_array(&self, dataset: Dataset, shape: &[usize]) -> Result<String> {
        let path = dataset.path();
        let is_member = |(group, name): (&str, &str)| {
            self.declared.iter().any(|known| known.kind == Kind::Structures && known.path() == group)
                && structures::DATASETS.iter().any(|known| known.path() == name)
        };
        if !path.rsplit_once('/').is_some_and(is_member) {
            self.declared(dataset, dataset.kind)?;
        }
        if let Some(misfit) = dataset.misfit(shape) {
            return Err(failure!("{}/{path} is not as it was declared: {misfit}", self.analysis));
        }
        Ok(path)
    }

    /// An empty array, with its attributes.
    fn create<T: H5Type>(&self, dataset: Dataset, shape: &[usize]) -> Result<hdf5_metno::Dataset> {
        let array =
            self.group.new_dataset::<T>().shape(shape).create(self.declared_array(dataset, shape)?.as_str());
        array
            .and_then(|array| label(&array, dataset).map(|()| array))
            .map_err(|error| self.draft.error(error))
    }

    /// An array, from a slice, a `Vec` or an ndarray.
    pub fn put<'d, T: H5Type + Clone, D: Dimension>(
        &self,
        dataset: Dataset,
        data: impl Into<ArrayView<'d, T, D>>,
    ) -> Result<()> {
        let data = data.into();
        let array = self.create::<T>(dataset, data.shape())?;
        self.write(|_| array.write(&data.as_standard_layout()))
    }

    /// Indices and counts, as signed 64-bit integers, which NumPy can index with.
    pub fn put_indices<'d, D: Dimension>(
        &self,
        dataset: Dataset,
        data: impl Into<ArrayView<'d, usize, D>>,
    ) -> Result<()> {
        self.put(dataset, &data.into().mapv(|index| index as i64))
    }

    pub fn put_texts(
        &self,
        dataset: Dataset,
        texts: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<()> {
        self.put(dataset, &texts.into_iter().map(|text| hdf5_text(text.as_ref())).collect::<Vec<_>>())
    }

    /// An array of one or two dimensions that is too large to copy at once. `pieces` are its rows, in order.
    pub fn put_in_pieces<T: H5Type + Clone, D: Dimension>(
        &self,
        dataset: Dataset,
        shape: &[usize],
        pieces: impl IntoIterator<Item = Result<ndarray::Array<T, D>>>,
    ) -> Result<()> {
        let (array, mut first) = (self.create::<T>(dataset, shape)?, 0);
        for piece in pieces {
            let piece = piece?;
            let rows = first..first + piece.shape()[0];
            first = rows.end;
            let slices =
                [rows.into()].into_iter().chain(shape[1..].iter().map(|&len| SliceOrIndex::from(0..len)));
            let place = Selection::from(Hyperslab::from(slices.collect::<Vec<_>>()));
            if !piece.is_empty() {
                array
                    .write_slice(&piece.as_standard_layout(), place)
                    .map_err(|error| self.draft.error(error))?;
            }
        }
        self.write(|_| Ok(()))
    }

    /// Each dataset is some rows of `spool`, and they ascend. The first large spool is not copied: what has been
    /// written so far moves into its file. So put it early, and read no other rows of it afterwards.
    pub fn put_spool<T: H5Type + Pod>(
        &mut self,
        spool: &Spool<T>,
        parts: &[(Dataset, Range<usize>)],
    ) -> Result<()> {
        let mut borders = vec![0];
        borders.extend(parts.iter().flat_map(|(_, rows)| [rows.start, rows.end]).chain([spool.rows()]));
        borders.dedup();
        let move_in = || -> Result<_, Box<dyn std::error::Error>> {
            let Some(draft) = spool.as_draft(&self.draft, &borders)? else { return Ok(None) };
            let file = hdf5_files().open_rw(&draft.path)?;
            copy_member(&self.file, self.analysis, &file)?;
            let group = file.group(self.analysis)?;
            for (dataset, rows) in parts {
                let path = self.declared_array(*dataset, &[rows.len(), spool.width()])?;
                let (owner, name) = parent_of(&group, &path)?;
                file.relink(&rows.start.to_string(), &format!("{}/{name}", owner.name()))?;
                label(&group.dataset(&path)?, *dataset)?;
            }
            file.member_names()?
                .iter()
                .filter(|&name| name != self.analysis)
                .try_for_each(|unused| file.unlink(unused))?;
            Ok(Some((group, file, draft)))
        };
        let can_move = !self.draft.is_kept && parts.iter().all(|(_, rows)| !rows.is_empty());
        if can_move && let Some(moved) = move_in().map_err(|error| self.draft.error(error))? {
            (self.group, self.file, self.draft) = moved;
            return Ok(());
        }
        parts.iter().try_for_each(|(dataset, rows)| {
            let pieces = spool.pieces_of(rows.clone()).into_iter().map(|rows| spool.read(rows));
            self.put_in_pieces(*dataset, &[rows.len(), spool.width()], pieces)
        })
    }

    /// An attribute that holds one number.
    pub fn set<T: H5Type>(&self, attribute: Dataset, value: T) -> Result<()> {
        self.set_at(&self.declared(attribute, Kind::Attribute)?, value)
    }

    pub fn set_text(&self, attribute: Dataset, text: &str) -> Result<()> {
        self.set(attribute, hdf5_text(text))
    }

    pub(super) fn set_array<'d, T: H5Type, D: Dimension>(
        &self,
        attribute: Dataset,
        values: impl Into<ArrayView<'d, T, D>>,
    ) -> Result<()> {
        self.set_array_at(&self.declared(attribute, Kind::Attribute)?, values.into())
    }

    fn set_texts(&self, attribute: Dataset, texts: &[String]) -> Result<()> {
        self.set_array(attribute, &texts.iter().map(|text| hdf5_text(text)).collect::<Vec<_>>())
    }

    fn set_at<T: H5Type>(&self, path: &str, value: T) -> Result<()> {
        self.write(|group| {
            let (owner, name) = parent_of(group, path)?;
            set_attribute(&owner, name, &value)
        })
    }

    fn set_array_at<T: H5Type, D: Dimension>(&self, path: &str, values: ArrayView<T, D>) -> Result<()> {
        let set = |group: &Group| {
            let (owner, name) = parent_of(group, path)?;
            owner.new_attr_builder().with_data(values).create(name)
        };
        self.write(set).map(drop)
    }

    pub fn table(
        &mut self,
        table: Dataset,
        header: &[impl AsRef<str>],
        rows: impl IntoIterator<Item = Vec<Cell>>,
    ) -> Result<()> {
        let file = format!("{}_{}.csv", self.analysis, self.declared(table, Kind::Table)?.replace('/', "_"));
        let header = header.iter().map(|name| name.as_ref().into()).collect();
        self.tables.push((file, header, rows.into_iter().collect()));
        Ok(())
    }

    /// Adds the record of the run, and puts the new file in place.
    pub fn commit(self, stages: &Stages, run: &Record, findings: &Findings) -> Result<()> {
        self.set_text(record::KEY, &run.key)?;
        self.set_text(record::PROGRAM_VERSION, env!("CARGO_PKG_VERSION"))?;
        self.set(record::REVISION, i64::from(stages.revision))?;
        self.set(record::SEED, stages.resources.seed)?;
        self.set_texts(record::INPUT_FILES, &run.files)?;
        self.set_texts(record::DESCRIPTION, &run.description)?;
        self.set_texts(record::SUMMARY, &findings.summary)?;
        self.set_texts(record::CONTROLS, &findings.controls)?;
        self.set_texts(record::WARNINGS, &findings.warnings)?;
        for (flag, value) in &run.options {
            self.set_at(&format!("options/{flag}"), hdf5_text(value))?;
        }
        self.set_timings(stages)?;
        let (folder, analysis) = (self.folder, self.analysis);
        self.put_in_place().map(|()| folder.finish(analysis, &stages.spools))
    }

    fn set_timings(&self, stages: &Stages) -> Result<()> {
        self.set(record::RANKS, stages.team().size() as i64)?;
        self.set(record::THREADS, rayon::current_num_threads() as i64)?;
        for (order, timing) in stages.timings.iter().enumerate() {
            let path = |attribute: &str| format!("timings/{}/{attribute}", timing.stage.replace('/', "-"));
            self.set_at(&path("order"), order as i64)?;
            self.set_at(&path("seconds"), timing.seconds)?;
            self.set_at(&path("checkpoint_seconds"), timing.checkpoint_seconds)?;
            self.set_at(&path("resumed"), u8::from(timing.resumed))?;
            let usage = ArrayView::from(&timing.usage);
            self.set_array_at(&path("cpu_seconds"), usage.map(|usage| usage.cpu_seconds).view())?;
            let counts =
                |name: &str, pick: fn(&Usage) -> u64| self.set_array_at(&path(name), usage.map(pick).view());
            counts("peak_bytes", |usage| usage.peak_bytes)?;
            counts("bytes_sent", |usage| usage.bytes_sent)?;
            counts("pieces_sent", |usage| usage.pieces_sent)?;
        }
        Ok(())
    }

    fn put_in_place(self) -> Result<()> {
        let Self { group, file, draft, folder, analysis, tables, .. } = self;
        drop(group);
        let complete = || {
            set_attribute(&file, "format_version", &FORMAT_VERSION)?;
            set_attribute(&file, "program_version", &hdf5_text(env!("CARGO_PKG_VERSION")))?;
            set_attribute(&file, "input", &hdf5_text(&folder.input.whole))?;
            if let Some(earlier) = folder.earlier_results() {
                earlier.copy_all_but(analysis, &file)?;
            }
            file.close()
        };
        complete().map_err(|error| draft.error(error))?;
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

fn label(array: &hdf5_metno::Dataset, dataset: Dataset) -> hdf5_metno::Result<()> {
    set_attribute(array, "units", &hdf5_text(dataset.unit))?;
    set_attribute(array, "meaning", &hdf5_text(dataset.explanation()))
}

/// The group that holds `name`, which is made if need be, and the last part of the name.
fn parent_of<'n>(group: &Group, name: &'n str) -> hdf5_metno::Result<(Group, &'n str)> {
    match name.rsplit_once('/') {
        Some((path, name)) => Ok((group.group(path).or_else(|_| group.create_group(path))?, name)),
        None => Ok((group.clone(), name)),
    }
}
