//! Anharmonic conformational analysis: which residues make rare, non-Gaussian motions, when, and along which
//! modes. The method is Parvatikar's (2018); docs/anca.md describes it.

mod chance;
mod circular;
mod color;
mod cumulants;
mod datasets;
mod events;
mod findings;
mod jacobi;
mod modes;
mod normality;
mod params;
mod profile;
mod second_order;
mod source;
mod stretches;
mod structures;
mod substates;
mod survey;
mod window;

use ndarray::ArrayView2;

use crate::analysis::{Analysis, Plan};
use crate::error::{Result, bad_input};
use crate::series::{BlockCache, Input, Reference, Superposed, block_frames};
use crate::store::{Findings, Results, Stages};
use crate::units::{counted, simulated_time};
use chance::Chance;
use color::Color;
use events::{Detector, Events, Signals};
use modes::Modes;
use params::Options;
use profile::Profile;
use second_order::{MOST_DEFAULT_MODES, Sd2, Td2, White};
use source::{Kind, Layout, Source};
use substates::Substates;
use survey::Survey;

/// Fewer have no kurtosis to speak of.
const FEWEST_FRAMES: usize = 4;

pub struct Anca {
    options: Options,
    layout: Layout,
    /// In frames.
    lag: usize,
    detector: Detector,
    color: Color,
}

pub struct Output {
    /// For positions.
    reference: Option<Reference>,
    profile: Profile,
    events: Events,
    chance: Chance,
    sd2: Sd2,
    td2: Td2,
    /// In the order of [`params::Method::ALL`].
    modes: Vec<Modes>,
    survey: Survey,
    substates: Substates,
    /// Of the survey's sample.
    colors: Vec<f64>,
    /// This rank's whitened blocks, from which the projections are written.
    white: BlockCache<f64>,
}

fn concatenated<T>(mut earlier: Vec<T>, later: Vec<T>) -> Vec<T> {
    earlier.extend(later);
    earlier
}

/// Joins two lists of sums with ascending keys. Only the sums at the join can share a key, and are merged.
fn merge_by_key<T>(
    mut earlier: Vec<(usize, T)>,
    later: Vec<(usize, T)>,
    merge: impl Fn(T, T) -> T,
) -> Vec<(usize, T)> {
    for (key, sum) in later {
        let sum = match earlier.pop_if(|last| last.0 == key) {
            Some((_, last)) => merge(last, sum),
            None => sum,
        };
        earlier.push((key, sum));
    }
    earlier
}

impl Anca {
    fn most_modes(&self) -> usize {
        self.options.modes.map_or(MOST_DEFAULT_MODES, usize::from).min(self.layout.feature_names.len())
    }

    fn white_bytes(&self, frames: usize) -> usize {
        frames * self.most_modes() * size_of::<f64>()
    }

    fn fixed_bytes(&self, frames: usize) -> usize {
        let Layout { feature_names, signal_names, residues, .. } = &self.layout;
        let (width, block) = (feature_names.len(), block_frames(feature_names.len()));
        let (threads, blocks) = (rayon::current_num_threads(), frames.div_ceil(block));
        let products = cumulants::packed_len(self.most_modes().min(frames));
        // Each thread holds a sum for each level of its part of the tree.
        let partial_sums = 6 + 4 * threads.min(blocks);
        let numbers = partial_sums * width.pow(2).max(2 * products.pow(2))
            + threads * block * 3 * width.max(products)
            + signal_names.len()
                * (6 * blocks.min(events::MOST_PIECES) + 2 * frames.min(profile::THINNED_FRAMES))
            + residues.len() * 2 * frames.min(events::MOST_SNAPSHOTS)
            + frames * 10;
        numbers * size_of::<f64>()
    }

    fn plan(&self, input: &Input) -> Plan {
        let (layout, frames, dt_ps) = (&self.layout, input.timeline().frames(), input.timeline().dt_ps);
        let span = |frames: usize| {
            format!("{} ({})", counted(frames, "frame"), simulated_time(frames as f64 * dt_ps))
        };
        let columns = counted(layout.feature_names.len(), "column");
        let residues = counted(layout.residues.len(), "residue");
        let features = match layout.kind {
            Kind::Positions => format!("Positions of {}: {columns}", counted(layout.atoms.len(), "atom")),
            Kind::Dihedrals => {
                format!("{} in {residues}: {columns}", counted(layout.signal_names.len(), "torsion"))
            }
            Kind::Series => format!("{columns}, as they are"),
        };
        let modes = match self.options.modes {
            Some(_) => format!("Up to {}", counted(self.most_modes(), "mode")),
            None => format!("Modes for 90% of the variance, at most {}", self.most_modes()),
        };
        Plan {
            atoms: (layout.kind != Kind::Series).then(|| layout.atoms.clone()),
            notes: vec![
                features,
                format!("{modes}, at a lag of {}", span(self.lag)),
                format!("Events through a window with a half-life of {}", span(self.detector.half_life)),
                format!("Scatter plots coloured by {}", self.color.label),
            ],
            fixed_bytes: self.fixed_bytes(frames),
            capped_bytes: layout.cache_bytes(frames) + self.white_bytes(frames),
            to_shrink: "select fewer atoms or columns, lower --modes, or use fewer --threads",
        }
    }

