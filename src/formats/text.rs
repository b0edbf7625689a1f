//! Lines, columns and numbers of text files. Columns count bytes, so a title may be in any encoding.

use std::ops::Range;
use std::str::FromStr;

use super::{Parsed, fault};

/// Lines without their endings or trailing blanks.
pub fn lines(bytes: &[u8]) -> impl Iterator<Item = &[u8]> + Clone {
    bytes.split_inclusive(|&byte| byte == b'\n').map(<[u8]>::trim_ascii_end)
}

/// The trimmed text in `columns`; empty past the end of the line.
pub fn field(line: &[u8], columns: Range<usize>) -> &str {
    let bytes = line.get(columns.start..columns.end.min(line.len())).unwrap_or_default();
    str::from_utf8(bytes.trim_ascii()).unwrap_or("?")
}

/// The whole line as fields of `width` columns.
pub fn fields(line: &[u8], width: usize) -> impl Iterator<Item = &str> {
    line.chunks(width).map(move |chunk| field(chunk, 0..width))
}

pub fn words(line: &[u8]) -> impl Iterator<Item = &str> {
    let words = line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
    words.map(|word| str::from_utf8(word).unwrap_or("?"))
}

/// A short, printable quotation for a message.
pub fn excerpt(text: &str) -> String {
    text.chars().take(40).map(|letter| if letter.is_control() { '?' } else { letter }).collect()
}

pub fn number<T: FromStr>(text: &str, what: &str) -> Parsed<T> {
    text.parse().map_err(|_| match text {
        "" => fault!("{what} is missing"),
        _ => fault!("expected {what}, but found `{}`", excerpt(text)),
    })
}

pub fn finite(text: &str, what: &str) -> Parsed<f64> {
    let value: f64 = number(text, what)?;
    if (value as f32).is_finite() { Ok(value) } else { Err(fault!("{what} is {text}, not a finite number")) }
}

/// Three right-aligned numbers of `width` columns each, from column `start`, multiplied by `unit`.
pub fn position(line: &[u8], start: usize, width: usize, unit: f64) -> Parsed<[f32; 3]> {
    let mut position = [0.0; 3];
    for (axis, value) in position.iter_mut().enumerate() {
        let text = field(line, start + axis * width..start + (axis + 1) * width);
        *value = (finite(text, "a coordinate")? * unit) as f32;
        if !text.contains('.') {
            return Err(fault!(
                "the coordinate `{text}` has no decimal point, so the columns are out of place"
            ));
        }
    }
    if line.len() < start + 3 * width || !position.iter().all(|value| value.is_finite()) {
        return Err(fault!("the coordinates do not fill their columns, so the line is cut off or damaged"));
    }
    Ok(position)
}

/// The time in a title such as `Protein in water t= 10.0 step= 5000`, as GROMACS writes it.
pub fn time_in_title(title: &[u8]) -> Option<f64> {
    let at = memchr::memmem::rfind_iter(title, b"t=")
        .find(|&at| at == 0 || !title[at - 1].is_ascii_alphanumeric())?;
    words(&title[at + 2..]).next()?.parse().ok()
}

/// Restores residue numbers that started again from zero because their column was full.
#[derive(Default)]
pub struct Odometer {
    last: i64,
    carried: i64,
}

impl Odometer {
    pub fn read(&mut self, number: i64, modulus: i64) -> i64 {
        if self.last == modulus - 1 && number == 0 {
            self.carried += modulus;
        } else if number < self.last {
            self.carried = 0;
        }
        self.last = number;
        number + self.carried
    }
}
