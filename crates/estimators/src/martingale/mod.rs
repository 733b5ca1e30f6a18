//! Martingale control variates (MAD-CV), which need the steps of a chain but no density.
//!
//! # The 2021 paper
//!
//! Equation numbers in this section are those of Belomestny, Moulines and Samsonov (2021). A chain
//! takes the steps `Xₗ = Φ(Xₗ₋₁, ξₗ)` (2), and `φ₀ = 1, φ₁, …` are orthonormal functions of the noise
//! ξ. The **martingale representation** writes the error of an average as a sum over the steps:
//!
//! ```text
//! (1/n) Σₗ f(Xₗ) = its expectation + (1/n) Σₗ Σₖ A[n − l + 1, k](Xₗ₋₁) φₖ(ξₗ),  k ≥ 1      (15)
//!
//! A[q, k](x) = Σ_{r < q} E[φₖ(ξ) Qᵣ(Φ(x, ξ))],   Qᵣ(y) = E[f(Xᵣ) | X₀ = y]            (13, 14)
//! ```
//!
//! MAD-CV keeps finitely many `k` and the first `n₀` lags `r`, and replaces `Qᵣ` by a regression
//! `βᵣ·ψ` on features ψ (30, 32). Everything is then linear in ψ, so the sums over `k` and over `r`
//! separate into an **increment** `Dₗ` and its **coefficients** `θₗ`:
//!
//! ```text
//! Dₗ = Σₖ φₖ(ξₗ) E[φₖ(ξ) ψ(Φ(Xₗ₋₁, ξ))]                                              (from 33)
//! θₗ = Σ βᵣ  over  r < min(n₀, n − l + 1)                                                 (35)
//! M̂  = Σₗ θₗ·Dₗ                                                                           (35)
//!
//! estimate = (1/n) Σₗ f(Xₗ) − M̂ / n                                                       (34)
//! ```
//!
//! **`mad_cv_estimate` in `formula.rs` computes that estimate.** Each `Dₗ` has mean zero given the
//! past, so any θ that is fitted on other paths leaves the expectation unchanged.
//!
//! | In the paper | Equation | In the code |
//! |---|---|---|
//! | `f` | | `TestFunctions` |
//! | `ψ` | 30 | `Features` |
//! | `φₖ`, and the cut-off `K` | 17, 22, 45 | `OrthonormalBasis`, and the `Degrees` of an `Innovation` |
//! | `n₀` | 27 | the `lags` of `MartingaleMethod::Lagged` |
//! | `β̂ᵣ` | 32 | `fit_lagged` in `fit/lagged.rs` |
//! | `Σₖ â[r + 1, k] φₖ(ξₗ) = β̂ᵣ·Dₗ` | 33 | `Dₗ` is a row of `StepTable::increments` in `increments/table.rs` |
//! | `Σₖ Â[n − l + 1, k, n₀] φₖ(ξₗ) = θₗ·Dₗ` | 35 | `θₗ` is from `Schedule::from_slopes` in `schedule.rs` |
//! | `M̂` | 35 | `ControlSums::martingale` in `formula.rs` |
//! | `π̂(f)` | 34 | `mad_cv_estimate` in `formula.rs` |
//!
//! # The 2019 paper
//!
//! Equation numbers in this section are those of Belomestny, Moulines, Samsonov and Shagadatov
//! (2019). Its representation (5) is the same, but the step sizes γ may decrease. Draws then have
//! weights `wₗ ∝ γₗ₊₁` (10), and each step has a regression of its own, across training paths:
//!
//! ```text
//! θₗ = the slopes of  Σ_{p ≥ l} wₚ f(Xₚ)  on  ψ(Xₗ)                                       (20)
//!
//! estimate = (Σₗ wₗ f(Xₗ) − Σₗ θₗ·Dₗ) / Σₗ wₗ                                      (10, 11, 13)
//! ```
//!
//! **`fit_per_time` in `fit/per_time.rs` computes those θₗ**, and `mad_cv_estimate` the estimate.
//!
//! | In the paper | Equation | In the code |
//! |---|---|---|
//! | `ω[p, n]` | 10 | `Chains::weight`, over the sum of the weights |
//! | `Ψ` | 20 | the span of the `Features` and the constant |
//! | `Q̂ₗ` | 20 | `θₗ·ψ` from `fit_per_time`, over the sum of the weights |
//! | `Σₖ â[l, k] φₖ(ξₗ)` | 21 | `θₗ·Dₗ`, over the sum of the weights |
//! | the recurrence for `Q[p, l]` | 9 | `Response::Backward` in `fit/per_time.rs` |
//! | `M[K, n]` | 11 | `ControlSums::martingale`, over the sum of the weights |
//! | `π[K, n](f)` | 13 | `mad_cv_estimate` in `formula.rs` |
//!
//! # Beyond the papers
//!
//! With all `k`, the increment is the whole **innovation** `ψ(Xₗ) − Pψ(Xₗ₋₁)`, where `P` is the
//! chain's kernel. With all lags, the ideal `g = θ·ψ` solves the **Poisson equation**
//! `g − Pg = f − π(f)`. The default fit, `fit/temporal_difference.rs`, solves that equation directly.
//!
//! # The files, in the order of the work
//!
//! 1. `estimator` holds the settings: `features`, `innovation`, `method` and `ends`.
//! 2. `increments` computes `Dₗ` for a block of steps.
//! 3. `train` runs one of the fits in `fit`, which gives the `schedule` of the `θₗ`. The result is a
//!    `control`, which `stored` turns into bytes.
//! 4. `apply` reads other paths, and gathers the sums of `formula` and the `series` of each.
//! 5. `estimate` pools the paths, with the standard error of `error_bar`. `fixed_horizon` does so for an
//!    expectation at a fixed time or a discounted sum, and `averages` keeps the paths apart.

mod apply;
mod averages;
mod control;
mod ends;
mod error_bar;
mod estimate;
mod estimator;
mod features;
mod fit;
mod fixed_horizon;
mod formula;
mod increments;
mod innovation;
mod method;
mod region;
mod schedule;
mod series;
mod stored;
mod train;

pub use averages::PathAverages;
pub use control::MartingaleControl;
pub use ends::PathEnds;
pub use estimator::MartingaleEstimator;
pub use features::Features;
pub use increments::Integration;
pub use innovation::Innovation;
use lowvar_core::{Error, ErrorKind};
pub use method::MartingaleMethod;

fn invalid_setting(cause: impl Into<String>, remedy: &str) -> Error {
    Error::new(ErrorKind::InvalidSetting, cause, remedy)
}
