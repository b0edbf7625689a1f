//! `--features`: the row of numbers that stands for a frame.

use crate::error::{Result, bad_input};
use crate::parameters::{choice, choices, parameters};
use crate::series::{Alignment, FeatureKind, Series};
use crate::store::Stages;
use crate::units::counted;

const DEFAULT_SELECTION: &str = "(protein and name CA) or (nucleic and name C1')";

choices! {
    /// What describes a frame, for slow coordinates and maps.
    pub enum FrameFeatures {
        /// The distance between each pair of selected atoms.
        Distances = "distances",
        /// The cosine and sine of each torsion of the selected residues.
        Dihedrals = "dihedrals",
        /// The selected atoms' positions, superposed; diffmap and isomap compare each pair of frames by RMSD.
        Positions = "positions",
    }
}

parameters! {
    /// The choice of features, which several analyses share.
    pub struct FeatureParams {
        /// What describes a frame. The default selection is the Cα atoms, and C1' in nucleic acids.
        features: FrameFeatures = choice("KIND").default("distances"),
    }
}

/// `--features`, checked against a series.
#[derive(Clone)]
pub struct FeatureSet {
    /// `None` for tables, like `atoms`.
    pub choice: Option<FrameFeatures>,
    pub atoms: Option<Vec<usize>>,
    /// Uncached, with angles as cosines and sines. Positions are not superposed.
    pub series: Series,
}

impl FeatureSet {
    /// Of the atoms of --select.
    pub fn new(choice: FrameFeatures, series: &Series) -> Result<Self> {
        if !series.is_table() {
            return Self::of_atoms(choice, series.select(DEFAULT_SELECTION)?, series);
        }
        if choice != FrameFeatures::Distances {
            return Err(bad_input!(
                "with --series the tables' columns are the features. Leave --features out"
            ));
        }
        Ok(Self { choice: None, atoms: None, series: series.embedded() })
    }

    pub fn of_atoms(choice: FrameFeatures, atoms: Vec<usize>, series: &Series) -> Result<Self> {
        let kind = match choice {
            FrameFeatures::Distances => FeatureKind::Distances,
            FrameFeatures::Dihedrals => FeatureKind::Dihedrals,
            FrameFeatures::Positions if atoms.len() < 3 => {
                return Err(bad_input!("superposing positions needs at least three atoms. Widen --select"));
            }
            FrameFeatures::Positions => FeatureKind::Positions,
        };
        Ok(Self {
            choice: Some(choice),
            series: series.of_kind(kind, &atoms)?.embedded(),
            atoms: Some(atoms),
        })
    }

    pub fn width(&self) -> usize {
        self.series.width()
    }

    /// Empty for tables.
    pub fn selected(&self) -> &[usize] {
        self.atoms.as_deref().unwrap_or_default()
    }

    /// As in "1,540 distances between 56 atoms".
    pub fn describe(&self) -> String {
        let (atoms, width) = (counted(self.selected().len(), "atom"), self.width());
        match self.choice {
            None => counted(width, "column"),
            Some(FrameFeatures::Distances) => format!("{} between {atoms}", counted(width, "distance")),
            Some(FrameFeatures::Dihedrals) => {
                format!("the cosines and sines of {}", counted(width / 2, "torsion"))
            }
            Some(FrameFeatures::Positions) => format!("the superposed positions of {atoms}"),
        }
    }

    /// Collective. The series to read, cached in `memory`; all later stages depend on it. Positions add the
    /// stage `superpose`.
    pub fn open(&self, memory: usize, stages: &mut Stages) -> Result<Series> {
        stages.depend_on(&self.series);
        let cached = self.series.cached(memory);
        match self.choice {
            Some(FrameFeatures::Positions) => cached.superposed(Alignment::Iterative, stages),
            _ => Ok(cached),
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
