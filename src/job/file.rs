//! Job files. Every key is a long flag, so a job file is turned into command lines and parsed as they are.

use std::ffi::OsString;
use std::ops::Range;
use std::path::{Path, PathBuf};

use clap::error::{ContextKind, ContextValue};
use clap::{Arg, ArgAction, Command, FromArgMatches, ValueHint};
use toml::Spanned;
use toml::de::{DeString, DeTable, DeValue};

use super::task::{analysis_command, shared_command, task_command};
use super::{Job, RunOptions, Task};
use crate::analyses::ANALYSES;
use crate::analysis::Entry;
use crate::error::{Error, Result, bad_input};

type Key<'a> = Spanned<DeString<'a>>;
type Value<'a> = Spanned<DeValue<'a>>;

/// One flag with its values, and where in the file it comes from.
#[derive(Clone)]
pub struct Setting {
    flag: String,
    words: Vec<OsString>,
    place: Option<Range<usize>>,
}

impl Setting {
    /// The options that were typed after the job file. They go before what the file says.
    pub fn typed(command: &Command, matches: &clap::ArgMatches) -> Vec<Self> {
        let setting = |flag: &Arg| {
            let source = matches.value_source(flag.get_id().as_str())?;
            let values = matches.get_raw(flag.get_id().as_str())?.map(OsString::from).collect();
            (source == clap::parser::ValueSource::CommandLine).then_some(())?;
            Some(Self::new(flag, flag.get_long()?, values, None))
        };
        command.get_arguments().filter_map(setting).collect()
    }

    fn new(flag: &Arg, name: &str, values: Vec<OsString>, place: Option<Range<usize>>) -> Self {
        // The equals sign keeps a value that begins with a dash from being taken for a flag.
        let word = |value: OsString| match flag.get_action() {
            ArgAction::SetTrue => (value == "true").then(|| format!("--{name}").into()),
            _ => Some(OsString::from_iter([format!("--{name}=").into(), value])),
        };
        Self { flag: name.into(), words: values.into_iter().filter_map(word).collect(), place }
    }
}

struct JobFile<'a> {
    path: &'a Path,
    text: &'a str,
}

/// Reads a job. Its analyses run in the order of their tables.
pub fn read_job(path: &Path, typed: &[Setting]) -> Result<Job> {
    let bytes = std::fs::read(path).map_err(|error| {
        bad_input!("cannot read the job file {}: {error}. Check its path", path.display())
    })?;
    // A byte-order mark, as Windows editors write, decides the encoding.
    let (text, _, is_malformed) = encoding_rs::UTF_8.decode(&bytes);
    if is_malformed {
        let line = 1 + text
            .chars()
            .take_while(|&letter| letter != char::REPLACEMENT_CHARACTER)
            .filter(|&letter| letter == '\n')
            .count();
        return Err(bad_input!(
            "{}, line {line}: this is not UTF-8 text. Save the job file as UTF-8",
            path.display()
        ));
    }
    JobFile { path, text: &text }.parse(typed)
}

