//! Matrix factorisations. The symmetric ones read the lower triangle only.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::{llt, llt_pivoting};
use faer::linalg::{evd, svd as singular, triangular_inverse, triangular_solve};
use faer::{ColMut, Par};
use lowvar_core::{Error, ErrorKind, Matrix, Result};

use crate::product::{View, writable};

fn lower_triangle(matrix: &Matrix, size: usize) -> Matrix {
    Matrix::from_fn(size, size, |i, j| if i >= j { matrix[(i, j)] } else { 0.0 })
}

fn failed(factorisation: &str) -> Error {
    let cause = format!("{factorisation} did not converge");
    Error::new(ErrorKind::NotConverged, cause, "check the input for extreme values")
}

/// The lower triangular `L` with `L Lᵀ = matrix`, or `None` unless it is positive definite.
pub fn cholesky(matrix: &Matrix) -> Option<Matrix> {
    let (size, mut factor) = (matrix.rows(), matrix.clone());
    let need = llt::factor::cholesky_in_place_scratch::<f64>(size, Par::Seq, Default::default());
    llt::factor::cholesky_in_place(
        writable(&mut factor),
        Default::default(),
        Par::Seq,
        MemStack::new(&mut MemBuffer::new(need)),
        Default::default(),
    )
    .ok()?;
    (1..size).for_each(|j| factor.column_mut(j)[..j].fill(0.0));
    Some(factor)
}

/// The inverse of a lower triangular matrix.
pub fn invert_lower(lower: &Matrix) -> Matrix {
    let mut inverse = Matrix::zeros(lower.rows(), lower.rows());
    triangular_inverse::invert_lower_triangular(
        writable(&mut inverse),
        View::of(lower).0,
        Par::Seq,
    );
    inverse
}

/// Replaces `columns` by `L⁻¹ × columns`, for the leading part of `lower` that has as many rows.
pub fn solve_lower(lower: &Matrix, columns: &mut Matrix) {
    let part = View::of(lower).0.submatrix(0, 0, columns.rows(), columns.rows());
    triangular_solve::solve_lower_triangular_in_place(part, writable(columns), Par::Seq);
}

/// The same with `L⁻ᵀ`.
pub fn solve_lower_transposed(lower: &Matrix, columns: &mut Matrix) {
    let part = View::of(lower).0.submatrix(0, 0, columns.rows(), columns.rows());
    triangular_solve::solve_upper_triangular_in_place(
        part.transpose(),
        writable(columns),
        Par::Seq,
    );
}

/// A largest well-conditioned set of columns, and the Cholesky factor of their part of a matrix.
#[derive(Clone, Debug)]
pub struct PivotedCholesky {
    /// The chosen columns, in the order of the factor.
    pub kept: Vec<usize>,
    /// The lower triangular factor.
    pub factor: Matrix,
}

/// Factors a semi-definite matrix with a positive diagonal, stopping at the first pivot below
/// `tolerance`.
pub fn pivoted_cholesky(matrix: &Matrix, tolerance: f64) -> Result<PivotedCholesky> {
    let (size, mut factor) = (matrix.rows(), matrix.clone());
    let (mut order, mut inverse_order) = (vec![0usize; size], vec![0usize; size]);
    let need = llt_pivoting::factor::cholesky_in_place_scratch::<usize, f64>(
        size,
        Par::Seq,
        Default::default(),
    );
    let (info, _) = llt_pivoting::factor::cholesky_in_place(
        writable(&mut factor),
        &mut order,
        &mut inverse_order,
        Par::Seq,
        MemStack::new(&mut MemBuffer::new(need)),
        Default::default(),
    )
    .map_err(|_| failed("a Cholesky factorisation"))?;
    let rank = (0..info.rank).take_while(|&i| factor[(i, i)].powi(2) > tolerance).count();
    order.truncate(rank);
    Ok(PivotedCholesky { kept: order, factor: lower_triangle(&factor, rank) })
}

/// The eigenvalues of a symmetric matrix in rising order, with orthonormal vectors as columns.
#[derive(Clone, Debug)]
pub struct Eigen {
    /// The eigenvalues.
    pub values: Vec<f64>,
    /// The eigenvectors.
    pub vectors: Matrix,
}

impl Eigen {
    /// The matrix with the same eigenvectors and `function` applied to each eigenvalue.
    pub fn map(&self, function: impl Fn(f64) -> f64) -> Matrix {
        let size = self.values.len();
        let mapped: Vec<f64> = self.values.iter().map(|&value| function(value)).collect();
        let scaled = Matrix::from_fn(size, size, |i, j| self.vectors[(i, j)] * mapped[j]);
        crate::product(&scaled, View::of(&self.vectors).transposed())
    }
}

/// Decomposes a symmetric matrix.
pub fn symmetric_eigen(matrix: &Matrix) -> Result<Eigen> {
    let size = matrix.rows();
    let (mut values, mut vectors) = (vec![0.0; size], Matrix::zeros(size, size));
    let wanted = evd::ComputeEigenvectors::Yes;
    let need = evd::self_adjoint_evd_scratch::<f64>(size, wanted, Par::Seq, Default::default());
    evd::self_adjoint_evd(
        View::of(matrix).0,
        ColMut::from_slice_mut(&mut values).as_diagonal_mut(),
        Some(writable(&mut vectors)),
        Par::Seq,
        MemStack::new(&mut MemBuffer::new(need)),
        Default::default(),
    )
    .map_err(|_| failed("an eigendecomposition"))?;
    Ok(Eigen { values, vectors })
}

/// A thin singular value decomposition `left × diag(values) × rightᵀ`, largest value first.
#[derive(Clone, Debug)]
pub struct Svd {
    /// The left singular vectors.
    pub left: Matrix,
    /// The singular values.
    pub values: Vec<f64>,
    /// The right singular vectors.
    pub right: Matrix,
}

/// Decomposes any matrix.
pub fn svd(matrix: &Matrix) -> Result<Svd> {
    let (rows, columns) = (matrix.rows(), matrix.columns());
    let size = rows.min(columns);
    let (mut left, mut right) = (Matrix::zeros(rows, size), Matrix::zeros(columns, size));
    let mut values = vec![0.0; size];
    if size > 0 {
        let thin = singular::ComputeSvdVectors::Thin;
        let need =
            singular::svd_scratch::<f64>(rows, columns, thin, thin, Par::Seq, Default::default());
        singular::svd(
            View::of(matrix).0,
            ColMut::from_slice_mut(&mut values).as_diagonal_mut(),
            Some(writable(&mut left)),
            Some(writable(&mut right)),
            Par::Seq,
            MemStack::new(&mut MemBuffer::new(need)),
            Default::default(),
        )
        .map_err(|_| failed("a singular value decomposition"))?;
    }
    Ok(Svd { left, values, right })
}
