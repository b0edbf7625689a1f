//! The three ways in which a job ends early, and their exit codes.

use std::fmt;

use serde::{Deserialize, Serialize};

/// Why a job ended early. It is plain text, so that one rank can hand it to the others.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Error {
    /// Bad input or options. The text names the file, the place and the remedy.
    Input(String),
    /// The job stopped on request, at a checkpoint.
    Stopped(String),
    /// Anything else, such as a full disk.
    Other(String),
}

/// What every fallible call of mdmine returns.
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    pub(crate) fn exit_code(&self) -> u8 {
        match self {
            Self::Input(_) => 2,
            Self::Stopped(_) => 75,
            Self::Other(_) => 1,
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Input(text) | Self::Stopped(text) | Self::Other(text)) = self;
        formatter.write_str(text)
    }
}

impl std::error::Error for Error {}

/// Formats an [`Error::Input`].
macro_rules! bad_input {
    ($($text:tt)*) => { $crate::error::Error::Input(format!($($text)*)) };
}

/// Formats an [`Error::Other`].
macro_rules! failure {
    ($($text:tt)*) => { $crate::error::Error::Other(format!($($text)*)) };
}

pub(crate) use {bad_input, failure};
