//! The four sets of modes, and the substates in them.

use ndarray::Array2;

use super::residues::Residues;
use crate::analyses::anca::datasets::*;
use crate::analyses::anca::params::{DECOMPOSITIONS, Decomposition};
use crate::error::Result;
use crate::report::{Axis, Clock, Color, Coloring, Exhibit, Figure, Network, Plot, Scale, Section, Trace};
use crate::store::Stored;
use crate::units::{counted, percent, thousands};

const SCREE_MODES: usize = 60;
const NETWORK_SUBSTATES: usize = 12;

pub fn write(stored: &Stored, residues: &Residues, section: &mut Section) -> Result<()> {
    section.heading("Modes");
    scree(stored, section)?;
    lag_scan(stored, section)?;
    motions(stored, residues, section)?;
    projections(stored, section)?;
    section.heading("Substates");
    substates(stored, residues, section)
}

fn by_mode(values: Vec<f64>) -> Trace {
    Trace::new((1..).map(f64::from), values).markers()
}

fn scree(stored: &Stored, section: &mut Section) -> Result<()> {
    let (spectrum, kept) = (stored.vector::<f64>(SPECTRUM)?, stored.shape(VARIANCES)?[0]);
    let total = spectrum.iter().sum::<f64>();
    let shares: Vec<f64> =
        spectrum.iter().take(SCREE_MODES.max(kept)).map(|variance| 100.0 * variance / total).collect();
    let cumulative =
        shares.iter().scan(0.0, |sum, share| Some(std::mem::replace(sum, *sum + share) + share)).collect();
    let variance =
        Plot::new(Axis::whole("SD2 mode"), Axis::new("Share of the variance (%)").range(0.0, 100.0))
            .bars(by_mode(shares).label("Each").color(Color::BLUE))
            .line(by_mode(cumulative).label("Together").color(Color::GREY))
            .vertical_marks([kept as f64 + 0.5], "Kept", Color::Ink);
    let mut kurtosis = Plot::new(Axis::whole("Mode"), Axis::log("Kurtosis"));
    for method in DECOMPOSITIONS.map(Decomposition::word) {
        kurtosis =
            kurtosis.line(by_mode(stored.vector(KURTOSIS.under(method))?).label(method.to_uppercase()));
    }
    let caption = "SD2 orders modes by variance and TD2 by slowness. SD4 and TD4 turn the same space towards \
        independent motions, and put the longest tails first.";
    let panels = [variance, kurtosis.horizontal_mark(3.0, "Gaussian", Color::Ink)];
    section.figure("scree", "Variance and kurtosis of the modes", caption, Figure::grid(2, panels))
}

fn lag_scan(stored: &Stored, section: &mut Section) -> Result<()> {
    let (lags, chosen) = (stored.vector::<f64>(SCAN_LAGS)?, stored.number::<f64>(LAG)?);
    let panel = |dataset, y: Axis| {
        let mut plot = Plot::new(Axis::log("Lag (frames)"), y).vertical_marks([chosen], "--lag", Color::Ink);
        for (mode, values) in stored.matrix(dataset)?.columns().into_iter().enumerate() {
            plot = plot.line(Trace::new(&lags, values).markers().label(format!("TD2 {}", mode + 1)));
        }
        Ok(plot)
    };
    let similarity = panel(SIMILARITY, Axis::new("Cosine with the mode at lag 1").range(0.0, 1.02))?;
    let caption = "Where the cosines are flat, the modes do not depend on the lag. Choose one there, with correlations well above zero. \
        A sudden drop to zero is two modes changing places.";
    let panels = [similarity, panel(SCAN_EIGENVALUES, Axis::new("Correlation across the lag"))?];
    section.figure("lag_scan", "Choosing the lag", caption, Figure::grid(2, panels))
}

/// Leading modes × residues: the length of each residue's part of the motion.
fn motion_sizes(stored: &Stored, method: &str, residues: usize) -> Result<Array2<f64>> {
    let (owners, leading) =
        (stored.vector::<usize>(SIGNAL_RESIDUE)?, stored.shape(SCATTER.under(method))?[1]);
    let motions = stored.rows(MOTIONS.under(method), 0..leading)?;
    let mut squares = Array2::<f64>::zeros((leading, residues));
    for ((mode, column), motion) in motions.indexed_iter() {
        squares[(mode, owners[column * owners.len() / motions.ncols()])] += motion * motion;
    }
    Ok(squares.sqrt())
}

