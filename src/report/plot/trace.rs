//! Numbers to be drawn as a line, points, bars or a band.

use std::borrow::Borrow;

use super::svg::{DASHES, Svg, polyline, rectangle};
use super::{Color, Numbers, Plane, numbers};

/// Pairs of x and y, and how they look. NaN leaves a gap.
#[derive(Clone, Debug, Default)]
pub struct Trace {
    pub(super) x: Vec<f64>,
    pub(super) y: Vec<f64>,
    pub(super) label: String,
    pub(super) color: Option<Color>,
    pub(super) interval: Vec<[f64; 2]>,
    pub(super) is_dashed: bool,
    has_markers: bool,
    has_band: bool,
}

impl Trace {
    pub fn new(x: impl Numbers, y: impl Numbers) -> Self {
        let (x, y) = x.into_iter().zip(y).map(|(x, y)| (*x.borrow(), *y.borrow())).unzip();
        Self { x, y, ..Self::default() }
    }

    /// At x = 0, 1, 2..., as on an axis of names or residues.
    pub fn indexed(y: impl Numbers) -> Self {
        Self::new((0..).map(f64::from), y)
    }

    /// Its name in the legend and the CSV file.
    pub fn label(self, label: impl Into<String>) -> Self {
        Self { label: label.into(), ..self }
    }

    /// Otherwise a plot's traces take the class colours in turn.
    pub fn color(self, color: Color) -> Self {
        Self { color: Some(color), ..self }
    }

    pub fn dashed(self) -> Self {
        Self { is_dashed: true, ..self }
    }

    /// Dots on the line.
    pub fn markers(self) -> Self {
        Self { has_markers: true, ..self }
    }

    /// From `low` to `high` at each point.
    pub fn error_bars(self, low: impl Numbers, high: impl Numbers) -> Self {
        Self { interval: numbers(low).into_iter().zip(numbers(high)).map(Into::into).collect(), ..self }
    }

    /// Shading from `low` to `high`, around the line.
    pub fn band(self, low: impl Numbers, high: impl Numbers) -> Self {
        Self { has_band: true, ..self.error_bars(low, high) }
    }

    pub(super) fn ink(&self) -> Color {
        self.color.unwrap_or(Color::Ink)
    }

    pub(super) fn pixels<'a>(&'a self, plane: &'a Plane) -> impl Iterator<Item = [f64; 2]> + 'a {
        self.x.iter().zip(&self.y).map(|(&x, &y)| plane.pixel([x, y]))
    }

    /// The least distance between neighbours, which is the room for a bar.
    pub(super) fn spacing(&self) -> f64 {
        self.x
            .windows(2)
            .map(|pair| (pair[1] - pair[0]).abs())
            .filter(|&gap| gap > 0.0)
            .reduce(f64::min)
            .unwrap_or(1.0)
    }

