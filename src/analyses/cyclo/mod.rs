//! Cyclostationary motion: signals whose variance, or covariance, oscillates.
//!
//! After Ho and Hamelberg, J. Chem. Theory Comput. 12, 372 (2016). Neither a power spectrum nor a correlation
//! coefficient shows such motion; the spectrum of the signals' products does.

mod choices;
mod curves;
mod datasets;
mod dealing;
mod envelope;
mod findings;
mod fraction;
mod params;
mod ramachandran;
mod shuffle;
mod verdict;

use ndarray::Array2;

use self::choices::Pair;
use self::curves::{Curve, Estimator, MOST_RUNS_COMPARED};
use self::params::Options;
use self::verdict::{Profile, Verdict};
use crate::analysis::{Analysis, Plan};
use crate::error::{Result, bad_input};
use crate::numerics::spectra::{Fourier, Segments};
use crate::series::{Dihedral, FeatureKind, Features, Input};
use crate::store::{Findings, Results, Stages};
use crate::units::{counted, frequency, simulated_time, thousands};

/// Where the signals come from.
#[derive(serde::Serialize)]
enum Source {
    Table,
    Selection(FeatureKind, Vec<usize>),
    Listed(Vec<Dihedral>),
}

impl Source {
    fn new(options: &Options, input: &Input) -> Result<Self> {
        if !options.dihedrals.is_empty() {
            if options.features != FeatureKind::Sdaa {
                return Err(bad_input!(
                    "--dihedrals chooses accelerations, so it needs --features sdaa. Drop one of them"
                ));
            }
            let listed = options.dihedrals.iter().map(|text| choices::listed_dihedral(text, input));
            return listed.collect::<Result<_>>().map(Self::Listed);
        }
        let default = match options.features {
            _ if input.is_series() => return Ok(Self::Table),
            FeatureKind::Sdaa | FeatureKind::Dihedrals => "protein or nucleic",
            _ => "name CA",
        };
        Ok(Self::Selection(options.features, input.select(default)?))
    }

    fn features<'a>(&self, input: &'a Input) -> Result<Features<'a>> {
        match self {
            Self::Table => Features::series(input),
            Self::Selection(kind, atoms) => Ok(Features::new(input, *kind, atoms)?.with_cos_sin()),
            Self::Listed(dihedrals) => Features::accelerations(input, dihedrals.clone()),
        }
    }

    fn atoms(&self) -> Option<Vec<usize>> {
        match self {
            Self::Table => None,
            Self::Selection(_, atoms) => Some(atoms.clone()),
            Self::Listed(dihedrals) => {
                let atoms: std::collections::BTreeSet<usize> =
                    dihedrals.iter().flat_map(|dihedral| dihedral.atoms).collect();
                Some(atoms.into_iter().collect())
            }
        }
    }
}

pub struct Cyclo {
    options: Options,
    source: Source,
    names: Vec<String>,
    /// Each signal with itself, then the pairs of the cross-spectra.
    pairs: Vec<Pair>,
    segments: Segments,
    smoothing: usize,
}

pub struct Output {
    /// These two have an entry for each of the analysis's pairs.
    curves: Vec<Curve>,
    verdicts: Vec<Verdict>,
    ramachandran: Option<Array2<u64>>,
}

impl Cyclo {
    fn profile(&self, curves: &[Curve], curve: usize) -> Profile {
        Profile::new(curves, curve, self.pairs[curve], self.smoothing)
    }

    /// The frequencies of the envelope spectra, in 1/ps.
    fn envelope_frequencies(&self, input: &Input) -> Vec<f64> {
        self.segments.frequencies(2.0 * input.timeline().dt_ps)
    }

