//! Running one check on all the analyses that the binary has, so that a new one cannot be forgotten.

use std::panic::{AssertUnwindSafe, catch_unwind};

use rayon::prelude::*;

use crate::cases::{CASES, Cases};
use crate::support::{Ended, launcher};

fn help(command: &[&str]) -> String {
    Ended::from(launcher(1).args(command).arg("--help").output().unwrap()).expect(0)
}

/// The long flags of a command, with their dashes.
pub fn flags_of(command: &str) -> Vec<String> {
    let flag = |line: &str| {
        let is_heading = line.starts_with("  -") || line.starts_with("      --");
        line.split_whitespace().find(|word| is_heading && word.starts_with("--")).map(String::from)
    };
    help(&[command]).lines().filter_map(flag).collect()
}

/// The commands that read a simulation and fill a folder.
fn analyses() -> Vec<String> {
    let overview = help(&[]);
    let listed = overview.split("Commands:\n").nth(1).unwrap().lines().take_while(|line| !line.is_empty());
    let commands =
        listed.filter(|line| !line.starts_with("   ")).filter_map(|line| line.split_whitespace().next());
    let is_analysis = |command: &&str| {
        let flags = flags_of(command);
        ["--topology", "--output"].iter().all(|needed| flags.iter().any(|flag| flag == needed))
    };
    commands.filter(|&command| command != "help").filter(is_analysis).map(String::from).collect()
}

/// Checks all `items`, even after one has failed, and then names each failure.
pub fn check_each<T: Sync>(items: &[T], label: impl Fn(&T) -> String + Sync, check: impl Fn(&T) + Sync) {
    let failure = |item: &T| {
        let panic = catch_unwind(AssertUnwindSafe(|| check(item))).err()?;
        let message = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
        Some(format!("{}: {}", label(item), message.unwrap_or_default()))
    };
    let failures: Vec<String> = items.par_iter().filter_map(failure).collect();
    assert!(failures.is_empty(), "{} of {} failed\n{}", failures.len(), items.len(), failures.join("\n"));
}

pub fn for_every_analysis(check: impl Fn(&Cases) + Sync) {
    let analyses = analyses();
    for Cases { analysis, .. } in CASES {
        assert!(analyses.iter().any(|name| name == analysis), "`mdmine --help` lists no analysis {analysis}");
    }
    check_each(&analyses, String::clone, |name| {
        let cases = CASES.iter().find(|cases| cases.analysis == name);
        check(cases.unwrap_or_else(|| panic!("add an entry for {name} to CASES in tests/cli/cases.rs")));
    });
}
