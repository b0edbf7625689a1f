//! Events in the trajectory, found in three passes that each share the frames among the ranks.
//!
//! A window remembers all earlier frames of its run. So the first pass finds what each piece of the trajectory
//! leaves in the window, the second finds the tracks' usual levels, and the third their excursions.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::params::Params;
use super::signals::{Scale, Signals};
use super::stretches::{Event, EventFinder, events_of};
use super::window::{Baseline, Causes, PowerSums, TrackHistogram, Window};
use crate::error::{Result, bad_input};
use crate::series::Series;
use crate::store::Stages;
use crate::units::Span;

const SHORTEST_DEFAULT_HALF_LIFE: usize = 100;
/// Every rank holds a window for each piece.
const MOST_PIECES: usize = 1024;
/// Frames at which the residues' tracks are kept.
const MOST_SNAPSHOTS: usize = 2000;

#[derive(Clone, Copy)]
pub struct Detector {
    /// In frames. A run's first half-life is not judged, as the window is still filling.
    pub half_life: usize,
    pub threshold: f64,
}

impl Detector {
    pub fn new(params: &Params, series: &Series) -> Result<Self> {
        let half_life = match params.half_life {
            None => (series.frames() / 1000).max(SHORTEST_DEFAULT_HALF_LIFE),
            Some(Span::Frames(frames)) => frames,
            Some(Span::Picoseconds(ps)) => (ps / series.dt_ps()).round() as usize,
        };
        if half_life < 2 {
            return Err(bad_input!(
                "a half-life of under 2 frames leaves no window to take a kurtosis in. Raise --half-life, or \
                 set the true time step with --dt"
            ));
        }
        Ok(Self { half_life: half_life.min(u32::MAX as usize), threshold: params.threshold })
    }

    pub fn decay(self) -> f64 {
        0.5f64.powf((self.half_life as f64).recip())
    }

    pub fn judged_frames(self, series: &Series) -> usize {
        series.timeline().pairs(self.half_life).count()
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
    pub baselines: Vec<Baseline>,
}

pub fn snapshot_step(frames: usize) -> usize {
    frames.div_ceil(MOST_SNAPSHOTS)
}

/// The pieces' windows and the tracks that are kept, with their copies in a checkpoint. The histograms take the
/// room of those of the noise.
pub fn bytes(Signals { series, residues, .. }: &Signals) -> usize {
    let (frames, pieces) = (series.frames(), series.blocks().len().min(MOST_PIECES));
    2 * 8 * (6 * pieces * series.width() + frames + residues.len() * frames.min(MOST_SNAPSHOTS))
}

/// The trajectory, cut so that each piece can be searched by itself.
struct Pieces<'a> {
    signals: &'a Signals,
    scale: &'a Scale,
    detector: Detector,
    runs: Vec<Range<usize>>,
    /// Of each piece.
    blocks: Vec<&'a [Range<usize>]>,
}

