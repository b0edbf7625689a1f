//! Where each analysed frame is stored, so that people are told a frame that they can open.

use std::fmt;

use ndarray::Array2;

use super::record::{DT, INPUT_FILES, ORIGIN_TIMES, ORIGINS};
use super::{Cell, Results, Stored};
use crate::error::Result;
use crate::units::{simulated_time, thousands};

/// A time stamp may be off by this share of the step, and still be on its stretch's clock.
const TIME_TOLERANCE: f64 = 0.4;

/// Evenly spaced frames of one file.
#[derive(Clone, Debug, PartialEq)]
struct Stretch {
    /// The number of its first frame among those analysed.
    start: usize,
    file: usize,
    first: usize,
    step: usize,
    time_ps: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Origins {
    paths: Vec<String>,
    /// How much of a path all files share, up to a slash.
    shared_folder: usize,
    stretches: Vec<Stretch>,
    dt_ps: f64,
}

/// Shown as "frame 12 of run2.xtc (2.4 ns)".
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Origin<'a> {
    /// As it was given, for messages.
    pub path: &'a str,
    /// Without the folders that all the files share.
    pub file: &'a str,
    /// In that file, from 0, as --start counts.
    pub frame: usize,
    pub time_ps: f64,
}

impl fmt::Display for Origin<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "frame {} of {} ({})",
            thousands(self.frame),
            self.file,
            simulated_time(self.time_ps)
        )
    }
}

impl Origin<'_> {
    /// The header of [`Origin::cells`].
    pub const COLUMNS: [&'static str; 3] = ["file", "frame_in_file", "time_in_file_ps"];

    pub fn cells(&self) -> Vec<Cell> {
        vec![self.file.into(), self.frame.into(), self.time_ps.into()]
    }
}

impl Origins {
    /// `frames` has each frame's file, its number there and its time.
    pub fn new(
        paths: Vec<String>,
        dt_ps: f64,
        frames: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Self {
        let mut stretches: Vec<Stretch> = Vec::new();
        for (at, (file, number, time_ps)) in frames.into_iter().enumerate() {
            let goes_on = |last: &&mut Stretch| {
                let drift = time_ps - last.time_ps - (at - last.start) as f64 * dt_ps;
                // Stamps are often single precision.
                last.file == file
                    && last.first < number
                    && drift.abs() <= TIME_TOLERANCE * dt_ps + 3e-7 * time_ps.abs()
            };
            match stretches.last_mut().filter(goes_on) {
                Some(last) if at == last.start + 1 => last.step = number - last.first,
                Some(last) if last.first + (at - last.start) * last.step == number => {}
                _ => stretches.push(Stretch { start: at, file, first: number, step: 0, time_ps }),
            }
        }
        Self::of_stretches(paths, stretches, dt_ps)
    }

    fn of_stretches(paths: Vec<String>, stretches: Vec<Stretch>, dt_ps: f64) -> Self {
        let first = paths.first().map_or("", String::as_str);
        let folders = first.rmatch_indices('/').map(|(slash, _)| &first[..=slash]);
        let mut shared = folders.filter(|folder| paths.iter().all(|path| path.starts_with(folder)));
        let shared_folder = shared.next().map_or(0, str::len);
        Self { paths, shared_folder, stretches, dt_ps }
    }

    /// The origins of several inputs, one after the other. Each comes with its number of frames.
    pub fn joined<'a>(parts: impl IntoIterator<Item = (&'a Self, usize)>, dt_ps: f64) -> Self {
        let (mut paths, mut stretches, mut passed) = (Vec::new(), Vec::new(), 0);
        for (part, frames) in parts {
            let moved =
                |own: &Stretch| Stretch { start: passed + own.start, file: paths.len() + own.file, ..*own };
            stretches.extend(part.stretches.iter().map(moved));
            paths.extend_from_slice(&part.paths);
            passed += frames;
        }
        Self::of_stretches(paths, stretches, dt_ps)
    }

    pub fn paths(&self) -> &[String] {
        &self.paths
    }

    /// `frame` is counted through all runs, after striding.
    pub fn of(&self, frame: usize) -> Origin<'_> {
        let place = self.stretches.partition_point(|stretch| stretch.start <= frame).checked_sub(1);
        let Some(stretch) = place.map(|place| &self.stretches[place]) else {
            let file = "those analysed";
            return Origin { path: file, file, frame, time_ps: frame as f64 * self.dt_ps };
        };
        let (path, steps) = (&self.paths[stretch.file], frame - stretch.start);
        Origin {
            path,
            file: &path[self.shared_folder..],
            frame: stretch.first + steps * stretch.step,
            time_ps: stretch.time_ps + steps as f64 * self.dt_ps,
        }
    }

    /// What to call the run of `frames`: its file, or its first and last.
    pub fn run_name(&self, frames: &std::ops::Range<usize>) -> String {
        let (first, last) = (self.of(frames.start).file, self.of(frames.end.saturating_sub(1)).file);
        if first == last { first.into() } else { format!("{first} to {last}") }
    }
}

impl Results<'_> {
    pub fn put_origins(&self, origins: &Origins) -> Result<()> {
        let row = |own: &Stretch| [own.start, own.file, own.first, own.step].map(|number| number as i64);
        self.set_array(ORIGINS, &Array2::from(origins.stretches.iter().map(row).collect::<Vec<_>>()))?;
        self.set_array(ORIGIN_TIMES, &origins.stretches.iter().map(|own| own.time_ps).collect::<Vec<_>>())
    }
}

impl Stored {
    /// Results of revision 1 do not say where their frames are stored, and number them among those analysed.
    pub fn origins(&self) -> Result<Origins> {
        let (paths, mut stretches) = (self.lines(INPUT_FILES)?, Vec::new());
        if self.has(ORIGINS) {
            let (rows, times) = (self.numbers::<usize>(ORIGINS)?, self.numbers(ORIGIN_TIMES)?);
            let stretch = |(&[start, file, first, step], time_ps): (&[usize; 4], f64)| Stretch {
                start,
                file,
                first,
                step,
                time_ps,
            };
            stretches.extend(
                rows.as_chunks().0.iter().zip(times).map(stretch).filter(|own| own.file < paths.len()),
            );
        }
        Ok(Origins::of_stretches(paths, stretches, self.number(DT)?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_frame_is_named_by_its_file_its_place_there_and_its_time() {
        let paths = vec!["/data/rep1/md.xtc".into(), "/data/rep2/md.xtc".into()];
        let frames =
            [(0, 1, 100.0), (0, 4, 400.0), (0, 7, 700.0), (0, 10, 5000.0), (1, 1, 100.0), (1, 4, 400.0)];
        let origins = Origins::new(paths, 300.0, frames);
        let names = [2, 3, 5].map(|frame| origins.of(frame).to_string());
        assert_eq!(
            names,
            [
                "frame 7 of rep1/md.xtc (700 ps)",
                "frame 10 of rep1/md.xtc (5 ns)",
                "frame 4 of rep2/md.xtc (400 ps)"
            ]
        );
        assert_eq!(
            [4..6, 0..6].map(|run| origins.run_name(&run)),
            ["rep2/md.xtc", "rep1/md.xtc to rep2/md.xtc"]
        );
        let alone = Origins::new(vec!["a/b.xtc".into()], 1.0, [(0, 0, 0.0)]);
        assert_eq!(alone.of(0).to_string(), "frame 0 of b.xtc (0 ps)");
        assert_eq!(Origins::joined([(&origins, 6), (&alone, 1)], 300.0).of(6).file, "a/b.xtc");
    }
}
