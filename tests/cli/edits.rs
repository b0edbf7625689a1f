//! An input is known by all of its content and by nothing else, and `--force` always computes anew.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::path::Path;

use crate::cases::TINY;
use crate::contents::datasets;
use crate::every_analysis::for_every_analysis;
use crate::inputs::{Protein, write_npy};
use crate::support::Run;

fn reuses_work(printed: &str) -> bool {
    printed.contains("resumed") || printed.contains("already finished")
}

/// Leaves the file's size and time as they were.
fn overwrite(path: &Path, at: u64, bytes: &[u8]) {
    let file = File::options().write(true).open(path).unwrap();
    let modified = file.metadata().unwrap().modified().unwrap();
    file.write_all_at(bytes, at).unwrap();
    file.set_modified(modified).unwrap();
}

/// Writes `value` at each of `places` in turn. They are many, so that no sample of the file holds them all.
fn assert_every_edit_is_refused(run: &Run, file: &str, places: &[u64], value: &[u8]) {
    run.succeed(1, "");
    let original = fs::read(run.path(file)).unwrap();
    assert!(original.len() >= 16_000_000);
    for &at in places {
        overwrite(&run.path(file), at, value);
        assert!(run.refuse(1, "").contains("another input"), "after an edit at byte {at}");
        overwrite(&run.path(file), at, &original[at as usize..][..value.len()]);
    }
    assert!(run.succeed(1, "").contains("already finished"));
}

fn assert_force_follows_every_edit(run: &Run, file: &str, places: &[u64], value: &[u8]) {
    run.succeed(1, "");
    for &at in places {
        let before = datasets(&run.path("out"));
        overwrite(&run.path(file), at, value);
        run.succeed(1, "--force");
        assert!(
            datasets(&run.path("out")) != before,
            "the results are those from before the edit at byte {at}"
        );
    }
    run.succeed(1, "-o new");
    run.assert_same_bits("out", "new");
}

type EditCheck = fn(&Run, &str, &[u64], &[u8]);

fn edit_a_table(check: EditCheck) {
    let run = Run::new("anca --series table.npy --modes 2 --no-report");
    write_npy(&run.path("table.npy"), 50_000, 40);
    let places = [0, 1, 2, 3].map(|step| 8_000_000 + 40_000 * step);
    check(&run, "table.npy", &places, &50f64.to_le_bytes());
}

fn edit_a_trajectory(check: EditCheck) {
    let (run, protein) = (Run::new("anca -s protein.pdb -f run.trr --modes 2 --no-report"), Protein::new(20));
    fs::write(run.path("protein.pdb"), &protein.pdb).unwrap();
    protein.write_trr(&run.path("run.trr"), 4500, 1);
    let frame_bytes = fs::metadata(run.path("run.trr")).unwrap().len() / 4500;
    // Past a frame's header, its cell and one atom lies x of the first alpha carbon, in nm.
    let places = [0, 1, 2, 3].map(|step| (2250 + 11 * step) * frame_bytes + 84 + 36 + 12);
    check(&run, "run.trr", &places, &3.7f32.to_be_bytes());
}

#[test]
fn a_table_edited_in_its_middle_is_another_input() {
    edit_a_table(assert_every_edit_is_refused);
}

#[test]
fn a_trajectory_edited_in_its_middle_is_another_input() {
    edit_a_trajectory(assert_every_edit_is_refused);
}

#[test]
fn force_on_an_edited_table_gives_what_a_new_folder_gives() {
    edit_a_table(assert_force_follows_every_edit);
}

#[test]
fn force_on_an_edited_trajectory_gives_what_a_new_folder_gives() {
    edit_a_trajectory(assert_force_follows_every_edit);
}

#[test]
fn a_copied_or_moved_input_resumes() {
    let run = Run::new("anca --modes 2 --no-report");
    write_npy(&run.path("table.npy"), 50_000, 40);
    run.attempt(1, "--series table.npy --time-limit 0s").expect(75);
    fs::copy(run.path("table.npy"), run.path("copy.npy")).unwrap();
    assert!(run.succeed(1, "--series copy.npy").contains("resumed"));
    fs::create_dir(run.path("elsewhere")).unwrap();
    fs::rename(run.path("table.npy"), run.path("elsewhere/moved.npy")).unwrap();
    assert!(reuses_work(&run.succeed(1, "--series elsewhere/moved.npy")));
}

#[test]
fn force_redoes_every_stage_and_keeps_the_other_analyses() {
    for_every_analysis(|cases| {
        let run = Run::new("");
        let input = TINY.write(&run);
        let other = if cases.analysis == "anca" { "features" } else { "anca" };
        let job = format!("{} {input} {} --no-report", cases.analysis, cases.quick);
        run.succeed(1, &job);
        run.succeed(1, &format!("{other} {input} --no-report"));
        run.copy("out", "before");

        let printed = run.succeed(1, &format!("{job} --force"));
        assert!(!reuses_work(&printed), "--force reused earlier work:\n{printed}");
        run.assert_same_bits("before", "out");
    });
}
