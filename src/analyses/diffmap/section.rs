//! The section of `mdmine diffmap`.

use ndarray::Array2;

use super::landscape::{coordinate, frames_plot, free_energy_plot, meaning};
use crate::error::Result;
use crate::report::{Axis, Color, Coloring, Figure, HeatMap, Plot, Scale, Section, Trace};
use crate::store::Stored;
use crate::units::{percent, rounded, thousands};

pub fn write(stored: &Stored, section: &mut Section) -> Result<()> {
    let coordinates = stored.matrix("coordinates")?;
    section.heading("The map");
    if stored.has("free_energy") {
        let panels = Figure::pair(
            free_energy_plot(stored, "free_energy")?,
            frames_plot(stored, coordinates.view())?,
            0.5,
        );
        let caption = "States gather at the tips, and the paths between them form the arms. Blank cells were never visited.";
        section.figure("free_energy", "Free energy over the two slowest coordinates", caption, panels)?;
    }
    spectrum(stored, section)?;
    if stored.has("local_dimension") && coordinates.ncols() > 1 {
        local_scales(stored, section, &coordinates)?;
    }
    meaning(stored, section, coordinates.view())?;
    if stored.has("profile") {
        profile(stored, section)?;
    }
    Ok(())
}

fn spectrum(stored: &Stored, section: &mut Section) -> Result<()> {
    let decays: Vec<f64> =
        stored.vector::<f64>("eigenvalues")?.iter().skip(1).map(|value| 1.0 - value).collect();
    let series = Trace::new((1..=decays.len()).map(|index| index as f64), decays).markers();
    let decay = Plot::new(Axis::whole("Coordinate"), Axis::log("1 − λ")).line(series);
    let frames: Vec<usize> = stored.vector("distances/frames")?;
    let end = stored.shape("epsilon")?.first().map_or(frames.len(), |&all| all) as f64;
    let map = HeatMap::new(stored.matrix("distances/matrix")?, Scale::sequential("Diffusion distance"));
    let distances =
        Plot::new(Axis::new("Frame"), Axis::new("Frame")).heat_map(map.x_edges(0.0, end).y_edges(0.0, end));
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
    let panel = |name: &str, label: &str| -> Result<Plot> {
        let coloring = Coloring::by_value(stored.vector::<f64>(name)?, Scale::sequential(label));
        let points = Trace::new(coordinates.column(0), coordinates.column(1));
        Ok(Plot::new(coordinate(0), coordinate(1)).colored_points(points, coloring))
    };
    let panels =
        Figure::pair(panel("epsilon", "Local scale")?, panel("local_dimension", "Local dimension")?, 0.5);
    let caption =
        "The scale is the radius at which the frames around a point first look flat above their noise.";
    section.figure("local", "Local scale and dimension", caption, panels)
}

fn profile(stored: &Stored, section: &mut Section) -> Result<()> {
    section.heading("Kinetics along coordinate 1");
    let (x, energy): (Vec<f64>, Vec<f64>) = (stored.vector("profile/x")?, stored.vector("profile/energy")?);
    let wells: Vec<f64> = if stored.has("rates") { stored.vector("rates/wells")? } else { Vec::new() };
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
    let diffusion = panel(Axis::log("D (1/ps)"), &stored.vector("profile/diffusion")?);
    let panels = Figure::grid(2, [panel(Axis::new("Free energy (kJ/mol)"), &energy), diffusion]);
    let caption = "The coordinate squeezes the wells and stretches the barrier, so D is largest where the free energy is high.";
    section.figure("profile", "Free energy and diffusion coefficient", caption, panels)?;
    if wells.is_empty() {
        return Ok(());
    }
    let column = |name: &str, show: fn(f64) -> String| -> Result<Vec<String>> {
        Ok(stored.vector(&format!("rates/{name}"))?.into_iter().map(show).collect())
    };
    let per_ns = |per_ps: f64| rounded(1e3 * per_ps, 3);
    let columns = [
        vec!["Lower".into(), "Upper".into()],
        column("populations", percent)?,
        column("kramers", per_ns)?,
        column("counted", per_ns)?,
        column("transitions", |count| thousands(count as usize))?,
    ];
    section.table(
        "Rates over the barrier",
        "The two rates agree if coordinate 1 describes the transition, and motion along it is diffusive.",
        &["From the well", "Population", "Kramers (1/ns)", "Counted (1/ns)", "Transitions"],
        (0..2).map(|well| columns.iter().filter_map(|column| column.get(well).cloned()).collect()),
    );
    Ok(())
}
