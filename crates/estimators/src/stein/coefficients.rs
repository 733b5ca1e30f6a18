//! The coefficients θ of `f + θ·G` under each criterion, from the cross-products of the draws.

use lowvar_core::{Error, ErrorKind, LagWindow, Result};
use lowvar_regression::{self as regression, Solution};

use super::moments::{Moments, not_gathered};
use super::table::Layout;
use crate::Criterion;

/// Fits all test functions. Returns a solution, and the sign that turns its coefficients into θ.
pub(super) fn solve(
    criterion: Criterion,
    moments: &Moments,
    layout: &Layout,
) -> Result<(Solution, f64)> {
    let Layout { functions, controls, instruments } = layout.clone();
    let plain = &moments.plain;
    let has_instruments = plain.means().len() >= instruments.end;
    // A regression finds the slopes that are subtracted from `f`, so θ is their negative.
    Ok(match criterion {
        Criterion::SampleVariance => (regression::least_squares(plain, functions, controls)?, -1.0),
        Criterion::LangevinInstrumental if has_instruments => {
            (regression::instrumental(plain, functions, controls, instruments)?, -1.0)
        }
        Criterion::LangevinInstrumental => return Err(not_gathered(criterion)),
        Criterion::LangevinDirichlet => (minimise_langevin_variance(moments, layout)?, 1.0),
        Criterion::SpectralVariance(window) => {
            (minimise_spectral_variance(moments, layout, window)?, -1.0)
        }
        Criterion::CappedBartlett => {
            return Err(Error::new(
                ErrorKind::InvalidSetting,
                "a survey's one pass cannot also choose a window",
                "name a window, or use a `SteinEstimator`",
            ));
        }
    })
}

/// The fit of Brosse et al. (2019), equations 22 to 24, for the controls `G = Lψ = −∇U·∇ψ + Δψ`
/// (equation 5):
///
/// ```text
/// θ = H⁺ b,   Hᵢⱼ = average of ∇ψᵢ·∇ψⱼ,   bᵢ = average of ψᵢ (f − f̄)
/// ```
///
/// This θ minimises `θᵀHθ − 2θᵀb`. Up to constants, that estimates the asymptotic variance of
/// `f + θ·G` along the Langevin diffusion. If H is singular, dependent columns get the coefficient
/// zero. That gives the same minimum as the paper's pseudo-inverse, but another θ.
fn minimise_langevin_variance(moments: &Moments, layout: &Layout) -> Result<Solution> {
    let Layout { functions, instruments: basis, .. } = layout.clone();
    let Some(gradients) = &moments.gradients else {
        return Err(not_gathered(Criterion::LangevinDirichlet));
    };
    // `gradients` averages over draws and coordinates, whereas H sums over the coordinates.
    let dim = (gradients.count() / moments.plain.count()) as f64;
    regression::least_energy(&moments.plain, functions, basis, gradients, dim)
}

/// ESVM (Belomestny et al. 2020, equation 6): the slopes β for which `h = f − β·G` has the least
/// spectral variance (equation 5),
///
/// ```text
/// V(h) = Σₛ w(s/b) ρ̂ₕ(|s|),   so that   β = V(G, G)⁻¹ V(G, f)
/// ```
///
/// Here `ρ̂ₕ` is the sample autocovariance of `h` (equation 4) and `w` the lag window, of width `b`.
/// `V` is a quadratic form in β, so one linear system gives its minimum. With some windows, such as
/// the paper's trapezoid, the form can be indefinite and has no minimum, which is an error.
fn minimise_spectral_variance(
    moments: &Moments,
    layout: &Layout,
    window: LagWindow,
) -> Result<Solution> {
    let Layout { functions, controls, .. } = layout.clone();
    let windowed = moments.windowed(window)?;
    regression::windowed_least_squares(&moments.plain, windowed, functions, controls)
}
