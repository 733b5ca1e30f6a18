//! Least squares on nested sets of columns, from one Cholesky factor.

use lowvar_core::{Error, ErrorKind, Matrix, Result};
use lowvar_linalg::{cholesky, solve_lower, solve_lower_transposed};
use serde::{Deserialize, Serialize};

/// Shares of each column's mean square that are added to the diagonal, until it can be factored.
/// Pivoting would deal with dependent columns too, but would mix the nested sets.
const RIDGES: [f64; 3] = [1e-12, 1e-9, 1e-6];

/// `L`, where `L Lᵀ` is a matrix of second moments with a slight ridge.
#[derive(Serialize, Deserialize)]
pub(super) struct Root(Matrix);

impl Root {
    /// Reads the lower triangle. `squares` are the columns' uncentred second moments, which set the
    /// size of their rounding.
    pub fn of(mut moments: Matrix, squares: &[f64]) -> Result<Self> {
        for ridge in RIDGES {
            for (j, &square) in squares.iter().enumerate() {
                moments[(j, j)] += if square > 0.0 { ridge * square } else { 1.0 };
            }
            if let Some(root) = cholesky(&moments) {
                return Ok(Self(root));
            }
        }
        let remedy = "look for an absurd value among the draws and the scores";
        Err(Error::new(ErrorKind::NotFinite, "the controls span too many magnitudes", remedy))
    }

    /// `L⁻¹ × columns`. Its first rows depend only on the first rows of `columns`.
    pub fn whiten(&self, mut columns: Matrix) -> Matrix {
        solve_lower(&self.0, &mut columns);
        columns
    }

    /// The coefficients of the first `size` columns, from whitened products.
    pub fn coefficients(&self, whitened: &Matrix, size: usize) -> Matrix {
        let mut leading = Matrix::from_fn(size, whitened.columns(), |i, j| whitened[(i, j)]);
        solve_lower_transposed(&self.0, &mut leading);
        leading
    }
}
