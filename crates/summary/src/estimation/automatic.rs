//! Rows from the automatic estimator, which also gives the plain averages and the diagnostics.

use lowvar_estimators::{CheckedRun, Result};

use super::job::{Estimates, Job};
use crate::statistic::Statistic;

/// The most functions that the estimator takes in one call. All of them share its factorisations.
pub(super) const AUTO_GROUP: usize = 10_000;
/// Plain averages share no work, so small groups of them cost no time and save memory.
pub(super) const PLAIN_GROUP: usize = 8;

/// Fills the rows in `order`, each with the best safe controls.
pub(super) fn best_estimates(
    job: Job<'_>,
    checked: &CheckedRun<'_>,
    order: &[usize],
    estimates: &mut Estimates,
) -> Result<()> {
    order.chunks(AUTO_GROUP).try_for_each(|group| fill(job, checked, group, estimates))
}

/// Fills the rows in `order` from a run that was checked for degree 0, and so without controls.
pub(super) fn plain_averages(
    job: Job<'_>,
    checked: &CheckedRun<'_>,
    order: &[usize],
    estimates: &mut Estimates,
) -> Result<()> {
    order.chunks(PLAIN_GROUP).try_for_each(|group| fill(job, checked, group, estimates))
}

/// Estimates the group's means, standard deviations and probabilities in one call.
fn fill(
    job: Job<'_>,
    checked: &CheckedRun<'_>,
    group: &[usize],
    estimates: &mut Estimates,
) -> Result<()> {
    let result = checked.estimate(&job.functions(group))?;
    estimates.warn(result.warnings());
    estimates.score_check = result.score_check().clone();
    for (k, (&index, mean)) in group.iter().zip(result.means()).enumerate() {
        let row = &mut estimates.rows[index];
        row.mean = Some(Statistic::of(mean));
        row.rhat = mean.rhat();
        if !job.integrands[index].is_event() {
            row.standard_deviation = result.standard_deviations().get(k).map(Statistic::of);
        }
        // The estimator's effective size includes its gain. That is taken out here, because a named
        // method or the allowance for rounding may still change the gain.
        let size_and_gain = mean.effective_sample_size().zip(mean.variance_reduction());
        row.plain_ess = size_and_gain.map(|(size, gain)| size / gain);
    }
    Ok(())
}
