//! Least squares on nested sets of columns, from one Cholesky factor.
//!
//! The factor of the first `k` columns is the leading block of the factor of all, so one
//! factorisation solves every nested problem. `lowvar-regression` pivots to deal with dependent
//! columns, which would mix the sets. Here a tiny ridge deals with them instead.

use lowvar_core::{Error, ErrorKind, Matrix, Result};
use lowvar_linalg::{cholesky, solve_lower, solve_lower_transposed};
use serde::{Deserialize, Serialize};

/// These shares of each column's mean square are added to the diagonal, one after another, until
/// the matrix can be factored.
const RIDGES: [f64; 3] = [1e-12, 1e-9, 1e-6];

/// The lower triangular `L` for which `L Lᵀ` is a matrix of second moments, plus a tiny ridge.
#[derive(Serialize, Deserialize)]
pub(crate) struct Cholesky(Matrix);

impl Cholesky {
    /// Reads the lower triangle of `moments`. `squares` are the columns' uncentred second moments,
    /// which set the size of the rounding errors.
    pub fn new(mut moments: Matrix, squares: &[f64]) -> Result<Self> {
        for ridge in RIDGES {
            for (j, &square) in squares.iter().enumerate() {
                // Any positive entry gives a column of zeros the coefficient zero.
                moments[(j, j)] += if square > 0.0 { ridge * square } else { 1.0 };
            }
            if let Some(factor) = cholesky(&moments) {
                return Ok(Self(factor));
            }
        }
        let remedy = "look for an absurd value among the draws and the scores";
        Err(Error::new(ErrorKind::NotFinite, "the controls span too many magnitudes", remedy))
    }

    /// The same for the uncentred cross-products of some columns.
    pub fn of_gram(gram: Matrix) -> Result<Self> {
        let squares = diagonal(&gram);
        Self::new(gram, &squares)
    }

    /// `L⁻¹ × columns`. Its first rows depend only on the first rows of `columns`.
    pub fn whiten(&self, mut columns: Matrix) -> Matrix {
        solve_lower(&self.0, &mut columns);
        columns
    }

    /// The coefficients of a regression on the first `size` columns. `whitened` is `L⁻¹` times the
    /// cross-products of all columns with the responses.
    pub fn coefficients(&self, whitened: &Matrix, size: usize) -> Matrix {
        let mut leading = Matrix::from_fn(size, whitened.columns(), |i, j| whitened[(i, j)]);
        solve_lower_transposed(&self.0, &mut leading);
        leading
    }

    /// The coefficients of a regression on all columns, from their cross-products with the responses.
    pub fn solve(&self, products: Matrix) -> Matrix {
        self.coefficients(&self.whiten(products), self.0.rows())
    }
}

pub(crate) fn diagonal(matrix: &Matrix) -> Vec<f64> {
    (0..matrix.rows()).map(|j| matrix[(j, j)]).collect()
}
