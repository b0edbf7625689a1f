//! The signals: each site's distance from the origin along its unwrapped path, or a table's columns.

use std::ops::Range;

use ndarray::{Array2, Axis};

use super::network::{Layout, Site};
use crate::error::Result;
use crate::molecule::Motion;
use crate::molecule::geometry::{Vector, norm};
use crate::parallel::blocks;
use crate::series::{Features, FrameSource, Input, Jump, Signals, Wanted};
use crate::store::Stage;

pub const BLOCK_FRAMES: usize = 256;

pub enum Paths<'a> {
    Sites {
        /// Gives the sites' atoms, then those that are superposed.
        source: FrameSource<'a>,
        layout: Layout,
        reference: Option<Vec<[f32; 3]>>,
    },
    Table {
        features: Features<'a>,
        columns: Vec<usize>,
    },
}

impl<'a> Paths<'a> {
    /// `fitted` are the atoms to superpose on the first frame, if any. `jumps` are undone.
    pub fn new(input: &'a Input, sites: &[Site], fitted: Option<&[usize]>, jumps: &[Jump]) -> Result<Self> {
        let layout = Layout::new(sites);
        if input.is_series() {
            return Ok(Self::Table { features: Features::series(input)?, columns: layout.atoms });
        }
        let mut source =
            input.frames(&[&layout.atoms, fitted.unwrap_or_default()].concat(), Wanted::default())?;
        source.undo(jumps);
        let reference = fitted.map(|_| source.positions(0..1)).transpose()?;
        let reference = reference.map(|positions| positions[layout.atoms.len()..].to_vec());
        Ok(Self::Sites { source, layout, reference })
    }

    /// Collective; the whole of a stage. Where the molecules were put back into the cell.
    pub fn find_jumps(&self, stage: &mut Stage, frames: usize) -> Result<Vec<Jump>> {
        let Self::Sites { source, .. } = self else { return Ok(Vec::new()) };
        let mut has_cell = false;
        source.for_each(0..1, |_, frame| {
            has_cell = frame.cell.is_some();
            Ok(())
        })?;
        let blocks = blocks(if has_cell { frames } else { 0 }, BLOCK_FRAMES);
        Ok(stage.map(blocks.len(), |block| source.jumps(blocks[block].clone()))?.concat())
    }

    /// Like [`Signals::read`], and shows `visit` the sites' positions in each frame, where they have any.
    pub fn read_with(&self, frames: Range<usize>, mut visit: impl FnMut(&[Vector])) -> Result<Array2<f64>> {
        match self {
            Self::Table { features, columns } if columns.iter().copied().eq(0..features.width()) => {
                features.read(frames)
            }
            Self::Table { features, columns } => Ok(features.read(frames)?.select(Axis(1), columns)),
            Self::Sites { source, layout, reference } => {
                let (mut values, mut centres) = (Array2::zeros((frames.len(), layout.sites())), Vec::new());
                source.for_each(frames.clone(), |at, frame| {
                    centres.clear();
                    centres.extend(layout.centres(&frame.positions));
                    visit(&centres);
                    let fitted = &frame.positions[layout.atoms.len()..];
                    let motion = reference.as_ref().map(|reference| Motion::fit(fitted, reference, None));
                    for (value, &centre) in values.row_mut(at - frames.start).iter_mut().zip(&centres) {
                        *value = norm(motion.as_ref().map_or(centre, |motion| motion.apply(centre)));
                    }
                    Ok(())
                })?;
                Ok(values)
            }
        }
    }
}

impl Signals for Paths<'_> {
    fn width(&self) -> usize {
        match self {
            Self::Sites { layout, .. } => layout.sites(),
            Self::Table { columns, .. } => columns.len(),
        }
    }

    fn read(&self, frames: Range<usize>) -> Result<Array2<f64>> {
        self.read_with(frames, |_| ())
    }
}
