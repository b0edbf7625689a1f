//! Job files, and the commands that are not analyses.

use std::fs;
use std::path::Path;

use crate::support::{Ended, Run, bundled, launcher};

fn header() -> String {
    format!("topology = '{}'\ntrajectory = '{}'\n", bundled("gb3.pdb"), bundled("gb3.xtc"))
}

fn job(text: impl AsRef<[u8]>) -> Run {
    let run = Run::new("run job.toml");
    fs::write(run.path("job.toml"), text).unwrap();
    run
}

fn tool(arguments: &[&str], folder: &Path) -> Ended {
    launcher(1).args(arguments).current_dir(folder).output().unwrap().into()
}

#[test]
fn a_job_file_gives_what_the_flags_give() {
    let tables = "[fsc]\nselect = 'name CA and resid 1-15'\nmax_distance = 20.5\ntarget = 1_000\nconnected = true\n\
                  centroids = 20\n[features]\nkind = 'distances'\n";
    let run = job(format!("{}stride = 2\nseed = 7\nselect = 'name CA and resid 1-3'\n{tables}", header()));
    run.succeed(2, "");
    assert_eq!(run.matrix("features/values").dim(), (900, 3));

    let out = format!("-o '{}' --stride 2 --seed 7", run.path("flags").display());
    Run::on_example("features --kind distances --select 'name CA and resid 1-3'").succeed(1, &out);
    Run::on_example(
        "fsc --select 'name CA and resid 1-15' --max-distance 20.5 --target 1000 --connected --centroids 20",
    )
    .succeed(1, &out);
    run.assert_same_bits("out", "flags");
    assert_eq!(run.succeed(1, "").matches("already finished").count(), 2);
}

#[test]
fn paths_start_at_the_job_file_and_globs_expand_in_natural_order() {
    let run = Run::new("");
    let folder = run.path("jobs [a]");
    fs::create_dir(&folder).unwrap();
    let frames = fs::read(bundled("gb3.xtc")).unwrap();
    for (name, bytes) in [("run10.xtc", 30_000), ("run2.xtc", 20_000), ("run1.xtc", 10_000)] {
        fs::write(folder.join(name), &frames[..bytes]).unwrap();
    }
    let text =
        "\u{feff}trajectory = ['run*.xtc']\r\nno-report = true\r\n[features]\r\nkind = 'positions'\r\n";
    fs::write(folder.join("glob.toml"), text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>())
        .unwrap();
    tool(&["run", "jobs [a]/glob.toml"], run.scratch.path()).expect(0);
    let results = crate::support::open(&folder.join("glob-out"));
    assert_eq!(
        results.dataset("features/input/run_lengths").unwrap().read_raw::<usize>().unwrap(),
        [5, 11, 17]
    );
}

#[test]
fn mistakes_are_refused_with_their_line_before_any_work() {
    for (text, words) in [
        ("[fsc]\nclustrs = 4", &["line 4", "nearest valid key is clusters"][..]),
        ("strid = 4\n[fsc]", &["line 3", "nearest valid key is stride"]),
        ("clusters = 4\n[fsc]", &["line 3", "under [fsc]"]),
        ("[fsc]\nmemory = '1GB'", &["line 4", "to the top"]),
        ("[fcs]", &["line 3", "nearest is [fsc]"]),
        ("[fsc]\n\nbins = 'five'", &["line 5", "five"]),
        ("[fsc]\nbins = [4, 5]", &["line 4", "one value"]),
        ("[fsc]\nconnected = 'yes'", &["line 4", "true or false"]),
        ("dt = 200ps\n[fsc]", &["line 3", "quotes"]),
        ("[fsc]\ntrajectory = 'none*.xtc'", &["line 4", "no file matches"]),
        ("", &["names no analysis"]),
        ("[fsc]\n[features]\nkind = 'positions'\nselect = 'name XX'", &["empty"]),
        ("[fsc]\n[features]\nkind = 'positions'\nstride = 2", &["one input"]),
    ] {
        let run = job(header() + text);
        let message = run.refuse(1, "");
        assert!(words.iter().all(|word| message.contains(word)), "{message}");
        assert!(!run.path("out").exists());
    }
}

#[test]
fn a_dry_run_prints_the_plan_and_writes_nothing() {
    let run = job(header() + "[fsc]");
    let text = run.succeed(2, "--dry-run");
    assert!(
        ["1,800 frames", "7,700 edges", "Memory a rank"].iter().all(|part| text.contains(part)),
        "{text}"
    );
    assert!(!run.path("out").exists());
}

