//! From windowed kurtosis to events: the stretches in which a track is far from its usual level.

use serde::{Deserialize, Serialize};

use super::window::{Baseline, Window};
use crate::series::Timeline;

pub const STORYBOARD_EVENTS: usize = 12;
const MOST_LEADERS: usize = 5;
/// A residue leads an event if it adds at least this share of what the first one adds.
const LEADER_SHARE: f64 = 0.2;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Event {
    /// A residue, or the number of residues for the track of all signals.
    track: usize,
    pub is_overall: bool,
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
    /// One that lasts for the frame `start`.
    fn new(track: usize, start: usize, score: f64, window: &Window, baselines: &[Baseline]) -> Self {
        let Window { residues, tracks, kurtosis, causes, .. } = window;
        let (mut leaders, is_overall) = (vec![track], track == residues.len());
        if is_overall {
            let part = |own: usize| (tracks[own] - baselines[own].mean) * residues[own].len() as f64 * score;
            leaders = (0..track).collect();
            leaders.sort_by(|&a, &b| part(b).total_cmp(&part(a)));
            let others = leaders[1..].iter().take_while(|&&own| part(own) >= LEADER_SHARE * part(leaders[0]));
            leaders.truncate(MOST_LEADERS.min(1 + others.count()));
        }
        let signals = residues[leaders[0]].clone();
        let strongest = signals.min_by(|&a, &b| (score * kurtosis[b]).total_cmp(&(score * kurtosis[a])));
        let frame = causes.frames[strongest.expect("a residue has a signal")];
        Self { track, is_overall, frame, start, end: start + 1, score, kurtosis: tracks[track], leaders }
    }

    /// A half-life before the event, the event, and a half-life after it, as far as its run goes.
    pub fn scene(&self, half_life: usize, timeline: &Timeline) -> [usize; 3] {
        let (run, age) = timeline.locate(self.frame);
        let left = timeline.run_lengths[run] - 1 - age;
        [self.frame - half_life.min(age), self.frame, self.frame + half_life.min(left)]
    }

    /// Extends it to the end of a `later` one. The higher peak describes both.
    fn absorb(&mut self, later: &Self) {
        if later.score.abs() > self.score.abs() {
            *self = Self { start: self.start, ..later.clone() };
        }
        self.end = later.end;
    }
}

/// Follows the tracks frame by frame.
pub struct EventFinder<'a> {
    baselines: &'a [Baseline],
    /// How far each track may stray.
    limits: Vec<f64>,
    /// Those of each track.
    pub stretches: Vec<Vec<Event>>,
}

impl<'a> EventFinder<'a> {
    pub fn new(baselines: &'a [Baseline], threshold: f64) -> Self {
        let limit = |own: &Baseline| if own.varies() { threshold * own.deviation } else { f64::INFINITY };
        Self {
            baselines,
            limits: baselines.iter().map(limit).collect(),
            stretches: vec![vec![]; baselines.len()],
        }
    }

    pub fn look(&mut self, frame: usize, window: &Window) {
        for (track, (&kurtosis, baseline)) in window.tracks.iter().zip(self.baselines).enumerate() {
            if (kurtosis - baseline.mean).abs() <= self.limits[track] {
                continue;
            }
            let score = (kurtosis - baseline.mean) / baseline.deviation;
            let peak = || Event::new(track, frame, score, window, self.baselines);
            match self.stretches[track].last_mut().filter(|last| last.end == frame) {
                Some(open) if score.abs() <= open.score.abs() => open.end += 1,
                Some(open) => open.absorb(&peak()),
                None => self.stretches[track].push(peak()),
            }
        }
    }
}

/// Joins the stretches of a track that touch, and then those with causes in one run and one half-life: the
/// second is an echo of the first. The events come in the order of their frames.
pub fn events_of(mut events: Vec<Event>, half_life: usize, run_of: impl Fn(usize) -> usize) -> Vec<Event> {
    events.sort_by_key(|stretch| (stretch.track, stretch.start));
    events.dedup_by(|later, kept| {
        let touches = (later.track, later.start) == (kept.track, kept.end);
        touches.then(|| kept.absorb(later)).is_some()
    });
    events.dedup_by(|later, kept| {
        let is_near =
            later.frame.abs_diff(kept.frame) <= half_life && run_of(later.frame) == run_of(kept.frame);
        let is_echo = is_near && later.track == kept.track;
        is_echo.then(|| kept.absorb(&Event { frame: kept.frame, ..later.clone() })).is_some()
    });
    events.sort_by_key(|event| (event.frame, event.track));
    events
}

/// The strongest events of all signals together, in the order of time. Those of single residues fill the
/// places that are left, if they are stronger than `chance_score` and happen at another time.
pub fn storyboard(events: &[Event], chance_score: f64, half_life: usize) -> Vec<Event> {
    let mut ranked: Vec<_> =
        events.iter().filter(|own| own.is_overall || own.score.abs() > chance_score).collect();
    ranked.sort_by(|a, b| b.is_overall.cmp(&a.is_overall).then(b.score.abs().total_cmp(&a.score.abs())));
    let mut board: Vec<Event> = Vec::new();
    for event in ranked {
        let is_new =
            event.is_overall || board.iter().all(|shown| shown.frame.abs_diff(event.frame) > half_life);
        if board.len() < STORYBOARD_EVENTS && is_new {
            board.push(event.clone());
        }
    }
    board.sort_by_key(|event| event.frame);
    board
}
