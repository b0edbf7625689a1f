//! Files for PyMOL and VMD, and one script for each that opens them all.
//!
//! No text of the user's enters a script: only numbers, and names that have been through `identifier`.

mod density;
mod pdb;
mod pymol;
mod vmd;

use std::fs;
use std::path::Path;

pub use density::Density;

use super::markup::{identifier, put};
use super::plot::{Color, Coloring, Cylinder};
use crate::error::Result;
use crate::molecule::Topology;
use crate::store::write_atomically;

/// One structure or movie for the viewers, with what is drawn around it.
pub struct Exhibit<'a> {
    topology: &'a Topology,
    models: &'a [Vec<[f32; 3]>],
    b_factors: Vec<f64>,
    colors: Vec<Color>,
    has_classes: bool,
    densities: Vec<(String, Density<'a>)>,
    cylinders: &'a [Cylinder],
}

impl<'a> Exhibit<'a> {
    /// Several models play as a movie.
    pub fn new(topology: &'a Topology, models: &'a [Vec<[f32; 3]>]) -> Self {
        Self {
            topology,
            models,
            b_factors: Vec::new(),
            colors: Vec::new(),
            has_classes: false,
            densities: Vec::new(),
            cylinders: &[],
        }
    }

    /// `coloring` has a value or class for each atom, which goes into the B-factor column: a missing value
    /// as 0, and a missing class as -1.
    pub fn atom_coloring(self, coloring: &Coloring) -> Self {
        let items = 0..self.topology.atoms.len();
        self.colored(coloring, items.collect())
    }

    /// As [`Exhibit::atom_coloring`], from a value or class for each residue.
    pub fn residue_coloring(self, coloring: &Coloring) -> Self {
        let items = self.topology.atoms.iter().map(|atom| atom.residue).collect();
        self.colored(coloring, items)
    }

    fn colored(self, coloring: &Coloring, items: Vec<usize>) -> Self {
        let b_factors = items.iter().map(|&item| coloring.number(item)).collect();
        let colors = items.iter().map(|&item| coloring.color(item)).collect();
        Self { b_factors, colors, has_classes: coloring.is_classes(), ..self }
    }

    pub fn density(mut self, name: &str, density: Density<'a>) -> Self {
        self.densities.push((identifier(name), density));
        self
    }

    pub fn cylinders(self, cylinders: &'a [Cylinder]) -> Self {
        Self { cylinders, ..self }
    }

    /// Each colour, with the B-factors that take it: from the first number to the second.
    fn color_ranges(&self) -> Vec<(Color, [f64; 2])> {
        let mut atoms: Vec<_> = self.b_factors.iter().copied().zip(self.colors.iter().copied()).collect();
        // The colours of cylinders are read best against grey.
        atoms.retain(|&(_, color)| color != Color::GREY && self.cylinders.is_empty());
        atoms.sort_by(|a, b| a.0.total_cmp(&b.0));
        let rounding = 0.6 / 10f64.powi(pdb::decimals(&self.b_factors) as i32);
        let range =
            |same: &[(f64, Color)]| (same[0].1, [same[0].0 - rounding, same[same.len() - 1].0 + rounding]);
        atoms.chunk_by(|a, b| a.1 == b.1).map(range).collect()
    }

    /// Whether the atoms make a backbone that a viewer's cartoon can follow.
    fn has_backbone(&self) -> bool {
        let has = |residue: usize, names: [&str; 3]| {
            names.iter().all(|name| self.topology.find(residue, name).is_some())
        };
        let is_whole = |&residue: &usize| has(residue, ["N", "CA", "C"]) || has(residue, ["P", "C4'", "C3'"]);
        (0..self.topology.residues.len()).filter(is_whole).count() >= 6
    }

    /// Whether there is about one atom a residue, so that only a trace can join them.
    fn is_trace(&self) -> bool {
        self.topology.atoms.len() < 2 * self.topology.residues.len()
    }
}

/// The two scripts, as far as they are written.
#[derive(Default)]
pub struct Scene {
    pymol: String,
    vmd: String,
    /// The exhibit that is shown at the start. The others would lie on top of it, and are switched off.
    first: Option<String>,
}

impl Scene {
    /// Writes the exhibit's files, and returns their names.
    pub fn add(&mut self, folder: &Path, stem: &str, exhibit: Exhibit) -> Result<Vec<String>> {
        if exhibit.models.is_empty() || exhibit.topology.atoms.is_empty() {
            return Ok(Vec::new());
        }
        let mut files =
            vec![(format!("{stem}.pdb"), pdb::text(exhibit.topology, exhibit.models, &exhibit.b_factors))];
        files.extend(
            exhibit.densities.iter().map(|(name, density)| (format!("{stem}_{name}.dx"), density.open_dx())),
        );
        if !exhibit.cylinders.is_empty() {
            files.push((format!("{stem}_cylinders.txt"), cylinder_table(exhibit.cylinders)));
        }
        for (name, text) in &files {
            write_atomically(&folder.join(name), text)?;
        }
        let is_shown = self.first.is_none();
        self.pymol += &pymol::exhibit(stem, &exhibit, is_shown);
        self.vmd += &vmd::exhibit(stem, &exhibit, is_shown);
        self.first.get_or_insert_with(|| stem.into());
        Ok(files.into_iter().map(|(name, _)| name).collect())
    }

    pub fn write(&self, folder: &Path) -> Result<()> {
        let [pml, tcl] = ["scene.pml", "scene.tcl"].map(|name| folder.join(name));
        let Some(first) = &self.first else {
            // Those of results that have been replaced would name files that are gone.
            _ = [pml, tcl].map(fs::remove_file);
            return Ok(());
        };
        write_atomically(&pml, pymol::script(&self.pymol, first))?;
        write_atomically(&tcl, vmd::script(&self.vmd))
    }
}

/// Red, green and blue from 0 to 1.
fn channels(color: Color) -> String {
    color.rgb().map(|channel| format!("{:.3}", f64::from(channel) / 255.0)).join(" ")
}

fn cylinder_table(cylinders: &[Cylinder]) -> String {
    let mut text = String::from("# x1 y1 z1 x2 y2 z2 radius red green blue\n");
    for cylinder in cylinders {
        cylinder.ends.as_flattened().iter().for_each(|coordinate| put!(text, "{coordinate:.3} "));
        put!(text, "{:.4} {}\n", cylinder.radius, channels(cylinder.color));
    }
    text
}
