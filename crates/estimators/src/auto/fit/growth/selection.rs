//! Forward selection from cross-products.

use lowvar_core::Matrix;
use lowvar_linalg::{solve_lower, solve_lower_transposed};
use lowvar_simd::{add_scaled, dot};

use crate::auto::cholesky::diagonal;

/// A column with less than this share of its sum of squares left is a combination of the others.
const DEPENDENCE_TOLERANCE: f64 = 1e-8;
/// The residual sum of squares is found by subtraction, so it is known to no better than this share
/// of the response's sum of squares.
const ROUNDING_SHARE: f64 = 1e-14;

/// The regression of a response `y` on the columns of `X`.
pub(super) struct NormalEquations {
    /// The lower triangle of `XᵀX`.
    pub products: Matrix,
    /// Each column's sum of squares before anything was partialled out of it.
    pub original_squares: Vec<f64>,
    /// `Xᵀy`.
    pub with_response: Vec<f64>,
    /// `yᵀy`.
    pub response_squares: f64,
}

#[derive(Clone, Copy)]
pub(super) struct StoppingRule {
    pub max_columns: usize,
    /// A column must explain more than this share of the residual sum of squares.
    pub min_share: f64,
}

pub(super) struct Selection {
    /// In the order in which they were chosen.
    pub chosen: Vec<usize>,
    pub coefficients: Vec<f64>,
    pub residual_squares: f64,
    /// The Cholesky factor of the chosen columns' products.
    factor: Matrix,
}

impl Selection {
    /// No columns, for a response with this sum of squares.
    pub fn none(residual_squares: f64) -> Self {
        let factor = Matrix::default();
        Self { chosen: Vec::new(), coefficients: Vec::new(), residual_squares, factor }
    }

    /// `vᵀ (XᵀX)⁻¹ v`, where `X` has the chosen columns.
    pub fn inverse_quadratic_form(&self, mut vector: Matrix) -> f64 {
        solve_lower(&self.factor, &mut vector);
        dot(vector.as_slice(), vector.as_slice())
    }
}

/// Again and again, takes the column that lowers the residual sum of squares most. This is a
/// Cholesky factorisation with those columns as its pivots.
pub(super) fn forward_selection(equations: NormalEquations, rule: StoppingRule) -> Selection {
    let NormalEquations { products, original_squares, mut with_response, response_squares } =
        equations;
    let size = original_squares.len();
    // These, and `with_response`, always have the chosen columns partialled out.
    let mut column_squares = diagonal(&products);
    let mut residual_squares = response_squares;

    let mut chosen = Vec::new();
    let mut factor_columns: Vec<Vec<f64>> = Vec::new();
    let mut whitened_response = Vec::new();
    while chosen.len() < rule.max_columns {
        let is_independent =
            |&j: &usize| column_squares[j] > DEPENDENCE_TOLERANCE * original_squares[j];
        let explained_by = |j: usize| with_response[j] * with_response[j] / column_squares[j];
        let threshold = (rule.min_share * residual_squares).max(ROUNDING_SHARE * response_squares);
        let options = (0..size).filter(is_independent).map(|j| (j, explained_by(j)));
        let best = options.max_by(|a, b| a.1.total_cmp(&b.1));
        let Some((pivot, explained)) = best.filter(|(_, explained)| *explained > threshold) else {
            break;
        };

        let mut column: Vec<f64> =
            (0..size).map(|j| products[(j.max(pivot), j.min(pivot))]).collect();
        for earlier in &factor_columns {
            add_scaled(&mut column, -earlier[pivot], earlier);
        }
        let pivot_norm = column_squares[pivot].sqrt();
        column.iter_mut().for_each(|entry| *entry /= pivot_norm);
        let whitened = with_response[pivot] / pivot_norm;

        add_scaled(&mut with_response, -whitened, &column);
        for (squares, entry) in column_squares.iter_mut().zip(&column) {
            *squares -= entry * entry;
        }
        column_squares[pivot] = 0.0;
        residual_squares -= explained;
        chosen.push(pivot);
        factor_columns.push(column);
        whitened_response.push(whitened);
    }

    let count = chosen.len();
    let entry = |i: usize, k: usize| if i >= k { factor_columns[k][chosen[i]] } else { 0.0 };
    let factor = Matrix::from_fn(count, count, entry);
    let mut coefficients = Matrix::from_fn(count, 1, |k, _| whitened_response[k]);
    solve_lower_transposed(&factor, &mut coefficients);
    Selection { chosen, coefficients: coefficients.as_slice().to_vec(), residual_squares, factor }
}

#[cfg(test)]
mod tests {
    use lowvar_core::RandomStream;
    use lowvar_linalg::{View, product};
    use lowvar_testing::assert_close;

    use super::*;

    #[test]
    fn it_finds_the_columns_that_matter_with_their_least_squares_slopes() {
        let mut stream = RandomStream::new(1, 0);
        let mut columns = Matrix::from_fn(400, 12, |_, _| stream.normal());
        // Column 7 is correlated with column 2, and column 9 repeats column 4.
        for i in 0..400 {
            columns[(i, 7)] += columns[(i, 2)];
            columns[(i, 9)] = columns[(i, 4)];
        }
        let signal =
            |i: usize| 3.0 * columns[(i, 7)] - 2.0 * columns[(i, 2)] + 0.5 * columns[(i, 4)];
        let response: Vec<f64> = (0..400).map(|i| signal(i) + 0.1 * stream.normal()).collect();
        let select = |max_columns: usize| {
            let products = product(View::of(&columns).transposed(), &columns);
            let equations = NormalEquations {
                original_squares: diagonal(&products),
                products,
                with_response: (0..12).map(|j| dot(columns.column(j), &response)).collect(),
                response_squares: dot(&response, &response),
            };
            forward_selection(equations, StoppingRule { max_columns, min_share: 20.0 / 400.0 })
        };
        assert_eq!(select(2).chosen, [7, 2]);
        let selection = select(12);
        assert!(matches!(selection.chosen[..], [7, 2, 4 | 9]));

        // Least squares leaves a residual that is orthogonal to the chosen columns.
        let mut residual = response.clone();
        for (&j, coefficient) in selection.chosen.iter().zip(&selection.coefficients) {
            add_scaled(&mut residual, -coefficient, columns.column(j));
        }
        for &j in &selection.chosen {
            assert_close(dot(columns.column(j), &residual), 0.0, 1e-10);
        }
    }
}
