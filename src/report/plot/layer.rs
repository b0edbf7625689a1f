//! The things that a plot can hold, and what each asks of the axes and the legend.

use super::legend::{Key, Swatch, class_keys};
use super::svg::{BOLD, DASHES, Svg, arrowhead, is_clear, polyline, rectangle, text_width};
use super::trace::is_finite;
use super::{Color, Coloring, HeatMap, Plane, Scale, Trace, scatter};

pub type Segment = [[f64; 2]; 2];

pub enum Layer {
    Line(Trace),
    Area(Trace),
    /// With its place among the plot's bars.
    Bars(Trace, usize),
    Points(Trace, Option<Coloring>),
    Map(HeatMap),
    /// Lines across the plot at values of x (direction 0) or y (1).
    Marks {
        direction: usize,
        at: Vec<f64>,
        key: Key,
    },
    Shade(Vec<[f64; 2]>, Key),
    Segments(Vec<Segment>, Color, f64),
    /// Places and vectors.
    Arrows(Vec<Segment>),
    Text([f64; 2], String, Color),
}

impl Layer {
    pub fn trace(&self) -> Option<&Trace> {
        match self {
            Self::Line(trace) | Self::Area(trace) => Some(trace),
            Self::Bars(trace, _) | Self::Points(trace, _) => Some(trace),
            _ => None,
        }
    }

    pub fn scale(&self) -> Option<&Scale> {
        match self {
            Self::Map(HeatMap { scale, .. }) | Self::Points(_, Some(Coloring { scale, .. })) => Some(scale),
            _ => None,
        }
    }

    /// The values of x (direction 0) or y (1) that should be in view.
    pub fn reach(&self, direction: usize) -> Vec<f64> {
        let mut values = match (self.trace(), direction) {
            (Some(trace), 0) => trace.x.clone(),
            (Some(trace), _) => [&trace.y, trace.interval.as_flattened()].concat(),
            (None, _) => Vec::new(),
        };
        match self {
            Self::Bars(..) | Self::Area(_) if direction == 1 => values.push(0.0),
            Self::Bars(trace, _) => {
                let half = trace.spacing() / 2.0;
                values.extend(trace.x.iter().flat_map(|x| [x - half, x + half]));
            }
            Self::Map(map) => values.extend(map.edges[direction]),
            Self::Marks { direction: own, at, .. } if *own == direction => values.extend(at),
            Self::Segments(segments, ..) => {
                values.extend(segments.as_flattened().iter().map(|end| end[direction]))
            }
            _ => {}
        }
        values
    }

    pub fn keys(&self) -> Vec<Key> {
        let key =
            |trace: &Trace, swatch| vec![Key { label: trace.label.clone(), color: trace.ink(), swatch }];
        match self {
            _ if self.trace().is_some_and(|trace| trace.x.is_empty()) => Vec::new(),
            Self::Line(trace) => key(trace, if trace.is_dashed { Swatch::Dashes } else { Swatch::Line }),
            Self::Area(trace) | Self::Bars(trace, _) => key(trace, Swatch::Area),
            Self::Points(trace, None) => key(trace, Swatch::Dot),
            Self::Points(_, Some(coloring)) => class_keys(&coloring.scale, Swatch::Dot),
            Self::Map(map) => class_keys(&map.scale, Swatch::Area),
            Self::Marks { at, key, .. } if !at.is_empty() => vec![key.clone()],
            Self::Shade(stretches, key) if !stretches.is_empty() => vec![key.clone()],
            _ => Vec::new(),
        }
    }

