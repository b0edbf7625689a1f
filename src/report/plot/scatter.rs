//! Clouds of points, thinned so that any number of them makes a small file.

use std::collections::BTreeMap;

use super::svg::{ROUND, Svg};
use super::trace::is_finite;
use super::{Color, Coloring, Plane, Trace};
use crate::report::markup::put;

/// Beyond this many, the points in a cell of the grid are drawn as one.
const FEW: usize = 1500;
const CELL: f64 = 2.0;

pub fn draw(svg: &mut Svg, plane: &Plane, trace: &Trace, coloring: Option<&Coloring>) {
    trace.draw_interval(svg, plane, 0.0, trace.ink());
    let points = trace.pixels(plane).enumerate().filter(|&(_, pixel)| is_finite(pixel));
    if trace.x.len() > FEW {
        return draw_thinned(svg, plane, points, trace.ink(), coloring);
    }
    let mut groups: BTreeMap<Color, Vec<[f64; 2]>> = BTreeMap::new();
    for (index, pixel) in points {
        groups.entry(coloring.map_or(trace.ink(), |coloring| coloring.color(index))).or_default().push(pixel);
    }
    for (color, pixels) in groups {
        svg.dots(pixels, if trace.x.len() > 150 { 4.0 } else { 7.0 }, color, 0.85);
    }
}

/// A cell shows its points' mean value or commonest class; without a colouring, fuller cells are darker.
fn draw_thinned(
    svg: &mut Svg,
    plane: &Plane,
    points: impl Iterator<Item = (usize, [f64; 2])>,
    ink: Color,
    coloring: Option<&Coloring>,
) {
    let mut cells: BTreeMap<[i32; 2], Vec<f64>> = BTreeMap::new();
    for (index, [x, y]) in points.filter(|&(_, pixel)| plane.holds(pixel)) {
        let value = coloring.and_then(|coloring| coloring.values.get(index).copied());
        cells
            .entry([y, x].map(|pixel| (pixel / CELL).round() as i32))
            .or_default()
            .push(value.unwrap_or(f64::NAN));
    }
    let fullest = cells.values().map(Vec::len).max().unwrap_or(1) as f64;
    let mut groups: BTreeMap<(Color, u8), Vec<[i32; 2]>> = BTreeMap::new();
    for (cell, mut values) in cells {
        let look = match coloring {
            None => (ink, 4 + (6.0 * (values.len() as f64).ln() / fullest.max(2.0).ln()) as u8),
            Some(Coloring { scale, .. }) => {
                let typical = scale.representative(&mut values);
                let mean = values.iter().sum::<f64>() / values.len() as f64;
                (scale.color(if scale.is_classes() { typical } else { mean }).unwrap_or(Color::GREY), 10)
            }
        };
        groups.entry(look).or_default().push(cell);
    }
    for ((color, tenths), cells) in groups {
        let (mut path, mut last) = (String::new(), [0, 0]);
        for cell in cells {
            put!(path, "m{} {}h0", cell[1] - last[1], cell[0] - last[0]);
            last = cell;
        }
        let opacity = f64::from(tenths) / 10.0;
        svg.stroke(&path, color, 1.4, &format!(r#"{ROUND} opacity="{opacity}" transform="scale({CELL})""#));
    }
}
