//! The time between frames: read from time stamps, checked, and traced to its origin.

use crate::units::{rounded, simulated_time};

/// Used where the files keep no time.
const ASSUMED_STEP: f64 = 1.0;
/// Steps that differ by less than this share are the same.
const TOLERANCE: f64 = 0.01;

/// How far a difference of times near `time` can be off, as stamps are often single precision.
pub fn noise(time: f64) -> f64 {
    time.abs() * 1.2e-7
}

pub fn differs(gap: f64, step: f64, time: f64) -> bool {
    (gap - step).abs() > TOLERANCE * step + noise(time)
}

/// The usual step in rising `times`, without its rounding noise.
pub fn step_of(times: &[f64]) -> Option<f64> {
    let mut gaps: Vec<f64> = times.windows(2).take(10_000).map(|pair| pair[1] - pair[0]).collect();
    gaps.retain(|&gap| gap > 0.0);
    gaps.sort_by(f64::total_cmp);
    let median = *gaps.get(gaps.len().checked_sub(1)? / 2)?;
    let is_even = |pair: &[f64]| !differs(pair[1] - pair[0], median, pair[1]);
    let stretch = times.chunk_by(|&a, &b| is_even(&[a, b])).max_by_key(|stretch| stretch.len())?;
    let (first, last, steps) = (stretch[0], stretch[stretch.len() - 1], (stretch.len() - 1) as f64);
    let (mean, error) = ((last - first) / steps, 2.0 * noise(first.abs().max(last.abs())) / steps);
    let plainest = (1..12).filter_map(|digits| rounded(mean, digits).parse().ok());
    let close = |value: &f64| (value - mean).abs() <= (error + 2e-7 * mean).min(0.1 * mean);
    Some(plainest.into_iter().find(close).unwrap_or(mean)).filter(|step| *step > 0.0 && step.is_finite())
}

/// Says where `times` first stray from `step`, and how often.
pub fn unevenness(times: &[f64], step: f64) -> Option<String> {
    let mut odd = (1..times.len()).filter(|&at| differs(times[at] - times[at - 1], step, times[at]));
    let at = odd.next()?;
    let more = match odd.count() {
        0 => String::new(),
        count => format!(", and at {count} more places"),
    };
    Some(format!(
        "uneven time steps: frame {} is at {} ps and frame {at} at {} ps, where the usual step is {}{more}",
        at - 1,
        rounded(times[at - 1], 7),
        rounded(times[at], 7),
        simulated_time(step),
    ))
}

/// A file's own step, and the part of the file that it came from.
pub struct Reading<'a> {
    pub file: String,
    pub step: f64,
    pub source: &'a str,
}

#[derive(Clone)]
pub struct Clock {
    /// Between stored frames, in ps.
    pub step: f64,
    pub origin: String,
    pub doubt: Option<String>,
    /// Set if the files disagree.
    pub conflict: Option<String>,
}

impl Clock {
    pub fn settle(readings: &[Reading], given: Option<f64>) -> Self {
        let (step, origin) = match (given, readings.first()) {
            (Some(step), Some(first)) if differs(first.step, step, 0.0) => {
                (step, format!("from --dt; the files say {}", simulated_time(first.step)))
            }
            (Some(step), _) => (step, "from --dt".into()),
            (None, Some(first)) => (first.step, format!("from {}", first.source)),
            (None, None) => (ASSUMED_STEP, "assumed, as the files give none".into()),
        };
        let odd = readings.iter().find(|reading| given.is_none() && differs(reading.step, step, 0.0));
        let conflict = odd.map(|odd| {
            format!(
                "the time steps differ: {} in {} and {} in {}. Analyse them apart, or set the true step with --dt",
                simulated_time(step),
                readings[0].file,
                simulated_time(odd.step),
                odd.file
            )
        });
        let doubt = match step {
            _ if given.is_some() => None,
            _ if readings.is_empty() => Some("the files give no time step, so 1 ps is assumed".into()),
            1.0 | 1e5.. => Some(format!("a time step of {} is often a placeholder", simulated_time(step))),
            _ => None,
        };
        let doubt = doubt.map(|doubt: String| format!("{doubt}. Set the true time between frames with --dt"));
        Self { step, origin, doubt: conflict.clone().or(doubt), conflict }
    }
}