    pub(super) fn draw_line(&self, svg: &mut Svg, plane: &Plane) {
        self.draw_interval(svg, plane, 0.0, self.ink());
        let pixels: Vec<_> = self.pixels(plane).collect();
        let pieces = || pixels.split(|&pixel| !is_finite(pixel)).filter(|piece| !piece.is_empty());
        let path: String = pieces().map(|piece| polyline(reduced(piece))).collect();
        let width = if pixels.len() as f64 > plane.x.length { 1.0 } else { 1.8 };
        let dashes = if self.is_dashed { DASHES } else { "" };
        svg.stroke(&path, self.ink(), width, &format!(r#" stroke-linejoin="round"{dashes}"#));
        let is_marked = self.has_markers && pixels.len() as f64 <= plane.x.length / 4.0;
        let marked =
            pieces().filter(|piece| is_marked || piece.len() == 1).flatten().copied().collect::<Vec<_>>();
        svg.dots(reduced(&marked), if is_marked || pixels.len() == 1 { 6.0 } else { 2.5 }, self.ink(), 1.0);
    }

    /// The trace is number `place` of `count` whose bars stand side by side.
    pub(super) fn draw_bars(&self, svg: &mut Svg, plane: &Plane, place: usize, count: usize) {
        let first = self.x.first().copied().unwrap_or_default();
        let room =
            (plane.x.pixel(first + self.spacing()) - plane.x.pixel(first)).abs().min(110.0 * count as f64);
        let width = if room > 4.0 { 0.82 * room } else { room } / count as f64;
        let shift = (place as f64 - (count - 1) as f64 / 2.0) * width;
        let (base, half) = (plane.y.pixel_or_edge(0.0), width.max(1.0) / 2.0);
        let tops: Vec<_> = self.pixels(plane).filter(|&pixel| is_finite(pixel)).collect();
        let bar = |[x, y]: [f64; 2]| rectangle([x + shift - half, base], [x + shift + half, y]);
        svg.fill(&reduced(&tops).into_iter().map(bar).collect::<String>(), self.ink(), 0.9);
        self.draw_interval(svg, plane, shift, Color::Ink);
    }

    /// Shades from zero to the line.
    pub(super) fn draw_area(&self, svg: &mut Svg, plane: &Plane) {
        let base = plane.y.pixel_or_edge(0.0);
        let spans: Vec<_> = self.pixels(plane).map(|[x, y]| [x, y, base]).collect();
        svg.fill(&envelope(&spans), self.ink(), 0.3);
        let mean = |column: &[[f64; 3]]| {
            [column[0][0], column.iter().map(|span| span[1]).sum::<f64>() / column.len() as f64, base]
        };
        let means: Vec<_> = spans.chunk_by(|a, b| a[0].floor() == b[0].floor()).map(mean).collect();
        svg.fill(&envelope(&means), self.ink(), 1.0);
    }

    pub(super) fn draw_interval(&self, svg: &mut Svg, plane: &Plane, shift: f64, color: Color) {
        let span = |(&x, ends): (&f64, &[f64; 2])| {
            [plane.x.pixel(x) + shift, plane.y.pixel_or_edge(ends[0]), plane.y.pixel_or_edge(ends[1])]
        };
        let spans: Vec<_> = self.x.iter().zip(&self.interval).map(span).collect();
        if self.has_band || spans.len() as f64 > plane.x.length / 3.0 {
            return svg.fill(&envelope(&spans), self.ink(), 0.22);
        }
        let whisker = |&[x, low, high]: &[f64; 3]| {
            let cap = |y: f64| polyline([[x - 3.0, y], [x + 3.0, y]]);
            polyline([[x, low], [x, high]]) + &cap(low) + &cap(high)
        };
        let path: String = spans.iter().filter(|&&span| is_finite(span)).map(whisker).collect();
        svg.stroke(&path, color, 1.2, "");
    }
}

pub(super) fn is_finite<const N: usize>(point: [f64; N]) -> bool {
    point.iter().all(|value| value.is_finite())
}

/// Of neighbours in one column of pixels, only the highest and the lowest, in their order.
fn reduced(pixels: &[[f64; 2]]) -> Vec<[f64; 2]> {
    let mut kept = Vec::new();
    for column in pixels.chunk_by(|a, b| a[0].floor() == b[0].floor()) {
        let by_height = |&a: &usize, &b: &usize| column[a][1].total_cmp(&column[b][1]);
        let mut ends = [(0..column.len()).min_by(by_height), (0..column.len()).max_by(by_height)];
        ends.sort_unstable();
        kept.extend(ends.into_iter().flatten().map(|index| column[index]));
    }
    kept.dedup();
    kept
}

/// Path data for the region that covers vertical spans, each an x and its two ends.
fn envelope(spans: &[[f64; 3]]) -> String {
    let outline = |piece: &[[f64; 3]]| {
        let columns = || piece.chunk_by(|a, b| a[0].floor() == b[0].floor());
        let edge = |column: &[[f64; 3]], pick: fn(f64, f64) -> f64| {
            [column[0][0], column.iter().map(|span| pick(span[1], span[2])).fold(column[0][1], pick)]
        };
        let (upper, lower) = (columns().map(|column| edge(column, f64::min)), columns().rev());
        polyline(upper.chain(lower.map(|column| edge(column, f64::max))))
    };
    spans.split(|&span| !is_finite(span)).map(outline).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_series_keeps_its_spikes() {
        let mut pixels: Vec<[f64; 2]> =
            (0..100_000).map(|t| [f64::from(t) / 200.0, f64::from(t % 7)]).collect();
        (pixels[31_234][1], pixels[31_235][1]) = (90.0, -90.0);
        let kept = reduced(&pixels);
        assert!(kept.len() <= 1000);
        assert!(kept.windows(2).any(|pair| pair == &pixels[31_234..31_236]));
    }
}
