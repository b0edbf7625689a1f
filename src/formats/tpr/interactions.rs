//! GROMACS's kinds of interaction. A TPR stores no lengths, so passing over their parameters takes this table.

/// Whether and how an interaction's list of atoms holds chemical bonds.
#[derive(Clone, Copy, PartialEq)]
pub enum Bonding {
    None,
    Pairs,
    /// An oxygen and its two hydrogens.
    Water,
}

#[derive(Clone, Copy)]
pub struct Kind {
    /// The counts of real and integer parameters.
    pub reals: usize,
    pub ints: usize,
    pub bonding: Bonding,
}

/// The kinds that a file of this `version` knows, in the order of their numbers.
pub fn kinds(version: i32) -> Vec<Kind> {
    let from = |first: i32, now: usize, before: usize| if version >= first { now } else { before };
    let plain = |reals, ints| Kind { reals, ints, bonding: Bonding::None };
    let bond = |reals, ints| Kind { reals, ints, bonding: Bonding::Pairs };
    let energy = plain(0, 0);
    let born = plain(from(113, 0, from(68, 5, 9)), 0);
    // Each entry is the first version that has the kind, and how many such kinds follow each other.
    #[rustfmt::skip]
    let table = [
        (0, 2, bond(4, 0)),                     // harmonic and GROMOS bonds
        (0, 1, bond(from(79, 6, 3), 0)),        // Morse
        (0, 1, bond(3, 0)),                     // cubic
        (0, 1, bond(0, 0)),                     // connection
        (0, 1, plain(4, 0)),                    // spring
        (0, 1, bond(2, 0)),                     // FENE
        (0, 1, bond(2, 1)),                     // tabulated bond
        (0, 1, plain(2, 1)),                    // tabulated spring
        (70, 1, plain(8, 0)),                   // restraint potential
        (0, 2, plain(4, 0)),                    // harmonic and GROMOS angles
        (98, 1, plain(from(134, 4, 2), 0)),     // restricted angle
        (76, 1, plain(4, 0)),                   // linear angle
        (0, 1, plain(3, 0)),                    // bond-bond cross term
        (0, 1, plain(4, 0)),                    // bond-angle cross term
        (0, 1, plain(from(79, 8, 4), 0)),       // Urey-Bradley
        (0, 1, plain(6, 0)),                    // quartic angle
        (0, 1, plain(2, 1)),                    // tabulated angle
        (0, 1, plain(4, 1)),                    // periodic torsion
        (0, 1, plain(12, 0)),                   // Ryckaert-Bellemans
        (98, 1, plain(from(134, 4, 2), 0)),     // restricted torsion
        (98, 1, plain(from(134, 12, 6), 0)),    // combined bending and torsion
        (0, 1, plain(12, 0)),                   // Fourier torsion
        (0, 1, plain(4, 0)),                    // harmonic improper
        (0, 1, plain(4, 1)),                    // periodic improper
        (0, 1, plain(2, 1)),                    // tabulated torsion
        (65, 1, plain(0, 2)),                   // CMAP
        (60, 1, born), (61, 2, born), (72, 2, energy),
        (0, 1, plain(4, 0)), (0, 1, energy),    // 1-4 pairs
        (0, 1, plain(5, 0)), (0, 1, plain(4, 0)), // pairs with their own charges
        (0, 1, plain(2, 0)), (0, 1, plain(3, 0)), // Lennard-Jones, Buckingham
        (0, 7, energy), (93, 1, energy), (0, 1, energy),
        (0, 1, plain(1, 0)), (0, 1, plain(6, 0)), // polarisation, of an atom and of water
        (0, 1, plain(from(127, 3, 4), 0)),      // Thole
        (76, 1, plain(3, 0)),                   // anharmonic polarisation
        (0, 1, plain(12, 0)), (90, 1, plain(5, 1)), // position restraints, harmonic and flat
        (0, 1, plain(4, 2)), (0, 1, energy),    // distance restraint
        (0, 1, plain(3, 3)), (0, 1, energy),    // orientation restraint
        (0, 2, plain(4, 1)),                    // angle restraints
        (0, 1, plain(from(82, 6, 3), from(82, 0, 2))), (0, 1, energy), // torsion restraint
        (0, 1, bond(2, 0)), (0, 1, plain(2, 0)), // constraints, with and without a connection
        (0, 1, Kind { reals: 2, ints: 0, bonding: Bonding::Water }),
        (121, 1, plain(0, 0)),                  // virtual sites, from one atom up to many
        (0, 1, plain(1, 0)), (118, 1, plain(1, 0)), (0, 3, plain(2, 0)), (0, 3, plain(3, 0)), (0, 1, plain(1, 1)),
        (0, 1, energy), (117, 1, energy), (0, 1, energy), (137, 1, energy), (0, 5, energy), (69, 1, energy),
        (66, 1, energy), (0, 4, energy), (79, 5, energy),
    ];
    let known = table.into_iter().filter(|&(first, ..)| version >= first);
    known.flat_map(|(_, count, kind)| std::iter::repeat_n(kind, count)).collect()
}
