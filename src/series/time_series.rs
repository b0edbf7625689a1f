//! The one type that analyses read.

use std::borrow::Cow;
use std::f64::consts::TAU;
use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use ndarray::{Array2, ArrayView2};
use xxhash_rust::xxh3::Xxh3;

use super::cache::{BlockCache, block_frames};
use super::columns::{Column, columns};
use super::distances::append_distances;
use super::features::Features;
use super::measured::Measured;
use super::superposition::Superposition;
use super::unwrap::Jump;
use super::{Ensemble, Timeline};
use crate::error::{Result, bad_input};
use crate::formats::Frame;
use crate::molecule::Topology;
use crate::store::{Key, Origin};

#[derive(Clone)]
pub(super) enum Cache {
    /// Positions take less room than their rows, and far less than their distances.
    Positions {
        positions: Arc<BlockCache<[f32; 3]>>,
        /// The bytes that are left for the fits of a superposition.
        for_fits: usize,
    },
    Rows {
        rows: Arc<BlockCache<f64>>,
        are_embedded: bool,
    },
}

/// Named columns over the frames of some independent runs.
///
/// A series holds its input, not its values, and reads rows as they are asked for; a clone costs nothing. One of
/// atoms has their positions as its columns, and an analysis derives from it the features that its parameters
/// name. One of tables or arrays is analysed as it is.
///
/// ```
/// use mdmine::{Input, Series};
///
/// let mut input = Input::default();
/// input.topology = Some("jobs/data/gb3.pdb".into());
/// input.trajectory = vec!["jobs/data/gb3.xtc".into()];
/// input.select = Some("name CA".into());
/// let series = Series::open(&input)?;
/// assert_eq!(series.rows(0..10)?.dim(), (10, 3 * 56));
/// assert_eq!(series.columns().next().unwrap().name, "MET1:CA x");
/// # Ok::<(), mdmine::Error>(())
/// ```
#[derive(Clone)]
pub struct Series {
    pub(super) measured: Arc<Measured>,
    pub(super) cache: Option<Cache>,
    pub(super) superposition: Option<Arc<Superposition>>,
    /// The period of each measured column, if those that have one are replaced by a cosine and a sine.
    pub(super) embedding: Option<Arc<[Option<f64>]>>,
    pub(super) names: Arc<OnceLock<Vec<String>>>,
    pub(super) block_frames: usize,
}

impl Series {
    /// The frames of all runs.
    pub fn frames(&self) -> usize {
        self.timeline().frames()
    }

    /// The frames of each run.
    pub fn run_lengths(&self) -> &[usize] {
        &self.timeline().run_lengths
    }

    /// The time between frames.
    pub fn dt_ps(&self) -> f64 {
        self.timeline().dt_ps
    }

    /// One for each frame, if any were given.
    pub fn weights(&self) -> Option<&[f64]> {
        self.measured.frames.weights.as_deref()
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.features().width() + self.embedding.iter().flat_map(|periods| periods.iter().flatten()).count()
    }

    /// Each column in turn.
    pub fn columns(&self) -> impl Iterator<Item = Column> + '_ {
        let measured = columns(self.features(), self.topology(), &self.measured.frames.columns);
        measured.flat_map(|column| if self.embedding.is_some() { column.embedded() } else { vec![column] })
    }

    /// One row for each of `frames`, which are counted through all runs. Safe from many threads.
    pub fn rows(&self, frames: Range<usize>) -> Result<Array2<f64>> {
        if frames.start > frames.end || frames.end > self.frames() {
            return Err(bad_input!("the series has {} frames, and not {frames:?}", self.frames()));
        }
        let measure = |frames| self.measured.rows(frames, |_| ());
        match &self.cache {
            Some(Cache::Rows { rows, are_embedded: true }) => {
                rows.rows(frames, |frames| Ok(self.embed(measure(frames)?)))
            }
            Some(Cache::Rows { rows, .. }) => Ok(self.embed(rows.rows(frames, measure)?)),
            None if self.superposition.is_none() => Ok(self.embed(measure(frames)?)),
            Some(Cache::Positions { .. }) | None => self.rows_of_positions(frames),
        }
    }

    fn rows_of_positions(&self, frames: Range<usize>) -> Result<Array2<f64>> {
        let (shape, positions) = ((frames.len(), self.width()), self.positions(frames.clone())?);
        let values = match (self.features(), &self.superposition) {
            (Features::Distances(atoms), _) => {
                let mut values = Vec::with_capacity(shape.0 * shape.1);
                positions.chunks(atoms.len()).for_each(|frame| append_distances(frame, &mut values));
                values
            }
            (_, Some(superposition)) => superposition.place(frames, &positions)?,
            _ => positions.as_flattened().iter().copied().map(f64::from).collect(),
        };
        Ok(Array2::from_shape_vec(shape, values).expect("every row has the series' width"))
    }

    fn embed(&self, rows: Array2<f64>) -> Array2<f64> {
        match &self.embedding {
            Some(periods) => on_circles(rows.view(), periods),
            None => rows,
        }
    }
}

