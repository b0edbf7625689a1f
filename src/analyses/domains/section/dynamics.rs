//! The domains' states over time, and the transitions between them.

use ndarray::{Array2, Array4, ArrayView2, s};

use crate::analyses::domains::datasets::*;
use crate::error::Result;
use crate::report::{Axis, Clock, Color, Figure, HeatMap, Network, Plot, Scale, Section, Trace};
use crate::store::Stored;
use crate::units::{rounded, thousands};

/// A less likely transition gets no arrow.
const LEAST_ARROW: f64 = 0.05;
/// The map of overall states is averaged into at most this many columns.
const MOST_COLUMNS: usize = 780;

/// Domain 0 is the highest bit of an overall state.
fn is_in_b(state: usize, domain: usize, domains: usize) -> bool {
    state >> (domains - 1 - domain) & 1 == 1
}

pub fn write(stored: &Stored, names: &[String], lag: &str, section: &mut Section) -> Result<()> {
    over_time(stored, names, section)?;
    table(stored, names, lag, section)?;
    if names.len() > 1 {
        conditional_diagrams(stored, names.len(), lag, section)?;
        influence(stored, names, section)?;
    }
    Ok(())
}

fn over_time(stored: &Stored, names: &[String], section: &mut Section) -> Result<()> {
    let (clock, states, domains) = (Clock::read(stored)?, stored.texts(STATE_NAMES)?, names.len());
    let (frames, columns) = (clock.frames(), clock.frames().min(MOST_COLUMNS));
    let (mut means, mut in_a) = (Array2::zeros((states.len(), columns)), vec![Vec::new(); domains]);
    for (column, mut mean) in means.columns_mut().into_iter().enumerate() {
        let block = stored.rows(POSTERIOR, column * frames / columns..(column + 1) * frames / columns)?;
        mean.assign(&(block.sum_axis(ndarray::Axis(0)) / block.nrows() as f64));
        for (domain, series) in in_a.iter_mut().enumerate() {
            let own = || (0..states.len()).filter(|&state| !is_in_b(state, domain, domains));
            series.extend(block.rows().into_iter().map(|row| own().map(|state| row[state]).sum::<f64>()));
        }
    }
    let panel = |(domain, series): (usize, Vec<f64>)| {
        let series = Trace::new(clock.times(), series).color(Color::class(domain));
        clock.plot(Axis::new("Chance of A").range(0.0, 1.0)).area(series).height(72.0).title(&names[domain])
    };
    let mut panels: Vec<Plot> = in_a.into_iter().enumerate().map(panel).collect();
    if domains > 1 {
        let map = HeatMap::new(means, Scale::sequential("Probability").range(0.0, 1.0))
            .x_edges(0.0, clock.at(frames));
        let plot = clock.plot(Axis::names("", &states).reversed()).heat_map(map);
        panels.push(plot.height((15.0 * states.len() as f64).max(80.0)).title("Overall state"));
    }
    section.figure(
        "states",
        "The states over time",
        "Colour fills a domain's panel while it is in A, the rarer state. Where many frames share a pixel, solid colour \
         and the map show their mean, and pale colour their highest value. Long blocks are slow, well-defined states; \
         an even half-height means states that are fast or unsure. Any grey lines divide the runs.",
        Figure::grid(1, panels),
    )
}

fn table(stored: &Stored, names: &[String], lag: &str, section: &mut Section) -> Result<()> {
    let (transition, visits) = (stored.matrix(TRANSITION)?, stored.vector::<f64>(VISITS)?);
    let [staying, stationary, occupancy] =
        [SELF_TRANSITION, STATIONARY, OCCUPANCY].map(|dataset| stored.vector::<f64>(dataset));
    let shares = [staying?, stationary?, occupancy?];
    let mut header = vec!["State".to_string()];
    header.extend(names.iter().map(|name| format!("{name} → B")));
    header.extend(["Stays", "Model", "Frames", "Visits"].map(String::from));
    let row = |(state, name): (usize, String)| {
        let chances =
            transition.row(state).into_iter().copied().chain(shares.iter().map(|shares| shares[state]));
        let cells = chances.map(|chance| format!("{:.1}%", 100.0 * chance));
        [name].into_iter().chain(cells).chain([thousands(visits[state].round() as usize)]).collect()
    };
    section.table(
        "Transitions",
        &format!(
            "From each overall state: the chance that each domain is in B one step ({lag}) later, and that no domain \
             changes. Then the state's share of the time in the model and in the simulation, and how often it is \
             expected to have been entered. A row with few visits is uncertain."
        ),
        &header,
        stored.texts(STATE_NAMES)?.into_iter().enumerate().map(row),
    );
    Ok(())
}

