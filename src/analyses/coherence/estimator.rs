//! From the parameters to the model.

use super::curves::{self, Curves};
use super::grid::Grid;
use super::requests::{self, Request};
use super::search::Search;
use super::spectra::{Spectra, keeps_whole_curves};
use super::sums::CrossSums;
use super::survey::{BLOCK_FRAMES, Survey};
use super::transforms::{Welch, bytes_a_segment};
use super::{Detrend, Model, Params, band, bodies, datasets, distant, findings, section};
use crate::analysis::{Analysis, Plan};
use crate::error::{Result, bad_input};
use crate::numerics::spectra::Fourier;
use crate::report::Section;
use crate::series::{Features, Series, Transposed, constant_signal};
use crate::store::{Dataset, Findings, Results, Revision, Stages, Stored};
use crate::units::{bytes, counted, thousands};

/// What each pair takes in the tables, on top of its spectra.
const TABLE_BYTES_A_PAIR: usize = 700;

pub struct Estimator {
    params: Params,
    requests: Vec<Request>,
    /// Atoms, or a table's columns.
    selected: Vec<usize>,
    grid: Grid,
}

impl Estimator {
    fn plan(&self, series: &Series) -> Plan {
        let (segments, bins) = (&self.grid.segments, self.grid.frequencies.len());
        let (signals, asked) = requests::expected_size(&self.requests, series.topology(), &self.selected);
        let pairs = asked + distant::MOST_PAIRS.min(signals * signals / 4);
        let keeps_all = keeps_whole_curves(signals, pairs, bins);
        let kept = if keeps_all { bins } else { self.grid.band.len() };
        let held = if series.is_table() { signals } else { signals + distant::FEW_SITES };
        let a_segment = bytes_a_segment(held, segments.length, bins, 1);
        let buffers = Transposed::bytes(if series.is_table() { series.width() } else { held })
            + Fourier::bytes(segments.length) * (1 + rayon::current_num_threads());
        // The sums, and two copies of them on their way to a checkpoint.
        let sums = 3 * (pairs * CrossSums::bytes_a_pair(kept) + held * segments.bins() * size_of::<f64>());
        let mut notes = vec![
            format!("{}, overlapping by half", segments.describe(series.dt_ps())),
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
            atoms: (!series.is_table()).then(|| self.selected.clone()),
            notes,
            fixed_bytes: sums + pairs * TABLE_BYTES_A_PAIR + 2 * a_segment + buffers + Curves::bytes(bins),
            // With many pairs, each rank may want the transforms of all signals.
            capped_bytes: if keeps_all { a_segment * segments.list.len() } else { usize::MAX },
            to_shrink: "select fewer atoms, list fewer --pairs, or shorten --segment",
        }
    }
}

impl Analysis for Estimator {
    const NAME: &'static str = "coherence";
    const ABOUT: &'static str = "Find the atoms and groups that move as one linear system";
    const EXAMPLE: &'static str = "mdmine coherence -s protein.pdb -f run.xtc --pairs hbonds --align -o out";
    const TITLE: &'static str = "Coherence";
    const PAPERS: &'static [&'static str] =
        &["Nicholson, Minh and Eisenberg, ACS Omega 8, 13920 (2023), doi:10.1021/acsomega.3c00181."];
    const SYMBOLS: &'static str = "S signals, M members of them, P pairs, D distant pairs, F frequencies. A job is \
        large if it has more than four pairs a signal, and P × F exceeds 2²⁰.";
    const REVISION: Revision = Revision { current: 2, same_results_since: 1 };
    const STAGES_USE_UNITS: bool = false;

    type Params = Params;
    type Model = Model;

    fn prepare(params: &Params, series: &Series) -> Result<(Self, Plan)> {
        let series = &series.embedded();
        let requests = requests::parse(&params.pairs, series)?;
        let selected = match series.is_table() {
            true => (0..series.width()).collect(),
            false => series.select(requests::default_selection(&requests, series.topology()))?,
        };
        if requests == [Request::All] && selected.len() < 2 {
            return Err(bad_input!(
                "coherence compares two signals, and there is only one. Give more atoms or columns"
            ));
        }
        if params.align && (series.is_table() || selected.len() < 3) {
            return Err(bad_input!(
                "--align needs a trajectory with at least three selected atoms. Widen --select, or drop --align"
            ));
        }
        let estimator =
            Self { params: params.clone(), requests, selected, grid: Grid::new(params, series.timeline())? };
        let plan = estimator.plan(series);
        Ok((estimator, plan))
    }

    fn fit(self, series: &Series, stages: &mut Stages) -> Result<Model> {
        let (Self { params, requests, selected, grid }, series) = (self, series.embedded());
        let mut search = Search { series: &series, selected: &selected, occupancy: params.occupancy, stages };
        let mut network = requests::resolve(&requests, &mut search)?;
        let (signals, columns): (_, Vec<usize>) = if series.is_table() {
            (series, network.sites.iter().map(|site| site.members[0]).collect())
        } else {
            distant::add_distant_pairs(&mut network, &mut search)?;
            let fitted = if params.align { selected } else { Vec::new() };
            let radii = series.derive(Features::Radii { sites: network.sites.clone(), fitted })?;
            let jumps =
                stages.run("unwrap", &radii, |stage| radii.in_blocks_of(BLOCK_FRAMES).find_jumps(stage))?;
            (radii.unwrapped(&jumps)?, (0..radii.width()).collect())
        };
        let (pairs, segments, bins) = (&network.pairs, &grid.segments, grid.frequencies.len());
        let (asked, team) = (network.asked(), stages.team());
        stages.note(&format!("{} among {}", counted(asked, "pair"), counted(columns.len(), "signal")));
        let survey =
            stages.run("survey", &(&columns, pairs), |stage| Survey::take(stage, &signals, &network))?;
        for (site, &column) in network.sites.iter().zip(&columns) {
            let mut extents = segments.by_run().map(|run| survey.extents[&run[0].run][column]);
            if extents.all(|extent| extent.low == extent.high) {
                return Err(constant_signal(&site.name));
            }
        }

        let run_means = (params.detrend == Detrend::None).then_some(&survey);
        let welch = Welch {
            series: &signals,
            columns: &columns,
            pairs,
            segments,
            run_means,
            memory: stages.memory(),
        };
        let kept =
            if keeps_whole_curves(columns.len(), pairs.len(), bins) { 0..bins } else { grid.band.clone() };
        let key = (segments.length, params.detrend.word(), &kept);
        let spectra = stages.run("spectra", &key, |stage| Spectra::estimate(stage, welch, kept.clone()))?;
        let curves = Curves(stages.spool("curves", &(), [3 * pairs.len(), bins], |stage, filling| {
            curves::fill(stage, filling, welch, &spectra, bins)
        })?);
        let find_baseline = || distant::baseline(&network, &curves);
        let baseline = stages.run("baseline", &(bins, asked), |_| team.on_root(find_baseline))?;
        let means =
            stages.run("band", &grid.band, |stage| band::band_means(stage, &spectra, pairs, &grid.band))?;
        let (is_complete, threshold) = (network.is_complete(), params.body_threshold);
        let find_bodies = || bodies::bodies(columns.len(), |pair| means[pair].coherence, threshold);
        let key = (is_complete, threshold);
        let bodies = stages.run("bodies", &key, |_| team.on_root(|| Ok(is_complete.then(find_bodies))))?;
        let (power, distances) = (spectra.densities(segments, signals.dt_ps(), bins), survey.distances);
        Ok(Model { params, signals, grid, network, power, curves, means, distances, baseline, bodies })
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
