//! The datasets and tables.

use ndarray::{Array2, ArrayView2, Axis};

use super::chance::Rate;
use super::circular::ANGLE_BINS;
use super::events::snapshot_step;
use super::normality::SIGNIFICANCE;
use super::params::Method;
use super::profile::{BIN_WIDTH, BINS, GAUSSIAN_TAIL, Summary};
use super::second_order::White;
use super::source::{Kind, Source};
use super::stretches::Event;
use super::structures::{self, scene, storyboard};
use super::survey::MOVIE_MODELS;
use super::{Anca, Output};
use crate::error::Result;
use crate::numerics::linalg::product;
use crate::parallel::blocks;
use crate::series::{Input, Superposed, round_size};
use crate::store::{Cell, Results};

fn each<T, U>(items: impl IntoIterator<Item = T>, field: impl Fn(T) -> U) -> Vec<U> {
    items.into_iter().map(field).collect()
}

struct Writer<'a> {
    anca: &'a Anca,
    input: &'a Input,
    output: &'a Output,
}

pub fn write(anca: &Anca, input: &Input, output: &Output, results: &mut Results) -> Result<()> {
    let writer = Writer { anca, input, output };
    writer.signals(results)?;
    writer.residues(results)?;
    if anca.layout.kind == Kind::Dihedrals {
        writer.torsions(results)?;
    }
    writer.events(results)?;
    writer.modes(results)?;
    writer.substates(results)?;
    writer.projections(results)?;
    structures::write(anca, input, output, results)
}