/// `weights` are the shares of the other domains' joint states, and `chances` the transitions between them.
fn diagram(title: String, color: Color, weights: &[f64], chances: ArrayView2<f64>) -> Network {
    let others = weights.len().ilog2() as usize;
    // In Gray's code, neighbours on the ring differ in one domain.
    let ring: Vec<usize> = (0..weights.len()).map(|place| place ^ (place >> 1)).collect();
    let mut network = Network::new(title).full_weight(1.0);
    for (from, &state) in ring.iter().enumerate() {
        let letters: String =
            (0..others).map(|other| if is_in_b(state, other, others) { 'B' } else { 'A' }).collect();
        let chances = chances.row(state);
        network.node(letters, format!("stays {:.0}%", 100.0 * chances[state]), weights[state], color);
        for (to, &next) in ring.iter().enumerate().filter(|&(_, &next)| chances[next] >= LEAST_ARROW) {
            network.arrow(from, to, chances[next], format!("{:.0}%", 100.0 * chances[next]));
        }
    }
    network
}

fn conditional_diagrams(stored: &Stored, domains: usize, lag: &str, section: &mut Section) -> Result<()> {
    let (chances, occupancy): (Array4<f64>, Vec<f64>) =
        (stored.array(CONDITIONAL_TRANSITION)?, stored.vector(OCCUPANCY)?);
    let panel = |(given, state): (usize, usize)| {
        let matching =
            (0..occupancy.len()).filter(|&overall| is_in_b(overall, given, domains) == (state == 1));
        let weights: Vec<f64> = matching.map(|overall| occupancy[overall]).collect();
        let others: Vec<String> =
            (0..domains).filter(|&other| other != given).map(|other| other.to_string()).collect();
        let noun = if domains > 2 { "Domains" } else { "Domain" };
        let title = format!("{noun} {}, while {given} is in {}", others.join(", "), ["A", "B"][state]);
        diagram(title, Color::class(given), &weights, chances.slice(s![given, state, .., ..]))
    };
    // A domain's two diagrams are neighbours: one above the other if they are small, and else side by side.
    let mut order: Vec<_> = (0..domains).flat_map(|given| [(given, 0), (given, 1)]).collect();
    let columns = if domains == 3 { 3 } else { 2 };
    if columns == 3 {
        order.sort_by_key(|&(_, state)| state);
    }
    section.figure(
        "conditional",
        "How each domain's state changes the moves of the others",
        &format!(
            "Compare the two diagrams of one colour: the more they differ, the more that domain steers the rest. Discs are \
             the states of the other domains, larger where more frames lie. Arrows give the chance of a move in one step \
             ({lag}); those under {:.0}% are left out.",
            100.0 * LEAST_ARROW
        ),
        Figure::grid(columns, order.into_iter().map(panel)),
    )
}

fn influence(stored: &Stored, names: &[String], section: &mut Section) -> Result<()> {
    let influence = stored.matrix(INFLUENCE)?;
    let plot = Plot::new(Axis::names("", names), Axis::new("Information (nats a step)"));
    let chance = stored.number(INFLUENCE_CHANCE)?;
    let [received, sent] = [0, 1].map(|axis| Trace::indexed(influence.sum_axis(ndarray::Axis(axis))));
    let plot = plot
        .bars(sent.label("Sent to the others").color(Color::class(6)))
        .bars(received.label("Received").color(Color::GREY));
    section.figure(
        "influence",
        "Which domain steers the others",
        &format!(
            "How much a domain's state tells about the others' next states (sent), and theirs about its own (received). A \
             switch sends more than chance would ({} nats), and at least three times what it receives. This counts only if \
             the hidden states pass the test below.",
            rounded(chance, 2)
        ),
        plot.horizontal_mark(chance, "Chance level", Color::Ink).height(180.0),
    )
}