impl JobFile<'_> {
    fn error(&self, place: Option<Range<usize>>, message: impl std::fmt::Display) -> Error {
        let line =
            place.map(|place| 1 + self.text.bytes().take(place.start).filter(|&byte| byte == b'\n').count());
        bad_input!(
            "{}{}: {message}",
            self.path.display(),
            line.map_or(String::new(), |line| format!(", line {line}"))
        )
    }

    fn parse(&self, typed: &[Setting]) -> Result<Job> {
        let root = DeTable::parse(self.text).map_err(|error| {
            let hint = "Text, paths and times need quotes, as in dt = \"200ps\"";
            self.error(error.span(), format!("{}. {hint}", error.message().trim_end().replace('\n', "; ")))
        })?;
        // Jobs that name no folder get one each, so that they can run side by side.
        let stem = self.path.file_stem().unwrap_or_default().to_string_lossy();
        let output =
            OsString::from_iter(["--output=".into(), self.beside(&format!("{stem}-out")).into_os_string()]);
        let (mut shared, mut tables) =
            (vec![Setting { flag: "output".into(), words: vec![output], place: None }], Vec::new());
        for (key, value) in in_order(root.get_ref()) {
            match value.get_ref() {
                DeValue::Table(table) => tables.push((self.analysis(key)?, table)),
                _ => shared.push(self.setting(key, value, &shared_command(), None)?),
            }
        }
        let mut job: Option<Job> = None;
        for (entry, table) in tables {
            let mut settings = shared.clone();
            for (key, value) in in_order(table) {
                settings.push(self.setting(key, value, &task_command(entry), Some(entry))?);
            }
            settings.extend_from_slice(typed);
            let matches = self.matches(entry, settings)?;
            let options = RunOptions::from_arg_matches(&matches).map_err(|error| self.error(None, error))?;
            job.get_or_insert(Job { options, tasks: Vec::new() }).tasks.push(Task::new(entry, matches)?);
        }
        job.ok_or_else(|| {
            self.error(None, "it names no analysis. Add a table for one, such as a line with [fsc]")
        })
    }

    fn analysis(&self, key: &Key) -> Result<&'static Entry> {
        let name: &str = key.get_ref();
        ANALYSES.iter().find(|entry| entry.name == name).ok_or_else(|| {
            let nearest = nearest(name, ANALYSES.iter().map(|entry| entry.name));
            self.error(Some(key.span()), format!("unknown analysis [{name}]; the nearest is [{nearest}]. Keys for the input and the run go above all tables"))
        })
    }

    /// `table` is the analysis under which the key stands, if it is not at the top.
    fn setting(&self, key: &Key, value: &Value, command: &Command, table: Option<&Entry>) -> Result<Setting> {
        let name = key.get_ref().replace('_', "-");
        let Some((flag, long)) = find_flag(command, &name) else {
            return Err(self.error(Some(key.span()), unknown_key(key.get_ref(), &name, command, table)));
        };
        let items = match value.get_ref() {
            DeValue::Array(items) => &items[..],
            _ => std::slice::from_ref(value),
        };
        let refuse = |reason: &str| self.error(Some(key.span()), format!("{name} {reason}"));
        match (flag.get_action(), items) {
            (ArgAction::SetTrue, [item]) if item.get_ref().as_bool().is_some() => {}
            (ArgAction::SetTrue, _) => return Err(refuse("must be true or false, without quotes")),
            (_, []) => return Err(refuse("is an empty list. Give it a value, or remove the line")),
            (ArgAction::Append, _) | (_, [_]) => {}
            _ => return Err(refuse("takes one value, not a list")),
        }
        let mut values = Vec::new();
        for item in items {
            let text = self
                .text_of(item)
                .ok_or_else(|| refuse("must be a number, a text in quotes, or a list of them"))?;
            match flag.get_value_hint() {
                ValueHint::FilePath => {
                    values.extend(self.files(&text).map_err(|reason| self.error(Some(item.span()), reason))?)
                }
                ValueHint::DirPath => values.push(self.beside(&text).into()),
                _ => values.push(text.into()),
            }
        }
        Ok(Setting::new(flag, long, values, Some(key.span())))
    }

    fn text_of(&self, value: &Value) -> Option<String> {
        match value.get_ref() {
            DeValue::String(text) => Some(text.to_string()),
            DeValue::Integer(number) => {
                i128::from_str_radix(number.as_str(), number.radix()).ok().map(|number| number.to_string())
            }
            DeValue::Float(number) => Some(number.as_str().into()),
            DeValue::Boolean(truth) => Some(truth.to_string()),
            DeValue::Datetime(_) => Some(self.text[value.span()].into()),
            DeValue::Array(parts) => {
                Some(parts.iter().map(|part| self.text_of(part)).collect::<Option<Vec<_>>>()?.join(","))
            }
            DeValue::Table(_) => None,
        }
    }

    fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new(""))
    }

    fn beside(&self, name: &str) -> PathBuf {
        let home = name.strip_prefix("~/").zip(std::env::home_dir());
        home.map_or_else(|| self.folder().join(name), |(rest, home)| home.join(rest))
    }

    /// The files that a path or a glob names, in natural order: run2 comes before run10.
    fn files(&self, pattern: &str) -> Result<Vec<OsString>, String> {
        let path = self.beside(pattern);
        if path.exists() || !pattern.contains(['*', '?', '[']) {
            return Ok(vec![path.into()]);
        }
        // The job file's own folder may have brackets in its name, and is no pattern.
        let folder = glob::Pattern::escape(&self.folder().to_string_lossy());
        let full = if pattern.starts_with("~/") { path.clone() } else { Path::new(&folder).join(pattern) };
        let visible = glob::MatchOptions { require_literal_leading_dot: true, ..glob::MatchOptions::new() };
        let found = glob::glob_with(&full.to_string_lossy(), visible)
            .map_err(|error| format!("{pattern} is no valid pattern: {}", error.msg))?;
        let mut files: Vec<PathBuf> = found.collect::<Result<_, _>>().map_err(|error| error.to_string())?;
        if files.is_empty() {
            return Err(format!("no file matches {}. Paths are relative to the job file", path.display()));
        }
        files.sort_by(|a, b| natord::compare(&a.to_string_lossy(), &b.to_string_lossy()));
        Ok(files.into_iter().map(Into::into).collect())
    }

    fn matches(&self, entry: &Entry, mut settings: Vec<Setting>) -> Result<clap::ArgMatches> {
        // The last setting of a flag holds: an analysis's over the shared one, and a typed one over both.
        let mut seen = std::collections::HashSet::new();
        settings.reverse();
        settings.retain(|setting| seen.insert(setting.flag.clone()));
        let words = settings.iter().flat_map(|setting| &setting.words);
        analysis_command(entry).no_binary_name(true).try_get_matches_from(words).map_err(|error| {
            let blamed = match error.get(ContextKind::InvalidArg) {
                Some(ContextValue::String(flag)) => flag.trim_start_matches('-').split([' ', '=']).next(),
                _ => None,
            };
            let place = settings
                .iter()
                .find(|setting| Some(&setting.flag[..]) == blamed)
                .and_then(|setting| setting.place.clone());
            let text = error.to_string();
            let words = text
                .trim_start_matches("error: ")
                .split("\n\n")
                .next()
                .unwrap_or_default()
                .split_whitespace();
            self.error(place, format!("in [{}], {}", entry.name, words.collect::<Vec<_>>().join(" ")))
        })
    }
}

