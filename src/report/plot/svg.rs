//! Writing SVG. Text and axes take the current colour, so a drawing follows the theme around it.

use std::ops::Range;

use base64::Engine;

use super::Color;
use crate::report::markup::{escape, put};

pub const FONT_SIZE: f64 = 12.5;

/// A generous estimate, for the font is the reader's.
pub fn text_width(text: &str) -> f64 {
    let width = |letter: char| match letter {
        'i' | 'l' | 'j' | 't' | 'f' | 'r' | ' ' | '.' | ',' | ':' | '(' | ')' => 0.38,
        'm' | 'w' | '%' | '→' => 0.92,
        _ if letter.is_uppercase() => 0.72,
        _ => 0.62,
    };
    FONT_SIZE * text.chars().map(width).sum::<f64>()
}

/// `text`, with an ellipsis in place of what is wider than `width`.
pub fn shortened(text: &str, width: f64) -> String {
    if text_width(text) <= width {
        return text.into();
    }
    let fits = |&(end, _): &(usize, char)| text_width(&text[..end]) + FONT_SIZE <= width;
    let end = text.char_indices().take_while(fits).last().map_or(0, |(end, _)| end);
    format!("{}…", &text[..end])
}

/// A coordinate to a tenth of a pixel.
pub fn px(value: f64) -> f64 {
    (value.clamp(-1e5, 1e5) * 10.0).round() / 10.0 + 0.0
}

/// Path data for a line through `points`.
pub fn polyline(points: impl IntoIterator<Item = [f64; 2]>) -> String {
    let mut path = String::new();
    for [x, y] in points {
        let command = if path.is_empty() { 'M' } else { ' ' };
        put!(path, "{command}{} {}", px(x), px(y));
    }
    path
}

/// Path data for the two barbs at `tip` of an arrow that comes from `from`.
pub fn arrowhead(from: [f64; 2], tip: [f64; 2], length: f64) -> String {
    let angle = (tip[1] - from[1]).atan2(tip[0] - from[0]);
    let barb = |turn: f64| [tip[0] - length * (angle + turn).cos(), tip[1] - length * (angle + turn).sin()];
    polyline([barb(0.45), tip, barb(-0.45)])
}

/// Whether a label is clear of those `taken`. Each is its left end, its right end and its y.
pub fn is_clear(taken: &[[f64; 3]], [left, right, y]: [f64; 3], line_height: f64) -> bool {
    taken.iter().all(|other| left > other[1] || right < other[0] || (y - other[2]).abs() > line_height)
}

/// Stroke attributes.
pub const DASHES: &str = r#" stroke-dasharray="5 4""#;
pub const ROUND: &str = r#" stroke-linecap="round""#;

/// Text attributes.
pub const START: &str = "";
pub const MIDDLE: &str = r#" text-anchor="middle""#;
pub const END: &str = r#" text-anchor="end""#;
pub const BOLD: &str = r#" font-weight="600""#;

/// Elements, in pixels from the top left. `style` is further attributes, each after a space.
#[derive(Default)]
pub struct Svg(pub String);

