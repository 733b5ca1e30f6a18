//! Forward selection from cross-products.

use lowvar_core::Matrix;
use lowvar_linalg::{solve_lower, solve_lower_transposed};
use lowvar_simd::{add_scaled, dot};

/// A column with less than this share of its squares left is a combination of the others.
const DEPENDENT: f64 = 1e-8;
/// Subtraction knows the residual's squares to no better than this share of the response's.
const ROUNDING: f64 = 1e-14;

#[derive(Default)]
pub(super) struct Selection {
    /// In the order of their choice.
    pub chosen: Vec<usize>,
    pub coefficients: Vec<f64>,
    /// The Cholesky factor of the chosen columns' moments.
    root: Matrix,
}

impl Selection {
    /// `vᵀ M⁻¹ v`, for the chosen columns' moments `M`.
    pub fn whitened_square(&self, mut vector: Matrix) -> f64 {
        solve_lower(&self.root, &mut vector);
        dot(vector.as_slice(), vector.as_slice())
    }
}

/// Takes the column that lowers the residual's squares most, while there are under `most` and the
/// fall is over `least_share` of them. This is a Cholesky factorisation with those pivots.
///
/// `moments` is a lower triangle, and `squares` are the columns' sizes before any projection.
pub(super) fn forward_selection(
    moments: &Matrix,
    squares: &[f64],
    mut products: Vec<f64>,
    response_squares: f64,
    (most, least_share): (usize, f64),
) -> Selection {
    let size = squares.len();
    let mut left: Vec<f64> = (0..size).map(|j| moments[(j, j)]).collect();
    let (mut chosen, mut factor, mut whitened) = (Vec::new(), Vec::<Vec<f64>>::new(), Vec::new());
    let mut residual = response_squares;
    while chosen.len() < most {
        let open = (0..size).filter(|&j| left[j] > DEPENDENT * squares[j]);
        let falls = open.map(|j| (j, products[j] * products[j] / left[j]));
        let bar = (least_share * residual).max(ROUNDING * response_squares);
        let Some((pivot, fall)) =
            falls.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|(_, fall)| *fall > bar)
        else {
            break;
        };
        let mut column: Vec<f64> =
            (0..size).map(|j| moments[(j.max(pivot), j.min(pivot))]).collect();
        factor.iter().for_each(|earlier| add_scaled(&mut column, -earlier[pivot], earlier));
        let root = left[pivot].sqrt();
        column.iter_mut().for_each(|entry| *entry /= root);
        whitened.push(products[pivot] / root);
        add_scaled(&mut products, -whitened[chosen.len()], &column);
        left.iter_mut().zip(&column).for_each(|(left, entry)| *left -= entry * entry);
        (left[pivot], residual) = (0.0, residual - fall);
        chosen.push(pivot);
        factor.push(column);
    }
    let count = chosen.len();
    let root =
        Matrix::from_fn(count, count, |i, k| if i >= k { factor[k][chosen[i]] } else { 0.0 });
    let mut coefficients = Matrix::from_fn(count, 1, |k, _| whitened[k]);
    solve_lower_transposed(&root, &mut coefficients);
    Selection { chosen, coefficients: coefficients.as_slice().to_vec(), root }
}
