//! The terms that a selection chooses among, with their values on the training draws.

use lowvar_core::Matrix;
use lowvar_linalg::View;
use lowvar_simd::dot;

use super::evaluation::TermEvaluator;
use super::term::Term;
use super::training::{Training, cross_products};

#[derive(Default)]
pub(super) struct Pool {
    pub terms: Vec<Term>,
    /// A column for each term.
    pub controls: Matrix,
    /// The coordinates of each control's projection on the base, in the base's orthonormal basis.
    pub projections: Matrix,
    /// The cross-products of the controls.
    pub products: Matrix,
    /// The product of each control with the quantity's residual from the base.
    pub with_response: Vec<f64>,
}

impl Pool {
    /// Adds some terms that are not in the pool yet.
    pub fn add(
        &mut self,
        terms: Vec<Term>,
        evaluator: &TermEvaluator<'_>,
        training: &Training<'_>,
        response: &[f64],
    ) {
        let old = self.terms.len();
        self.terms.extend(terms);
        let new = old..self.terms.len();
        self.controls.reshape(training.columns.rows(), new.end);
        for k in new.clone() {
            evaluator.control(&self.terms[k], self.controls.column_mut(k));
            self.with_response.push(dot(self.controls.column(k), response));
        }
        let new_controls = View::columns(&self.controls, new.clone());
        let projections = training.project(new_controls);
        self.projections.reshape(training.base_size(), new.end);
        self.projections.columns_mut(new.clone()).copy_from_slice(projections.as_slice());

        let with_new = cross_products(View::of(&self.controls), new_controls);
        let product = |i: usize, j: usize| match i.max(j).checked_sub(old) {
            Some(k) => with_new[(i.min(j), k)],
            None => self.products[(i, j)],
        };
        self.products = Matrix::from_fn(new.end, new.end, product);
    }

    /// Keeps the terms at these places, in this order. The columns are long, so they are swapped in
    /// place and not copied.
    pub fn keep(&mut self, chosen: &[usize]) {
        let mut original_places: Vec<usize> = (0..self.terms.len()).collect();
        for (to, wanted) in chosen.iter().enumerate() {
            let from = original_places.iter().position(|place| place == wanted);
            let from = from.expect("the chosen terms are in the pool");
            if from > to {
                original_places.swap(to, from);
                self.terms.swap(to, from);
                swap_columns(&mut self.controls, to, from);
                swap_columns(&mut self.projections, to, from);
            }
        }
        self.terms.truncate(chosen.len());
        let product = |i: usize, j: usize| self.products[(chosen[i], chosen[j])];
        self.products = Matrix::from_fn(chosen.len(), chosen.len(), product);
        self.with_response = chosen.iter().map(|&k| self.with_response[k]).collect();
        self.controls.reshape(self.controls.rows(), chosen.len());
        self.projections.reshape(self.projections.rows(), chosen.len());
    }
}

fn swap_columns(matrix: &mut Matrix, left: usize, right: usize) {
    let rows = matrix.rows();
    let (left_column, rest) = matrix.columns_mut(left..right + 1).split_at_mut(rows);
    left_column.swap_with_slice(&mut rest[(right - left - 1) * rows..]);
}
