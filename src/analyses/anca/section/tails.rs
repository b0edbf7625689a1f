//! How far each residue's fluctuations are from Gaussian.

use std::f64::consts::PI;

use super::residues::Residues;
use crate::analyses::anca::datasets::*;
use crate::error::Result;
use crate::report::{Axis, Color, Exhibit, Figure, HeatMap, Plot, Scale, Section, Trace, View};
use crate::store::Stored;
use crate::units::rounded;

const TORSION_KINDS: &str = "phi psi chi1 chi2 chi3 chi4 alpha beta gamma delta epsilon zeta chi";
const TORSION_PANELS: usize = 12;

pub fn write(stored: &Stored, residues: &Residues, section: &mut Section) -> Result<()> {
    section.heading("Long tails");
    histogram(stored, section)?;
    profiles(stored, residues, section)?;
    on_structure(stored, residues, section)?;
    if stored.has(DENSITY) { torsions(stored, section) } else { Ok(()) }
}

fn histogram(stored: &Stored, section: &mut Section) -> Result<()> {
    let (edges, counts) = (stored.vector::<f64>(EDGES)?, stored.vector::<f64>(COUNTS)?);
    let centres: Vec<f64> = edges.windows(2).map(|bin| (bin[0] + bin[1]) / 2.0).collect();
    let seen = centres.iter().zip(&counts).filter(|(_, count)| **count > 0.0);
    let (total, reach) =
        (counts.iter().sum::<f64>(), seen.fold(4.0, |reach: f64, (at, _)| reach.max(at.abs())) + 0.5);
    let gaussian = Trace::new(&centres, stored.vector::<f64>(GAUSSIAN)?);
    let observed = Trace::new(&centres, counts.iter().map(|count| count / total));
    let x = Axis::new("Deviation from the mean (standard deviations)").range(-reach, reach);
    let plot = Plot::new(x, Axis::log("Share of samples").range(0.5 / total, 1.0))
        .line(gaussian.label("Gaussian").color(Color::GREY).dashed())
        .line(observed.label("Observed").color(Color::BLUE).markers());
    let caption = "All coordinates pooled, each in units of its own spread. Harmonic motion follows the dashed curve; \
        points above it at the sides are rare, large excursions. The two outermost bins also hold all beyond ±12.";
    section.figure("tails", "Deviations against a Gaussian", caption, plot)
}

fn profiles(stored: &Stored, residues: &Residues, section: &mut Section) -> Result<()> {
    let profile = |dataset| stored.vector::<f64>(dataset);
    let (kurtosis, level) = (profile(RESIDUE_KURTOSIS)?, stored.number::<f64>(TEST_LEVEL)?);
    let failing =
        kurtosis.iter().zip(profile(RESIDUE_P)?).map(|(&value, p)| if p < level { value } else { f64::NAN });
    let each_signal =
        Trace::new(stored.vector::<f64>(SIGNAL_RESIDUE)?, stored.vector::<f64>(SIGNAL_KURTOSIS)?);
    let (spread, part) = match stored.text(FEATURES)?.as_str() {
        "positions" => ("RMSF (Å)", "Each axis"),
        "dihedrals" => ("RMS deviation (rad)", "Each torsion"),
        _ => ("Standard deviation", ""),
    };
    let plot = |y: Axis| Plot::new(residues.axis(), y).height(150.0);
    let in_tails = profile(RESIDUE_TAILS)?.into_iter().map(|share| 100.0 * share);
    let panels = [
        plot(Axis::new(spread).starting_at(0.0)).bars(Trace::indexed(profile(RMSF)?).color(Color::BLUE)),
        plot(Axis::log("Kurtosis"))
            .points(each_signal.label(part).color(Color::GREY))
            .line(Trace::indexed(&kurtosis).label("Mean").color(Color::BLUE))
            .points(Trace::indexed(failing).label(format!("Not Gaussian at p < {level}")).color(Color::RED))
            .horizontal_mark(3.0, "Gaussian", Color::Ink),
        plot(Axis::new("Time in the tails (%)").starting_at(0.0))
            .bars(Trace::indexed(in_tails).color(Color::BLUE))
            .horizontal_mark(100.0 * stored.number::<f64>(GAUSSIAN_TAILS)?, "Gaussian", Color::Ink),
    ];
    let caption = "A kurtosis above 3 means rare excursions, and one below 3 time shared between two states. The test \
        allows for the correlation of frames, so an excursion that is slow and seen once may pass it. The tails \
        begin at 2.5 standard deviations.";
    let title = format!("Fluctuations of each {}", residues.noun);
    section.figure("profiles", &title, caption, Figure::grid(1, panels))
}

