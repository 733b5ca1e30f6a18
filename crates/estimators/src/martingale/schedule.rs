//! The coefficients θₗ of the increments at each step of a path.
//!
//! The noise of a step affects only the draws from that step on. So θₗ is the same **steady** vector
//! for most of a path, and shrinks over the last steps, which are called the **tail**.

use std::ops::Range;

use lowvar_core::scale::largest;
use lowvar_core::{Matrix, Result, check};
use lowvar_linalg::{View, add_product};
use lowvar_simd::{add_scaled, dispatch, dot};

/// The most numbers in a tail: 512 MiB of them.
const MAX_TAIL_SIZE: usize = 1 << 26;

pub(super) fn check_tail_size(steps: usize, coefficients_per_step: usize) -> Result<()> {
    let name = "the number of steps times that of features and of test functions";
    check::at_most(name, steps.saturating_mul(coefficients_per_step), MAX_TAIL_SIZE)
}

/// The θₗ of all steps and all test functions.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub(super) struct Schedule {
    /// θ before the tail, with a row for each increment and a column for each test function.
    pub steady: Matrix,
    /// A row for each of the last steps, in their order. A row holds the columns of a matrix like
    /// `steady`, one after another. For a per-time fit the tail is the whole path.
    pub tail: Matrix,
    /// Whether the tail is long enough that `steady` is right for all steps before it.
    pub is_complete: bool,
}

impl Schedule {
    /// `by_draws_left[q − 1]` is θ for the step that has `q` draws left, its own included.
    pub fn from_tail(by_draws_left: &[Matrix], steady: Matrix) -> Self {
        let steps = by_draws_left.len();
        let tail = Matrix::from_fn(steps, steady.as_slice().len(), |step, entry| {
            by_draws_left[steps - 1 - step].as_slice()[entry]
        });
        Self { steady, tail, is_complete: true }
    }

    /// `θₗ = Σ βᵣ` over `r < min(n₀, n − l + 1)`, from the slopes `βᵣ` of `n₀ ≥ 1` lags. This is the sum
    /// over lags in equation 35 of Belomestny, Moulines and Samsonov (2021).
    pub fn from_slopes(slopes: Vec<Matrix>) -> Self {
        let mut sums = slopes;
        for lag in 1..sums.len() {
            let (earlier, later) = sums.split_at_mut(lag);
            add_scaled(later[0].as_mut_slice(), 1.0, earlier[lag - 1].as_slice());
        }
        let steady = sums.pop().expect("there is a lag");
        Self::from_tail(&sums, steady)
    }

    /// Turns a schedule [of slopes](Self::from_slopes) into that for an average with these weights:
    /// `θₗ = Σᵣ wₗ₊ᵣ βᵣ`. Its tail is the whole path.
    pub fn weighted(&self, weights: &[f64]) -> Self {
        let steps = weights.len();
        let mut tail = Matrix::zeros(steps, self.tail.columns());
        for (entry, &steady) in self.steady.as_slice().iter().enumerate() {
            // Read backwards, the schedule holds the running sums of the slopes.
            let running_sums = self.tail.column(entry).iter().copied().rev().chain([steady]);
            let mut previous_sum = 0.0;
            for (lag, sum) in running_sums.take(steps).enumerate() {
                let slope = sum - previous_sum;
                add_scaled(&mut tail.column_mut(entry)[..steps - lag], slope, &weights[lag..]);
                previous_sum = sum;
            }
        }
        Self { steady: self.steady.clone(), tail, is_complete: true }
    }

