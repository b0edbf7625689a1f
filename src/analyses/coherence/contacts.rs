//! Finding the hydrogen bonds and salt bridges that last.

use super::network::{Kind, Link, single_sites};
use super::search::Search;
use crate::error::Result;
use crate::molecule::geometry::{dot, norm, separation};
use crate::molecule::{ResidueKind, Topology};
use crate::series::{Pair, Site};

/// From N to O, in Å.
const HBOND_REACH: f64 = 3.5;
/// Residues nearer than this in sequence keep N and O close without any hydrogen bond.
const LEAST_HBOND_SEPARATION: usize = 3;
/// The cosine of the least N–H···O angle, 120°.
const DONOR_COSINE: f64 = -0.5;
/// Without hydrogens, the cosine of the least C=O···N angle, 90°.
const ACCEPTOR_COSINE: f64 = 0.0;
/// From any N of one group to any O of the other, in Å.
const BRIDGE_REACH: f64 = 4.0;

/// Residue names, and the atoms that carry their charge.
const CATIONS: [(&str, &[&str]); 3] =
    [("ARG", &["NE", "NH1", "NH2"]), ("LYS LYSH LYP", &["NZ"]), ("HIP HSP HISH HISP", &["ND1", "NE2"])];
const ANIONS: [(&str, &[&str]); 2] = [("ASP", &["OD1", "OD2"]), ("GLU", &["OE1", "OE2"])];

/// The positions of the atoms of one group in one frame.
type Points<'a> = &'a [[f32; 3]];

/// The stage `name`. The (first, second) indices of the groups that are `formed` in enough of the frames.
/// The first atom of a group lies within `reach` of the other's whenever they are.
fn lasting(
    name: &str,
    [first, second]: [&[Vec<usize>]; 2],
    reach: f64,
    search: &mut Search,
    formed: impl Fn(Pair, Points, Points) -> bool + Sync,
) -> Result<Vec<Pair>> {
    if first.is_empty() || second.is_empty() {
        return Ok(Vec::new());
    }
    let look = |mut positions: Points| {
        let groups: Vec<Points> =
            first.iter().chain(second).filter_map(|group| positions.split_off(..group.len())).collect();
        let (these, those) = groups.split_at(first.len());
        let mut seen = Vec::new();
        for (i, this) in these.iter().enumerate() {
            for (j, that) in those.iter().enumerate() {
                let apart = separation(this[0], that[0]);
                if dot(apart, apart) < reach * reach && formed([i, j], this, that) {
                    seen.push([i, j]);
                }
            }
        }
        seen
    };
    let mut seen = search.reduce(name, &[first, second].concat(), look, |a, b| [a, b].concat())?;
    seen.sort_unstable();
    let needed = search.occupancy * search.frames() as f64;
    Ok(seen.chunk_by(Pair::eq).filter(|times| times.len() as f64 >= needed).map(|times| times[0]).collect())
}

fn cosine_at(corner: [f32; 3], a: [f32; 3], b: [f32; 3]) -> f64 {
    let (u, v) = (separation(corner, a), separation(corner, b));
    dot(u, v) / (norm(u) * norm(v))
}

