//! Coherence: the pairs beside their baseline, their curves, the band table and the map of all pairs.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use ndarray::Array2;

use super::datasets::*;
use crate::error::Result;
use crate::report::{Axis, Color, Figure, HeatMap, Plot, Scale, Section, Trace};
use crate::store::record::STRUCTURE;
use crate::store::{Dataset, Stored};
use crate::units::{frequency, frequency_unit, rounded};

const TABLE_ROWS: usize = 100;
/// Of the pairs in order of their coherence, the curves of this many evenly spaced ones are shown.
const CURVES_SHOWN: usize = 4;

struct Pairs {
    signals: Vec<String>,
    ends: Vec<[usize; 2]>,
    kinds: Vec<String>,
    coherence: Vec<f64>,
    /// The most coherent first.
    ranked: Vec<usize>,
    band: String,
}

impl Pairs {
    fn read(stored: &Stored) -> Result<Self> {
        let coherence: Vec<f64> = stored.vector(BAND_COHERENCE)?;
        let mut ranked: Vec<usize> = (0..coherence.len()).collect();
        ranked.sort_by(|&a, &b| coherence[b].total_cmp(&coherence[a]));
        let band = stored.vector(BAND_LIMITS)?.into_iter().map(frequency).collect::<Vec<_>>().join(" to ");
        let ends = stored.vector::<usize>(PAIRS)?.as_chunks().0.to_vec();
        Ok(Self {
            signals: stored.texts(SIGNALS)?,
            ends,
            kinds: stored.texts(KINDS)?,
            coherence,
            ranked,
            band,
        })
    }

    fn name(&self, pair: usize) -> String {
        self.ends[pair].map(|signal| self.signals[signal].as_str()).join(" → ")
    }
}

pub fn write(stored: &Stored, section: &mut Section) -> Result<()> {
    let pairs = Pairs::read(stored)?;
    if stored.has(DISTANCE) {
        against_distance(stored, &pairs, section)?;
    }
    if stored.has(BODIES) && pairs.signals.len() > 2 {
        map(stored, &pairs, section)?;
    }
    curves(stored, &pairs, section)?;
    table(stored, &pairs, section)
}

fn against_distance(stored: &Stored, pairs: &Pairs, section: &mut Section) -> Result<()> {
    let distances: Vec<f64> = stored.vector(DISTANCE)?;
    let mut by_kind: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
    pairs.kinds.iter().enumerate().for_each(|(pair, kind)| by_kind.entry(kind).or_default().push(pair));
    let mut plot = Plot::new(
        Axis::new("Mean distance (Å)").starting_at(0.0),
        Axis::new("Band coherence").range(0.0, 1.0),
    );
    for (index, (kind, members)) in by_kind.into_iter().enumerate() {
        let series = Trace::new(
            members.iter().map(|&pair| distances[pair]),
            members.iter().map(|&pair| pairs.coherence[pair]),
        );
        plot = plot.points(series.label(kind).color(Color::class(index)));
    }
    if stored.has(DISTANT_PAIRS) {
        let distant =
            Trace::new(stored.vector::<f64>(DISTANT_DISTANCE)?, stored.vector::<f64>(DISTANT_BAND)?);
        plot = plot.points(distant.label("distant pairs").color(Color::GREY));
    }
    let caption = format!(
        "Each point is a pair's mean coherence from {}. Distant pairs share little but the motion of the whole \
         molecule, so only coherence above theirs shows that two sites move together.",
        pairs.band
    );
    section.figure("baseline", "The pairs and their baseline", &caption, plot)
}

fn map(stored: &Stored, pairs: &Pairs, section: &mut Section) -> Result<()> {
    let mut values = Array2::from_elem([pairs.signals.len(); 2], f64::NAN);
    for (&[i, j], &coherence) in pairs.ends.iter().zip(&pairs.coherence) {
        (values[[i, j]], values[[j, i]]) = (coherence, coherence);
    }
    // With all pairs, the signals are the selection's atoms.
    let structure = stored.has(STRUCTURE).then(|| stored.structures(STRUCTURE)).transpose()?;
    let axis = || match &structure {
        Some(structure) => {
            Axis::residues(&structure.topology, structure.topology.atoms.iter().map(|atom| atom.residue))
        }
        None => Axis::names("Signal", pairs.signals.clone()),
    };
    let map =
        HeatMap::new(values, Scale::sequential("Band coherence")).texts(|_, _, value| format!("{value:.2}"));
    let caption = format!("Mean coherence from {}. A bright block is a group that moves as one.", pairs.band);
    section.figure("map", "All pairs", &caption, Plot::new(axis(), axis()).heat_map(map).square())?;

    let bodies: Vec<Option<usize>> =
        stored.vector::<i64>(BODIES)?.into_iter().map(|body| body.try_into().ok()).collect();
    let Some(last) = bodies.iter().flatten().max() else { return Ok(()) };
    let names: Vec<String> = (0..=*last).map(|body| format!("Body {body}")).collect();
    let caption = format!(
        "Every pair within a body has a band coherence above {}.",
        stored.number::<f64>(BODY_THRESHOLD)?
    );
    section.figure(
        "bodies",
        "Coherent bodies",
        &caption,
        Plot::strips(axis(), &[("Body".into(), bodies)], &names),
    )
}