    /// Collective.
    fn superposed_source<'a>(
        &self,
        input: &'a Input,
        memory: usize,
        stages: &mut Stages,
    ) -> Result<Source<'a>> {
        if self.layout.kind != Kind::Positions {
            return Source::columns(input, &self.layout, memory);
        }
        let (frames, align) = (Superposed::new(input, &self.layout.atoms, memory)?, self.options.align);
        let reference = stages.run("superpose", &align, |stage| frames.find_reference(align, stage))?;
        Ok(Source::Superposed { frames, reference })
    }
}

impl Analysis for Anca {
    const NAME: &'static str = "anca";
    const ABOUT: &'static str =
        "Find rare, non-Gaussian motions: which residues, when, and along which modes";
    const EXAMPLE: &'static str = "mdmine anca -s protein.pdb -f run*.xtc --lag 2ns -o out";
    const STAGES_USE_UNITS: bool = false;

    type Options = Options;
    type Output = Output;

    fn prepare(options: Options, input: &Input) -> Result<(Self, Plan)> {
        let (layout, timeline) = (Layout::new(input, options.features)?, input.timeline());
        if timeline.frames() < FEWEST_FRAMES {
            return Err(bad_input!(
                "anca needs at least {FEWEST_FRAMES} frames, and the input has {}. Give a longer trajectory, or \
                 loosen --start, --stop and --stride",
                timeline.frames()
            ));
        }
        let color = Color::new(options.color_by.as_ref(), &options.color_file, input, &layout)?;
        let anca = Self {
            lag: timeline.lag(options.lag)?,
            detector: options.detector(timeline)?,
            options,
            layout,
            color,
        };
        let plan = anca.plan(input);
        Ok((anca, plan))
    }

    fn run(&self, input: &Input, stages: &mut Stages) -> Result<Output> {
        let (Self { options, layout, lag, .. }, timeline) = (self, input.timeline());
        let (frames, runs) = (timeline.frames(), &timeline.run_lengths);
        let white_memory = self.white_bytes(frames).min(stages.memory() / 3);
        let source = self.superposed_source(input, stages.memory() - white_memory, stages)?;

        let moments = profile::feature_moments(&source, layout, stages)?;
        let profile = Profile::measure(&source, layout, &moments, timeline, stages)?;
        let signals =
            Signals { source: &source, scale: &profile.scale, residues: &layout.residues, timeline };
        let events = Events::find(&signals, self.detector, stages)?;
        let chance = Chance::measure(&signals, self.detector, stages)?;

        let kept = options.modes.map(usize::from);
        let sd2 = stages.run("sd2", &kept, |stage| stage.team().on_root(|| Sd2::new(&moments, kept)))?;
        let cache = BlockCache::new(frames, block_frames(sd2.mean.len()), sd2.modes(), white_memory);
        let white = White::new(&source, &sd2, &cache);
        let td2 = stages.run("td2", lag, |stage| Td2::find(&white, *lag, runs, stage))?;
        let fourth = stages.run("fourth moments", &(), |stage| {
            cumulants::sum_fourth_moments(&white, &td2.rotation, *lag, runs, stage)
        })?;
        let modes = stages.run("unmix", &(), |stage| modes::decompose(&sd2, &td2, &fourth, frames, stage))?;

        let clustered = options.substate_modes;
        let survey =
            stages.run("survey", &clustered, |stage| Survey::take(&white, &modes, clustered, stage))?;
        let points =
            ArrayView2::from_shape((frames, survey.leading), &survey.clustered).expect("a row a frame");
        let wanted = (usize::from(options.substates), stages.seed());
        let substates =
            stages.run("substates", &wanted, |stage| Substates::find(points, wanted, *lag, runs, stage))?;
        let sampled: Vec<usize> = survey.sample.iter().map(|point| point.frame).collect();
        let colors =
            stages.run_unsaved("colors", |stage| self.color.values(input, &sampled, stage.team()))?;

        let reference = match source {
            Source::Superposed { reference, .. } => Some(reference),
            Source::Columns { .. } => None,
        };
        Ok(Output {
            reference,
            profile,
            events,
            chance,
            sd2,
            td2,
            modes,
            survey,
            substates,
            colors,
            white: cache,
        })
    }

    fn write(&self, input: &Input, output: &Output, results: &mut Results) -> Result<()> {
        datasets::write(self, input, output, results)
    }

    fn findings(&self, input: &Input, output: &Output) -> Findings {
        findings::findings(self, input, output)
    }
}
