//! Limits that many parameters have.

use std::fmt::Display;

pub fn between<T>(least: T, most: T) -> impl Fn(&T) -> Result<(), String> + Send + Sync
where
    T: PartialOrd + Display + Send + Sync,
{
    move |value| match least <= *value && *value <= most {
        true => Ok(()),
        false => Err(format!("give a number from {least} to {most}")),
    }
}

pub fn above_zero(value: &f64) -> Result<(), String> {
    if *value > 0.0 && value.is_finite() { Ok(()) } else { Err("give a number above zero".into()) }
}

pub fn share(value: &f64) -> Result<(), String> {
    if *value > 0.0 && *value <= 1.0 { Ok(()) } else { Err("give a number above 0 and at most 1".into()) }
}