#[test]
fn what_cannot_fit_is_refused_with_the_size_and_a_remedy() {
    let output =
        Run::on_example("fsc --select all").command(1, "").env("SLURM_MEM_PER_NODE", "200").output().unwrap();
    let text = Ended::from(output).expect(2);
    assert!(["needs about", "200 MB", "select fewer atoms"].iter().all(|part| text.contains(part)), "{text}");
}

#[test]
fn the_default_memory_gives_way_to_the_fixed_part_and_a_given_one_does_not() {
    let run = Run::on_example("fsc --dry-run");
    let on_small_node =
        |more| Ended::from(run.command(1, more).env("SLURM_MEM_PER_NODE", "500").output().unwrap());
    assert!(!on_small_node("").expect(0).contains("--memory 250MB"));
    assert!(on_small_node("--memory 250MB").expect(2).contains("lower --memory"));
}

#[test]
fn threads_follow_slurm_and_a_launcher_that_mpi_does_not_see_is_refused() {
    let run = Run::on_example("fsc --dry-run");
    let with = |name: &str, value: &str| {
        let mut command = run.command(1, "");
        command
            .env(name, value)
            .envs([("OMPI_ALLOW_RUN_AS_ROOT", "1"), ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1")]);
        Ended::from(command.output().unwrap())
    };
    assert!(with("SLURM_CPUS_PER_TASK", "1").expect(0).contains("1 rank of 1 thread,"));
    assert!(with("SLURM_NTASKS", "4").expect(0).contains("1 rank of"));
    assert!(with("SLURM_STEP_NUM_TASKS", "4").expect(2).contains("--mpi"));
}

#[test]
fn the_example_holds_every_job_and_spares_changed_files() {
    let run = Run::new("");
    tool(&["example", "try"], run.scratch.path()).expect(0);
    let source = Path::new(env!("CARGO_MANIFEST_DIR"));
    for (from, to) in [("jobs", "try"), ("jobs/data", "try/data"), ("slurm", "try/slurm")] {
        for path in fs::read_dir(source.join(from))
            .unwrap()
            .map(|entry| entry.unwrap().path())
            .filter(|path| path.is_file())
        {
            let copy = fs::read(run.path(to).join(path.file_name().unwrap()));
            assert!(
                copy.is_ok_and(|copy| copy == fs::read(&path).unwrap()),
                "{} is not bundled",
                path.display()
            );
        }
    }
    fs::write(run.path("try/fsc.toml"), "# mine").unwrap();
    assert!(tool(&["example", "try"], run.scratch.path()).expect(2).contains("--force"));
    assert_eq!(fs::read_to_string(run.path("try/fsc.toml")).unwrap(), "# mine");
}

#[test]
fn completions_and_manual_pages_know_the_options() {
    let run = Run::new("");
    assert!(tool(&["completions", "bash"], run.scratch.path()).expect(0).contains("--max-substructures"));
    assert!(tool(&["man"], run.scratch.path()).expect(0).contains(".TH mdmine 1"));
    tool(&["man", "pages"], run.scratch.path()).expect(0);
    assert!(fs::read_to_string(run.path("pages/mdmine-fsc.1")).unwrap().contains(r"max\-substructures"));
    assert!(tool(&["status", "pages"], run.scratch.path()).expect(2).contains("no mdmine job"));
}

#[test]
fn every_command_has_an_example_and_no_flag_twice() {
    let help = |arguments: &[&str]| tool(arguments, Path::new(".")).expect(0);
    let overview = help(&["--help"]);
    let listed = overview.split("Commands:\n").nth(1).unwrap().lines().take_while(|line| !line.is_empty());
    let commands: Vec<&str> = listed
        .filter(|line| !line.starts_with("   "))
        .filter_map(|line| line.split_whitespace().next())
        .collect();
    assert!(commands.contains(&"fsc") && commands.contains(&"status"));
    for command in commands.into_iter().filter(|&command| command != "help") {
        let text = help(&[command, "--help"]);
        assert!(
            text.split("Example:")
                .nth(1)
                .is_some_and(|example| example.contains(&format!("mdmine {command}"))),
            "{text}"
        );
        let mut flags: Vec<&str> =
            text.lines().filter_map(|line| line.get(6..)?.strip_prefix("--")?.split(' ').next()).collect();
        flags.sort_unstable();
        assert!(!flags.is_empty() && flags.windows(2).all(|pair| pair[0] != pair[1]), "{text}");
    }
}
