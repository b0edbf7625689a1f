//! What the sections on maps of the frames share.

use ndarray::ArrayView2;

use super::free_energy::coordinate;
use super::interpretation::{BEST_CORRELATIONS, BEST_NAMES, PATH, PATH_FRAMES, PATH_SHIFTS};
use crate::error::Result;
use crate::report::{Clock, Color, Coloring, Exhibit, Figure, Plot, Scale, Section, Trace, View};
use crate::store::Stored;
use crate::units::rounded;

/// The coordinates that get a panel or a row of their own.
const SHOWN: usize = 4;

/// Each frame on the first two coordinates, coloured by its time.
pub fn frames_plot(stored: &Stored, coordinates: ArrayView2<f64>) -> Result<Plot> {
    let (clock, points) = (Clock::read(stored)?, Trace::new(coordinates.column(0), coordinates.column(1)));
    let coloring = Coloring::by_value(clock.times(), Scale::sequential(clock.label()));
    Ok(Plot::new(coordinate(0), coordinate(1)).colored_points(points, coloring))
}

/// The coordinates against time, their best features, and the structures along the first.
pub fn interpretation(stored: &Stored, section: &mut Section, coordinates: ArrayView2<f64>) -> Result<()> {
    section.heading("What the coordinates mean");
    let clock = Clock::read(stored)?;
    let panels = coordinates.columns().into_iter().enumerate().take(SHOWN).map(|(index, values)| {
        clock
            .plot(coordinate(index))
            .line(Trace::new(clock.times(), values).color(Color::class(index)))
            .height(110.0)
    });
    let caption = "Long plateaus are metastable states. A coordinate that changes only at the borders of runs tells \
                   the runs apart, and no run has sampled that change.";
    section.figure("time", "The coordinates over time", caption, Figure::grid(1, panels))?;

    let (names, correlations) = (stored.texts(BEST_NAMES)?, stored.matrix(BEST_CORRELATIONS)?);
    let best =
        correlations.indexed_iter().zip(names).filter(|&(((index, rank), _), _)| index < SHOWN && rank < 3);
    let rows = best.map(|(((index, _), &correlation), name)| {
        vec![(index + 1).to_string(), name, rounded(correlation, 2)]
    });
    let caption = "Pearson's correlation over all frames.";
    section.table(
        "The features that follow each coordinate",
        caption,
        &["Coordinate", "Feature", "Correlation"],
        rows,
    );

    if !stored.has(PATH) {
        return Ok(());
    }
    let (path, frames) = (stored.structures(PATH)?, stored.vector::<usize>(PATH_FRAMES)?);
    let origins = stored.origins()?;
    let coloring = Coloring::by_value(
        stored.vector::<f64>(PATH_SHIFTS)?,
        Scale::sequential("Shift from end to end (Å)"),
    );
    let mut shown = vec![0, frames.len() / 2, frames.len().saturating_sub(1)];
    shown.dedup();
    let view = |model: usize| {
        let (frame, positions) = (*frames.get(model)?, path.models.get(model)?);
        let title = format!("At {}: {}", rounded(*coordinates.get((frame, 0))?, 2), origins.of(frame));
        Some(View::backbone(&path.topology, positions, &coloring).title(title))
    };
    let caption = "Real frames at its low end, middle and high end, superposed.";
    section.views("path", "Structures along coordinate 1", caption, shown.into_iter().filter_map(view))?;
    section.exhibit("path", Exhibit::new(&path.topology, &path.models).residue_coloring(&coloring))
}
