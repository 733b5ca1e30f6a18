//! Exact expectations under a posterior of a few dimensions.

use lowvar_core::{Error, ErrorKind, Matrix, Result};
use lowvar_linalg::{cholesky, invert_lower};
use lowvar_targets::Target;

/// The lattice's spacing and reach, in standard deviations of the Laplace approximation.
#[derive(Clone, Copy)]
pub(crate) struct Lattice {
    pub spacing: f64,
    pub radius: f64,
}

/// The means of the coordinates and then of their squares, by the trapezoid rule on a lattice round
/// the mode. For a smooth density its error falls exponentially as the spacing shrinks.
pub(crate) fn posterior_moments(
    target: &dyn Target,
    mode: &[f64],
    lattice: Lattice,
) -> Result<Vec<f64>> {
    let dim = mode.len();
    let axes = invert_lower(&cholesky(&hessian(target, mode)).ok_or_else(|| {
        Error::new(
            ErrorKind::NotConverged,
            "the quadrature is not centred on a mode",
            "find one first",
        )
    })?);
    let (reach, least) = ((lattice.radius / lattice.spacing) as usize, target.potential(mode));
    let side = 2 * reach + 1;
    let (mut z, mut x) = (vec![0.0; dim], vec![0.0; dim]);
    let (mut mass, mut sums) = (0.0, vec![0.0; 2 * dim]);
    for node in 0..side.pow(dim as u32) {
        let mut rest = node;
        for z in &mut z {
            *z = ((rest % side) as f64 - reach as f64) * lattice.spacing;
            rest /= side;
        }
        if z.iter().map(|z| z * z).sum::<f64>() > lattice.radius.powi(2) {
            continue;
        }
        for (j, x) in x.iter_mut().enumerate() {
            *x = mode[j] + axes.column(j).iter().zip(&z).map(|(a, z)| a * z).sum::<f64>();
        }
        let weight = (least - target.potential(&x)).exp();
        mass += weight;
        for (j, x) in x.iter().enumerate() {
            sums[j] += weight * x;
            sums[dim + j] += weight * x * x;
        }
    }
    Ok(sums.into_iter().map(|sum| sum / mass).collect())
}

/// Rough second derivatives. They only orient the lattice.
fn hessian(target: &dyn Target, at: &[f64]) -> Matrix {
    const STEP: f64 = 1e-6;
    let partial = |i: usize, j: usize, step: f64| {
        let (mut x, mut gradient) = (at.to_vec(), vec![0.0; at.len()]);
        x[j] += step;
        target.potential_and_gradient(&x, &mut gradient);
        gradient[i]
    };
    let entry = |i, j| (partial(i, j, STEP) - partial(i, j, -STEP)) / (2.0 * STEP);
    Matrix::from_fn(at.len(), at.len(), entry)
}
