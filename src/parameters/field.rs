//! How one field of a struct of parameters is typed, read and checked.

use std::ffi::{OsStr, OsString};
use std::fmt::Display;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;

use super::flag::{Arity, Choice, Flag, help_text};
use crate::error::{Result, bad_input};

/// Gives the words that were typed for a flag.
pub type Words<'a> = &'a dyn Fn(&str) -> Vec<OsString>;

/// Implemented by [`super::parameters!`].
pub trait Parameters: Sized + 'static {
    fn flags() -> Vec<Flag>;
    fn read(words: Words) -> Result<Self>;
    /// Holds values that a program has set to the limits that typed ones have.
    fn check(&self) -> Result<()>;
}

/// Implemented by [`super::choices!`].
pub trait Choices: Copy + Send + Sync + 'static {
    const ALL: &'static [(Self, Choice)];
}

type Parse<T> = Arc<dyn Fn(&OsStr) -> Result<T, String> + Send + Sync>;
type Check<T> = Arc<dyn Fn(&T) -> Result<(), String> + Send + Sync>;

/// One value, before it is said how often it is given.
pub struct Value<T> {
    value_name: &'static str,
    short: Option<char>,
    is_file: bool,
    choices: Vec<Choice>,
    parse: Parse<T>,
    check: Check<T>,
}

/// A value that `parse` reads from text.
pub fn parsed<T: 'static, E: Display + 'static>(
    value_name: &'static str,
    parse: fn(&str) -> Result<T, E>,
) -> Value<T> {
    let parse = move |word: &OsStr| {
        parse(word.to_str().ok_or("give text in UTF-8")?).map_err(|reason| reason.to_string())
    };
    Value::new(value_name, Arc::new(parse))
}

pub fn value<T: FromStr<Err: Display> + 'static>(value_name: &'static str) -> Value<T> {
    parsed(value_name, |text| text.parse::<T>().or_else(|_| text.trim().parse()))
}

pub fn choice<T: Choices>(value_name: &'static str) -> Value<T> {
    let parse = |text: &str| {
        let found = T::ALL.iter().find(|(_, choice)| choice.words.contains(&text));
        found.map(|&(value, _)| value).ok_or_else(|| {
            let words: Vec<&str> = T::ALL.iter().map(|(_, choice)| choice.words[0]).collect();
            format!("give one of {}", words.join(", "))
        })
    };
    Value { choices: T::ALL.iter().map(|&(_, choice)| choice).collect(), ..parsed(value_name, parse) }
}

pub fn file(value_name: &'static str) -> Value<PathBuf> {
    let parse = |word: &OsStr| if word.is_empty() { Err("give a path".into()) } else { Ok(word.into()) };
    Value { is_file: true, ..Value::new(value_name, Arc::new(parse)) }
}

pub fn switch() -> Field<bool> {
    value("").field(Arity::Switch, |values| values.contains(&true), std::slice::from_ref)
}

/// Parameters that several analyses share. Their flags stand among the others.
pub fn group<P: Parameters>() -> Field<P> {
    Field {
        flags: Box::new(|_, _| P::flags()),
        read: Box::new(|_, words| P::read(words)),
        check: Box::new(|_, params| params.check()),
    }
}

/// The value of a field that is [`Value::required`].
pub fn required<T>(name: &str, value: Option<T>) -> Result<T> {
    value.ok_or_else(|| bad_input!("--{name} has no default. Give it a value"))
}

