//! `mdmine msm`.

use ndarray::{Array2, array};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::Run;

/// A walk on three states in a row, seen through two columns with so much noise. The walk's states come too.
fn chain(frames: usize, noise: f64) -> (Array2<f64>, Vec<usize>) {
    let (mut random, mut state) = (ChaCha8Rng::seed_from_u64(1), 0);
    let step = |_| {
        state = match (state, random.random::<f64>()) {
            (0, ..0.01) | (2, ..0.04) => 1,
            (1, ..0.02) => 0,
            (1, ..0.04) => 2,
            _ => state,
        };
        state
    };
    let (states, places): (Vec<usize>, _) =
        ((0..frames).map(step).collect(), array![[0.0, 0.0], [1.0, 1.0], [2.0, 0.0]]);
    let value =
        |(frame, column): (usize, usize)| places[(states[frame], column)] + noise * random.random::<f64>();
    (Array2::from_shape_fn((frames, 2), value), states)
}

#[test]
fn a_known_chain_gives_its_states_rates_and_commute_distances() {
    let run = Run::new("msm --series chain.csv --dt 2ps --lag 1 --microstates 12 --bootstrap 20");
    let (values, states) = chain(150_000, 0.1);
    run.write_series("chain.csv", &values);
    let printed = run.succeed(1, "");
    assert!(!printed.contains("warning"), "{printed}");
    let found = run.vector::<usize>("msm/macrostates/labels");
    assert_eq!(found, states);
    let near = |found: f64, known: f64| (found / known - 1.0).abs() < 0.1;
    let populations = run.vector::<f64>("msm/macrostates/populations");
    assert!(populations.iter().zip([4.0, 2.0, 1.0]).all(|(&found, known)| near(found, known / 7.0)));
    let passages = run.matrix("msm/macrostates/passage_times");
    assert!(near(passages[(0, 1)], 200.0) && near(passages[(0, 2)], 500.0) && near(passages[(2, 0)], 200.0));

    let times = run.matrix("msm/passage_times");
    for ((i, j), distance) in run.matrix("msm/commute_distances").indexed_iter() {
        assert!((distance.powi(2) - (times[(i, j)] + times[(j, i)]) / 2.0).abs() < 1e-8);
    }
    assert!(
        std::fs::read_to_string(run.path("out/report.html")).unwrap().contains("Chapman-Kolmogorov test")
    );
}

#[test]
fn same_bits_anywhere() {
    Run::on_example("msm --lag 5 --select 'name CA and resid 1-14' --microstates 20 --bootstrap 10")
        .assert_same_anywhere();
}

#[test]
fn same_bits_when_the_centres_are_fitted_to_a_sample() {
    for frames in [120_000, 420_000] {
        let run = Run::new(
            "msm --series chain.npy --lag 2 --microstates 6 --bootstrap 2 --map commute --no-report",
        );
        let header = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({frames}, 2)}}");
        let mut file = [b"\x93NUMPY\x01\x00\x76\x00", format!("{header:117}\n").as_bytes()].concat();
        file.extend(chain(frames, 0.3).0.iter().flat_map(|value| value.to_le_bytes()));
        std::fs::write(run.path("chain.npy"), file).unwrap();
        run.succeed(1, "");
        run.succeed(3, "-o three --memory 64kB");
        run.assert_same_bits("out", "three");
    }
}

#[test]
fn tica_alone_gives_the_same_coordinates_from_superposed_positions() {
    let run = Run::on_example("msm --lag 5 --features positions --microstates 10 --bootstrap 0");
    run.succeed(2, "--tica-only");
    let alone = run.matrix("msm/tica/projection");
    assert!(!run.results().link_exists("msm/labels"));
    assert!(run.succeed(1, "").contains("tica: resumed"));
    assert_eq!(alone, run.matrix("msm/tica/projection"));
}

