//! Counts that may also be given as a word.

use std::str::FromStr;

/// A count, or `auto`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Auto {
    /// Chosen from the data.
    Auto,
    /// As given.
    Exactly(usize),
}

impl Auto {
    pub(crate) fn given(self) -> Option<usize> {
        if let Self::Exactly(count) = self { Some(count) } else { None }
    }

    /// A check of the count.
    pub(crate) fn between(least: usize, most: usize) -> impl Fn(&Self) -> Result<(), String> + Send + Sync {
        move |value| match value.given().is_none_or(|count| (least..=most).contains(&count)) {
            true => Ok(()),
            false => Err(format!("give a whole number from {least} to {most}, or auto")),
        }
    }
}

impl FromStr for Auto {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "auto" => Ok(Self::Auto),
            _ => text.parse().map(Self::Exactly).map_err(|_| "give a whole number, or auto"),
        }
    }
}

/// A number of frames, or `all`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    /// This many, if there are so many.
    AtMost(usize),
    /// As many as there are.
    All,
}

const LIMIT_ADVICE: &str = "give a whole number above zero, or `all`";

impl Limit {
    pub(crate) fn of(self, available: usize) -> usize {
        match self {
            Self::AtMost(count) => count.min(available),
            Self::All => available,
        }
    }

    /// A check of the number.
    pub(crate) fn above_zero(&self) -> Result<(), String> {
        if *self == Self::AtMost(0) { Err(LIMIT_ADVICE.into()) } else { Ok(()) }
    }
}

impl FromStr for Limit {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if text == "all" { Ok(Self::All) } else { text.parse().map(Self::AtMost).map_err(|_| LIMIT_ADVICE) }
    }
}
