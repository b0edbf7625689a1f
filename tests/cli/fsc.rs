//! `mdmine fsc` from the outside.

use std::fmt::Write;

use rand::{RngExt, SeedableRng};

use crate::support::{Run, bundled};

const SMALL: &str = "fsc --select 'name CA and resid 1-24' --target 3000 --centroids 40";

#[test]
fn the_bits_are_the_same_anywhere() {
    let run = Run::on_example(&format!("{SMALL} --save-occurrence"));
    run.assert_same_anywhere();
    run.succeed(5, "-o five --no-report");
    run.assert_same_bits("out", "five");
    for kernel in ["portable", "avx2", "avx512"] {
        let ended = run.attempt(1, &format!("-o {kernel} --no-report --kernel {kernel}"));
        if kernel == "portable" || !ended.text.contains("this CPU lacks") {
            assert!(ended.expect(0).contains(&format!("{kernel} kernels")));
            run.assert_same_bits("out", kernel);
        }
    }
}

#[test]
fn histograms_of_more_pairs_than_one_pass_holds_resume_anywhere() {
    Run::on_example("fsc --select 'name CA C and resid 1-35' --stop 300 --target 300 --centroids 10")
        .assert_same_anywhere();
}

#[test]
fn more_ranks_than_work_items_are_fine() {
    let run = Run::on_example("fsc --select 'name CA and resid 1-4' --stop 40 --no-report");
    run.succeed(1, "");
    run.succeed(5, "-o five");
    run.assert_same_bits("out", "five");
}

/// Three groups of four atoms, far apart. Each swells in a fifth of the frames: the first two in the same ones.
fn planted_models() -> String {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let corners = [[0.0, 0.0, 0.0], [4.0, 0.0, 0.0], [0.0, 4.0, 0.0], [0.0, 0.0, 4.0]];
    let mut text = String::new();
    for model in 1..=2000 {
        let (together, alone) = (random.random_bool(0.2), random.random_bool(0.2));
        writeln!(text, "MODEL {model:8}").unwrap();
        for atom in 0..12 {
            let scale = if [together, together, alone][atom / 4] { 1.5 } else { 1.0 };
            let [x, y, z] =
                corners[atom % 4].map(|value: f64| scale * value + random.random_range(-0.3..0.3));
            let (number, x) = (atom + 1, x + 60.0 * (atom / 4) as f64);
            writeln!(
                text,
                "ATOM  {number:5}  CA  ALA A{number:4}    {x:8.3}{y:8.3}{z:8.3}  1.00  0.00           C"
            )
            .unwrap();
        }
        text.push_str("ENDMDL\n");
    }
    text
}

#[test]
fn distant_shapes_that_appear_together_share_a_cluster() {
    let run =
        Run::new("fsc -s planted.pdb --select all --max-distance 15 --connected --support 17% --clusters 2");
    std::fs::write(run.path("planted.pdb"), planted_models()).unwrap();
    let text = run.succeed(2, "");
    let (starts, edges) =
        (run.vector::<usize>("fsc/substructures/indptr"), run.vector::<usize>("fsc/substructures/edges"));
    let (pairs, clusters) = (run.array::<usize>("fsc/pairs"), run.vector::<usize>("fsc/cluster"));
    let group = |substructure: usize| pairs[[edges[starts[substructure]] / 5, 0]] / 4;
    let mut found: Vec<(usize, usize)> =
        (0..clusters.len()).map(|found| (group(found), clusters[found])).collect();
    found.sort_unstable();
    found.dedup();
    assert_eq!(found, [(0, 0), (1, 0), (2, 1)], "{text}");
}

#[test]
fn a_support_that_does_not_work_names_one_that_does() {
    let run = Run::on_example(&format!("{SMALL} --no-report"));
    for (options, cause) in [
        ("--support 0.2", "only if they are identical"),
        ("--support 0.01 --max-substructures 4000", "more than 4,000"),
    ] {
        let message = run.refuse(2, options);
        assert!(message.contains(cause), "{message}");
        let advice = message.split("Use --support ").nth(1).unwrap();
        let (support, count) = (advice.split(',').next().unwrap(), advice.split(' ').nth(3).unwrap());
        assert!(run.succeed(1, &format!("--support {support}")).contains(&format!("Found {count} maximal")));
    }
}

