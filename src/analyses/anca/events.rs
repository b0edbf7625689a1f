//! Events in the trajectory, found in three passes that each share the frames among the ranks.
//!
//! A window remembers all earlier frames of its run. So the first pass finds what each piece of the trajectory
//! leaves in the window, the second finds the tracks' usual levels, and the third their excursions.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::concatenated;
use super::source::{Scale, Source};
use super::stretches::{Event, Watch, events_of};
use super::window::{Causes, Level, Sums, Visits, Window};
use crate::error::Result;
use crate::series::{Timeline, sweep};
use crate::store::Stages;

/// Every rank holds a window for each piece.
pub const MOST_PIECES: usize = 1024;
/// Frames at which the residues' tracks are kept.
pub const MOST_SNAPSHOTS: usize = 2000;

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Detector {
    /// In frames. A run's first half-life is not judged, as the window is still filling.
    pub half_life: usize,
    pub threshold: f64,
}

impl Detector {
    pub fn decay(self) -> f64 {
        0.5f64.powf((self.half_life as f64).recip())
    }

    pub fn judged_frames(self, run_lengths: &[usize]) -> usize {
        run_lengths.iter().map(|length| length.saturating_sub(self.half_life)).sum()
    }
}

#[derive(Default, Serialize, Deserialize)]
pub struct Events {
    /// Of all tracks, in the order of their frames.
    pub events: Vec<Event>,
    /// The track of all signals, at every frame.
    pub overall: Vec<f64>,
    /// The residues' tracks at every [`snapshot_step`]-th frame, frame by frame.
    pub snapshots: Vec<f64>,
    pub levels: Vec<Level>,
}

pub fn snapshot_step(frames: usize) -> usize {
    frames.div_ceil(MOST_SNAPSHOTS)
}

/// The standardised signals of a trajectory.
pub struct Signals<'a> {
    pub source: &'a Source<'a>,
    pub scale: &'a Scale,
    pub residues: &'a [Range<usize>],
    pub timeline: &'a Timeline,
}

struct Search<'a> {
    signals: &'a Signals<'a>,
    detector: Detector,
    runs: Vec<Range<usize>>,
    /// Each is one or more blocks.
    pieces: Vec<&'a [Range<usize>]>,
}

impl Search<'_> {
    fn run_of(&self, frame: usize) -> usize {
        self.runs.partition_point(|run| run.end <= frame)
    }

    /// How many frames of its run came before `frame`.
    fn age(&self, frame: usize) -> usize {
        frame - self.runs[self.run_of(frame)].start
    }

    fn each_row(&self, piece: usize, mut visit: impl FnMut(usize, &[f64])) -> Result<()> {
        for block in self.pieces[piece] {
            let rows = self.signals.source.scaled_signals(block.clone(), self.signals.scale)?;
            for (frame, row) in block.clone().zip(rows.rows()) {
                visit(frame, row.to_slice().expect("rows are contiguous"));
            }
        }
        Ok(())
    }

    /// Turns what each piece leaves in an empty window into what the window holds before each piece.
    fn hand_down<T>(&self, empty: T, mut left: Vec<T>, inherit: impl Fn(&mut T, &T, f64)) -> Vec<T> {
        left.insert(0, empty);
        for (piece, blocks) in self.pieces.iter().enumerate() {
            let (first, last) = (blocks[0].start, blocks[blocks.len() - 1].end - 1);
            if self.age(last) > last - first {
                let (earlier, later) = left.split_at_mut(piece + 1);
                inherit(
                    &mut later[0],
                    &earlier[piece],
                    self.detector.decay().powf((last + 1 - first) as f64),
                );
            }
        }
        left
    }

    fn sums_left_by(&self, piece: usize) -> Result<Vec<Sums>> {
        let (mut sums, decay) = (Sums::new(self.signals.scale.factor.len()), self.detector.decay());
        self.each_row(piece, |frame, row| {
            if self.age(frame) == 0 {
                sums = Sums::new(row.len());
            }
            sums.push(row, decay);
        })?;
        Ok(vec![sums])
    }

    /// Shows `visit` each frame, the window on it, and whether it is judged. Returns the causes at the end.
    fn slide(
        &self,
        piece: usize,
        (sums, causes): (&Sums, &Causes),
        mut visit: impl FnMut(usize, &Window, bool),
    ) -> Result<Causes> {
        let empty = || Window::new(self.signals.residues, self.detector.decay());
        let mut window = empty().holding(sums.clone(), causes.clone());
        self.each_row(piece, |frame, row| {
            let age = self.age(frame);
            if age == 0 {
                window = empty();
            }
            window.push(frame, row);
            visit(frame, &window, age >= self.detector.half_life);
        })?;
        Ok(window.causes)
    }

    fn watch(&self, piece: usize, held: (&Sums, &Causes), levels: &[Level]) -> Result<Events> {
        let Signals { residues, timeline, .. } = self.signals;
        let (mut found, step) = (Events::default(), snapshot_step(timeline.frames()));
        let mut watch = Watch::new(residues, levels, self.detector.threshold);
        self.slide(piece, held, |frame, window, is_judged| {
            found.overall.push(window.tracks[residues.len()]);
            if frame % step == 0 {
                found.snapshots.extend_from_slice(&window.tracks[..residues.len()]);
            }
            if is_judged {
                watch.look(frame, window);
            }
        })?;
        Ok(Events { events: watch.stretches, ..found })
    }
}

impl Events {
    /// Collective.
    pub fn find(signals: &Signals, detector: Detector, stages: &mut Stages) -> Result<Self> {
        let (blocks, width) = (signals.source.blocks(), signals.scale.factor.len());
        let pieces = blocks.chunks(blocks.len().div_ceil(MOST_PIECES)).collect();
        let search = Search { signals, detector, runs: signals.timeline.runs(), pieces };
        let count = search.pieces.len();

        let sums = stages.run("windows", &detector.half_life, |stage| {
            let left = sweep(stage, count, |piece| search.sums_left_by(piece), concatenated)?;
            Ok(search.hand_down(Sums::new(width), left, Sums::inherit))
        })?;
        let (levels, causes) = stages.run("levels", &(), |stage| {
            let visit = |piece: usize| {
                let mut visits = Visits::new(signals.residues.len() + 1);
                let causes =
                    search.slide(piece, (&sums[piece], &Causes::new(width)), |_, window, is_judged| {
                        if is_judged {
                            visits.add(&window.tracks);
                        }
                    })?;
                Ok((visits, vec![causes]))
            };
            let (visits, left) = sweep(stage, count, visit, |a, b| (a.0.merge(b.0), concatenated(a.1, b.1)))?;
            Ok((visits.levels(), search.hand_down(Causes::new(width), left, Causes::inherit)))
        })?;
        stages.run("events", &detector.threshold, |stage| {
            let watch = |piece: usize| search.watch(piece, (&sums[piece], &causes[piece]), &levels);
            let found = sweep(stage, count, watch, Self::followed_by)?;
            let events = events_of(found.events, detector.half_life, |frame| search.run_of(frame));
            Ok(Self { events, levels: levels.clone(), ..found })
        })
    }

    fn followed_by(mut self, later: Self) -> Self {
        self.events.extend(later.events);
        self.overall.extend(later.overall);
        self.snapshots.extend(later.snapshots);
        self
    }

    /// Those of the track of all signals, or else those of single residues.
    pub fn of_kind(&self, overall: bool) -> impl Iterator<Item = &Event> {
        self.events.iter().filter(move |event| (event.track + 1 == self.levels.len()) == overall)
    }
}
