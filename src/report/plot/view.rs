//! A molecule in 3D, as sticks that the page's script turns and that SVG shows from one side.

use ndarray::Array2;

use super::figure::{Drawing, Panel, Record, Slot, distinct};
use super::legend::{Key, Swatch, class_keys, flat_color_bar, legend};
use super::svg::{BOLD, Svg, polyline};
use super::{Color, Coloring, Scale, figure::WIDTH};
use crate::molecule::{Motion, ResidueKind, Topology};
use crate::numerics::linalg::{gram, symmetric_eigen};

type Point = [f64; 3];

/// Lengths in Å.
#[derive(Clone, Copy, Debug)]
pub struct Cylinder {
    pub ends: [Point; 2],
    pub radius: f64,
    pub color: Color,
}

const TUBE_RADIUS: f64 = 0.42;
/// Residues further apart than this are not joined, for some between them were not selected.
const LONGEST_LINK: f64 = 10.0;
/// A molecule of fewer residues has no backbone worth the name.
const FEWEST_RESIDUES: usize = 6;

pub struct View {
    title: String,
    /// The molecule, with rounded ends; a ball is a stick of no length.
    sticks: Vec<Cylinder>,
    cylinders: Vec<Cylinder>,
    labels: Vec<(Point, String)>,
    scale: Scale,
    keys: Vec<Key>,
}

pub fn between(a: Point, b: Point, share: f64) -> Point {
    [0, 1, 2].map(|axis| a[axis] + share * (b[axis] - a[axis]))
}

pub fn distance(a: Point, b: Point) -> f64 {
    (0..3).map(|axis| (a[axis] - b[axis]).powi(2)).sum::<f64>().sqrt()
}

/// The Catmull-Rom curve between the middle two of four points.
fn curve([a, b, c, d]: [Point; 4], t: f64) -> Point {
    [0, 1, 2].map(|axis| {
        let (a, b, c, d) = (a[axis], b[axis], c[axis], d[axis]);
        b + 0.5 * t * (c - a + t * (2.0 * a - 5.0 * b + 4.0 * c - d + t * (3.0 * (b - c) + d - a)))
    })
}

impl View {
    /// A tube through the residues. `coloring` has a value for each residue of the topology.
    pub fn backbone(topology: &Topology, positions: &[[f32; 3]], coloring: &Coloring) -> Self {
        let mut view = Self::empty(coloring);
        let chains = view.label_chains(topology, positions);
        let is_tiny = chains.iter().map(Vec::len).sum::<usize>() < FEWEST_RESIDUES;
        let is_loose = |atom: usize| is_tiny || topology.residue_of(atom).kind == ResidueKind::Other;
        view.add_atoms(topology, positions, |atom| {
            is_loose(atom).then(|| coloring.color(topology.atoms[atom].residue))
        });
        if !is_tiny || topology.bonds.is_empty() {
            let steps = if topology.residues.len() > 400 { 2 } else { 6 };
            chains.iter().for_each(|chain| view.add_tube(chain, steps, coloring));
        }
        view
    }

    /// Balls and sticks. `coloring` has a value for each atom.
    pub fn atoms(topology: &Topology, positions: &[[f32; 3]], coloring: &Coloring) -> Self {
        let mut view = Self::empty(coloring);
        view.label_chains(topology, positions);
        view.add_atoms(topology, positions, |atom| Some(coloring.color(atom)));
        view
    }

    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// `legend` explains their colours.
    pub fn cylinders(mut self, cylinders: &[Cylinder], legend: &[(String, Color)]) -> Self {
        self.cylinders.extend(cylinders);
        self.keys.extend(legend.iter().map(|(label, color)| Key {
            label: label.clone(),
            color: *color,
            swatch: Swatch::Area,
        }));
        self
    }

    fn empty(coloring: &Coloring) -> Self {
        let (scale, keys) = (coloring.scale.clone(), class_keys(&coloring.scale, Swatch::Area));
        Self {
            title: String::new(),
            sticks: Vec::new(),
            cylinders: Vec::new(),
            labels: Vec::new(),
            scale,
            keys,
        }
    }

