//! The order of the coordinates. Those that many others depend on must come first.

use lowvar_core::{Matrix, Result};
use lowvar_linalg::{View, lower_gram, product};
use lowvar_simd::{dot, multiply};

use crate::auto::cholesky::Cholesky;
use crate::auto::draws::{StatesAndScores, centred};

/// Two coordinates are linked if a robust t statistic has a square above this.
const LINK_THRESHOLD: f64 = 16.0;
/// A smaller residual of a standardised score is rounding.
const NEGLIGIBLE_SQUARE: f64 = 1e-12;

fn entrywise(first: &Matrix, second: &Matrix) -> Matrix {
    let mut products = first.clone();
    multiply(products.as_mut_slice(), second.as_slice());
    products
}

fn cross(first: &Matrix, second: &Matrix) -> Matrix {
    product(View::of(first).transposed(), second)
}

/// The axes, by the number of others whose scores they act on, linearly or as a scale. Among equals the one
/// with the least linear score goes first. The states are centred.
pub(super) fn hubs_first(draws: &StatesAndScores) -> Result<Vec<usize>> {
    let states = &draws.states;
    let dim = states.columns();
    let factor = Cholesky::of_gram(lower_gram(states))?;
    let identity = Matrix::from_fn(dim, dim, |i, j| f64::from(i == j));
    // A least-squares slope on one state is the sum of a response with the weights in that state's column.
    let weights = product(states, &factor.solve(identity));

    let mut scores = draws.scores.clone();
    (0..dim).for_each(|j| scores.column_mut(j).copy_from_slice(&centred(draws.scores.column(j))));
    let slopes = cross(&weights, &scores);
    let mut residuals = product(states, &slopes);
    for (residual, score) in residuals.as_mut_slice().iter_mut().zip(scores.as_slice()) {
        *residual = score - *residual;
    }
    let mut squares = entrywise(&residuals, &residuals);
    squares.as_mut_slice().iter_mut().for_each(|square| *square += NEGLIGIBLE_SQUARE);
    let slope_variances = cross(&entrywise(&weights, &weights), &squares);
    let is_linear = |i, j| slopes[(i, j)].powi(2) > LINK_THRESHOLD * slope_variances[(i, j)];

    // A coordinate acts as a scale where it changes the slope of another's score on that other.
    let slope_changes = entrywise(&residuals, &weights);
    let trends = cross(states, &slope_changes);
    let trend_variances =
        cross(&entrywise(states, states), &entrywise(&slope_changes, &slope_changes));
    let is_scale =
        |i, j| i != j && trends[(i, j)].powi(2) > LINK_THRESHOLD * trend_variances[(i, j)];

    let rank = |i: usize| {
        let linear = (0..dim).filter(|&j| is_linear(i, j) || is_linear(j, i)).count();
        let scaled = (0..dim).filter(|&j| is_scale(i, j)).count();
        let misfit =
            dot(residuals.column(i), residuals.column(i)) / dot(scores.column(i), scores.column(i));
        (linear + scaled) as f64 + misfit
    };
    let ranks: Vec<f64> = (0..dim).map(rank).collect();
    let mut order: Vec<usize> = (0..dim).collect();
    order.sort_by(|&a, &b| ranks[b].total_cmp(&ranks[a]));
    Ok(order)
}
