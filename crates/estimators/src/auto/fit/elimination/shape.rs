//! A first-order correction for a latent that is not normal, given the hubs.
//!
//! Let `w` be the standardised latent, and `S` its score. For any function `b`, the control `b′ + b S` has
//! the mean zero, and is nearly `b′ − b w`. Suppose that the log density of `w` exceeds the normal one by a
//! sum of such terms `α(h) (b′ − b w)`. A hub's score then still holds the noise `∂α/∂h (b′ − b w)`, which
//! those controls cancel. The `α` come from a regression of `S + w` on the terms' derivatives.

use lowvar_core::{Matrix, Result};
use lowvar_linalg::View;
use lowvar_simd::add_scaled;

use super::regression::{LeastSquares, product_columns};
use super::sweep::Conditional;
use crate::auto::fit::softening::Softened;

const FUNCTIONS: usize = 4;

/// Each function `b` with its first two derivatives. They change the location, the scale, the skewness
/// and the kurtosis.
#[inline]
fn functions(w: f64) -> [[f64; 3]; FUNCTIONS] {
    let Softened { value, slope, curvature } = Softened::at(w);
    let square = value * value;
    [
        [1.0, 0.0, 0.0],
        [w, 1.0, 0.0],
        [square, 2.0 * value * slope, 2.0 * (slope * slope + value * curvature)],
        [
            square * value,
            3.0 * square * slope,
            6.0 * value * slope * slope + 3.0 * square * curvature,
        ],
    ]
}

/// A column for each function, of `entry(row, function and derivatives)`.
fn tabulate(states: &[f64], entry: impl Fn(usize, [f64; 3]) -> f64) -> Matrix {
    let mut table = Matrix::zeros(states.len(), FUNCTIONS);
    for (row, &w) in states.iter().enumerate() {
        for (k, function) in functions(w).into_iter().enumerate() {
            table[(row, k)] = entry(row, function);
        }
    }
    table
}

/// The `∂α/∂h`, for each hub and in it for each function.
pub(super) fn fit(conditional: &Conditional, hub_states: &Matrix) -> Result<Vec<f64>> {
    let (states, mut misfit) = conditional.standardised();
    add_scaled(&mut misfit, 1.0, &states);
    let derivatives =
        tabulate(&states, |row, [value, slope, curvature]| curvature - value - states[row] * slope);
    let ones = vec![1.0; states.len()];
    let pair = |place: usize| {
        let hub = (place / FUNCTIONS).checked_sub(1);
        (derivatives.column(place % FUNCTIONS), hub.map_or(&ones[..], |hub| hub_states.column(hub)))
    };
    let pairs = (0..FUNCTIONS * (1 + hub_states.columns())).map(pair);
    let regression = LeastSquares::new(product_columns(states.len(), pairs))?;
    Ok(regression.coefficients(View::vector(&misfit)).as_slice()[FUNCTIONS..].to_vec())
}

/// Adds the controls with those `slopes` to the hubs' scores.
pub(super) fn clean(conditional: &Conditional, slopes: &[f64], hub_scores: &mut Matrix) {
    let (states, scores) = conditional.standardised();
    let controls = tabulate(&states, |row, [value, slope, _]| slope + value * scores[row]);
    for (place, slope) in slopes.iter().enumerate() {
        let scores = hub_scores.column_mut(place / FUNCTIONS);
        add_scaled(scores, -slope, controls.column(place % FUNCTIONS));
    }
}
