//! `mdmine cyclo` and `mdmine coherence`.

use ndarray::Array2;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::{Run, bundled};

fn noise(seed: u64, frames: usize, signals: usize) -> Array2<f64> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    Array2::from_shape_simple_fn((frames, signals), || random.sample(rand_distr::StandardNormal))
}

fn on_ala3(line: &str) -> Run {
    let [topology, first, second] = ["ala3.pdb", "ala3_1.trr", "ala3_2.trr"].map(bundled);
    Run::new(&format!("{line} -s '{topology}' -f '{first}' '{second}'"))
}

fn on_table(line: &str, table: &Array2<f64>) -> Run {
    let run = Run::new(&format!("{line} --series table.csv --dt 1ps"));
    run.write_series("table.csv", table);
    run
}

#[test]
fn cyclo_is_the_same_anywhere() {
    on_ala3("cyclo --surrogates 19 --stop 700 --pairs all 0,6 1,6 2,6 3,6 4,6 5,6").assert_same_anywhere();
}

#[test]
fn coherence_is_the_same_anywhere() {
    Run::on_example("coherence --pairs hbonds leaves --align --detrend none --stop 400")
        .assert_same_anywhere();
}

#[test]
fn curves_too_large_for_a_checkpoint_are_the_same_anywhere() {
    let run = on_table("coherence --segment 1023", &noise(0, 2100, 66));
    run.assert_same_anywhere();
    assert!(!run.results().link_exists("coherence/gain_error"), "the curves were small enough to be kept");
    let curves = run.matrix("coherence/coherence");
    run.succeed(2, "--pairs 65,64 --no-report");
    assert_eq!(run.matrix("coherence/coherence").row(0), curves.row(curves.nrows() - 1));
}

#[test]
fn a_planted_modulation_is_reported_at_its_frequency() {
    let mut table = noise(1, 4000, 2);
    table
        .column_mut(0)
        .indexed_iter_mut()
        .for_each(|(t, value)| *value *= (0.1 * std::f64::consts::TAU * t as f64).sin());
    let run = on_table("cyclo", &table);
    let printed = run.succeed(1, "");
    assert!(printed.contains("Farthest above the band: x0 at 0.1 THz"), "{printed}");
    assert_eq!(run.vector::<u8>("cyclo/peaks/power_dominated")[0], 0);
    assert!(run.path("out/figures/cyclo_matrix.svg").is_file());
}

#[test]
fn planted_bodies_are_found() {
    let (drivers, mut table) = (noise(2, 2048, 2), noise(3, 2048, 6));
    for (signal, driver) in [(0, 0), (2, 0), (5, 0), (1, 1), (4, 1)] {
        table.column_mut(signal).scaled_add(10.0, &drivers.column(driver));
    }
    let run = on_table("coherence", &table);
    run.succeed(1, "");
    assert_eq!(run.vector::<i64>("coherence/bodies"), [0, 1, 0, -1, 1, 0]);
    assert!(run.path("out/figures/coherence_map.svg").is_file());
}

#[test]
fn signals_without_a_spectrum_are_refused() {
    for analysis in ["cyclo", "coherence"] {
        let mut table = noise(4, 300, 3);
        assert!(
            on_table(analysis, &table).refuse(1, "--segment 301").contains("too short for a segment of 301")
        );
        assert!(on_table(analysis, &table).refuse(1, "--stop 20").contains("too short"));
        assert!(on_table(analysis, &table).refuse(1, "--pairs x0,y").contains("no signal `y`"));
        table.column_mut(2).fill(0.1);
        assert!(on_table(analysis, &table).refuse(3, "").contains("x2 is constant"));

        let run = Run::new(&format!("{analysis} --series gap.xvg"));
        let line = |frame: usize| {
            format!("{} {} {}\n", 2 * frame + 10 * (frame / 200), table[[frame, 0]], table[[frame, 1]])
        };
        std::fs::write(run.path("gap.xvg"), (0..300).map(line).collect::<String>()).unwrap();
        assert!(run.refuse(1, "").contains("uneven time steps: frame 199"));
        run.succeed(1, "--dt 2ps --no-report");
    }
}

#[test]
fn what_is_missing_from_a_trajectory_is_named() {
    assert!(Run::on_example("cyclo").refuse(1, "").contains("nstfout"));
    assert!(on_ala3("cyclo").refuse(1, "--dihedrals 0,1,2,2").contains("four different atoms"));
    assert!(on_ala3("cyclo").refuse(1, "--surrogates 5").contains("at least 19 copies"));
    assert!(on_ala3("coherence").refuse(2, "").contains("no hydrogen bond"));
    assert!(on_ala3("coherence").refuse(1, "--pairs 0,99").contains("no atom 99"));
}
