//! From the parameters to the model.

use super::edges::Edges;
use super::{
    Model, Params, atoms, clustering, datasets, density, describe, discretise, findings, mining, occurrence,
    section,
};
use crate::analysis::{Analysis, Plan};
use crate::error::{Result, bad_input};
use crate::report::Section;
use crate::series::{PositionBlocks, Series, Snapshots};
use crate::store::{Dataset, Findings, Results, Revision, Stages, Stored};
use crate::units::{counted, thousands};

pub struct Estimator {
    params: Params,
    atoms: Vec<usize>,
    positions: Series,
}

impl Analysis for Estimator {
    const NAME: &'static str = "fsc";
    const ABOUT: &'static str = "Find the local shapes that recur, and group those that appear together";
    const EXAMPLE: &'static str =
        "mdmine fsc -s protein.pdb -f run1.xtc run2.xtc --select \"name CA\" -o out";
    const TITLE: &'static str = "Frequent substructure clustering";
    const PAPERS: &'static [&'static str] = &[
        "Ho and Hamelberg, J. Chem. Theory Comput. 14, 6026 (2018).",
        "Ho, Methods for Dynamical Analysis of Biomolecular Mechanisms in Molecular Dynamics Simulations, \
         dissertation, Georgia State University (2021), doi:10.57709/26658666.",
    ];
    const SYMBOLS: &'static str = "T frames, N atoms, P pairs, S substructures, k centroids, C clusters.";
    const REVISION: Revision = Revision { current: 2, same_results_since: 1 };
    const STAGES_USE_UNITS: bool = false;

    type Params = Params;
    type Model = Model;

    fn prepare(params: &Params, series: &Series) -> Result<(Self, Plan)> {
        let (atoms, choice) = atoms::choose(series)?;
        let (frames, bins) = (series.frames(), params.bins);
        if (atoms.len() * atoms.len() / 2).saturating_mul(bins) > i32::MAX as usize {
            return Err(bad_input!(
                "{} make more edges than fsc can number. Select about one atom a residue, as with --select \"name CA\"",
                counted(atoms.len(), "atom")
            ));
        }
        let pairs = atoms::pairs(series.require_topology()?, &atoms, params.min_separation).count();
        if pairs < 2 {
            return Err(bad_input!(
                "{choice}, which gives {}, and a substructure needs two. Select more atoms, or lower --min-separation",
                counted(pairs, "pair")
            ));
        }
        if frames < 2 * bins {
            return Err(bad_input!(
                "{} cannot fill {bins} bins: nothing can recur. Give a trajectory of at least {} frames with -f, or lower --stride",
                counted(frames, "frame"),
                2 * bins
            ));
        }
        let positions = series.positions_of(&atoms)?;
        let (edges, clusters) = (pairs * bins, params.clusters.min(params.centroids));
        // Each is what every rank needs, and what --memory caps.
        let needs = [
            PositionBlocks::bytes(&positions),
            [discretise::bytes(pairs, bins, frames), 0],
            mining::bytes(params, edges),
            [if params.save_occurrence { occurrence::bytes(frames) } else { 0 }, 0],
            clustering::bytes(params, frames),
            [describe::bytes(clusters, edges, frames) + density::bytes(atoms.len(), clusters), 0],
        ];
        let [fixed_bytes, capped_bytes] =
            [0, 1].map(|part| needs.iter().map(|need| need[part]).fold(0, usize::saturating_add));
        let plan = Plan {
            atoms: Some(atoms.clone()),
            notes: vec![
                choice,
                format!("{} in {bins} bins: {} edges", counted(pairs, "pair"), thousands(edges)),
            ],
            fixed_bytes,
            capped_bytes,
            to_shrink: "select fewer atoms, raise --stride or lower --max-substructures",
        };
        Ok((Self { params: params.clone(), atoms, positions }, plan))
    }

    fn fit(self, series: &Series, stages: &mut Stages) -> Result<Model> {
        let Self { params, atoms, positions } = self;
        let (topology, blocks) =
            (series.require_topology()?, PositionBlocks::new(&positions, stages.memory() / 2));
        let pairs = atoms::pairs(topology, &atoms, params.min_separation).collect();
        let (binning, bits) = discretise::discretise(&blocks, pairs, &params, stages)?;
        let pairs = binning.pairs.iter().map(|binned| binned.pair).collect();
        let edges = Edges::new(pairs, params.bins, series.frames(), bits, stages.kernel());

        let mined = mining::mine(&edges, &params, stages)?;
        let substructures = &mined.substructures;
        let occurrence =
            params.save_occurrence.then(|| occurrence::spool(&edges, substructures, stages)).transpose()?;
        let clustering = clustering::cluster(&edges, substructures, &params, stages)?;
        let description = stages.run("importances", &params.clusters, |stage| {
            describe::describe(&edges, substructures, &clustering.members, atoms.len(), stage)
        })?;

        let snapshots = Snapshots::new(series, topology.whole_residues(&atoms), &atoms)?;
        let frames = &description.representative_frames;
        let models = stages.team().map(0..frames.len(), |cluster| snapshots.read(frames[cluster]))?;
        let targets: Vec<_> = models.iter().map(|model| snapshots.core_of(model)).collect();
        let densities = stages.run("densities", &(), |stage| {
            let chains = atoms::stretches(topology, &atoms);
            density::densities(&blocks, &chains, &targets, &description, stage)
        })?;
        Ok(Model {
            representatives: snapshots.structures(topology, models),
            representative_atoms: snapshots.core_places().into(),
            params,
            atoms,
            positions,
            binning,
            edges,
            mined,
            occurrence,
            clustering,
            description,
            densities,
        })
    }

    fn datasets() -> Vec<Dataset<'static>> {
        datasets::DATASETS.into()
    }

    fn write(model: &Model, results: &mut Results) -> Result<()> {
        datasets::write(model, results)
    }

    fn findings(model: &Model) -> Findings {
        findings::findings(model)
    }

    fn section(stored: &Stored, section: &mut Section) -> Result<()> {
        section::write(stored, section)
    }
}