    /// `bars` stand side by side, and `tags` are the left end, right end and height of those drawn so far.
    pub fn draw(&self, svg: &mut Svg, plane: &Plane, bars: usize, tags: &mut Vec<[f64; 3]>) {
        match self {
            Self::Line(trace) => trace.draw_line(svg, plane),
            Self::Area(trace) => trace.draw_area(svg, plane),
            Self::Bars(trace, place) => trace.draw_bars(svg, plane, place % bars, bars),
            Self::Points(trace, coloring) => scatter::draw(svg, plane, trace, coloring.as_ref()),
            Self::Map(map) => map.draw(svg, plane),
            Self::Marks { direction, at, key } => draw_marks(svg, plane, *direction, at, key),
            Self::Shade(stretches, key) => {
                let ends = stretches.iter().map(|ends| ends.map(|x| plane.x.pixel_or_edge(x).round()));
                let mut ends: Vec<_> = ends.filter(|&ends| is_finite(ends)).collect();
                ends.dedup();
                let shape =
                    |&[from, to]: &[f64; 2]| rectangle([from, 0.0], [to.max(from + 1.5), plane.y.length]);
                svg.fill(&ends.iter().map(shape).collect::<String>(), key.color, 0.25);
            }
            Self::Segments(segments, color, width) => {
                let ends = segments.iter().map(|ends| ends.map(|end| plane.pixel(end)));
                let path: String =
                    ends.filter(|ends| ends.iter().all(|&end| is_finite(end))).map(polyline).collect();
                svg.stroke(&path, *color, *width, r#" stroke-linecap="square""#);
            }
            Self::Arrows(arrows) => draw_arrows(svg, plane, arrows),
            Self::Text(place, text, color) => draw_text(svg, plane, plane.pixel(*place), text, *color, tags),
        }
    }
}

fn draw_marks(svg: &mut Svg, plane: &Plane, direction: usize, at: &[f64], key: &Key) {
    let ruler = [plane.x, plane.y][direction];
    let mut pixels: Vec<f64> =
        at.iter().map(|&value| ruler.pixel(value)).filter(|pixel| pixel.is_finite()).collect();
    pixels.dedup_by_key(|pixel| pixel.round());
    let line = |&pixel: &f64| match direction {
        0 => polyline([[pixel, 0.0], [pixel, plane.y.length]]),
        _ => polyline([[0.0, pixel], [plane.x.length, pixel]]),
    };
    let (width, style) = if key.swatch == Swatch::Dashes { (1.3, DASHES) } else { (0.8, r#" opacity=".7""#) };
    svg.stroke(&pixels.iter().map(line).collect::<String>(), key.color, width, style);
}

/// The longest arrows are about as long as the arrows are apart.
fn draw_arrows(svg: &mut Svg, plane: &Plane, arrows: &[Segment]) {
    let in_pixels = |&[[x, y], [dx, dy]]: &Segment| {
        let (from, to) = (plane.pixel([x, y]), plane.pixel([x + dx, y + dy]));
        [from[0], from[1], to[0] - from[0], to[1] - from[1]]
    };
    let arrows: Vec<_> = arrows.iter().map(in_pixels).filter(|&arrow| is_finite(arrow)).collect();
    let mut lengths: Vec<f64> = arrows.iter().map(|arrow| arrow[2].hypot(arrow[3])).collect();
    lengths.sort_unstable_by(f64::total_cmp);
    let Some(&long) = lengths.get(lengths.len() * 4 / 5) else { return };
    let room = (0.6 * (plane.x.length * plane.y.length / arrows.len() as f64).sqrt()).clamp(7.0, 22.0);
    let mut path = String::new();
    for [x, y, dx, dy] in arrows {
        let stretch = room / dx.hypot(dy).max(long);
        if stretch * dx.hypot(dy) >= 4.0 {
            let tip = [x + stretch * dx, y + stretch * dy];
            path += &(polyline([[x, y], tip]) + &arrowhead([x, y], tip, 4.5));
        }
    }
    // White on a dark edge shows on every colour of the map.
    for (color, width) in [(0x222222, 2.8), (0xffffff, 1.2)] {
        svg.stroke(&path, Color::Rgb(color), width, r#" stroke-linecap="round" stroke-linejoin="round""#);
    }
}

/// On a tag of its own colour, so that it can be read on any ground. If it would cover another,
/// a number steps aside and a name is left out.
fn draw_text(
    svg: &mut Svg,
    plane: &Plane,
    [x, y]: [f64; 2],
    text: &str,
    color: Color,
    tags: &mut Vec<[f64; 3]>,
) {
    if !plane.holds([x, y]) {
        return;
    }
    let (width, y) = (text_width(text) * 1.08 + 8.0, y.max(9.0).min(plane.y.length - 9.0));
    let is_free = |&left: &f64| is_clear(tags, [left, left + width, y], 17.0);
    let steps: &[f64] = if text.len() > 2 { &[0.0] } else { &[0.0, 1.0, -1.0, 2.0, -2.0] };
    let mut places = steps.iter().map(|step| (x + step * (width + 1.0)).min(plane.x.length - width).max(0.0));
    if let Some(left) = places.find(is_free) {
        tags.push([left, left + width, y]);
        let color = if color == Color::Ink { Color::GREY } else { color };
        svg.fill(&rectangle([left, y - 9.0], [left + width, y + 9.0]), color, 1.0);
        svg.text_on(color, [left + width / 2.0, y], text, BOLD);
    }
}
