//! A molecule in 3D, as balls and sticks.

use super::legend::{Key, Swatch, class_keys};
use super::{Color, Coloring, Scale};
use crate::molecule::Topology;
use crate::molecule::geometry::{Vector, norm, subtract, widen};

/// Lengths in Å.
#[derive(Clone, Copy, Debug)]
pub struct Cylinder {
    pub ends: [Vector; 2],
    pub radius: f64,
    pub color: Color,
}

const TUBE_RADIUS: f64 = 0.42;
/// Residues further apart than this are not joined, for some between them were not selected.
const LONGEST_LINK: f64 = 10.0;
/// A molecule of fewer residues has no backbone worth the name.
const FEWEST_RESIDUES: usize = 6;

pub struct View {
    pub(super) title: String,
    /// The molecule, with rounded ends; a ball is a stick of no length.
    pub(super) sticks: Vec<Cylinder>,
    pub(super) cylinders: Vec<Cylinder>,
    pub(super) labels: Vec<(Vector, String)>,
    pub(super) scale: Scale,
    pub(super) keys: Vec<Key>,
}

pub fn between(a: Vector, b: Vector, share: f64) -> Vector {
    [0, 1, 2].map(|axis| a[axis] + share * (b[axis] - a[axis]))
}

pub fn distance(a: Vector, b: Vector) -> f64 {
    norm(subtract(a, b))
}

/// The Catmull-Rom curve between the middle two of four points.
fn curve([a, b, c, d]: [Vector; 4], t: f64) -> Vector {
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
        let is_loose = |atom: usize| is_tiny || !topology.residue_of(atom).is_polymer();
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
    fn label_chains(&mut self, topology: &Topology, positions: &[[f32; 3]]) -> Vec<Vec<(usize, Vector)>> {
        let place = |index: usize| {
            let residue = &topology.residues[index];
            let named = ["CA", "C4'", "P", "CB"].iter().find_map(|name| topology.find(index, name));
            let position = positions.get(named.or(residue.atoms.clone().next())?)?;
            residue.is_polymer().then_some((index, widen(*position)))
        };
        let trace: Vec<_> = (0..topology.residues.len()).filter_map(place).collect();
        let step =
            [5, 10, 20, 50, 100, 200, 500].into_iter().find(|step| trace.len() <= 7 * step).unwrap_or(1000);
        for (order, &(index, point)) in trace.iter().enumerate() {
            let number = topology.residues[index].number;
            if order == 0 || order + 1 == trace.len() {
                // The ends come first, for a label that would cover an earlier one is left out.
                self.labels.insert(0, (point, topology.residue_label(index)));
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

    fn add_tube(&mut self, chain: &[(usize, Vector)], steps: usize, coloring: &Coloring) {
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
        let shown = |atom: usize| Some((widen(*positions.get(atom)?), color(atom)?));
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
}
