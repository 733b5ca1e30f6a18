//! Replacing columns by uncorrelated ones of unit variance, without those that add nothing.

use std::ops::Range;

use lowvar_core::{Matrix, Result};
use lowvar_linalg::{View, invert_lower, pivoted_cholesky, product};

use crate::CrossProducts;
use crate::cross_products::Measured;

/// A column is dependent once the others explain all but this share of its variance. Below it,
/// the rounding of the cross-products would decide its coefficient.
const DEPENDENT: f64 = 1e-12;
/// A column is constant if its standard deviation is below this share of its mean.
const CONSTANT: f64 = 1e-14;

pub(crate) struct Whitening {
    /// The independent columns.
    pub kept: Vec<Measured>,
    /// Maps them to the whitened ones.
    transform: Matrix,
}

impl Whitening {
    pub fn of(products: &CrossProducts, columns: Range<usize>) -> Result<Self> {
        let varying: Vec<Measured> = columns
            .map(|column| Measured { column, unit: products.standard_deviation(column) })
            .filter(|m| m.unit > CONSTANT * products.centre[m.column].abs())
            .collect();
        let cholesky = pivoted_cholesky(&products.part(&varying, &varying), DEPENDENT)?;
        let kept = cholesky.kept.iter().map(|&index| varying[index]).collect();
        Ok(Self { kept, transform: invert_lower(&cholesky.factor) })
    }

    /// A bound on how much whitening enlarges the errors of a correlation matrix.
    pub fn magnification(&self) -> f64 {
        lowvar_simd::dot(self.transform.as_slice(), self.transform.as_slice())
    }

    /// The products of the whitened columns with some others.
    pub fn against(&self, products: &CrossProducts, columns: &[Measured]) -> Matrix {
        product(&self.transform, &products.part(&self.kept, columns))
    }

    /// The same from `covariances`, which has a row for every column.
    pub fn apply(&self, covariances: &Matrix) -> Matrix {
        let entry = |i: usize, j| covariances[(self.kept[i].column, j)] / self.kept[i].unit;
        product(&self.transform, &Matrix::from_fn(self.kept.len(), covariances.columns(), entry))
    }

    /// The products of the whitened columns with those of another whitening.
    pub fn against_whitened(&self, products: &CrossProducts, other: &Self) -> Matrix {
        product(&self.against(products, &other.kept), View::of(&other.transform).transposed())
    }

    /// Coefficients of the kept columns, from those of the whitened ones.
    pub fn restore(&self, coefficients: &Matrix) -> Matrix {
        product(View::of(&self.transform).transposed(), coefficients)
    }
}
