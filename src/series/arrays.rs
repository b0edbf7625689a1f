//! Series from arrays in memory.

use std::path::PathBuf;

use ndarray::{Array, Array2, Array3, Dimension};

use super::files::{Arrays, Files};
use super::{Ensemble, Input, Series};
use crate::error::{Result, bad_input};
use crate::parallel::Team;

impl Series {
    /// One run for each array, with a row for each frame.
    ///
    /// ```
    /// use mdmine::{Series, ndarray::Array2};
    ///
    /// let series = Series::from_arrays([Array2::zeros((100, 3)), Array2::ones((50, 3))], 10.0)?;
    /// assert_eq!((series.run_lengths(), series.width()), (&[100, 50][..], 3));
    /// # Ok::<(), mdmine::Error>(())
    /// ```
    pub fn from_arrays(runs: impl IntoIterator<Item = Array2<f64>>, dt_ps: f64) -> Result<Self> {
        let runs = checked(runs, |value| value.is_finite())?;
        let files = Files { paths: names(runs.len()), arrays: Arrays::Rows(runs), ..Files::default() };
        Self::of_ensemble(Ensemble::of_files(files, &Input { dt: Some(dt_ps), ..Input::default() })?)
    }

    /// One run for each array of frames × atoms × 3, in Å and with its molecules whole. They take the place of
    /// the trajectories of `input`, which gives the topology, the selection and the time step.
    pub fn from_positions(runs: impl IntoIterator<Item = Array3<f32>>, input: &Input) -> Result<Self> {
        if !input.trajectory.is_empty() || !input.series.is_empty() {
            return Err(bad_input!(
                "positions take the place of trajectories and tables. Give one or the other"
            ));
        }
        let runs = checked(runs, |value| value.is_finite())?;
        let structure = Files::of_trajectories(input.topology.as_ref(), &[], &Team::alone())?.structure;
        let (_, atoms, axes) = runs[0].dim();
        let expected = structure.as_ref().map_or(atoms, |file| file.content.topology.atoms.len());
        if (atoms, axes) != (expected, 3) {
            return Err(bad_input!(
                "a frame of the positions is {atoms} × {axes}, and must be {expected} × 3"
            ));
        }
        let files = Files {
            structure,
            paths: names(runs.len()),
            arrays: Arrays::Positions(runs),
            ..Files::default()
        };
        Self::of_ensemble(Ensemble::of_files(files, input)?)
    }
}

fn names(runs: usize) -> Vec<PathBuf> {
    (1..=runs).map(|run| format!("run {run}").into()).collect()
}

/// At least one run, all alike but for their lengths, and laid out by frames.
fn checked<T: Clone, D: Dimension>(
    runs: impl IntoIterator<Item = Array<T, D>>,
    is_finite: fn(&T) -> bool,
) -> Result<Vec<Array<T, D>>> {
    let by_frames =
        |run: Array<T, D>| if run.is_standard_layout() { run } else { run.as_standard_layout().into_owned() };
    let runs: Vec<_> = runs.into_iter().map(by_frames).collect();
    let Some(first) = runs.first() else {
        return Err(bad_input!("there are no runs. Give at least one array"));
    };
    for (number, run) in (1..).zip(&runs) {
        if run.is_empty() || run.shape()[1..] != first.shape()[1..] {
            return Err(bad_input!(
                "run {number} has the shape {:?}. Every run needs some frames, each of the shape of run 1's",
                run.shape()
            ));
        }
        if let Some(place) = run.iter().position(|value| !is_finite(value)) {
            let frame = place / (run.len() / run.shape()[0]);
            return Err(bad_input!(
                "frame {frame} of run {number} holds a value that is not finite. Leave it out"
            ));
        }
    }
    Ok(runs)
}
