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

/// Version 1's job, with `finished` holding its results and `out` its checkpoints.
fn version_1() -> Run {
    let run = Run::new("run job.toml");
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/v1");
    copy_folder(&fixtures, run.scratch.path());
    for name in ["gb3.pdb", "gb3.xtc"] {
        fs::copy(bundled(name), run.path(name)).unwrap();
    }
    run
}

#[test]
fn version_1_results_open() {
    let run = version_1();
    let tool =
        |name: &str| Ended::from(launcher(1).arg(name).arg(run.path("finished")).output().unwrap()).expect(0);
    assert!(tool("status").contains("Finished analyses: fsc"));
    tool("report");
    assert!(fs::read_to_string(run.path("finished/report.html")).unwrap().contains("Cluster 2"));

    let before = datasets(&run.path("finished"));
    Run::on_example("features --select 'name CA' --stop 200")
        .succeed(1, &format!("-o '{}'", run.path("finished").display()));
    let after = datasets(&run.path("finished"));
    assert!(after.len() > before.len() && before.iter().all(|(name, values)| after[name] == *values));
}

#[test]
fn version_1_checkpoints_resume() {
    let run = version_1();
    let text = run.succeed(2, "");
    assert!(text.contains("seeding: resumed from its checkpoint, already done"), "{text}");
    assert!(text.contains("lloyd: resumed from its checkpoint, part of the way through"), "{text}");
    assert!(!text.contains("checkpoint does not fit") && !text.contains("damaged"), "{text}");
    let (resumed, original) = (datasets(&run.path("out")), datasets(&run.path("finished")));
    for name in ["edge_occurrence", "substructures/edges", "kmeans/labels", "cluster", "dynamic_size"] {
        assert!(resumed[&format!("/fsc/{name}")] == original[&format!("/fsc/{name}")], "{name}");
    }
}
