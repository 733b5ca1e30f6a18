//! The small least-squares problems of the elimination.

use lowvar_core::{Matrix, Result};
use lowvar_linalg::{View, lower_gram, product};
use lowvar_simd::add_scaled;

use super::jet::{add_products, products};
use crate::auto::cholesky::{Cholesky, diagonal};

/// Exact fits need a ridge that is this much smaller than usual, since their terms may cancel.
const RIDGE_SHARE: f64 = 0.01;
/// This share of the median size is added to each size, so that its logarithm stays moderate.
const SIZE_FLOOR: f64 = 0.1;

/// Regressors that have been factored.
pub(super) struct LeastSquares {
    regressors: Matrix,
    cholesky: Cholesky,
}

impl LeastSquares {
    pub fn new(regressors: Matrix) -> Result<Self> {
        let gram = lower_gram(&regressors);
        let squares: Vec<f64> = diagonal(&gram).iter().map(|square| RIDGE_SHARE * square).collect();
        Ok(Self { cholesky: Cholesky::new(gram, &squares)?, regressors })
    }

    /// A column of coefficients for each column of `responses`.
    pub fn coefficients(&self, responses: View<'_>) -> Matrix {
        self.solve(product(View::of(&self.regressors).transposed(), responses))
    }

    pub fn fitted(&self, responses: View<'_>) -> Matrix {
        product(&self.regressors, &self.coefficients(responses))
    }

    pub fn residuals(&self, responses: &Matrix) -> Matrix {
        let mut residuals = responses.clone();
        add_scaled(residuals.as_mut_slice(), -1.0, self.fitted(View::of(responses)).as_slice());
        residuals
    }

    pub fn residual(&self, response: &[f64]) -> Vec<f64> {
        let fitted = self.fitted(View::vector(response));
        response.iter().zip(fitted.as_slice()).map(|(y, fit)| y - fit).collect()
    }

    /// The inverse of the regressors' cross-products.
    pub fn inverse_gram(&self) -> Matrix {
        self.solve(self.identity())
    }

    /// Orthonormal columns, of which the first `k` span the first `k` regressors.
    pub fn orthonormalised(&self) -> Matrix {
        let inverse_factor = self.cholesky.whiten(self.identity());
        product(&self.regressors, View::of(&inverse_factor).transposed())
    }

    fn solve(&self, right_sides: Matrix) -> Matrix {
        self.cholesky.coefficients(&self.cholesky.whiten(right_sides), self.regressors.columns())
    }

    fn identity(&self) -> Matrix {
        let size = self.regressors.columns();
        Matrix::from_fn(size, size, |i, j| f64::from(i == j))
    }
}

/// A column for each pair of series, with their product.
pub(super) fn product_columns<'a>(
    rows: usize,
    pairs: impl ExactSizeIterator<Item = (&'a [f64], &'a [f64])>,
) -> Matrix {
    let mut columns = Matrix::zeros(rows, pairs.len());
    for (place, (first, second)) in pairs.enumerate() {
        add_products(columns.column_mut(place), 1.0, first, second);
    }
    columns
}

/// Each column times a series.
pub(super) fn weighted(columns: &Matrix, weights: &[f64]) -> Matrix {
    product_columns(columns.rows(), (0..columns.columns()).map(|j| (columns.column(j), weights)))
}

pub(super) fn squared(matrix: &Matrix) -> Matrix {
    let pairs = (0..matrix.columns()).map(|j| (matrix.column(j), matrix.column(j)));
    product_columns(matrix.rows(), pairs)
}

/// A regression on a smooth trend in each hub, which is linear in either of its tails.
pub(super) fn hub_trends(hub_states: &Matrix) -> Result<LeastSquares> {
    let count = hub_states.columns();
    LeastSquares::new(Matrix::from_fn(hub_states.rows(), 1 + 2 * count, |i, j| match j {
        0 => 1.0,
        _ if j <= count => hub_states[(i, j - 1)],
        _ => (1.0 + hub_states[(i, j - 1 - count)].powi(2)).sqrt(),
    }))
}

/// A score's response, with weights that make its errors relative to the score's usual size given the
/// hubs. Without them a few draws in a funnel's neck would decide the fit.
pub(super) struct WeightedResponse {
    pub weights: Vec<f64>,
    /// The response times the weights.
    pub values: Vec<f64>,
}

impl WeightedResponse {
    pub fn new(response: &[f64], score: &[f64], trends: &LeastSquares) -> Self {
        let mut sizes: Vec<f64> = score.iter().map(|s| s.abs()).collect();
        let median = *sizes.select_nth_unstable_by(score.len() / 2, f64::total_cmp).1;
        let logs: Vec<f64> = score.iter().map(|s| (s.abs() + SIZE_FLOOR * median).ln()).collect();
        let fitted = trends.fitted(View::vector(&logs));
        let weights: Vec<f64> = fitted.as_slice().iter().map(|log| (-log).exp()).collect();
        Self { values: products(response, &weights), weights }
    }
}
