//! Parameters as flags of the command line.

use std::ffi::OsString;

use clap::builder::{OsStringValueParser, PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Arg, ArgAction, ArgMatches, ValueHint};

use crate::error::Result;
use crate::parameters::{Arity, Choice, Flag, Parameters, help_text};

fn argument(flag: Flag) -> Arg {
    let Flag { name, short, help, value_name, arity, default, is_required, is_file, choices, validate } =
        flag;
    let argument = Arg::new(name.clone()).long(name).short(short).help(help).required(is_required);
    let argument = match arity {
        Arity::Switch => return argument.action(ArgAction::SetTrue),
        Arity::One => argument.default_value(default),
        Arity::Many => argument.action(ArgAction::Append).num_args(1..),
        Arity::Pair => argument.action(ArgAction::Append).num_args(1..=2).value_delimiter(','),
    };
    let argument = argument.value_names(value_name.split(' ')).value_hint(if is_file {
        ValueHint::FilePath
    } else {
        ValueHint::Unknown
    });
    if choices.is_empty() {
        return argument
            .value_parser(OsStringValueParser::new().try_map(move |word| validate(&word).map(|()| word)));
    }
    let possible = |Choice { words, help }: Choice| {
        let word = PossibleValue::new(words[0]).aliases(&words[1..]);
        if help.is_empty() { word } else { word.help(help_text(help)) }
    };
    argument.value_parser(PossibleValuesParser::new(choices.into_iter().map(possible)))
}

pub fn arguments(flags: Vec<Flag>, heading: Option<&'static str>) -> impl Iterator<Item = Arg> {
    flags.into_iter().map(move |flag| argument(flag).help_heading(heading))
}

/// The words of a flag, given or by default.
pub(super) fn words(matches: &ArgMatches, flag: &str) -> Vec<OsString> {
    matches.get_raw(flag).into_iter().flatten().map(Into::into).collect()
}

pub fn read<P: Parameters>(matches: &ArgMatches) -> Result<P> {
    P::read(&|flag| words(matches, flag))
}
