//! One Gauss-Newton step, in which further terms may enter.

use lowvar_core::{Matrix, Result};
use lowvar_linalg::{View, add_product, lower_gram};
use lowvar_simd::{add_scaled, dot, multiply};

use crate::auto::cholesky::Cholesky;

/// A term enters if it lowers the sum of squares by so many times the mean square.
const ENTRY_THRESHOLD: f64 = 20.0;
/// Its robust t statistic must also have this square, so that it is not the work of a few draws.
const ROBUST_THRESHOLD: f64 = 5.0;
/// A term that those in use explain up to this share adds nothing.
const DEPENDENCE: f64 = 1e-8;
/// With a smaller mean squared residual, the fit is as good as exact.
pub(super) const NEGLIGIBLE_MISFIT: f64 = 1e-6;

/// A linear least-squares problem. Its columns are the terms in use, then the nominees, and then the response.
pub(super) struct Linearised {
    columns: Matrix,
    gram: Matrix,
    in_use: usize,
}

impl Linearised {
    pub fn new(columns: Matrix, in_use: usize) -> Self {
        Self { gram: lower_gram(&columns), columns, in_use }
    }

    fn products(&self, rows: &[usize], columns: &[usize]) -> Matrix {
        let entry = |i: usize, j: usize| self.gram[(i.max(j), i.min(j))];
        Matrix::from_fn(rows.len(), columns.len(), |i, j| entry(rows[i], columns[j]))
    }

    /// Up to `room` of the nominees, by their places among them, from forward selection.
    pub fn select(&self, room: usize) -> Result<Vec<usize>> {
        let old: Vec<usize> = (0..self.in_use).collect();
        let new: Vec<usize> = (self.in_use..self.columns.columns()).collect();
        let response = new.len() - 1;
        let draws = self.columns.rows() as f64;

        // What the terms in use leave of each nominee and of the response.
        let mut slopes =
            Cholesky::of_gram(self.products(&old, &old))?.solve(self.products(&old, &new));
        slopes.as_mut_slice().iter_mut().for_each(|slope| *slope = -*slope);
        let mut left = Matrix::zeros(self.columns.rows(), new.len());
        left.as_mut_slice()
            .copy_from_slice(&self.columns.as_slice()[self.in_use * self.columns.rows()..]);
        add_product(&mut left, View::columns(&self.columns, 0..self.in_use), View::of(&slopes));
        let mut moments = self.products(&new, &new);
        add_product(&mut moments, View::of(&self.products(&new, &old)), View::of(&slopes));

        let is_robust = |&k: &usize| {
            let mut products = left.column(k).to_vec();
            multiply(&mut products, left.column(response));
            moments[(k, response)].powi(2) > ROBUST_THRESHOLD * dot(&products, &products)
        };
        let eligible: Vec<usize> = (0..response).filter(is_robust).collect();
        let mut chosen = Vec::new();
        while chosen.len() < room {
            let is_new = |&&k: &&usize| moments[(k, k)] > DEPENDENCE * self.gram[(new[k], new[k])];
            let drop = |&k: &usize| (moments[(k, response)].powi(2) / moments[(k, k)], k);
            let best = eligible.iter().filter(is_new).map(drop).max_by(|a, b| a.0.total_cmp(&b.0));
            let mean_square = (moments[(response, response)] / draws).max(NEGLIGIBLE_MISFIT);
            let Some((_, k)) = best.filter(|best| best.0 > ENTRY_THRESHOLD * mean_square) else {
                break;
            };
            chosen.push(k);
            let pivot = moments.column(k).to_vec();
            for j in 0..new.len() {
                add_scaled(moments.column_mut(j), -pivot[j] / pivot[k], &pivot);
            }
        }
        Ok(chosen)
    }

    /// The least-squares coefficients of the terms in use, and then of the `chosen` nominees.
    pub fn solve(&self, chosen: &[usize]) -> Result<Vec<f64>> {
        let terms: Vec<usize> =
            (0..self.in_use).chain(chosen.iter().map(|k| self.in_use + k)).collect();
        let with_response = self.products(&terms, &[self.columns.columns() - 1]);
        Ok(Cholesky::of_gram(self.products(&terms, &terms))?
            .solve(with_response)
            .as_slice()
            .to_vec())
    }
}
