//! The MAD-CV estimate of one path, and the running sums that it is computed from.
//!
//! The docs of the parent module derive it, and map the papers' symbols to the code.

use lowvar_core::Block;
use lowvar_simd::{dot, sum};
use serde::{Deserialize, Serialize};

/// The MAD-CV estimate: the average of `f` minus the fitted martingale.
///
/// ```text
/// (Σₗ wₗ f(Xₗ) − Σₗ θₗ·Dₗ) / Σₗ wₗ
/// ```
///
/// With `wₗ = 1` this is equations 34 and 35 of Belomestny, Moulines and Samsonov (2021). With the
/// weights of decreasing steps it is equations 10, 11 and 13 of Belomestny, Moulines, Samsonov and
/// Shagadatov (2019).
pub(super) fn mad_cv_estimate(f: &FunctionSums, control: &ControlSums, total_weight: f64) -> f64 {
    f.first + (f.centred_sum - control.martingale) / total_weight
}

/// The average of `f − g + Pg` over all draws but the last, where `g = θ·ψ` (Henderson 1997).
pub(super) fn boundary_term_estimate(f: &FunctionSums, control: &ControlSums, draws: usize) -> f64 {
    let all_but_last = f.centred_sum - (f.last - f.first);
    f.first + (all_but_last + control.compensator) / (draws - 1).max(1) as f64
}

/// The running sum of one test function along one path.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct FunctionSums {
    /// `f(X₁)`.
    first: f64,
    /// `f` at the latest draw.
    last: f64,
    /// `Σₗ wₗ (f(Xₗ) − f(X₁))`. Centring keeps the precision when the mean of `f` is large.
    centred_sum: f64,
}

impl FunctionSums {
    /// Adds the `values` of `f` at the draws of `block`, whose weights sum to `block_weight`.
    pub fn add(&mut self, block: &Block<'_>, block_weight: f64, values: &[f64]) {
        if block.start() == 0 {
            self.first = values[0];
        }
        let weighted_sum = block.weights().map_or_else(|| sum(values), |w| dot(w, values));
        self.centred_sum += weighted_sum - block_weight * self.first;
        self.last = values[values.len() - 1];
    }
}

/// The running sums of one control, for one test function along one path.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct ControlSums {
    /// The fitted martingale `M̂ = Σₗ θₗ·Dₗ`.
    pub martingale: f64,
    /// `Σₗ (g(Xₗ) − g(Xₗ₋₁) − θ·Dₗ)` over `l ≥ 2`, with the θ that all steps far from the end
    /// share. If `Dₗ` is the whole innovation, this is the predictable part `Σₗ (Pg − g)(Xₗ₋₁)`
    /// of the changes in `g`.
    pub compensator: f64,
}
