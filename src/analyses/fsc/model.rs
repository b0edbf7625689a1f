//! The substructures and their clusters.

use ndarray::{Array2, ArrayView2};

use super::clustering::Clustering;
use super::density::Densities;
use super::describe::Description;
use super::discretise::{Binning, mark_bins};
use super::edges::Edges;
use super::mining::Mined;
use super::{Params, atoms};
use crate::error::{Result, bad_input};
use crate::molecule::Topology;
use crate::numerics::bits::{BitMatrix, LINE, ones};
use crate::parallel::blocks;
use crate::series::{PositionBlocks, Series, WORD_FRAMES};
use crate::store::{Spool, Structures};
use crate::units::listed;

/// The clusters of frequent substructures. Cluster 0 has the most substructures.
pub struct Model {
    pub(super) params: Params,
    pub(super) atoms: Vec<usize>,
    pub(super) positions: Series,
    pub(super) binning: Binning,
    pub(super) edges: Edges,
    pub(super) mined: Mined,
    pub(super) occurrence: Option<Spool<i32>>,
    pub(super) clustering: Clustering,
    pub(super) description: Description,
    pub(super) representatives: Structures,
    /// Where the selected atoms are among those of the representatives.
    pub(super) representative_atoms: Vec<usize>,
    pub(super) densities: Densities,
}

impl Model {
    /// The share of the frames in which every substructure occurs, at least.
    pub fn support(&self) -> f64 {
        self.mined.kept.support
    }

    /// Clusters × frames: the summed edge counts of the cluster's substructures that occur in the frame.
    pub fn dynamic_size(&self) -> ArrayView2<'_, u64> {
        self.description.dynamic_size.view()
    }

    /// Clusters × selected atoms: the summed importance of the atom's pairs.
    pub fn atom_importance(&self) -> ArrayView2<'_, f64> {
        self.description.atom_importance.view()
    }

    /// [`Model::dynamic_size`] in other frames of the same atoms, by the fitted bins and substructures.
    pub fn dynamic_size_of(&self, series: &Series) -> Result<Array2<u64>> {
        let positions = series.positions_of(&atoms::choose(series)?.0)?;
        if positions.names() != self.positions.names() {
            let atoms = listed(&self.topology().atom_labels(&self.atoms));
            return Err(bad_input!("the series has other atoms than the model. Select its own: {atoms}"));
        }
        let mut sizes = Array2::zeros((self.clustering.clusters(), series.frames()));
        let (source, mut vector) = (PositionBlocks::new(&positions, 0), [0; LINE]);
        for words in blocks(source.count(), LINE) {
            let blocks: Vec<_> = words.clone().map(|word| source.read(word)).collect::<Result<_>>()?;
            let mut edges = BitMatrix::zeros(self.edges.len(), LINE);
            for (rows, pair) in edges.words_mut().chunks_mut(self.edges.bins * LINE).zip(&self.binning.pairs)
            {
                mark_bins(rows, pair, &blocks, words.start);
            }
            for (substructure, &cluster) in self.mined.substructures.iter().zip(&self.clustering.members) {
                substructure.occurrence_into(&edges, 0..LINE, &mut vector);
                for frame in ones(&vector) {
                    sizes[(cluster, WORD_FRAMES * words.start + frame)] += substructure.edges.len() as u64;
                }
            }
        }
        Ok(sizes)
    }

    pub(super) fn topology(&self) -> &Topology {
        self.positions.topology().expect("the atoms were chosen from it")
    }
}
