//! The runs that an analysis sees, after striding, with their frames numbered through from 0.

use std::ops::Range;

use super::clock;
use crate::error::{Result, bad_input};
use crate::statistics::LaggedPairs;
use crate::store::{Origin, Origins};
use crate::units::{Span, counted, listed, simulated_time, thousands};

/// How far a lag may be from a whole number of frames, relative to itself. Steps are shown to four digits.
const LAG_TOLERANCE: f64 = 5e-4;

#[derive(Clone, Debug, PartialEq)]
pub struct Timeline {
    pub run_lengths: Vec<usize>,
    /// The time between frames, after striding.
    pub dt_ps: f64,
    /// Why the runs have no common step, if so.
    pub(super) conflict: Option<String>,
    /// Where a run's time stamps first stray from its step, unless --dt overrules them.
    pub(super) uneven: Option<String>,
    pub origins: Origins,
}

impl Timeline {
    pub fn new(run_lengths: Vec<usize>, dt_ps: f64) -> Self {
        Self {
            run_lengths,
            dt_ps,
            conflict: None,
            uneven: None,
            origins: Origins::new(Vec::new(), dt_ps, []),
        }
    }

    /// The runs of one or more timelines, end to end.
    pub(super) fn joined(parts: &[&Self]) -> Self {
        let dt_ps = parts[0].dt_ps;
        let odd = parts.iter().find(|part| clock::differs(part.dt_ps, dt_ps, 0.0)).map(|odd| {
            let [first, other] = [dt_ps, odd.dt_ps].map(simulated_time);
            format!("the series that were joined have steps of {first} and {other}. Stride them to one step")
        });
        Self {
            run_lengths: parts.iter().flat_map(|part| part.run_lengths.clone()).collect(),
            dt_ps,
            conflict: parts.iter().find_map(|part| part.conflict.clone()).or(odd),
            uneven: parts.iter().find_map(|part| part.uneven.clone()),
            origins: Origins::joined(parts.iter().map(|part| (&part.origins, part.frames())), dt_ps),
        }
    }

    /// Where a frame is stored, which is how to name it to people.
    pub fn origin(&self, frame: usize) -> Origin<'_> {
        self.origins.of(frame)
    }

    /// How to name a run to people: by its file, and never by a number.
    pub fn run_name(&self, run: usize) -> String {
        self.origins.run_name(&self.runs()[run])
    }

    pub fn pairs(&self, lag: usize) -> LaggedPairs {
        LaggedPairs::new(&self.run_lengths, lag)
    }

    pub fn frames(&self) -> usize {
        self.run_lengths.iter().sum()
    }

    pub fn runs(&self) -> Vec<Range<usize>> {
        let advance = |end: &mut usize, len: &usize| Some(std::mem::replace(end, *end + len)..*end);
        self.run_lengths.iter().scan(0, advance).collect()
    }

    /// The run that holds `frame`, and the frame's number within that run.
    pub fn locate(&self, mut frame: usize) -> (usize, usize) {
        let mut run = 0;
        while run + 1 < self.run_lengths.len() && frame >= self.run_lengths[run] {
            frame -= self.run_lengths[run];
            run += 1;
        }
        (run, frame)
    }

    /// The time between frames, if it is the same everywhere, as a Fourier transform needs.
    pub fn even_step(&self) -> Result<f64> {
        match (&self.conflict, &self.uneven) {
            (Some(conflict), _) => Err(bad_input!("a spectrum needs one time step, but {conflict}")),
            (_, Some(place)) => Err(bad_input!(
                "{place}. A spectrum needs evenly spaced frames: split the file there, or give --dt to take \
                 the frames as evenly spaced"
            )),
            _ => Ok(self.dt_ps),
        }
    }

    /// The lag in frames. At least one run is longer.
    pub fn lag(&self, span: Span) -> Result<usize> {
        if let Some(conflict) = &self.conflict {
            return Err(bad_input!("a lag needs one time step, but {conflict}"));
        }
        let frames = match span {
            Span::Frames(0) => {
                return Err(bad_input!("a lag of 0 frames pairs each frame with itself. Give 1 or more"));
            }
            Span::Frames(frames) => frames,
            Span::Picoseconds(ps) => self.whole_frames_in(ps)?,
        };
        let longest = self.run_lengths.iter().copied().max().unwrap_or(0);
        if frames >= longest {
            return Err(bad_input!(
                "the lag of {span} needs a run of more than {}, but the longest has {}, {} apart. \
                 Shorten the lag, or set the true time step with --dt",
                counted(frames, "frame"),
                thousands(longest),
                simulated_time(self.dt_ps)
            ));
        }
        Ok(frames)
    }

    fn whole_frames_in(&self, ps: f64) -> Result<usize> {
        let exact = ps / self.dt_ps;
        if exact >= 0.5 && (exact - exact.round()).abs() <= (LAG_TOLERANCE * exact).min(0.02) {
            return Ok(exact.round() as usize);
        }
        let offer = |frames: f64| {
            format!("{} ({})", exact_time(frames * self.dt_ps), counted(frames as usize, "frame"))
        };
        let nearest = if exact < 1.0 {
            format!("The shortest valid lag is {}", offer(1.0))
        } else {
            format!("The nearest valid lags are {} and {}", offer(exact.floor()), offer(exact.ceil()))
        };
        Err(bad_input!(
            "the lag of {} is not a multiple of the time between frames, {} after striding. {nearest}",
            exact_time(ps),
            simulated_time(self.dt_ps)
        ))
    }

    /// Lists the runs that hold no pair of frames `lag` apart.
    pub fn short_runs_warning(&self, lag: usize) -> Option<String> {
        let short = self.run_lengths.iter().enumerate().filter(|&(_, &len)| len <= lag);
        let names: Vec<_> =
            short.map(|(run, &len)| format!("{} ({})", self.run_name(run), counted(len, "frame"))).collect();
        (!names.is_empty()).then(|| {
            let (count, lag) = (counted(names.len(), "run"), counted(lag, "frame"));
            format!("skipping {count} too short for the lag of {lag}: {}", listed(&names))
        })
    }
}

/// A time that can be typed back in: in ps where the usual four digits would round it.
fn exact_time(ps: f64) -> String {
    let short = simulated_time(ps);
    match crate::units::parse_picoseconds(&short) {
        Ok(back) if (back - ps).abs() <= 1e-9 * ps => short,
        _ => format!("{} ps", crate::units::rounded(ps, 9)),
    }
}
