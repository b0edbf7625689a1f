use tempfile::TempDir;

use super::*;
use crate::error::Result;
use crate::formats::samples::{Dcd, pdb_atoms, trr_frame, walk};
use crate::parallel::Team;
use crate::units::Span;

/// The files, in a scratch folder, as the runs of an input.
fn open(files: &[Vec<u8>], mut options: Input) -> Result<(Series, TempDir)> {
    let folder = tempfile::tempdir().unwrap();
    for (number, bytes) in files.iter().enumerate() {
        options.trajectory.push(folder.path().join(format!("part{number}")));
        std::fs::write(&options.trajectory[number], bytes).unwrap();
    }
    Ok((Series::open(&options)?, folder))
}

/// One atom whose x is its time.
fn run(times: impl IntoIterator<Item = i32>) -> Vec<u8> {
    times
        .into_iter()
        .flat_map(|time| trr_frame(time.into(), 0.0, &[[time as f32, 0.0, 0.0]], &[], true))
        .collect()
}

fn xs(input: &Series) -> Vec<i32> {
    let positions = input.positions(0..input.frames());
    positions.unwrap().iter().map(|position| position[0].round() as i32).collect()
}

fn joined() -> Input {
    Input { concatenate: true, ..Input::default() }
}

#[test]
fn start_stop_and_stride_apply_to_each_run() {
    let options = Input { start: 1, stop: Some(6), stride: 2, ..Input::default() };
    let (input, _folder) =
        open(&[run((0..90).step_by(10)), run([0]), run([100, 110, 120, 130])], options).unwrap();
    assert_eq!(
        (xs(&input), input.run_lengths(), input.dt_ps()),
        (vec![10, 30, 50, 110, 130], &[3, 2][..], 20.0)
    );
    assert_eq!(
        (input.timeline().locate(4), input.origin(4).to_string()),
        ((1, 1), "frame 3 of part2 (130 ps)".into())
    );
    assert!(input.warnings()[0].contains("part1"));
    assert!(open(&[run(0..3)], Input { start: 3, ..Input::default() }).is_err());
}

#[test]
fn restart_parts_lose_their_repeated_frames() {
    let parts = [run([0, 2, 4]), run([4, 6, 8, 10, 12]), run([10, 12, 14, 14, 16]), run([18])];
    let (input, _folder) = open(&parts, joined()).unwrap();
    assert_eq!(xs(&input), (0..=18).step_by(2).collect::<Vec<_>>());
    assert_eq!(input.ensemble().describe().iter().filter(|line| line.contains("duplicate")).count(), 3);
    assert_eq!((input.timeline().run_lengths.len(), input.warnings()), (1, vec![]));
    assert_eq!(xs(&open(&parts, Input { stride: 3, ..joined() }).unwrap().0), [0, 6, 12, 18]);

    // These parts' clocks start again, so only the coordinates show the repeat.
    let frames = walk(5, 2);
    let parts = [&frames[..3], &frames[2..]].map(|part| Dcd::default().write(part));
    assert_eq!(open(&parts, joined()).unwrap().0.timeline().frames(), 5);
}

#[test]
fn gaps_uneven_steps_and_doubtful_clocks_are_reported() {
    let warnings = |files: &[Vec<u8>], options| open(files, options).unwrap().0.warnings().concat();
    assert!(warnings(&[run([0, 2]), run([10, 12])], joined()).contains("gap"));
    assert!(warnings(&[run([10, 12]), run([0, 2])], joined()).contains("in order"));
    assert!(warnings(&[run([0, 2, 4, 8, 10])], Input::default()).contains("frame 3 at 8 ps"));
    assert!(warnings(&[run([0, 2]), run([0, 2])], Input::default()).contains("count twice"));
    assert!(warnings(&[run(0..3)], Input::default()).contains("placeholder"));
    assert_eq!(warnings(&[run(0..3)], Input { dt: Some(200.0), ..Input::default() }), "");
    let (mixed, _folder) = open(&[run([0, 2, 4]), run([0, 5, 10])], Input::default()).unwrap();
    assert!(mixed.timeline().lag(Span::Frames(1)).unwrap_err().to_string().contains("time steps differ"));
}

