//! The quantity that colours the scatter plots.

use std::path::PathBuf;
use std::str::FromStr;

use super::source::{Kind, Layout};
use crate::error::{Result, bad_input};
use crate::molecule::geometry::{Vector, add, norm, scale, squared_distance, subtract, widen};
use crate::molecule::{Motion, select};
use crate::parallel::Team;
use crate::series::{Features, Input, Wanted};

/// Frames that one thread measures at a time.
const BATCH: usize = 64;

#[derive(Clone, Debug, PartialEq)]
pub enum ColorBy {
    Rmsd,
    Gyration,
    Time,
    Distance([String; 2]),
    /// A name, or a number from 0.
    Column(String),
}

impl FromStr for ColorBy {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (what, detail) = text.split_once(':').unwrap_or((text, ""));
        match (what.trim().to_lowercase().as_str(), detail.trim(), detail.split_once(',')) {
            ("rmsd", "", _) => Ok(Self::Rmsd),
            ("rg", "", _) => Ok(Self::Gyration),
            ("time", "", _) => Ok(Self::Time),
            ("distance", _, Some((from, to))) => Ok(Self::Distance([from, to].map(|end| end.trim().into()))),
            ("column", name, _) if !name.is_empty() => Ok(Self::Column(name.into())),
            _ => Err(
                "give rmsd, rg, time, two selections as in \"distance:resid 5,resid 40\", or column:NAME. \
                      A file goes after --color-file",
            ),
        }
    }
}

enum Measure {
    /// From the first frame, after superposition.
    Rmsd(Vec<usize>),
    Gyration(Vec<usize>),
    /// Between the centres of mass of the atoms before `split` and of the rest.
    Distance {
        atoms: Vec<usize>,
        split: usize,
    },
    Time,
    /// Of a table, or else of the input.
    Column(Option<Box<Input>>, usize),
}

pub struct Color {
    /// With its unit.
    pub label: String,
    measure: Measure,
}

impl Color {
    pub fn new(choice: Option<&ColorBy>, files: &[PathBuf], input: &Input, layout: &Layout) -> Result<Self> {
        let default = match layout.kind {
            _ if !files.is_empty() => ColorBy::Column("0".into()),
            Kind::Series => ColorBy::Time,
            _ => ColorBy::Rmsd,
        };
        let (label, measure) = match choice.unwrap_or(&default) {
            ColorBy::Column(name) => return Self::column(name, files, input),
            _ if !files.is_empty() => {
                return Err(bad_input!("--color-file goes with --color-by column:NAME. Drop one of the two"));
            }
            ColorBy::Time => ("time in the run (ps)".into(), Measure::Time),
            _ if layout.kind == Kind::Series => {
                return Err(bad_input!(
                    "--series has no atoms to measure. Use --color-by time or column:NAME"
                ));
            }
            ColorBy::Rmsd => ("RMSD from the first frame (Å)".into(), Measure::Rmsd(layout.atoms.clone())),
            ColorBy::Gyration => ("radius of gyration (Å)".into(), Measure::Gyration(layout.atoms.clone())),
            ColorBy::Distance([from, to]) => {
                let end = |text: &str| match select(input.require_topology()?, text)? {
                    atoms if atoms.is_empty() => Err(bad_input!("\"{text}\" in --color-by matches no atoms")),
                    atoms => Ok(atoms),
                };
                let ends = [end(from)?, end(to)?];
                let measure = Measure::Distance { split: ends[0].len(), atoms: ends.concat() };
                (format!("distance from {from} to {to} (Å)"), measure)
            }
        };
        Ok(Self { label, measure })
    }

    fn column(name: &str, files: &[PathBuf], input: &Input) -> Result<Self> {
        if files.is_empty() && !input.is_series() {
            return Err(bad_input!("--color-by column:{name} needs a table. Name it with --color-file"));
        }
        let table = (!files.is_empty()).then(|| input.companion(files).map(Box::new)).transpose()?;
        let names = Features::series(table.as_deref().unwrap_or(input))?.names().to_vec();
        let numbered = || name.parse().ok().filter(|&column| column < names.len());
        let column = names.iter().position(|known| known == name).or_else(numbered).ok_or_else(|| {
            let first = names[..names.len().min(10)].join(", ");
            bad_input!(
                "--color-by: there is no column {name}. Give a number from 0, or a name such as {first}"
            )
        })?;
        Ok(Self { label: names[column].clone(), measure: Measure::Column(table, column) })
    }

    /// Collective. The value at each of `frames`.
    pub fn values(&self, input: &Input, frames: &[usize], team: &Team) -> Result<Vec<f64>> {
        let each = |measure: &(dyn Fn(usize) -> Result<f64> + Sync)| {
            let batches: Vec<&[usize]> = frames.chunks(BATCH).collect();
            let batch =
                |batch: usize| batches[batch].iter().map(|&frame| measure(frame)).collect::<Result<Vec<_>>>();
            Ok(team.map(0..batches.len(), batch)?.concat())
        };
        let atoms = match &self.measure {
            Measure::Time => {
                return each(&|frame| Ok(input.timeline().locate(frame).1 as f64 * input.timeline().dt_ps));
            }
            Measure::Column(table, column) => {
                let table = Features::series(table.as_deref().unwrap_or(input))?;
                return each(&|frame| Ok(table.read(frame..frame + 1)?[(0, *column)]));
            }
            Measure::Rmsd(atoms) | Measure::Gyration(atoms) | Measure::Distance { atoms, .. } => atoms,
        };
        let source = input.frames(atoms, Wanted::default())?;
        let known_mass =
            |&atom: &usize| input.topology().map(|all| all.atoms[atom].mass).filter(|&mass| mass > 0.0);
        let masses: Vec<f64> = atoms.iter().map(|atom| known_mass(atom).unwrap_or(1e-6)).collect();
        let first = source.positions(0..1)?;
        each(&|frame| Ok(self.measure.of(&source.positions(frame..frame + 1)?, &first, &masses)))
    }
}

fn centre(positions: &[[f32; 3]], masses: &[f64]) -> Vector {
    let sum =
        positions.iter().zip(masses).fold([0.0; 3], |sum, (&atom, &mass)| add(sum, scale(widen(atom), mass)));
    scale(sum, masses.iter().sum::<f64>().recip())
}

impl Measure {
    fn of(&self, frame: &[[f32; 3]], first: &[[f32; 3]], masses: &[f64]) -> f64 {
        match *self {
            Self::Distance { split, .. } => norm(subtract(
                centre(&frame[..split], &masses[..split]),
                centre(&frame[split..], &masses[split..]),
            )),
            Self::Gyration(_) => {
                let middle = centre(frame, masses);
                let spread: f64 = frame
                    .iter()
                    .zip(masses)
                    .map(|(&atom, mass)| mass * squared_distance(widen(atom), middle))
                    .sum();
                (spread / masses.iter().sum::<f64>()).sqrt()
            }
            _ => {
                let motion = Motion::fit(frame, first, None);
                let misses: f64 =
                    frame.iter().zip(first).map(|(&a, &b)| squared_distance(motion.apply(a), widen(b))).sum();
                (misses / frame.len() as f64).sqrt()
            }
        }
    }
}
