//! Standard errors from the autocorrelation within paths.
//!
//! The adjusted series `f(Xₗ) − θ·Dₗ` has large terms that cancel only over many lags, so its
//! asymptotic variance cannot be estimated directly. With `g = θ·ψ`, take instead the residual
//!
//! ```text
//! hₗ = f(Xₗ₋₁) + g(Xₗ) − g(Xₗ₋₁) − θ·Dₗ
//! ```
//!
//! which is nearly constant if `g` nearly solves the Poisson equation. The two series differ by terms
//! that telescope, leaving `g` at the start of the path and `g − f` at its end. So the error of the
//! estimate is that of the mean of `h`, together with that of these two end terms.

use lowvar_core::{Estimate, Matrix, Result};
use lowvar_diagnostics::RunningSeries;
use lowvar_regression::{CrossProductStream, CrossProducts};
use lowvar_simd::extremes;
use serde::{Deserialize, Serialize};

use crate::rounding::{rounding_floor, widen};

/// The columns of the end terms: `g`, and `g − f`.
const START_TERM: usize = 0;
const END_TERM: usize = 1;
const END_TERMS: usize = 2;

/// The running summaries of one path, for each test function.
#[derive(Serialize, Deserialize)]
pub(super) struct PathSeries(Vec<FunctionSeries>);

#[derive(Clone, Serialize, Deserialize)]
struct FunctionSeries {
    /// The series `f`.
    plain: RunningSeries,
    /// The series `h`.
    residual: RunningSeries,
    /// The moments of `g` and `g − f` over all draws, which give the variance of the end terms.
    end_terms: CrossProductStream,
    /// `g − f` at the last draw of the previous block.
    previous_end_term: Option<f64>,
    /// The lowest and the highest value of `f`.
    range: [f64; 2],
}

impl PathSeries {
    pub fn new(length: usize, functions: usize) -> Self {
        let series = FunctionSeries {
            plain: RunningSeries::new(length),
            residual: RunningSeries::new(length),
            end_terms: CrossProductStream::new(END_TERMS),
            previous_end_term: None,
            range: [f64::INFINITY, f64::NEG_INFINITY],
        };
        Self(vec![series; functions])
    }

    /// Appends one block's `f`, `g` and `θ·D`, each with a column for each test function.
    pub fn push(
        &mut self,
        values: &Matrix,
        poisson_solution: &Matrix,
        martingale_terms: &Matrix,
    ) -> Result<()> {
        let rows = values.rows();
        let mut end_terms = Matrix::zeros(rows, END_TERMS);
        let mut residuals = vec![0.0; rows];
        for (function, series) in self.0.iter_mut().enumerate() {
            let f = values.column(function);
            let g = poisson_solution.column(function);
            let terms = martingale_terms.column(function);
            end_terms.column_mut(START_TERM).copy_from_slice(g);
            for (out, (g, f)) in end_terms.column_mut(END_TERM).iter_mut().zip(g.iter().zip(f)) {
                *out = g - f;
            }

            // hₗ = (g(Xₗ) − θ·Dₗ) − (g − f)(Xₗ₋₁). The second part is written first.
            let previous = series.previous_end_term.replace(end_terms[(rows - 1, END_TERM)]);
            residuals[0] = previous.unwrap_or(0.0);
            residuals[1..].copy_from_slice(&end_terms.column(END_TERM)[..rows - 1]);
            for (residual, (g, term)) in residuals.iter_mut().zip(g.iter().zip(terms)) {
                *residual = (g - term) - *residual;
            }
            // The first draw of a path has none before it, and so has no residual.
            let first_row = usize::from(previous.is_none());

            series.residual.push(&residuals[first_row..]);
            series.plain.push(f);
            series.end_terms.push(&end_terms, 0..rows)?;
            series.range = widen(series.range, extremes(f));
        }
        Ok(())
    }
}

/// The errors of one test function's mean over the paths that kept their series.
pub(super) struct WithinPaths {
    /// The mean of `f`.
    pub plain: Estimate,
    /// The mean of `h`.
    pub residual: Estimate,
    /// The standard error from `g` at the starts, if they are drawn from the stationary law.
    pub start_error: f64,
    /// The standard error from `g − f` at the ends.
    pub end_error: f64,
    /// The error that rounding alone can cause.
    pub rounding_error: f64,
}

impl WithinPaths {
    /// Pools `paths` of `length` draws each. `None` if there is no path.
    pub fn of(paths: &[&PathSeries], function: usize, length: usize) -> Result<Option<Self>> {
        let series: Vec<_> = paths.iter().map(|path| &path.0[function]).collect();
        let mut moments = series.iter().map(|series| series.end_terms.clone().finish());
        let Some(first) = moments.next().transpose()? else { return Ok(None) };
        let end_terms = moments.try_fold(first, |all, one| CrossProducts::merge(all, one?))?;

        let pooled_mean = |part: fn(&FunctionSeries) -> &RunningSeries| {
            let parts: Vec<_> = series.iter().map(|series| part(series)).collect();
            RunningSeries::estimate_mean(&parts)
        };
        // An end term enters a path's average once, with the weight 1/n.
        let error_from = |term| {
            end_terms.standard_deviation(term) / length as f64 / (series.len() as f64).sqrt()
        };
        let range_of_f = series.iter().map(|series| series.range).fold(series[0].range, widen);
        let size_of_g =
            end_terms.means()[START_TERM].abs() + end_terms.standard_deviation(START_TERM);
        Ok(Some(Self {
            plain: pooled_mean(|series| &series.plain)?,
            residual: pooled_mean(|series| &series.residual)?,
            start_error: error_from(START_TERM),
            end_error: error_from(END_TERM),
            rounding_error: rounding_floor(range_of_f) + rounding_floor([size_of_g; 2]),
        }))
    }
}
