//! A dense matrix with contiguous columns.

use std::ops::{Index, IndexMut, Range};

use serde::{Deserialize, Serialize};

use crate::numbers::Numbers;
use crate::{Result, check, memory};

/// A dense matrix, stored one column after another. Where it holds draws, a row is a draw.
///
/// Like a slice, it panics on an index out of range.
///
/// ```
/// let matrix = lowvar_core::Matrix::from_rows(2, &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0])?;
/// assert_eq!(matrix.column(1), [2.0, 4.0, 6.0]);
/// assert_eq!(matrix[(2, 0)], 5.0);
/// # Ok::<(), lowvar_core::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Unchecked")]
pub struct Matrix {
    rows: usize,
    columns: usize,
    values: Numbers,
}

#[derive(Deserialize)]
struct Unchecked {
    rows: usize,
    columns: usize,
    values: Vec<f64>,
}

impl TryFrom<Unchecked> for Matrix {
    type Error = &'static str;

    fn try_from(Unchecked { rows, columns, values }: Unchecked) -> Result<Self, Self::Error> {
        if rows.checked_mul(columns) != Some(values.len()) {
            return Err("the shape of a matrix does not match its number of values");
        }
        Ok(Self { rows, columns, values: values.into() })
    }
}

impl Matrix {
    /// A matrix of zeros.
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self { rows, columns, values: vec![0.0; rows * columns].into() }
    }

    /// The matrix whose entry in row `i` and column `j` is `entry(i, j)`.
    pub fn from_fn(
        rows: usize,
        columns: usize,
        mut entry: impl FnMut(usize, usize) -> f64,
    ) -> Self {
        Self::filled(Vec::with_capacity(rows * columns), rows, columns, &mut entry)
    }

    /// As [`from_fn`](Self::from_fn), but a lack of memory is an error.
    #[doc(hidden)]
    pub fn try_from_fn(
        rows: usize,
        columns: usize,
        entry: impl FnMut(usize, usize) -> f64,
    ) -> Result<Self> {
        let mut values = Vec::new();
        memory::reserve(&mut values, rows.saturating_mul(columns))?;
        Ok(Self::filled(values, rows, columns, entry))
    }

    /// The matrix of these entries, which are put into the empty vector `values`.
    fn filled(
        mut values: Vec<f64>,
        rows: usize,
        columns: usize,
        mut entry: impl FnMut(usize, usize) -> f64,
    ) -> Self {
        for j in 0..columns {
            values.extend((0..rows).map(|i| entry(i, j)));
        }
        Self { rows, columns, values: values.into() }
    }

    /// A matrix from rows of `columns` numbers, one row after another.
    ///
    /// # Errors
    /// If the last row is incomplete, a number is not finite, or memory runs out.
    pub fn from_rows(columns: usize, values: &[f64]) -> Result<Self> {
        let rows = check::rows("the matrix", values, columns)?;
        Self::try_from_fn(rows, columns, |i, j| values[i * columns + j])
    }

    /// The number of rows.
    #[inline]
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    #[inline]
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// One column.
    #[inline]
    pub fn column(&self, j: usize) -> &[f64] {
        &self.values[j * self.rows..(j + 1) * self.rows]
    }

    /// One column, to write to.
    #[inline]
    pub fn column_mut(&mut self, j: usize) -> &mut [f64] {
        self.columns_mut(j..j + 1)
    }

    /// Adjacent columns as one slice, to write to.
    #[inline]
    pub fn columns_mut(&mut self, columns: Range<usize>) -> &mut [f64] {
        &mut self.values[columns.start * self.rows..columns.end * self.rows]
    }

    /// Copies row `i` to `out`.
    #[inline]
    pub fn copy_row(&self, i: usize, out: &mut [f64]) {
        for (j, value) in out.iter_mut().enumerate() {
            *value = self[(i, j)];
        }
    }

    /// All entries, one column after another.
    #[inline]
    pub fn as_slice(&self) -> &[f64] {
        &self.values
    }

    /// All entries, one column after another, to write to.
    #[inline]
    pub fn as_mut_slice(&mut self) -> &mut [f64] {
        &mut self.values
    }

    /// Gives a reused buffer a new shape. The entries are then arbitrary.
    #[doc(hidden)]
    pub fn reshape(&mut self, rows: usize, columns: usize) {
        (self.rows, self.columns) = (rows, columns);
        self.values.resize(rows * columns);
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = f64;

    #[inline]
    fn index(&self, (i, j): (usize, usize)) -> &f64 {
        &self.column(j)[i]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    #[inline]
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut f64 {
        &mut self.column_mut(j)[i]
    }
}
