//! Densities as OpenDX.

use ndarray::ArrayView3;

use crate::report::markup::put;
use crate::report::plot::Color;

/// Values on a grid, and the surface that a viewer draws through them.
pub struct Density<'a> {
    /// Indexed by x, y and z.
    pub values: ArrayView3<'a, f32>,
    /// The centre of voxel 0, 0, 0, in Å.
    pub origin: [f64; 3],
    pub spacing: f64,
    pub level: f64,
    pub color: Color,
}

impl Density<'_> {
    pub(super) fn open_dx(&self) -> String {
        let ((nx, ny, nz), [x, y, z], step) = (self.values.dim(), self.origin, self.spacing);
        let mut text = format!(
            "object 1 class gridpositions counts {nx} {ny} {nz}\norigin {x:.4} {y:.4} {z:.4}\n\
             delta {step} 0 0\ndelta 0 {step} 0\ndelta 0 0 {step}\n\
             object 2 class gridconnections counts {nx} {ny} {nz}\n\
             object 3 class array type double rank 0 items {} data follows\n",
            self.values.len()
        );
        for (index, &value) in self.values.iter().enumerate() {
            let end = if index % 3 == 2 || index + 1 == self.values.len() { '\n' } else { ' ' };
            if value == 0.0 { put!(text, "0{end}") } else { put!(text, "{value:.4e}{end}") }
        }
        text + "attribute \"dep\" string \"positions\"\nobject \"density\" class field\n\
            component \"positions\" value 1\ncomponent \"connections\" value 2\ncomponent \"data\" value 3\n"
    }
}
