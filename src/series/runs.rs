//! Which stored frames make up the runs: joining restart parts, then --start, --stop and --stride.

use std::ops::Range;

use super::clock::{self, Clock, Reading};
use super::{Input, Timeline};
use crate::error::{Result, bad_input};
use crate::store::Origins;
use crate::units::{counted, listed, rounded, simulated_time};

/// One file's usable frames.
pub struct Part {
    pub name: String,
    pub frames: Vec<usize>,
    /// One for each of `frames`, or none.
    pub times: Vec<f64>,
    pub time_source: String,
}

/// A file, and a frame in it.
pub type Place = (usize, usize);

/// Evenly spaced frames of one file.
#[derive(Clone)]
struct Stretch {
    /// The number of its first frame in the timeline.
    start: usize,
    first: Place,
    step: usize,
}

#[derive(Clone)]
pub struct Runs {
    stretches: Vec<Stretch>,
    pub timeline: Timeline,
    pub clock: Clock,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

impl Runs {
    /// `are_equal` compares two stored frames, to find a repeat where the time stamps cannot.
    pub fn arrange(
        parts: impl Iterator<Item = Part>,
        options: &Input,
        are_equal: impl Fn(Place, Place) -> Result<bool>,
    ) -> Result<Self> {
        let parts: Vec<_> = parts.collect();
        let steps: Vec<_> = parts.iter().map(|part| clock::step_of(&part.times)).collect();
        let readings: Vec<_> = (parts.iter().zip(&steps))
            .filter_map(|(part, &step)| {
                Some(Reading { file: part.name.clone(), step: step?, source: &part.time_source })
            })
            .collect();
        let clock = Clock::settle(&readings, options.dt);
        let mut timeline = Timeline::new(Vec::new(), clock.step * options.stride as f64);
        timeline.conflict.clone_from(&clock.conflict);
        let mut runs =
            Self { stretches: Vec::new(), timeline, clock, notes: Vec::new(), warnings: Vec::new() };
        let mut emptied = Vec::new();
        if options.concatenate {
            let pieces = runs.join(&parts, &steps, are_equal)?;
            let places = pieces
                .into_iter()
                .flat_map(|(file, range)| parts[file].frames[range].iter().map(move |&frame| (file, frame)));
            runs.add(places, options);
        } else {
            for (file, part) in parts.iter().enumerate() {
                runs.note_uneven(part, steps[file].and_then(|step| clock::unevenness(&part.times, step)));
                if runs.add(part.frames.iter().map(|&frame| (file, frame)), options) == 0 {
                    emptied.push(part.name.clone());
                }
            }
        }
        if let (0, Some(longest)) = (runs.timeline.frames(), parts.iter().map(|part| part.frames.len()).max())
        {
            let longest = counted(longest, "frame");
            return Err(bad_input!(
                "--start and --stop leave no frames: the longest file has {longest}, counted from 0"
            ));
        }
        if !emptied.is_empty() {
            runs.warnings.push(format!("skipping runs that end before --start: {}", listed(&emptied)));
        }
        if runs.timeline.frames() > runs.timeline.run_lengths.len() {
            runs.warnings.extend(runs.clock.doubt.clone());
        }
        runs.timeline.uneven.take_if(|_| options.dt.is_some());
        runs.timeline.origins = runs.origins(&parts, &steps);
        Ok(runs)
    }

    /// A frame's time is its stamp, unless the file has none or --dt overrules its step.
    fn origins(&self, parts: &[Part], steps: &[Option<f64>]) -> Origins {
        let origin = |frame: usize| {
            let (file, number) = self.place(frame);
            let Part { frames, times, .. } = &parts[file];
            let at = if frames.get(number) == Some(&number) {
                number
            } else {
                frames.partition_point(|&other| other < number)
            };
            let is_trusted = steps[file].map_or(times.len() == 1, |step| {
                !clock::differs(step, self.clock.step, 0.0) || self.clock.conflict.is_some()
            });
            (
                file,
                number,
                times.get(at).filter(|_| is_trusted).map_or(at as f64 * self.clock.step, |&time| time),
            )
        };
        let paths = parts.iter().map(|part| part.name.clone()).collect();
        Origins::new(paths, self.timeline.dt_ps, (0..self.timeline.frames()).map(origin))
    }

    fn note_uneven(&mut self, part: &Part, place: Option<String>) {
        if let Some(place) = place {
            self.warnings.push(format!("{}: {place}. Frames are treated as evenly spaced", part.name));
            self.timeline.uneven.get_or_insert(format!("{}: {place}", part.name));
        }
    }

    /// Adds a run, unless the options leave nothing of it. Returns its length.
    fn add(&mut self, places: impl Iterator<Item = Place>, options: &Input) -> usize {
        let chosen =
            places.take(options.stop.unwrap_or(usize::MAX)).skip(options.start).step_by(options.stride);
        let (start, mut len) = (self.timeline.frames(), 0);
        for (at, place) in (start..).zip(chosen) {
            match self.stretches.last_mut().filter(|last| last.first.0 == place.0 && last.first.1 < place.1) {
                Some(last) if at == last.start + 1 => last.step = place.1 - last.first.1,
                Some(last) if last.first.1 + (at - last.start) * last.step == place.1 => {}
                _ => self.stretches.push(Stretch { start: at, first: place, step: 0 }),
            }
            len += 1;
        }
        self.timeline.run_lengths.extend((len > 0).then_some(len));
        len
    }

