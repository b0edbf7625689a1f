//! Cyclostationary motion: the spectra, the matrix of cross-spectra, the peaks and a Ramachandran plot.

use ndarray::Array2;

use crate::error::Result;
use crate::report::{Axis, Color, Figure, HeatMap, Plot, Scale, Section, Trace};
use crate::store::Stored;
use crate::units::{frequency, frequency_unit, rounded};

const SIGNALS_SHOWN: usize = 8;
const PAIRS_SHOWN: usize = 6;
/// The matrix of more signals than this is left out.
const MOST_IN_MATRIX: usize = 1000;
const PANEL_HEIGHT: f64 = 110.0;
/// One cycle a picosecond, in cm⁻¹.
const WAVENUMBERS: f64 = 33.356_409_5;

/// The envelope spectra of single signals, or of pairs.
struct Family<'a> {
    stored: &'a Stored,
    prefix: &'static str,
    names: Vec<String>,
    largest: Vec<f64>,
    band: Vec<f64>,
    unit: &'static str,
    /// In `unit`.
    frequencies: Vec<f64>,
}

impl<'a> Family<'a> {
    fn read(stored: &'a Stored, prefix: &'static str, names: Vec<String>) -> Result<Self> {
        let per_ps: Vec<f64> = stored.vector("cses_frequency")?;
        let (unit, size) = frequency_unit(per_ps.last().copied().unwrap_or(1.0) / 10.0);
        let [largest, band] =
            ["largest_fraction", "band"].map(|name| stored.vector(&format!("{prefix}{name}")));
        let frequencies = per_ps.iter().map(|frequency| frequency / size).collect();
        Ok(Self { stored, prefix, names, largest: largest?, band: band?, unit, frequencies })
    }

    /// The `most` curves that come nearest to their band or farthest above it, in their own order.
    fn strongest(&self, most: usize) -> Vec<usize> {
        let mut curves: Vec<usize> = (0..self.names.len()).collect();
        let excess = |curve: usize| self.largest[curve] - self.band[curve];
        curves.sort_by(|&a, &b| excess(b).total_cmp(&excess(a)));
        curves.truncate(most);
        curves.sort_unstable();
        curves
    }

    fn row(&self, name: &str, curve: usize) -> Result<Vec<f64>> {
        Ok(self.stored.rows(&format!("{}{name}", self.prefix), curve..curve + 1)?.into_iter().collect())
    }

    /// `reach` is the highest frequency, in units of the envelope's.
    fn plot(&self, y: Axis, curve: usize, reach: f64) -> Plot {
        // The margin keeps a peak at the lowest frequencies off the frame.
        let highest = reach * self.frequencies.last().copied().unwrap_or(1.0);
        let x = Axis::new(format!("Frequency ({})", self.unit)).range(-0.03 * highest, highest);
        Plot::new(x, y).title(&self.names[curve]).height(PANEL_HEIGHT)
    }

    fn series(&self, name: &str, curve: usize) -> Result<Trace> {
        Ok(Trace::new(&self.frequencies[1..], &self.row(name, curve)?[1..]))
    }

    fn power_plot(&self, curve: usize) -> Result<Plot> {
        let twice = self.frequencies[1..].iter().map(|frequency| 2.0 * frequency);
        let power = Trace::new(twice, &self.row("power_smoothed", curve)?[1..]).color(Color::class(2));
        Ok(self.plot(Axis::new("Power").starting_at(0.0), curve, 2.0).line(power))
    }

    fn envelope_plot(&self, curve: usize) -> Result<Plot> {
        let baseline = self.stored.vector::<f64>(&format!("{}baseline", self.prefix))?[curve];
        let label = if self.prefix.is_empty() { "CSES" } else { "Cross-CSES" };
        let plot = self.plot(Axis::new(label).starting_at(0.0), curve, 1.0);
        Ok(plot.line(self.series("cses_smoothed", curve)?.color(Color::BLUE)).horizontal_mark(
            baseline,
            "",
            Color::GREY,
        ))
    }

