//! A matrix that multiplies eight vectors at once.

use lowvar_core::{Lanes, Matrix};
use lowvar_simd::{dispatch, load, prelude::*, splat};

/// So many rows are summed side by side, which hides the latency of each sum.
const ROWS: usize = 8;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum LaneMatrix {
    Diagonal(Vec<f64>),
    /// For each eight rows, their first column that is not zero, and the columns from it to the last.
    Dense(Vec<(usize, Vec<[f64; ROWS]>)>),
}

impl LaneMatrix {
    pub fn new(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        if rows == columns && (0..rows).all(|i| (0..columns).all(|j| i == j || entry(i, j) == 0.0))
        {
            return Self::Diagonal((0..rows).map(|i| entry(i, i)).collect());
        }
        let strip = |top: usize| {
            let column =
                |j| std::array::from_fn(|i| if top + i < rows { entry(top + i, j) } else { 0.0 });
            let is_used = |j: &usize| column(*j) != [0.0; ROWS];
            let first = (0..columns).find(is_used).unwrap_or(0);
            (
                first,
                (first..(0..columns).rfind(is_used).map_or(0, |last| last + 1))
                    .map(column)
                    .collect(),
            )
        };
        Self::Dense((0..rows).step_by(ROWS).map(strip).collect())
    }

    pub fn of(matrix: &Matrix) -> Self {
        Self::new(matrix.rows(), matrix.columns(), |i, j| matrix[(i, j)])
    }

    /// Writes the product with `x`, plus `offset` as far as that goes.
    pub fn multiply(&self, offset: &[f64], x: &[Lanes], out: &mut [Lanes]) {
        let offset = |i: usize| offset.get(i).copied().unwrap_or(0.0);
        dispatch!(isa => match self {
            Self::Diagonal(factors) => {
                for (i, (out, factor)) in out.iter_mut().zip(factors).enumerate() {
                    load(isa, &x[i]).mul_add(*factor, offset(i)).store_array(out);
                }
            }
            Self::Dense(strips) => {
                for (strip, ((first, columns), out)) in strips.iter().zip(out.chunks_mut(ROWS)).enumerate() {
                    let mut sums = [splat(isa, 0.0); ROWS];
                    for (column, x) in columns.iter().zip(&x[*first..]) {
                        let x = load(isa, x);
                        for i in 0..ROWS {
                            sums[i] = x.mul_add(column[i], sums[i]);
                        }
                    }
                    for (i, sum) in sums.into_iter().enumerate() {
                        if let Some(out) = out.get_mut(i) {
                            (sum + offset(strip * ROWS + i)).store_array(out);
                        }
                    }
                }
            }
        });
    }
}
