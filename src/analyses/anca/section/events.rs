//! When rare motions happen.

use super::residues::Residues;
use crate::analyses::anca::datasets::*;
use crate::error::Result;
use crate::report::{Axis, Clock, Color, Exhibit, Figure, HeatMap, Scale, Section, Trace, View};
use crate::store::Stored;
use crate::store::record::RUN_LENGTHS;
use crate::units::{counted, rounded};

/// Before, at and after.
const SCENE: usize = 3;
const VIEWED_EVENTS: usize = 2;

pub fn write(stored: &Stored, residues: &Residues, section: &mut Section) -> Result<()> {
    let (half_life, runs) = (stored.number::<usize>(HALF_LIFE)?, stored.vector::<usize>(RUN_LENGTHS)?);
    if runs.iter().all(|&length| length <= half_life) {
        return Ok(());
    }
    section.heading("Events");
    timeline(stored, residues, half_life, section)?;
    storyboard(stored, section)?;
    scenes(stored, residues, section)
}

/// For each event of the storyboard: the others are events of single residues.
fn is_overall(stored: &Stored) -> Result<Vec<bool>> {
    Ok(stored.vector::<u8>(IS_OVERALL)?.into_iter().map(|flag| flag != 0).collect())
}

fn timeline(stored: &Stored, residues: &Residues, half_life: usize, section: &mut Section) -> Result<()> {
    let (clock, overall) = (Clock::read(stored)?, stored.vector::<f64>(TRACK)?);
    let last = |dataset| Ok(stored.vector::<f64>(dataset)?.last().copied().unwrap_or(f64::NAN));
    let (mean, threshold) = (last(TRACK_MEAN)?, stored.number::<f64>(THRESHOLD)?);
    let margin = threshold * last(TRACK_DEVIATION)?;
    let ages = stored.vector::<usize>(RUN_LENGTHS)?.into_iter().flat_map(|length| 0..length);
    let judged =
        overall.iter().zip(ages).map(|(&kurtosis, age)| if age < half_life { f64::NAN } else { kurtosis });
    let (judged, events) = (judged.collect::<Vec<_>>(), stored.vector::<usize>(OVERALL.at(FRAME))?);
    let top = judged.iter().fold(mean + margin, |top, &kurtosis| top.max(kurtosis));
    let mut track = clock
        .plot(Axis::new("Kurtosis, overall"))
        .vertical_marks(events.iter().map(|&frame| clock.at(frame)), "Event", Color::RED)
        .line(Trace::new(clock.times(), judged).color(Color::BLUE))
        .horizontal_mark(mean + margin, "Threshold", Color::Ink)
        .height(190.0);
    let board = stored.vector::<usize>(STORYBOARD.at(FRAME))?.into_iter().zip(is_overall(stored)?);
    for (number, (frame, is_overall)) in (1..).zip(board) {
        let color = if is_overall { Color::RED } else { Color::GREY };
        track = track.tag([clock.at(frame), top], format!("{number}"), color);
    }

    let snapshots = stored.matrix(RESIDUE_TRACKS)?;
    let end = clock.at(snapshots.nrows() * stored.number::<usize>(STEP)?);
    let scale = Scale::sequential("Kurtosis").range(3.0, 12.0);
    let map = clock
        .plot(residues.axis())
        .heat_map(HeatMap::new(snapshots.reversed_axes(), scale).x_edges(0.0, end));
    let caption = format!(
        "Through a window with a half-life of {}, overall and for each {}. An event is marked at the frame that \
         caused it; the kurtosis can peak later, as that frame fades. Numbers refer to the storyboard. Gaussian noise \
         gives {} events overall, and hardly ever more than {}.",
        counted(half_life, "frame"),
        residues.noun,
        rounded(stored.number(OVERALL.at(CHANCE_COUNT))?, 2),
        stored.number::<usize>(OVERALL.at(CHANCE_LIMIT))?
    );
    section.figure("events", "Kurtosis over time", &caption, Figure::grid(1, [track, map.height(260.0)]))
}

fn storyboard(stored: &Stored, section: &mut Section) -> Result<()> {
    let (leaders, scores) = (stored.texts(STORYBOARD.at(LEADERS))?, stored.vector(STORYBOARD.at(SCORE))?);
    let (by_chance, origins, overall) =
        (stored.vector(STORYBOARD.at(BY_CHANCE))?, stored.origins()?, is_overall(stored)?);
    let rows = stored.vector(STORYBOARD.at(FRAME))?.into_iter().enumerate().map(|(event, frame)| {
        let leaders = format!("{}{}", leaders[event], if overall[event] { "" } else { " alone" });
        let (score, by_chance) = (rounded(scores[event], 3), rounded(by_chance[event], 2));
        vec![(event + 1).to_string(), origins.of(frame).to_string(), leaders, score, by_chance]
    });
    let header = ["Event", "Where", "Led by", "Standard deviations", "As strong by chance"];
    let caption = "The strongest events, in the order of time. The last column counts the events of that strength in \
        Gaussian noise of the same length. Frames count from 0; the CSV tables list every event.";
    section.table("Storyboard", caption, &header, rows);
    Ok(())
}

fn scenes(stored: &Stored, residues: &Residues, section: &mut Section) -> Result<()> {
    if residues.structure.is_none() {
        return Ok(());
    }
    let (structures, scores) = (stored.structures(SCENES)?, stored.vector::<f64>(STORYBOARD.at(SCORE))?);
    let leaders = stored.texts(STORYBOARD.at(LEADERS))?;
    let coloring = |event: usize| {
        let leads =
            |label: &String| f64::from(u8::from(leaders[event].split(' ').any(|leader| leader == label)));
        let scale = Scale::classes(["Other residues", "Leading residues"]);
        residues.coloring(residues.labels.iter().map(leads), scale)
    };
    for (event, models) in structures.models.chunks(SCENE).enumerate() {
        let exhibit = Exhibit::new(&structures.topology, models).residue_coloring(&coloring(event));
        section.exhibit(&format!("event_{}", event + 1), exhibit)?;
    }
    let mut strongest: Vec<usize> = (0..scores.len()).collect();
    let overall = is_overall(stored)?;
    strongest.sort_by(|&a, &b| overall[b].cmp(&overall[a]).then(scores[b].abs().total_cmp(&scores[a].abs())));
    let view = |event: usize, (step, when): (usize, &str)| {
        let view =
            View::backbone(&structures.topology, &structures.models[SCENE * event + step], &coloring(event));
        view.title(format!("{when} event {}", event + 1))
    };
    let steps = ["Before", "At", "After"].into_iter().enumerate();
    let views = strongest
        .iter()
        .take(VIEWED_EVENTS)
        .flat_map(|&event| steps.clone().map(move |step| view(event, step)));
    let caption = "A half-life before the event, at it, and a half-life after. The viewer files have the whole storyboard.";
    section.views("storyboard", "The strongest events", caption, views)
}