fn curves(stored: &Stored, pairs: &Pairs, section: &mut Section) -> Result<()> {
    let limits: Vec<f64> = stored.vector(BAND_LIMITS)?;
    let (unit, size) = frequency_unit(limits[1]);
    let frequencies: Vec<f64> = stored.vector::<f64>(FREQUENCY)?.iter().skip(1).map(|at| at / size).collect();
    let row = |name: Dataset, row: usize| -> Result<Vec<f64>> {
        Ok(stored.rows(name, row..row + 1)?.into_iter().skip(1).collect())
    };
    let plot = |y: Axis| {
        Plot::new(Axis::log(format!("Frequency ({unit})")), y)
            .height(150.0)
            .borders(limits.iter().map(|limit| limit / size))
    };
    let mut panels = Vec::new();
    let shown = CURVES_SHOWN.min(pairs.ranked.len());
    for place in 0..shown {
        let pair = pairs.ranked[place * (pairs.ranked.len() - 1) / (shown - 1).max(1)];
        // `reach` turns a value and its stored error into the half-width of the shading.
        let curve = |name: Dataset, error: Dataset, reach: fn(f64, f64) -> f64| -> Result<Trace> {
            let values = row(name, pair)?;
            let series = Trace::new(&frequencies, &values).color(Color::BLUE);
            let Some(errors) = stored.has(error).then(|| row(error, pair)).transpose()? else {
                return Ok(series);
            };
            let edge = |sign: f64| {
                values.iter().zip(&errors).map(move |(&value, &error)| value + sign * reach(value, error))
            };
            Ok(series.band(edge(-1.0), edge(1.0)))
        };
        let relative = |value: f64, error: f64| value * error.min(0.9);
        let mut coherence = plot(Axis::new("Coherence").range(0.0, 1.0)).title(pairs.name(pair));
        if stored.has(DISTANT_PAIRS) {
            let mean = Trace::new(&frequencies, &stored.vector::<f64>(DISTANT_COHERENCE)?[1..]);
            let distant = mean.band(row(DISTANT_DECILES, 0)?, row(DISTANT_DECILES, 1)?);
            coherence = coherence.line(distant.label("Distant pairs").color(Color::GREY));
        }
        coherence = coherence.line(curve(COHERENCE, COHERENCE_ERROR, relative)?);
        panels.push(coherence.horizontal_mark(stored.number(CHANCE_LEVEL)?, "Chance level", Color::RED));
        panels.push(plot(Axis::log("Gain")).line(curve(GAIN, GAIN_ERROR, relative)?).title(pairs.name(pair)));
        let phase = curve(PHASE, GAIN_ERROR, |_, error| error.min(PI))?;
        panels.push(plot(Axis::new("Phase (rad)").range(-PI, PI)).line(phase).title(pairs.name(pair)));
    }
    section.figure(
        "curves",
        "Coherence, gain and phase",
        "Pairs from the most coherent (top) to the least. A rigid link has a coherence and a gain near 1, and a phase \
         near 0. Blue shading is one standard error, grey shading holds eight in ten of the distant pairs, and the \
         vertical lines bound the band.",
        Figure::grid(3, panels),
    )
}

fn table(stored: &Stored, pairs: &Pairs, section: &mut Section) -> Result<()> {
    let column = |name: Dataset| if stored.has(name) { stored.vector::<f64>(name) } else { Ok(Vec::new()) };
    let (gain, phase) = (column(BAND_GAIN)?, column(BAND_PHASE)?);
    let (coherence_error, gain_error) = (column(BAND_COHERENCE_ERROR)?, column(BAND_GAIN_ERROR)?);
    let (distances, springs) = (column(DISTANCE)?, column(SPRING_CONSTANT)?);
    let mut header = vec!["Input → output", "Kind", "Coherence", "Gain", "Phase (rad)"];
    if !springs.is_empty() {
        header.extend(["Distance (Å)", "Spring (kJ/mol/Å²)"]);
    }
    let row = |&pair: &usize| {
        let coherence = pairs.coherence[pair];
        let mut cells = vec![
            pairs.name(pair),
            pairs.kinds[pair].clone(),
            format!("{coherence:.3} ± {:.3}", coherence * coherence_error[pair]),
            format!("{} ± {}", rounded(gain[pair], 3), rounded(gain[pair] * gain_error[pair], 1)),
            format!("{:.3} ± {:.3}", phase[pair], gain_error[pair]),
        ];
        cells.extend([&distances, &springs].iter().filter_map(|values| Some(rounded(*values.get(pair)?, 3))));
        cells
    };
    let cut = if pairs.ranked.len() > TABLE_ROWS {
        format!(" The CSV table has all {} pairs.", pairs.ranked.len())
    } else {
        String::new()
    };
    let caption =
        format!("Means from {} with their standard errors, the most coherent first.{cut}", pairs.band);
    section.table("The band table", &caption, &header, pairs.ranked.iter().take(TABLE_ROWS).map(row));
    Ok(())
}
