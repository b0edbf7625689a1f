//! No work is lost: kills, signals, damaged checkpoints, full disks, and folders in use.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, SystemTime};

use rand::{RngExt, SeedableRng};
use rustix::process::{Pid, Signal, kill_process};

use crate::support::{Ended, Run, bundled, launcher};

const JOB: &str = "fsc --select 'name CA and resid 1-30' --target 6000 --centroids 60 --no-report";

/// With the bits of an undisturbed run in `calm`.
fn with_reference() -> Run {
    let run = Run::on_example(JOB);
    run.succeed(1, "-o calm");
    run
}

/// The checkpoints in `out`, oldest first.
fn checkpoints(run: &Run) -> Vec<(SystemTime, PathBuf)> {
    let entries = fs::read_dir(run.path("out/checkpoints")).into_iter().flatten().flatten();
    let entries = entries.filter(|entry| entry.path().extension().is_some_and(|ending| ending == "h5"));
    let mut found: Vec<_> =
        entries.filter_map(|entry| Some((entry.metadata().ok()?.modified().ok()?, entry.path()))).collect();
    found.sort();
    found
}

/// Starts the job, and returns when it has written a new checkpoint or has ended.
fn start(run: &Run, ranks: usize) -> Child {
    let newest = || checkpoints(run).pop().map(|(time, _)| time);
    let (before, mut command) = (newest(), run.command(ranks, "--checkpoint-every 0s"));
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    while newest() <= before && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(1));
    }
    child
}

/// The mdmine processes among `process` and its descendants.
fn ranks_under(process: u32) -> Vec<u32> {
    let own_name = fs::read_to_string(format!("/proc/{process}/comm")).unwrap_or_default();
    if own_name.trim() == "mdmine" {
        return vec![process];
    }
    let is_child = |other: &u32| {
        let stat = fs::read_to_string(format!("/proc/{other}/stat")).unwrap_or_default();
        stat.rsplit(')').next().and_then(|rest| rest.split_whitespace().nth(1)) == Some(&process.to_string())
    };
    let processes =
        fs::read_dir("/proc").unwrap().flatten().filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    processes.filter(is_child).flat_map(ranks_under).collect()
}

fn signal(process: u32, signal: Signal) {
    _ = kill_process(Pid::from_raw(process as i32).unwrap(), signal);
}

fn finish(child: Child) -> Ended {
    child.wait_with_output().unwrap().into()
}

fn status(run: &Run) -> String {
    Ended::from(launcher(1).arg("status").arg(run.path("out")).output().unwrap()).expect(0)
}

#[test]
#[cfg(target_os = "linux")]
fn twenty_kills_change_no_bit() {
    let (run, mut random) = (with_reference(), rand_chacha::ChaCha8Rng::seed_from_u64(4));
    let (mut kills, mut ranks, mut is_fresh) = (0, 1, true);
    while kills < 20 {
        ranks = (ranks + random.random_range(0..2)) % 3 + 1;
        let mut child = start(&run, ranks);
        std::thread::sleep(Duration::from_millis(random.random_range(0..80)));
        let mut victims =
            if child.try_wait().unwrap().is_none() { ranks_under(child.id()) } else { Vec::new() };
        if random.random_bool(0.5) && !victims.is_empty() {
            victims = vec![victims[random.random_range(0..victims.len())]];
        }
        victims.into_iter().for_each(|victim| signal(victim, Signal::KILL));
        let ended = finish(child);
        assert!(is_fresh || ended.text.contains("resumed from its checkpoint"), "{}", ended.text);
        assert!(!ended.text.contains("damaged"), "{}", ended.text);
        kills += usize::from(ended.code != Some(0));
        // A job that beat the kill is checked, and the kills go on in a new one.
        is_fresh = run.path("out/results.h5").exists();
        if is_fresh {
            run.assert_same_bits("calm", "out");
            fs::remove_dir_all(run.path("out")).unwrap();
        }
    }
    assert!(is_fresh || status(&run).contains("interrupted"));
    assert!(run.succeed(2, "").contains("resumed") || is_fresh);
    run.assert_same_bits("calm", "out");
}

