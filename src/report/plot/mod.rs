//! The pieces that figures are made of. They are written as SVG, and know nothing of any analysis.

mod axis;
mod chart;
mod color;
mod dendrogram;
mod figure;
mod frame;
mod heat_map;
mod layer;
mod legend;
mod network;
mod oriented;
mod scatter;
mod strip;
mod svg;
mod trace;
mod view;

use std::borrow::Borrow;

pub use axis::Axis;
pub use chart::Plot;
pub use color::{Color, Coloring, Scale};
pub use dendrogram::Dendrogram;
pub use figure::{Figure, Panel};
use frame::Plane;
pub use heat_map::HeatMap;
pub use network::Network;
pub use oriented::OrientedView;
pub use trace::Trace;
pub use view::{Cylinder, View, between, distance};

/// Slices, vectors, rows and columns of arrays, and iterators.
pub trait Numbers: IntoIterator<Item: Borrow<f64>> {}

impl<T: IntoIterator<Item: Borrow<f64>>> Numbers for T {}

fn numbers(values: impl Numbers) -> Vec<f64> {
    values.into_iter().map(|value| *value.borrow()).collect()
}
