//! Building a plot: two axes, and layers that are drawn in the order in which they are added.

use super::layer::{Layer, Segment};
use super::legend::{Key, Swatch};
use super::{Axis, Color, Coloring, HeatMap, Numbers, Trace, numbers};

/// An empty label keeps a trace or a mark out of the legend.
pub struct Plot {
    pub(super) axes: [Axis; 2],
    pub(super) layers: Vec<Layer>,
    pub(super) title: String,
    pub(super) height: Option<f64>,
    pub(super) is_square: bool,
}

impl Plot {
    pub fn new(x: Axis, y: Axis) -> Self {
        Self { axes: [x, y], layers: Vec::new(), title: String::new(), height: None, is_square: false }
    }

    /// Tells the panels of a figure apart.
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// Of the area inside the axes, in pixels; a figure is 960 wide.
    pub fn height(self, pixels: f64) -> Self {
        Self { height: Some(pixels), ..self }
    }

    pub fn square(self) -> Self {
        Self { is_square: true, ..self }
    }

    fn with(mut self, layer: Layer) -> Self {
        self.layers.push(layer);
        self
    }

    fn with_trace(self, trace: Trace, layer: impl FnOnce(Trace) -> Layer) -> Self {
        let is_free =
            |color: &Color| self.layers.iter().filter_map(Layer::trace).all(|other| other.ink() != *color);
        let color = trace.color.or_else(|| (0..self.layers.len() + 1).map(Color::class).find(is_free));
        self.with(layer(trace.color(color.unwrap_or(Color::GREY))))
    }

    /// A long line is reduced for display, keeping its extremes.
    pub fn line(self, trace: Trace) -> Self {
        self.with_trace(trace, Layer::Line)
    }

    /// Filled from zero up to the trace; suits a long, spiky series that is never negative. Where points
    /// share a pixel, their highest is pale and their mean is solid.
    pub fn area(self, trace: Trace) -> Self {
        self.with_trace(trace, Layer::Area)
    }

    /// Bars centred on x; for a histogram, give the bins' centres. Several traces stand side by side.
    pub fn bars(self, trace: Trace) -> Self {
        let place = self.bar_traces().count();
        self.with_trace(trace, |trace| Layer::Bars(trace, place))
    }

    pub(super) fn bar_traces(&self) -> impl Iterator<Item = &Trace> {
        self.layers.iter().filter(|layer| matches!(layer, Layer::Bars(..))).filter_map(Layer::trace)
    }

    /// Any number of points.
    pub fn points(self, trace: Trace) -> Self {
        self.with_trace(trace, |trace| Layer::Points(trace, None))
    }

    pub fn colored_points(self, trace: Trace, coloring: Coloring) -> Self {
        self.with(Layer::Points(trace, Some(coloring)))
    }

    pub fn heat_map(self, map: HeatMap) -> Self {
        self.with(Layer::Map(map))
    }

    /// A vector field over a heat map: each item is a place and a vector. Lengths are scaled to fit.
    pub fn arrows(self, arrows: impl IntoIterator<Item = ([f64; 2], [f64; 2])>) -> Self {
        self.with(Layer::Arrows(arrows.into_iter().map(Into::into).collect()))
    }

    fn marks(self, direction: usize, at: Vec<f64>, label: &str, color: Color, swatch: Swatch) -> Self {
        self.with(Layer::Marks { direction, at, key: Key { label: label.into(), color, swatch } })
    }

    /// Dashed lines at values of x, such as events or a chosen parameter.
    pub fn vertical_marks(self, at: impl Numbers, label: &str, color: Color) -> Self {
        self.marks(0, numbers(at), label, color, Swatch::Dashes)
    }

    /// A dashed line at a value of y, such as a threshold.
    pub fn horizontal_mark(self, at: f64, label: &str, color: Color) -> Self {
        self.marks(1, vec![at], label, color, Swatch::Dashes)
    }

    /// Thin grey lines at values of x, such as the borders of runs.
    pub fn borders(self, at: impl Numbers) -> Self {
        self.marks(0, numbers(at), "", Color::GREY, Swatch::Line)
    }

    /// Shades stretches of x, each from its first value to its second.
    pub fn shade(self, stretches: impl IntoIterator<Item = [f64; 2]>, label: &str, color: Color) -> Self {
        let key = Key { label: label.into(), color, swatch: Swatch::FaintArea };
        self.with(Layer::Shade(stretches.into_iter().collect(), key))
    }

    pub(super) fn segments(self, segments: Vec<Segment>, color: Color, width: f64) -> Self {
        self.with(Layer::Segments(segments, color, width))
    }

    /// The outline of the rectangle between two corners.
    pub fn outline(self, [x0, y0]: [f64; 2], [x1, y1]: [f64; 2], color: Color) -> Self {
        let corners = [[x0, y0], [x1, y0], [x1, y1], [x0, y1], [x0, y0]];
        self.segments(corners.windows(2).map(|side| [side[0], side[1]]).collect(), color, 2.4)
    }

    /// A short text on a coloured tag, beside a place. A name that would cover an earlier tag is left out.
    pub fn tag(self, place: [f64; 2], text: impl Into<String>, color: Color) -> Self {
        self.with(Layer::Text(place, text.into(), color))
    }
}