impl Pieces<'_> {
    fn run_of(&self, frame: usize) -> usize {
        self.runs.partition_point(|run| run.end <= frame)
    }

    /// How many frames of its run came before `frame`.
    fn age(&self, frame: usize) -> usize {
        frame - self.runs[self.run_of(frame)].start
    }

    fn each_row(&self, piece: usize, mut visit: impl FnMut(usize, &[f64])) -> Result<()> {
        for block in self.blocks[piece] {
            let rows = self.scale.apply(self.signals.rows(block.clone())?);
            for (frame, row) in block.clone().zip(rows.rows()) {
                visit(frame, row.to_slice().expect("rows are contiguous"));
            }
        }
        Ok(())
    }

    /// Turns what each piece leaves in an empty window into what the window holds before each piece.
    fn hand_down<T>(&self, empty: T, mut left: Vec<T>, inherit: impl Fn(&mut T, &T, f64)) -> Vec<T> {
        left.insert(0, empty);
        for (piece, blocks) in self.blocks.iter().enumerate() {
            let (first, last) = (blocks[0].start, blocks[blocks.len() - 1].end - 1);
            if self.age(last) > last - first {
                let (earlier, later) = left.split_at_mut(piece + 1);
                let share = self.detector.decay().powf((last + 1 - first) as f64);
                inherit(&mut later[0], &earlier[piece], share);
            }
        }
        left
    }

    fn sums_left_by(&self, piece: usize) -> Result<PowerSums> {
        let (mut sums, decay) = (PowerSums::new(self.scale.factor.len()), self.detector.decay());
        self.each_row(piece, |frame, row| {
            if self.age(frame) == 0 {
                sums = PowerSums::new(row.len());
            }
            sums.push(row, decay);
        })?;
        Ok(sums)
    }

    /// Shows `visit` each frame, the window on it, and whether it is judged. Returns the causes at the end.
    fn slide(
        &self,
        piece: usize,
        (sums, causes): (&PowerSums, &Causes),
        mut visit: impl FnMut(usize, &Window, bool),
    ) -> Result<Causes> {
        let empty = || Window::new(&self.signals.residues, self.detector.decay());
        let mut window = empty();
        (window.sums, window.causes) = (sums.clone(), causes.clone());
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

    fn events_in(&self, piece: usize, held: (&PowerSums, &Causes), baselines: &[Baseline]) -> Result<Events> {
        let Signals { residues, series, .. } = self.signals;
        let (mut found, step) = (Events::default(), snapshot_step(series.frames()));
        let mut finder = EventFinder::new(baselines, self.detector.threshold);
        self.slide(piece, held, |frame, window, is_judged| {
            found.overall.push(window.tracks[residues.len()]);
            if frame % step == 0 {
                found.snapshots.extend_from_slice(&window.tracks[..residues.len()]);
            }
            if is_judged {
                finder.look(frame, window);
            }
        })?;
        Ok(Events { events: finder.stretches.concat(), ..found })
    }
}

impl Events {
    /// Collective.
    pub fn find(signals: &Signals, scale: &Scale, detector: Detector, stages: &mut Stages) -> Result<Self> {
        let Signals { series, residues, .. } = signals;
        let (blocks, width) = (series.blocks(), series.width());
        let blocks: Vec<_> = blocks.chunks(blocks.len().div_ceil(MOST_PIECES)).collect();
        let count = blocks.len();
        let pieces = Pieces { signals, scale, detector, runs: series.timeline().runs(), blocks };

        let sums = stages.run("windows", &detector.half_life, |stage| {
            series.keep_shares(stage);
            let left = stage.map(count, |piece| pieces.sums_left_by(piece))?;
            Ok(pieces.hand_down(PowerSums::new(width), left, PowerSums::inherit))
        })?;
        let no_causes = Causes::new(width);
        let tally = |piece: usize| {
            let mut histogram = TrackHistogram::new(residues.len() + 1);
            let causes = pieces.slide(piece, (&sums[piece], &no_causes), |_, window, is_judged| {
                if is_judged {
                    histogram.add(&window.tracks);
                }
            })?;
            Ok((histogram, vec![causes]))
        };
        let (baselines, causes) = stages.run("levels", &(), |stage| {
            series.keep_shares(stage);
            let (histogram, left) =
                stage.reduce(count, tally, |a, b| (a.0.merge(b.0), [a.1, b.1].concat()))?;
            Ok((histogram.baselines(), pieces.hand_down(no_causes.clone(), left, Causes::inherit)))
        })?;
        stages.run("events", &detector.threshold, |stage| {
            series.keep_shares(stage);
            let find = |piece: usize| pieces.events_in(piece, (&sums[piece], &causes[piece]), &baselines);
            let found = stage.reduce(count, find, Self::followed_by)?;
            let events = events_of(found.events, detector.half_life, |frame| pieces.run_of(frame));
            Ok(Self { events, baselines, ..found })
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
        self.events.iter().filter(move |event| event.is_overall == overall)
    }
}
