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
        // Column 7 leans on column 2, and column 9 repeats column 4.
        (0..400).for_each(|i| {
            (columns[(i, 7)], columns[(i, 9)]) =
                (columns[(i, 7)] + columns[(i, 2)], columns[(i, 4)])
        });
        let signal =
            |i: usize| 3.0 * columns[(i, 7)] - 2.0 * columns[(i, 2)] + 0.5 * columns[(i, 4)];
        let mut response: Vec<f64> = (0..400).map(|i| signal(i) + 0.1 * stream.normal()).collect();
        let moments = product(View::of(&columns).transposed(), &columns);
        let squares: Vec<f64> = (0..12).map(|j| moments[(j, j)]).collect();
        let select = |most: usize| {
            let products = (0..12).map(|j| dot(columns.column(j), &response)).collect();
            forward_selection(
                &moments,
                &squares,
                products,
                dot(&response, &response),
                (most, 20.0 / 400.0),
            )
        };
        let (selection, shortened) = (select(12), select(2));
        assert!(matches!(selection.chosen[..], [7, 2, 4 | 9]) && shortened.chosen == [7, 2]);
        for (&j, coefficient) in selection.chosen.iter().zip(&selection.coefficients) {
            add_scaled(&mut response, -coefficient, columns.column(j));
        }
        selection
            .chosen
            .iter()
            .for_each(|&j| assert_close(dot(columns.column(j), &response), 0.0, 1e-10));
    }
}
