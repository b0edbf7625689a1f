//! When rare motions happen.

use super::Residues;
use crate::error::Result;
use crate::report::{Axis, Clock, Color, Exhibit, Figure, HeatMap, Scale, Section, Trace, View};
use crate::store::Stored;
use crate::units::{counted, rounded, simulated_time, thousands};

/// Before, at and after.
const SCENE: usize = 3;
const VIEWED_EVENTS: usize = 2;

pub fn write(stored: &Stored, residues: &Residues, section: &mut Section) -> Result<()> {
    let (half_life, runs) =
        (stored.number::<usize>("window/half_life")?, stored.vector::<usize>("input/run_lengths")?);
    if runs.iter().all(|&length| length <= half_life) {
        return Ok(());
    }
    section.heading("Events");
    timeline(stored, residues, half_life, section)?;
    storyboard(stored, &runs, section)?;
    scenes(stored, residues, section)
}

/// For each event of the storyboard: the others are events of single residues.
fn is_overall(stored: &Stored) -> Result<Vec<bool>> {
    Ok(stored.vector::<u8>("storyboard/overall")?.into_iter().map(|flag| flag != 0).collect())
}

fn timeline(stored: &Stored, residues: &Residues, half_life: usize, section: &mut Section) -> Result<()> {
    let (clock, overall) = (Clock::read(stored)?, stored.vector::<f64>("window/kurtosis")?);
    let last = |name: &str| Ok(stored.vector::<f64>(name)?.last().copied().unwrap_or(f64::NAN));
    let (mean, threshold) = (last("window/mean")?, stored.number::<f64>("window/threshold")?);
    let margin = threshold * last("window/deviation")?;
    let ages = stored.vector::<usize>("input/run_lengths")?.into_iter().flat_map(|length| 0..length);
    let judged =
        overall.iter().zip(ages).map(|(&kurtosis, age)| if age < half_life { f64::NAN } else { kurtosis });
    let (judged, events) = (judged.collect::<Vec<_>>(), stored.vector::<usize>("events/frame")?);
    let top = judged.iter().fold(mean + margin, |top, &kurtosis| top.max(kurtosis));
    let mut track = clock
        .plot(Axis::new("Kurtosis, overall"))
        .vertical_marks(events.iter().map(|&frame| clock.at(frame)), "Event", Color::RED)
        .line(Trace::new(clock.times(), judged).color(Color::BLUE))
        .horizontal_mark(mean + margin, "Threshold", Color::Ink)
        .height(190.0);
    let board = stored.vector::<usize>("storyboard/frame")?.into_iter().zip(is_overall(stored)?);
    for (number, (frame, is_overall)) in (1..).zip(board) {
        let color = if is_overall { Color::RED } else { Color::GREY };
        track = track.tag([clock.at(frame), top], format!("{number}"), color);
    }

    let snapshots = stored.matrix("window/residue_kurtosis")?;
    let end = clock.at(snapshots.nrows() * stored.number::<usize>("window/step")?);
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
        rounded(stored.number("events/chance_count")?, 2),
        stored.number::<usize>("events/chance_limit")?
    );
    section.figure("events", "Kurtosis over time", &caption, Figure::grid(1, [track, map.height(260.0)]))
}

fn storyboard(stored: &Stored, runs: &[usize], section: &mut Section) -> Result<()> {
    let (frames, leaders) =
        (stored.vector::<usize>("storyboard/frame")?, stored.texts("storyboard/leaders")?);
    let (scores, by_chance) =
        (stored.vector::<f64>("storyboard/score")?, stored.vector::<f64>("storyboard/by_chance")?);
    let dt_ps = stored.number::<f64>("dt_ps")?;
    let timeline = crate::trace::Timeline::new(runs.to_vec(), dt_ps);
    let overall = is_overall(stored)?;
    let rows = frames.iter().enumerate().map(|(event, &frame)| {
        let (run, age) = timeline.locate(frame);
        let place =
            [(event + 1).to_string(), run.to_string(), simulated_time(age as f64 * dt_ps), thousands(frame)];
        let leaders = format!("{}{}", leaders[event], if overall[event] { "" } else { " alone" });
        [&place[..], &[leaders, rounded(scores[event], 3), rounded(by_chance[event], 2)]].concat()
    });
    let header =
        ["Event", "Run", "Time in the run", "Frame", "Led by", "Standard deviations", "As strong by chance"];
    let caption = "The strongest events, in the order of time. The last column counts the events of that strength in \
        Gaussian noise of the same length. Runs and frames count from 0; the CSV tables list every event.";
    section.table("Storyboard", caption, &header, rows);
    Ok(())
}

fn scenes(stored: &Stored, residues: &Residues, section: &mut Section) -> Result<()> {
    if residues.structure.is_none() {
        return Ok(());
    }
    let (structures, scores) =
        (stored.structures("storyboard/structures")?, stored.vector::<f64>("storyboard/score")?);
    let leaders = stored.texts("storyboard/leaders")?;
    let coloring = |event: usize| {
        let leads =
            |label: &String| f64::from(u8::from(leaders[event].split(' ').any(|leader| leader == label)));
        residues.coloring(
            residues.labels.iter().map(leads),
            Scale::classes(["Other residues", "Leading residues"]),
        )
    };
    for (event, models) in structures.models.chunks(SCENE).enumerate() {
        let exhibit = Exhibit::new(&structures.topology, models).residue_coloring(&coloring(event));
        section.exhibit(&format!("event_{}", event + 1), exhibit)?;
    }
    let mut strongest: Vec<usize> = (0..scores.len()).collect();
    let overall = is_overall(stored)?;
    strongest.sort_by(|&a, &b| overall[b].cmp(&overall[a]).then(scores[b].abs().total_cmp(&scores[a].abs())));
    let views = strongest.iter().take(VIEWED_EVENTS).flat_map(|&event| {
        let view = |(when, model): (&&str, &Vec<[f32; 3]>)| {
            View::backbone(&structures.topology, model, &coloring(event))
                .title(format!("{when} event {}", event + 1))
        };
        ["Before", "At", "After"]
            .iter()
            .zip(&structures.models[SCENE * event..])
            .map(view)
            .collect::<Vec<_>>()
    });
    let caption = "A half-life before the event, at it, and a half-life after. The viewer files have the whole storyboard.";
    section.views("storyboard", "The strongest events", caption, views)
}
