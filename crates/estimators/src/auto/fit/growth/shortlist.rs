//! Narrowing the nominees down to those that are worth an exact fit.
//!
//! Most nominees explain the same part of the residual as a better one. Projecting each on the base
//! would be most of the work, so a forward selection without the base, in single precision, comes first.
//! The residual is orthogonal to the base. Leaving the base out can therefore only understate what a
//! set of terms explains, and the shortlist makes up for that with a lower threshold.

use lowvar_core::Matrix;
use lowvar_linalg::{cholesky, lower_gram, solve_lower};
use lowvar_simd::{RoughColumn, add_scaled, rough_lower_gram, rough_products};

use super::rough::RoughTerm;
use super::selection::{NormalEquations, StoppingRule, forward_selection};
use crate::auto::cholesky::diagonal;

/// This share of each sum of squares is added to it. It is more than single precision can get wrong.
const RIDGE: f64 = 1e-5;

/// The places of the `nominees` that explain the `residual` beside the terms that are `held`, the best first.
///
/// `held_products` are the exact cross-products of those. The residual is orthogonal to them.
pub(super) fn shortlist(
    nominees: &[RoughTerm],
    held: &[RoughTerm],
    held_products: &Matrix,
    residual: &RoughColumn,
    rule: StoppingRule,
) -> Vec<usize> {
    let count = nominees.len();
    let controls: Vec<&RoughColumn> = nominees.iter().map(|own| &own.control).collect();
    let gram = rough_lower_gram(&controls);
    let mut products = Matrix::from_fn(count, count, |i, j| f64::from(gram[j * count + i]));
    let original_squares = diagonal(&products);
    add_ridge(&mut products);

    let mut held_products = held_products.clone();
    add_ridge(&mut held_products);
    if let Some(factor) = cholesky(&held_products) {
        let held: Vec<&RoughColumn> = held.iter().map(|own| &own.control).collect();
        let with_held = rough_products(&controls, &held);
        let mut whitened =
            Matrix::from_fn(held.len(), count, |k, i| f64::from(with_held[k * count + i]));
        solve_lower(&factor, &mut whitened);
        add_scaled(products.as_mut_slice(), -1.0, lower_gram(&whitened).as_slice());
    }

    let equations = NormalEquations {
        products,
        original_squares,
        with_response: controls.iter().map(|control| control.dot(residual)).collect(),
        response_squares: residual.dot(residual),
    };
    forward_selection(equations, rule).chosen
}

fn add_ridge(products: &mut Matrix) {
    for j in 0..products.rows() {
        products[(j, j)] *= 1.0 + RIDGE;
    }
}
