//! Each cluster's representative frame, with all atoms of the selected residues.

use crate::error::Result;
use crate::parallel::Team;
use crate::series::{Input, Wanted};
use crate::store::Structures;

pub struct Representatives {
    pub structures: Structures,
    /// Where the selected atoms are among those of the structures.
    pub selected: Vec<usize>,
}

impl Representatives {
    /// Collective.
    pub fn read(input: &Input, atoms: &[usize], frames: &[usize], team: &Team) -> Result<Self> {
        let topology = input.require_topology()?;
        let residues = topology.residues_of(atoms).into_iter();
        let around: Vec<usize> =
            residues.flat_map(|residue| topology.residues[residue].atoms.clone()).collect();
        let source = input.frames(&around, Wanted::default())?;
        let models = team.map(0..frames.len(), |place| source.positions(frames[place]..frames[place] + 1))?;
        let selected = atoms.iter().map(|atom| around.partition_point(|earlier| earlier < atom)).collect();
        Ok(Self { structures: Structures { topology: topology.subset(&around), models }, selected })
    }

    pub fn selected_positions(&self) -> Vec<Vec<[f32; 3]>> {
        let pick = |model: &Vec<[f32; 3]>| self.selected.iter().map(|&atom| model[atom]).collect();
        self.structures.models.iter().map(pick).collect()
    }
}
