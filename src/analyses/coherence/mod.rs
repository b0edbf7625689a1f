//! Coherence: which atoms and groups move as one linear system.
//!
//! After Nicholson, Minh and Eisenberg, ACS Omega 8, 13920 (2023). Welch's estimate gives the spectra G of an
//! input x and an output y, and from them the coherence |G_xy|² / (G_xx G_yy) and the response G_xy / G_xx.

mod band;
mod bodies;
mod contacts;
mod curves;
mod datasets;
mod distant;
mod findings;
mod grid;
mod kernel;
mod network;
mod params;
mod paths;
mod requests;
mod sample;
mod spectra;
mod sums;
mod survey;
mod transforms;

use self::band::BandMeans;
use self::grid::Grid;
use self::network::Network;
use self::params::{Detrend, Options};
use self::paths::Paths;
use self::requests::Request;
use self::sample::Sample;
use self::spectra::{Spectra, keeps_whole_curves};
use self::sums::CrossSums;
use self::survey::{Spring, Survey};
use self::transforms::{Welch, bytes_a_segment};
use crate::analysis::{Analysis, Plan};
use crate::error::{Result, bad_input};
use crate::series::{Features, Input, Jump};
use crate::store::{Findings, Results, Stages};
use crate::units::{bytes, counted, simulated_time, thousands};

/// What each pair takes in the tables, on top of its spectra.
const TABLE_BYTES_A_PAIR: usize = 700;

pub struct Coherence {
    options: Options,
    requests: Vec<Request>,
    /// Atoms, or a table's columns.
    selected: Vec<usize>,
    grid: Grid,
}

pub struct Output {
    network: Network,
    jumps: Vec<Jump>,
    survey: Survey,
    spectra: Spectra,
    /// These two have an entry for each pair, the distant ones too. A table has no springs.
    means: Vec<BandMeans>,
    springs: Vec<Spring>,
    bodies: Option<Vec<Vec<usize>>>,
    memory: usize,
}

impl Coherence {
    /// The atoms that are superposed, if any.
    fn fitted(&self) -> Option<&[usize]> {
        self.options.align.then_some(&self.selected)
    }

    fn with_welch<T>(&self, paths: &Paths, survey: &Survey, work: impl FnOnce(Welch) -> T) -> T {
        let run_means = |run, signal| survey.mean(run, signal);
        let run_means = (self.options.detrend == Detrend::None).then_some(&run_means as _);
        work(Welch { signals: paths, segments: &self.grid.segments, run_means })
    }

    fn plan(&self, input: &Input) -> Plan {
        let (segments, bins) = (&self.grid.segments, self.grid.frequencies.len());
        let (signals, asked) = requests::expected_size(&self.requests, input.topology(), &self.selected);
        let pairs = asked + distant::MOST_PAIRS.min(signals * signals / 4);
        let kept = if keeps_whole_curves(signals, pairs, bins) { bins } else { self.grid.band.len() };
        let a_segment = bytes_a_segment(signals, segments.length, bins, 1);
        // The sums, and two copies of them on their way to a checkpoint.
        let sums = 3 * (pairs * CrossSums::bytes_a_pair(kept) + signals * segments.bins() * size_of::<f64>());
        let mut notes = vec![
            format!(
                "{} of {} ({}), overlapping by half",
                counted(segments.list.len(), "segment"),
                counted(segments.length, "frame"),
                simulated_time(segments.length as f64 * input.timeline().dt_ps)
            ),
            format!(
                "The band is {}, and holds {} of {} frequencies",
                self.grid.describe_band(),
                self.grid.band.len(),
                thousands(bins)
            ),
        ];
        if self.requests == [Request::All] {
            let size = bytes(asked.saturating_mul(3 * bins * size_of::<f64>()));
            notes.push(format!(
                "{} of {}; their curves take {size} on disk",
                counted(asked, "pair"),
                counted(signals, "signal")
            ));
        }
        Plan {
            atoms: (!input.is_series()).then(|| self.selected.clone()),
            notes,
            fixed_bytes: sums + pairs * TABLE_BYTES_A_PAIR + 2 * a_segment + curves::BATCH_BYTES[0],
            capped_bytes: a_segment * segments.list.len()
                + (pairs * CrossSums::bytes_a_pair(bins)).min(curves::BATCH_BYTES[1]),
            to_shrink: "select fewer atoms, list fewer --pairs, or shorten --segment",
        }
    }
}

