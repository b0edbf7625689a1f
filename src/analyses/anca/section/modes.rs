//! The four sets of modes, and the substates in them.

use ndarray::Array2;

use super::Residues;
use crate::error::Result;
use crate::report::{Axis, Color, Coloring, Exhibit, Figure, Network, Plot, Scale, Section, Trace};
use crate::store::Stored;
use crate::units::{counted, percent, thousands};

const METHODS: [&str; 4] = ["sd2", "td2", "sd4", "td4"];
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
    let (spectrum, kept) = (stored.vector::<f64>("sd2/spectrum")?, stored.shape("sd2/eigenvalues")?[0]);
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
    for method in METHODS {
        kurtosis = kurtosis
            .line(by_mode(stored.vector(&format!("{method}/kurtosis"))?).label(method.to_uppercase()));
    }
    let caption = "SD2 orders modes by variance and TD2 by slowness. SD4 and TD4 turn the same space towards \
        independent motions, and put the longest tails first.";
    let panels = [variance, kurtosis.horizontal_mark(3.0, "Gaussian", Color::Ink)];
    section.figure("scree", "Variance and kurtosis of the modes", caption, Figure::grid(2, panels))
}

fn lag_scan(stored: &Stored, section: &mut Section) -> Result<()> {
    let (lags, chosen) = (stored.vector::<f64>("lag_scan/lags")?, stored.number::<f64>("lag_frames")?);
    let panel = |name: &str, y: Axis| {
        let mut plot = Plot::new(Axis::log("Lag (frames)"), y).vertical_marks([chosen], "--lag", Color::Ink);
        for (mode, values) in stored.matrix(&format!("lag_scan/{name}"))?.columns().into_iter().enumerate() {
            plot = plot.line(Trace::new(&lags, values).markers().label(format!("TD2 {}", mode + 1)));
        }
        Ok(plot)
    };
    let similarity = panel("similarity", Axis::new("Cosine with the mode at lag 1").range(0.0, 1.02))?;
    let caption = "Where the cosines are flat, the modes do not depend on the lag. Choose one there, with correlations well above zero. \
        A sudden drop to zero is two modes changing places.";
    let panels = [similarity, panel("eigenvalues", Axis::new("Correlation across the lag"))?];
    section.figure("lag_scan", "Choosing the lag", caption, Figure::grid(2, panels))
}

/// Leading modes × residues: the length of each residue's part of the motion.
fn motion_sizes(stored: &Stored, method: &str, residues: usize) -> Result<Array2<f64>> {
    let (owners, leading) =
        (stored.vector::<usize>("signals/residue")?, stored.shape(&format!("{method}/scatter"))?[1]);
    let motions = stored.rows(&format!("{method}/motions"), 0..leading)?;
    let mut squares = Array2::<f64>::zeros((leading, residues));
    for ((mode, column), motion) in motions.indexed_iter() {
        squares[(mode, owners[column * owners.len() / motions.ncols()])] += motion * motion;
    }
    Ok(squares.sqrt())
}

