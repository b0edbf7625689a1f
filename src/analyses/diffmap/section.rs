//! The section of `mdmine diffmap`.

use ndarray::Array2;

use super::datasets::*;
use crate::error::Result;
use crate::kinetics::free_energy::{ENERGY, coordinate, free_energy_plot};
use crate::kinetics::landscape::{frames_plot, interpretation};
use crate::report::{Axis, Clock, Color, Coloring, Figure, HeatMap, Plot, Scale, Section, Trace};
use crate::store::{Dataset, Stored};
use crate::units::{percent, rounded, thousands};

pub fn write(stored: &Stored, section: &mut Section) -> Result<()> {
    let coordinates = stored.matrix(COORDINATES)?;
    section.heading("The map");
    if stored.has(ENERGY.under(FREE_ENERGY)) {
        let panels = Figure::pair(
            free_energy_plot(stored, FREE_ENERGY)?,
            frames_plot(stored, coordinates.view())?,
            0.5,
        );
        let caption = "States gather at the tips, and the paths between them form the arms. Blank cells were never visited.";
        section.figure("free_energy", "Free energy over the two slowest coordinates", caption, panels)?;
    }
    spectrum(stored, section)?;
    if stored.has(LOCAL_DIMENSION) && coordinates.ncols() > 1 {
        local_scales(stored, section, &coordinates)?;
    }
    interpretation(stored, section, coordinates.view())?;
    if stored.has(PROFILE_X) {
        profile(stored, section)?;
    }
    Ok(())
}

fn spectrum(stored: &Stored, section: &mut Section) -> Result<()> {
    let decays: Vec<f64> =
        stored.vector::<f64>(EIGENVALUES)?.iter().skip(1).map(|value| 1.0 - value).collect();
    let series = Trace::new((1..=decays.len()).map(|index| index as f64), decays).markers();
    let decay = Plot::new(Axis::whole("Coordinate"), Axis::log("1 − λ")).line(series);
    let clock = Clock::read(stored)?;
    let (end, time) = (clock.at(clock.frames()), || Axis::new(clock.label()));
    let map = HeatMap::new(stored.matrix(DISTANCES)?, Scale::sequential("Diffusion distance"));
    let distances = Plot::new(time(), time()).heat_map(map.x_edges(0.0, end).y_edges(0.0, end));
    let caption = "Left: the coordinates below a jump are much slower than the rest. Right: dark blocks are stretches \
                   of frames in one state.";
    section.figure(
        "spectrum",
        "Eigenvalues and diffusion distances",
        caption,
        Figure::pair(decay, distances, 0.5),
    )
}

fn local_scales(stored: &Stored, section: &mut Section, coordinates: &Array2<f64>) -> Result<()> {
    let panel = |name: Dataset, label: &str| -> Result<Plot> {
        let coloring = Coloring::by_value(stored.vector::<f64>(name)?, Scale::sequential(label));
        let points = Trace::new(coordinates.column(0), coordinates.column(1));
        Ok(Plot::new(coordinate(0), coordinate(1)).colored_points(points, coloring))
    };
    let panels =
        Figure::pair(panel(EPSILON, "Local scale")?, panel(LOCAL_DIMENSION, "Local dimension")?, 0.5);
    let caption =
        "The scale is the radius at which the frames around a point first look flat above their noise.";
    section.figure("local", "Local scale and dimension", caption, panels)
}

fn profile(stored: &Stored, section: &mut Section) -> Result<()> {
    section.heading("Kinetics along coordinate 1");
    let (x, energy): (Vec<f64>, Vec<f64>) = (stored.vector(PROFILE_X)?, stored.vector(PROFILE_ENERGY)?);
    let wells: Vec<f64> = if stored.has(WELLS) { stored.vector(WELLS)? } else { Vec::new() };
    let panel = |axis: Axis, values: &[f64]| {
        let visited = values
            .iter()
            .zip(&energy)
            .map(|(&value, energy)| if energy.is_finite() { value } else { f64::NAN });
        Plot::new(coordinate(0), axis).line(Trace::new(&x, visited).markers()).vertical_marks(
            &wells,
            "Wells",
            Color::GREY,
        )
    };
    let diffusion = panel(Axis::log("D (1/ps)"), &stored.vector(PROFILE_DIFFUSION)?);
    let panels = Figure::grid(2, [panel(Axis::new("Free energy (kJ/mol)"), &energy), diffusion]);
    let caption = "The coordinate squeezes the wells and stretches the barrier, so D is largest where the free energy is high.";
    section.figure("profile", "Free energy and diffusion coefficient", caption, panels)?;
    if wells.is_empty() {
        return Ok(());
    }
    let column = |name: Dataset, show: fn(f64) -> String| -> Result<Vec<String>> {
        Ok(stored.vector(name)?.into_iter().map(show).collect())
    };
    let per_ns = |per_ps: f64| rounded(1e3 * per_ps, 3);
    let columns = [
        vec!["Lower".into(), "Upper".into()],
        column(POPULATIONS, percent)?,
        column(KRAMERS, per_ns)?,
        column(COUNTED, per_ns)?,
        column(TRANSITIONS, |count| thousands(count as usize))?,
    ];
    section.table(
        "Rates over the barrier",
        "The two rates agree if coordinate 1 describes the transition, and motion along it is diffusive.",
        &["From the well", "Population", "Kramers (1/ns)", "Counted (1/ns)", "Transitions"],
        (0..2).map(|well| columns.iter().filter_map(|column| column.get(well).cloned()).collect()),
    );
    Ok(())
}
