//! Every analysis stops when it is asked to, and loses nothing. How soon is measured in `benches/stopping.py`.

use std::collections::BTreeSet;
use std::fs;
use std::process::Stdio;
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};

use crate::every_analysis::for_every_analysis;
use crate::inputs::write_npy;
use crate::support::{Ended, Run};

fn stages_with_checkpoints(run: &Run) -> BTreeSet<String> {
    let files = fs::read_dir(run.path("out/checkpoints")).into_iter().flatten().flatten();
    let stage = |name: String| Some(name.strip_suffix(".h5")?.trim_end_matches(".previous").into());
    files.filter_map(|file| stage(file.file_name().into_string().ok()?)).collect()
}

/// Sends TERM as soon as one more stage has a checkpoint.
fn terminate_in_the_next_stage(run: &Run, options: &str) -> Ended {
    let before = stages_with_checkpoints(run);
    let mut command = run.command(1, &format!("{options} --checkpoint-every 20ms"));
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    while child.try_wait().unwrap().is_none() {
        if !stages_with_checkpoints(run).is_subset(&before) {
            kill_process(Pid::from_child(&child), Signal::TERM).unwrap();
            break;
        }
        std::thread::sleep(Duration::from_millis(1));
    }
    child.wait_with_output().unwrap().into()
}

#[test]
fn a_step_that_cannot_tick_is_left_and_the_folder_is_given_up() {
    // After the covariances comes one eigenproblem, which would take many seconds.
    let run = Run::new("msm --series wide.npy --dt 1ps --lag 1 --tica-only --threads 1 --no-report");
    write_npy(&run.path("wide.npy"), 300, 4000);
    let mut child = run.command(1, "").stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    while !stages_with_checkpoints(&run).contains("msm.covariances") {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(Duration::from_millis(5));
    }
    kill_process(Pid::from_child(&child), Signal::TERM).unwrap();
    let printed = Ended::from(child.wait_with_output().unwrap()).expect(75);
    assert_eq!(printed.matches("stopped on a signal, in a long step").count(), 1, "{printed}");
    assert!(!run.path("out/claim.json").exists());
    assert!(fs::read_to_string(run.path("out/status.json")).unwrap().contains("stopped"));
}

#[test]
fn every_analysis_stops_on_term_and_at_the_time_limit_and_resumes_to_the_same_bits() {
    for_every_analysis(|cases| {
        let (input, options) = cases.long;
        let run = Run::new(&format!("{} {options} --threads 1 --no-report", cases.analysis));
        let files = input.write(&run);
        run.succeed(1, &format!("{files} -o unbroken"));

        let printed = run.attempt(1, &format!("{files} -o limited --time-limit 0s")).expect(75);
        assert!(printed.contains("stopped at the time limit"), "{printed}");
        assert!(run.succeed(1, &format!("{files} -o limited")).contains("resumed"));
        run.assert_same_bits("unbroken", "limited");

        let mut ended = terminate_in_the_next_stage(&run, files);
        assert_eq!(ended.code, Some(75), "TERM did not stop it:\n{}", ended.text);
        while ended.code == Some(75) {
            assert!(ended.text.contains("stopped on a signal"), "{}", ended.text);
            ended = terminate_in_the_next_stage(&run, files);
            assert!(ended.text.contains("resumed"), "{}", ended.text);
        }
        ended.expect(0);
        run.assert_same_bits("unbroken", "out");
    });
}
