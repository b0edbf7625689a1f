//! An ensemble: one topology and its runs, opened once, and the frames chosen from them.

use std::ops::Range;
use std::sync::Arc;

use super::files::{Arrays, Files, Opened};
use super::runs::Runs;
use super::{Input, Timeline};
use crate::error::{Error, Result, bad_input};
use crate::formats::{Index, Reader};
use crate::molecule::{self, Topology};
use crate::parallel::Team;
use crate::parameters::Parameters;
use crate::units::{counted, listed, simulated_time, thousands};

pub struct Ensemble {
    pub input: Input,
    pub(super) files: Arc<Files>,
    pub(super) runs: Runs,
}

impl Ensemble {
    /// Collective. A topology that has no coordinates opens without frames, which is enough to inspect it.
    pub fn open(input: &Input, team: &Team) -> Result<Self> {
        let Input { topology, trajectory, series, select, .. } = input;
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
        Self::of_files(files, input)
    }

    /// Collective. Like [`Ensemble::open`], without indexing these files again if `input` names them too.
    pub fn reopen(&self, input: &Input, team: &Team) -> Result<Self> {
        let files = |input: &Input| (input.topology.clone(), input.trajectory.clone(), input.series.clone());
        if files(input) != files(&self.input) || self.is_table() && input.select.is_some() {
            return Self::open(input, team);
        }
        if *input == self.input {
            return Ok(Self {
                input: input.clone(),
                files: Arc::clone(&self.files),
                runs: self.runs.clone(),
            });
        }
        Self::arranged(Arc::clone(&self.files), input, false)
    }

    pub(super) fn of_files(files: Files, input: &Input) -> Result<Self> {
        input.check()?;
        Self::arranged(Arc::new(files), input, false)
    }

    fn arranged(files: Arc<Files>, input: &Input, forces: bool) -> Result<Self> {
        let runs = Runs::arrange(files.parts(forces), input, |a, b| files.are_equal(a, b))?;
        Ok(Self { input: input.clone(), files, runs })
    }

    pub(super) fn where_forces_are(&self) -> Result<Self> {
        if let Some(part) = self.files.parts(true).find(|part| part.frames.is_empty()) {
            return Err(no_forces(&part.name));
        }
        Self::arranged(Arc::clone(&self.files), &self.input, true)
    }

    /// False for tables, and for files of forces alone.
    pub fn has_positions(&self) -> bool {
        let has_any = |file: &Opened<Index>| file.content.count(|content| content.positions) > 0;
        !self.is_table() && self.files.trajectories.iter().all(has_any)
    }

    /// Calls `visit` with each of `frames`, the one of `files` that holds it, a reader of that, and its number there.
    pub(super) fn visit_stored<T>(
        &self,
        files: &[Opened<T>],
        frames: Range<usize>,
        mut visit: impl FnMut(usize, &Opened<T>, &mut Reader, usize) -> Result<()>,
    ) -> Result<()> {
        let mut open: Option<(usize, Reader)> = None;
        for frame in frames {
            let (file, number) = self.runs.place(frame);
            let reader = match &mut open {
                Some((current, reader)) if *current == file => reader,
                open => &mut open.insert((file, files[file].reader()?)).1,
            };
            visit(frame, &files[file], reader, number)?;
        }
        Ok(())
    }

    /// Of the tables or arrays.
    pub(super) fn column_names(&self) -> Vec<String> {
        match (&self.files.arrays, self.files.tables.first()) {
            (Arrays::Rows(runs), _) => (0..runs[0].ncols()).map(|column| format!("column{column}")).collect(),
            (_, table) => table.map_or_else(Vec::new, |table| table.content.names.clone()),
        }
    }

    /// Of the tables or arrays, with all their columns.
    pub(super) fn append_rows(&self, frames: Range<usize>, values: &mut Vec<f64>) -> Result<()> {
        if let Arrays::Rows(runs) = &self.files.arrays {
            frames
                .map(|frame| self.runs.place(frame))
                .for_each(|(run, row)| values.extend(runs[run].row(row)));
            return Ok(());
        }
        self.visit_stored(&self.files.tables, frames, |_, file, reader, row| {
            file.blame(file.content.read_row(reader, row, values))
        })
    }

    pub fn topology(&self) -> Option<&Topology> {
        self.files.topology()
    }

    pub fn require_topology(&self) -> Result<&Topology> {
        self.topology().ok_or_else(|| match self.is_table() {
            true => no_atoms(),
            false => bad_input!("this needs the names of the atoms. Give a topology with -s"),
        })
    }

    pub(super) fn require_atoms(&self) -> Result<()> {
        match &self.files.structure {
            _ if self.is_table() => Err(no_atoms()),
            Some(file) if self.files.paths.is_empty() => {
                Err(bad_input!("{} holds no coordinates. Give a trajectory with -f", file.name()))
            }
            _ => Ok(()),
        }
    }

    pub fn is_table(&self) -> bool {
        !self.files.tables.is_empty() || matches!(self.files.arrays, Arrays::Rows(_))
    }

    pub fn timeline(&self) -> &Timeline {
        &self.runs.timeline
    }

    /// What was understood, in lines for people.
    pub fn describe(&self) -> Vec<String> {
        let mut lines = Vec::new();
        if let Some(table) = self.files.tables.first() {
            let names = &table.content.names;
            lines.push(format!("Series: {} ({})", counted(names.len(), "column"), listed(names)));
            lines.extend(table.content.notes.iter().cloned());
        } else if let Some(file) = &self.files.structure {
            let Topology { atoms, residues, .. } = &file.content.topology;
            let (atoms, residues) = (counted(atoms.len(), "atom"), counted(residues.len(), "residue"));
            lines.push(format!("Topology: {atoms} in {residues}, from {}", file.name()));
        } else {
            lines.push(format!(
                "No topology: {}, used as they are stored",
                counted(self.files.atoms(), "atom")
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
            lines.push(self.runs.describe_step(self.input.stride));
        }
        lines.extend(self.runs.notes.iter().cloned());
        lines
    }

    pub fn warnings(&self) -> Vec<String> {
        self.files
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
        self.input.select.as_deref()
    }

    /// The atoms of --select, or else of `default`: ascending, and at least one. Without a topology, all atoms.
    pub fn select(&self, default: &str) -> Result<Vec<usize>> {
        self.require_atoms()?;
        self.atoms_of(default)
    }

    pub(super) fn atoms_of(&self, default: &str) -> Result<Vec<usize>> {
        let text = self.selection().unwrap_or(default);
        let Some(file) = &self.files.structure else {
            return match self.selection().map(str::trim) {
                None | Some("all") => Ok((0..self.files.atoms()).collect()),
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
        let count = self.topology().map_or_else(|| self.files.atoms(), |topology| topology.atoms.len());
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
}

fn no_atoms() -> Error {
    bad_input!("this needs atoms, and --series has none. Give -s TOPOLOGY -f TRAJECTORY instead")
}

pub(super) fn no_forces(file: &str) -> Error {
    bad_input!(
        "{file} holds no forces. Give a TRR written with nstfout, or an Amber NetCDF written with ntwf = -1"
    )
}
