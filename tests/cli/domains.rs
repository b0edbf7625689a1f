//! `mdmine domains`: the same bits anywhere, and what it refuses. Its accuracy is tested in `tests/peers`.

use std::process::Stdio;
use std::time::Duration;

use ndarray::Array2;
use rand::{RngExt, SeedableRng};

use crate::support::{Run, datasets};

const SMALL: &str = "domains --select 'resid 8-19' --models 23 --max-rounds 7";

/// A run on a table of tossed coins, as 0 and 1, after `edit`.
fn on_coins(frames: usize, columns: usize, edit: impl FnOnce(&mut Array2<f64>)) -> Run {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(0);
    let mut table = Array2::from_shape_simple_fn((frames, columns), || f64::from(random.random::<bool>()));
    edit(&mut table);
    let run = Run::new("domains --series coins.csv --models 4 --threads 1");
    run.write_series("coins.csv", &table);
    run
}

#[test]
fn the_same_bits_anywhere() {
    Run::on_example(SMALL).assert_same_anywhere();
}

#[test]
fn a_search_that_is_killed_resumes_on_other_ranks() {
    let run = Run::on_example(
        "domains --select 'resid 8-19' --init random --models 96 --max-rounds 13 --no-report",
    );
    run.succeed(1, "");
    let mut command = run.command(1, "-o killed --threads 1 --checkpoint-every 0s");
    let mut job = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    while !run.path("killed/checkpoints/domains.search-3.previous.h5").exists() {
        assert!(job.try_wait().unwrap().is_none(), "the job ended before it could be killed");
        std::thread::sleep(Duration::from_millis(2));
    }
    job.kill().unwrap();
    job.wait().unwrap();
    assert!(run.succeed(3, "-o killed").contains("search 3: resumed from its checkpoint, part of the way"));
    run.assert_same_bits("out", "killed");
}

#[test]
fn a_search_stops_inside_a_round_and_resumes_there() {
    let run = Run::on_example("domains --select 'resid 8-19' --models 3000 --max-rounds 2 --no-report");
    run.succeed(1, "");
    let mut stops_in_search = 0;
    for ranks in [1, 1, 2].into_iter().cycle() {
        let ended = run.command(ranks, "-o stopped --threads 1 --time-limit 0ms").output().unwrap();
        if ended.status.success() {
            break;
        }
        let printed = String::from_utf8_lossy(&ended.stderr);
        assert_eq!(ended.status.code(), Some(75), "{printed}");
        stops_in_search += usize::from(printed.contains("checkpoint in domains: search 3"));
    }
    assert!(stops_in_search > 2, "{stops_in_search}");
    run.assert_same_bits("out", "stopped");
}

#[test]
fn a_changed_lag_is_refitted_from_the_saved_states() {
    let run = Run::on_example(&format!("{SMALL} --no-report"));
    run.succeed(1, "");
    let printed = run.succeed(1, "--lag 3ps");
    assert!(printed.contains("states: resumed") && !printed.contains("search 3: resumed"), "{printed}");
    run.succeed(1, "--lag 3 -o fresh");
    assert!(datasets(&run.path("out")) == datasets(&run.path("fresh")));
}

#[test]
fn impossible_fits_are_refused_with_the_reason() {
    let run = on_coins(150, 8, |_| {});
    assert!(run.refuse(2, "--domains 9").contains("more domains than residues"));
    assert!(run.refuse(1, "--domains 7").contains("at most 6"));
    assert!(run.refuse(1, "--domains 1").contains("too few lagged pairs"));
    assert!(run.refuse(1, "--lag 100").contains("too few lagged pairs"));
    let message = on_coins(5000, 4, |table| table[(4500, 2)] = 0.5).refuse(2, "");
    assert!(
        message.contains("coins.csv: column x2 is not two-valued") && message.contains("row 4500"),
        "{message}"
    );
    assert!(on_coins(200, 4, |table| table.fill(1.0)).refuse(1, "").contains("constant"));
    let message = Run::on_example("domains --select 'name CA' --residue-features distances").refuse(1, "");
    assert!(message.contains("two selected heavy atoms"), "{message}");
}

#[test]
fn constant_columns_are_left_out_with_a_note() {
    let run = on_coins(300, 4, |table| table.column_mut(1).fill(1.0));
    assert!(run.succeed(1, "--domains 2").contains("1 constant residue that never changed state: x1"));
    assert_eq!(run.vector::<i64>("domains/residues"), [0, 2, 3]);
    assert_eq!(run.array::<i8>("domains/states").shape(), [300, 3]);
    assert!(run.refuse(1, "--domains 4").contains("more domains than residues"));
}

#[test]
fn degenerate_tables_give_finite_models() {
    // One column alternates, two are equal, and one changes only in its last frame.
    let awkward = |table: &mut Array2<f64>| {
        for (frame, mut row) in table.rows_mut().into_iter().enumerate() {
            (row[0], row[1], row[3]) = ((frame % 2) as f64, row[2], f64::from(frame == 399));
        }
    };
    let cases = [
        (4, 3, "--domains 4"),
        (4, 1, "--domains 0"),
        (4, 1, "--domains auto --lag 290"),
        (1, 2, "--domains 1"),
    ];
    for (columns, ranks, more) in cases {
        let run = if columns == 4 { on_coins(400, columns, awkward) } else { on_coins(400, columns, |_| {}) };
        run.succeed(ranks, more);
        for name in
            ["fields", "couplings", "transition", "membership", "influence", "correlation", "held_out/scores"]
        {
            assert!(
                run.vector::<f64>(&format!("domains/{name}")).iter().all(|value| value.is_finite()),
                "{name}, {more}"
            );
        }
        let posterior = run.matrix("domains/posterior");
        assert!(posterior.rows().into_iter().all(|row| (row.sum() - 1.0).abs() < 1e-5), "{more}");
    }
}
