//! Structures to look at: movies of the leading modes, the storyboard, and the substates.

use super::params::Method;
use super::source::Kind;
use super::stretches::Event;
use super::{Anca, Output};
use crate::error::Result;
use crate::molecule::geometry::widen;
use crate::molecule::{Motion, Topology};
use crate::series::{FrameSource, Input, Reference, Timeline, Wanted};
use crate::store::{Results, Structures};

const STORYBOARD_EVENTS: usize = 12;

/// The strongest events of all signals together, in the order of time. Those of single residues fill the
/// places that are left, if they are stronger than any in the noise and happen at another time.
pub fn storyboard<'a>(anca: &Anca, output: &'a Output) -> Vec<&'a Event> {
    let strongest_first = |overall: bool| {
        let mut events: Vec<&Event> = output.events.of_kind(overall).collect();
        events.sort_by(|a, b| b.score.abs().total_cmp(&a.score.abs()));
        events
    };
    let mut board = strongest_first(true);
    let beyond_chance = |event: &&Event| event.score.abs() > output.chance.residues.highest_score();
    for event in strongest_first(false).into_iter().take_while(beyond_chance) {
        let is_new = |shown: &&Event| shown.frame.abs_diff(event.frame) > anca.detector.half_life;
        if board.len() < STORYBOARD_EVENTS && board.iter().all(is_new) {
            board.push(event);
        }
    }
    board.truncate(STORYBOARD_EVENTS);
    board.sort_by_key(|event| event.frame);
    board
}

/// A half-life before the event, the event, and a half-life after it, as far as its run goes.
pub fn scene(event: &Event, half_life: usize, timeline: &Timeline) -> [usize; 3] {
    let (run, age) = timeline.locate(event.frame);
    [
        event.frame - half_life.min(age),
        event.frame,
        event.frame + half_life.min(timeline.run_lengths[run] - 1 - age),
    ]
}

/// Takes real frames: the analysed residues, without unselected hydrogens, superposed by the selection.
struct Camera<'a> {
    topology: Topology,
    shown: FrameSource<'a>,
    /// The selection, as places among the shown atoms.
    selected: Vec<usize>,
    reference: Option<&'a Reference>,
}

impl<'a> Camera<'a> {
    fn new(anca: &Anca, input: &'a Input, topology: &Topology, output: &'a Output) -> Result<Self> {
        let is_selected = |atom: &usize| anca.layout.atoms.binary_search(atom).is_ok();
        let residues = topology.residues_of(&anca.layout.atoms);
        let atoms = residues.iter().flat_map(|&residue| topology.residues[residue].atoms.clone());
        let atoms: Vec<usize> =
            atoms.filter(|atom| topology.atoms[*atom].element != "H" || is_selected(atom)).collect();
        Ok(Self {
            topology: topology.subset(&atoms),
            shown: input.frames(&atoms, Wanted::default())?,
            selected: (0..atoms.len()).filter(|&place| is_selected(&atoms[place])).collect(),
            reference: output.reference.as_ref(),
        })
    }

    fn take(&self, frames: impl IntoIterator<Item = usize>) -> Result<Structures> {
        let selection =
            |model: &[[f32; 3]]| self.selected.iter().map(|&place| model[place]).collect::<Vec<_>>();
        let first = selection(&self.shown.positions(0..1)?);
        let take = |frame: usize| {
            let model = self.shown.positions(frame..frame + 1)?;
            let mobile = selection(&model);
            let motion =
                self.reference.map_or_else(|| Motion::fit(&mobile, &first, None), |onto| onto.fit(&mobile));
            Ok(model.into_iter().map(|atom| motion.apply(widen(atom)).map(|x| x as f32)).collect())
        };
        Ok(Structures {
            topology: self.topology.clone(),
            models: frames.into_iter().map(take).collect::<Result<_>>()?,
        })
    }
}

fn as_model(columns: ndarray::Array1<f64>) -> Vec<[f32; 3]> {
    columns.iter().map(|&x| x as f32).collect::<Vec<_>>().as_chunks().0.to_vec()
}

/// Does nothing without a topology, or on any rank but the first.
pub fn write(anca: &Anca, input: &Input, output: &Output, results: &Results) -> Result<()> {
    let Some(topology) = input.topology().filter(|_| results.team().is_root()) else { return Ok(()) };
    let camera = Camera::new(anca, input, topology, output)?;
    let board = storyboard(anca, output);
    let scenes = board.iter().flat_map(|event| scene(event, anca.detector.half_life, input.timeline()));
    results.put_structures("storyboard/structures", &camera.take(scenes)?)?;
    results.put_structures(
        "substates/structures",
        &camera.take(output.substates.representatives.iter().copied())?,
    )?;
    let shown = topology.residues_of(&anca.layout.atoms);
    let places: Vec<usize> = anca
        .layout
        .residue_indices
        .iter()
        .map(|residue| shown.partition_point(|shown| shown < residue))
        .collect();
    results.put_indices("residues/in_structures", &places)?;

    for (method, modes) in Method::ALL.into_iter().zip(&output.modes) {
        let stations = (0..output.survey.leading).flat_map(|mode| {
            output.survey.path(method, mode).into_iter().map(move |station| (mode, station))
        });
        let movies = if anca.layout.kind == Kind::Positions {
            let models = stations
                .map(|(mode, (value, _))| as_model(&output.sd2.mean + &modes.motions.row(mode) * value));
            Structures { topology: topology.subset(&anca.layout.atoms), models: models.collect() }
        } else {
            camera.take(stations.map(|(_, (_, (frame, _)))| frame))?
        };
        results.put_structures(&format!("{}/movies", method.name()), &movies)?;
    }
    Ok(())
}
