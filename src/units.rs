//! Quantities as users type them and read them: simulated time, wall time, memory and counts.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

/// In kJ/mol/K.
pub const BOLTZMANN: f64 = 0.008_314_462_618;

/// Splits `"40 ns"` into 40 and `"ns"`. The number is finite and not negative.
fn number_and_unit(text: &str) -> Option<(f64, String)> {
    let text = text.trim();
    let number = text.trim_end_matches(char::is_alphabetic);
    let value: f64 = number.trim().parse().ok()?;
    (value.is_finite() && value >= 0.0).then(|| (value, text[number.len()..].to_lowercase()))
}

/// Picoseconds in one `unit` of simulated time.
pub fn picoseconds_in(unit: &str) -> Option<f64> {
    match unit {
        "fs" => Some(1e-3),
        "ps" => Some(1.0),
        "ns" => Some(1e3),
        "us" | "µs" | "μs" => Some(1e6),
        "ms" => Some(1e9),
        _ => None,
    }
}

/// Parses a positive simulated time such as `200ps`, into picoseconds.
pub fn parse_picoseconds(text: &str) -> Result<f64, String> {
    number_and_unit(text)
        .and_then(|(value, unit)| Some(value * picoseconds_in(&unit)?))
        .filter(|&ps| ps > 0.0)
        .ok_or_else(|| "give a time above zero with its unit (fs, ps, ns, us or ms), such as 200ps".into())
}

/// A stretch of a trajectory: a time with its unit, or a bare number of frames after striding.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Span {
    /// A number of frames.
    Frames(usize),
    /// A simulated time.
    Picoseconds(f64),
}

impl Span {
    pub(crate) fn nearest_frames(self, dt_ps: f64) -> usize {
        match self {
            Self::Frames(frames) => frames,
            Self::Picoseconds(ps) => (ps / dt_ps).round() as usize,
        }
    }
}

impl FromStr for Span {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.trim().parse() {
            Ok(frames) if frames > 0 => Ok(Self::Frames(frames)),
            _ => parse_picoseconds(text)
                .map(Self::Picoseconds)
                .map_err(|_| "give a whole number of frames above zero, or a time such as 40ns".into()),
        }
    }
}

impl fmt::Display for Span {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Frames(frames) => formatter.write_str(&counted(frames, "frame")),
            Self::Picoseconds(ps) => formatter.write_str(&simulated_time(ps)),
        }
    }
}

/// Units of frequency, each with its size in 1/ps.
const FREQUENCY_UNITS: [(&str, f64); 4] = [("THz", 1.0), ("GHz", 1e-3), ("MHz", 1e-6), ("kHz", 1e-9)];

/// Parses a frequency such as `5GHz`, into 1/ps, which is also the unit of a bare number.
pub fn parse_frequency(text: &str) -> Result<f64, String> {
    let size = |unit: &str| {
        FREQUENCY_UNITS.iter().find(|known| unit.is_empty() || known.0.eq_ignore_ascii_case(unit))
    };
    number_and_unit(text)
        .and_then(|(value, unit)| Some(value * size(&unit)?.1))
        .ok_or_else(|| "give a frequency with its unit (kHz, MHz, GHz or THz), such as 5GHz".into())
}

/// The unit that suits a frequency in 1/ps, and that unit's size.
pub fn frequency_unit(per_ps: f64) -> (&'static str, f64) {
    FREQUENCY_UNITS
        .into_iter()
        .find(|&(_, size)| per_ps >= size * 0.09995 || per_ps == 0.0)
        .unwrap_or(FREQUENCY_UNITS[3])
}

pub fn frequency(per_ps: f64) -> String {
    let (unit, size) = frequency_unit(per_ps);
    format!("{} {unit}", rounded(per_ps / size, 3))
}

/// Parses wall time: `30s`, `10m`, `1.5h`, `1h30m`, or Slurm's `[days-]hours:minutes:seconds`.
pub fn parse_wall_time(text: &str) -> Result<Duration, String> {
    let slurm_seconds = || {
        let (days, clock) = text.split_once('-').unwrap_or(("0", text));
        let fields: Vec<u32> = clock.split(':').map(|field| field.parse().ok()).collect::<Option<_>>()?;
        let [hours, minutes, seconds] = <[u32; 3]>::try_from(fields).ok()?.map(u64::from);
        Some(((u64::from(days.parse::<u32>().ok()?) * 24 + hours) * 60 + minutes) * 60 + seconds)
    };
    slurm_seconds()
        .map(Duration::from_secs)
        .or_else(|| humantime::parse_duration(text).ok())
        .ok_or_else(|| "give a time with its unit, such as 30s, 10m or 2h, or as 02:00:00".into())
}

