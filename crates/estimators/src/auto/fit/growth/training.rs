//! The draws outside one fold, and the regression of quantities on the base there.

use lowvar_core::{Matrix, Result};
use lowvar_linalg::{View, add_lower_product, product};
use lowvar_runner::Runner;
use lowvar_simd::add_scaled;

use super::base::Base;
use super::evaluation::Columns;
use crate::auto::cholesky::Cholesky;
use crate::auto::draws::in_blocks;

/// Below, `B` is the matrix of the base's columns, and `L Lᵀ = BᵀB`.
pub(super) struct Training<'a> {
    pub columns: Columns,
    pub base: Base,
    pub runner: &'a Runner,
    /// `L`.
    pub cholesky: &'a Cholesky,
    /// `L⁻¹ e₀`. Its product with `L⁻¹ Bᵀ y` is the intercept of the regression of `y` on the base.
    pub intercept_weights: Vec<f64>,
}

/// The regressions of several quantities on the base, with a column for each.
pub(super) struct BaseFits {
    /// So many `intercepts` come first.
    coefficients: Matrix,
    intercepts: usize,
    residuals: Matrix,
}

/// The regression of one quantity on the base.
pub(super) struct BaseFit<'a> {
    /// Without the intercepts.
    pub slopes: &'a [f64],
    pub residual: &'a [f64],
}

impl BaseFits {
    pub fn of_quantity(&self, k: usize) -> BaseFit<'_> {
        BaseFit {
            slopes: &self.coefficients.column(k)[self.intercepts..],
            residual: self.residuals.column(k),
        }
    }
}

/// The factor `L` of a base on these draws.
pub(super) fn factor_base(columns: &Columns, base: Base, runner: &Runner) -> Result<Cholesky> {
    let size = columns.base_size(base);
    let mut gram = Matrix::zeros(size, size);
    for rows in in_blocks(0..columns.rows()) {
        runner.check_cancelled()?;
        let block = columns.base_at(base, rows);
        add_lower_product(&mut gram, block.transposed(), block);
    }
    Cholesky::of_gram(gram)
}

impl<'a> Training<'a> {
    pub fn new(columns: Columns, base: Base, cholesky: &'a Cholesky, runner: &'a Runner) -> Self {
        let first_unit_vector =
            Matrix::from_fn(columns.base_size(base), 1, |j, _| f64::from(j == 0));
        let intercept_weights = cholesky.whiten(first_unit_vector).as_slice().to_vec();
        Self { columns, base, runner, cholesky, intercept_weights }
    }

    /// `L⁻¹ Bᵀ × series`: the projections of some columns on the base, in its orthonormal basis.
    pub fn project(&self, series: View<'_>) -> Matrix {
        self.cholesky.whiten(cross_products(self.base_columns(), series))
    }

    pub fn base_size(&self) -> usize {
        self.columns.base_size(self.base)
    }

    pub fn base_columns(&self) -> View<'_> {
        self.columns.base(self.base)
    }

    /// Regresses each column of `responses` on the base.
    pub fn fit_base(&self, responses: Matrix) -> BaseFits {
        let whitened = self.project(View::of(&responses));
        let coefficients = self.cholesky.coefficients(&whitened, self.base_size());
        let fitted = product(self.base_columns(), &coefficients);
        let mut residuals = responses;
        add_scaled(residuals.as_mut_slice(), -1.0, fitted.as_slice());
        BaseFits { coefficients, intercepts: self.columns.intercepts(), residuals }
    }
}

/// `manyᵀ × few`. A product first copies its left operand, so this multiplies the other way round.
pub(super) fn cross_products(many: View<'_>, few: View<'_>) -> Matrix {
    let transposed = product(few.transposed(), many);
    Matrix::from_fn(transposed.columns(), transposed.rows(), |i, j| transposed[(j, i)])
}
