//! What the page needs to know of an analysis.

use super::Section;
use crate::error::Result;
use crate::store::Stored;

pub struct Method {
    pub name: &'static str,
    pub title: &'static str,
    pub papers: &'static [&'static str],
    pub section: fn(&Stored, &mut Section) -> Result<()>,
}
