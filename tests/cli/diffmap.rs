//! `mdmine diffmap`. Its numbers are checked against NumPy in `tests/peers`.

use ndarray::Array2;

use crate::support::Run;

/// Points along a wavy curve, in two columns.
pub fn curve(frames: usize) -> Array2<f64> {
    Array2::from_shape_fn((frames, 2), |(frame, column)| {
        let along = 6.0 * frame as f64 / frames as f64;
        [along, along.sin()][column] + 0.01 * ((frame * (column + 7)) as f64).sin()
    })
}

pub fn on_series(analysis: &str, values: &Array2<f64>) -> Run {
    let run = Run::new(&format!("{analysis} --series x.csv"));
    run.write_series("x.csv", values);
    run
}

/// The messages that `diffmap` and `isomap` share.
pub fn check_degenerate_input(analysis: &str) {
    let mut apart = curve(60);
    apart.column_mut(1).iter_mut().skip(40).for_each(|value| *value += 1e3);
    let message = on_series(analysis, &apart).refuse(3, "--neighbors 5");
    for part in ["disconnected", "2 pieces", "20 frames, from frame 40 of x.csv (40 ps)", "--neighbors"] {
        assert!(message.contains(part), "{message}");
    }

    let mut flat = curve(60);
    flat.column_mut(1).fill(0.1);
    assert!(
        on_series(analysis, &flat).succeed(1, "").contains("1 constant column, the same in every frame: x1")
    );
    flat.fill(0.1);
    assert!(on_series(analysis, &flat).refuse(1, "").contains("every column is constant"));
    flat[(7, 0)] = 1e200;
    assert!(on_series(analysis, &flat).refuse(1, "").contains("x.csv: frame 7"));

    assert!(on_series(analysis, &curve(2)).refuse(1, "").contains("at least 3 frames"));
    on_series(analysis, &curve(3)).succeed(3, "");
    on_series(analysis, &curve(30)).succeed(1, "--dimensions 1");
    assert!(on_series(analysis, &curve(30)).refuse(1, "--features dihedrals").contains("--series"));
    let two_atoms = "--features positions --select 'name CA and resid 1-2'";
    assert!(Run::on_example(analysis).refuse(1, two_atoms).contains("three atoms"));

    let large = Run::new(&format!("{analysis} -s large.pdb -f large.pdb --select all"));
    let atom = |atom: usize| {
        format!(
            "ATOM  {:5}  CA  GLY A{:4}    {:8.3}   0.000   0.000\n",
            atom + 1,
            atom + 1,
            atom as f64 * 3.8
        )
    };
    let model = format!("MODEL\n{}ENDMDL\n", (0..2000).map(atom).collect::<String>());
    std::fs::write(large.path("large.pdb"), model.repeat(3)).unwrap();
    assert!(large.refuse(1, "").contains("too many features to hold in memory"));
}

#[test]
fn degenerate_input_is_named() {
    check_degenerate_input("diffmap");
    assert!(on_series("diffmap", &curve(60)).refuse(1, "--epsilon 1e-4").contains("Raise --epsilon"));
    let copies = Array2::from_shape_fn((60, 1), |(frame, _)| (frame / 20) as f64);
    assert!(on_series("diffmap", &copies).refuse(1, "").contains("frame 0 is identical to all"));
    on_series("diffmap", &copies).succeed(1, "--epsilon local --neighbors all");
}

#[test]
fn a_kernel_cut_short_is_reported() {
    let run = on_series("diffmap", &curve(200));
    assert!(run.succeed(1, "--epsilon 1 --neighbors 10").contains("--neighbors and not --epsilon"));
    assert!(!run.succeed(1, "--epsilon 0.03 --neighbors 10").contains("--neighbors and not --epsilon"));
}

#[test]
fn evenly_spread_frames_are_not_passed_off_as_two_wells() {
    assert!(
        on_series("diffmap", &curve(2000))
            .succeed(1, "--epsilon knn --no-report")
            .contains("may be an artefact")
    );
}

#[test]
fn local_scales_on_rmsd_are_the_same_anywhere() {
    Run::on_example("diffmap --features positions --epsilon local --stop 300 --dimensions 3 --select 'name CA and resid 1-12'")
        .assert_same_anywhere();
}

#[test]
fn the_dense_kernel_is_the_same_anywhere() {
    on_series("diffmap --epsilon 0.2 --neighbors all --dimensions 3", &curve(600)).assert_same_anywhere();
}

#[test]
fn new_options_in_one_folder_give_what_a_fresh_folder_does() {
    let run = Run::on_example("diffmap --stop 300 --no-report");
    for (index, options) in
        ["", "--features dihedrals", "--epsilon 9", "--epsilon 9 --features dihedrals"].iter().enumerate()
    {
        run.succeed(1, options);
        run.succeed(1, &format!("{options} -o fresh{index}"));
        run.assert_same_bits("out", &format!("fresh{index}"));
    }
}

#[test]
fn the_report_has_its_figures() {
    let run = Run::on_example("diffmap --stride 4 --epsilon local");
    run.succeed(1, "");
    for name in ["free_energy", "spectrum", "local", "time", "path", "profile"] {
        assert!(run.path(&format!("out/figures/diffmap_{name}.svg")).is_file(), "{name}");
    }
}