impl Svg {
    /// `y` is the middle of the letters.
    pub fn text(&mut self, [x, y]: [f64; 2], text: &str, style: &str) {
        put!(self.0, r#"<text x="{}" y="{}"{style}>{}</text>"#, px(x), px(y + 4.3), escape(text));
    }

    /// Centred, and in a colour that can be read on `ground`.
    pub fn text_on(&mut self, ground: Color, centre: [f64; 2], text: &str, style: &str) {
        self.text(centre, text, &format!(r#"{MIDDLE}{style} fill="{}""#, ground.contrast()));
    }

    /// Text that reads upwards.
    pub fn upright_text(&mut self, [x, y]: [f64; 2], text: &str, style: &str) {
        let turned = format!(r#"{style} transform="rotate(-90 {} {})""#, px(x), px(y));
        self.text([x, y], text, &turned);
    }

    pub fn stroke(&mut self, path: &str, color: Color, width: f64, style: &str) {
        if !path.is_empty() {
            put!(
                self.0,
                r#"<path d="{path}" fill="none" stroke="{color}" stroke-width="{}"{style}/>"#,
                px(width)
            );
        }
    }

    /// A thin line of the frame, the grid or a tick.
    pub fn rule(&mut self, path: &str, opacity: &str) {
        self.stroke(path, Color::Ink, 1.0, &format!(r#" opacity="{opacity}""#));
    }

    pub fn fill(&mut self, path: &str, color: Color, opacity: f64) {
        if !path.is_empty() {
            put!(self.0, r#"<path d="{path}" fill="{color}" fill-opacity="{opacity}"/>"#);
        }
    }

    pub fn dots(
        &mut self,
        centres: impl IntoIterator<Item = [f64; 2]>,
        diameter: f64,
        color: Color,
        opacity: f64,
    ) {
        let path: String = centres.into_iter().map(|[x, y]| format!("M{} {}h.01", px(x), px(y))).collect();
        self.stroke(&path, color, diameter, &format!(r#"{ROUND} opacity="{opacity}""#));
    }

    /// Rows of `columns` pixels from the top, stretched over a rectangle. `None` is transparent.
    pub fn image(&mut self, x: Range<f64>, y: Range<f64>, columns: usize, pixels: &[Option<Color>]) {
        let Some(png) = png(columns, pixels) else { return };
        put!(
            self.0,
            r#"<image x="{}" y="{}" width="{}" height="{}" preserveAspectRatio="none" image-rendering="optimizeSpeed" style="image-rendering:pixelated" href="data:image/png;base64,{}"/>"#,
            px(x.start),
            px(y.start),
            px(x.end - x.start),
            px(y.end - y.start),
            base64::engine::general_purpose::STANDARD.encode(png)
        );
    }

    pub fn place(&mut self, [x, y]: [f64; 2], inner: &Svg) {
        put!(self.0, r#"<g transform="translate({} {})">{}</g>"#, px(x), px(y), inner.0);
    }

    /// Like [`Svg::place`], and cuts off what lies outside `size`.
    pub fn place_clipped(&mut self, corner: [f64; 2], size: [f64; 2], inner: &Svg) {
        let ([x, y], [width, height]) = (corner.map(px), size.map(px));
        put!(self.0, r#"<svg x="{x}" y="{y}" width="{width}" height="{height}">{}</svg>"#, inner.0);
    }
}

/// Path data for the rectangle between two corners.
pub fn rectangle([x0, y0]: [f64; 2], [x1, y1]: [f64; 2]) -> String {
    format!("M{} {}H{}V{}H{}z", px(x0), px(y0), px(x1), px(y1), px(x0))
}

/// With a palette, for a colour scale has few colours.
fn png(columns: usize, pixels: &[Option<Color>]) -> Option<Vec<u8>> {
    let mut palette: Vec<[u8; 3]> = pixels.iter().flatten().map(|color| color.rgb()).collect();
    palette.sort_unstable();
    palette.dedup();
    palette.truncate(255);
    let index = |color: Color| palette.partition_point(|&known| known <= color.rgb()) as u8;
    let indices: Vec<u8> = pixels.iter().map(|pixel| pixel.map_or(0, index)).collect();

    let mut bytes = Vec::new();
    let mut encoder =
        png::Encoder::new(&mut bytes, columns as u32, pixels.len().checked_div(columns)? as u32);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_filter(png::Filter::NoFilter);
    encoder.set_palette([&[0; 3], palette.as_flattened()].concat());
    encoder.set_trns(vec![0]);
    let mut writer = encoder.write_header().ok()?;
    writer.write_image_data(&indices).ok()?;
    writer.finish().ok()?;
    Some(bytes)
}
