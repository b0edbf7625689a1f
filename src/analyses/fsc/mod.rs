//! Frequent substructure clustering: the local shapes that recur, grouped by when they appear.
//!
//! Ho and Hamelberg, J. Chem. Theory Comput. 14, 6026 (2018). `docs/fsc.md` has the method.

mod atoms;
mod clustering;
mod coordinates;
mod datasets;
mod density;
mod describe;
mod discretise;
mod edges;
mod findings;
mod mining;
mod params;
mod representatives;
mod spline;

use crate::analysis::{Analysis, Plan};
use crate::error::{Result, bad_input};
use crate::numerics::bits::BitMatrix;
use crate::series::{Input, Wanted};
use crate::store::{Findings, Results, Stages};
use crate::units::{counted, thousands};
use coordinates::Coordinates;
use edges::{Edges, Substructure};
use params::Options;
use representatives::Representatives;

pub struct Fsc {
    options: Options,
    atoms: Vec<usize>,
}

pub struct Output {
    edges: Edges,
    left_out: discretise::LeftOut,
    mined: mining::Mined,
    clustering: clustering::Clustering,
    description: describe::Description,
    representatives: Representatives,
    densities: density::Densities,
}

impl Analysis for Fsc {
    const NAME: &'static str = "fsc";
    const ABOUT: &'static str = "Find the local shapes that recur, and group those that appear together";
    const EXAMPLE: &'static str =
        "mdmine fsc -s protein.pdb -f run1.xtc run2.xtc --select \"name CA\" -o out";
    const STAGES_USE_UNITS: bool = false;

    type Options = Options;
    type Output = Output;

    fn prepare(options: Options, input: &Input) -> Result<(Self, Plan)> {
        let (atoms, choice) = atoms::choose(input)?;
        let frames = input.timeline().frames();
        if (atoms.len() * atoms.len() / 2).saturating_mul(options.bins) > i32::MAX as usize {
            return Err(bad_input!(
                "{} make more edges than fsc can number. Select about one atom a residue, as with --select \"name CA\"",
                counted(atoms.len(), "atom")
            ));
        }
        let pairs = atoms::pairs(input.require_topology()?, &atoms, options.min_separation).count();
        if pairs < 2 {
            return Err(bad_input!(
                "{choice}, which gives {}, and a substructure needs two. Select more atoms, or lower --min-separation",
                counted(pairs, "pair")
            ));
        }
        if frames < 2 * options.bins {
            return Err(bad_input!(
                "{} cannot fill {} bins: nothing can recur. Give a trajectory of at least {} frames with -f, or lower --stride",
                counted(frames, "frame"),
                options.bins,
                2 * options.bins
            ));
        }
        let fsc = Self { options, atoms };
        let (fixed_bytes, capped_bytes) = fsc.memory(pairs, frames);
        let edges = format!(
            "{} in {} bins: {} edges",
            counted(pairs, "pair"),
            fsc.options.bins,
            thousands(pairs * fsc.options.bins)
        );
        let to_shrink = "select fewer atoms or raise --stride";
        let plan = Plan {
            atoms: Some(fsc.atoms.clone()),
            notes: vec![choice, edges],
            fixed_bytes,
            capped_bytes,
            to_shrink,
        };
        Ok((fsc, plan))
    }

    fn run(&self, input: &Input, stages: &mut Stages) -> Result<Output> {
        let (options, topology, team) = (&self.options, input.require_topology()?, stages.team());
        let source = input.frames(&self.atoms, Wanted::default())?;
        let coordinates =
            Coordinates::new(source, team, self.atoms.len(), input.timeline().frames(), stages.memory() / 2);
        let pairs = atoms::pairs(topology, &self.atoms, options.min_separation).collect();

        let (edges, left_out) = discretise::discretise(&coordinates, pairs, options, stages)?;
        let mined = mining::mine(&edges, options, stages)?;
        let clustering = clustering::cluster(&edges, &mined.substructures, options, stages)?;
        let description = stages.run("importances", &options.clusters, |stage| {
            describe::describe(
                &edges,
                &mined.substructures,
                &clustering.members(),
                clustering.clusters(),
                stage,
            )
        })?;
        let representatives =
            Representatives::read(input, &self.atoms, &description.representative_frames(), team)?;
        let targets = representatives.selected_positions();
        let chains = atoms::stretches(topology, &self.atoms);
        let densities = stages.run("densities", &(), |stage| {
            density::densities(&coordinates, &chains, &targets, &description, stage)
        })?;
        Ok(Output { edges, left_out, mined, clustering, description, representatives, densities })
    }

    fn write(&self, input: &Input, output: &Output, results: &mut Results) -> Result<()> {
        datasets::write(self, input.require_topology()?, output, results)
    }

    fn findings(&self, input: &Input, output: &Output) -> Findings {
        input
            .topology()
            .map(|topology| findings::findings(self, topology, input.timeline(), output))
            .unwrap_or_default()
    }
}

impl Fsc {
    /// The bytes that every rank needs, and those over all ranks that `--memory` caps.
    fn memory(&self, pairs: usize, frames: usize) -> (usize, usize) {
        let (options, atoms, row) = (&self.options, self.atoms.len(), 8 * BitMatrix::width_for(frames));
        let clusters = options.clusters.min(options.centroids);
        let planes = (options.target / options.centroids).max(1).ilog2() as usize + 3;
        // A checkpoint or a message holds a second copy of the edge bits, and of the centroids, for a moment.
        let fixed = 2 * (pairs * options.bins + options.centroids * planes) * row
            + 2 * pairs.min(discretise::PAIRS_A_PASS) * discretise::HISTOGRAM_BYTES
            + Coordinates::batch_bytes(atoms)
            + mining::FEWEST_LINKS * mining::LINK_BYTES
            + 400 * options.target
            + 24 * options.centroids * options.centroids
            + 24 * clusters * (frames + pairs * options.bins)
            + density::bytes(atoms, clusters);
        (fixed, Coordinates::bytes(atoms, frames) + 4 * options.target * options.centroids)
    }
}