    fn plan(&self, input: &Input) -> Plan {
        let (signals, segments, frames) = (self.names.len(), &self.segments, input.timeline().frames());
        let frequencies = self.envelope_frequencies(input);
        let notes = vec![
            format!("{} and {}", counted(signals, "signal"), counted(self.pairs.len() - signals, "pair")),
            format!(
                "{} of {} ({})",
                counted(segments.list.len(), "segment"),
                counted(segments.length, "frame"),
                simulated_time(segments.length as f64 * input.timeline().dt_ps)
            ),
            format!(
                "The CSES reaches {} in {} steps, and is smoothed over {}",
                frequency(frequencies[frequencies.len() - 1]),
                thousands(frequencies.len() - 1),
                thousands(self.smoothing)
            ),
        ];
        let runs = segments.by_run().count().min(MOST_RUNS_COMPARED);
        let curves = self.pairs.len() * (segments.bins() + 2 * self.options.surrogates as usize)
            + signals * (segments.bins() + 2 * runs * runs);
        let in_a_step = (2 * dealing::step_size(frames)).min(signals + 1);
        let buffers = in_a_step * 2 * (2 * frames + segments.length * rayon::current_num_threads());
        Plan {
            atoms: self.source.atoms(),
            notes,
            // The curves, and two copies of them on their way to a checkpoint.
            fixed_bytes: size_of::<f64>() * (3 * curves + buffers + 2 * frames),
            capped_bytes: size_of::<f64>() * signals * frames,
            to_shrink: "select fewer atoms, take fewer --pairs, or shorten --segment",
        }
    }
}

impl Analysis for Cyclo {
    const NAME: &'static str = "cyclo";
    const ABOUT: &'static str = "Find motions whose variance or covariance oscillates";
    const EXAMPLE: &'static str = "mdmine cyclo -s peptide.pdb -f run1.trr run2.trr -o out";
    const STAGES_USE_UNITS: bool = false;

    type Options = Options;
    type Output = Output;

    fn needs_forces(options: &Options) -> bool {
        options.features.needs_forces()
    }

    fn prepare(options: Options, input: &Input) -> Result<(Self, Plan)> {
        choices::check_level(&options)?;
        let source = Source::new(&options, input)?;
        let names = source.features(input)?.names().to_vec();
        let segments = choices::segments(options.segment, input.timeline())?;
        let smoothing = choices::smoothing(options.smooth, &segments)?;
        let pairs = (0..names.len())
            .map(|signal| [signal; 2])
            .chain(choices::pairs(&options.pairs, &names)?)
            .collect();
        let analysis = Self { options, source, names, pairs, segments, smoothing };
        let plan = analysis.plan(input);
        Ok((analysis, plan))
    }

    fn run(&self, input: &Input, stages: &mut Stages) -> Result<Output> {
        let Self { source, pairs, segments, smoothing, .. } = self;
        let count = |atoms: Vec<usize>| {
            stages.run("conformations", &(), |stage| ramachandran::count(stage, input, &atoms))
        };
        let ramachandran = source.atoms().map(count).transpose()?.flatten();

        let (copies, seed, memory) = (self.options.surrogates as usize, stages.seed(), stages.memory());
        let curves =
            stages.run("spectra", &(source, pairs, segments.length, smoothing, copies), |stage| {
                let estimator = Estimator {
                    segments,
                    fourier: Fourier::new(segments.length),
                    smoothing: *smoothing,
                    copies,
                    seed,
                };
                dealing::estimate(stage, &estimator, (&source.features(input)?, &self.names), pairs, memory)
            })?;
        let judge = |curve: usize| {
            Ok(Verdict::new(&curves[curve], &self.profile(&curves, curve), *smoothing, self.options.level))
        };
        let verdicts = stages.team().map(0..curves.len(), judge)?;
        Ok(Output { curves, verdicts, ramachandran })
    }

    fn write(&self, input: &Input, output: &Output, results: &mut Results) -> Result<()> {
        if results.team().is_root() { datasets::write(self, input, output, results) } else { Ok(()) }
    }

    fn findings(&self, input: &Input, output: &Output) -> Findings {
        findings::findings(self, input, output)
    }
}
