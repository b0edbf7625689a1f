//! Views turned to the reader: as data for the page's script, and as SVG.

use ndarray::Array2;

use super::figure::{Drawing, Panel, Slot, WIDTH, distinct};
use super::legend::{Key, flat_color_bar, legend};
use super::svg::{BOLD, ROUND, Svg, is_clear, polyline, text_width};
use super::{Color, Cylinder, Scale, View};
use crate::molecule::Motion;
use crate::molecule::geometry::{Vector, cross, dot, norm, subtract};
use crate::numerics::linalg::{gram, symmetric_eigen};

/// A picture's height over its width, as in the page's style sheet.
const ASPECT: f64 = 7.0 / 8.0;

impl View {
    fn points(&self) -> Vec<Vector> {
        self.sticks.iter().map(|stick| stick.ends[0]).collect()
    }

    fn moved(&mut self, motion: impl Fn(Vector) -> Vector) {
        self.sticks
            .iter_mut()
            .chain(&mut self.cylinders)
            .for_each(|stick| stick.ends = stick.ends.map(&motion));
        self.labels.iter_mut().for_each(|(point, _)| *point = motion(*point));
    }

    /// Centres the molecule, and turns its broadest side to the reader.
    fn face_front(&mut self) {
        let points = Array2::from(self.points());
        let Some(centre) = points.mean_axis(ndarray::Axis(0)) else { return };
        let Ok((_, axes)) = symmetric_eigen(gram((&points - &centre).view()).view()) else { return };
        let [x, y] = [0, 1].map(|column| [0, 1, 2].map(|row| axes[[row, column]]));
        let (axes, centre) = ([x, y, cross(x, y)], [centre[0], centre[1], centre[2]]);
        self.moved(|point| axes.map(|axis| dot(axis, subtract(point, centre))));
    }

    /// Turns the views to the reader, all alike if they show the same molecule, and gives them one scale.
    pub(in crate::report) fn arrange(mut views: Vec<Self>) -> Vec<OrientedView> {
        let mut front = Vec::new();
        for view in &mut views {
            view.face_front();
            let points = view.points();
            if front.is_empty() {
                front = points;
            } else if points.len() == front.len() {
                let motion = Motion::fit(&points, &front, None);
                view.moved(|point| motion.apply(point));
            }
        }
        let reach = |point: Vector| norm(point).max(point[1].abs() / (ASPECT - 0.06));
        let reach = views.iter().flat_map(Self::points).map(reach).fold(2.0, f64::max);
        views.into_iter().map(|view| OrientedView { view, reach: reach + 1.5 }).collect()
    }
}

/// A view about the origin, with the radius that holds it.
pub struct OrientedView {
    view: View,
    reach: f64,
}

impl OrientedView {
    /// Rounded sticks first.
    fn all_sticks(&self) -> impl Iterator<Item = (&Cylinder, bool)> {
        let View { sticks, cylinders, .. } = &self.view;
        sticks.iter().map(|stick| (stick, true)).chain(cylinders.iter().map(|cylinder| (cylinder, false)))
    }

    /// What the page's script draws. A stick is its ends and radius in hundredths of an Å, and its colour.
    pub fn json(&self) -> String {
        let numbers = |(stick, _): (&Cylinder, bool)| {
            let lengths = stick.ends.as_flattened().iter().chain([&stick.radius]);
            let hundredths = lengths.map(|length| (100.0 * length).round() as i64);
            hundredths.chain([stick.color.code().into()]).collect::<Vec<_>>()
        };
        let labels: Vec<_> =
            self.view.labels.iter().map(|(point, text)| (point.map(|x| (100.0 * x) as i64), text)).collect();
        let sticks: Vec<i64> = self.all_sticks().flat_map(numbers).collect();
        let (reach, rounded) = ((100.0 * self.reach).round(), self.view.sticks.len());
        serde_json::json!({ "reach": reach, "rounded": rounded, "sticks": sticks, "labels": labels })
            .to_string()
    }

    /// The legend and colour bars of some views, for above their canvases.
    pub fn legend(views: &[Self]) -> Drawing {
        let mut svg = Svg::default();
        let mut height =
            legend(&mut svg, &distinct(views.iter().flat_map(Self::keys).collect()), 0.0..WIDTH, 0.0);
        let mut scales: Vec<_> = views.iter().filter_map(Self::scale).collect();
        scales.dedup();
        for scale in scales {
            height += flat_color_bar(&mut svg, scale, [0.0, height + 2.0]);
        }
        Drawing { svg, size: [WIDTH, height] }
    }
}

impl Panel for OrientedView {
    fn title(&self) -> &str {
        &self.view.title
    }

    fn keys(&self) -> Vec<Key> {
        self.view.keys.clone()
    }

    fn scale(&self) -> Option<&Scale> {
        Some(&self.view.scale).filter(|scale| !scale.is_classes())
    }

    fn draw(&self, slot: Slot) -> Drawing {
        let width = slot.width.min(520.0);
        let (zoom, height) = (width / 2.0 / self.reach, ASPECT * width);
        let flat = |[x, y, _]: Vector| [width / 2.0 + zoom * x, height / 2.0 - zoom * y];
        let depth = |stick: &Cylinder| stick.ends[0][2] + stick.ends[1][2];
        let mut sticks: Vec<_> = self.all_sticks().filter(|(stick, _)| depth(stick).is_finite()).collect();
        sticks.sort_by(|a, b| depth(a.0).total_cmp(&depth(b.0)));
        let mut svg = Svg::default();
        for (stick, is_rounded) in sticks {
            let (path, thickness) = (polyline(stick.ends.map(flat)), 2.0 * zoom * stick.radius);
            let is_ball = stick.ends[0] == stick.ends[1];
            let color =
                stick.color.mixed(Color::Rgb(0), (0.15 - 0.12 * depth(stick) / self.reach).clamp(0.0, 0.4));
            let edge = color.mixed(Color::Rgb(0), 0.45);
            svg.stroke(&path, edge, thickness + 1.0, if is_ball { ROUND } else { "" });
            svg.stroke(&path, color, thickness, if is_rounded { ROUND } else { "" });
        }
        let mut taken: Vec<[f64; 3]> = Vec::new();
        for (point, text) in &self.view.labels {
            let ([x, y], length) = (flat(*point), 1.1 * text_width(text));
            let x = (x + 5.0).min(width - length);
            if is_clear(&taken, [x, x + length, y], 13.0) {
                svg.text([x, y - 9.0], text, BOLD);
                taken.push([x, x + length, y]);
            }
        }
        let scale = self.scale().filter(|_| slot.has_color_bar);
        let bar = scale.map_or(0.0, |scale| flat_color_bar(&mut svg, scale, [0.0, height]));
        Drawing { svg, size: [width, height + bar] }
    }
}
