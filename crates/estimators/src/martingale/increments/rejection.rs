//! The feature that models a Metropolis chain's rejections.
//!
//! A chain at `x` is still there after `r` steps with probability `ρ(x)ʳ`, where ρ is the probability
//! of a rejection. So `ρ(x)ʳ (f(x) − f̄)` is a natural part of the prediction of `f` at lag `r`
//! (Belomestny, Moulines and Samsonov 2021, equation 31).

use lowvar_core::{LANES, Matrix, Result};
use lowvar_simd::{add_scaled, dispatch, exp, load_padded, prelude::*, splat, store_partial};

use crate::TestFunctions;

/// Log-odds are capped so that the odds cannot overflow. The probability already rounds to one here.
const MAX_LOG_ODDS: f64 = 40.0;

/// For each test function, the sum of that term over the lags: `(f − f̄) Σ_{r < q} ρʳ`. Here `q` is the
/// number of lags, or the number of draws left in the path if that is smaller.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(in crate::martingale) struct RejectionFeature {
    /// The log-odds of a rejection are `intercept + slopes·ψ`.
    pub intercept: f64,
    pub slopes: Vec<f64>,
    /// `f̄` for each test function. Without it, adding a constant to `f` would change the fit.
    pub function_means: Vec<f64>,
    pub lags: usize,
}

impl RejectionFeature {
    /// The number of features, which is that of the test functions.
    pub fn count(&self) -> usize {
        self.function_means.len()
    }

    /// ρ at each row of `features`, whose first columns hold ψ.
    pub fn rejection_probabilities(&self, features: &Matrix) -> Vec<f64> {
        let mut values = vec![self.intercept; features.rows()];
        for (k, &slope) in self.slopes.iter().enumerate() {
            add_scaled(&mut values, slope, features.column(k));
        }
        // The log-odds become probabilities in place.
        dispatch!(isa => {
            for chunk in values.chunks_mut(LANES) {
                let odds = exp(load_padded(isa, chunk, 0.0).min(splat(isa, MAX_LOG_ODDS)));
                store_partial(odds / (odds + 1.0), chunk);
            }
        });
        values
    }

    /// Writes the last columns of `features`, whose first columns hold ψ at `points`. The path has
    /// `draws_left` draws from the first of these rows on.
    pub(super) fn write(
        &self,
        functions: &TestFunctions<'_>,
        points: &Matrix,
        draws_left: usize,
        features: &mut Matrix,
    ) -> Result<()> {
        let rows = points.rows();
        let probabilities = self.rejection_probabilities(features);
        // Horner's rule gives Σ ρʳ. A row takes only the lags that end within the path.
        let mut geometric_sums = vec![0.0; rows];
        dispatch!(_ => {
            for lag in 0..self.lags.min(draws_left) {
                let sums = &mut geometric_sums[..rows.min(draws_left - lag)];
                for (sum, probability) in sums.iter_mut().zip(&probabilities) {
                    *sum = 1.0 + *sum * probability;
                }
            }
        });
        let first = self.slopes.len();
        let out = features.columns_mut(first..first + self.count());
        functions.evaluate_at(points, out)?;
        for (column, mean) in out.chunks_mut(rows).zip(&self.function_means) {
            for (value, sum) in column.iter_mut().zip(&geometric_sums) {
                *value = (*value - mean) * sum;
            }
        }
        Ok(())
    }
}
