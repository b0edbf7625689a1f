//! Opening the input files. One rank reads or indexes each, and all get the result.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use ndarray::{Array2, Array3};

use super::runs::{Part, Place};
use crate::error::{Result, bad_input};
use crate::formats::{Format, Frame, Index, InputFile, Need, Parsed, Reader, Structure, Table};
use crate::molecule::Topology;
use crate::parallel::{Message, Team};
use crate::units::{counted, listed, thousands};

/// A file, and what was learnt from it.
pub struct Opened<T> {
    pub file: InputFile,
    pub content: T,
    /// A hash of a sample of its bytes.
    pub fingerprint: u64,
    pub size: u64,
}

impl<T> Opened<T> {
    pub fn name(&self) -> String {
        self.file.path().display().to_string()
    }

    /// Gives a fault the file's name.
    pub fn blame<U>(&self, outcome: Parsed<U>) -> Result<U> {
        outcome.map_err(|fault| fault.in_file(self.file.path()))
    }

    pub fn reader(&self) -> Result<Reader> {
        self.blame(self.file.open())
    }
}

/// Collective.
fn open_all<T: Message>(
    paths: &[PathBuf],
    team: &Team,
    read: impl Fn(&Path, &mut Reader) -> Parsed<T> + Sync,
) -> Result<Vec<Opened<T>>> {
    let files: Vec<_> = paths.iter().map(|path| InputFile::new(path)).collect();
    let contents = team.map(0..paths.len(), |file| {
        let survey =
            |mut reader| Ok((read(&paths[file], &mut reader)?, reader.fingerprint()?, reader.size()));
        files[file].open().and_then(survey).map_err(|fault| fault.in_file(&paths[file]))
    })?;
    let opened = |(file, (content, fingerprint, size))| Opened { file, content, fingerprint, size };
    Ok(files.into_iter().zip(contents).map(opened).collect())
}

/// Runs that are held in memory.
#[derive(Default)]
pub enum Arrays {
    #[default]
    None,
    Rows(Vec<Array2<f64>>),
    Positions(Vec<Array3<f32>>),
}

/// Everything that was opened. There are trajectories, tables or arrays, never two of them.
#[derive(Default)]
pub struct Files {
    pub structure: Option<Opened<Structure>>,
    /// The files of `trajectories` or `tables`, or names for the `arrays`.
    pub paths: Vec<PathBuf>,
    pub trajectories: Vec<Opened<Index>>,
    pub tables: Vec<Opened<Table>>,
    pub arrays: Arrays,
}

impl Files {
    /// Collective.
    pub fn of_tables(paths: &[PathBuf], team: &Team) -> Result<Self> {
        let tables = open_all(paths, team, Table::read)?;
        let first = &tables[0];
        if let Some(odd) = tables.iter().find(|table| !table.content.matches(&first.content)) {
            let columns = |table: &Opened<Table>| {
                let names = &table.content.names;
                format!("{} has {} ({})", table.name(), counted(names.len(), "column"), listed(names))
            };
            return Err(bad_input!(
                "{}, but {}. Every run needs the same columns, in the same order",
                columns(odd),
                columns(first)
            ));
        }
        Ok(Self { paths: paths.into(), tables, ..Self::default() })
    }

    /// Collective.
    pub fn of_trajectories(topology: Option<&PathBuf>, paths: &[PathBuf], team: &Team) -> Result<Self> {
        // Without -s, frames that name their atoms are their own topology.
        let candidate: Vec<_> = topology.or(paths.first()).cloned().into_iter().collect();
        let structures = open_all(&candidate, team, |path, reader| {
            let format = Format::of(path, reader)?;

            (topology.is_some() || format.has_atom_names()).then(|| format.structure(reader)).transpose()
        })?;
        let structure =
            (structures.into_iter().next()).and_then(|Opened { file, content, fingerprint, size }| {
                Some(Opened { file, content: content?, fingerprint, size })
            });
        let own_models = paths.is_empty() && structure.as_ref().is_some_and(|file| file.content.has_frames);
        let paths = if own_models { candidate } else { paths.into() };
        let hints = structure.as_ref().map(|file| file.content.hints);
        let trajectories = open_all(&paths, team, |path, reader| {
            let format = Format::of(path, reader)?;
            Index::read(reader, format, hints)
        })?;
        let expected = (structure.as_ref().map(|file| (file.content.hints.atoms, file.name())))
            .or_else(|| trajectories.first().map(|file| (file.content.atoms, file.name())));
        if let Some((atoms, owner)) = expected
            && let Some(odd) = trajectories.iter().find(|file| file.content.atoms != atoms)
        {
            return Err(bad_input!(
                "{} has {}, but {owner} has {}. Give files of the same atoms; a trajectory stripped of water \
                 needs a topology stripped likewise",
                odd.name(),
                counted(odd.content.atoms, "atom"),
                thousands(atoms)
            ));
        }
        Ok(Self { structure, paths, trajectories, ..Self::default() })
    }

