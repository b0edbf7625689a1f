//! Pairs of signals.

use crate::error::{Result, bad_input};

/// Two signals, by their indices.
pub type Pair = [usize; 2];

/// What `find` makes of the two ends of a word of `--pairs` that is none of its `keywords`.
pub fn ends_of<T>(word: &str, keywords: &str, find: impl Fn(&str) -> Result<T>) -> Result<[T; 2]> {
    let (first, second) = word
        .split_once(',')
        .ok_or_else(|| bad_input!("--pairs: `{word}` is none of {keywords}, or a pair such as 0,1"))?;
    Ok([find(first.trim())?, find(second.trim())?])
}

/// The signals that `pairs` join, ascending.
pub fn signals_of(pairs: &[Pair]) -> Vec<usize> {
    let mut signals = pairs.as_flattened().to_vec();
    signals.sort_unstable();
    signals.dedup();
    signals
}

/// The same pairs, by the places of their ends among the ascending `signals`.
pub fn places_among(signals: &[usize], pairs: &[Pair]) -> Vec<Pair> {
    pairs.iter().map(|pair| pair.map(|signal| signals.partition_point(|&other| other < signal))).collect()
}