    /// Appends further increments, whose steady coefficients are `appended`. In the tail they shrink
    /// by the same share as the others do.
    pub fn extended(&self, appended: &Matrix) -> Self {
        let steady = stack(&self.steady, appended);
        let old_count = self.steady.rows();
        let new_count = steady.rows();
        let mut tail = Matrix::zeros(self.tail.rows(), steady.as_slice().len());
        for function in 0..steady.columns() {
            for k in 0..old_count {
                let old = self.tail.column(function * old_count + k);
                tail.column_mut(function * new_count + k).copy_from_slice(old);
            }
            let shares = self.shares_of_steady(function);
            for k in old_count..new_count {
                let column = tail.column_mut(function * new_count + k);
                add_scaled(column, steady[(k, function)], &shares);
            }
        }
        Self { steady, tail, is_complete: self.is_complete }
    }

    /// For each step of the tail, the projection `θₗ·θ / θ·θ` on the steady θ, kept within [0, 1].
    fn shares_of_steady(&self, function: usize) -> Vec<f64> {
        let theta = self.steady.column(function);
        // One factor θ is rescaled above and below, so that no square overflows.
        let unit = largest(theta).max(f64::MIN_POSITIVE);
        let direction: Vec<f64> = theta.iter().map(|coefficient| coefficient / unit).collect();
        let denominator = dot(&direction, theta).max(f64::MIN_POSITIVE);
        let mut shares = vec![0.0; self.tail.rows()];
        for (k, component) in direction.iter().enumerate() {
            let coefficients = self.tail.column(function * theta.len() + k);
            add_scaled(&mut shares, component / denominator, coefficients);
        }
        shares.iter_mut().for_each(|share| *share = share.clamp(0.0, 1.0));
        shares
    }

    /// Multiplies all coefficients of one test function by `factor`.
    pub fn scale(&mut self, function: usize, factor: f64) {
        let count = self.steady.rows();
        let tail = self.tail.columns_mut(function * count..(function + 1) * count);
        for coefficient in tail.iter_mut().chain(self.steady.column_mut(function)) {
            *coefficient *= factor;
        }
    }

    /// Which of a block's `rows` are in the tail. `draws_left` counts from the block's first draw to
    /// the end of the path.
    pub fn tail_rows(&self, rows: usize, draws_left: usize) -> Range<usize> {
        draws_left.saturating_sub(self.tail.rows()).min(rows)..rows
    }

    /// Writes `θₗ·Dₗ` to those rows of `out`, and leaves the others as they are.
    pub fn write_tail_terms(&self, increments: &Matrix, draws_left: usize, out: &mut Matrix) {
        let rows = self.tail_rows(out.rows(), draws_left);
        if rows.is_empty() {
            return;
        }
        let count = self.steady.rows();
        let first_step = self.tail.rows() + rows.start - draws_left;
        dispatch!(_ => {
            for function in 0..out.columns() {
                let terms = &mut out.column_mut(function)[rows.clone()];
                terms.fill(0.0);
                for k in 0..count {
                    let thetas = &self.tail.column(function * count + k)[first_step..];
                    let increments = &increments.column(k)[rows.start..];
                    for ((term, theta), increment) in terms.iter_mut().zip(thetas).zip(increments) {
                        *term += theta * increment;
                    }
                }
            }
        });
    }
}

/// One matrix above another.
pub(super) fn stack(top: &Matrix, bottom: &Matrix) -> Matrix {
    Matrix::from_fn(top.rows() + bottom.rows(), top.columns(), |i, j| {
        if i < top.rows() { top[(i, j)] } else { bottom[(i - top.rows(), j)] }
    })
}

/// Writes the product of the first `count` columns of `columns` with the first `count` rows of
/// `coefficients`. With θ as the coefficients, increments give `θ·D` and features give `g = θ·ψ`.
pub(super) fn combine_columns(
    columns: &Matrix,
    count: usize,
    coefficients: &Matrix,
    out: &mut Matrix,
) {
    let rows = columns.rows();
    let functions = coefficients.columns();
    out.reshape(rows, functions);
    out.as_mut_slice().fill(0.0);
    let left = View::strided(columns.as_slice(), rows, count, rows);
    let right = View::strided(coefficients.as_slice(), count, functions, coefficients.rows());
    add_product(out, left, right);
}
