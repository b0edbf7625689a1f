//! From the parameters to the model.

use ndarray::Axis;

use super::control::{self, SEGMENTS};
use super::fit::TrainingData;
use super::hmm::{self, Chain, Expectation, Moments, first_largest};
use super::influence::Influence;
use super::search::Search;
use super::shapes::Shapes;
use super::spins::Correlation;
use super::states::{Classifier, Descriptors, SMALLEST_SAMPLE_BYTES};
use super::{Model, Params, ResidueFeatures, datasets, findings, section};
use crate::analysis::{Analysis, Plan};
use crate::error::{Result, bad_input};
use crate::parameters::Auto;
use crate::report::Section;
use crate::series::Series;
use crate::statistics::LaggedPairs;
use crate::store::{Dataset, Findings, Results, Revision, Stages, Stored};
use crate::units::{Span, counted, thousands};

/// The work grows eightfold with each domain, and the table of transitions already has 64 rows.
const MOST_DOMAINS: usize = 6;
const MOST_AUTO_DOMAINS: usize = 5;
const PAIRS_PER_PARAMETER: usize = 10;

pub struct Estimator {
    params: Params,
    pairs: LaggedPairs,
    descriptors: Descriptors,
}

/// The numbers of domains above 0 to fit, if the data can support what is `wanted`.
fn domain_counts(wanted: Auto, residues: usize, pairs: usize) -> Result<Vec<usize>> {
    // Of one residue's regression, in domains of equal size.
    let parameters = |domains| if domains == 0 { residues + 1 } else { 2 * (residues.div_ceil(domains) + 1) };
    let needed = |domains: usize| (PAIRS_PER_PARAMETER * parameters(domains).max(1 << domains)).max(SEGMENTS);
    let domains = wanted.given().unwrap_or(0);
    if domains > residues {
        return Err(bad_input!(
            "--domains {domains} asks for more domains than residues: there are {residues} with two states. \
             Lower --domains, or select more residues"
        ));
    }
    if domains > MOST_DOMAINS {
        return Err(bad_input!(
            "--domains {domains} is too many, as each one doubles the overall states. Give at most {MOST_DOMAINS}"
        ));
    }
    if pairs < needed(domains) {
        return Err(bad_input!(
            "too few lagged pairs for the number of parameters: the runs hold {}, and {} in {} need at least {}, \
             for {} parameters a residue. Give more frames, shorten --lag or --stride, or select fewer residues",
            counted(pairs, "pair"),
            counted(residues, "residue"),
            counted(domains.max(1), "domain"),
            thousands(needed(domains)),
            parameters(domains)
        ));
    }
    let most = wanted.given().unwrap_or(MOST_AUTO_DOMAINS.min(residues));
    Ok((domains.max(1)..=most).filter(|&domains| pairs >= needed(domains)).collect())
}

