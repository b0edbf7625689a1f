//! The input of a job: its files, opened once, and the frames chosen from them.

use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use xxhash_rust::xxh3::Xxh3;

use super::files::Files;
use super::runs::{Runs, listed};
use super::{FrameSource, InputOptions, Timeline, Wanted};
use crate::error::{Result, bad_input};
use crate::molecule::{self, Topology};
use crate::parallel::Team;
use crate::units::{counted, simulated_time, thousands};

pub struct Input {
    pub(super) options: InputOptions,
    pub(super) opened: Arc<Files>,
    pub(super) runs: Runs,
    identity: u128,
    /// Whether frames without forces are left out, and how many frames there were before.
    forces: bool,
    all_frames: usize,
}

impl Input {
    /// Collective. A topology that has no coordinates opens without frames, which is enough to inspect it.
    pub fn open(options: &InputOptions, team: &Team) -> Result<Self> {
        let InputOptions { topology, trajectory, series, select, .. } = options;
        let has_molecules = topology.is_some() || !trajectory.is_empty();
        let files = match (has_molecules, series.is_empty()) {
            (true, true) => Files::of_trajectories(topology.as_ref(), trajectory, team)?,
            (false, false) if select.is_none() => Files::of_tables(series, team)?,
            (false, false) => {
                return Err(bad_input!("--select chooses atoms, and --series has none. Drop --select"));
            }
            (true, false) => {
                return Err(bad_input!("--series takes the place of -s and -f. Give one or the other"));
            }
            (false, true) => {
                return Err(bad_input!(
                    "no input was given. Use -s TOPOLOGY -f TRAJECTORY..., or --series TABLE..."
                ));
            }
        };
        let runs = Runs::arrange(files.parts(false), options, |a, b| files.are_equal(a, b))?;
        let mut hash = Xxh3::new();
        let numbers = files.fingerprints().chain(runs.signature().map(|number| number as u64));
        numbers.for_each(|number| hash.update(&number.to_le_bytes()));
        let (identity, all_frames) = (hash.digest128(), runs.timeline.frames());
        Ok(Self {
            options: options.clone(),
            opened: Arc::new(files),
            runs,
            identity,
            all_frames,
            forces: false,
        })
    }

    /// The same input with only the frames that hold forces, or again with all. A TRR may have forces less
    /// often than positions. Not collective.
    pub fn for_forces(self: Rc<Self>, forces: bool) -> Result<Rc<Self>> {
        if forces == self.forces || self.is_series() {
            return Ok(self);
        }
        self.require_atoms()?;
        let (opened, options) = (Arc::clone(&self.opened), self.options.clone());
        if let Some(part) = opened.parts(forces).find(|part| part.frames.is_empty()) {
            return Err(no_forces(&part.name));
        }
        let runs = Runs::arrange(opened.parts(forces), &options, |a, b| opened.are_equal(a, b))?;
        Ok(Rc::new(Self { options, opened, runs, forces, ..*self }))
    }

    /// Says so if [`Self::for_forces`] left frames out.
    pub fn forces_note(&self) -> Option<String> {
        let (frames, step) = (self.timeline().frames(), simulated_time(self.timeline().dt_ps));
        (frames != self.all_frames)
            .then(|| format!("Using only the {} with forces, {step} apart", counted(frames, "frame")))
    }

    /// False for tables, and for files of forces alone.
    pub fn has_positions(&self) -> bool {
        let files = &self.opened.trajectories;
        !files.is_empty() && files.iter().all(|file| file.content.count(|content| content.positions) > 0)
    }

    pub fn topology(&self) -> Option<&Topology> {
        self.opened.topology()
    }

    pub fn require_topology(&self) -> Result<&Topology> {
        self.topology().ok_or_else(|| match self.is_series() {
            true => no_atoms(),
            false => bad_input!("this needs the names of the atoms. Give a topology with -s"),
        })
    }

    pub(super) fn require_atoms(&self) -> Result<()> {
        match &self.opened.structure {
            _ if self.is_series() => Err(no_atoms()),
            Some(file) if self.files().is_empty() => {
                Err(bad_input!("{} holds no coordinates. Give a trajectory with -f", file.name()))
            }
            _ => Ok(()),
        }
    }

    pub fn is_series(&self) -> bool {
        !self.opened.tables.is_empty()
    }

    /// In kelvin.
    pub fn temperature(&self) -> f64 {
        self.options.temperature
    }

    /// The trajectories or tables.
    pub fn files(&self) -> &[PathBuf] {
        &self.opened.paths
    }

    pub fn timeline(&self) -> &Timeline {
        &self.runs.timeline
    }

    /// The file that holds a frame of the timeline, and the frame's number in that file.
    pub fn origin(&self, frame: usize) -> (&Path, usize) {
        let (file, number) = self.runs.place(frame);
        (&self.files()[file], number)
    }

    /// A hash of the files' content and the frames chosen. Moving or copying the files does not change it.
    pub fn identity(&self) -> String {
        format!("{:032x}", self.identity)
    }

