//! The quantity that colours the scatter plots.

use super::merging::in_batches;
use super::params::{ColorBy, Params};
use crate::error::{Result, bad_input};
use crate::molecule::geometry::{Vector, add, scale, squared_distance, widen};
use crate::molecule::{Motion, select};
use crate::series::{Features, Series};
use crate::store::{Stage, Stages};

pub struct Color {
    /// With its unit.
    pub label: String,
    by: ColorBy,
    /// The positions that are measured, or the one column.
    series: Series,
    /// For a distance, the atoms of its first end.
    split: usize,
}

impl Color {
    pub fn new(params: &Params, given: &Series, atoms: &[usize]) -> Result<Self> {
        let (files, mut split) = (&params.color_file, 0);
        let by = match &params.color_by {
            Some(by) => by.clone(),
            None if !files.is_empty() => ColorBy::Column("0".into()),
            None if given.is_table() => ColorBy::Time,
            None => ColorBy::Rmsd,
        };
        let (label, series) = match &by {
            ColorBy::Column(name) if !files.is_empty() => column(&given.companion(files)?, name)?,
            ColorBy::Column(name) if given.is_table() => column(given, name)?,
            ColorBy::Column(name) => {
                return Err(bad_input!("--color-by column:{name} needs a table. Name it with --color-file"));
            }
            _ if !files.is_empty() => {
                return Err(bad_input!("--color-file goes with --color-by column:NAME. Drop one of the two"));
            }
            ColorBy::Time => ("time in the run (ps)".into(), given.clone()),
            _ if given.is_table() => {
                return Err(bad_input!(
                    "--series has no atoms to measure. Use --color-by time or column:NAME"
                ));
            }
            ColorBy::Rmsd => ("RMSD from the first frame (Å)".into(), given.positions_of(atoms)?),
            ColorBy::Gyration => ("radius of gyration (Å)".into(), given.positions_of(atoms)?),
            ColorBy::Distance([from, to]) => {
                let end = |text: &str| match select(given.require_topology()?, text)? {
                    atoms if atoms.is_empty() => Err(bad_input!("\"{text}\" in --color-by matches no atoms")),
                    atoms => Ok(atoms),
                };
                let ends = [end(from)?, end(to)?];
                split = ends[0].len();
                (format!("distance from {from} to {to} (Å)"), given.positions_of(&ends.concat())?)
            }
        };
        Ok(Self { label, by, series, split })
    }

    /// Collective. The value at each of `frames`.
    pub fn values(&self, frames: &[usize], stages: &mut Stages) -> Result<Vec<f64>> {
        let Self { series, split, .. } = self;
        let (topology, atoms) = (series.topology(), series.features().atoms());
        let known_mass = |&atom: &usize| topology.map(|all| all.atoms[atom].mass).filter(|&mass| mass > 0.0);
        let masses: Vec<f64> = atoms.iter().map(|atom| known_mass(atom).unwrap_or(1e-6)).collect();
        let first =
            (self.by == ColorBy::Rmsd).then(|| series.positions(0..1)).transpose()?.unwrap_or_default();
        let value = |&frame: &usize| {
            let positions = || series.positions(frame..frame + 1);
            Ok(match self.by {
                ColorBy::Time => series.timeline().locate(frame).1 as f64 * series.dt_ps(),
                ColorBy::Column(_) => series.rows(frame..frame + 1)?[(0, 0)],
                ColorBy::Rmsd => rmsd(&positions()?, &first),
                ColorBy::Gyration => radius_of_gyration(&positions()?, &masses),
                ColorBy::Distance(_) => {
                    let all = positions()?;
                    let end = |own: std::ops::Range<usize>| centre(&all[own.clone()], &masses[own]);
                    squared_distance(end(0..*split), end(*split..all.len())).sqrt()
                }
            })
        };
        let measure =
            |stage: &mut Stage| in_batches(stage, frames, |batch| batch.iter().map(value).collect());
        match self.by {
            // These are quick, and depend on --dt or on files that no key knows.
            ColorBy::Time | ColorBy::Column(_) => stages.run_unsaved("colors", measure),
            _ => stages.run("colors", &self.label, measure),
        }
    }
}

/// Its name in full, and its values.
fn column(table: &Series, name: &str) -> Result<(String, Series)> {
    let names = table.names();
    let numbered = || name.parse().ok().filter(|&column| column < names.len());
    let column = names.iter().position(|known| known == name).or_else(numbered).ok_or_else(|| {
        let first = names[..names.len().min(10)].join(", ");
        bad_input!("--color-by: there is no column {name}. Give a number from 0, or a name such as {first}")
    })?;
    Ok((names[column].clone(), table.derive(Features::Columns(vec![column]))?))
}

fn centre(positions: &[[f32; 3]], masses: &[f64]) -> Vector {
    let weighted = positions.iter().zip(masses).map(|(&atom, &mass)| scale(widen(atom), mass));
    scale(weighted.fold([0.0; 3], add), masses.iter().sum::<f64>().recip())
}

fn radius_of_gyration(positions: &[[f32; 3]], masses: &[f64]) -> f64 {
    let middle = centre(positions, masses);
    let spreads = positions.iter().zip(masses).map(|(&at, mass)| mass * squared_distance(widen(at), middle));
    (spreads.sum::<f64>() / masses.iter().sum::<f64>()).sqrt()
}

fn rmsd(positions: &[[f32; 3]], first: &[[f32; 3]]) -> f64 {
    let motion = Motion::fit(positions, first, None);
    let misses = positions.iter().zip(first).map(|(&a, &b)| squared_distance(motion.apply(a), widen(b)));
    (misses.sum::<f64>() / first.len() as f64).sqrt()
}
