//! Results too large for memory, such as a row for every frame. A stage fills a file on rank 0 with them, and
//! the writer copies that file into the results or, where it can, builds the results around it.

use std::fs::File;
use std::marker::PhantomData;
use std::ops::Range;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::PathBuf;

use bytemuck::Pod;
use hdf5_metno::H5Type;
use hdf5_metno::dataset::{AllocTime, FillTime};
use ndarray::{Array2, s};
use xxhash_rust::xxh3::xxh3_64;

use super::Stage;
use super::files::{Draft, hdf5_files, write_error};
use crate::error::{Error, Result, bad_input, failure};
use crate::parallel::{Message, blocks};

/// How much is read at once.
const PIECE_BYTES: usize = 1 << 20;
/// The rows begin here, which leaves room for the head of an HDF5 file.
const ROWS_START: u64 = 4096;

/// A matrix on disk. Only rank 0 can read it.
pub struct Spool<T> {
    file: Option<File>,
    path: PathBuf,
    rows: usize,
    width: usize,
    values: PhantomData<T>,
}

impl<T: Pod> Spool<T> {
    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn width(&self) -> usize {
        self.width
    }

    fn offset(&self, row: usize) -> u64 {
        ROWS_START + (row * self.width * size_of::<T>()) as u64
    }

    fn unreadable(&self, cause: impl std::fmt::Display) -> Error {
        failure!("cannot read {} back: {cause}. Run the same command again", self.path.display())
    }

    pub fn read(&self, rows: Range<usize>) -> Result<Array2<T>> {
        if rows.start > rows.end || rows.end > self.rows {
            return Err(bad_input!("there are {} rows, and not {rows:?}", self.rows));
        }
        let file = self.file.as_ref().ok_or_else(|| self.unreadable("it is on rank 0"))?;
        let mut values = vec![T::zeroed(); rows.len() * self.width];
        file.read_exact_at(bytemuck::cast_slice_mut(&mut values), self.offset(rows.start))
            .map_err(|error| self.unreadable(error))?;
        Ok(Array2::from_shape_vec((rows.len(), self.width), values).expect("whole rows"))
    }

    /// Rows to read at once, to go through all in little memory.
    pub fn pieces(&self) -> Vec<Range<usize>> {
        self.pieces_of(0..self.rows)
    }

    pub(super) fn pieces_of(&self, rows: Range<usize>) -> Vec<Range<usize>> {
        let pieces = blocks(rows.len(), PIECE_BYTES / (self.width * size_of::<T>()).max(1));
        pieces.into_iter().map(|piece| rows.start + piece.start..rows.start + piece.end).collect()
    }

    /// Some columns of all rows.
    pub fn columns(&self, columns: Range<usize>) -> Result<Array2<T>> {
        let mut all = Array2::from_elem((self.rows, columns.len()), T::zeroed());
        for rows in self.pieces() {
            all.slice_mut(s![rows.clone(), ..]).assign(&self.read(rows)?.slice(s![.., columns.clone()]));
        }
        Ok(all)
    }
}

impl<T: Pod + H5Type> Spool<T> {
    /// Makes the spool's file an HDF5 file whose datasets are the rows between `borders`, where they lie, each named
    /// by its first row. It can then take the place of `draft`. `None` if it is on another file system, or too small
    /// to be worth it.
    pub(super) fn as_draft(
        &self,
        draft: &Draft,
        borders: &[usize],
    ) -> Result<Option<Draft>, Box<dyn std::error::Error>> {
        let end = self.offset(self.rows);
        let Some(file) = self.file.as_ref().filter(|_| end > (4 * PIECE_BYTES) as u64 && self.path.is_file())
        else {
            return Ok(None);
        };
        if file.metadata()?.dev() != draft.path.metadata()?.dev() {
            return Ok(None);
        }
        // The same file with a hole for the rows lends its head and its tail.
        let hollow = Draft::new(&self.path)?;
        let pattern = hdf5_files()
            .with_fapl(|access| access.meta_block_size(ROWS_START).small_data_block_size(0))
            .create(&hollow.path)?;
        for rows in borders.windows(2) {
            let builder =
                pattern.new_dataset::<T>().alloc_time(Some(AllocTime::Early)).fill_time(FillTime::Never);
            let dataset =
                builder.shape([rows[1] - rows[0], self.width]).create(rows[0].to_string().as_str())?;
            if dataset.offset() != Some(self.offset(rows[0])) {
                return Ok(None);
            }
        }
        pattern.close()?;
        let pattern = File::open(&hollow.path)?;
        file.set_len(pattern.metadata()?.len())?;
        for part in [0..ROWS_START, end..pattern.metadata()?.len()] {
            let mut bytes = vec![0; (part.end - part.start) as usize];
            pattern.read_exact_at(&mut bytes, part.start)?;
            file.write_all_at(&bytes, part.start)?;
        }
        Ok(Some(Draft::kept(self.path.clone(), &draft.destination)))
    }
}