#[test]
fn a_search_for_metastable_states_that_does_not_converge_is_named() {
    let run = Run::on_example("msm --lag 2 --select 'name CA and resid 1-14' --microstates 40 --bootstrap 0");
    assert!(!run.succeed(1, "--macrostates 2 --no-report").contains("PCCA+"));
    assert!(run.succeed(1, "--macrostates 16 --no-report").contains("PCCA+ did not converge"));
}

#[test]
fn seeding_stops_and_resumes_on_other_ranks() {
    let run = Run::new("msm --series chain.csv --lag 1 --microstates 4 --bootstrap 0 --no-report");
    run.write_series("chain.csv", &chain(3000, 0.1).0);
    run.succeed(1, "");
    let stop = || run.attempt(1, "-o stopped --time-limit 0ms").expect(75);
    while !stop().contains("at a checkpoint in msm: seeding") {}
    assert!(run.succeed(2, "-o stopped").contains("seeding: resumed from its checkpoint, part of the way"));
    run.assert_same_bits("out", "stopped");
}

#[test]
fn changed_options_in_a_used_folder_give_what_a_new_folder_gives() {
    let run = Run::on_example("msm --lag 5 --select 'name CA and resid 1-8' --microstates 8 --bootstrap 0");
    let changes =
        ["", "--map commute", "--map commute --dt 7ps", "--dimensions 2", "--temperature 350", "--seed 4"];
    for (number, change) in changes.into_iter().enumerate() {
        run.succeed(1, &format!("--no-report {change}"));
        run.succeed(1, &format!("--no-report {change} -o new{number}"));
        run.assert_same_bits("out", &format!("new{number}"));
    }
}

#[test]
fn constant_columns_are_named() {
    let run = Run::new("msm --series table.csv --lag 1 --microstates 5 --force");
    let mut values = chain(3000, 0.1).0;
    values.column_mut(1).fill(7.3);
    run.write_series("table.csv", &values);
    assert!(run.succeed(1, "").contains("1 constant column, the same in every frame: x1"));
    values.fill(7.3);
    run.write_series("table.csv", &values);
    assert!(run.refuse(2, "").contains("every column of the features is constant"));
}

#[test]
fn a_disconnected_count_matrix_is_named() {
    let run = Run::new("msm --lag 1 --microstates 5 --force --series a.csv b.csv");
    run.write_series("a.csv", &chain(3000, 0.0).0);
    run.write_series("b.csv", &Array2::from_elem((1000, 2), 9.0));
    let printed = run.succeed(1, "--dimensions 2");
    assert!(
        printed.contains("count matrix is disconnected") && printed.contains("1,000 frames (25%)"),
        "{printed}"
    );
    assert_eq!(run.vector::<i64>("msm/macrostates/labels")[3000..], [-1; 1000]);

    run.write_series("a.csv", &Array2::from_elem((1000, 2), 1.0));
    assert!(run.refuse(1, "").contains("count matrix is disconnected"));
}

#[test]
fn too_many_features_are_refused_before_the_work() {
    let run = Run::new("msm --series wide.csv --lag 1");
    run.write_series("wide.csv", &Array2::from_shape_fn((3, 400_000), |(frame, _)| frame as f64));
    assert!(run.refuse(1, "").contains("too many for their covariance matrices"));
    assert!(!run.path("out").exists());
}

#[test]
fn tiny_inputs_give_a_result_or_a_reason() {
    let run = Run::on_example("msm --force");
    assert!(run.refuse(1, "--lag 1 --stop 1").contains("lag"));
    assert!(run.refuse(1, "--lag 1 --microstates 3 --macrostates 4").contains("--microstates"));
    assert!(run.refuse(3, "--lag 1 --stop 2 --features dihedrals").contains("disconnected"));
    assert!(
        run.succeed(3, "--lag 1 --stop 12 --select 'name CA and resid 1 20' --microstates 2")
            .contains("no intervals")
    );
}
