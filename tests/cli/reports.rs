//! What people read: a report that fails costs no results, and frames are named so that they can be found.

use std::fs;

use crate::cases::TINY;
use crate::inputs::Protein;
use crate::support::{Ended, Run, launcher};

#[test]
fn a_report_that_cannot_be_written_does_not_stop_the_later_analyses() {
    let run = Run::new("run job.toml");
    TINY.write(&run);
    let job =
        "topology = 'protein.pdb'\ntrajectory = 'run*.trr'\n[anca]\nmodes = 3\n[isomap]\nneighbors = 30\n";
    fs::write(run.path("job.toml"), job).unwrap();
    fs::create_dir(run.path("out")).unwrap();
    fs::write(run.path("out/figures"), "in the way").unwrap();

    let printed = run.attempt(1, "").expect(1);
    assert!(["anca", "isomap"].iter().all(|analysis| run.results().link_exists(analysis)), "{printed}");
    assert_eq!(printed.matches("error: ").count(), 1, "{printed}");
    let message = printed.split_once("error: ").unwrap().1;
    assert!(["figures", "whole", "mdmine report"].iter().all(|part| message.contains(part)), "{message}");

    fs::remove_file(run.path("out/figures")).unwrap();
    Ended::from(launcher(1).arg("report").arg(run.path("out")).output().unwrap()).expect(0);
    assert!(run.path("out/report.html").exists());
    run.succeed(1, "-o unhindered");
    run.assert_same_bits("out", "unhindered");
}

#[test]
fn a_frame_is_named_by_its_file_its_place_there_and_its_time() {
    const STRIDE: usize = 3;
    let (run, protein) = (Run::new("fsc --select 'name CA' --target 500 --centroids 20"), Protein::new(12));
    fs::create_dir(run.path("runs")).unwrap();
    fs::write(run.path("protein.pdb"), &protein.pdb).unwrap();
    protein.write_trr(&run.path("runs/run1.trr"), 400, 1);
    protein.write_trr(&run.path("runs/run2.trr"), 700, 1);
    let printed = run.succeed(1, &format!("-s protein.pdb -f runs/run1.trr runs/run2.trr --stride {STRIDE}"));
    let report = fs::read_to_string(run.path("out/report.html")).unwrap();

    let in_first_file = 400usize.div_ceil(STRIDE);
    let representatives = run.vector::<usize>("fsc/representative_frame");
    assert!(representatives.iter().any(|&frame| frame > in_first_file), "none is in the second file");
    for (cluster, frame) in representatives.into_iter().enumerate() {
        let (file, kept) = frame.checked_sub(in_first_file).map_or((1, frame), |kept| (2, kept));
        let name = format!("frame {0} of run{file}.trr ({0} ps)", kept * STRIDE);
        let line = printed.lines().find(|line| line.contains(&format!("Cluster {cluster} "))).unwrap();
        assert!(line.contains(&name), "`{name}` is not in: {line}");
        assert!(report.contains(&name), "`{name}` is not in the report");
    }
}
