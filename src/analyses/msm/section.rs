//! `mdmine msm`: the landscape, the states and their network, and the two controls.

use ndarray::{Array3, Array4, ArrayView1, s};

use super::datasets::{
    CORRELATIONS, ESTIMATED, ESTIMATED_INTERVAL, EXAMPLE_STATES, EXAMPLE_STRUCTURES, FEATURE_NAMES,
    FREE_ENERGIES, IMPLIED, IMPLIED_INTERVAL, IMPLIED_LAGS, LAG_PS, MACROSTATE_CENTRES, MACROSTATE_LABELS,
    MACROSTATE_PASSAGES, MACROSTATE_TRANSITIONS, NOISE_LEVEL, POPULATIONS, POPULATIONS_INTERVAL, PREDICTED,
    PROJECTION, TEST_LAGS, TICA_EIGENVALUES, TICA_TIMESCALES, VISITS,
};
use super::findings::time;
use crate::error::Result;
use crate::kinetics::free_energy::{ENERGY, X_EDGES, coordinate, free_energy_plot};
use crate::report::{
    Axis, Clock, Color, Coloring, Exhibit, Figure, HeatMap, Network, Plot, Scale, Section, Trace, View,
};
use crate::store::Stored;
use crate::units::{percent, rounded, thousands};

const EIGENVALUES_SHOWN: usize = 30;
const COORDINATES_DESCRIBED: usize = 4;
const FEATURES_LISTED: usize = 4;
const STATES_SHOWN: usize = 12;
/// The time series of a long trajectory is thinned to about this many frames.
const FRAMES_SHOWN: usize = 200_000;

pub fn write(stored: &Stored, section: &mut Section) -> Result<()> {
    section.heading("Slow coordinates");
    landscape(stored, section)?;
    eigenvalues(stored, section)?;
    coordinates(stored, section)?;
    if stored.has(POPULATIONS) {
        section.heading("Metastable states");
        states(stored, section)?;
        structures(stored, section)?;
        section.heading("Is the model Markovian?");
        implied_timescales(stored, section)?;
        chapman_kolmogorov(stored, section)?;
    }
    Ok(())
}

/// The unit, and its picoseconds, that suits multiples of the lag.
fn time_unit(stored: &Stored) -> Result<(&'static str, f64)> {
    let lag: f64 = stored.number(LAG_PS)?;
    Ok([("µs", 1e6), ("ns", 1e3)].into_iter().find(|&(_, size)| 2.0 * lag >= size).unwrap_or(("ps", 1.0)))
}

/// A map over the first two coordinates, or a profile if there is only one.
fn free_energy(stored: &Stored, group: &str) -> Result<Plot> {
    if stored.shape(PROJECTION)?.get(1) != Some(&1) {
        return Ok(free_energy_plot(stored, group)?.height(320.0));
    }
    let (energy, edges) = (stored.matrix(ENERGY.under(group))?, stored.vector::<f64>(X_EDGES.under(group))?);
    let middles = edges.windows(2).map(|bin| (bin[0] + bin[1]) / 2.0);
    let filled = |bins: ArrayView1<f64>| bins.iter().copied().find(|bin| bin.is_finite()).unwrap_or(f64::NAN);
    let profile = Trace::new(middles, energy.outer_iter().map(filled)).markers().color(Color::Ink);
    Ok(Plot::new(coordinate(0), Axis::new("Free energy (kJ/mol)")).line(profile))
}

fn landscape(stored: &Stored, section: &mut Section) -> Result<()> {
    let [sampled, at_equilibrium] = FREE_ENERGIES;
    let mut panels = vec![free_energy(stored, sampled)?.title("As sampled")];
    let mut caption = String::from("Basins are the conformations that last.");
    if stored.has(POPULATIONS) {
        caption +=
            " The tags mark the metastable states. The two panels differ where sampling has not converged.";
        let mut plot = free_energy(stored, at_equilibrium)?.title("At the model's equilibrium");
        for (state, centre) in stored.matrix(MACROSTATE_CENTRES)?.outer_iter().enumerate() {
            let place = [centre[0], centre.get(1).copied().unwrap_or(0.0)];
            plot = plot.tag(place, state.to_string(), Color::class(state));
        }
        panels.push(plot);
    }
    section.figure("landscape", "Free energy over the slowest coordinates", &caption, Figure::grid(2, panels))
}

