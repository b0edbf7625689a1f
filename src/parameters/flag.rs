//! What a front end needs to know of a parameter, without its type.

use std::ffi::OsStr;
use std::sync::Arc;

/// How many values a flag takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arity {
    Switch,
    One,
    Many,
    /// Two values, apart or joined by a comma.
    Pair,
}

/// One of the few words that a flag takes.
#[derive(Clone, Copy)]
pub struct Choice {
    /// The first is the proper one.
    pub words: &'static [&'static str],
    pub help: &'static str,
}

pub(super) type Validator = Arc<dyn Fn(&OsStr) -> Result<(), String> + Send + Sync>;

#[derive(Clone)]
pub struct Flag {
    /// The long flag and the job key, as in `max-rounds`.
    pub name: String,
    pub short: Option<char>,
    pub help: String,
    /// What stands for the values in the help, with a space between two.
    pub value_name: &'static str,
    pub arity: Arity,
    /// As it would be typed.
    pub default: Option<&'static str>,
    pub is_required: bool,
    pub is_file: bool,
    pub choices: Vec<Choice>,
    /// Says why a word will not do.
    pub validate: Validator,
}

/// A doc comment as a line of help, which ends without a full stop.
pub fn help_text(doc: &str) -> String {
    doc.trim().trim_end_matches('.').into()
}
