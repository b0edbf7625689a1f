//! States that a table already holds. Its values only name the states, so a period does not matter.

use std::ops::Range;

use crate::error::{Result, bad_input};
use crate::series::Series;
use crate::store::{Origin, Stages};

/// A column's first three different values, with the frames that first hold them.
pub type Levels = Vec<(f64, usize)>;

fn note(levels: &mut Levels, (value, frame): (f64, usize)) {
    if levels.len() < 3 && levels.iter().all(|known| known.0 != value) {
        levels.push((value, frame));
    }
}

fn merge(mut earlier: Vec<Levels>, later: Vec<Levels>) -> Vec<Levels> {
    for (levels, more) in earlier.iter_mut().zip(later) {
        more.into_iter().for_each(|level| note(levels, level));
    }
    earlier
}

/// Collective; a stage. Each column's one or two values, ascending, with those that are `known` among them.
pub fn find_levels(table: &Series, known: Vec<Levels>, stages: &mut Stages) -> Result<Vec<Levels>> {
    let levels_in = |frames: Range<usize>| {
        let mut all = vec![Levels::new(); table.width()];
        for (row, frame) in table.rows(frames.clone())?.rows().into_iter().zip(frames) {
            all.iter_mut().zip(row).for_each(|(levels, &value)| note(levels, (value, frame)));
        }
        Ok(all)
    };
    let mut all = merge(known, stages.run("levels", table, |stage| table.reduce(stage, levels_in, merge))?);
    for (levels, name) in all.iter_mut().zip(table.names()) {
        if let [(first, _), (second, _), (third, frame)] = levels[..] {
            let Origin { path, frame: row, .. } = table.origin(frame);
            return Err(bad_input!(
                "{path}: column {name} is not two-valued: after {first} and {second} it holds {third} in row {row}, \
                 counting from 0. domains needs a table of states, such as -1 and 1, or 0 and 1; \
                 or give it the trajectory with -s and -f"
            ));
        }
        levels.sort_by(|a, b| a.0.total_cmp(&b.0));
    }
    Ok(all)
}
