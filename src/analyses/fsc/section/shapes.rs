//! The clusters in 3D: on the page, and for PyMOL and VMD.

use std::slice;

use ndarray::{Array4, Axis};

use super::clusters::{Clusters, title};
use super::cylinders::{CylinderStyle, LONGEST};
use crate::analyses::fsc::datasets::*;
use crate::error::Result;
use crate::molecule::Topology;
use crate::report::{Color, Coloring, Cylinder, Density, Exhibit, Scale, Section, View};
use crate::store::Stored;

const ISO_LEVEL: f64 = 0.01;
/// The pieces of cylinders in one view of the page. The viewers get them all.
const MOST_PIECES: usize = 3000;

pub fn write(stored: &Stored, clusters: &Clusters, section: &mut Section) -> Result<()> {
    let structures = stored.structures(REPRESENTATIVES)?;
    let (topology, atoms) = (&structures.topology, stored.vector::<usize>(REPRESENTATIVE_ATOMS)?);
    let bins = stored.number(BINS)?;
    let style = CylinderStyle::new(&clusters.pair_importance, bins);
    let densities: [(_, Array4<f32>, _); 2] = [
        ("reference", stored.array(REFERENCE_DENSITY)?, Color::BLUE),
        ("weighted", stored.array(WEIGHTED_DENSITY)?, Color::RED),
    ];
    let (origins, spacing) = (stored.vector::<f64>(DENSITY_ORIGIN)?, stored.number(DENSITY_SPACING)?);
    let (mut views, mut is_thinned) = (Vec::new(), false);
    for (cluster, positions) in structures.models.iter().enumerate() {
        let edges = stored.rows(EDGE_IMPORTANCE, cluster..cluster + 1)?.into_raw_vec_and_offset().0;
        let pairs = clusters.pairs.iter().zip(clusters.pair_importance.row(cluster)).zip(edges.chunks(bins));
        let (mut cylinders, mut is_joined) = (Vec::new(), vec![false; topology.atoms.len()]);
        for ((pair, &importance), edges) in pairs {
            let pair = pair.map(|atom| atoms[atom]);
            let pieces = style.pieces(pair.map(|atom| positions[atom].map(f64::from)), importance, edges);
            pair.iter().for_each(|&atom| is_joined[atom] |= !pieces.is_empty());
            cylinders.extend(pieces);
        }
        cylinders.sort_by(|a, b| b.radius.total_cmp(&a.radius));

        let mut importance = vec![f64::NAN; topology.residues.len()];
        for (&atom, &value) in atoms.iter().zip(clusters.atom_importance.row(cluster)) {
            let residue = &mut importance[topology.atoms[atom].residue];
            *residue = residue.max(value);
        }
        let mut exhibit = Exhibit::new(topology, slice::from_ref(positions))
            .residue_coloring(&Coloring::by_value(importance, Scale::sequential("Importance")))
            .cylinders(&cylinders);
        for &(name, ref all, color) in &densities {
            let (values, origin) = (all.index_axis(Axis(0), cluster), origins.as_chunks().0[cluster]);
            exhibit = exhibit.density(name, Density { values, origin, spacing, level: ISO_LEVEL, color });
        }
        section.exhibit(&format!("cluster{cluster}"), exhibit)?;

        if cluster < clusters.shown {
            is_thinned |= cylinders.len() > MOST_PIECES;
            cylinders.truncate(MOST_PIECES);
            if clusters.has_one_atom_a_residue() {
                cylinders.extend(stalks(topology, positions, &is_joined));
            }
            let view = View::backbone(topology, positions, &Coloring::plain());
            views.push(view.cylinders(&cylinders, &style.legend()).title(title(cluster)));
        }
    }
    let caption = format!(
        "The grey backbone is the frame in which the cluster is most complete. A cylinder joins two atoms whose \
         distance the cluster holds, and its cross-section grows with the pair's importance. Its colours say at which \
         distances, compared with that pair's range in the simulation: one colour means one well-defined distance. \
         Pairs more than {LONGEST} Å apart, and the least important fifth, are left out.{}",
        if is_thinned {
            " So are the thinnest of the rest, which the files for PyMOL and VMD keep."
        } else {
            ""
        }
    );
    section.views("shapes", "The shape that each cluster describes", &caption, views)
}

/// Thin rods from the backbone to the side-chain atoms at which cylinders end.
fn stalks(topology: &Topology, positions: &[[f32; 3]], is_joined: &[bool]) -> Vec<Cylinder> {
    let stalk = |atom: usize| {
        let root = topology.find(topology.atoms[atom].residue, "CA").filter(|&root| root != atom)?;
        let ends = [root, atom].map(|atom| positions[atom].map(f64::from));
        Some(Cylinder { ends, radius: 0.14, color: Color::GREY })
    };
    (0..is_joined.len()).filter(|&atom| is_joined[atom]).filter_map(stalk).collect()
}
