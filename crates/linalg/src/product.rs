//! Matrix products.

use std::ops::Range;

use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, MatMut, MatRef, Par};
use lowvar_core::Matrix;

/// A borrowed matrix in either layout.
#[derive(Clone, Copy, Debug)]
pub struct View<'a>(pub(crate) MatRef<'a, f64>);

impl<'a> View<'a> {
    /// A matrix whose columns are contiguous and start `stride` apart.
    pub fn strided(values: &'a [f64], rows: usize, columns: usize, stride: usize) -> Self {
        Self(MatRef::from_column_major_slice_with_stride(values, rows, columns, stride))
    }

    /// All of `matrix`.
    pub fn of(matrix: &'a Matrix) -> Self {
        Self(MatRef::from_column_major_slice(matrix.as_slice(), matrix.rows(), matrix.columns()))
    }

    /// Some rows and columns of `matrix`.
    pub fn part(matrix: &'a Matrix, rows: Range<usize>, columns: Range<usize>) -> Self {
        Self(Self::of(matrix).0.submatrix(rows.start, columns.start, rows.len(), columns.len()))
    }

    /// Some columns of `matrix`.
    pub fn columns(matrix: &'a Matrix, columns: Range<usize>) -> Self {
        Self::part(matrix, 0..matrix.rows(), columns)
    }

    /// One column.
    pub fn vector(values: &'a [f64]) -> Self {
        Self::strided(values, values.len(), 1, values.len())
    }

    /// The transpose.
    #[must_use]
    pub fn transposed(self) -> Self {
        Self(self.0.transpose())
    }
}

impl<'a> From<&'a Matrix> for View<'a> {
    fn from(matrix: &'a Matrix) -> Self {
        Self::of(matrix)
    }
}

pub(crate) fn writable(matrix: &mut Matrix) -> MatMut<'_, f64> {
    let (rows, columns) = (matrix.rows(), matrix.columns());
    MatMut::from_column_major_slice_mut(matrix.as_mut_slice(), rows, columns)
}

/// `left × right`.
pub fn product<'a>(left: impl Into<View<'a>>, right: impl Into<View<'a>>) -> Matrix {
    let (left, right) = (left.into(), right.into());
    let mut out = Matrix::zeros(left.0.nrows(), right.0.ncols());
    add_product(&mut out, left, right);
    out
}

/// Adds `left × right` to `out`.
pub fn add_product(out: &mut Matrix, left: View<'_>, right: View<'_>) {
    faer::linalg::matmul::matmul(writable(out), Accum::Add, left.0, right.0, 1.0, Par::Seq);
}

/// Adds the lower triangle of `left × right` to that of `out`, at half the cost of the whole.
pub fn add_lower_product(out: &mut Matrix, left: View<'_>, right: View<'_>) {
    triangular::matmul(
        writable(out),
        BlockStructure::TriangularLower,
        Accum::Add,
        left.0,
        BlockStructure::Rectangular,
        right.0,
        BlockStructure::Rectangular,
        1.0,
        Par::Seq,
    );
}

/// The lower triangle of `matrixᵀ × matrix`, with zeros above it.
pub fn lower_gram<'a>(matrix: impl Into<View<'a>>) -> Matrix {
    let matrix = matrix.into();
    let mut products = Matrix::zeros(matrix.0.ncols(), matrix.0.ncols());
    add_lower_product(&mut products, matrix.transposed(), matrix);
    products
}