    fn fraction_plot(&self, curve: usize) -> Result<Plot> {
        let flags = self.row("power_dominated", curve)?;
        let marks: Vec<(f64, f64)> = flags.into_iter().zip(self.frequencies.clone()).collect();
        let stretches = marks.chunk_by(|a, b| a.0 == b.0).filter(|stretch| stretch[0].0 > 0.0);
        let dominated = stretches.map(|stretch| [stretch[0].1, stretch[stretch.len() - 1].1]);
        let plot = self.plot(Axis::new("K").range(0.0, 1.0), curve, 1.0).shade(dominated, "", Color::GREY);
        let (fraction, band) = (self.row("fraction", curve)?, self.band[curve]);
        let above = fraction.iter().map(|&value| if value > band { value } else { f64::NAN });
        let marked = Trace::new(&self.frequencies, above).color(Color::RED);
        Ok(plot.line(self.series("fraction", curve)?.color(Color::BLUE)).line(marked).horizontal_mark(
            band,
            "",
            Color::RED,
        ))
    }
}

pub fn write(stored: &Stored, section: &mut Section) -> Result<()> {
    let names = stored.texts("signals")?;
    let pairs = stored.vector::<usize>("pairs")?.as_chunks::<2>().0.to_vec();
    let pair_names = pairs.iter().map(|&[x, y]| format!("{} with {}", names[x], names[y])).collect();
    let (own, cross) = (Family::read(stored, "", names)?, Family::read(stored, "cross_", pair_names)?);
    signal_spectra(&own, section)?;
    peaks(stored, &own.names, section)?;
    if !pairs.is_empty() {
        section.heading("Pairs of signals");
        matrix(&own, &cross, &pairs, section)?;
        pair_spectra(&cross, section)?;
    }
    similarity(stored, &own.names, section)?;
    ramachandran(stored, section)
}

fn which_are_shown(count: usize, most: usize) -> String {
    if count > most { format!(" The {most} strongest of {count} are shown.") } else { String::new() }
}

fn signal_spectra(own: &Family, section: &mut Section) -> Result<()> {
    let mut panels = Vec::new();
    for signal in own.strongest(SIGNALS_SHOWN) {
        panels.extend([own.power_plot(signal)?, own.envelope_plot(signal)?, own.fraction_plot(signal)?]);
    }
    let unit = match own.stored.has("unit") {
        true => format!(" Power and CSES are in ({})².", own.stored.text("unit")?),
        false => String::new(),
    };
    let caption = format!(
        "A peak in the power (left) is an oscillation of the signal; a peak in the CSES (middle) is an oscillation \
         of its amplitude. The oscillatory fraction K (right) is measured from the grey baseline, and counts only \
         where it rises above the red band of the stationary copies. Grey shading marks where the power is not \
         far below the CSES, so that K says nothing about the variance.{unit}{}",
        which_are_shown(own.names.len(), SIGNALS_SHOWN)
    );
    section.figure("spectra", "Smoothed spectra of each signal", &caption, Figure::grid(3, panels))
}

fn pair_spectra(cross: &Family, section: &mut Section) -> Result<()> {
    let mut panels = Vec::new();
    for pair in cross.strongest(PAIRS_SHOWN) {
        panels.extend([cross.envelope_plot(pair)?, cross.fraction_plot(pair)?]);
    }
    let caption = format!(
        "A peak means that the covariance of the two signals oscillates, even if it averages to zero.{}",
        which_are_shown(cross.names.len(), PAIRS_SHOWN)
    );
    section.figure("cross_spectra", "Smoothed cross-CSES", &caption, Figure::grid(2, panels))
}

