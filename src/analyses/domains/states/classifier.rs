//! The rule for each residue's spin, and the pass that applies it.

use super::descriptors::Descriptors;
use super::sample::fit_centres;
use super::table::{Levels, find_levels};
use super::two_means::Centres;
use crate::analyses::domains::spins::Spins;
use crate::error::Result;
use crate::numerics::bits::BitMatrix;
use crate::store::Stages;

pub enum Classifier {
    /// +1 is a residue's more common state. One without centres is constant.
    Centres(Vec<Option<Centres>>),
    /// +1 is the larger of a column's two values.
    Levels(Vec<Levels>),
}

impl Classifier {
    /// Collective.
    pub fn fit(descriptors: &Descriptors, stages: &mut Stages) -> Result<Self> {
        let Descriptors { features, residues, .. } = descriptors;
        if features.is_table() {
            return find_levels(features, vec![Levels::new(); residues.len()], stages).map(Self::Levels);
        }
        fit_centres(descriptors, stages).map(Self::Centres)
    }

    /// Collective. Refuses another table that holds other values.
    pub fn check(&self, descriptors: &Descriptors, stages: &mut Stages) -> Result<()> {
        let Self::Levels(known) = self else { return Ok(()) };
        find_levels(&descriptors.features, known.clone(), stages).map(drop)
    }

    /// Collective; a stage.
    pub fn spins(&self, descriptors: &Descriptors, stages: &mut Stages) -> Result<Spins> {
        let (features, residues) = (&descriptors.features, descriptors.residues.len());
        // For each 64 frames, a word for each residue.
        let words_of = |frames| {
            let (rows, mut point) = (features.rows(frames)?, Vec::new());
            let mut words = vec![0u64; rows.nrows().div_ceil(64) * residues];
            for (frame, row) in rows.rows().into_iter().enumerate() {
                let row = row.to_slice().expect("laid out by frames");
                for (place, word) in words[frame / 64 * residues..][..residues].iter_mut().enumerate() {
                    let is_up = match self {
                        Self::Levels(levels) => row[place] > levels[place][0].0,
                        Self::Centres(centres) => centres[place].as_ref().is_some_and(|centres| {
                            point.clear();
                            descriptors.describe(place, row, &mut point);
                            centres.is_up(&point)
                        }),
                    };
                    *word |= u64::from(is_up) << (frame % 64);
                }
            }
            Ok(words)
        };
        stages.run("states", &(), |stage| {
            let (frames, words) = (features.frames(), features.map(stage, words_of)?.concat());
            let word = |at: usize, place: usize| words.get(at * residues + place).map_or(0, |&word| word);
            let column = |place| (0..BitMatrix::width_for(frames)).map(|at| word(at, place)).collect();
            Ok(Spins { frames, columns: (0..residues).map(column).collect() })
        })
    }
}