fn motions(stored: &Stored, residues: &Residues, section: &mut Section) -> Result<()> {
    let label = if stored.text(FEATURES)? == "positions" { "Motion (Å)" } else { "Motion" };
    let mut panels = Vec::new();
    for method in DECOMPOSITIONS.map(Decomposition::word) {
        let sizes = motion_sizes(stored, method, residues.labels.len())?;
        let mut plot =
            Plot::new(residues.axis(), Axis::new(label).starting_at(0.0)).title(method.to_uppercase());
        for (mode, sizes) in sizes.outer_iter().enumerate() {
            plot = plot.line(Trace::indexed(sizes).label(format!("Mode {}", mode + 1)));
        }
        panels.push(plot.height(150.0));
        if residues.structure.is_some() {
            let movies = stored.structures(MOVIES.under(method))?;
            for (mode, models) in movies.models.chunks(movies.models.len() / sizes.nrows()).enumerate() {
                let coloring = residues.coloring(sizes.row(mode).to_vec(), Scale::sequential(label));
                let exhibit = Exhibit::new(&movies.topology, models).residue_coloring(&coloring);
                section.exhibit(&format!("{method}_mode_{}", mode + 1), exhibit)?;
            }
        }
    }
    let caption = format!("How far each {} moves for one standard deviation of a mode.", residues.noun);
    section.figure("motions", "What the leading modes move", &caption, Figure::grid(2, panels))
}

/// The sampled frames on two modes of `method`, or against time if there is only one mode.
fn scatter(stored: &Stored, method: &str, [x, y]: [usize; 2], coloring: &Coloring) -> Result<Plot> {
    let values = stored.matrix(SCATTER.under(method))?;
    let axis = |mode: usize| Axis::new(format!("{} {}", method.to_uppercase(), mode + 1));
    let (plot, points) = if y < values.ncols() {
        (Plot::new(axis(x), axis(y)), Trace::new(values.column(x), values.column(y)))
    } else {
        let (clock, frames) = (Clock::read(stored)?, stored.vector(SCATTER_FRAMES)?);
        (clock.plot(axis(0)), Trace::new(frames.into_iter().map(|frame| clock.at(frame)), values.column(0)))
    };
    Ok(plot.colored_points(points, coloring.clone()))
}

fn projections(stored: &Stored, section: &mut Section) -> Result<()> {
    let colors = stored.vector::<f64>(COLORS)?;
    let caption = format!(
        "In standard deviations. Shown are {}: evenly spaced ones, and some from the far ends of each mode. In SD4 and \
         TD4, a rare motion is an arm along one axis.",
        counted(colors.len(), "frame")
    );
    let coloring = Coloring::by_value(colors, Scale::sequential(stored.text(COLOR_LABEL)?));
    let panels = DECOMPOSITIONS.iter().map(|method| scatter(stored, method.word(), [0, 1], &coloring));
    let figure = Figure::grid(2, panels.collect::<Result<Vec<_>>>()?);
    section.figure("projections", "Frames on the leading modes", &caption, figure)
}

fn substates(stored: &Stored, residues: &Residues, section: &mut Section) -> Result<()> {
    let (populations, labels) = (stored.vector::<f64>(POPULATIONS)?, stored.vector::<usize>(SUBSTATES)?);
    let names = (1..=populations.len()).map(|substate| format!("Substate {substate}"));
    let frames = stored.vector::<usize>(SCATTER_FRAMES)?;
    let coloring = Coloring::by_class(frames.iter().map(|&frame| labels[frame]), names);
    let planes = if stored.shape(CENTRES)?[1] > 2 { &[[0, 1], [0, 2]][..] } else { &[[0, 1]] };
    let method = stored.text(SUBSTATE_MODES)?;
    let panels =
        planes.iter().map(|&plane| scatter(stored, &method, plane, &coloring)).collect::<Result<Vec<_>>>()?;
    let caption = "k-means clusters in the top three modes. Their number is --substates, not a finding.";
    section.figure("substates", "Substates", caption, Figure::grid(2, panels))?;

    let (transitions, mut network) = (stored.matrix(TRANSITIONS)?, Network::new(""));
    let shown = populations.len().min(NETWORK_SUBSTATES);
    for (from, &population) in populations[..shown].iter().enumerate() {
        network.node((from + 1).to_string(), percent(population), population, Color::class(from));
        (0..shown).for_each(|to| {
            network.arrow(from, to, transitions[(from, to)], thousands(transitions[(from, to)] as usize))
        });
    }
    let lag = counted(stored.number(LAG)?, "frame");
    let caption = format!(
        "Populations, and the counts of pairs of frames {lag} apart that lie in different substates."
    );
    section.figure("transitions", "Transitions between substates", &caption, network)?;

    let origins = stored.origins()?;
    let rows = stored.vector(REPRESENTATIVES)?.into_iter().enumerate().map(|(substate, frame)| {
        let staying = transitions[(substate, substate)] / transitions.row(substate).sum().max(1.0);
        let [population, staying] = [populations[substate], staying].map(percent);
        vec![(substate + 1).to_string(), population, staying, origins.of(frame).to_string()]
    });
    let header = ["Substate", "Population", "Still there one lag later", "Representative"];
    let caption = "A substate that lasts keeps a share of its frames far above its population.";
    section.table("Substates", caption, &header, rows);
    let Some((structures, _)) = &residues.structure else { return Ok(()) };
    section.exhibit("substates", Exhibit::new(&structures.topology, &structures.models))
}