    /// The pieces of the parts that make one run. A restart may repeat the last frame, or go back further to a
    /// checkpoint; there the later piece wins, since it is the one that the run continues from.
    fn join(
        &mut self,
        parts: &[Part],
        steps: &[Option<f64>],
        are_equal: impl Fn(Place, Place) -> Result<bool>,
    ) -> Result<Vec<(usize, Range<usize>)>> {
        let mut pieces: Vec<(usize, Range<usize>)> = Vec::new();
        for (file, part) in parts.iter().enumerate() {
            let step = steps[file].or(steps.iter().flatten().next().copied());
            for mut range in rising_pieces(part, steps[file]) {
                if let (Some(step), false) = (steps[file], part.times.is_empty()) {
                    self.note_uneven(part, clock::unevenness(&part.times[range.clone()], step));
                }
                if let Some((last_file, last)) = pieces.last_mut() {
                    let before = &parts[*last_file];
                    let join = format!("between {} and {}", before.name, part.name);
                    let earlier = before.times.get(last.clone()).unwrap_or_default();
                    let places =
                        ((*last_file, before.frames[last.end - 1]), (file, part.frames[range.start]));
                    let seam = Seam::between(earlier, part.times.get(range.start).copied(), step);
                    if matches!(seam, Seam::Repeat) || are_equal(places.0, places.1)? {
                        range.start += 1;
                        self.notes.push(format!("Dropped the duplicate frame at the join {join}"));
                    } else if let Seam::Overlap(frames) = seam {
                        last.end -= frames;
                        let frames = counted(frames, "duplicate frame");
                        self.notes
                            .push(format!("Dropped {frames} at the join {join}, where the times overlap"));
                    } else if let Seam::Odd(problem) = seam {
                        self.warnings.push(format!("{join}, {problem}"));
                    }
                }
                if !range.is_empty() {
                    pieces.push((file, range));
                }
            }
        }
        Ok(pieces)
    }

    /// Where a frame of the timeline is stored.
    pub fn place(&self, frame: usize) -> Place {
        let stretch = &self.stretches[self.stretches.partition_point(|stretch| stretch.start <= frame) - 1];
        (stretch.first.0, stretch.first.1 + (frame - stretch.start) * stretch.step)
    }

    /// Numbers that are equal only if the same frames form the same runs.
    pub fn signature(&self) -> impl Iterator<Item = usize> {
        let stretches = self.stretches.iter().flat_map(|s| [s.start, s.first.0, s.first.1, s.step]);
        stretches.chain(self.timeline.run_lengths.iter().copied())
    }

    pub fn describe_step(&self, stride: usize) -> String {
        let stored = format!("Time step: {} ({})", simulated_time(self.clock.step), self.clock.origin);
        match stride {
            1 => stored,
            _ => format!("{stored}; {} with --stride {stride}", simulated_time(self.timeline.dt_ps)),
        }
    }
}

/// Cuts a file where its time stands still or goes back, as it does if restart parts were appended to it.
fn rising_pieces(part: &Part, step: Option<f64>) -> Vec<Range<usize>> {
    // Stamps too coarse for the step stand still by rounding alone.
    let is_restart = |&at: &usize| {
        part.times[at] <= part.times[at - 1]
            && step.is_some_and(|step| clock::noise(part.times[at]) < 0.5 * step)
    };
    let cuts: Vec<_> =
        [0].into_iter().chain((1..part.times.len()).filter(is_restart)).chain([part.frames.len()]).collect();
    cuts.windows(2).map(|pair| pair[0]..pair[1]).collect()
}

/// What the time stamps say about a join.
enum Seam {
    Unremarkable,
    Repeat,
    /// This many of the earlier frames come again.
    Overlap(usize),
    Odd(String),
}

impl Seam {
    fn between(earlier: &[f64], next: Option<f64>, step: Option<f64>) -> Self {
        let (Some(&first), Some(&last), Some(next), Some(step)) =
            (earlier.first(), earlier.last(), next, step)
        else {
            return Self::Unremarkable;
        };
        let jump = format!("from {} ps to {} ps", rounded(last, 7), rounded(next, 7));
        let slack = 0.25 * step;
        if !clock::differs(next - last, step, next) {
            Self::Unremarkable
        } else if (next - last).abs() < slack && last > first {
            Self::Repeat
        } else if next > last {
            Self::Odd(format!(
                "there is a gap or an uneven step {jump}, where the step is {}",
                simulated_time(step)
            ))
        } else if next > first + 1.5 * step {
            Self::Overlap(earlier.iter().filter(|&&time| time > next - slack).count())
        } else {
            Self::Odd(format!(
                "the time starts again, {jump}. Check that these are parts of one run, in order"
            ))
        }
    }
}
