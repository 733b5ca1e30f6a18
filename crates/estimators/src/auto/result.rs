//! What the automatic estimator returns.

use lowvar_core::{Estimate, Warning};
use serde::{Deserialize, Serialize};

use super::error_bar::ErrorTerms;
use super::guards::ScoreCheck;
use super::method::AutoMethod;
use crate::comparison::variance_reduction;

/// One number, estimated by the best method that is safe for it.
///
/// See [`AutoEstimator`](crate::AutoEstimator) for an example.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct AutoEstimate {
    pub(super) estimate: Estimate,
    pub(super) plain: Estimate,
    pub(super) method: AutoMethod,
    pub(super) effective_size: Option<f64>,
    pub(super) rhat: Option<f64>,
}

impl AutoEstimate {
    /// An estimate without controls.
    pub(super) fn of_plain(
        plain: Estimate,
        effective_size: Option<f64>,
        rhat: Option<f64>,
    ) -> Self {
        Self { estimate: plain.clone(), plain, method: AutoMethod::plain(), effective_size, rhat }
    }

    /// The estimate. If it is the plain average, one of its warnings says why.
    pub fn estimate(&self) -> &Estimate {
        &self.estimate
    }

    /// The plain average of the same draws.
    pub fn plain(&self) -> &Estimate {
        &self.plain
    }

    /// What was chosen.
    pub fn method(&self) -> AutoMethod {
        self.method
    }

    /// The squared ratio of the plain standard error to the estimate's. The true gain is usually
    /// larger, since the estimate's standard error is cautious.
    pub fn variance_reduction(&self) -> Option<f64> {
        variance_reduction(&self.estimate, &self.plain)
    }

    /// How many independent draws a plain average would need to be as precise.
    pub fn effective_sample_size(&self) -> Option<f64> {
        Some(self.effective_size? * self.variance_reduction()?)
    }

    /// The rank-normalised split R-hat of the values. `None` if they are constant.
    pub fn rhat(&self) -> Option<f64> {
        self.rhat
    }
}

/// The estimates of all test functions, in their order.
///
/// See [`AutoEstimator`](crate::AutoEstimator) for an example.
#[derive(Clone, Debug, PartialEq)]
pub struct AutoResult {
    pub(super) means: Vec<AutoEstimate>,
    pub(super) variances: Vec<AutoEstimate>,
    pub(super) standard_deviations: Vec<AutoEstimate>,
    pub(super) error_terms: Vec<Option<ErrorTerms>>,
    pub(super) check: ScoreCheck,
    pub(super) warnings: Vec<Warning>,
    pub(super) draws: usize,
    pub(super) evaluations: Option<u64>,
}

impl AutoResult {
    /// The expectation of each function. That of an indicator is a probability.
    pub fn means(&self) -> &[AutoEstimate] {
        &self.means
    }

    /// The variance of each function under the target. Empty unless
    /// [`spreads`](crate::AutoEstimator::spreads) were asked for.
    pub fn variances(&self) -> &[AutoEstimate] {
        &self.variances
    }

    /// The square roots of the [`variances`](Self::variances).
    pub fn standard_deviations(&self) -> &[AutoEstimate] {
        &self.standard_deviations
    }

    /// What the allowance was computed from, for each mean and then for each variance, where a
    /// candidate won. It is for the program that fits the allowance.
    #[doc(hidden)]
    pub fn error_terms(&self) -> &[Option<ErrorTerms>] {
        &self.error_terms
    }

    /// What the check of the scores found.
    pub fn score_check(&self) -> &ScoreCheck {
        &self.check
    }

    /// The warnings about the run as a whole. Each estimate also carries those that bear on it.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The number of draws in all chains.
    pub fn draws(&self) -> usize {
        self.draws
    }

    /// How often an [`AutoMcmc`](crate::AutoMcmc) evaluated the target, its pilot included.
    pub fn evaluations(&self) -> Option<u64> {
        self.evaluations
    }
}