/// Collective. From backbone N to backbone O.
pub fn hydrogen_bonds(topology: &Topology, search: &mut Search) -> Result<Vec<Link>> {
    // Each group is the atom itself and, if the topology has it, the neighbour that gives its direction.
    let groups = |name: &str, neighbours: &[&str]| -> Vec<Vec<usize>> {
        let is_wanted = |&&atom: &&usize| {
            topology.atoms[atom].name == name && topology.residue_of(atom).kind == ResidueKind::Protein
        };
        let group = |&atom: &usize| {
            [atom].into_iter().chain(topology.find_any(topology.atoms[atom].residue, neighbours)).collect()
        };
        search.selected.iter().filter(is_wanted).map(group).collect()
    };
    let (mut donors, acceptors) = (groups("N", &["H", "HN"]), groups("O", &["C"]));
    donors.retain(|donor| {
        !["PRO", "HYP"].iter().any(|ring| topology.residue_of(donor[0]).name.ends_with(ring))
    });
    // How far along its strand the donor lies after the acceptor, if they share one.
    let step = |[donor, acceptor]: Pair| {
        let [n, o] = [donors[donor][0], acceptors[acceptor][0]].map(|atom| topology.atoms[atom].residue);
        (topology.residues[n].strand == topology.residues[o].strand).then_some(n as isize - o as isize)
    };
    let formed = |pair, donor: Points, acceptor: Points| {
        let is_aimed = match (donor, acceptor) {
            (&[n, h], _) => cosine_at(h, n, acceptor[0]) < DONOR_COSINE,
            (_, &[o, c]) => cosine_at(o, c, donor[0]) < ACCEPTOR_COSINE,
            _ => true,
        };
        // A γ-turn, to the second residue before, can be told from mere closeness only by its hydrogen.
        let is_turn = donor.len() == 2 && step(pair) == Some(2);
        is_aimed && (is_turn || step(pair).is_none_or(|step| step.unsigned_abs() >= LEAST_HBOND_SEPARATION))
    };
    let found = lasting("hbonds", [&donors, &acceptors], HBOND_REACH, search, formed)?;
    let ends = |groups: &[Vec<usize>]| {
        single_sites(Some(topology), &groups.iter().map(|group| group[0]).collect::<Vec<_>>())
    };
    let (nitrogens, oxygens) = (ends(&donors), ends(&acceptors));
    let kind = |pair| if step(pair) == Some(4) { Kind::HelixHbond } else { Kind::Hbond };
    let link = |[n, o]: Pair| (kind([n, o]), [nitrogens[n].clone(), oxygens[o].clone()]);
    Ok(found.into_iter().map(link).collect())
}

fn charged_groups(topology: &Topology, selected: &[usize], table: &[(&str, &[&str])]) -> Vec<Vec<usize>> {
    let group = |residue: usize| {
        let name = topology.residues[residue].name.as_str();
        // Amber marks a terminal residue with a leading N or C.
        let bare = name.strip_prefix(['N', 'C']).filter(|rest| rest.len() == 3).unwrap_or(name);
        let (_, names) = table.iter().find(|(known, _)| known.split(' ').any(|known| known == bare))?;
        let atoms = names.iter().filter_map(|name| topology.find(residue, name));
        let atoms: Vec<usize> = atoms.filter(|atom| selected.binary_search(atom).is_ok()).collect();
        (!atoms.is_empty()).then_some(atoms)
    };
    topology.residues_of(selected).into_iter().filter_map(group).collect()
}

/// Collective. From the nitrogens of a basic side chain to the oxygens of an acidic one.
pub fn salt_bridges(topology: &Topology, search: &mut Search) -> Result<Vec<Link>> {
    /// No two charged atoms of a side chain are farther apart, in Å.
    const GROUP_SIZE: f64 = 3.0;
    let (cations, anions) = (
        charged_groups(topology, search.selected, &CATIONS),
        charged_groups(topology, search.selected, &ANIONS),
    );
    let formed = |_, nitrogens: Points, oxygens: Points| {
        nitrogens.iter().any(|&n| oxygens.iter().any(|&o| norm(separation(n, o)) < BRIDGE_REACH))
    };
    let found =
        lasting("salt-bridges", [&cations, &anions], BRIDGE_REACH + 2.0 * GROUP_SIZE, search, formed)?;
    let site = |members: &Vec<usize>| {
        let names: Vec<&str> = members.iter().map(|&atom| topology.atoms[atom].name.as_str()).collect();
        let residue = topology.residue_label(topology.atoms[members[0]].residue);
        Site { name: format!("{residue}:{}", names.join("+")), members: members.clone() }
    };
    Ok(found.into_iter().map(|[i, j]| (Kind::SaltBridge, [site(&cations[i]), site(&anions[j])])).collect())
}
