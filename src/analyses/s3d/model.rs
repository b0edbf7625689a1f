//! The domains of each state, and their common units.

use ndarray::Array2;

use super::Params;
use super::partition::StateDomains;
use super::states::{MetastableStates, state_features};
use crate::error::Result;
use crate::molecule::Topology;
use crate::series::Series;
use crate::store::Structures;

/// The metastable states, the coherent domains of each, and the minimal assembly units.
pub struct Model {
    pub(super) params: Params,
    pub(super) topology: Topology,
    pub(super) atoms: Vec<usize>,
    pub(super) metastable: MetastableStates,
    pub(super) typical_frames: Vec<usize>,
    pub(super) structures: Structures,
    pub(super) counts_tried: Vec<usize>,
    pub(super) states: Vec<StateDomains>,
    pub(super) units: Vec<usize>,
}

impl Model {
    /// The atoms that were divided, as indices into the topology.
    pub fn atoms(&self) -> &[usize] {
        &self.atoms
    }

    /// States × atoms: each atom's domain. Each state numbers its own, in the order of their first atoms.
    pub fn domains(&self) -> Array2<usize> {
        let shape = (self.states.len(), self.atoms.len());
        Array2::from_shape_fn(shape, |(state, atom)| self.states[state].best.domains[atom])
    }

    /// Each atom's minimal assembly unit.
    pub fn units(&self) -> &[usize] {
        &self.units
    }

    /// Each state's weight at equilibrium.
    pub fn populations(&self) -> &[f64] {
        &self.metastable.populations
    }

    /// Each frame's metastable state; `None` outside the Markov model. The series must select the atoms of the
    /// one that was fitted.
    pub fn assign_macrostates(&self, series: &Series) -> Result<Vec<Option<usize>>> {
        let Some((projection, states)) = &self.metastable.markov else {
            return Ok(vec![Some(0); series.frames()]);
        };
        let labels = states.assign(projection, &state_features(&self.params, series)?)?;
        Ok(labels.into_iter().map(|label| states.macrostate_of(label)).collect())
    }

    /// For each unit, the place in the selection of its first atom.
    pub(super) fn first_atoms(&self) -> Vec<usize> {
        (0..).map_while(|unit| self.units.iter().position(|&other| other == unit)).collect()
    }

    pub(super) fn unit_size(&self, unit: usize) -> usize {
        self.units.iter().filter(|&&other| other == unit).count()
    }

    /// The residues in which most selected atoms have this label; failing any, those in which some do.
    pub(super) fn residues_with(&self, labels: &[usize], label: usize) -> String {
        let labelled: Vec<_> =
            self.atoms.iter().map(|&atom| self.topology.atoms[atom].residue).zip(labels).collect();
        let holding = |share: f64| -> Vec<usize> {
            let holds = |atoms: &&[(usize, &usize)]| {
                atoms.iter().filter(|atom| *atom.1 == label).count() as f64 > share * atoms.len() as f64
            };
            labelled.chunk_by(|a, b| a.0 == b.0).filter(holds).map(|atoms| atoms[0].0).collect()
        };
        match &holding(0.5)[..] {
            [] => format!("part of {}", self.topology.describe_residues(&holding(0.0))),
            most => self.topology.describe_residues(most),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Auto, Context, Input, Span};

    #[test]
    fn its_own_frames_get_the_states_of_the_fit_and_other_atoms_are_refused() {
        let gb3 = |selection: &str| {
            let (topology, trajectory) = (Some("jobs/data/gb3.pdb".into()), vec!["jobs/data/gb3.xtc".into()]);
            Series::open(&Input { topology, trajectory, select: Some(selection.into()), ..Input::default() })
                .unwrap()
        };
        let mut params = Params { lag: Some(Span::Frames(3)), ..Params::default() };
        (params.states.microstates, params.states.macrostates) = (8, Auto::Exactly(2));
        let model = params.fit(&gb3("resid 2-9"), &Context::default()).unwrap();
        assert_eq!(model.assign_macrostates(&gb3("resid 2-9")).unwrap(), model.metastable.labels);
        assert!(model.assign_macrostates(&gb3("resid 3-10")).is_err());
    }
}