/// Parses a size such as `64MB` or `2G`. As in Slurm, a kilobyte is 1,024 bytes.
pub fn parse_bytes(text: &str) -> Result<usize, String> {
    number_and_unit(text)
        .and_then(|(value, unit)| {
            let prefix = unit.trim_end_matches('b').trim_end_matches('i');
            let power = ["k", "m", "g", "t"].iter().position(|&known| known == prefix)?;
            Some((value * 1024f64.powi(power as i32 + 1)) as usize)
        })
        .filter(|&bytes| bytes > 0)
        .ok_or_else(|| "give a size above zero with its unit, such as 512MB or 4GB".into())
}

/// `value` to at most `digits` significant digits, without trailing zeros.
pub fn rounded(value: f64, digits: usize) -> String {
    let kept: f64 = format!("{value:.*e}", digits.saturating_sub(1)).parse().unwrap_or(value);
    if kept != 0.0 && !(1e-5..1e9).contains(&kept.abs()) {
        format!("{kept:e}")
    } else {
        (kept + 0.0).to_string()
    }
}

/// A share between 0 and 1 as a percentage of three digits.
pub fn percent(share: f64) -> String {
    format!("{}%", rounded(100.0 * share, 3))
}

/// Picoseconds in the unit that suits their size.
pub fn simulated_time(ps: f64) -> String {
    let (unit, size) = [("ms", 1e9), ("µs", 1e6), ("ns", 1e3), ("ps", 1.0), ("fs", 1e-3)]
        .into_iter()
        .find(|&(_, size)| ps.abs() >= size * 0.99995)
        .unwrap_or(("ps", 1.0));
    format!("{} {unit}", rounded(ps / size, 4))
}

pub fn wall_time(seconds: f64) -> String {
    match seconds {
        ..60.0 => format!("{seconds:.1} s"),
        ..3600.0 => format!("{:.1} min", seconds / 60.0),
        _ => format!("{:.1} h", seconds / 3600.0),
    }
}

pub fn bytes(count: usize) -> String {
    let (unit, power) = [("TB", 4), ("GB", 3), ("MB", 2)]
        .into_iter()
        .find(|&(_, power)| count >> (10 * power) > 0)
        .unwrap_or(("kB", 1));
    format!("{} {unit}", rounded(count as f64 / 1024f64.powi(power), 3))
}

/// 45201 as `45,201`.
pub fn thousands(count: usize) -> String {
    let digits = count.to_string();
    let mut text = String::new();
    for (place, digit) in digits.chars().enumerate() {
        if place > 0 && (digits.len() - place).is_multiple_of(3) {
            text.push(',');
        }
        text.push(digit);
    }
    text
}

/// The first few of `names`.
pub fn listed(names: &[String]) -> String {
    const SHOWN: usize = 30;
    let rest = if names.len() > SHOWN { format!(" and {} more", names.len() - SHOWN) } else { String::new() };
    names[..names.len().min(SHOWN)].join(", ") + &rest
}

/// `1 run`, `30 runs`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{} {noun}{}", thousands(count), if count == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_need_a_unit_and_lags_do_not() {
        assert_eq!(parse_picoseconds("0.2 ns"), Ok(200.0));
        assert_eq!(parse_picoseconds("1e3fs"), Ok(1.0));
        for bad in ["200", "0ps", "-1ps", "infps", "ps", "2h", ""] {
            assert!(parse_picoseconds(bad).is_err(), "{bad}");
        }
        assert_eq!("50".parse(), Ok(Span::Frames(50)));
        assert_eq!("1µs".parse(), Ok(Span::Picoseconds(1e6)));
        assert!("0".parse::<Span>().is_err() && "1.5".parse::<Span>().is_err());
    }

    #[test]
    fn wall_times_and_sizes_read_as_in_slurm() {
        assert_eq!(parse_wall_time("1-02:00:30"), Ok(Duration::from_secs(93_630)));
        assert_eq!(parse_wall_time("1.5h"), Ok(Duration::from_secs(5400)));
        assert_eq!(parse_wall_time("0.2s"), Ok(Duration::from_millis(200)));
        assert!(parse_wall_time("30").is_err());
        assert_eq!(parse_bytes("64MB"), Ok(64 << 20));
        assert_eq!(parse_bytes("1.5G"), Ok(3 << 29));
        assert!(parse_bytes("64").is_err() && parse_bytes("0MB").is_err());
    }

    #[test]
    fn numbers_are_shown_as_people_write_them() {
        assert_eq!(counted(45_201, "frame"), "45,201 frames");
        assert_eq!(simulated_time(9_040_200.0), "9.04 µs");
        assert_eq!(parse_frequency("5.08 ghz").map(frequency), Ok("5.08 GHz".into()));
        assert_eq!(percent(0.132), "13.2%");
        assert_eq!(bytes(64 << 20), "64 MB");
    }
}
