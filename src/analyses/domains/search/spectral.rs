//! Cutting a graph of couplings where it is weakest.

use ndarray::{Array2, Axis, s};

use crate::analyses::domains::hmm::Moments;
use crate::error::{Result, failure};
use crate::numerics::linalg::{solve, symmetric_eigen};
use crate::numerics::ward;

/// Spectral clustering into `parts`, none empty, of the graph whose edges weigh J²ᵢⱼ + J²ⱼᵢ.
pub fn clusters(couplings: &Array2<f64>, parts: usize) -> Result<Vec<usize>> {
    let squares = couplings.mapv(|coupling| coupling * coupling);
    let mut affinity = &squares + &squares.t();
    affinity.diag_mut().fill(0.0);
    let degrees = affinity.sum_axis(Axis(1));
    // Without the added degree, a loose pair of residues would claim a part of its own.
    let added = 0.5 * degrees.mean().unwrap_or(0.0) + 1e-12;
    let roots = degrees.mapv(|degree| (degree + added).sqrt());
    let (_, vectors) = symmetric_eigen((affinity / &roots / roots.view().insert_axis(Axis(1))).view())?;
    let mut points = vectors.slice(s![.., ..parts]).to_owned();
    for mut point in points.rows_mut() {
        point /= point.dot(&point).sqrt().max(1e-12);
    }
    let distance = |a: usize, b: usize| {
        points.row(a).iter().zip(points.row(b)).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt()
    };
    Ok(ward::cut(&ward::linkage(points.nrows(), distance), parts))
}

/// Clusters of the standardised coefficients of the linear regression of later spins on earlier ones.
pub fn informed_assignment(moments: &Moments, domains: usize) -> Result<Vec<usize>> {
    let spreads = moments.covariance.diag().mapv(|variance| (variance + 1e-6).sqrt());
    let standardised = |matrix: &Array2<f64>| matrix / &spreads / spreads.view().insert_axis(Axis(1));
    // The ridge is for residues that always flip together.
    let earlier = standardised(&moments.covariance) + 0.01 * Array2::<f64>::eye(spreads.len());
    let coefficients = solve(earlier.view(), standardised(&moments.lagged).t())
        .ok_or_else(|| failure!("the lagged regression is singular; try --init random"))?;
    clusters(&coefficients, domains)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_are_found_and_no_graph_leaves_a_part_empty() {
        let block = |residue: usize| [0, 1, 1, 2, 0, 1, 2, 1, 0][residue];
        let couplings =
            Array2::from_shape_fn((9, 9), |(i, j)| if block(i) == block(j) { -0.3 } else { 0.03 });
        assert_eq!(clusters(&couplings, 3).unwrap(), (0..9).map(block).collect::<Vec<_>>());
        assert_eq!(clusters(&Array2::zeros((3, 3)), 3).unwrap(), [0, 1, 2]);
    }
}
