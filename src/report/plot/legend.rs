//! Legends and colour bars.

use std::ops::Range;

use super::color::Palette;
use super::svg::{DASHES, MIDDLE, START, Svg, polyline, rectangle, shortened, text_width};
use super::{Axis, Color, Scale};

const ROW_HEIGHT: f64 = 19.0;
const MOST_KEYS: usize = 32;
/// The room that a colour bar takes beside a plot.
pub const COLOR_BAR_WIDTH: f64 = 84.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Swatch {
    Line,
    Dashes,
    Dot,
    Area,
    FaintArea,
}

#[derive(Clone, PartialEq)]
pub struct Key {
    pub label: String,
    pub color: Color,
    pub swatch: Swatch,
}

/// None unless the scale is of classes.
pub fn class_keys(scale: &Scale, swatch: Swatch) -> Vec<Key> {
    let Palette::Classes(names) = &scale.palette else { return Vec::new() };
    let key =
        |(index, name): (usize, &String)| Key { label: name.clone(), color: Color::class(index), swatch };
    names.iter().enumerate().map(key).collect()
}

/// Draws the keys in rows from the top left, and returns their height.
pub fn legend(svg: &mut Svg, keys: &[Key], span: Range<f64>, top: f64) -> f64 {
    let (mut x, mut rows) = (f64::INFINITY, 0.0);
    for (index, Key { label, color, swatch }) in keys.iter().enumerate().take(MOST_KEYS + 1) {
        let label = match index {
            MOST_KEYS => format!("and {} more", keys.len() - MOST_KEYS),
            _ => shortened(label, span.end - span.start - 24.0),
        };
        let width = 23.0 + text_width(&label);
        if x + width > span.end {
            (x, rows) = (span.start, rows + 1.0);
        }
        let y = top + (rows - 0.5) * ROW_HEIGHT;
        let (line, area) =
            (polyline([[x, y], [x + 17.0, y]]), rectangle([x + 4.0, y - 6.0], [x + 17.0, y + 6.0]));
        match swatch {
            _ if index == MOST_KEYS => {}
            Swatch::Line => svg.stroke(&line, *color, 2.4, ""),
            Swatch::Dashes => svg.stroke(&line, *color, 1.6, DASHES),
            Swatch::Dot => svg.dots([[x + 12.0, y]], 9.0, *color, 1.0),
            Swatch::Area => svg.fill(&area, *color, 1.0),
            Swatch::FaintArea => svg.fill(&area, *color, 0.3),
        }
        svg.text([x + 23.0, y], &label, START);
        x += width + 14.0;
    }
    rows * ROW_HEIGHT
}

fn shades(scale: &Scale) -> Vec<Option<Color>> {
    let [low, high] = scale.limits();
    (0..=80).map(|step| scale.color(low + (high - low) * f64::from(step) / 80.0)).collect()
}

/// Upright, to the right of `left`.
pub fn color_bar(svg: &mut Svg, scale: &Scale, left: f64, span: Range<f64>) {
    let (axis, middle) = (Axis::new(""), (span.start + span.end) / 2.0);
    let ticks = axis.fit(scale.limits().into_iter(), 0.0, span.end - span.start).vertical().ticks(36.0, 0.0);
    let pixels: Vec<_> = shades(scale).into_iter().rev().collect();
    svg.image(left + 10.0..left + 21.0, span.clone(), 1, &pixels);
    for (y, label) in &ticks {
        svg.text([left + 25.0, span.start + y], label, START);
    }
    let widest = ticks.iter().map(|(_, label)| text_width(label)).fold(0.0, f64::max);
    svg.upright_text([left + (37.0 + widest).min(COLOR_BAR_WIDTH - 5.0), middle], &scale.label, MIDDLE);
}

/// Lying, with its label before it. Returns its height.
pub fn flat_color_bar(svg: &mut Svg, scale: &Scale, [start, top]: [f64; 2]) -> f64 {
    let (axis, left, length) = (Axis::new(""), start + text_width(&scale.label) + 16.0, 240.0);
    svg.text([start, top + 9.0], &scale.label, START);
    let pixels = shades(scale);
    svg.image(left..left + length, top + 4.0..top + 15.0, pixels.len(), &pixels);
    for (x, label) in axis.fit(scale.limits().into_iter(), 0.0, length).ticks(48.0, 0.0) {
        svg.text([left + x, top + 25.0], &label, MIDDLE);
    }
    36.0
}
