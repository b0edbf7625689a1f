//! Whether the name of a column says that it holds data, or counts time or frames.

use crate::units::picoseconds_in;

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Data,
    /// With the picoseconds in its unit, if that is stated.
    Time(Option<f64>),
    Counter,
    Label,
}

/// What a name suggests. A short or empty one counts only in the first `place`.
pub fn role_by_name(name: &str, place: usize) -> Role {
    // GROMACS spells µ in Grace's markup.
    let lower = name.to_lowercase().replace("\\xm\\f{}", "u").replace("\\8m\\4", "u");
    let words: Vec<_> =
        lower.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let unit = |word: &str| {
        let long = ["femtoseconds", "picoseconds", "nanoseconds", "microseconds"]
            .iter()
            .position(|&long| long == word);
        picoseconds_in(long.map_or(word, |at| ["fs", "ps", "ns", "us"][at]))
    };
    match words[..] {
        ["time" | "times"] | ["simulation" | "sim", "time"] => Role::Time(None),
        ["t"] if place == 0 => Role::Time(None),
        ["time" | "t", word] | ["time", "in", word] | ["simulation" | "sim", "time", word]
            if unit(word).is_some() =>
        {
            Role::Time(unit(word))
        }
        [word] if word.strip_prefix("time").and_then(unit).is_some() => Role::Time(unit(&word[4..])),
        [word] if place == 0 && unit(word).is_some() => Role::Time(unit(word)),
        ["frame" | "frames" | "step" | "steps" | "timestep" | "snapshot"]
        | ["frame" | "step", "index" | "idx" | "id" | "number" | "no" | "nr"] => Role::Counter,
        [] | ["index" | "idx"] | ["unnamed", "0"] if place == 0 => Role::Counter,
        _ => Role::Data,
    }
}
