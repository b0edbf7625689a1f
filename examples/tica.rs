//! Fits tICA on an array, and projects new rows: `cargo run --example tica --no-default-features`.

use mdmine::ndarray::{Array2, array};
use mdmine::{Context, Series, Span, msm};

fn main() -> mdmine::Result<()> {
    // A slow wave hides under a quick one in both columns.
    let wave =
        |(t, column): (usize, usize)| (0.01 * t as f64).sin() + [2.0, -1.0][column] * (1.6 * t as f64).sin();
    let series = Series::from_arrays([Array2::from_shape_fn((5000, 2), wave)], 10.0)?;
    let mut params = msm::Params::default();
    (params.lag, params.tica_only) = (Some(Span::Frames(1)), true);
    let model = params.fit(&series, &Context::default())?;
    println!("{:.3}", model.project(array![[1.0, 1.0], [2.0, -1.0]].view())?);
    Ok(())
}