    /// Numbers a few residues, and returns the unbroken chains as residues with their places.
    fn label_chains(&mut self, topology: &Topology, positions: &[[f32; 3]]) -> Vec<Vec<(usize, Point)>> {
        let place = |index: usize| {
            let residue = &topology.residues[index];
            let named = ["CA", "C4'", "P", "CB"].iter().find_map(|name| topology.find(index, name));
            let position = positions.get(named.or(residue.atoms.clone().next())?)?;
            (residue.kind != ResidueKind::Other).then_some((index, position.map(f64::from)))
        };
        let trace: Vec<_> = (0..topology.residues.len()).filter_map(place).collect();
        let step =
            [5, 10, 20, 50, 100, 200, 500].into_iter().find(|step| trace.len() <= 7 * step).unwrap_or(1000);
        for (order, &(index, point)) in trace.iter().enumerate() {
            let number = topology.residues[index].number;
            if order == 0 || order + 1 == trace.len() {
                self.labels.push((point, topology.residue_label(index)));
            } else if number % step as i64 == 0 && order.min(trace.len() - 1 - order) > step / 3 {
                self.labels.push((point, number.to_string()));
            }
        }
        let strand = |index: usize| topology.residues[index].strand;
        trace
            .chunk_by(|a, b| strand(a.0) == strand(b.0) && distance(a.1, b.1) < LONGEST_LINK)
            .map(<[_]>::to_vec)
            .collect()
    }

    fn add_tube(&mut self, chain: &[(usize, Point)], steps: usize, coloring: &Coloring) {
        if let [(residue, point)] = *chain {
            self.sticks.push(Cylinder {
                ends: [point; 2],
                radius: 2.0 * TUBE_RADIUS,
                color: coloring.color(residue),
            });
        }
        for link in 0..chain.len() - 1 {
            let around = [link.saturating_sub(1), link, link + 1, (link + 2).min(chain.len() - 1)]
                .map(|index| chain[index].1);
            self.sticks.extend((0..steps).map(|step| Cylinder {
                ends: [step, step + 1].map(|step| curve(around, step as f64 / steps as f64)),
                radius: TUBE_RADIUS,
                color: coloring.color(chain[link + 2 * step / steps].0),
            }));
        }
    }

    /// The atoms that `color` gives a colour, and the bonds among them.
    fn add_atoms(
        &mut self,
        topology: &Topology,
        positions: &[[f32; 3]],
        color: impl Fn(usize) -> Option<Color>,
    ) {
        let shown = |atom: usize| Some((positions.get(atom)?.map(f64::from), color(atom)?));
        let radius = if topology.bonds.is_empty() { 0.8 } else { 0.36 };
        for (point, color) in (0..topology.atoms.len()).filter_map(shown) {
            self.sticks.push(Cylinder { ends: [point; 2], radius, color });
        }
        for [a, b] in topology.bonds.iter().filter_map(|&[a, b]| Some([shown(a)?, shown(b)?])) {
            let middle = between(a.0, b.0, 0.5);
            self.sticks.extend([a, b].map(|(point, color)| Cylinder {
                ends: [point, middle],
                radius: 0.22,
                color,
            }));
        }
    }

    fn points(&self) -> Vec<Point> {
        self.sticks.iter().map(|stick| stick.ends[0]).collect()
    }

    fn moved(&mut self, motion: impl Fn(Point) -> Point) {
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
        let z = [0, 1, 2].map(|i| x[(i + 1) % 3] * y[(i + 2) % 3] - x[(i + 2) % 3] * y[(i + 1) % 3]);
        self.moved(|point| [x, y, z].map(|axis| (0..3).map(|i| axis[i] * (point[i] - centre[i])).sum()));
    }

    /// Turns the views to the reader, all alike if they show the same molecule, and gives them one scale.
    pub(in crate::report) fn arrange(mut views: Vec<Self>) -> Vec<Posed> {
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
        let reach =
            views.iter().flat_map(Self::points).map(|point| distance(point, [0.0; 3])).fold(2.0, f64::max);
        views.into_iter().map(|view| Posed { view, reach: reach + 1.5 }).collect()
    }
}