fn motions(stored: &Stored, residues: &Residues, section: &mut Section) -> Result<()> {
    let label = if stored.text("features")? == "positions" { "Motion (Å)" } else { "Motion" };
    let mut panels = Vec::new();
    for method in METHODS {
        let sizes = motion_sizes(stored, method, residues.labels.len())?;
        let mut plot =
            Plot::new(residues.axis(), Axis::new(label).starting_at(0.0)).title(method.to_uppercase());
        for (mode, sizes) in sizes.outer_iter().enumerate() {
            plot = plot.line(Trace::indexed(sizes).label(format!("Mode {}", mode + 1)));
        }
        panels.push(plot.height(150.0));
        if residues.structure.is_some() {
            let movies = stored.structures(&format!("{method}/movies"))?;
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

/// The sampled frames on two modes of `method`, or against their number if there is only one mode.
fn scatter(stored: &Stored, method: &str, [x, y]: [usize; 2], coloring: &Coloring) -> Result<Plot> {
    let values = stored.matrix(&format!("{method}/scatter"))?;
    let axis = |mode: usize| Axis::new(format!("{} {}", method.to_uppercase(), mode + 1));
    let (plot, points) = if y < values.ncols() {
        (Plot::new(axis(x), axis(y)), Trace::new(values.column(x), values.column(y)))
    } else {
        let frames = stored.vector::<f64>("scatter/frames")?;
        (Plot::new(Axis::whole("Frame"), axis(0)), Trace::new(frames, values.column(0)))
    };
    Ok(plot.colored_points(points, coloring.clone()))
}

fn projections(stored: &Stored, section: &mut Section) -> Result<()> {
    let colors = stored.vector::<f64>("scatter/color")?;
    let caption = format!(
        "In standard deviations. Shown are {}: evenly spaced ones, and some from the far ends of each mode. In SD4 and \
         TD4, a rare motion is an arm along one axis.",
        counted(colors.len(), "frame")
    );
    let coloring = Coloring::by_value(colors, Scale::sequential(stored.text("scatter/color_label")?));
    let panels = METHODS.into_iter().map(|method| scatter(stored, method, [0, 1], &coloring));
    section.figure(
        "projections",
        "Frames on the leading modes",
        &caption,
        Figure::grid(2, panels.collect::<Result<Vec<_>>>()?),
    )
}

fn substates(stored: &Stored, residues: &Residues, section: &mut Section) -> Result<()> {
    let (populations, labels) =
        (stored.vector::<f64>("substates/populations")?, stored.vector::<usize>("substates/labels")?);
    let names = (1..=populations.len()).map(|substate| format!("Substate {substate}"));
    let coloring = Coloring::by_class(
        stored.vector::<usize>("scatter/frames")?.iter().map(|&frame| labels[frame]),
        names,
    );
    let planes = if stored.shape("substates/centres")?[1] > 2 { &[[0, 1], [0, 2]][..] } else { &[[0, 1]] };
    let method = stored.text("substates/modes")?;
    let panels =
        planes.iter().map(|&plane| scatter(stored, &method, plane, &coloring)).collect::<Result<Vec<_>>>()?;
    let caption = "k-means clusters in the top three modes. Their number is --substates, not a finding.";
    section.figure("substates", "Substates", caption, Figure::grid(2, panels))?;

    let (transitions, mut network) = (stored.matrix("substates/transitions")?, Network::new(""));
    let shown = populations.len().min(NETWORK_SUBSTATES);
    for (from, &population) in populations[..shown].iter().enumerate() {
        network.node((from + 1).to_string(), percent(population), population, Color::class(from));
        (0..shown).for_each(|to| {
            network.arrow(from, to, transitions[(from, to)], thousands(transitions[(from, to)] as usize))
        });
    }
    let lag = counted(stored.number("lag_frames")?, "frame");
    let caption = format!(
        "Populations, and the counts of pairs of frames {lag} apart that lie in different substates."
    );
    section.figure("transitions", "Transitions between substates", &caption, network)?;

    let representatives = stored.vector::<usize>("substates/representatives")?;
    let rows = (0..populations.len()).map(|substate| {
        let staying = transitions[(substate, substate)] / transitions.row(substate).sum().max(1.0);
        vec![
            (substate + 1).to_string(),
            percent(populations[substate]),
            percent(staying),
            thousands(representatives[substate]),
        ]
    });
    let caption = "A substate that lasts keeps a share of its frames far above its population.";
    section.table(
        "Substates",
        caption,
        &["Substate", "Population", "Still there one lag later", "Representative frame"],
        rows,
    );
    let Some((structures, _)) = &residues.structure else { return Ok(()) };
    section.exhibit("substates", Exhibit::new(&structures.topology, &structures.models))
}
