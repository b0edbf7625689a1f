//! A matrix as coloured cells.

use ndarray::{Array2, s};

use super::svg::{Svg, rectangle, text_width};
use super::{Axis, Color, Plane, Scale};

/// Up to this many cells are drawn as shapes, and more as an embedded picture.
const MOST_SHAPES: usize = 600;

/// Cell `[row, column]` lies at y = row and x = column, so row 0 is at the bottom unless the axis is reversed.
/// NaN is blank.
#[derive(Clone, Debug)]
pub struct HeatMap {
    pub(super) values: Array2<f64>,
    pub(super) scale: Scale,
    /// The outer edges in x and in y.
    pub(super) edges: [[f64; 2]; 2],
    texts: Option<Array2<String>>,
}

impl HeatMap {
    pub fn new(values: Array2<f64>, scale: Scale) -> Self {
        let edges = [values.ncols(), values.nrows()].map(|cells| [-0.5, cells as f64 - 0.5]);
        Self { scale: scale.fitted(values.iter().copied()), values, edges, texts: None }
    }

    /// The columns divide the x axis evenly from `left` to `right`, which are their outer edges.
    pub fn x_edges(self, left: f64, right: f64) -> Self {
        Self { edges: [[left, right], self.edges[1]], ..self }
    }

    pub fn y_edges(self, bottom: f64, top: f64) -> Self {
        Self { edges: [self.edges[0], [bottom, top]], ..self }
    }

    /// Writes into each cell what `text(row, column, value)` gives, if there is room.
    pub fn texts(self, text: impl Fn(usize, usize, f64) -> String) -> Self {
        let cell = |(row, column)| text(row, column, self.values[[row, column]]);
        let texts =
            (self.values.len() <= MOST_SHAPES).then(|| Array2::from_shape_fn(self.values.dim(), cell));
        Self { texts, ..self }
    }

    /// The middle of a cell, along x (direction 0) or y (1).
    pub(super) fn centre(&self, axis: &Axis, direction: usize, index: usize) -> f64 {
        let [low, high] = self.edges[direction].map(|edge| axis.forward(edge));
        axis.backward(low + (high - low) * (index as f64 + 0.5) / self.values.shape()[1 - direction] as f64)
    }

    /// At most `rows` by `columns` cells, each standing for a block.
    fn reduced(&self, rows: usize, columns: usize) -> Array2<f64> {
        let (all_rows, all_columns) = self.values.dim();
        let (rows, columns) = (rows.min(all_rows), columns.min(all_columns));
        let block = |index: usize, kept: usize, all: usize| index * all / kept..(index + 1) * all / kept;
        let mut members = Vec::new();
        Array2::from_shape_fn((rows, columns), |(row, column)| {
            members.clear();
            members.extend(
                self.values.slice(s![block(row, rows, all_rows), block(column, columns, all_columns)]),
            );
            self.scale.representative(&mut members)
        })
    }

    pub(super) fn draw(&self, svg: &mut Svg, plane: &Plane) {
        let [[x0, y0], [x1, y1]] = [0, 1].map(|end| plane.pixel([self.edges[0][end], self.edges[1][end]]));
        if !(x1 - x0 + y1 - y0).is_finite() {
            return;
        }
        if self.values.len() <= MOST_SHAPES {
            let size = [(x1 - x0) / self.values.ncols() as f64, (y1 - y0) / self.values.nrows() as f64];
            return self.draw_shapes(svg, [x0, y0], size);
        }
        // No cell is smaller than a pixel, so that a browser drops none.
        let cells = self.reduced((y1 - y0).abs().ceil() as usize, (x1 - x0).abs().ceil() as usize);
        let step = |from: f64, to: f64| if from < to { 1 } else { -1 };
        let upright = cells.slice(s![..;step(y0, y1), ..;step(x0, x1)]);
        let pixels: Vec<Option<Color>> = upright.iter().map(|&value| self.scale.color(value)).collect();
        svg.image(x0.min(x1)..x0.max(x1), y0.min(y1)..y0.max(y1), cells.ncols(), &pixels);
    }

    fn draw_shapes(&self, svg: &mut Svg, origin: [f64; 2], size: [f64; 2]) {
        let fits = |text: &String| text_width(text) <= size[0].abs() + 2.0 && size[1].abs() >= 13.0;
        let texts = self.texts.as_ref().filter(|texts| texts.iter().all(fits));
        svg.0.push_str(r#"<g shape-rendering="crispEdges">"#);
        for ((row, column), &value) in self.values.indexed_iter() {
            let Some(color) = self.scale.color(value) else { continue };
            let at = |part: f64| {
                [origin[0] + (column as f64 + part) * size[0], origin[1] + (row as f64 + part) * size[1]]
            };
            svg.fill(&rectangle(at(0.0), at(1.0)), color, 1.0);
            if let Some(texts) = texts {
                svg.text_on(color, at(0.5), &texts[[row, column]], "");
            }
        }
        svg.0.push_str("</g>");
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_large_map_keeps_its_extremes_and_its_blanks() {
        let mut values = Array2::from_elem((1000, 700), 0.1);
        values[[503, 77]] = -0.9;
        values.slice_mut(s![..10, ..]).fill(f64::NAN);
        let cells = HeatMap::new(values, Scale::diverging("")).reduced(100, 100);
        assert_eq!((cells.dim(), cells[[50, 11]], cells[[50, 12]]), ((100, 100), -0.9, 0.1));
        assert!(cells.row(0).iter().all(|value| value.is_nan()));
    }
}