#[test]
fn signals_stop_the_job_at_a_checkpoint() {
    let run = with_reference();
    for request in [Signal::USR1, Signal::TERM, Signal::INT] {
        let child = start(&run, 1);
        signal(child.id(), request);
        assert_eq!(finish(child).expect(75).matches("stopped on a signal").count(), 1);
    }
    let child = start(&run, 2);
    signal(child.id(), Signal::USR1);
    let ended = finish(child);
    // MPICH's launcher may lose the exit code of ranks to which it has passed a signal.
    let about = Command::new(launcher(2).get_program()).arg("--version").output().unwrap();
    let code = if ended.code == Some(0) && Ended::from(about).text.contains("HYDRA") { 0 } else { 75 };
    assert_eq!(ended.expect(code).matches("stopped on a signal").count(), 1);
    if cfg!(target_os = "linux") {
        let child = start(&run, 2);
        signal(ranks_under(child.id())[1], Signal::USR1);
        assert_eq!(finish(child).expect(75).matches("stopped on a signal").count(), 1);
    }
    let status = status(&run);
    assert!(
        ["State: stopped", "Stage: fsc, ", "Progress: ", "Z ("].iter().all(|part| status.contains(part)),
        "{status}"
    );
    run.succeed(3, "");
    run.assert_same_bits("calm", "out");
}

#[test]
fn a_damaged_checkpoint_falls_back_to_the_one_before() {
    let run = with_reference();
    let damages: [fn(&mut Vec<u8>); 3] =
        [|bytes| bytes.truncate(bytes.len() / 2), |bytes| bytes[700] ^= 1, Vec::clear];
    for damage in damages {
        (0..3).for_each(|_| _ = run.attempt(1, "--time-limit 0s").expect(75));
        let (_, newest) = checkpoints(&run).pop().unwrap();
        let mut bytes = fs::read(&newest).unwrap();
        damage(&mut bytes);
        fs::write(&newest, bytes).unwrap();
        let text = run.attempt(2, "--time-limit 0s").expect(75);
        assert!(
            text.contains("warning: checkpoint") && text.contains("resumed from its checkpoint"),
            "{text}"
        );
    }
    run.succeed(1, "");
    run.assert_same_bits("calm", "out");
}

#[test]
fn rows_that_a_power_cut_has_lost_are_computed_again_and_join_the_other_results() {
    let (run, spool) =
        (Run::on_example("features --no-report --threads 1"), "out/checkpoints/features.values.rows");
    for folder in ["calm", "out"] {
        let other = format!("-o '{}' --no-report", run.path(folder).display());
        Run::on_example("isomap --select 'name CA and resid 1-9' --landmarks 20").succeed(1, &other);
    }
    run.succeed(1, "-o calm");
    (0..2).for_each(|_| _ = run.attempt(1, "--time-limit 0s").expect(75));
    let mut rows = fs::read(run.path(spool)).unwrap();
    rows[10_000..20_000].fill(0);
    rows.truncate(rows.len() - 100);
    fs::write(run.path(spool), rows).unwrap();
    assert!(run.succeed(3, "").contains("values: resumed"));
    run.assert_same_bits("calm", "out");
    assert!(
        run.results().link_exists("isomap/embedding")
            && run.results().len() == 2
            && !run.path(spool).exists()
    );
}

#[test]
fn a_forced_job_goes_on_after_a_stop_and_begins_anew_after_its_end() {
    let run = with_reference();
    run.succeed(1, "");
    assert!(!run.attempt(1, "--force --time-limit 0s").expect(75).contains("resumed"));
    assert!(run.attempt(1, "--force --time-limit 0s").expect(75).contains("resumed"));
    let text = run.succeed(2, "");
    assert!(text.contains("resumed") && !text.contains("already finished"), "{text}");
    assert!(!run.succeed(1, "--force").contains("resumed"));
    run.assert_same_bits("calm", "out");
}

/// A limit on file size, in blocks of 512 bytes, fails a write as a full disk does.
fn with_file_limit(run: &Run, ranks: usize, blocks: usize) -> Ended {
    let (job, mut shell) = (run.command(ranks, ""), Command::new("sh"));
    shell.args(["-c", &format!("ulimit -f {blocks}; exec \"$@\""), "sh"]);
    shell.arg(job.get_program()).args(job.get_args());
    shell.envs(job.get_envs().filter_map(|(name, value)| Some((name, value?))));
    shell.current_dir(run.scratch.path()).stdin(Stdio::null()).output().unwrap().into()
}