/// Replaces each column that has a period by its cosine and sine.
fn on_circles(rows: ArrayView2<f64>, periods: &[Option<f64>]) -> Array2<f64> {
    let shape = (rows.nrows(), periods.len() + periods.iter().flatten().count());
    let mut values = Vec::with_capacity(shape.0 * shape.1);
    for (&value, period) in rows.iter().zip(periods.iter().cycle()) {
        match period.map(|period| value * (TAU / period)) {
            Some(angle) => values.extend([angle.cos(), angle.sin()]),
            None => values.push(value),
        }
    }
    Array2::from_shape_vec(shape, values).expect("two columns for each period")
}

/// What the frames are.
impl Series {
    pub(super) fn of_measured(measured: Measured) -> Self {
        let block_frames = block_frames(measured.features.width());
        let (cache, superposition, embedding, names) = Default::default();
        Self { measured: Arc::new(measured), cache, superposition, embedding, names, block_frames }
    }

    pub(crate) fn ensembles(&self) -> &[Arc<Ensemble>] {
        &self.measured.frames.ensembles
    }

    /// The one whose topology names the atoms.
    pub(crate) fn ensemble(&self) -> &Ensemble {
        self.measured.frames.first()
    }

    pub(crate) fn timeline(&self) -> &Timeline {
        &self.measured.frames.timeline
    }

    /// Where a frame is stored, which is how to name it to people.
    pub(crate) fn origin(&self, frame: usize) -> Origin<'_> {
        self.timeline().origin(frame)
    }

    /// Whether the input is tables or arrays, and not atoms.
    pub(crate) fn is_table(&self) -> bool {
        self.ensemble().is_table()
    }

    pub(crate) fn topology(&self) -> Option<&Topology> {
        self.ensemble().topology()
    }

    pub(crate) fn require_topology(&self) -> Result<&Topology> {
        self.ensemble().require_topology()
    }

    /// The atoms of --select, or else of `default`: ascending, and at least one. Without a topology, all atoms.
    pub(crate) fn select(&self, default: &str) -> Result<Vec<usize>> {
        self.ensemble().select(default)
    }

    /// In kelvin.
    pub(crate) fn temperature(&self) -> f64 {
        self.ensemble().input.temperature
    }

    /// The coarsest grid that the files round coordinates to, in Å. Zero if all store floats.
    pub(crate) fn precision(&self) -> f32 {
        let files = self.ensembles().iter().flat_map(|ensemble| &ensemble.files.trajectories);
        files.map(|file| file.content.precision).fold(0.0, f32::max)
    }

    pub(crate) fn warnings(&self) -> Vec<String> {
        self.ensembles().iter().flat_map(|ensemble| ensemble.warnings()).collect()
    }
}

/// Reading. None of this is collective, and all is safe from many threads.
impl Series {
    pub(crate) fn features(&self) -> &Features {
        &self.measured.features
    }

    pub(crate) fn names(&self) -> &[String] {
        self.names.get_or_init(|| self.columns().map(|column| column.name).collect())
    }

    /// That of all columns; empty if they have none, or not the same.
    pub(crate) fn unit(&self) -> String {
        let mut units =
            self.columns().map(|column| column.unit).take(if self.is_table() { usize::MAX } else { 1 });
        units.next().filter(|first| units.all(|unit| unit == *first)).unwrap_or_default()
    }

    /// The atoms of [`Features::atoms`] in the first of `frames`, then in the second, and so on. They are whole,
    /// and not superposed.
    pub(crate) fn positions(&self, frames: Range<usize>) -> Result<Cow<'_, [[f32; 3]]>> {
        match &self.cache {
            Some(Cache::Positions { positions, .. }) => {
                positions.read(frames, |frames| self.measured.positions(frames))
            }
            _ => self.measured.positions(frames).map(Cow::Owned),
        }
    }

    /// Shows `visit` each of `frames` in turn, with its number. It passes the cache by.
    pub(crate) fn for_each_frame(
        &self,
        frames: Range<usize>,
        visit: impl FnMut(usize, &Frame) -> Result<()>,
    ) -> Result<()> {
        self.measured.for_each(frames, visit)
    }

    /// The rows, from one decode that also shows `visit` each frame of atoms. It passes the cache by.
    pub(crate) fn rows_with(&self, frames: Range<usize>, visit: impl FnMut(&Frame)) -> Result<Array2<f64>> {
        debug_assert!(self.superposition.is_none());
        Ok(self.embed(self.measured.rows(frames, visit)?))
    }

    /// Where molecules jump across the cell on their way into `frames`. A complex moves as one, and with
    /// --no-whole each atom moves alone.
    pub(crate) fn jumps(&self, frames: Range<usize>) -> Result<Vec<Jump>> {
        self.measured.jumps(frames)
    }
}

/// What the columns are. Every stage already depends on the frames.
impl Key for Series {
    fn feed(&self, hash: &mut Xxh3) {
        (self.features(), self.embedding.as_deref(), self.superposition.is_some()).feed(hash);
    }
}

impl fmt::Debug for Series {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Series of {} columns over runs of {:?} frames", self.width(), self.run_lengths())
    }
}
