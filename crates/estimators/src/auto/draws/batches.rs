//! Batch means, which stand in for a series that would be too long to keep.

use std::ops::Range;

use lowvar_core::Result;
use lowvar_diagnostics::Precision;
use lowvar_simd::sum;

use super::rows::{MIN_SERIES_LENGTH, chain_rows};

/// A batch is one draw until the run is long enough for about this many larger ones.
const MIN_BATCHES: usize = 1024;

/// A division of each chain into short batches of consecutive draws.
///
/// Each candidate for each quantity has a series of residuals, and only its batch means are kept.
/// They need not be independent, because their own autocorrelation enters the standard error.
pub(crate) struct Batches {
    /// The first row of each batch, and then the number of rows.
    bounds: Vec<usize>,
    /// The batches of each chain.
    chains: Vec<Range<usize>>,
}

impl Batches {
    pub fn new(chain_lengths: &[usize]) -> Self {
        let draws: usize = chain_lengths.iter().sum();
        let batch_size = (draws / MIN_BATCHES).max(1);
        let mut bounds = vec![0];
        let mut chains = Vec::new();
        for rows in chain_rows(chain_lengths, MIN_SERIES_LENGTH * batch_size) {
            let first = bounds.len() - 1;
            let count = rows.len() / batch_size;
            bounds.extend((1..=count).map(|batch| rows.start + batch * rows.len() / count));
            chains.push(first..first + count);
        }
        Self { bounds, chains }
    }

    pub fn count(&self) -> usize {
        self.bounds.len() - 1
    }

    /// The batches in one of `folds` contiguous folds.
    pub fn fold(&self, fold: usize, folds: usize) -> Range<usize> {
        fold * self.count() / folds..(fold + 1) * self.count() / folds
    }

    /// The rows that some batches hold.
    pub fn rows(&self, batches: &Range<usize>) -> Range<usize> {
        self.bounds[batches.start]..self.bounds[batches.end]
    }

    /// The rows of the first or the second half of the run.
    pub fn half(&self, half: usize) -> Range<usize> {
        self.rows(&self.fold(half, 2))
    }

    /// At most so many rows of the other half, evenly spaced, to fit on.
    pub fn training_rows(&self, half: usize, most: usize) -> Vec<usize> {
        let others = self.half(1 - half);
        others.clone().step_by(others.len().div_ceil(most)).collect()
    }

    /// Adds the `values` of the rows from `first_row` on to `means`, which has a place for each of
    /// `batches`.
    ///
    /// Every sum is divided by the average size of a batch, not by its own size. The average of all
    /// batch means is then exactly the average of all rows.
    pub fn accumulate(
        &self,
        first_row: usize,
        values: &[f64],
        batches: &Range<usize>,
        means: &mut [f64],
    ) {
        let weight = self.count() as f64 / self.bounds[self.count()] as f64;
        let mut batch = self.bounds.partition_point(|&bound| bound <= first_row) - 1;
        let mut start = 0;
        while start < values.len() {
            let end = values.len().min(self.bounds[batch + 1] - first_row);
            means[batch - batches.start] += weight * values[start..end].iter().sum::<f64>();
            batch += 1;
            start = end;
        }
    }

    /// The precision of a series' average, from its batch means. `None` if they are all equal.
    pub fn precision(&self, means: &[f64]) -> Result<Option<Precision>> {
        let chains: Vec<&[f64]> = self.chains.iter().map(|chain| &means[chain.clone()]).collect();
        Precision::of(&chains)
    }

    /// The same from a series that has a value for every row. It should be [`centred`], or else the
    /// batches' unequal sizes would look like noise.
    pub fn precision_of_rows(&self, series: &[f64]) -> Result<Option<Precision>> {
        let mut means = vec![0.0; self.count()];
        self.accumulate(0, series, &(0..self.count()), &mut means);
        self.precision(&means)
    }

    /// The average of a series that has a value for every row, and its standard error.
    pub fn mean_and_error(&self, series: &[f64]) -> Result<(f64, f64)> {
        let precision = self.precision_of_rows(&centred(series))?;
        let error = precision.map_or(0.0, |precision| precision.standard_error);
        Ok((sum(series) / series.len() as f64, error))
    }
}

/// A series less its average.
pub(crate) fn centred(series: &[f64]) -> Vec<f64> {
    let mean = sum(series) / series.len() as f64;
    series.iter().map(|value| value - mean).collect()
}