    pub fn topology(&self) -> Option<&Topology> {
        self.structure.as_ref().map(|file| &file.content.topology)
    }

    pub fn atoms(&self) -> usize {
        let stored = match &self.arrays {
            Arrays::Positions(runs) => Some(runs[0].dim().1),
            _ => self.trajectories.first().map(|file| file.content.atoms),
        };
        stored.or(self.topology().map(|topology| topology.atoms.len())).unwrap_or(0)
    }

    /// Each file, with its fingerprint and its size.
    pub fn opened(&self) -> impl Iterator<Item = (&InputFile, u64, u64)> {
        fn facts<T>(opened: &Opened<T>) -> (&InputFile, u64, u64) {
            (&opened.file, opened.fingerprint, opened.size)
        }
        self.structure
            .iter()
            .map(facts)
            .chain(self.trajectories.iter().map(facts))
            .chain(self.tables.iter().map(facts))
    }

    pub fn warnings(&self) -> Vec<String> {
        let all = (self.trajectories.iter().map(|file| (&file.content.warnings, file.fingerprint)))
            .chain(self.tables.iter().map(|file| (&file.content.warnings, file.fingerprint)));
        let (mut warnings, mut seen) = (Vec::new(), HashMap::new());
        for ((texts, fingerprint), path) in all.zip(self.paths.iter().map(|path| path.display().to_string()))
        {
            warnings.extend(texts.iter().map(|text| format!("{path}: {text}")));
            if let Some(twin) = seen.insert(fingerprint, path.clone()) {
                warnings.push(format!("{path} has the same content as {twin}, so those frames count twice"));
            }
        }
        warnings
    }

    /// Each file's frames that hold positions, or its rows. With `forces`, only frames that hold those too.
    /// A file without any positions offers its forces.
    pub fn parts(&self, forces: bool) -> impl Iterator<Item = Part> {
        let trajectories = self.trajectories.iter().map(move |file| {
            let Index { contents, times, time_source, .. } = &file.content;
            let positions = contents.iter().any(|content| content.positions);
            let is_usable = |&frame: &usize| {
                contents[frame].positions == positions && (contents[frame].forces || !forces)
            };
            let frames: Vec<_> = (0..contents.len()).filter(is_usable).collect();
            let times = frames.iter().filter_map(|&frame| times.get(frame).copied()).collect();
            Part { name: file.name(), frames, times, time_source: time_source.clone() }
        });
        let lengths: Vec<usize> = match &self.arrays {
            Arrays::None => Vec::new(),
            Arrays::Rows(runs) => runs.iter().map(Array2::nrows).collect(),
            Arrays::Positions(runs) => runs.iter().map(|run| run.dim().0).collect(),
        };
        let arrays = lengths.into_iter().zip(&self.paths).map(|(frames, name)| Part {
            name: name.display().to_string(),
            frames: (0..frames).collect(),
            times: Vec::new(),
            time_source: String::new(),
        });
        trajectories.chain(arrays).chain(self.tables.iter().map(|file| Part {
            name: file.name(),
            frames: (0..file.content.rows()).collect(),
            times: file.content.times.clone(),
            time_source: file.content.time_source.clone(),
        }))
    }

    /// All atoms of a stored frame, as they are in the file.
    pub fn stored_frame(&self, (file, number): Place) -> Result<Frame> {
        let (file, mut frame) = (&self.trajectories[file], Frame::default());
        let positions = file.content.contents[number].positions;
        let need = Need { atoms: file.content.atoms, positions, forces: !positions };
        file.blame(file.content.decode(&mut file.reader()?, number, &need, &mut frame))?;
        Ok(frame)
    }

    /// Whether two frames are the same but for rounding. Rows of a table may be equal by chance, so never are.
    pub fn are_equal(&self, a: Place, b: Place) -> Result<bool> {
        if self.trajectories.is_empty() {
            return Ok(false);
        }
        let slack = 1e-5
            + 1.01
                * [a, b].iter().map(|place| self.trajectories[place.0].content.precision).fold(0.0, f32::max);
        let (a, b) = (self.stored_frame(a)?.positions, self.stored_frame(b)?.positions);
        let gaps = || a.as_flattened().iter().zip(b.as_flattened()).map(|(x, y)| (x - y).abs());
        Ok(!a.is_empty()
            && !b.is_empty()
            && gaps().all(|gap| gap <= slack)
            && gaps().sum::<f32>() <= 0.3 * slack * 3.0 * a.len() as f32)
    }
}