#[test]
fn a_representative_is_named_by_its_file_and_its_frame_there() {
    let run = Run::new(&format!("{SMALL} -s '{}' -f a.xtc b.xtc --start 3 --stride 4", bundled("gb3.pdb")));
    let frames = std::fs::read(bundled("gb3.xtc")).unwrap();
    std::fs::write(run.path("a.xtc"), &frames[..frames.len() / 2]).unwrap();
    std::fs::write(run.path("b.xtc"), &frames).unwrap();
    let text = run.succeed(1, "--no-report");
    let table = std::fs::read_to_string(run.path("out/tables/fsc_clusters.csv")).unwrap();
    let first_run = run.vector::<usize>("fsc/input/run_lengths")[0];
    for (frame, row) in run.vector::<usize>("fsc/representative_frame").into_iter().zip(table.lines().skip(1))
    {
        let (file, place) = if frame < first_run { ("a.xtc", frame) } else { ("b.xtc", frame - first_run) };
        let stored = 3 + 4 * place;
        assert!(row.contains(&format!(",{file},{stored},")), "{row}");
        assert!(text.replace(',', "").contains(&format!("largest in frame {stored} of {file} (")), "{text}");
    }
}

#[test]
fn the_plan_allows_for_the_most_substructures() {
    let run = Run::on_example("fsc --support 8.2% --centroids 2 --clusters 2 --memory 1MB --no-report");
    run.succeed(1, "");
    let peak =
        run.results().group("fsc/timings/write").unwrap().attr("peak_bytes").unwrap().read_raw::<f64>();
    assert!(run.vector::<usize>("fsc/cluster").len() > 250_000);
    assert!(peak.unwrap()[0] <= run.number("fsc/timings", "fixed_bytes"));
}

#[test]
fn a_search_of_minutes_stops_at_a_checkpoint_and_goes_on() {
    let run = Run::on_example("fsc --stop 140 --support 2% --time-limit 2s --no-report");
    let first = run.attempt(1, "").expect(75);
    assert!(first.contains("at a checkpoint in fsc: "), "{first}");
    let second = run.attempt(2, "").expect(75);
    assert!(second.contains("at a checkpoint in fsc: ") && second.contains("resumed"), "{second}");
}

#[test]
fn a_very_short_trajectory_gets_a_warning() {
    let text = Run::on_example(&format!("{SMALL} --stop 15")).succeed(1, "");
    assert!(text.contains("warning: The trajectory is too short"), "{text}");
}

#[test]
fn bad_input_ends_all_ranks_with_one_message() {
    let (topology, trajectory) = (bundled("gb3.pdb"), bundled("gb3.xtc"));
    let run = Run::new("fsc");
    let atoms = std::fs::read_to_string(&topology).unwrap();
    std::fs::write(run.path("short.pdb"), atoms.lines().take(200).collect::<Vec<_>>().join("\n")).unwrap();
    // A frame's table index lies 84 bytes after its start; this one is far beyond the table.
    let mut frames = std::fs::read(&trajectory).unwrap();
    let mut starts = (0..frames.len() - 8).step_by(4).filter(|&at| frames[at..at + 8] == frames[..8]);
    let start = starts.nth(100).unwrap();
    frames[start + 84..start + 88].copy_from_slice(&999u32.to_be_bytes());
    std::fs::write(run.path("corrupt.xtc"), frames).unwrap();

    let good = format!("-s '{topology}' -f '{trajectory}'");
    for (arguments, words) in [
        (format!("-s '{topology}' -f absent.xtc"), &["absent.xtc"][..]),
        (format!("{good} --select 'name XX'"), &["empty"]),
        (format!("-s short.pdb -f '{trajectory}'"), &["short.pdb", "437"]),
        (format!("-s '{topology}' -f corrupt.xtc"), &["corrupt.xtc", "frame 100"]),
        (format!("{good} --select 'name CA and resid 1-2'"), &["Select more atoms"]),
        (format!("{good} --stop 3"), &["3 frames"]),
        (format!("{good} --max-distance 1"), &["--max-distance"]),
        (format!("{good} --bins 1"), &["--bins"]),
    ] {
        let message = run.refuse(3, &arguments);
        assert!(words.iter().all(|word| message.contains(word)), "{message}");
    }
}

#[test]
fn large_messages_travel_in_many_pieces() {
    let run = Run::on_example(&format!("{SMALL} --no-report"));
    run.succeed(1, "");
    let pieces = |folder: &str, piece_bytes: &str| {
        let mut command = run.command(3, &format!("-o {folder}"));
        crate::support::Ended::from(command.env("MDMINE_MESSAGE_BYTES", piece_bytes).output().unwrap())
            .expect(0);
        run.assert_same_bits("out", folder);
        let timings = crate::support::open(&run.path(folder)).group("fsc/timings").unwrap();
        let sent = |stage: &str| {
            timings
                .group(stage)
                .unwrap()
                .attr("pieces_sent")
                .unwrap()
                .read_raw::<u64>()
                .unwrap()
                .iter()
                .sum::<u64>()
        };
        // Two sums, messages from rank to rank with a broadcast, and a gather.
        ["histograms", "edges", "edge pairs", "seeding"].map(sent)
    };
    let (whole, cut) = (pieces("whole", "1000000000"), pieces("cut", "4099"));
    assert!(whole.iter().zip(cut).all(|(whole, cut)| cut > 2 * whole), "{whole:?} {cut:?}");
}
