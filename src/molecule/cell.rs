//! The periodic cell, and the minimum image in it however skewed it is.

use serde::{Deserialize, Serialize};

use super::geometry::{Vector, add, cross, dot, norm, scale, subtract};

/// Three lattice vectors in Å, in the axes of the coordinates.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Cell {
    pub vectors: [Vector; 3],
}

impl Cell {
    /// `None` for what programs write when there is no cell: zeros, a 1 Å cube, or no volume.
    pub fn new(vectors: [Vector; 3]) -> Option<Self> {
        let lengths = vectors.map(norm);
        let volume = dot(vectors[0], cross(vectors[1], vectors[2])).abs();
        let sized = lengths.iter().all(|length| (1e-3..1e9).contains(length));
        let unit = lengths.iter().all(|length| (length - 1.0).abs() < 1e-4);
        (sized && !unit && volume > 1e-6 * lengths.iter().product::<f64>()).then_some(Self { vectors })
    }

    /// From a, b, c and α, β, γ in degrees, with a along x and b in the xy plane.
    pub fn from_lengths_and_angles([a, b, c]: Vector, degrees: Vector) -> Option<Self> {
        let cosine = |angle: f64| if angle == 90.0 { 0.0 } else { angle.to_radians().cos() };
        let [alpha, beta, gamma] = degrees.map(cosine);
        let sine = (1.0 - gamma * gamma).sqrt();
        let y = (alpha - beta * gamma) / sine;
        let z = (1.0 - beta * beta - y * y).sqrt();
        Self::new([[a, 0.0, 0.0], [b * gamma, b * sine, 0.0], [c * beta, c * y, c * z]])
    }

    pub fn lengths(&self) -> Vector {
        self.vectors.map(norm)
    }

    /// α, β and γ in degrees.
    pub fn angles(&self) -> Vector {
        [(1, 2), (0, 2), (0, 1)].map(|(i, j)| {
            let (u, v) = (self.vectors[i], self.vectors[j]);
            norm(cross(u, v)).atan2(dot(u, v)).to_degrees()
        })
    }

    /// The sum of the cell's vectors, each taken `multiples` times.
    pub fn translation(&self, multiples: Vector) -> Vector {
        (0..3).fold([0.0; 3], |sum, axis| add(sum, scale(self.vectors[axis], multiples[axis])))
    }

    /// The inverse of [`Self::translation`].
    pub fn fractions(&self, point: Vector) -> Vector {
        self.reciprocal().map(|row| dot(row, point))
    }

    fn reciprocal(&self) -> [Vector; 3] {
        let [a, b, c] = self.vectors;
        let volume = dot(a, cross(b, c));
        [cross(b, c), cross(c, a), cross(a, b)].map(|row| scale(row, 1.0 / volume))
    }

    pub fn lattice(&self) -> Lattice {
        let basis = Self { vectors: shortest_basis(self.vectors) };
        Lattice { basis, reciprocal: basis.reciprocal(), period: norm(basis.vectors[0]) }
    }
}

/// Minkowski reduction: the shortest three vectors that span the same lattice, shortest first.
fn shortest_basis(mut basis: [Vector; 3]) -> [Vector; 3] {
    let shorten = |long: Vector, by: Vector| subtract(long, scale(by, (dot(long, by) / dot(by, by)).round()));
    loop {
        basis.sort_by(|&u, &v| dot(u, u).total_cmp(&dot(v, v)));
        let [a, b, _] = basis;
        let shorter = [(1, a), (2, a), (2, b), (2, add(a, b)), (2, subtract(a, b))]
            .into_iter()
            .map(|(axis, by)| (axis, shorten(basis[axis], by)))
            .find(|&(axis, new)| dot(new, new) < (1.0 - 1e-9) * dot(basis[axis], basis[axis]));
        match shorter {
            Some((axis, vector)) => basis[axis] = vector,
            None => return basis,
        }
    }
}

/// A cell prepared for finding nearest images.
pub struct Lattice {
    basis: Cell,
    reciprocal: [Vector; 3],
    /// The distance from a point to its own nearest image.
    pub period: f64,
}

impl Lattice {
    /// The lattice vector that, added to `separation`, makes it shortest. Exactly zero if it already is.
    #[inline]
    pub fn shift(&self, separation: Vector) -> Vector {
        if self.is_surely_shortest(separation) { [0.0; 3] } else { self.search(separation) }
    }

    pub fn distance(&self, separation: Vector) -> f64 {
        norm(add(separation, self.shift(separation)))
    }

    fn is_surely_shortest(&self, separation: Vector) -> bool {
        4.0 * dot(separation, separation) <= self.period * self.period
    }

    /// Rounding alone can miss in a skewed cell. In a reduced basis, an image that none of its 26 neighbours
    /// beats is the nearest of all.
    fn search(&self, separation: Vector) -> Vector {
        let image = |multiples| add(separation, self.basis.translation(multiples));
        let mut best = self.reciprocal.map(|row| -dot(row, separation).round());
        let mut improved = true;
        while std::mem::take(&mut improved) && !self.is_surely_shortest(image(best)) {
            let (centre, mut least) = (best, dot(image(best), image(best)) * (1.0 - 1e-12));
            for step in 0..27 {
                let trial = add(centre, [step / 9, step / 3 % 3, step % 3].map(|digit| f64::from(digit - 1)));
                let squared = dot(image(trial), image(trial));
                if squared < least {
                    (best, least, improved) = (trial, squared, true);
                }
            }
        }
        self.basis.translation(best)
    }
}