fn eigenvalues(stored: &Stored, section: &mut Section) -> Result<()> {
    let sizes = stored.vector::<f64>(TICA_EIGENVALUES)?.into_iter().take(EIGENVALUES_SHOWN).map(f64::abs);
    let plot = Plot::new(Axis::whole("Coordinate"), Axis::new("Size of the eigenvalue").range(0.0, 1.02))
        .points(Trace::new((1..=sizes.len()).map(|number| number as f64), sizes))
        .horizontal_mark(stored.number(NOISE_LEVEL)?, "White noise", Color::GREY);
    let caption = "Eigenvalues near 1 are slow, and those under the dashed line could be noise.";
    section.figure("eigenvalues", "The largest tICA eigenvalues", caption, plot.height(200.0))
}

/// Every `stride`-th frame's first coordinate.
fn slowest_coordinate(stored: &Stored, frames: usize, stride: usize) -> Result<Vec<f64>> {
    let (mut values, chunk) = (Vec::new(), 4096usize.next_multiple_of(stride));
    for start in (0..frames).step_by(chunk) {
        let rows = stored.rows(PROJECTION, start..frames.min(start + chunk))?;
        values.extend(rows.slice(s![..;stride, 0]));
    }
    Ok(values)
}

fn coordinates(stored: &Stored, section: &mut Section) -> Result<()> {
    let clock = Clock::read(stored)?;
    let stride = clock.frames().div_ceil(FRAMES_SHOWN);
    let times = (0..clock.frames()).step_by(stride).map(|frame| clock.at(frame));
    let series = Trace::new(times, slowest_coordinate(stored, clock.frames(), stride)?);
    let mut plot = clock.plot(coordinate(0)).height(220.0);
    plot = if stored.has(POPULATIONS) {
        let labels = stored.vector::<i64>(MACROSTATE_LABELS)?.into_iter().step_by(stride);
        let names = (0..stored.shape(POPULATIONS)?[0]).map(|state| format!("State {state}"));
        plot.colored_points(
            series,
            Coloring::by_class(labels.map(|label| usize::try_from(label).ok()), names),
        )
    } else {
        plot.line(series)
    };
    let caption = "Many crossings between the levels make rates reliable; one or two do not.";
    section.figure("slowest", "The slowest coordinate over time", caption, plot)?;

    let (names, correlations) = (stored.texts(FEATURE_NAMES)?, stored.matrix(CORRELATIONS)?);
    let timescales = stored.vector::<f64>(TICA_TIMESCALES)?;
    let row = |(mode, (column, &ps)): (usize, (ArrayView1<f64>, &f64))| {
        let mut features: Vec<_> = names.iter().zip(column).collect();
        features.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
        let listed = features.iter().take(FEATURES_LISTED).map(|(name, r)| format!("{name} ({r:.2})"));
        vec![(mode + 1).to_string(), time(ps), listed.collect::<Vec<_>>().join(", ")]
    };
    let rows =
        correlations.columns().into_iter().zip(&timescales).take(COORDINATES_DESCRIBED).enumerate().map(row);
    let header = ["Coordinate", "Timescale", "Closest features (correlation)"];
    section.table(
        "What the coordinates follow",
        "A high correlation makes that feature a stand-in.",
        &header,
        rows,
    );
    Ok(())
}

fn states(stored: &Stored, section: &mut Section) -> Result<()> {
    let populations = stored.vector::<f64>(POPULATIONS)?;
    let (interval, visits) = (stored.matrix(POPULATIONS_INTERVAL)?, stored.vector(VISITS)?);
    let (chances, passages) = (stored.matrix(MACROSTATE_TRANSITIONS)?, stored.matrix(MACROSTATE_PASSAGES)?);
    let labels = stored.vector::<i64>(MACROSTATE_LABELS)?;
    let row = |(state, (&population, visits)): (usize, (&f64, usize))| {
        let ends = interval.column(state);
        let range = if ends[0].is_nan() {
            "none".into()
        } else {
            format!("{} to {}", percent(ends[0]), percent(ends[1]))
        };
        vec![
            format!("State {state}"),
            percent(population),
            range,
            thousands(labels.iter().filter(|&&label| label == state as i64).count()),
            thousands(visits),
            percent(chances[(state, state)]),
        ]
    };
    let header = ["State", "Population", "95% interval", "Frames", "Visits", "Stays for one lag"];
    let caption = "Populations are those of the model at equilibrium.";
    section.table("States", caption, &header, populations.iter().zip(visits).enumerate().map(row));
    if populations.len() < 2 {
        return Ok(());
    }

    let mut network = Network::new("");
    for (state, &population) in populations.iter().enumerate() {
        network.node(state.to_string(), percent(population), population, Color::class(state));
    }
    for ((from, to), &chance) in chances.indexed_iter().filter(|((from, to), _)| from != to) {
        network.arrow(from, to, chance, format!("{}%", rounded(100.0 * chance, 2)));
    }
    let names = || (0..populations.len()).map(|state| state.to_string());
    let logarithms = passages.mapv(|ps| if ps > 0.0 { ps.log10() } else { f64::NAN });
    let map = HeatMap::new(logarithms, Scale::sequential("log₁₀ (time / ps)"))
        .texts(|from, to, _| if from == to { String::new() } else { time(passages[(from, to)]) });
    let times = Plot::new(Axis::names("To state", names()), Axis::names("From state", names()).reversed());
    let caption = "Arrows give the chance of a direct move within one lag. The grid gives the mean time \
        until the first arrival, by any route.";
    let figure = Figure::pair(network, times.heat_map(map).height(300.0), 0.5);
    section.figure("network", "The network of states, and mean first-passage times", caption, figure)
}