impl<T: 'static> Value<T> {
    fn new(value_name: &'static str, parse: Parse<T>) -> Self {
        let check = Arc::new(|_: &T| Ok(()));
        Self { value_name, short: None, is_file: false, choices: Vec::new(), parse, check }
    }

    pub fn short(self, letter: char) -> Self {
        Self { short: Some(letter), ..self }
    }

    /// `check` words its refusal as advice: "give a number above zero".
    pub fn check(self, check: impl Fn(&T) -> Result<(), String> + Send + Sync + 'static) -> Self {
        Self { check: Arc::new(check), ..self }
    }

    /// `text` is the default as it would be typed.
    pub fn default(self, text: &'static str) -> Field<T> {
        let last = |mut values: Vec<T>| values.pop().expect("there is a default");
        let Field { flags, read, check } = self.field(Arity::One, last, std::slice::from_ref);
        let read = move |name: &str, words: Words| {
            let typed = words(name);
            read(name, &|_| if typed.is_empty() { vec![text.into()] } else { typed.clone() })
        };
        Field { flags, read: Box::new(read), check }.with_flag(move |flag| flag.default = Some(text))
    }

    pub fn optional(self) -> Field<Option<T>> {
        self.field(Arity::One, |mut values| values.pop(), Option::as_slice)
    }

    /// The field is an `Option`, so that all parameters have a `Default`. [`required`] takes its value.
    pub fn required(self) -> Field<Option<T>> {
        self.optional().with_flag(|flag| flag.is_required = true)
    }

    pub fn many(self) -> Field<Vec<T>> {
        self.field(Arity::Many, |values| values, Vec::as_slice)
    }

    pub fn pair(self) -> Field<Vec<T>> {
        self.field(Arity::Pair, |values| values, Vec::as_slice)
    }

    fn field<F: 'static>(self, arity: Arity, pack: fn(Vec<T>) -> F, unpack: fn(&F) -> &[T]) -> Field<F> {
        let Self { value_name, short, is_file, choices, parse, check } = self;
        let checked: Parse<T> = {
            let check = Arc::clone(&check);
            Arc::new(move |word| parse(word).and_then(|value| check(&value).map(|()| value)))
        };
        let validate = Arc::clone(&checked);
        let flags = move |name: &str, doc: &str| {
            let validate = Arc::clone(&validate);
            vec![Flag {
                name: name.into(),
                short,
                help: help_text(doc),
                value_name,
                arity,
                default: None,
                is_required: false,
                is_file,
                choices: choices.clone(),
                validate: Arc::new(move |word| validate(word).map(drop)),
            }]
        };
        let refusal = |name: &str, reason: String| bad_input!("invalid value for --{name}: {reason}");
        Field {
            flags: Box::new(flags),
            read: Box::new(move |name, words| {
                let values: Result<Vec<T>, _> = words(name).iter().map(|word| checked(word)).collect();
                values.map(pack).map_err(|reason| refusal(name, reason))
            }),
            check: Box::new(move |name, field| {
                unpack(field).iter().try_for_each(&*check).map_err(|reason| refusal(name, reason))
            }),
        }
    }
}

type Describe = Box<dyn Fn(&str, &str) -> Vec<Flag>>;
type Read<F> = Box<dyn Fn(&str, Words) -> Result<F>>;
type CheckField<F> = Box<dyn Fn(&str, &F) -> Result<()>>;

/// The definition of a field of type `F`. Its methods take the field's name in Rust.
pub struct Field<F> {
    flags: Describe,
    read: Read<F>,
    check: CheckField<F>,
}

impl<F> Field<F> {
    fn with_flag(self, change: impl Fn(&mut Flag) + 'static) -> Self {
        let Self { flags, read, check } = self;
        let flags = move |name: &str, doc: &str| {
            let mut flags = flags(name, doc);
            flags.iter_mut().for_each(&change);
            flags
        };
        Self { flags: Box::new(flags), read, check }
    }

    pub fn flags(&self, name: &str, doc: &str) -> Vec<Flag> {
        (self.flags)(&name.replace('_', "-"), doc)
    }

    pub fn read(&self, name: &str, words: Words) -> Result<F> {
        (self.read)(&name.replace('_', "-"), words)
    }

    pub fn check(&self, name: &str, field: &F) -> Result<()> {
        (self.check)(&name.replace('_', "-"), field)
    }
}
