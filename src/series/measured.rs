//! Features, bound to frames: the rows as they come from the input, before any cache or superposition.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use ndarray::{Array2, Axis};

use super::accelerations::{append_accelerations, mobilities};
use super::distances::append_distances;
use super::features::{Features, centres};
use super::frames::Frames;
use super::reader::FrameReader;
use super::unwrap::{Images, Jump};
use crate::error::{Result, bad_input};
use crate::formats::Frame;
use crate::molecule::geometry::{norm, separation, widen};
use crate::molecule::{Motion, dihedral};

/// What one ensemble needs for its rows.
struct Part {
    reader: FrameReader,
    /// From force to acceleration, for each atom that is read. Only accelerations have any.
    mobilities: Vec<f64>,
}

/// Reads any frames from any thread. A frame's bits do not depend on the range that it is read in.
pub struct Measured {
    pub frames: Arc<Frames>,
    pub features: Features,
    /// Planned on first use: a series as it is opened has all atoms, and is seldom read.
    parts: OnceLock<Result<Vec<Part>>>,
    first_frame: OnceLock<Result<Vec<[f32; 3]>>>,
    images: Option<Images>,
}

impl Measured {
    pub fn new(frames: Arc<Frames>, features: Features) -> Self {
        Self { frames, features, parts: OnceLock::new(), first_frame: OnceLock::new(), images: None }
    }

    /// Whether the frames have what the features need.
    pub fn check(&self) -> Result<()> {
        match self.features {
            Features::Columns(_) if self.frames.first().is_table() => Ok(()),
            Features::Columns(_) => Err(bad_input!("no tables were given. Name them with --series")),
            _ => self.parts().map(drop),
        }
    }

    fn parts(&self) -> Result<&[Part]> {
        let part = |member: usize| {
            let ensemble = &self.frames.ensembles[member];
            let atoms = self.frames.atoms_in(member, &self.features.atoms())?;
            let mobilities = match self.features {
                Features::Accelerations(_) => mobilities(ensemble.require_topology()?, &atoms)?,
                _ => Vec::new(),
            };
            let (positions, forces) = (self.features.needs_positions(), self.features.needs_forces());
            Ok(Part { reader: FrameReader::new(Arc::clone(ensemble), atoms, positions, forces)?, mobilities })
        };
        self.parts
            .get_or_init(|| (0..self.frames.ensembles.len()).map(part).collect())
            .as_deref()
            .map_err(Clone::clone)
    }

    fn visit(
        &self,
        frames: Range<usize>,
        mut visit: impl FnMut(usize, &Frame, &Part) -> Result<()>,
    ) -> Result<()> {
        let parts = self.parts()?;
        self.frames.split(frames).try_for_each(|(member, offset, own)| {
            parts[member].reader.for_each(own, |at, frame| {
                self.images.as_ref().inspect(|images| images.apply(offset + at, frame));
                visit(offset + at, frame, &parts[member])
            })
        })
    }

    pub fn for_each(
        &self,
        frames: Range<usize>,
        mut visit: impl FnMut(usize, &Frame) -> Result<()>,
    ) -> Result<()> {
        self.visit(frames, |at, frame, _| visit(at, frame))
    }

    pub fn positions(&self, frames: Range<usize>) -> Result<Vec<[f32; 3]>> {
        let mut positions = Vec::with_capacity(frames.len() * self.parts()?[0].reader.atoms());
        self.for_each(frames, |_, frame| {
            positions.extend_from_slice(&frame.positions);
            Ok(())
        })?;
        Ok(positions)
    }

    /// `visit` is shown each frame that a row is made from. Tables have none.
    pub fn rows(&self, frames: Range<usize>, mut visit: impl FnMut(&Frame)) -> Result<Array2<f64>> {
        if let Features::Columns(columns) = &self.features {
            let (width, mut values) =
                (self.frames.columns.len(), Vec::with_capacity(frames.len() * self.frames.columns.len()));
            for (member, _, own) in self.frames.split(frames.clone()) {
                self.frames.ensembles[member].append_rows(own, &mut values)?;
            }
            let all =
                Array2::from_shape_vec((frames.len(), width), values).expect("every row has every column");
            let are_all = columns.iter().copied().eq(0..width);
            return Ok(if are_all {
                all
            } else {
                all.select(Axis(1), columns).as_standard_layout().into_owned()
            });
        }
        let shape = (frames.len(), self.features.width());
        let mut values = Vec::with_capacity(shape.0 * shape.1);
        self.visit(frames, |at, frame, part| {
            visit(frame);
            self.append_row(at, frame, part, &mut values)
        })?;
        Ok(Array2::from_shape_vec(shape, values).expect("every row has the features' width"))
    }

    fn append_row(&self, at: usize, frame: &Frame, part: &Part, values: &mut Vec<f64>) -> Result<()> {
        let positions = &frame.positions;
        match &self.features {
            Features::Columns(_) => unreachable!("a table has no frames of atoms"),
            Features::Positions(_) => values.extend(positions.as_flattened().iter().copied().map(f64::from)),
            Features::Forces(_) => values.extend(frame.forces.as_flattened().iter().copied().map(f64::from)),
            Features::Distances(_) => append_distances(positions, values),
            Features::Pairs(_) => {
                values.extend(positions.as_chunks().0.iter().map(|&[a, b]| norm(separation(a, b))));
            }
            Features::Torsions(_) => {
                values
                    .extend(positions.as_chunks::<4>().0.iter().map(|corners| dihedral(corners.map(widen))));
            }
            Features::Accelerations(dihedrals) => {
                append_accelerations(frame, &part.mobilities, values).map_err(|straight| {
                    let (origin, name) = (self.frames.timeline.origin(at), &dihedrals[straight].name);
                    bad_input!(
                        "{}: in frame {}, three atoms of {name} lie in a line, so it has no angle. Leave it out",
                        origin.path,
                        origin.frame
                    )
                })?;
            }
            Features::Radii { sites, fitted } if fitted.is_empty() => {
                values.extend(centres(sites, positions).map(norm))
            }
            Features::Radii { sites, fitted } => {
                let first =
                    self.first_frame.get_or_init(|| self.positions(0..1)).as_ref().map_err(Clone::clone)?;
                let core = positions.len() - fitted.len()..;
                let motion = Motion::fit(&positions[core.clone()], &first[core], None);
                values.extend(centres(sites, positions).map(|centre| norm(motion.apply(centre))));
            }
        }
        Ok(())
    }

    fn images_after(&self, jumps: &[Jump]) -> Result<Images> {
        Ok(Images::new(self.parts()?[0].reader.bodies(), &self.frames.timeline, jumps))
    }

    /// Where molecules jump across the cell on their way into `frames`.
    pub fn jumps(&self, frames: Range<usize>) -> Result<Vec<Jump>> {
        let (images, mut jumps, mut before) = (self.images_after(&[])?, Vec::new(), Vec::new());
        self.for_each(frames.start.saturating_sub(1)..frames.end, |at, frame| {
            images.follow(at, frame, &mut before, &mut jumps);
            Ok(())
        })?;
        Ok(jumps)
    }

    pub fn unwrapped(&self, jumps: &[Jump]) -> Result<Self> {
        let images = (!jumps.is_empty()).then(|| self.images_after(jumps)).transpose()?;
        Ok(Self { images, ..Self::new(Arc::clone(&self.frames), self.features.clone()) })
    }
}
