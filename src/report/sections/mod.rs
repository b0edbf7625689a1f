//! One file an analysis. A section reads `results.h5` and computes no science.
//!
//! ```text
//! use crate::report::{Axis, Clock, Color, Figure, Section, Trace};
//!
//! pub fn write(stored: &Stored, section: &mut Section) -> Result<()> {
//!     let (clock, sizes) = (Clock::read(stored)?, stored.matrix("sizes")?);
//!     let panels = sizes.rows().into_iter().enumerate().map(|(index, row)| {
//!         let series = Trace::new(clock.times(), row).color(Color::class(index));
//!         clock.plot(Axis::new("Size (Å)")).line(series).title(format!("Cluster {index}"))
//!     });
//!     section.heading("Over time");
//!     section.figure("sizes", "Size of each cluster", "A peak means that...", Figure::grid(2, panels))
//! }
//! ```
//!
//! | To show | Use |
//! |---|---|
//! | Headings, paragraphs, tables, figures | `Section` |
//! | Lines, bands, error bars, bars, points, marks | `Plot`, with two `Axis` and some `Trace` |
//! | Anything against time, with run borders | `Clock::plot` |
//! | Matrices, free-energy maps, vector fields | `Plot::heat_map` with a `HeatMap` and a `Scale`; `Plot::arrows` |
//! | Several panels | `Figure::grid`, `Figure::pair` |
//! | Trees, networks of states, classes by residue | `Dendrogram`, `Network`, `Plot::sequence` |
//! | A molecule to turn | `Section::views`, with a `View` and a `Coloring` |
//! | PDB files, movies and densities for PyMOL and VMD | `Section::exhibit`, with an `Exhibit` |
//!
//! The page already shows the findings, controls, options and timings.

mod anca;
mod coherence;
mod cyclo;
mod diffmap;
mod domains;
mod fsc;
mod isomap;
mod landscape;
mod msm;
mod s3d;

use super::Section;
use crate::error::Result;
use crate::store::Stored;

type Write = fn(&Stored, &mut Section) -> Result<()>;

#[rustfmt::skip]
pub const SECTIONS: &[(&str, Write)] = &[
    ("fsc", fsc::write),
    ("diffmap", diffmap::write),
    ("isomap", isomap::write),
    ("anca", anca::write),
    ("domains", domains::write),
    ("cyclo", cyclo::write),
    ("coherence", coherence::write),
    ("msm", msm::write),
    ("s3d", s3d::write),
];
