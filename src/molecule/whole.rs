//! Making molecules whole across the faces of a periodic cell.
//!
//! Each molecule is a tree of bonds. Its first atom stays put, and every other goes to the image nearest its
//! parent, so an atom's place depends neither on the selection nor on other frames.

use super::assembly::{Assembly, members_of_complex};
use super::geometry::{Vector, add, moved, separation};
use super::{Cell, Topology};

/// In Å. A smaller cell is a placeholder.
const SMALLEST_PERIOD: f64 = 4.0;

/// The molecules of a topology, each as a tree.
struct Molecules {
    /// Every atom after its parent.
    order: Vec<usize>,
    /// A root is its own parent.
    parents: Vec<usize>,
    /// The first atom of each atom's molecule.
    roots: Vec<usize>,
}

/// Follows `leaders` to the first atom of a connected set.
fn leader(leaders: &mut [usize], mut atom: usize) -> usize {
    while leaders[atom] != atom {
        leaders[atom] = leaders[leaders[atom]];
        atom = leaders[atom];
    }
    atom
}

/// Bonds; then, for what those leave apart, the backbone and the other atoms of the residue. That holds
/// virtual sites, coarse beads and Cα traces together.
fn spanning_links(topology: &Topology) -> Vec<[usize; 2]> {
    let residues = 0..topology.residues.len();
    let within = (1..topology.atoms.len())
        .filter(|&atom| topology.atoms[atom - 1].residue == topology.atoms[atom].residue)
        .map(|atom| [atom - 1, atom]);
    let between = (residues.filter(|&residue| topology.continues(residue)))
        .map(|residue| [topology.landmark(residue), topology.landmark(residue + 1)]);
    let mut leaders: Vec<_> = (0..topology.atoms.len()).collect();
    let joins = |link: &[usize; 2]| {
        let [a, b] = link.map(|atom| leader(&mut leaders, atom));
        leaders[a.max(b)] = a.min(b);
        a != b
    };
    // Some tools put all ions, or a whole system, in one residue.
    let is_molecular = |&[_, atom]: &[usize; 2]| {
        let residue = topology.residue_of(atom);
        residue.is_polymer()
            || (residue.atoms.len() <= 200
                && topology.atoms[atom].name != topology.atoms[residue.atoms.start].name)
    };
    topology.bonds.iter().copied().chain(within.filter(is_molecular)).chain(between).filter(joins).collect()
}

impl Molecules {
    fn of(topology: &Topology) -> Self {
        let atoms = topology.atoms.len();
        let mut arcs: Vec<_> =
            spanning_links(topology).into_iter().flat_map(|[a, b]| [[a, b], [b, a]]).collect();
        arcs.sort_unstable();
        let (mut order, mut parents, mut roots) = (Vec::new(), vec![usize::MAX; atoms], vec![0; atoms]);
        for root in 0..atoms {
            let mut pending = if parents[root] == usize::MAX { vec![[root, root]] } else { continue };
            while let Some([parent, atom]) = pending.pop() {
                (parents[atom], roots[atom]) = (parent, root);
                order.push(atom);
                let onward = arcs[arcs.partition_point(|arc| arc[0] < atom)..].iter();
                pending.extend(onward.take_while(|arc| arc[0] == atom).filter(|arc| arc[1] != parent));
            }
        }
        Self { order, parents, roots }
    }

    /// The part of the trees that leads to `atoms`.
    fn paths_to(&self, atoms: impl IntoIterator<Item = usize>) -> Paths {
        const UNUSED: usize = usize::MAX;
        let mut places = vec![UNUSED; self.parents.len()];
        for mut atom in atoms {
            while places[atom] == UNUSED {
                places[atom] = 0;
                atom = self.parents[atom];
            }
        }
        let mut steps = Vec::new();
        for &atom in &self.order {
            if places[atom] != UNUSED {
                places[atom] = steps.len();
                steps.push(Step {
                    atom,
                    parent: self.parents[atom],
                    parent_step: places[self.parents[atom]],
                });
            }
        }
        Paths(steps)
    }
}

struct Step {
    atom: usize,
    parent: usize,
    parent_step: usize,
}

struct Paths(Vec<Step>);

impl Paths {
    fn mend(&self, positions: &mut [[f32; 3]], lattice: &super::cell::Lattice) {
        let safe = (0.24 * lattice.period * lattice.period) as f32;
        let is_short = |step: &Step| {
            let (from, to) = (positions[step.parent], positions[step.atom]);
            (0..3).map(|axis| (to[axis] - from[axis]).powi(2)).sum::<f32>() < safe
        };
        if self.0.iter().all(is_short) {
            return;
        }
        let mut shifts: Vec<Vector> = Vec::with_capacity(self.0.len());
        for step in &self.0 {
            let inherited = shifts.get(step.parent_step).copied().unwrap_or_default();
            shifts.push(add(
                inherited,
                lattice.shift(separation(positions[step.parent], positions[step.atom])),
            ));
        }
        for (step, shift) in self.0.iter().zip(shifts).filter(|(_, shift)| *shift != [0.0; 3]) {
            positions[step.atom] = moved(positions[step.atom], shift);
        }
    }
}

/// How to make one selection whole, and keep the parts of its complex together.
pub struct Repair {
    paths: Paths,
    assembly: Assembly,
    /// For each selected atom, a number shared by all the atoms that move with it.
    pub bodies: Vec<usize>,
}

impl Repair {
    /// `reference` gives a frame of all atoms. It is asked for only if the selection spans several chains or
    /// ligands, to find where they touch.
    pub fn plan<E>(
        topology: &Topology,
        atoms: &[usize],
        reference: impl FnOnce() -> Result<(Vec<[f32; 3]>, Option<Cell>), E>,
    ) -> Result<Self, E> {
        let molecules = Molecules::of(topology);
        let members = members_of_complex(topology, &molecules.roots, atoms);
        let mut assembly = Assembly::default();
        if members.iter().filter(|member| !member.selected.is_empty()).count() > 1
            && let (mut positions, Some(cell)) = reference()?
        {
            let landmarks = members.iter().flat_map(|member| member.landmarks.iter().copied());
            molecules.paths_to(landmarks).mend(&mut positions, &cell.lattice());
            assembly = Assembly::plan(members, &positions, &cell.lattice());
        }
        let mut bodies: Vec<_> = (0..topology.atoms.len()).collect();
        assembly.landmarks().for_each(|atom| bodies[molecules.roots[atom]] = usize::MAX);
        Ok(Self {
            paths: molecules.paths_to(atoms.iter().copied().chain(assembly.landmarks())),
            bodies: atoms.iter().map(|&atom| bodies[molecules.roots[atom]]).collect(),
            assembly,
        })
    }

    /// How many of a frame's first atoms must be read.
    pub fn atoms_needed(&self) -> usize {
        self.paths.0.iter().map(|step| step.atom + 1).max().unwrap_or(0)
    }

    /// Moves the selected atoms among `positions`, which are indexed as in the topology.
    pub fn apply(&self, positions: &mut [[f32; 3]], cell: &Cell) {
        let lattice = cell.lattice();
        if lattice.period >= SMALLEST_PERIOD {
            self.paths.mend(positions, &lattice);
            self.assembly.gather(positions, &lattice);
        }
    }
}
