//! The section of `mdmine isomap`.

use ndarray::{Array3, s};

use super::datasets::{EMBEDDING, FREE_ENERGY, GRADIENT, RESIDUAL_VARIANCE};
use crate::error::Result;
use crate::kinetics::free_energy::{X_EDGES, Y_EDGES, free_energy_plot};
use crate::kinetics::landscape::{frames_plot, interpretation};
use crate::report::{Axis, Color, Figure, Plot, Section, Trace};
use crate::store::{Dataset, Stored};

/// About the most arrows along each axis.
const ARROWS: usize = 24;

pub fn write(stored: &Stored, section: &mut Section) -> Result<()> {
    let embedding = stored.matrix(EMBEDDING)?;
    section.heading("The map");
    let caption = "Distances on the map stand for path lengths through the sampled frames. Arrows point downhill; blank \
                   cells were never visited.";
    let map = free_energy_plot(stored, FREE_ENERGY)?.arrows(downhill(stored)?).height(520.0);
    section.figure("free_energy", "Free energy and its gradient", caption, map)?;

    let residuals: Vec<f64> = stored.vector(RESIDUAL_VARIANCE)?;
    let series = Trace::new((1..=residuals.len()).map(|axes| axes as f64), residuals).markers();
    let plot =
        Plot::new(Axis::whole("Dimensions"), Axis::new("Residual variance").starting_at(0.0)).line(series);
    let plot = plot.vertical_marks([embedding.ncols() as f64], "Written", Color::GREY);
    let figure = if embedding.ncols() > 1 {
        Figure::pair(plot, frames_plot(stored, embedding.view())?, 0.45)
    } else {
        plot.into()
    };
    let caption = "The curve levels off at the dimension of the sampled conformations.";
    section.figure("residual_variance", "Residual variance, and the frames on the map", caption, figure)?;
    interpretation(stored, section, embedding.view())
}

fn downhill(stored: &Stored) -> Result<Vec<([f64; 2], [f64; 2])>> {
    let gradient: Array3<f64> = stored.array(GRADIENT)?;
    let centres = |edges: Dataset| -> Result<Vec<f64>> {
        Ok(stored
            .vector::<f64>(edges.under(FREE_ENERGY))?
            .windows(2)
            .map(|edges| (edges[0] + edges[1]) / 2.0)
            .collect())
    };
    let (xs, ys) = (centres(X_EDGES)?, centres(Y_EDGES)?);
    let step = xs.len().div_ceil(ARROWS).max(1);
    let mut arrows = Vec::new();
    for (column, &x) in xs.iter().enumerate().take(gradient.dim().0).step_by(step) {
        for (row, &y) in ys.iter().enumerate().take(gradient.dim().1).step_by(step) {
            if let [along_x, along_y] = gradient.slice(s![column, row, ..]).to_vec()[..] {
                arrows.extend((along_x != 0.0 || along_y != 0.0).then_some(([x, y], [-along_x, -along_y])));
            }
        }
    }
    Ok(arrows)
}
