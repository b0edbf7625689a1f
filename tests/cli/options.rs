//! A used folder never lends a result to a job with other options.

use crate::cases::{Cases, TINY};
use crate::contents::differences;
use crate::every_analysis::{check_each, flags_of, for_every_analysis};
use crate::inputs::{Protein, write_npy};
use crate::support::Run;

const COMMON_CHANGES: [&str; 8] = [
    "--seed 1",
    "--dt 0.5ps",
    "--temperature 350",
    "--no-whole",
    "--start 10 --force",
    "--stop 140 --force",
    "--stride 2 --force",
    "--concatenate --force",
];

/// They name the input's files, or say how to run.
const NOT_OPTIONS: [&str; 14] = [
    "--topology",
    "--trajectory",
    "--series",
    "--output",
    "--threads",
    "--memory",
    "--checkpoint-every",
    "--time-limit",
    "--kernel",
    "--force",
    "--dry-run",
    "--no-report",
    "--quiet",
    "--help",
];

fn changes(cases: &Cases) -> Vec<&'static str> {
    [cases.changes, &COMMON_CHANGES].concat()
}

/// What is given both before and after, and what changes.
fn parts(change: &str) -> (&str, &str) {
    change.split_once(" => ").unwrap_or(("", change))
}

fn first_flag(options: &str) -> &str {
    options.split(' ').next().unwrap()
}

/// `options` and `more`, whose flags take the place of the same ones in `options`.
fn overridden(options: &str, more: &str) -> String {
    let is_replaced = |option: &str| more.split(' ').any(|word| word == first_flag(option));
    let each = options.split("--").skip(1).map(|option| format!("--{}", option.trim()));
    each.filter(|option| !is_replaced(option)).chain([more.into()]).collect::<Vec<_>>().join(" ")
}

/// Whether the item only repeats what was asked, so that it differs even if an option is ignored.
fn is_record(name: &str) -> bool {
    name.contains("/options@")
        || ["@input", "@key", "@seed", "@description"].iter().any(|end| name.ends_with(end))
}

#[test]
fn every_flag_has_a_change_to_try() {
    for_every_analysis(|cases| {
        let mut untried = flags_of(cases.analysis);
        untried.retain(|flag| {
            !NOT_OPTIONS.contains(&flag.as_str())
                && changes(cases).iter().all(|change| first_flag(parts(change).1) != flag)
        });
        assert!(
            untried.is_empty(),
            "add another value of {untried:?} to its `changes` in tests/cli/cases.rs"
        );
    });
}

#[test]
fn a_changed_option_gives_in_a_used_folder_what_it_gives_in_a_new_one() {
    for_every_analysis(|cases| {
        let run = Run::new(&format!("{} --threads 1 --no-report", cases.analysis));
        let quick = format!("{} {}", TINY.write(&run), cases.quick);
        write_npy(&run.path("colors.npy"), 300, 1);
        run.succeed(1, &quick);
        let check = |(number, change): &(usize, &str)| {
            let [mut before, used, new] = ["before", "used", "new"].map(|role| format!("{role}{number}"));
            let (given, changed) = parts(change);
            let options = overridden(&quick, given);
            if given.is_empty() {
                before = "out".into();
            } else {
                run.succeed(1, &format!("{options} -o {before}"));
            }
            run.copy(&before, &used);
            for folder in [&used, &new] {
                run.succeed(1, &format!("{} -o {folder}", overridden(&options, changed)));
            }
            run.assert_same_bits(&used, &new);

            let effects = differences(&run.path(&before), &run.path(&new));
            assert!(
                effects.iter().any(|(name, _)| !is_record(name))
                    || cases.without_effect.contains(&first_flag(changed)),
                "no result changed, so a stale one would pass. Choose another value in tests/cli/cases.rs"
            );
        };
        let numbered: Vec<_> = changes(cases).into_iter().enumerate().collect();
        check_each(&numbered, |(_, change)| format!("{} {change}", cases.analysis), check);
    });
}

#[test]
fn cyclo_on_all_frames_takes_nothing_from_cyclo_on_the_frames_with_forces() {
    let (run, protein) =
        (Run::new("cyclo -s protein.pdb -f run.trr --surrogates 19 --no-report"), Protein::new(3));
    std::fs::write(run.path("protein.pdb"), &protein.pdb).unwrap();
    protein.write_trr(&run.path("run.trr"), 1024, 4);
    run.succeed(1, "");
    assert_eq!(run.vector::<usize>("cyclo/input/run_lengths"), [256]);
    run.succeed(1, "--features dihedrals");
    assert_eq!(run.vector::<usize>("cyclo/input/run_lengths"), [1024]);
    run.succeed(1, "--features dihedrals -o new");
    run.assert_same_bits("out", "new");
}
