//! Files that earlier releases wrote. Every later release must open them, so they are never regenerated.

use std::fs;
use std::path::Path;

use crate::support::{Ended, Run, bundled, datasets, launcher};

fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let target = to.join(entry.file_name());
        if entry.path().is_dir() {
            copy_folder(&entry.path(), &target)
        } else {
            _ = fs::copy(entry.path(), target).unwrap()
        }
    }
}

/// A job of version 1, with `finished` holding its results and `out` its checkpoints.
fn version_1(job: &str) -> Run {
    let run = Run::new("run job.toml");
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/v1").join(job);
    copy_folder(&fixtures, run.scratch.path());
    for name in ["gb3.pdb", "gb3.xtc"] {
        fs::copy(bundled(name), run.path(name)).unwrap();
    }
    run
}

fn tool(name: &str, run: &Run) -> String {
    Ended::from(launcher(1).arg(name).arg(run.path("finished")).output().unwrap()).expect(0)
}

#[test]
fn version_1_results_open() {
    let run = version_1("fsc");
    assert!(tool("status", &run).contains("Finished analyses: fsc"));
    tool("report", &run);
    assert!(fs::read_to_string(run.path("finished/report.html")).unwrap().contains("Cluster 2"));

    let before = datasets(&run.path("finished"));
    Run::on_example("features --select 'name CA' --stop 200")
        .succeed(1, &format!("-o '{}'", run.path("finished").display()));
    let after = datasets(&run.path("finished"));
    assert!(after.len() > before.len() && before.iter().all(|(name, values)| after[name] == *values));
}

#[test]
fn version_1_checkpoints_are_recomputed_with_a_note() {
    let run = version_1("fsc");
    let text = run.succeed(2, "");
    assert_eq!(text.matches("fsc: its checkpoints are of revision 1").count(), 1, "{text}");
    assert!(!text.contains("resumed") && !text.contains("warning: checkpoint"), "{text}");
    let (redone, original) = (datasets(&run.path("out")), datasets(&run.path("finished")));
    for name in ["edge_occurrence", "substructures/edges", "kmeans/labels", "cluster", "dynamic_size"] {
        assert!(redone[&format!("/fsc/{name}")] == original[&format!("/fsc/{name}")], "{name}");
    }
    let text = run.succeed(1, "--dry-run") + &run.succeed(1, "");
    assert!(text.contains("already finished") && !text.contains("revision"), "{text}");
}

#[test]
fn checkpoints_of_a_later_revision_are_kept_unless_forced() {
    let run = Run::on_example("features --select 'name CA' --stop 200");
    fs::create_dir_all(run.path("out/checkpoints")).unwrap();
    fs::write(run.path("out/checkpoints/features.revision"), "999").unwrap();
    assert!(run.refuse(2, "").contains("from a newer mdmine"));
    run.succeed(1, "--force");
}

#[test]
fn version_1_results_of_the_other_analyses_open() {
    let run = version_1("others");
    let before = datasets(&run.path("finished"));
    assert_eq!(run.succeed(1, "-o finished").matches("already finished with these options").count(), 9);
    assert!(datasets(&run.path("finished")) == before);
    let figures = fs::read_dir(run.path("finished/figures")).unwrap();
    let figures: Vec<String> = figures.map(|file| file.unwrap().file_name().into_string().unwrap()).collect();
    for analysis in ["domains", "cyclo", "coherence", "anca", "msm", "diffmap", "isomap", "s3d"] {
        assert!(figures.iter().any(|name| name.starts_with(analysis)), "{analysis}");
    }
}

#[test]
fn version_1_checkpoints_of_the_other_analyses_are_recomputed_with_a_note() {
    let run = version_1("others");
    let text = run.succeed(2, "--no-report");
    // `features` had no checkpoints.
    assert_eq!(text.matches("its checkpoints are of revision 1").count(), 8, "{text}");
    assert!(!text.contains("resumed") && !text.contains("warning: checkpoint"), "{text}");
    // Last digits may differ between releases and CPUs.
    let (redone, original) = (datasets(&run.path("out")), datasets(&run.path("finished")));
    for (name, (shape, _)) in &original {
        assert_eq!(redone[name].0, *shape, "{name}");
    }
    for name in ["/domains/assignment", "/msm/labels", "/isomap/landmarks"] {
        assert!(redone[name] == original[name], "{name}");
    }
}
