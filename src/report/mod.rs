//! From `results.h5` to `report.html`, figures and viewer files. `sections` says how to add an analysis.

mod clock;
mod markup;
mod methods;
mod page;
mod plot;
mod section;
mod sections;
#[cfg(test)]
mod tests;
mod viewer;

use std::path::Path;

use clock::Clock;
use methods::METHODS;
use page::Chapter;
use plot::{
    Axis, Color, Coloring, Cylinder, Dendrogram, Figure, HeatMap, Network, Plot, Scale, Trace, View,
};
use section::Section;
use sections::SECTIONS;
use viewer::{Density, Exhibit, Scene};

use crate::error::Result;
use crate::store::{RESULTS, ResultsFile, VIEWER, write_atomically};

const PAGE: &str = "report.html";

/// Rebuilds the page, the figures and the viewer files from the results alone.
pub fn write(folder: &Path) -> Result<()> {
    let mut analyses = ResultsFile::open(folder)?.analyses()?;
    let place = |name: &str| METHODS.iter().position(|method| method.name == name);
    analyses.sort_by_key(|stored| place(&stored.name()).unwrap_or(METHODS.len()));
    let (mut scene, mut chapters) = (Scene::default(), Vec::new());
    for stored in analyses {
        let name = stored.name();
        let mut section = Section::new(folder, &name, &mut scene);
        if let Some((_, write)) = SECTIONS.iter().find(|(known, _)| *known == name) {
            write(&stored, &mut section)?;
        }
        chapters.push(Chapter {
            stored,
            method: place(&name).map(|place| &METHODS[place]),
            body: section.finish(),
        });
    }
    scene.write(&folder.join(VIEWER))?;
    // Last, because its age tells `refresh` that everything else is there.
    write_atomically(&folder.join(PAGE), page::html(&chapters)?)
}

/// As [`write`], unless the page is newer than the results.
pub fn refresh(folder: &Path) -> Result<()> {
    let changed = |name: &str| folder.join(name).metadata().and_then(|file| file.modified());
    match (changed(PAGE), changed(RESULTS)) {
        (Ok(page), Ok(results)) if page > results => Ok(()),
        _ => write(folder),
    }
}
