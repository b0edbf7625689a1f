//! An option that takes a number of frames, or `all`.

use std::str::FromStr;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Limit {
    AtMost(usize),
    All,
}

impl Limit {
    pub fn of(self, available: usize) -> usize {
        match self {
            Self::AtMost(count) => count.min(available),
            Self::All => available,
        }
    }
}

impl FromStr for Limit {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.parse() {
            Ok(count) if count > 0 => Ok(Self::AtMost(count)),
            _ if text == "all" => Ok(Self::All),
            _ => Err("give a whole number above zero, or `all`"),
        }
    }
}
