//! Arithmetic on points in space.

pub type Vector = [f64; 3];

pub fn widen(point: [f32; 3]) -> Vector {
    point.map(f64::from)
}

#[inline]
pub fn add(u: Vector, v: Vector) -> Vector {
    [u[0] + v[0], u[1] + v[1], u[2] + v[2]]
}

#[inline]
pub fn subtract(u: Vector, v: Vector) -> Vector {
    [u[0] - v[0], u[1] - v[1], u[2] - v[2]]
}

#[inline]
pub fn scale(u: Vector, factor: f64) -> Vector {
    [u[0] * factor, u[1] * factor, u[2] * factor]
}

#[inline]
pub fn dot(u: Vector, v: Vector) -> f64 {
    u[0] * v[0] + u[1] * v[1] + u[2] * v[2]
}

pub fn squared_distance(a: Vector, b: Vector) -> f64 {
    dot(subtract(a, b), subtract(a, b))
}

#[inline]
pub fn cross(u: Vector, v: Vector) -> Vector {
    [u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]]
}

#[inline]
pub fn norm(u: Vector) -> f64 {
    dot(u, u).sqrt()
}

/// The vector from one stored position to another.
pub fn separation(from: [f32; 3], to: [f32; 3]) -> Vector {
    subtract(widen(to), widen(from))
}

pub fn moved(point: [f32; 3], shift: Vector) -> [f32; 3] {
    add(widen(point), shift).map(|value| value as f32)
}

/// The torsion about the middle bond in radians, from −π to π, with the IUPAC sign.
pub fn dihedral([p, q, r, s]: [Vector; 4]) -> f64 {
    let (first, axis, last) = (subtract(q, p), subtract(r, q), subtract(s, r));
    let far = cross(axis, last);
    (norm(axis) * dot(first, far)).atan2(dot(cross(first, axis), far))
}