/// The first row, the end and the checksum of rows that were written. The file is never forced to disk: rows
/// that a power cut has lost fail their checksum, and are computed again.
type Written = (usize, usize, u64);

/// A spool that a stage is filling, in any order.
pub struct Filling<T> {
    spool: Spool<T>,
    destination: PathBuf,
    /// On rank 0.
    written: Vec<Written>,
    rows_done: usize,
    missing: Vec<Range<usize>>,
}

impl<T: Pod + Message + Sync> Filling<T> {
    /// Collective. Without `paths`, of its file and of the results, rank 0 gets a nameless temporary file.
    pub(super) fn open(
        stage: &mut Stage,
        paths: Option<[PathBuf; 2]>,
        [rows, width]: [usize; 2],
    ) -> Result<Self> {
        let open =
            |path: &PathBuf| File::options().read(true).write(true).create(true).truncate(false).open(path);
        let file = stage
            .team()
            .is_root()
            .then(|| paths.as_ref().map_or_else(tempfile::tempfile, |[path, _]| open(path)));
        let [path, destination] = paths.unwrap_or_else(|| [std::env::temp_dir(), "a temporary file".into()]);
        let file = file.transpose().map_err(|error| write_error(&path, error))?;
        let spool = Spool { file, path, rows, width, values: PhantomData };
        let mut written: Vec<Written> = stage.resume()?.unwrap_or_default();
        let is_whole = |&(first, end, checksum): &Written| {
            let values = spool.read(first..end).map(|rows| rows.into_raw_vec_and_offset().0);
            values.is_ok_and(|values| xxh3_64(bytemuck::cast_slice(&values)) == checksum)
        };
        written.retain(is_whole);
        written.sort_unstable();
        let missing: Vec<Range<usize>> = stage.team().on_root(|| {
            let starts = [0].into_iter().chain(written.iter().map(|piece| piece.1));
            let gaps = starts.zip(written.iter().map(|piece| piece.0).chain([rows]));
            Ok(gaps.map(|(start, end)| start..end).filter(|gap| !gap.is_empty()).collect())
        })?;
        let rows_done = rows - missing.iter().map(Range::len).sum::<usize>();
        Ok(Self { spool, destination, written, rows_done, missing })
    }

    /// The rows that were missing when this run began. All ranks have the same.
    pub fn missing(&self) -> &[Range<usize>] {
        &self.missing
    }

    /// Whether `row` is one of [`Self::missing`].
    pub fn lacks(&self, row: usize) -> bool {
        self.missing
            .get(self.missing.partition_point(|gap| gap.end <= row))
            .is_some_and(|gap| gap.contains(&row))
    }

    /// On rank 0, from any thread.
    fn write(&self, (first, values): (usize, Vec<T>)) -> Result<Written> {
        let (spool, bytes) = (&self.spool, bytemuck::cast_slice(&values));
        let failed = |error| {
            write_error(&self.destination, format!("{error}, for its rows in {}", spool.path.display()))
        };
        spool
            .file
            .as_ref()
            .expect("rank 0 has the file")
            .write_all_at(bytes, spool.offset(first))
            .map_err(failed)?;
        Ok((first, first + values.len() / spool.width.max(1), xxh3_64(bytes)))
    }

    /// Collective, and a tick. Each of `mine` is a first row, and the values of whole rows from there on.
    pub fn add(&mut self, stage: &mut Stage, mine: Vec<(usize, Vec<T>)>) -> Result<()> {
        let mut written = Vec::new();
        stage.team().collect(mine, |pieces| {
            pieces.into_iter().try_for_each(|piece| self.write(piece).map(|piece| written.push(piece)))
        })?;
        self.book(written);
        stage.tick(self.rows_done as f64 / self.spool.rows as f64, &self.written)
    }

    /// Like [`Self::add`] of what `work` gives for this rank's share of `items`. Rank 0 writes as it computes.
    pub fn add_computed(
        &mut self,
        stage: &mut Stage,
        items: Range<usize>,
        work: impl Fn(usize) -> Result<(usize, Vec<T>)> + Sync,
    ) -> Result<()> {
        if !stage.team().is_root() {
            return self.add(stage, stage.team().map_share(items, work)?);
        }
        self.book(stage.team().map_share(items, |item| self.write(work(item)?))?);
        self.add(stage, Vec::new())
    }

    fn book(&mut self, written: Vec<Written>) {
        self.rows_done += written.iter().map(|(first, end, _)| end - first).sum::<usize>();
        self.written.extend(written);
    }

    pub(super) fn finish(self, stage: &mut Stage) -> Result<Spool<T>> {
        if self.spool.file.is_some() && self.rows_done != self.spool.rows && self.spool.width > 0 {
            return Err(failure!(
                "{} has {} of its {} rows",
                self.spool.path.display(),
                self.rows_done,
                self.spool.rows
            ));
        }
        if !self.missing.is_empty() {
            stage.save(false, &self.written)?;
        }
        Ok(self.spool)
    }
}
