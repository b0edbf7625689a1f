//! From windowed kurtosis to events: the stretches in which a track is far from its usual level.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::window::{Level, Window};

const MOST_LEADERS: usize = 5;
/// A residue leads an event if it adds at least this share of what the first one adds.
const LEADER_SHARE: f64 = 0.2;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Event {
    /// A residue, or the number of residues for the track of all signals.
    pub track: usize,
    /// The frame that caused it.
    pub frame: usize,
    /// Its first frame beyond the threshold, and one after its last.
    pub start: usize,
    pub end: usize,
    /// At its peak: standard deviations from the track's mean, negative below it.
    pub score: f64,
    pub kurtosis: f64,
    /// Residues, the strongest first. Never empty.
    pub leaders: Vec<usize>,
}

impl Event {
    /// One event for both, described by the higher peak.
    fn joined(self, later: Self) -> Self {
        let (start, end) = (self.start, later.end);
        Self { start, end, ..if later.score.abs() > self.score.abs() { later } else { self } }
    }
}

/// Follows the tracks frame by frame.
pub struct Watch<'a> {
    residues: &'a [Range<usize>],
    levels: &'a [Level],
    /// How far each track may stray.
    limits: Vec<f64>,
    /// Each track's latest stretch, as a place in `stretches`.
    latest: Vec<Option<usize>>,
    pub stretches: Vec<Event>,
}

impl<'a> Watch<'a> {
    pub fn new(residues: &'a [Range<usize>], levels: &'a [Level], threshold: f64) -> Self {
        let limit = |level: &Level| if level.varies() { threshold * level.deviation } else { f64::INFINITY };
        let (limits, latest) = (levels.iter().map(limit).collect(), vec![None; levels.len()]);
        Self { residues, levels, limits, latest, stretches: Vec::new() }
    }

    pub fn look(&mut self, frame: usize, window: &Window) {
        for (track, (&kurtosis, level)) in window.tracks.iter().zip(self.levels).enumerate() {
            if (kurtosis - level.mean).abs() <= self.limits[track] {
                continue;
            }
            let score = (kurtosis - level.mean) / level.deviation;
            match self.latest[track].filter(|&place| self.stretches[place].end == frame) {
                Some(place) if score.abs() <= self.stretches[place].score.abs() => {
                    self.stretches[place].end += 1
                }
                Some(place) => {
                    let start = self.stretches[place].start;
                    self.stretches[place] = Event { start, ..self.describe(track, frame, score, window) };
                }
                None => {
                    self.latest[track] = Some(self.stretches.len());
                    self.stretches.push(self.describe(track, frame, score, window));
                }
            }
        }
    }

    fn describe(&self, track: usize, frame: usize, score: f64, window: &Window) -> Event {
        let mut leaders = vec![track];
        if track == self.residues.len() {
            let part = |residue: usize| {
                (window.tracks[residue] - self.levels[residue].mean)
                    * self.residues[residue].len() as f64
                    * score
            };
            leaders = (0..track).collect();
            leaders.sort_by(|&a, &b| part(b).total_cmp(&part(a)));
            let others =
                leaders[1..].iter().take_while(|&&other| part(other) >= LEADER_SHARE * part(leaders[0]));
            leaders.truncate(MOST_LEADERS.min(1 + others.count()));
        }
        let signals = self.residues[leaders[0]].clone();
        let strongest =
            signals.min_by(|&a, &b| (score * window.kurtosis[b]).total_cmp(&(score * window.kurtosis[a])));
        let cause = window.causes.frames[strongest.expect("a residue has a signal")];
        Event {
            track,
            frame: cause,
            start: frame,
            end: frame + 1,
            score,
            kurtosis: window.tracks[track],
            leaders,
        }
    }
}

/// Joins the stretches of a track that touch, and then those with causes in one run and one half-life: the
/// second is an echo of the first. The events come in the order of their frames.
pub fn events_of(mut stretches: Vec<Event>, half_life: usize, run_of: impl Fn(usize) -> usize) -> Vec<Event> {
    stretches.sort_by_key(|stretch| (stretch.track, stretch.start));
    let whole = join_neighbours(stretches, |a, b| (a.end == b.start).then(|| a.clone().joined(b.clone())));
    let mut events = join_neighbours(whole, |a, b| {
        let is_echo = a.frame.abs_diff(b.frame) <= half_life && run_of(a.frame) == run_of(b.frame);
        is_echo.then(|| Event { frame: a.frame, ..a.clone().joined(b.clone()) })
    });
    events.sort_by_key(|event| (event.frame, event.track));
    events
}

fn join_neighbours(mut events: Vec<Event>, join: impl Fn(&Event, &Event) -> Option<Event>) -> Vec<Event> {
    events.dedup_by(|later, kept| {
        later.track == kept.track && join(kept, later).map(|both| *kept = both).is_some()
    });
    events
}
