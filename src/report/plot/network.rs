//! States on a ring, with arrows between them.

use std::f64::consts::PI;

use super::Color;
use super::figure::{Drawing, Panel, Record, Slot};
use super::svg::{BOLD, MIDDLE, ROUND, Svg, arrowhead, is_clear, polyline, px, text_width};

struct Node {
    name: String,
    note: String,
    weight: f64,
    color: Color,
}

struct Arrow {
    ends: [usize; 2],
    weight: f64,
    label: String,
}

/// Nodes are numbered as they are added, and go clockwise around the ring.
#[derive(Default)]
pub struct Network {
    title: String,
    nodes: Vec<Node>,
    arrows: Vec<Arrow>,
    full_weight: Option<f64>,
}

/// With more arrows than this, only the heaviest are labelled.
const MOST_LABELS: usize = 20;

fn towards(from: [f64; 2], to: [f64; 2], distance: f64) -> [f64; 2] {
    let share = distance / (to[0] - from[0]).hypot(to[1] - from[1]).max(1e-9);
    [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis]))
}

impl Network {
    /// `title` may be empty.
    pub fn new(title: impl Into<String>) -> Self {
        Self { title: title.into(), ..Self::default() }
    }

    /// A short `name` goes inside the disc and `note` beside it. The disc grows with `weight`.
    pub fn node(&mut self, name: impl Into<String>, note: impl Into<String>, weight: f64, color: Color) {
        self.nodes.push(Node { name: name.into(), note: note.into(), weight, color });
    }

    /// The arrow thickens with `weight`. One from a node to itself, or without a positive weight, is left out.
    pub fn arrow(&mut self, from: usize, to: usize, weight: f64, label: impl Into<String>) {
        if from != to && weight > 0.0 && weight.is_finite() {
            self.arrows.push(Arrow { ends: [from, to], weight, label: label.into() });
        }
    }

    /// The weight of the thickest arrow, so that several networks can be compared; otherwise the largest here.
    pub fn full_weight(self, weight: f64) -> Self {
        Self { full_weight: Some(weight), ..self }
    }

    fn drawn_arrows(&self) -> impl Iterator<Item = &Arrow> {
        self.arrows.iter().filter(|arrow| arrow.ends.iter().all(|&end| end < self.nodes.len()))
    }

    /// `discs` are centres and radii.
    fn draw_arrows(&self, svg: &mut Svg, discs: &[([f64; 2], f64)]) {
        let mut arrows: Vec<&Arrow> = self.drawn_arrows().collect();
        arrows.sort_by(|a, b| b.weight.total_cmp(&a.weight));
        let (mut labels, mut taken) = (Svg::default(), Vec::new());
        for (rank, arrow) in arrows.iter().enumerate() {
            let [(from, from_radius), (to, to_radius)] = arrow.ends.map(|end| discs[end]);
            let width = 1.0 + 5.0 * (arrow.weight / self.full_weight.unwrap_or(arrows[0].weight)).min(1.0);
            // Bowed to its left, so that the arrow back takes the other side.
            let aside = [to[1] - from[1], from[0] - to[0]];
            let bow = [0, 1].map(|axis| (from[axis] + to[axis]) / 2.0 + 0.15 * aside[axis]);
            let (start, tip) = (towards(from, bow, from_radius + 2.0), towards(to, bow, to_radius + 3.0));
            let (head, color) = (7.0 + 1.6 * width, self.nodes[arrow.ends[0]].color);
            let end = towards(tip, bow, 0.8 * head);
            let curve =
                format!("{}Q{} {} {} {}", polyline([start]), px(bow[0]), px(bow[1]), px(end[0]), px(end[1]));
            svg.stroke(&curve, color, width, r#" opacity=".85""#);
            svg.fill(&arrowhead(bow, tip, head), color, 1.0);

            // The label slides along its arrow to a place that no other label has.
            let half = text_width(&arrow.label) / 2.0 + 1.0;
            let along = |t: f64| {
                [0, 1].map(|axis| {
                    (1.0 - t).powi(2) * start[axis] + 2.0 * t * (1.0 - t) * bow[axis] + t * t * tip[axis]
                })
            };
            let is_free = |&[x, y]: &[f64; 2]| is_clear(&taken, [x - half, x + half, y], 16.0);
            let place = [0.42, 0.3, 0.55, 0.2, 0.68].map(along).into_iter().find(is_free);
            if let Some([x, y]) = place.filter(|_| rank < MOST_LABELS && !arrow.label.is_empty()) {
                labels.stroke(&polyline([[x - half + 5.0, y], [x + half - 5.0, y]]), color, 16.0, ROUND);
                labels.text_on(color, [x, y - 0.4], &arrow.label, r#" font-size="11""#);
                taken.push([x - half - 3.0, x + half + 3.0, y]);
            }
        }
        svg.place([0.0; 2], &labels);
    }
}

impl Panel for Network {
    fn title(&self) -> &str {
        &self.title
    }

    fn draw(&self, slot: Slot) -> Drawing {
        let count = self.nodes.len() as f64;
        let width = slot.width.min(300.0 + 50.0 * count).min(680.0);
        let largest = (width / 13.0).min(width / count.max(1.0)).min(34.0);
        let ring = if count > 1.0 { width / 2.0 - largest - 26.0 } else { 0.0 };
        let angle = |index: usize| 2.0 * PI * (index as f64 - 0.5) / count - PI / 2.0;
        let heights = (0..self.nodes.len()).map(|index| ring * angle(index).sin());
        let (top, bottom) = heights.fold((0f64, 0f64), |(top, bottom), y| (top.min(y), bottom.max(y)));
        let margin = largest + 24.0;

        let heaviest = self.nodes.iter().map(|node| node.weight).fold(1e-300, f64::max);
        let disc = |(index, node): (usize, &Node)| {
            let radius =
                (largest * (node.weight / heaviest).sqrt()).max(text_width(&node.name) / 2.0 + 5.0).max(10.0);
            ([width / 2.0 + ring * angle(index).cos(), margin - top + ring * angle(index).sin()], radius)
        };
        let discs: Vec<_> = self.nodes.iter().enumerate().map(disc).collect();
        let mut svg = Svg::default();
        self.draw_arrows(&mut svg, &discs);
        for (index, (node, &([x, y], radius))) in self.nodes.iter().zip(&discs).enumerate() {
            svg.dots([[x, y]], 2.0 * radius, node.color, 1.0);
            svg.text_on(node.color, [x, y], &node.name, BOLD);
            let side = if angle(index).sin() < -0.01 { -1.0 } else { 1.0 };
            let outwards = 0.6 * radius * angle(index).cos() * f64::from(count > 2.0);
            svg.text([x + outwards, y + side * (radius + 11.0)], &node.note, MIDDLE);
        }
        Drawing { svg, size: [width, bottom - top + 2.0 * margin] }
    }

    fn columns(&self) -> [&str; 3] {
        ["from", "to", "weight"]
    }

    fn records(&self) -> Box<dyn Iterator<Item = Record> + '_> {
        Box::new(self.drawn_arrows().map(|arrow| {
            let place = arrow.ends.map(|end| self.nodes[end].name.as_str().into());
            Record { series: String::new(), place, value: Some(arrow.weight), interval: None }
        }))
    }
}
