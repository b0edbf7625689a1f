use std::ffi::OsString;

use super::*;

choices! {
    pub enum Detrend {
        /// Remove the mean.
        Constant = "constant" | "mean",
        None = "none",
    }
}

parameters! {
    pub struct Inner {
        /// What to remove.
        detrend: Detrend = choice("WHAT").default("none"),
    }
}

parameters! {
    pub struct Params {
        /// The most rounds,
        /// in all.
        max_rounds: usize = value("N").check(between(1, 9)).default("3"),
        /// Shares.
        band: Vec<f64> = value("LOW HIGH").check(share).pair(),
        /// Shared.
        inner: Inner = group(),
        /// A switch.
        align: bool = switch(),
    }
}

fn read(typed: &[(&str, &str)]) -> crate::error::Result<Params> {
    Params::read(&|name| {
        typed.iter().filter(|(flag, _)| *flag == name).map(|(_, word)| OsString::from(word)).collect()
    })
}

#[test]
fn one_definition_gives_flags_defaults_and_values() {
    let flags = Params::flags();
    assert_eq!(
        flags.iter().map(|flag| &flag.name).collect::<Vec<_>>(),
        ["max-rounds", "band", "detrend", "align"]
    );
    assert_eq!((flags[0].help.as_str(), flags[0].default), ("The most rounds, in all", Some("3")));
    let default = Params::default();
    assert_eq!((default.max_rounds, default.inner.detrend.word(), default.align), (3, "none", false));
    let typed = read(&[("band", "0.1"), ("band", " 0.5"), ("detrend", "mean"), ("align", "true")]).unwrap();
    assert_eq!((typed.band, typed.inner.detrend, typed.align), (vec![0.1, 0.5], Detrend::Constant, true));
}

#[test]
fn a_value_that_is_set_meets_the_limits_of_one_that_is_typed() {
    let refusal = read(&[("max-rounds", "0")]).unwrap_err();
    assert_eq!(refusal.to_string(), "invalid value for --max-rounds: give a number from 1 to 9");
    assert_eq!(Params { max_rounds: 0, ..Params::default() }.check(), Err(refusal));
    assert!(Params { band: vec![0.5, f64::NAN], ..Params::default() }.check().is_err());
    assert_eq!(Params::default().check(), Ok(()));
}
