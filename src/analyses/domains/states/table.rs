//! States that a table already holds.

use super::{BLOCK, Spins};
use crate::error::{Result, bad_input};
use crate::parallel::blocks;
use crate::series::{Features, Input};
use crate::store::Stages;

/// Each column's first three different values, with the frames that first hold them.
type Seen = Vec<Vec<(f64, usize)>>;

fn note(seen: &mut Vec<(f64, usize)>, (value, frame): (f64, usize)) {
    if seen.len() < 3 && seen.iter().all(|known| known.0 != value) {
        seen.push((value, frame));
    }
}

/// Collective. The larger of a column's two values is +1.
pub fn from_table(input: &Input, stages: &mut Stages) -> Result<Spins> {
    let (table, blocks) = (Features::series(input)?, blocks(input.timeline().frames(), 16 * BLOCK));
    let values_in = |block: usize| {
        let mut seen: Seen = vec![Vec::new(); table.width()];
        for (row, frame) in table.read(blocks[block].clone())?.rows().into_iter().zip(blocks[block].clone()) {
            seen.iter_mut().zip(row).for_each(|(seen, &value)| note(seen, (value, frame)));
        }
        Ok(seen)
    };
    let merge = |mut earlier: Seen, later: Seen| {
        earlier
            .iter_mut()
            .zip(later)
            .for_each(|(seen, more)| more.into_iter().for_each(|value| note(seen, value)));
        earlier
    };
    stages.run("states", &(), |stage| {
        let seen = stage.team().reduce(0..blocks.len(), values_in, merge)?;
        for (values, name) in seen.iter().zip(table.names()) {
            if let [(first, _), (second, _), (third, frame)] = values[..] {
                let (file, row) = input.origin(frame);
                return Err(bad_input!(
                    "{}: column {name} is not two-valued: after {first} and {second} it holds {third} in row {row}, \
                     counting from 0. domains needs a table of states, such as -1 and 1, or 0 and 1; \
                     or give it the trajectory with -s and -f",
                    file.display()
                ));
            }
        }
        let lowest: Vec<f64> = seen.iter().map(|seen| seen.iter().fold(f64::MAX, |low, value| low.min(value.0))).collect();
        let parts = stage.map(blocks.len(), |block| {
            let rows = table.read(blocks[block].clone())?;
            Ok(Spins::from_fn(rows.nrows(), rows.ncols(), |frame, column| rows[(frame, column)] > lowest[column]))
        })?;
        Ok(Spins::joined(&parts))
    })
}