fn on_structure(stored: &Stored, residues: &Residues, section: &mut Section) -> Result<()> {
    let Some((structure, _)) = &residues.structure else { return Ok(()) };
    let coloring = residues.coloring(stored.vector(RESIDUE_KURTOSIS)?, Scale::sequential("Kurtosis"));
    let view = View::backbone(&structure.topology, &structure.models[0], &coloring);
    let caption = "A frame of the most populated substate. In the viewer file, the B-factor is the kurtosis.";
    section.views("structure", "Kurtosis on the structure", caption, [view])?;
    let exhibit = Exhibit::new(&structure.topology, &structure.models[..1]);
    section.exhibit("kurtosis", exhibit.residue_coloring(&coloring))
}

fn torsions(stored: &Stored, section: &mut Section) -> Result<()> {
    let (names, per_degree) = (stored.texts(SIGNAL_NAMES)?, stored.matrix(DENSITY)? * (PI / 180.0));
    let angle = || Axis::new("Angle (°)").range(-180.0, 180.0);
    let kind_of = |torsion: usize| names[torsion].rsplit(' ').next().unwrap_or_default();
    let kinds =
        TORSION_KINDS.split(' ').filter(|&kind| (0..names.len()).any(|torsion| kind_of(torsion) == kind));
    let maps = kinds.map(|kind| {
        let own: Vec<usize> = (0..names.len()).filter(|&torsion| kind_of(torsion) == kind).collect();
        let owners = own.iter().map(|&torsion| names[torsion].trim_end_matches(kind).trim_end());
        let density = per_degree.select(ndarray::Axis(0), &own);
        let seen = density.mapv(|density| if density > 0.0 { density.log10() } else { f64::NAN });
        let map = HeatMap::new(seen, Scale::sequential("log₁₀ density (1/°)").range(-5.0, -1.0))
            .x_edges(-180.0, 180.0);
        Plot::new(angle(), Axis::names("", owners).reversed()).heat_map(map).title(kind).height(220.0)
    });
    let caption =
        "One row a residue. Several bands in a row are the states of that torsion; a faint one is rare.";
    section.figure("torsions", "Densities of all torsions", caption, Figure::grid(3, maps))?;

    let kurtosis = stored.vector::<f64>(SIGNAL_KURTOSIS)?;
    let (mean, variance) = (stored.vector::<f64>(CIRCULAR_MEAN)?, stored.vector(CIRCULAR_VARIANCE)?);
    let mut order: Vec<usize> = (0..names.len()).filter(|&torsion| !kurtosis[torsion].is_nan()).collect();
    order.sort_by(|&a, &b| kurtosis[b].total_cmp(&kurtosis[a]));
    let bins = per_degree.ncols();
    let centres: Vec<f64> = (0..bins).map(|bin| 360.0 * (bin as f64 + 0.5) / bins as f64 - 180.0).collect();
    let panels = order.iter().take(TORSION_PANELS).map(|&torsion| {
        let (kurtosis, variance) = (rounded(kurtosis[torsion], 3), rounded(variance[torsion], 2));
        Plot::new(angle(), Axis::log("Density (1/°)"))
            .bars(Trace::new(&centres, per_degree.row(torsion)).color(Color::BLUE))
            .vertical_marks([mean[torsion].to_degrees()], "Circular mean", Color::RED)
            .title(format!("{}: {kurtosis}, {variance}", names[torsion]))
            .height(110.0)
    });
    let caption =
        "Each title gives the kurtosis of the deviations from the circular mean, then the circular variance.";
    section.figure("torsion_tails", "The torsions with the longest tails", caption, Figure::grid(3, panels))
}
