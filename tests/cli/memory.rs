//! No analysis holds more than its plan says. Only Linux tells a process its peak.
#![cfg(target_os = "linux")]

use crate::every_analysis::{check_each, for_every_analysis};
use crate::inputs::Input;
use crate::support::Run;

const MEGABYTE: f64 = (1 << 20) as f64;
/// What every plan allows for the program itself.
const BASE_MEGABYTES: f64 = 48.0;

/// From a line like `Memory a rank: about 60 MB fixed, and up to 1.5 MB under --memory 16MB`.
fn capped_megabytes(printed: &str) -> f64 {
    let line = printed.lines().find(|line| line.contains("Memory a rank")).unwrap();
    let mut words = line.split_once("up to ").unwrap().1.split(' ');
    let (number, unit) = (words.next().unwrap(), words.next().unwrap());
    let power = ["kB", "MB", "GB"].iter().position(|&known| known == unit).unwrap() as i32 - 1;
    number.replace(',', "").parse::<f64>().unwrap() * 1024f64.powi(power)
}

fn peak_megabytes(run: &Run, analysis: &str) -> f64 {
    let stages = run.results().group(&format!("{analysis}/timings")).unwrap().groups().unwrap();
    let peaks = stages.iter().flat_map(|stage| stage.attr("peak_bytes").unwrap().read_raw::<u64>().unwrap());
    peaks.max().unwrap() as f64 / MEGABYTE
}

#[test]
fn every_analysis_keeps_to_the_memory_of_its_plan() {
    for_every_analysis(|cases| {
        let analysis = cases.analysis;
        assert!(!cases.large.is_empty(), "add a job to its `large` in tests/cli/cases.rs");
        let check = |&(input, options): &(Input, &str)| {
            // A low cap, so that room in the capped part cannot hide a fixed part that is too small.
            let run = Run::new(&format!("{analysis} {options} --memory 16MB --threads 2 --no-report"));
            let files = input.write(&run);
            let capped = capped_megabytes(&run.succeed(1, files));
            let fixed = run.number(&format!("{analysis}/timings"), "fixed_bytes") / MEGABYTE;
            let peak = peak_megabytes(&run, analysis);
            assert!(peak <= fixed + capped, "{peak:.0} MB used, {fixed:.0} + {capped:.0} MB planned");
            assert!(
                peak > BASE_MEGABYTES,
                "{peak:.0} MB would fit any plan. Make this job larger in tests/cli/cases.rs"
            );
        };
        check_each(cases.large, |(input, options)| format!("{analysis} {options} on {input:?}"), check);
    });
}