impl Analysis for Estimator {
    const NAME: &'static str = "domains";
    const ABOUT: &'static str =
        "Find domains, two hidden states of each, and which domain switches the others";
    const EXAMPLE: &'static str =
        "mdmine domains -s protein.pdb -f run*.xtc --lag 10ns --domains auto -o out";
    const TITLE: &'static str = "Coupled domain dynamics";
    const PAPERS: &'static [&'static str] = &[
        "Ho, Methods for Dynamical Analysis of Biomolecular Mechanisms in Molecular Dynamics Simulations, \
         dissertation, Georgia State University (2021), doi:10.57709/26658666.",
        "Olsson and Noé, Proc. Natl. Acad. Sci. USA 116, 15001 (2019).",
    ];
    const SYMBOLS: &'static str = "T frames, N residues that change state, D domains, S = 2ᴰ overall states.";
    const REVISION: Revision = Revision { current: 2, same_results_since: 1 };
    const STAGES_USE_UNITS: bool = false;

    type Params = Params;
    type Model = Model;

    fn prepare(params: &Params, series: &Series) -> Result<(Self, Plan)> {
        let pairs = series.timeline().pairs(series.timeline().lag(params.lag)?);
        let descriptors = Descriptors::new(series, params.residue_features)?;
        let (residues, frames) = (descriptors.residues.len(), series.frames());
        let counts = domain_counts(params.domains, residues, pairs.count())?;
        let most = counts.last().map_or(0, |&most| most);

        let two_states =
            |source| format!("{}, with two states each from their {source}", counted(residues, "residue"));
        let states = match descriptors.kind {
            ResidueFeatures::Auto => format!("{} of two-valued states", counted(residues, "column")),
            ResidueFeatures::Dihedrals => two_states("dihedrals"),
            ResidueFeatures::Distances => two_states("heavy-atom distances"),
        };
        let lagged = format!(
            "{} at a lag of {} ({}); a tenth is held out",
            counted(pairs.count(), "pair"),
            Span::Frames(pairs.lag),
            Span::Picoseconds(pairs.lag as f64 * series.dt_ps())
        );
        let of_atoms = Shapes::bytes(residues, most).max(SMALLEST_SAMPLE_BYTES);
        let plan = Plan {
            atoms: descriptors.selection.clone(),
            notes: vec![states, lagged],
            fixed_bytes: descriptors.block_bytes()
                + Chain::bytes(frames, residues)
                + Moments::bytes(residues)
                + Expectation::bytes(frames, residues, most)
                + counts
                    .iter()
                    .map(|&count| Search::bytes(params.models, residues, count))
                    .max()
                    .unwrap_or(0)
                + if series.is_table() { 0 } else { of_atoms },
            capped_bytes: descriptors.sample_bytes(0..residues),
            to_shrink: "lower --models or --domains, select fewer residues, or raise --stride",
        };
        Ok((Self { params: params.clone(), pairs, descriptors }, plan))
    }

    fn fit(self, _: &Series, stages: &mut Stages) -> Result<Model> {
        let Self { params, pairs, descriptors } = self;
        let classifier = Classifier::fit(&descriptors, stages)?;
        let spins = classifier.spins(&descriptors, stages)?;
        let kept = spins.changing();
        if kept.is_empty() {
            return Err(bad_input!(
                "every residue is constant, so there are no dynamics to fit. Check the input"
            ));
        }
        let (spins, counts) = (spins.only(&kept), domain_counts(params.domains, kept.len(), pairs.count())?);
        let correlation =
            stages.run_journaled("correlation", &(), |journal| Correlation::new(journal, &spins))?;

        let split = control::hold_out(&pairs);
        let data = stages
            .run_journaled("pairs", &pairs.lag, |journal| TrainingData::new(journal, &spins, &split))?;
        let (independent, mut candidates) = data.candidates(stages, &counts, &params)?;
        let validations: Vec<_> = candidates.iter().map(|candidate| candidate.validation.clone()).collect();
        let is_auto = params.domains == Auto::Auto;
        let chosen =
            candidates.swap_remove(if is_auto { control::choose(&validations) } else { counts.len() });

        let hmm = &chosen.hmm;
        let posterior = stages
            .run_journaled("decode", &hmm.domains, |journal| hmm::decode(journal, hmm, &spins, &pairs))?;
        let occupancy =
            posterior.fold_axis(Axis(0), 0.0, |sum, &share| sum + f64::from(share)) / spins.frames as f64;
        let representatives: Vec<usize> = posterior.columns().into_iter().map(first_largest).collect();
        let influence = stages.run_journaled("influence", &(), |journal| {
            Influence::new(journal, &data.chain, hmm, &occupancy, pairs.lag)
        })?;
        let shapes = descriptors
            .topology()
            .map(|topology| Shapes::new(stages, topology, &descriptors, &kept, &posterior, &representatives));
        Ok(Model {
            shapes: shapes.transpose()?,
            descriptors,
            classifier,
            kept,
            spins,
            correlation,
            pairs,
            held_out: split.held_out,
            is_auto,
            independent,
            validations,
            chosen,
            posterior,
            occupancy,
            representatives,
            influence,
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
