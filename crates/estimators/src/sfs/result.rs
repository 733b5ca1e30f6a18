//! What a run of replicates gives.

use lowvar_core::Estimate;

/// The estimates of an [`SfsEstimator`](crate::SfsEstimator), with what they cost and how far they
/// can be trusted. Costs count evaluations of the potential, with its gradient if that is used.
#[derive(Clone, Debug, PartialEq)]
pub struct SfsResult {
    pub(super) means: Vec<Estimate>,
    pub(super) unbiased_for: String,
    pub(super) replicates: usize,
    pub(super) evaluations: u64,
    pub(super) pilot_evaluations: u64,
    pub(super) effective_share: f64,
    /// For each function, along each index.
    pub(super) decay: Vec<[Option<Estimate>; 2]>,
}

impl SfsResult {
    /// The expectation of each test function, with its warnings.
    pub fn means(&self) -> &[Estimate] {
        &self.means
    }

    /// What the estimates are unbiased for, in words. Their [`estimand`](Estimate::estimand) says
    /// whether that is the target.
    pub fn unbiased_for(&self) -> &str {
        &self.unbiased_for
    }

    /// The number of replicates.
    pub fn replicates(&self) -> usize {
        self.replicates
    }

    /// Their cost.
    pub fn evaluations(&self) -> u64 {
        self.evaluations
    }

    /// The cost of all that was done before them and discarded.
    pub fn pilot_evaluations(&self) -> u64 {
        self.pilot_evaluations
    }

    /// The effective sample size `(Σw)² / Σw²` of 4096 weights at time zero, over their number.
    pub fn effective_share(&self) -> f64 {
        self.effective_share
    }

    /// The measured β, where one function's increments have a second moment that falls as `2^(−βl)`
    /// with the level. `None` if too few levels were drawn, or the increments vanish.
    pub fn level_decay(&self, function: usize) -> Option<&Estimate> {
        self.decay.get(function)?[0].as_ref()
    }

    /// The same for `N^(−β)`, with the number of inner points.
    pub fn inner_decay(&self, function: usize) -> Option<&Estimate> {
        self.decay.get(function)?[1].as_ref()
    }
}
