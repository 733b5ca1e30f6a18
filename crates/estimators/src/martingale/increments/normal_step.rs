//! The mean and the covariance of a normal step `m + S Z`, which the closed forms are made of.

use lowvar_bases::{GaussianExpansion, GaussianSteps};
use lowvar_core::Transitions;
use lowvar_simd::dispatch;

use crate::frame::Frame;

/// Writes the mean `m` of each step or proposal, and its covariance `S Sᵀ` if `expansion` needs that.
/// Both are in the coordinates of `frame`.
pub(super) fn write_normal_steps(
    transitions: &Transitions,
    frame: &Frame,
    expansion: &GaussianExpansion,
    steps: &mut GaussianSteps,
) {
    frame.transform(&transitions.means, &mut steps.means);
    if !expansion.needs_covariances() {
        return;
    }
    let is_full = transitions.full_scales;
    let scales_per_row = if is_full { transitions.noise.columns() } else { 1 };
    // The lower triangle of the covariance is written, or only its diagonal if S is diagonal.
    let entries = (0..frame.centre.len()).flat_map(|i| {
        let first = if is_full { 0 } else { i };
        (first..=i).map(move |j| (i, j))
    });
    steps.covariances.reshape(steps.means.rows(), entries.clone().count());
    dispatch!(_ => {
        for (column, (i, j)) in entries.enumerate() {
            let factor_i = frame.factors[i];
            let factor_j = frame.factors[j];
            let covariances = steps.covariances.column_mut(column);
            covariances.fill(0.0);
            for k in 0..scales_per_row {
                let s_ik = transitions.scales.column(i * scales_per_row + k);
                let s_jk = transitions.scales.column(j * scales_per_row + k);
                for ((covariance, s_ik), s_jk) in covariances.iter_mut().zip(s_ik).zip(s_jk) {
                    *covariance += (factor_i * s_ik) * (factor_j * s_jk);
                }
            }
        }
    });
}
