//! What is wrong with a file, gaining its place on the way up: `run.xtc: frame 7: …`.

use std::fmt::Display;
use std::io;
use std::path::Path;

use crate::error::{Error, bad_input};

#[derive(Clone, Debug, PartialEq)]
pub struct Fault(pub String);

pub type Parsed<T> = Result<T, Fault>;

macro_rules! fault {
    ($($text:tt)*) => { $crate::formats::Fault(format!($($text)*)) };
}

pub(crate) use fault;

impl Fault {
    pub fn ends_early() -> Self {
        fault!("the file ends too early: it is cut off or damaged. Copy or write it again")
    }

    pub fn at(self, place: impl Display) -> Self {
        fault!("{place}: {}", self.0)
    }

    /// `line` counts from 0 and is shown from 1, as editors do.
    pub fn on_line(self, line: usize) -> Self {
        self.at(format_args!("line {}", line + 1))
    }

    pub fn in_frame(self, frame: usize) -> Self {
        fault!("frame {frame} (counting from 0): {}", self.0)
    }

    /// For a damaged frame, where the frames before it are still of use.
    pub fn in_damaged_frame(self, frame: usize) -> Self {
        fault!("{}. Copy the file again, or keep only the frames before this one", self.in_frame(frame).0)
    }

    pub fn in_file(self, path: &Path) -> Error {
        bad_input!("{}: {}", path.display(), self.0)
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::NotFound => fault!("no such file. Check the path"),
            io::ErrorKind::UnexpectedEof => fault!("the file shrank while it was being read"),
            _ => fault!("cannot read it: {error}"),
        }
    }
}