impl Writer<'_> {
    fn signals(&self, results: &mut Results) -> Result<()> {
        let (layout, profile) = (&self.anca.layout, &self.output.profile);
        results.set_text("features", &format!("{:?}", layout.kind).to_lowercase())?;
        results.put_texts("names", &layout.feature_names)?;
        results.put("mean", &self.output.sd2.mean)?;
        results.put("kurtosis", &profile.feature_kurtosis)?;

        let owners =
            layout.residues.iter().enumerate().flat_map(|(residue, own)| own.clone().map(move |_| residue));
        results.put_texts("signals/names", &layout.signal_names)?;
        results.put_indices("signals/residue", &owners.collect::<Vec<_>>())?;
        let columns = [
            ("deviation", &profile.variance.sqrt()),
            ("kurtosis", &profile.kurtosis),
            ("tail_share", &profile.tail_share),
            ("effective_samples", &profile.effective_samples),
            ("p_value", &profile.p_values),
        ];
        let columns = columns.map(|(name, values)| (name, values.to_vec()));
        put_columns(results, "signals", ("signal", &layout.signal_names), &columns)?;

        let edges = each(0..=BINS, |edge| (edge as f64 - (BINS / 2) as f64) * BIN_WIDTH);
        let above = |edge: f64| libm::erfc(edge / std::f64::consts::SQRT_2) / 2.0;
        // By symmetry, so that the left tail is not the difference of two numbers near 1.
        let gaussian = each(edges.windows(2), |bin| (above(bin[0].abs()) - above(bin[1].abs())).abs());
        results.put("histogram/edges", &edges)?;
        results.put_indices("histogram/counts", &profile.histogram)?;
        results.put("histogram/gaussian", &gaussian)
    }

    fn residues(&self, results: &mut Results) -> Result<()> {
        let layout = &self.anca.layout;
        let summaries = each(&layout.residues, |own| self.output.profile.summary(own.clone(), layout.kind));
        let field = |field: fn(&Summary) -> f64| each(&summaries, field);
        let columns = [
            ("rmsf", field(|residue| residue.rmsf)),
            ("kurtosis", field(|residue| residue.kurtosis)),
            ("tail_share", field(|residue| residue.tail_share)),
            ("p_value", field(|residue| residue.p_value)),
        ];
        put_columns(results, "residues", (layout.residue_noun(), &layout.residue_labels), &columns)?;
        results.put_texts("residues/labels", &layout.residue_labels)?;
        results.set_text("residues/noun", layout.residue_noun())?;
        results.set("residues/significance", SIGNIFICANCE)?;
        results.set("residues/gaussian_tail_share", GAUSSIAN_TAIL)
    }

    fn torsions(&self, results: &mut Results) -> Result<()> {
        let profile = &self.output.profile;
        let columns = [
            ("circular_mean", each(&profile.circular, |angle| angle.mean)),
            ("circular_variance", each(&profile.circular, |angle| angle.variance)),
            ("circular_kurtosis", each(&profile.circular, |angle| angle.kurtosis)),
            ("circular_excess_kurtosis", each(&profile.circular, |angle| angle.excess_kurtosis)),
        ];
        put_columns(results, "torsions", ("torsion", &self.anca.layout.signal_names), &columns)?;
        let per_count = ANGLE_BINS as f64 / std::f64::consts::TAU / self.input.timeline().frames() as f64;
        results.put("torsions/density", &profile.angle_counts.mapv(|count| count as f64 * per_count))
    }

    fn events(&self, results: &mut Results) -> Result<()> {
        let (Output { events, chance, .. }, detector) = (self.output, self.anca.detector);
        let (timeline, residues) = (self.input.timeline(), self.anca.layout.residues.len());
        let step = snapshot_step(timeline.frames());
        let shape = (timeline.frames().div_ceil(step), residues);
        results.put("window/kurtosis", &events.overall)?;
        results.put(
            "window/residue_kurtosis",
            ArrayView2::from_shape(shape, &events.snapshots).expect("a row a frame"),
        )?;
        results.put("window/mean", &each(&events.levels, |level| level.mean))?;
        results.put("window/deviation", &each(&events.levels, |level| level.deviation))?;
        results.set("window/step", step as i64)?;
        results.set("window/half_life", detector.half_life as i64)?;
        results.set("window/threshold", detector.threshold)?;

        for (group, overall, rate) in
            [("events", true, &chance.overall), ("residue_events", false, &chance.residues)]
        {
            self.event_list(results, group, &events.of_kind(overall).collect::<Vec<_>>())?;
            results.set(&format!("{group}/chance_count"), rate.expected)?;
            results.set(&format!("{group}/chance_limit"), rate.limit as i64)?;
            results.set(&format!("{group}/chance_score"), rate.highest_score())?;
        }
        let board = storyboard(self.anca, self.output);
        self.event_list(results, "storyboard", &board)?;
        results.put("storyboard/overall", &each(&board, |event| u8::from(event.track == residues)))?;
        let scenes = each(&board, |event| scene(event, detector.half_life, timeline));
        results.put_indices("storyboard/scene_frames", &Array2::from(scenes))
    }

    fn rate_for(&self, event: &Event) -> &Rate {
        let chance = &self.output.chance;
        if event.track == self.anca.layout.residues.len() { &chance.overall } else { &chance.residues }
    }

    fn event_list(&self, results: &mut Results, group: &str, events: &[&Event]) -> Result<()> {
        let (labels, timeline) = (&self.anca.layout.residue_labels, self.input.timeline());
        let at = |dataset: &str| format!("{group}/{dataset}");
        let leaders = |event: &Event| each(&event.leaders, |&residue| labels[residue].as_str()).join(" ");
        let by_chance = |event: &Event| self.rate_for(event).as_strong_as(event);
        results.put_indices(&at("frame"), &each(events, |event| event.frame))?;
        results.put_indices(&at("stretch"), &Array2::from(each(events, |event| [event.start, event.end])))?;
        results.put_indices(&at("residue"), &each(events, |event| event.leaders[0]))?;
        results.put_texts(&at("leaders"), events.iter().map(|event| leaders(event)))?;
        results.put(&at("score"), &each(events, |event| event.score))?;
        results.put(&at("by_chance"), &each(events, |event| by_chance(event)))?;

        let row = |event: &&Event| {
            let ((run, age), (file, stored)) = (timeline.locate(event.frame), self.input.origin(event.frame));
            let file = file.file_name().unwrap_or_default().to_string_lossy().into_owned();
            let place: [Cell; 5] = [
                event.frame.into(),
                run.into(),
                (age as f64 * timeline.dt_ps).into(),
                file.into(),
                stored.into(),
            ];
            let size = [event.score, event.kurtosis, by_chance(event)].map(Cell::from);
            [&place[..], &[leaders(event).into()], &size, &[event.start.into(), event.end.into()]].concat()
        };
        let header =
            "frame run time_ps file frame_in_file leaders score kurtosis by_chance stretch_start stretch_end";
        results.table(group, &each(header.split(' '), |name| name), events.iter().map(row));
        Ok(())
    }

    fn modes(&self, results: &mut Results) -> Result<()> {
        let Output { sd2, td2, survey, .. } = self.output;
        results.set("lag_frames", self.anca.lag as i64)?;
        results.put("sd2/eigenvalues", sd2.eigenvalues())?;
        results.put("sd2/spectrum", &sd2.spectrum)?;
        results.put("td2/eigenvalues", &td2.eigenvalues)?;
        results.put_indices("lag_scan/lags", &td2.scanned_lags)?;
        results.put("lag_scan/similarity", &td2.similarity)?;
        results.put("lag_scan/eigenvalues", &td2.scanned_eigenvalues)?;
        results.put_indices("scatter/frames", &each(&survey.sample, |point| point.frame))?;
        results.put("scatter/color", &self.output.colors)?;
        results.set_text("scatter/color_label", &self.anca.color.label)?;

        let (mut rows, total_variance) = (Vec::new(), sd2.spectrum.iter().sum::<f64>());
        for (method, modes) in Method::ALL.into_iter().zip(&self.output.modes) {
            let at = |dataset: &str| format!("{}/{dataset}", method.name());
            let shares = modes.motions.pow2().sum_axis(Axis(1)) / total_variance;
            results.put(&at("separating"), &modes.separating)?;
            results.put(&at("motions"), &modes.motions)?;
            results.put(&at("kurtosis"), &modes.kurtosis)?;
            results.put(&at("half_kurtosis"), &modes.half_kurtosis)?;
            results.put(&at("variance_share"), &shares)?;
            if let Some(unmixing) = modes.unmixing {
                results.set(&at("cumulant_norm"), unmixing.strength.norm)?;
                results.set(&at("cumulant_error"), unmixing.strength.sampling_error)?;
                results.set(&at("sweeps"), unmixing.sweeps as i64)?;
            }
            let value = |(point, mode): (usize, usize)| {
                survey.sample[point].values[method as usize * survey.leading + mode]
            };
            results
                .put(&at("scatter"), &Array2::from_shape_fn((survey.sample.len(), survey.leading), value))?;
            self.movie_stations(results, method)?;
            rows.extend((0..sd2.modes()).map(|mode| {
                let numbers = [
                    shares[mode],
                    modes.kurtosis[mode],
                    modes.half_kurtosis[(mode, 0)],
                    modes.half_kurtosis[(mode, 1)],
                ];
                [&[method.name().into(), (mode + 1).into()][..], &numbers.map(Cell::from)].concat()
            }));
        }
        let header =
            ["method", "mode", "variance_share", "kurtosis", "kurtosis_first_half", "kurtosis_second_half"];
        results.table("modes", &header, rows);
        Ok(())
    }

    fn movie_stations(&self, results: &Results, method: Method) -> Result<()> {
        let (survey, is_real) = (&self.output.survey, self.anca.layout.kind != Kind::Positions);
        let paths = each(0..survey.leading, |mode| survey.path(method, mode));
        let stations =
            Array2::from_shape_fn((survey.leading, MOVIE_MODELS), |(mode, model)| paths[mode][model]);
        let values = stations.mapv(|(even, (_, own))| if is_real { own } else { even });
        results.put(&format!("{}/movie_values", method.name()), &values)?;
        results
            .put_indices(&format!("{}/movie_frames", method.name()), &stations.mapv(|(_, (frame, _))| frame))
    }

    fn substates(&self, results: &mut Results) -> Result<()> {
        let substates = &self.output.substates;
        results.put_indices("substates/labels", &substates.labels)?;
        results.put("substates/centres", &substates.centres)?;
        results.put("substates/populations", &substates.populations)?;
        results.put_indices("substates/transitions", &substates.transitions)?;
        results.put_indices("substates/representatives", &substates.representatives)?;
        results.set_text("substates/modes", self.anca.options.substate_modes.name())?;
        let count = substates.populations.len();
        let mut header = each(["substate", "population", "representative_frame"], String::from);
        header.extend((1..=count).map(|substate| format!("to_{substate}")));
        let row = |substate: usize| {
            let own = [
                (substate + 1).into(),
                substates.populations[substate].into(),
                substates.representatives[substate].into(),
            ];
            own.into_iter()
                .chain(substates.transitions.row(substate).iter().map(|&count| count.into()))
                .collect()
        };
        results.table("substates", &header, (0..count).map(row));
        Ok(())
    }

    /// Collective. Round by round, each rank projects its whitened blocks, and the first writes them.
    fn projections(&self, results: &Results) -> Result<()> {
        let (Output { reference, sd2, modes, white, .. }, team) = (self.output, results.team());
        let source = match reference.clone() {
            Some(reference) => Source::Superposed {
                frames: Superposed::new(self.input, &self.anca.layout.atoms, 0)?,
                reference,
            },
            None => Source::columns(self.input, &self.anca.layout, 0)?,
        };
        let white = White::new(&source, sd2, white);
        let names = Method::ALL.map(|method| format!("{}/projection", method.name()));
        for name in &names {
            results.reserve::<f64>(name, &[self.input.timeline().frames(), sd2.modes()])?;
        }
        for round in blocks(white.blocks.len(), round_size(team)?) {
            let mine = team.map_share(round, |block| {
                let (frames, rows) = (&white.blocks[block], white.read(white.blocks[block].clone())?);
                let projections = modes.iter().map(|modes| product(rows.view(), modes.rotation.view()));
                Ok((frames.start, projections.collect::<Vec<_>>()))
            })?;
            team.collect(mine, |blocks| {
                for (first, projections) in blocks {
                    for (name, rows) in names.iter().zip(projections) {
                        results.put_rows(name, first, rows.view())?;
                    }
                }
                Ok(())
            })?;
        }
        Ok(())
    }
}

/// Each column as a dataset of `group`, and all of them as its table, after a column of names.
fn put_columns(
    results: &mut Results,
    group: &str,
    (noun, names): (&str, &[String]),
    columns: &[(&str, Vec<f64>)],
) -> Result<()> {
    for (name, values) in columns {
        results.put(&format!("{group}/{name}"), values)?;
    }
    let header: Vec<&str> = [noun].into_iter().chain(columns.iter().map(|column| column.0)).collect();
    let row = |(row, name): (usize, &String)| {
        [name.as_str().into()].into_iter().chain(columns.iter().map(|column| column.1[row].into())).collect()
    };
    results.table(group, &header, names.iter().enumerate().map(row));
    Ok(())
}