/// A view about the origin, with the radius that holds it.
pub struct Posed {
    view: View,
    reach: f64,
}

impl Posed {
    /// Rounded sticks first.
    fn all_sticks(&self) -> impl Iterator<Item = (&Cylinder, bool)> {
        let View { sticks, cylinders, .. } = &self.view;
        sticks.iter().map(|stick| (stick, true)).chain(cylinders.iter().map(|cylinder| (cylinder, false)))
    }

    /// What the page's script draws. A stick is its ends and radius in hundredths of an Å, and its colour.
    pub fn json(&self) -> String {
        let numbers = |(stick, _): (&Cylinder, bool)| {
            let lengths = stick
                .ends
                .as_flattened()
                .iter()
                .chain([&stick.radius])
                .map(|length| (100.0 * length).round() as i64);
            let color = stick.color.rgb().into_iter().fold(0, |code, channel| code << 8 | i64::from(channel));
            lengths.chain([color]).collect::<Vec<_>>()
        };
        let labels: Vec<_> =
            self.view.labels.iter().map(|(point, text)| (point.map(|x| (100.0 * x) as i64), text)).collect();
        let sticks: Vec<i64> = self.all_sticks().flat_map(numbers).collect();
        let (reach, rounded) = ((100.0 * self.reach).round(), self.view.sticks.len());
        serde_json::json!({ "reach": reach, "rounded": rounded, "sticks": sticks, "labels": labels })
            .to_string()
    }

    /// The legend and colour bar, for beside the canvas.
    pub fn legend(&self) -> Drawing {
        let mut svg = Svg::default();
        let mut height = legend(&mut svg, &distinct(self.keys()), 0.0..WIDTH, 0.0);
        if let Some(scale) = self.scale() {
            height += flat_color_bar(&mut svg, scale, [0.0, height]);
        }
        Drawing { svg, size: [WIDTH, height] }
    }
}

impl Panel for Posed {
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
        let (zoom, height) = (width / 2.0 / self.reach, 0.8 * width);
        let flat = |[x, y, _]: Point| [width / 2.0 + zoom * x, height / 2.0 - zoom * y];
        let depth = |stick: &Cylinder| stick.ends[0][2] + stick.ends[1][2];
        let mut sticks: Vec<_> = self.all_sticks().filter(|(stick, _)| depth(stick).is_finite()).collect();
        sticks.sort_by(|a, b| depth(a.0).total_cmp(&depth(b.0)));
        let mut svg = Svg::default();
        for (stick, is_rounded) in sticks {
            let (path, thickness) = (polyline(stick.ends.map(flat)), 2.0 * zoom * stick.radius);
            let (round, is_ball) = (r#" stroke-linecap="round""#, stick.ends[0] == stick.ends[1]);
            let color =
                stick.color.mixed(Color::Rgb(0), (0.15 - 0.12 * depth(stick) / self.reach).clamp(0.0, 0.4));
            svg.stroke(
                &path,
                color.mixed(Color::Rgb(0), 0.45),
                thickness + 1.0,
                if is_ball { round } else { "" },
            );
            svg.stroke(&path, color, thickness, if is_rounded { round } else { "" });
        }
        for (point, text) in &self.view.labels {
            let [x, y] = flat(*point);
            svg.text([(x + 5.0).min(width - 45.0), y - 9.0], text, BOLD);
        }
        let scale = self.scale().filter(|_| slot.has_color_bar);
        let bar = scale.map_or(0.0, |scale| flat_color_bar(&mut svg, scale, [0.0, height]));
        Drawing { svg, size: [width, height + bar] }
    }

    fn columns(&self) -> [&str; 3] {
        [""; 3]
    }

    fn records(&self) -> Box<dyn Iterator<Item = Record> + '_> {
        Box::new(std::iter::empty())
    }
}