#[test]
fn a_step_is_recovered_from_single_precision_stamps() {
    for (start, step) in [(0.0, 0.002), (1e6, 0.2), (5e6, 0.1), (3e7, 10.0), (100.0, 2.5)] {
        let times: Vec<_> = (0..5000).map(|at| f64::from((start + step * f64::from(at)) as f32)).collect();
        assert_eq!(clock::step_of(&times), Some(step));
        assert_eq!(clock::unevenness(&times, step), None);
    }
    assert_eq!(clock::step_of(&[0.0; 3]), None);
}

#[test]
fn a_lag_is_a_whole_number_of_strided_frames() {
    let timeline = Timeline::new(vec![100, 5, 7], 600.0);
    let refusal = |ps| timeline.lag(Span::Picoseconds(ps)).unwrap_err().to_string();
    assert_eq!(timeline.lag(Span::Picoseconds(3000.0)), Ok(5));
    assert!(refusal(2000.0).ends_with("1.8 ns (3 frames) and 2.4 ns (4 frames)"));
    assert!(refusal(100.0).ends_with("600 ps (1 frame)") && refusal(60_000.0).contains("longest has 100"));
    assert!(timeline.lag(Span::Frames(0)).is_err());
    let (series, _folder) = open(&[run(0..100), run(0..5)], Input::default()).unwrap();
    assert!(series.timeline().short_runs_warning(5).unwrap().ends_with(": part1 (5 frames)"));
    assert_eq!(series.timeline().short_runs_warning(4), None);
}

#[test]
fn forces_have_their_own_frames() {
    let frame = |time: usize| {
        let vector = [[time as f32, 0.0, 0.0]];
        let every = |period: usize| &vector[..usize::from(time.is_multiple_of(period))];
        trr_frame(time as f64, 0.0, every(2), every(3), false)
    };
    let bytes = (0..13).filter(|time| time % 2 == 0 || time % 3 == 0).flat_map(frame).collect();
    let (input, _folder) = open(&[bytes], Input::default()).unwrap();
    assert_eq!((xs(&input), input.timeline().dt_ps), (vec![0, 2, 4, 6, 8, 10, 12], 2.0));
    assert!(input.of_kind(FeatureKind::Forces, &[0]).is_err());
    let input = input.where_forces_are().unwrap();
    assert_eq!(input.origin(1).to_string(), "frame 4 of part0 (6 ps)");
    let forces = input.of_kind(FeatureKind::Forces, &[0]).unwrap().rows(0..3).unwrap();
    assert_eq!((forces.column(0).to_vec(), input.timeline().dt_ps), (vec![0.0, 6.0, 12.0], 6.0));
}

#[test]
fn identity_follows_content_and_frames_but_not_paths() {
    let identity = |bytes: Vec<u8>, options| {
        open(&[bytes], options).unwrap().0.identity(&Team::alone(), &mut Default::default()).unwrap()
    };
    let plain = identity(run(0..9), Input::default());
    assert_eq!(
        plain,
        identity(run(0..9), Input { dt: Some(5.0), no_whole: true, stop: Some(99), ..joined() })
    );
    assert_ne!(plain, identity(run(1..10), Input::default()));
    assert_ne!(plain, identity(run(0..9), Input { stride: 2, ..Input::default() }));
}

#[test]
fn unwrapping_restores_a_drift_in_any_range_and_starts_afresh_in_each_run() {
    let path =
        |frame: usize| [0.0, 1.25].map(|bond| [0.75 * frame as f32 + bond, 5.0, 19.0 - 0.5 * frame as f32]);
    let wrapped = |frame| path(frame).map(|position| position.map(|value| value.rem_euclid(20.0)));
    let bytes: Vec<u8> =
        (0..600).flat_map(|frame| trr_frame(frame as f64, 20.0, &wrapped(frame), &[], true)).collect();
    let topology = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&topology, pdb_atoms(&[("C", "CMO", 1, path(0)[0]), ("O", "CMO", 1, path(0)[1])]))
        .unwrap();
    for no_whole in [false, true] {
        let options = Input { topology: Some(topology.path().into()), no_whole, ..Input::default() };
        let (input, _folder) = open(&[bytes.clone(), bytes.clone()], options).unwrap();
        let jumps = [0..256, 256..600, 600..1200].map(|block| input.jumps(block).unwrap());
        let source = input.unwrapped(&jumps.concat()).unwrap();
        for range in [0..1200, 511..513, 599..700] {
            let expected: Vec<_> = range.clone().flat_map(|frame| path(frame % 600)).collect();
            assert_eq!(source.positions(range).unwrap(), expected);
        }
    }
}
