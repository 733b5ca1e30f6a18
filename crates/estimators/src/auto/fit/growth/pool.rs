//! The terms that a selection chooses among, with their values on the training draws.

use lowvar_core::Matrix;
use lowvar_linalg::View;

use super::evaluation::TermEvaluator;
use super::term::Term;
use super::training::Training;

#[derive(Default)]
pub(super) struct Pool {
    pub terms: Vec<Term>,
    /// A column for each term.
    pub controls: Matrix,
    /// The coordinates of each control's projection on the base, in the base's orthonormal basis.
    pub projections: Matrix,
}

impl Pool {
    /// Adds those of `nominees` that are not in the pool yet.
    pub fn add(
        &mut self,
        nominees: Vec<Term>,
        evaluator: &TermEvaluator<'_>,
        training: &Training<'_>,
    ) {
        let first_new = self.terms.len();
        for term in nominees {
            if !self.terms.contains(&term) {
                self.terms.push(term);
            }
        }
        let new = first_new..self.terms.len();
        self.controls.reshape(training.columns.rows(), new.end);
        for k in new.clone() {
            evaluator.control(&self.terms[k], self.controls.column_mut(k));
        }
        let projections = training.project(View::columns(&self.controls, new.clone()));
        self.projections.reshape(training.base_size(), new.end);
        self.projections.columns_mut(new).copy_from_slice(projections.as_slice());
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
        self.controls.reshape(self.controls.rows(), chosen.len());
        self.projections.reshape(self.projections.rows(), chosen.len());
    }
}

fn swap_columns(matrix: &mut Matrix, left: usize, right: usize) {
    let rows = matrix.rows();
    let (left_column, rest) = matrix.columns_mut(left..right + 1).split_at_mut(rows);
    left_column.swap_with_slice(&mut rest[(right - left - 1) * rows..]);
}