    /// What was understood, in lines for people.
    pub fn describe(&self) -> Vec<String> {
        let mut lines = Vec::new();
        if let Some(table) = self.opened.tables.first() {
            let names = &table.content.names;
            lines.push(format!("Series: {} ({})", counted(names.len(), "column"), listed(names)));
            lines.extend(table.content.notes.iter().cloned());
        } else if let Some(file) = &self.opened.structure {
            let Topology { atoms, residues, .. } = &file.content.topology;
            let (atoms, residues) = (counted(atoms.len(), "atom"), counted(residues.len(), "residue"));
            lines.push(format!("Topology: {atoms} in {residues}, from {}", file.name()));
        } else {
            lines.push(format!(
                "No topology: {}, used as they are stored",
                counted(self.opened.atoms(), "atom")
            ));
        }
        let Timeline { run_lengths, dt_ps, .. } = self.timeline();
        if let (Some(&least), Some(&most)) = (run_lengths.iter().min(), run_lengths.iter().max()) {
            let frames = self.timeline().frames();
            let spread = if least < most {
                format!(" of {} to {}", thousands(least), thousands(most))
            } else {
                String::new()
            };
            let (runs, span) =
                (counted(run_lengths.len(), "run"), (frames - run_lengths.len()) as f64 * dt_ps);
            lines.push(format!(
                "Length: {} in {runs}{spread}, spanning {}",
                counted(frames, "frame"),
                simulated_time(span)
            ));
            lines.push(self.runs.describe_step(self.options.stride));
        }
        lines.extend(self.runs.notes.iter().cloned());
        lines
    }

    pub fn warnings(&self) -> Vec<String> {
        self.opened
            .warnings()
            .into_iter()
            .chain(self.runs.warnings.iter().cloned())
            .chain(self.calcium_warning())
            .collect()
    }

    /// `name CA` is meant for Cα, but calcium ions bear that name too.
    fn calcium_warning(&self) -> Option<String> {
        let (topology, text) = (self.topology()?, self.selection()?);
        let atoms = molecule::select(topology, text).ok()?;
        let ions = atoms.iter().filter(|&&atom| topology.atoms[atom].element == "Ca").count();
        let all_named_ca = atoms.iter().all(|&atom| topology.atoms[atom].name == "CA");
        (all_named_ca && (1..atoms.len()).contains(&ions)).then(|| {
            format!(
                "the selection includes {} named CA. For Cα alone, use \"protein and name CA\"",
                counted(ions, "calcium ion")
            )
        })
    }

    /// The text of --select.
    pub fn selection(&self) -> Option<&str> {
        self.options.select.as_deref()
    }

    /// The atoms of --select, or else of `default`: ascending, and at least one. Without a topology, all atoms.
    pub fn select(&self, default: &str) -> Result<Vec<usize>> {
        self.require_atoms()?;
        self.atoms_of(default)
    }

    pub(super) fn atoms_of(&self, default: &str) -> Result<Vec<usize>> {
        let text = self.selection().unwrap_or(default);
        let Some(file) = &self.opened.structure else {
            return match self.selection().map(str::trim) {
                None | Some("all") => Ok((0..self.opened.atoms()).collect()),
                Some(_) => Err(bad_input!("--select needs the names of the atoms. Give a topology with -s")),
            };
        };
        let atoms = molecule::select(&file.content.topology, text)?;
        if atoms.is_empty() {
            let which = if self.selection().is_some() { "selection" } else { "default selection" };
            return Err(bad_input!(
                "the {which} \"{text}\" is empty: it matches no atoms of {}. Choose others with --select; \
                 `mdmine inspect` lists the chains and names",
                file.name()
            ));
        }
        Ok(atoms)
    }

    /// What an option's `text` stands for: an atom's index from 0, a label such as `ALA23:CA`, or a selection.
    pub fn atoms_named(&self, text: &str) -> Result<Vec<usize>> {
        let count = self.topology().map_or_else(|| self.opened.atoms(), |topology| topology.atoms.len());
        match text.parse::<usize>() {
            Ok(atom) if atom < count => return Ok(vec![atom]),
            Ok(atom) => {
                return Err(bad_input!("there is no atom {atom}. Give an index from 0 to {}", count - 1));
            }
            Err(_) => {}
        }
        let (topology, all) = (self.require_topology()?, (0..count).collect::<Vec<_>>());
        let atoms = if text.contains(':') && !text.contains(' ') {
            let labels = topology.atom_labels(&all);
            all.into_iter().filter(|&atom| labels[atom] == text).collect()
        } else {
            molecule::select(topology, text)?
        };
        if atoms.is_empty() {
            return Err(bad_input!(
                "`{text}` matches no atom. The first is called {}",
                topology.atom_label(0)
            ));
        }
        Ok(atoms)
    }

    /// A reader of `atoms`, in the order given.
    pub fn frames(&self, atoms: &[usize], wanted: Wanted) -> Result<FrameSource<'_>> {
        FrameSource::new(self, atoms, true, wanted.forces)
    }
}

fn no_atoms() -> crate::error::Error {
    bad_input!("this needs atoms, and --series has none. Give -s TOPOLOGY -f TRAJECTORY instead")
}

pub(super) fn no_forces(file: &str) -> crate::error::Error {
    bad_input!(
        "{file} holds no forces. Give a TRR written with nstfout, or an Amber NetCDF written with ntwf = -1"
    )
}