fn in_order<'t, 'a>(table: &'t DeTable<'a>) -> Vec<(&'t Key<'a>, &'t Value<'a>)> {
    let mut entries: Vec<_> = table.iter().collect();
    entries.sort_by_key(|(key, _)| key.span().start);
    entries
}

fn find_flag<'c>(command: &'c Command, name: &str) -> Option<(&'c Arg, &'c str)> {
    let is_named = |flag: &&Arg| {
        flag.get_long() == Some(name) || flag.get_all_aliases().is_some_and(|aliases| aliases.contains(&name))
    };
    let flag = command.get_arguments().find(is_named)?;
    Some((flag, flag.get_long()?))
}

fn nearest<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> &'a str {
    let likeness =
        |known: &str| strsim::jaro_winkler(name, known) + strsim::normalized_damerau_levenshtein(name, known);
    known.max_by(|a, b| likeness(a).total_cmp(&likeness(b))).unwrap_or_default()
}

fn unknown_key(key: &str, name: &str, command: &Command, table: Option<&Entry>) -> String {
    if let Some(entry) = table.filter(|_| find_flag(&shared_command(), name).is_some()) {
        return format!(
            "{key} holds for the whole job. Move it from [{}] to the top, above all tables",
            entry.name
        );
    }
    let owner = ANALYSES.iter().find(|entry| find_flag(&task_command(entry), name).is_some());
    let elsewhere = owner.map_or(String::new(), |entry| format!(". {key} belongs under [{}]", entry.name));
    let nearest = nearest(name, command.get_arguments().filter_map(Arg::get_long));
    let place = table.map_or(String::new(), |entry| format!(" in [{}]", entry.name));
    format!("unknown key {key}{place}; the nearest valid key is {nearest}{elsewhere}")
}