fn structures(stored: &Stored, section: &mut Section) -> Result<()> {
    if !stored.has(EXAMPLE_STRUCTURES) {
        return Ok(());
    }
    let (structures, states) =
        (stored.structures(EXAMPLE_STRUCTURES)?, stored.vector::<usize>(EXAMPLE_STATES)?);
    let (topology, mut rest, mut views) = (&structures.topology, &structures.models[..], Vec::new());
    let places = (0..topology.residues.len()).map(|place| place as f64 + 1.0);
    let coloring = Coloring::by_value(places, Scale::sequential("Place in the sequence"));
    for same in states.chunk_by(|a, b| a == b) {
        let Some(models) = rest.split_off(..same.len()) else { break };
        section.exhibit(&format!("state_{}", same[0]), Exhibit::new(topology, models))?;
        views.push(View::backbone(topology, &models[0], &coloring).title(format!("State {}", same[0])));
    }
    views.truncate(STATES_SHOWN);
    let caption = "The viewer files hold more frames of each state, drawn by their equilibrium weight.";
    section.views("states", "A typical frame of each state", caption, views)
}

fn implied_timescales(stored: &Stored, section: &mut Section) -> Result<()> {
    let (unit, size) = time_unit(stored)?;
    let lags: Vec<f64> = stored.vector::<f64>(IMPLIED_LAGS)?.iter().map(|lag| lag / size).collect();
    let interval: Array3<f64> = stored.array(IMPLIED_INTERVAL)? / size;
    let mut plot = Plot::new(Axis::new(format!("Lag ({unit})")), Axis::log(format!("Timescale ({unit})")));
    for (process, times) in (stored.matrix(IMPLIED)? / size).columns().into_iter().enumerate() {
        let series = Trace::new(&lags, times)
            .band(interval.slice(s![0, .., process]), interval.slice(s![1, .., process]));
        plot = plot.line(series.markers().label(format!("Process {}", process + 1)));
    }
    let plot = plot.line(Trace::new(&lags, &lags).dashed().color(Color::GREY).label("The lag itself"));
    let plot = plot.vertical_marks([stored.number::<f64>(LAG_PS)? / size], "The model's lag", Color::Ink);
    let caption = "A sound model has curves that are level from its own lag onwards. Bands are 95% \
        intervals; a process quicker than the lag is not resolved.";
    section.figure("timescales", "Implied timescales", caption, plot.height(340.0))
}

fn chapman_kolmogorov(stored: &Stored, section: &mut Section) -> Result<()> {
    let (unit, size) = time_unit(stored)?;
    let lags: Vec<f64> = stored.vector::<f64>(TEST_LAGS)?.iter().map(|lag| lag / size).collect();
    let [predicted, estimated]: [Array3<f64>; 2] = [stored.array(PREDICTED)?, stored.array(ESTIMATED)?];
    let interval: Array4<f64> = stored.array(ESTIMATED_INTERVAL)?;
    let states = predicted.dim().1;
    if states < 2 || lags.len() < 2 {
        return Ok(());
    }
    let panel = |state: usize| {
        let ends = [0, 1].map(|end| interval.slice(s![end, .., state, state]));
        let data = Trace::new(&lags, estimated.slice(s![.., state, state])).error_bars(ends[0], ends[1]);
        let model = Trace::new(&lags, predicted.slice(s![.., state, state]));
        Plot::new(Axis::new(format!("Time ({unit})")), Axis::new("Chance to be there").range(0.0, 1.02))
            .line(model.label("Predicted by the model").color(Color::BLUE))
            .points(data.label("Estimated at that lag").color(Color::Ink))
            .title(format!("State {state}"))
            .height(170.0)
    };
    let caption = "The chance to be in a state some time after starting in it. The model passes where its \
        line runs through the 95% intervals.";
    let figure = Figure::grid(if states == 4 { 2 } else { 3 }, (0..states.min(STATES_SHOWN)).map(panel));
    section.figure("chapman_kolmogorov", "Chapman-Kolmogorov test", caption, figure)
}