fn matrix(own: &Family, cross: &Family, pairs: &[[usize; 2]], section: &mut Section) -> Result<()> {
    if own.names.len() > MOST_IN_MATRIX {
        return Ok(());
    }
    let mut cells = Array2::from_elem([own.names.len(); 2], (f64::NAN, f64::NAN));
    cells
        .diag_mut()
        .iter_mut()
        .enumerate()
        .for_each(|(signal, cell)| *cell = (own.largest[signal], own.band[signal]));
    for (pair, &[x, y]) in pairs.iter().enumerate() {
        let cell = (cross.largest[pair], cross.band[pair]);
        (cells[[x, y]], cells[[y, x]]) = (cell, cell);
    }
    let text = |row: usize, column: usize, value: f64| {
        format!("{value:.2}{}", if value > cells[[row, column]].1 { " *" } else { "" })
    };
    let map = HeatMap::new(cells.mapv(|cell| cell.0), Scale::sequential("Largest K")).texts(text);
    let axis = || Axis::names("", own.names.clone());
    section.figure(
        "matrix",
        "The cross-CSES matrix",
        "The largest oscillatory fraction of each pair, with each signal's own on the diagonal. A star marks a value \
         above its band. Blank pairs were not computed.",
        Plot::new(axis(), axis().reversed()).heat_map(map).square(),
    )
}

fn peaks(stored: &Stored, names: &[String], section: &mut Section) -> Result<()> {
    let (signals, places) =
        (stored.vector::<usize>("peaks/signals")?, stored.vector::<f64>("peaks/frequency")?);
    let (fractions, p_values) =
        (stored.vector::<f64>("peaks/fraction")?, stored.vector::<f64>("peaks/p_value")?);
    let dominated = stored.vector::<u8>("peaks/power_dominated")?;
    let slow = stored.vector::<u8>("peaks/slow")?;
    let peaks = signals.as_chunks::<2>().0.iter().zip(places.as_chunks::<3>().0).enumerate();
    let rows = peaks.map(|(peak, (&[x, y], &[top, from, to]))| {
        vec![
            if x == y { names[x].clone() } else { format!("{} with {}", names[x], names[y]) },
            frequency(top),
            rounded(top * WAVENUMBERS, 3),
            format!("{} to {}", frequency(from), frequency(to)),
            format!("{:.2}", fractions[peak]),
            rounded(p_values[peak], 2),
            match (dominated[peak] > 0, slow[peak] > 0) {
                (true, _) => "the signal itself".into(),
                (_, true) => format!("the {}variance, or it drifts", if x == y { "" } else { "co" }),
                _ => format!("the {}variance", if x == y { "" } else { "co" }),
            },
        ]
    });
    section.table(
        "Peaks above the band",
        "Farthest above the band first, and slow peaks last. p is the chance that a stationary signal reaches this K at any frequency.",
        &["Signal", "Frequency", "cm⁻¹", "Above the band", "K", "p", "What oscillates"],
        rows,
    );
    Ok(())
}

fn similarity(stored: &Stored, names: &[String], section: &mut Section) -> Result<()> {
    if stored.shape("similarity_runs")? == [1] {
        return Ok(());
    }
    let least = |name: &str| -> Result<Vec<String>> {
        let values = stored.array::<f64, ndarray::Ix3>(name)?;
        Ok(values
            .outer_iter()
            .map(|runs| format!("{:.5}", runs.iter().copied().fold(1.0, f64::min)))
            .collect())
    };
    let (envelope, power) = (least("similarity")?, least("power_similarity")?);
    section.heading("Agreement between runs");
    section.table(
        "Least similarity of two runs",
        "Of the smoothed spectra. Above 0.99 is acceptable, above 0.999 good, and above 0.9999 excellent.",
        &["Signal", "CSES", "Power"],
        names
            .iter()
            .zip(envelope)
            .zip(power)
            .map(|((name, envelope), power)| vec![name.clone(), envelope, power]),
    );
    Ok(())
}

fn ramachandran(stored: &Stored, section: &mut Section) -> Result<()> {
    if !stored.has("ramachandran") {
        return Ok(());
    }
    let counts = stored.matrix("ramachandran")?.mapv(|count| if count > 0.0 { count } else { f64::NAN });
    let map = HeatMap::new(counts, Scale::sequential("Count")).x_edges(-180.0, 180.0).y_edges(-180.0, 180.0);
    section.heading("Conformations");
    section.figure(
        "ramachandran",
        "Ramachandran plot",
        "All selected residues together. Spectra change with conformation, so runs that stay in different basins need not agree.",
        Plot::new(Axis::new("φ (°)"), Axis::new("ψ (°)")).heat_map(map).square(),
    )
}
