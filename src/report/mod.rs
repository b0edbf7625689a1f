//! From `results.h5` to `report.html`, figures and viewer files. It computes no science.
//!
//! Each analysis builds its own section from these parts. The page adds the findings, options and timings.
//!
//! | To show | Use |
//! |---|---|
//! | Headings, paragraphs, tables, figures | [`Section`] |
//! | Lines, bands, error bars, bars, points, marks | [`Plot`], with two [`Axis`] and some [`Trace`] |
//! | Anything against time, with run borders | [`Clock::plot`] |
//! | Matrices, free-energy maps, vector fields | [`Plot::heat_map`] with a [`HeatMap`] and a [`Scale`]; [`Plot::arrows`] |
//! | Several panels | [`Figure::grid`], [`Figure::pair`] |
//! | Trees, networks of states, classes by residue | [`Dendrogram`], [`Network`], [`Plot::sequence`] |
//! | A molecule to turn | [`Section::views`], with a [`View`] and a [`Coloring`] |
//! | PDB files, movies and densities for PyMOL and VMD | [`Section::exhibit`], with an [`Exhibit`] |

mod clock;
mod markup;
mod page;
mod plot;
mod section;
#[cfg(test)]
mod tests;
mod viewer;

use std::path::Path;

pub use clock::Clock;
use page::Chapter;
pub use page::Method;
pub use plot::{
    Axis, Color, Coloring, Cylinder, Dendrogram, Figure, HeatMap, Network, Plot, Scale, Trace, View, between,
    distance,
};
pub use section::Section;
use viewer::Scene;
pub use viewer::{Density, Exhibit};

use crate::error::Result;
use crate::store::{RESULTS, ResultsFile, VIEWER, write_atomically};

const PAGE: &str = "report.html";

/// Rebuilds the page, the figures and the viewer files from the results alone. `methods` are in the order of the page.
pub fn write(folder: &Path, methods: &[&'static Method]) -> Result<()> {
    let mut analyses = ResultsFile::open(folder)?.analyses()?;
    let place = |name: &str| methods.iter().position(|method| method.name == name);
    analyses.sort_by_key(|stored| place(&stored.name()).unwrap_or(methods.len()));
    let (mut scene, mut chapters) = (Scene::default(), Vec::new());
    for stored in analyses {
        let name = stored.name();
        let mut section = Section::new(folder, &name, &mut scene);
        let method = place(&name).map(|place| methods[place]);
        method.map_or(Ok(()), |method| (method.section)(&stored, &mut section))?;
        chapters.push(Chapter { stored, method, body: section.finish() });
    }
    scene.write(&folder.join(VIEWER))?;
    // Last, because its age tells `refresh` that everything else is there.
    write_atomically(&folder.join(PAGE), page::html(&chapters)?)
}

/// As [`write`], unless the page is newer than the results.
pub fn refresh(folder: &Path, methods: &[&'static Method]) -> Result<()> {
    let changed = |name: &str| folder.join(name).metadata().and_then(|file| file.modified());
    match (changed(PAGE), changed(RESULTS)) {
        (Ok(page), Ok(results)) if page > results => Ok(()),
        _ => write(folder, methods),
    }
}