#[test]
fn a_disk_that_fills_while_ranks_queue_with_their_rows_ends_them_all() {
    // Room for MPI's own files, and for two thirds of the table.
    let run = Run::on_example("features");
    let text = with_file_limit(&run, 3, 24_000).expect(1);
    assert_eq!(text.matches("cannot write out/results.h5").count(), 1, "{text}");
    assert!(!run.path("out/results.h5").exists());
}

#[test]
fn a_full_disk_leaves_the_last_checkpoint_whole() {
    let run = with_reference();
    // First a checkpoint's write fails, then the results'.
    let limited = |blocks: usize| with_file_limit(&run, 1, blocks).expect(1);
    let text = limited(200);
    assert!(text.contains("cannot write out/checkpoints/") && text.contains("Free some space"), "{text}");
    let text = run.succeed(2, "");
    assert!(text.contains("resumed") && !text.contains("damaged"), "{text}");
    fs::remove_file(run.path("out/results.h5")).unwrap();
    assert!(limited(200).contains("cannot write out/results.h5"));
    assert!(!run.path("out/results.h5").exists() && !run.path("out/results.h5.partial").exists());
    run.succeed(1, "");
    run.assert_same_bits("calm", "out");

    fs::write(run.path("file"), "").unwrap();
    assert!(run.attempt(2, "-o file/out").expect(1).contains("cannot write file/out"));
}

#[test]
fn a_folder_in_use_is_refused_until_its_job_is_dead() {
    let run = Run::on_example(JOB);
    let child = start(&run, 1);
    signal(child.id(), Signal::STOP);
    let (message, running) = (run.attempt(1, ""), status(&run));
    signal(child.id(), Signal::KILL);
    finish(child);
    assert!(message.expect(2).contains("in use by another job") && running.contains("State: running"));
    run.succeed(1, "");
    assert!(status(&run).contains("State: finished"));
}

#[test]
fn a_claim_from_another_host_holds_while_its_heart_beats() {
    let run = Run::on_example(JOB);
    fs::create_dir(run.path("out")).unwrap();
    fs::write(run.path("out/claim.json"), r#"{"host": "another-node", "process": 1, "started": "5"}"#)
        .unwrap();
    let beat = |age: f64| {
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs_f64();
        fs::write(run.path("out/status.json"), format!(r#"{{"heartbeat": {}}}"#, now - age)).unwrap();
    };
    let mut child = run.command(1, "").stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    while child.try_wait().unwrap().is_none() {
        beat(0.0);
        std::thread::sleep(Duration::from_millis(100));
    }
    assert!(finish(child).expect(2).contains("on another-node"));
    run.succeed(1, "");
}

#[test]
fn a_changed_option_redoes_only_what_depends_on_it() {
    let run = with_reference();
    let redone = |options: &str| -> Vec<String> {
        let text = run.succeed(1, options);
        text.lines()
            .filter_map(|line| Some(line.split_once("fsc: ")?.1.split_once(" took ")?.0.into()))
            .collect()
    };
    assert!(redone("--clusters 3").contains(&"search".into()));
    assert_eq!(redone(""), ["importances", "densities", "write"]);
    run.assert_same_bits("calm", "out");
    assert!(redone("--memory 1MB --threads 2").is_empty());
    assert_eq!(redone("--dt 2ns"), ["write"]);
    assert_eq!(run.number("fsc", "dt_ps"), 2000.0);
    assert_eq!(redone("--seed 1")[0], "control");
}

#[test]
fn results_for_another_input_are_replaced_only_by_force() {
    let run = Run::new(&format!("{JOB} -s '{}' -f run.xtc", bundled("gb3.pdb")));
    let frames = fs::read(bundled("gb3.xtc")).unwrap();
    fs::write(run.path("run.xtc"), &frames[..frames.len() / 2]).unwrap();
    run.succeed(1, "");
    let finished = || fs::read(run.path("out/results.h5")).unwrap();
    let before = finished();
    assert!(run.refuse(1, "--stride 2").contains("--force"));
    fs::write(run.path("run.xtc"), &frames).unwrap();
    assert!(run.refuse(2, "").contains("another input"));
    run.attempt(1, "--force --time-limit 0s").expect(75);
    assert!(finished() == before, "the old results stay until the new ones are whole");
    run.succeed(1, "--force");
    assert_eq!(run.vector::<usize>("fsc/input/run_lengths"), [1800]);
    assert!(Path::new(&run.path("out/tables/fsc_clusters.csv")).exists());
}
