//! `mdmine isomap`. Its numbers are checked against scikit-learn in `tests/peers`.

use ndarray::Array2;

use crate::diffmap::{check_degenerate_input, curve, on_series};
use crate::support::Run;

#[test]
fn degenerate_input_is_named() {
    check_degenerate_input("isomap");
    assert!(on_series("isomap", &curve(30)).refuse(1, "--landmarks 3").contains("at least 4 landmarks"));
}

#[test]
fn a_straight_line_keeps_its_spacing_on_one_axis() {
    let run = on_series(
        "isomap --landmarks 10",
        &Array2::from_shape_fn((80, 2), |(frame, axis)| (frame * (3 + axis)) as f64),
    );
    assert!(run.succeed(1, "").contains("levels off at 1 dimension,"));
    let embedding = run.matrix("isomap/embedding");
    for (frame, row) in embedding.rows().into_iter().enumerate() {
        assert!(((row[0] - embedding[(0, 0)]).abs() - 5.0 * frame as f64).abs() < 1e-9);
        assert_eq!([row[1], row[2]], [0.0; 2]);
    }
}

#[test]
fn the_embedding_is_the_same_anywhere() {
    Run::on_example("isomap --stop 600 --landmarks 300").assert_same_anywhere();
}

#[test]
fn the_report_has_its_figures() {
    let run = Run::on_example("isomap --stride 4 --features dihedrals");
    run.succeed(1, "");
    for name in ["free_energy", "residual_variance", "time", "path"] {
        assert!(run.path(&format!("out/figures/isomap_{name}.svg")).is_file(), "{name}");
    }
}
