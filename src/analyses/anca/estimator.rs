//! From the parameters to the model.

use super::chance::{self, Chance};
use super::color::Color;
use super::events::{self, Detector, Events};
use super::profile::{self, Profile};
use super::scatter::{self, Scatter};
use super::second_order::{MOST_DEFAULT_MODES, Sd2, Td2, Whitened};
use super::signals::{Kind, Signals};
use super::structures::{self, ShownStructures};
use super::substates::Substates;
use super::{Model, Params, cumulants, datasets, findings, modes, section, stretches};
use crate::analysis::{Analysis, Plan};
use crate::error::{Result, bad_input};
use crate::report::Section;
use crate::series::Series;
use crate::store::{Dataset, Findings, Results, Revision, Stages, Stored};
use crate::units::{counted, simulated_time};

/// Fewer have no kurtosis to speak of.
const FEWEST_FRAMES: usize = 4;

pub struct Estimator {
    params: Params,
    signals: Signals,
    /// In frames.
    lag: usize,
    detector: Detector,
    color: Color,
    /// Of all whitened frames.
    white_bytes: usize,
}

impl Analysis for Estimator {
    const NAME: &'static str = "anca";
    const ABOUT: &'static str =
        "Find rare, non-Gaussian motions: which residues, when, and along which modes";
    const EXAMPLE: &'static str = "mdmine anca -s protein.pdb -f run*.xtc --lag 2ns -o out";
    const TITLE: &'static str = "Anharmonic conformational analysis";
    const PAPERS: &'static [&'static str] = &["Parvatikar, Anharmonic Conformational Analysis of \
        Biomolecular Simulations, thesis, University of Pittsburgh (2018)."];
    const SYMBOLS: &'static str = datasets::SYMBOLS;
    const REVISION: Revision = Revision { current: 2, same_results_since: 1 };
    const STAGES_USE_UNITS: bool = false;

    type Params = Params;
    type Model = Model;

    fn prepare(params: &Params, series: &Series) -> Result<(Self, Plan)> {
        let (signals, frames) = (Signals::new(series, params.features)?, series.frames());
        if frames < FEWEST_FRAMES {
            return Err(bad_input!(
                "anca needs at least {FEWEST_FRAMES} frames, and the input has {frames}. Give a longer trajectory, \
                 or loosen --start, --stop and --stride"
            ));
        }
        let color = Color::new(params, series, &signals.atoms)?;
        let (lag, detector) = (series.timeline().lag(params.lag)?, Detector::new(params, series)?);
        let most_modes = params.modes.unwrap_or(MOST_DEFAULT_MODES).min(signals.features.width());
        let white_bytes = frames * most_modes * size_of::<f64>();

        let span = |frames: usize| {
            format!("{} ({})", counted(frames, "frame"), simulated_time(frames as f64 * series.dt_ps()))
        };
        let columns = counted(signals.features.width(), "column");
        let residues = counted(signals.residues.len(), signals.noun);
        let features = match signals.kind {
            Kind::Positions => format!("Positions of {}: {columns}", counted(signals.atoms.len(), "atom")),
            Kind::Dihedrals => {
                format!("{} in {residues}: {columns}", counted(signals.series.width(), "torsion"))
            }
            Kind::Series => format!("{columns}, as they are"),
        };
        let modes = match params.modes {
            Some(_) => format!("Up to {}", counted(most_modes, "mode")),
            None => format!("Modes for 90% of the variance, at most {most_modes}"),
        };
        let plan = Plan {
            atoms: (!series.is_table()).then(|| signals.atoms.clone()),
            notes: vec![
                features,
                format!("{modes}, at a lag of {}", span(lag)),
                format!("Events through a window with a half-life of {}", span(detector.half_life)),
                format!("Scatter plots coloured by {}", color.label),
            ],
            fixed_bytes: profile::bytes(&signals)
                + events::bytes(&signals)
                + chance::bytes(&signals).max(cumulants::bytes(&signals.features, most_modes.min(frames)))
                + scatter::bytes(frames)
                + structures::bytes(&signals, params.substates),
            capped_bytes: signals.series.cache_bytes() + white_bytes,
            to_shrink: "select fewer atoms or columns, lower --modes, or use fewer --threads",
        };
        Ok((Self { params: params.clone(), signals, lag, detector, color, white_bytes }, plan))
    }

    fn fit(self, given: &Series, stages: &mut Stages) -> Result<Model> {
        let Self { params, signals, lag, detector, color, white_bytes } = self;
        let white_memory = white_bytes.min(stages.memory() / 3);
        let mut series = signals.series.cached(stages.memory() - white_memory);
        if signals.kind == Kind::Positions {
            series = series.superposed(params.align, stages)?;
        }
        let signals = signals.through(series);

        let (profile, moments) = Profile::measure(&signals, stages)?;
        let events = Events::find(&signals, &profile.marginals.scale, detector, stages)?;
        let chance = Chance::measure(&signals, &profile.marginals.scale, detector, stages)?;

        let kept = params.modes;
        let sd2 = stages.run("sd2", &kept, |stage| stage.team().on_root(|| Sd2::new(moments, kept)))?;
        let white = Whitened::new(&signals.features, &sd2, white_memory);
        let whitened = white.spool(stages)?;
        let td2 = stages.run("td2", &lag, |stage| Td2::find(&white, lag, stage))?;
        let fourth = stages.run("fourth moments", &(), |stage| cumulants::sum(&white, &td2, stage))?;
        let modes = modes::decompose(&sd2, &td2, fourth, stages)?;

        let clustered = params.substate_modes;
        let scatter = stages
            .run("scatter", &clustered.word(), |stage| Scatter::take(&white, &modes, clustered, stage))?;
        let substates = Substates::find(&scatter, params.substates, &given.timeline().pairs(lag), stages)?;
        let storyboard =
            stretches::storyboard(&events.events, chance.residues.highest_score(), detector.half_life);
        let scenes: Vec<_> =
            storyboard.iter().map(|event| event.scene(detector.half_life, given.timeline())).collect();
        let shown = [scenes.as_flattened(), &substates.representatives];
        Ok(Model {
            structures: ShownStructures::collect(&signals, shown, (&sd2.mean, &modes), &scatter, stages)?,
            colors: (color.values(&scatter.frames(), stages)?, color.label),
            signals: signals.through(signals.series.uncached()),
            params,
            detector,
            profile,
            events,
            chance,
            storyboard,
            scenes,
            sd2,
            whitened,
            td2,
            modes,
            scatter,
            substates,
        })
    }

    fn datasets() -> Vec<Dataset<'static>> {
        datasets::all()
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