fn default_selection(requests: &[Request], input: &Input) -> &'static str {
    let has_polymer =
        input.topology().is_some_and(|topology| topology.residues.iter().any(|residue| residue.is_polymer()));
    match requests {
        _ if !has_polymer => "all",
        [Request::All] => "(protein and name CA) or (nucleic and name P)",
        _ => "protein or nucleic",
    }
}

impl Analysis for Coherence {
    const NAME: &'static str = "coherence";
    const ABOUT: &'static str = "Find the atoms and groups that move as one linear system";
    const EXAMPLE: &'static str = "mdmine coherence -s protein.pdb -f run.xtc --pairs hbonds --align -o out";
    const STAGES_USE_UNITS: bool = false;

    type Options = Options;
    type Output = Output;

    fn prepare(options: Options, input: &Input) -> Result<(Self, Plan)> {
        let requests = requests::parse(&options.pairs, input)?;
        let selected = match input.is_series() {
            true => (0..Features::series(input)?.width()).collect(),
            false => input.select(default_selection(&requests, input))?,
        };
        if requests == [Request::All] && selected.len() < 2 {
            return Err(bad_input!(
                "coherence compares two signals, and there is only one. Give more atoms or columns"
            ));
        }
        if options.align && (input.is_series() || selected.len() < 3) {
            return Err(bad_input!(
                "--align needs a trajectory with at least three selected atoms. Widen --select, or drop --align"
            ));
        }
        let grid = Grid::new(&options, input.timeline())?;
        let analysis = Self { options, requests, selected, grid };
        let plan = analysis.plan(input);
        Ok((analysis, plan))
    }

    fn run(&self, input: &Input, stages: &mut Stages) -> Result<Output> {
        let (team, memory, options, grid) = (stages.team(), stages.memory(), &self.options, &self.grid);
        let network = stages.run("pairs", &(&self.requests, options.occupancy), |_| {
            let sample = Sample { input, team };
            let mut network = requests::resolve(&self.requests, &self.selected, options.occupancy, &sample)?;
            if !input.is_series() {
                distant::add_distant_pairs(&mut network, &self.selected, &sample)?;
            }
            Ok(network)
        })?;
        let (signals, pairs) = (network.sites.len(), &network.pairs);
        stages.note(&format!("{} among {}", counted(network.asked(), "pair"), counted(signals, "signal")));

        let paths = |jumps: &[Jump]| Paths::new(input, &network.sites, self.fitted(), jumps);
        let jumps = stages.run("unwrap", &options.align, |stage| {
            paths(&[])?.find_jumps(stage, input.timeline().frames())
        })?;
        let paths = paths(&jumps)?;
        let survey =
            stages.run("survey", &(), |stage| Survey::take(stage, &paths, &network, input.timeline()))?;
        survey.refuse_constant_signals(&network, &grid.segments)?;

        let all_bins = 0..grid.frequencies.len();
        let bins = if keeps_whole_curves(signals, pairs.len(), all_bins.len()) {
            all_bins
        } else {
            grid.band.clone()
        };
        let spectra = stages.run("spectra", &(grid.segments.length, options.detrend, &bins), |stage| {
            self.with_welch(&paths, &survey, |welch| {
                Spectra::estimate(stage, welch, pairs, bins.clone(), memory)
            })
        })?;
        let means = band::band_means(team, &spectra, pairs, grid)?;
        let find_bodies =
            || Ok(bodies::bodies(signals, |pair| means[pair].coherence, options.body_threshold));
        let bodies = network.is_complete().then(|| team.on_root(find_bodies)).transpose()?;
        let springs = survey.springs(input.temperature());
        Ok(Output { network, jumps, survey, spectra, means, springs, bodies, memory })
    }

    fn write(&self, input: &Input, output: &Output, results: &mut Results) -> Result<()> {
        datasets::write(self, input, output, results)
    }

    fn findings(&self, input: &Input, output: &Output) -> Findings {
        findings::findings(self, input, output)
    }
}
