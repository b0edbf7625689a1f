//! `mdmine isomap`. Its numbers are checked against scikit-learn in `tests/peers`.

use ndarray::Array2;

use crate::diffmap::{check_degenerate_input, curve, on_series};
use crate::support::{Ended, Run, launcher};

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
    Run::on_example("isomap --stop 600 --landmarks 300 --select 'name CA and resid 1-12'")
        .assert_same_anywhere();
}

#[test]
fn it_joins_a_diffusion_map_in_one_folder() {
    let run = on_series("diffmap", &curve(50));
    run.succeed(1, "");
    let (before, lag) = (run.matrix("diffmap/coordinates"), run.number("diffmap", "lag_ps"));
    let second =
        launcher(1).args(["isomap", "--series", "x.csv", "-o", "out"]).current_dir(run.path("")).output();
    Ended::from(second.unwrap()).expect(0);
    assert_eq!((run.matrix("diffmap/coordinates"), run.number("diffmap", "lag_ps")), (before, lag));
    assert_eq!(run.matrix("isomap/embedding").dim(), (50, 3));
}

#[test]
fn the_report_has_its_figures() {
    let run = Run::on_example("isomap --stride 4 --features dihedrals");
    run.succeed(1, "");
    for name in ["free_energy", "residual_variance", "time", "path"] {
        assert!(run.path(&format!("out/figures/isomap_{name}.svg")).is_file(), "{name}");
    }
}
