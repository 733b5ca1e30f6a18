//! The values of the quantities that a fit is asked for.

use std::ops::Range;

use lowvar_core::Matrix;

/// Quantities are fitted in groups of this size, which bounds the memory for their series.
const GROUP_SIZE: usize = 64;

/// Some columns of a matrix that has a row for each draw and a column for each quantity.
#[derive(Clone, Copy)]
pub(crate) struct QuantityValues<'a> {
    all: &'a Matrix,
    columns: &'a [usize],
}

impl<'a> QuantityValues<'a> {
    pub fn new(all: &'a Matrix, columns: &'a [usize]) -> Self {
        Self { all, columns }
    }

    pub fn count(&self) -> usize {
        self.columns.len()
    }

    /// The values of the `k`-th of these quantities at every draw.
    pub fn series(&self, k: usize) -> &'a [f64] {
        self.all.column(self.columns[k])
    }

    /// Writes their values at some rows to the first columns of `out`.
    pub fn read(&self, rows: Range<usize>, out: &mut Matrix) {
        for k in 0..self.count() {
            out.column_mut(k).copy_from_slice(&self.series(k)[rows.clone()]);
        }
    }

    /// Calls `work` on the quantities at these `places` among them.
    pub fn with_some<T>(&self, places: &[usize], work: impl FnOnce(QuantityValues<'_>) -> T) -> T {
        let columns: Vec<usize> = places.iter().map(|&place| self.columns[place]).collect();
        work(QuantityValues::new(self.all, &columns))
    }

    /// The same quantities, in groups that are small enough to be fitted together.
    pub fn groups(self) -> impl Iterator<Item = Self> {
        self.columns.chunks(GROUP_SIZE).map(move |columns| Self::new(self.all, columns))
    }
}
