//! Cyclostationary motion: the spectra, the matrix of cross-spectra, the peaks and a Ramachandran plot.

use ndarray::{Array2, Array3, s};

use super::datasets::*;
use super::setup::curve_name;
use crate::error::Result;
use crate::report::{Axis, Color, Figure, HeatMap, Plot, Scale, Section, Trace};
use crate::store::{Dataset, Stored};
use crate::units::{frequency, frequency_unit, rounded};

const SIGNALS_SHOWN: usize = 8;
const PAIRS_SHOWN: usize = 6;
/// The matrix of more signals than this is left out.
const MOST_IN_MATRIX: usize = 1000;
const PANEL_HEIGHT: f64 = 110.0;
/// One cycle a picosecond, in cm⁻¹.
const WAVENUMBERS: f64 = 33.356_409_5;

/// The envelope spectra of single signals, or of pairs.
struct Envelopes<'a> {
    stored: &'a Stored,
    cross: bool,
    names: Vec<String>,
    largest: Vec<f64>,
    band: Vec<f64>,
    unit: &'static str,
    /// In `unit`.
    frequencies: Vec<f64>,
}

impl<'a> Envelopes<'a> {
    fn read(stored: &'a Stored, cross: bool, names: Vec<String>) -> Result<Self> {
        let per_ps: Vec<f64> = stored.vector(CSES_FREQUENCY)?;
        let (unit, size) = frequency_unit(per_ps.last().copied().unwrap_or(1.0) / 10.0);
        let [largest, band] = [LARGEST, BAND].map(|name| stored.vector(twin(name, cross)));
        let frequencies = per_ps.iter().map(|frequency| frequency / size).collect();
        Ok(Self { stored, cross, names, largest: largest?, band: band?, unit, frequencies })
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

    fn row(&self, name: Dataset<'static>, curve: usize) -> Result<Vec<f64>> {
        Ok(self.stored.rows(twin(name, self.cross), curve..curve + 1)?.into_iter().collect())
    }

    /// `reach` is the highest frequency, in units of the envelope's.
    fn plot(&self, y: Axis, curve: usize, reach: f64) -> Plot {
        // The margin keeps a peak at the lowest frequencies off the frame.
        let highest = reach * self.frequencies.last().copied().unwrap_or(1.0);
        let x = Axis::new(format!("Frequency ({})", self.unit)).range(-0.03 * highest, highest);
        Plot::new(x, y).title(&self.names[curve]).height(PANEL_HEIGHT)
    }

    fn series(&self, name: Dataset<'static>, curve: usize) -> Result<Trace> {
        Ok(Trace::new(&self.frequencies[1..], &self.row(name, curve)?[1..]))
    }

    fn power_plot(&self, curve: usize) -> Result<Plot> {
        let twice = self.frequencies[1..].iter().map(|frequency| 2.0 * frequency);
        let power = Trace::new(twice, &self.row(POWER_SMOOTHED, curve)?[1..]).color(Color::class(2));
        Ok(self.plot(Axis::new("Power").starting_at(0.0), curve, 2.0).line(power))
    }

    fn envelope_plot(&self, curve: usize) -> Result<Plot> {
        let baseline = self.stored.vector::<f64>(twin(BASELINE, self.cross))?[curve];
        let label = if self.cross { "Cross-CSES" } else { "CSES" };
        let plot = self.plot(Axis::new(label).starting_at(0.0), curve, 1.0);
        Ok(plot.line(self.series(SMOOTHED, curve)?.color(Color::BLUE)).horizontal_mark(
            baseline,
            "",
            Color::GREY,
        ))
    }

    fn fraction_plot(&self, curve: usize) -> Result<Plot> {
        let flags = self.row(DOMINATED, curve)?;
        let marks: Vec<(f64, f64)> = flags.into_iter().zip(self.frequencies.clone()).collect();
        let stretches = marks.chunk_by(|a, b| a.0 == b.0).filter(|stretch| stretch[0].0 > 0.0);
        let dominated = stretches.map(|stretch| [stretch[0].1, stretch[stretch.len() - 1].1]);
        let plot = self.plot(Axis::new("K").range(0.0, 1.0), curve, 1.0).shade(dominated, "", Color::GREY);
        let (fraction, band) = (self.row(FRACTION, curve)?, self.band[curve]);
        let above = fraction.iter().map(|&value| if value > band { value } else { f64::NAN });
        let marked = Trace::new(&self.frequencies, above).color(Color::RED);
        Ok(plot.line(self.series(FRACTION, curve)?.color(Color::BLUE)).line(marked).horizontal_mark(
            band,
            "",
            Color::RED,
        ))
    }
}

pub fn write(stored: &Stored, section: &mut Section) -> Result<()> {
    let names = stored.texts(SIGNALS)?;
    let pairs = stored.vector::<usize>(PAIRS)?.as_chunks::<2>().0.to_vec();
    let pair_names = pairs.iter().map(|&pair| curve_name(&names, pair)).collect();
    let (own, cross) = (Envelopes::read(stored, false, names)?, Envelopes::read(stored, true, pair_names)?);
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

fn signal_spectra(own: &Envelopes, section: &mut Section) -> Result<()> {
    let mut panels = Vec::new();
    for signal in own.strongest(SIGNALS_SHOWN) {
        panels.extend([own.power_plot(signal)?, own.envelope_plot(signal)?, own.fraction_plot(signal)?]);
    }
    let unit = match own.stored.has(UNIT) {
        true => format!(" Power and CSES are in ({})².", own.stored.text(UNIT)?),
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

fn pair_spectra(cross: &Envelopes, section: &mut Section) -> Result<()> {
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

fn matrix(own: &Envelopes, cross: &Envelopes, pairs: &[[usize; 2]], section: &mut Section) -> Result<()> {
    if own.names.len() > MOST_IN_MATRIX {
        return Ok(());
    }
    let mut cells = Array2::from_elem([own.names.len(); 2], (f64::NAN, f64::NAN));
    for signal in 0..own.names.len() {
        cells[[signal; 2]] = (own.largest[signal], own.band[signal]);
    }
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
    let (signals, places) = (stored.vector::<usize>(PEAK_SIGNALS)?, stored.vector::<f64>(PEAK_FREQUENCY)?);
    let (fractions, p_values) = (stored.vector::<f64>(PEAK_FRACTION)?, stored.vector::<f64>(PEAK_P_VALUE)?);
    let dominated = stored.vector::<u8>(PEAK_DOMINATED)?;
    let slow = stored.vector::<u8>(PEAK_SLOW)?;
    let peaks = signals.as_chunks::<2>().0.iter().zip(places.as_chunks::<3>().0).enumerate();
    let rows = peaks.map(|(peak, (&[x, y], &[top, from, to]))| {
        vec![
            curve_name(names, [x, y]),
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
    if stored.shape(SIMILARITY_RUNS)? == [1] {
        return Ok(());
    }
    let (envelope, power): (Array3<f64>, Array3<f64>) =
        (stored.array(SIMILARITY)?, stored.array(POWER_SIMILARITY)?);
    let row = |(signal, name): (usize, &String)| {
        let least =
            |all: &Array3<f64>| format!("{:.5}", all.slice(s![signal, .., ..]).fold(1.0, |a, b| b.min(a)));
        vec![name.clone(), least(&envelope), least(&power)]
    };
    section.heading("Agreement between runs");
    section.table(
        "Least similarity of two runs",
        "Of the smoothed spectra. Above 0.99 is acceptable, above 0.999 good, and above 0.9999 excellent.",
        &["Signal", "CSES", "Power"],
        names.iter().enumerate().map(row),
    );
    Ok(())
}

fn ramachandran(stored: &Stored, section: &mut Section) -> Result<()> {
    if !stored.has(RAMACHANDRAN) {
        return Ok(());
    }
    let counts = stored.matrix(RAMACHANDRAN)?.mapv(|count| if count > 0.0 { count } else { f64::NAN });
    let map = HeatMap::new(counts, Scale::sequential("Count")).x_edges(-180.0, 180.0).y_edges(-180.0, 180.0);
    section.heading("Conformations");
    section.figure(
        "ramachandran",
        "Ramachandran plot",
        "All selected residues together. Spectra change with conformation, so runs that stay in different basins need not agree.",
        Plot::new(Axis::new("φ (°)"), Axis::new("ψ (°)")).heat_map(map).square(),
    )
}
