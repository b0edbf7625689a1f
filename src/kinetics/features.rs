//! `--features`: the row of numbers that stands for a frame.

use std::ops::Range;

use ndarray::Array2;
use serde::Serialize;

use crate::error::{Result, bad_input};
use crate::series::{
    Alignment, BlockCache, FeatureKind, Features, FrameSource, Input, Reference, Superposed, Wanted,
    append_distances, block_frames,
};
use crate::store::Stages;
use crate::units::counted;

const DEFAULT_SELECTION: &str = "(protein and name CA) or (nucleic and name C1')";

#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum FeatureChoice {
    /// The distance between each pair of selected atoms
    Distances,
    /// The cosine and sine of each torsion of the selected residues
    Dihedrals,
    /// The selected atoms' positions, superposed; diffmap and isomap compare each pair of frames by RMSD
    Positions,
}

#[derive(clap::Args, Clone, Debug)]
pub struct FeatureOptions {
    /// What describes a frame. The default selection is the Cα atoms, and C1' in nucleic acids
    #[arg(long, value_enum, default_value = "distances", value_name = "KIND")]
    pub features: FeatureChoice,
}

/// `--features`, checked against the input.
#[derive(Clone, Debug, Serialize)]
pub struct FeatureSet {
    /// `None` with `--series`, like `atoms`.
    pub choice: Option<FeatureChoice>,
    pub atoms: Option<Vec<usize>>,
    pub width: usize,
}

impl FeatureSet {
    pub fn new(options: &FeatureOptions, input: &Input) -> Result<Self> {
        if input.is_series() && options.features != FeatureChoice::Distances {
            return Err(bad_input!(
                "with --series the tables' columns are the features. Leave --features out"
            ));
        }
        let atoms = (!input.is_series()).then(|| input.select(DEFAULT_SELECTION)).transpose()?;
        if options.features == FeatureChoice::Positions && atoms.as_ref().is_some_and(|atoms| atoms.len() < 3)
        {
            return Err(bad_input!("superposing positions needs at least three atoms. Widen --select"));
        }
        let unmeasured = Self { choice: atoms.is_some().then_some(options.features), atoms, width: 0 };
        Ok(Self { width: unmeasured.columns(input)?.width(), ..unmeasured })
    }

    /// Empty with `--series`.
    pub fn selected(&self) -> &[usize] {
        self.atoms.as_deref().unwrap_or_default()
    }

    /// The columns, uncached. Their positions are not superposed.
    pub fn columns<'a>(&self, input: &'a Input) -> Result<Features<'a>> {
        let kind = match self.choice {
            None => return Features::series(input),
            Some(FeatureChoice::Distances) => FeatureKind::Distances,
            Some(FeatureChoice::Dihedrals) => FeatureKind::Dihedrals,
            Some(FeatureChoice::Positions) => FeatureKind::Positions,
        };
        Ok(Features::new(input, kind, self.selected())?.with_cos_sin())
    }

    /// As in "1,540 distances between 56 atoms".
    pub fn describe(&self) -> String {
        let atoms = counted(self.selected().len(), "atom");
        match self.choice {
            None => counted(self.width, "column"),
            Some(FeatureChoice::Distances) => format!("{} between {atoms}", counted(self.width, "distance")),
            Some(FeatureChoice::Dihedrals) => {
                format!("the cosines and sines of {}", counted(self.width / 2, "torsion"))
            }
            Some(FeatureChoice::Positions) => format!("the superposed positions of {atoms}"),
        }
    }

    /// The bytes, over all ranks, that would spare every second decode.
    pub fn cache_bytes(&self, frames: usize) -> usize {
        match self.choice {
            Some(FeatureChoice::Distances) => frames * self.selected().len() * size_of::<[f32; 3]>(),
            Some(FeatureChoice::Positions) => Superposed::cache_bytes(frames, self.selected().len()),
            Some(FeatureChoice::Dihedrals) | None => frames * self.width * size_of::<f64>(),
        }
    }

    /// Collective. Positions add the stage `superpose`. The caller's first stage must depend on `self`.
    pub fn open<'a>(&self, input: &'a Input, stages: &mut Stages) -> Result<Source<'a>> {
        self.source(input, stages.memory(), |frames| {
            stages.run("superpose", &self.atoms, |stage| frames.find_reference(Alignment::Iterative, stage))
        })
    }

    /// A source like one that was opened before, from its [`Source::reference`]. It keeps no blocks.
    pub fn reopen<'a>(&self, input: &'a Input, reference: Option<&Reference>) -> Result<Source<'a>> {
        self.source(input, 0, |_| Ok(reference.expect("positions have a reference").clone()))
    }

    fn source<'a>(
        &self,
        input: &'a Input,
        memory: usize,
        reference: impl FnOnce(&Superposed) -> Result<Reference>,
    ) -> Result<Source<'a>> {
        let (frames, atoms) = (input.timeline().frames(), self.selected());
        let rows = match self.choice {
            Some(FeatureChoice::Distances) => Rows::Distances {
                source: input.frames(atoms, Wanted::default())?,
                cache: BlockCache::new(frames, block_frames(self.width), atoms.len(), memory),
                atoms: atoms.len(),
            },
            Some(FeatureChoice::Positions) => {
                let frames = Superposed::new(input, atoms, memory)?;
                Rows::Positions { reference: reference(&frames)?, frames }
            }
            _ => Rows::Plain(BlockCache::new(frames, block_frames(self.width), self.width, memory)),
        };
        Ok(Source { columns: self.columns(input)?, rows })
    }
}

enum Rows<'a> {
    /// Positions are cached, as they are far fewer than their distances.
    Distances {
        source: FrameSource<'a>,
        cache: BlockCache<[f32; 3]>,
        atoms: usize,
    },
    Positions {
        frames: Superposed<'a>,
        reference: Reference,
    },
    Plain(BlockCache<f64>),
}

/// Reads the features of any frames, from any thread.
pub struct Source<'a> {
    columns: Features<'a>,
    rows: Rows<'a>,
}

impl Source<'_> {
    pub fn names(&self) -> &[String] {
        self.columns.names()
    }

    /// What positions are superposed on.
    pub fn reference(&self) -> Option<&Reference> {
        if let Rows::Positions { reference, .. } = &self.rows { Some(reference) } else { None }
    }

    /// One row for each of `frames`. A cache block that is read whole is kept, while `--memory` lasts.
    pub fn read(&self, frames: Range<usize>) -> Result<Array2<f64>> {
        match &self.rows {
            Rows::Distances { source, cache, atoms } => {
                let shape = (frames.len(), self.columns.width());
                let mut values = Vec::with_capacity(shape.0 * shape.1);
                for frame in cache.read(frames, |frames| source.positions(frames))?.chunks(*atoms) {
                    append_distances(frame, &mut values);
                }
                Ok(Array2::from_shape_vec(shape, values).expect("every frame has every distance"))
            }
            Rows::Positions { frames: superposed, reference } => superposed.read(reference, frames),
            Rows::Plain(cache) => cache.rows(frames, |frames| self.columns.read(frames)),
        }
    }
}

/// The warning for features that never change, if there are any.
pub fn constant_columns_warning(names: &[impl AsRef<str>]) -> Option<String> {
    let shown: Vec<&str> = names.iter().take(5).map(AsRef::as_ref).collect();
    let more = if names.len() > shown.len() { ", ..." } else { "" };
    let count = counted(names.len(), "constant column");
    (!names.is_empty())
        .then(|| format!("Ignored {count}, the same in every frame: {}{more}.", shown.join(", ")))
}
