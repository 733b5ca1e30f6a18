//! A mean with its standard error and the reasons to doubt it.

use lowvar_core::{Estimate, Result, Warning, WarningKind};

use crate::effective_size::Precision;
use crate::halves::{Centre, checked_unit, slices};
use crate::rhat::rhat_in_unit;

/// Below this, the standard error is itself uncertain by a quarter or more.
pub(crate) const FEW_EFFECTIVE_DRAWS: f64 = 100.0;
/// Above this, disagreement is seldom chance even in short chains.
const HIGH_RHAT: f64 = 1.05;

/// The mean of all draws, with its [`standard_error`](crate::standard_error).
///
/// It warns if the draws are constant, if the effective sample size is below 100, if their tails
/// are so heavy that the variance is known no better than from 100 normal draws, or if
/// [`split_rhat`](crate::split_rhat) is above 1.05. See the [crate's front page](crate) for an example.
///
/// # Errors
/// If there is no chain, one has fewer than four draws, or a value is not finite.
pub fn estimate_mean(chains: &[impl AsRef<[f64]>]) -> Result<Estimate> {
    summarise(chains).map(|summary| summary.estimate)
}

/// An estimate with the diagnostics behind its warnings, which a constant does not have.
pub struct Summary {
    /// As from [`estimate_mean`].
    pub estimate: Estimate,
    /// The effective sample size.
    pub effective_size: Option<f64>,
    /// The split R-hat.
    pub rhat: Option<f64>,
    /// The variance is known as well as it would be from this many independent normal draws.
    pub normal_draws: Option<f64>,
}

/// All that [`estimate_mean`] works out.
pub fn summarise(chains: &[impl AsRef<[f64]>]) -> Result<Summary> {
    summarise_slices(&slices(chains), true)
}

/// R-hat takes most of the time, so it can be left out.
pub(crate) fn summarise_slices(chains: &[&[f64]], wants_rhat: bool) -> Result<Summary> {
    let unit = checked_unit(chains)?;
    let mean = Centre::of(chains, unit).mean() * unit;
    let Some(precision) = Precision::in_unit(chains, unit) else {
        let estimate = Estimate::new(mean, None).with_warnings([constant_warning()]);
        return Ok(Summary { estimate, effective_size: None, rhat: None, normal_draws: None });
    };
    let few = (precision.effective_size < FEW_EFFECTIVE_DRAWS).then(|| {
        let message = format!(
            "the effective sample size is only {:.0}, so the standard error may be too small; \
             run longer chains",
            precision.effective_size
        );
        Warning::new(WarningKind::FewEffectiveDraws, message)
    });
    let normal_draws = 2.0 * precision.effective_size / (precision.kurtosis - 1.0);
    let few = few.or_else(|| {
        (normal_draws < FEW_EFFECTIVE_DRAWS).then(|| {
            Warning::new(
                WarningKind::HeavyTails,
                "a few draws hold much of the variance, so the standard error may be too small; \
                 run longer chains",
            )
        })
    });
    let rhat = wants_rhat.then(|| rhat_in_unit(chains, unit)).flatten();
    let disagree = rhat.filter(|&rhat| rhat > HIGH_RHAT).map(|rhat| {
        let message =
            format!("the chains disagree (R-hat {rhat:.2}); use a longer burn-in or longer chains");
        Warning::new(WarningKind::ChainsDisagree, message)
    });
    let warnings = few.into_iter().chain(disagree);
    let estimate = Estimate::new(mean, Some(precision.standard_error)).with_warnings(warnings);
    Ok(Summary {
        estimate,
        effective_size: Some(precision.effective_size),
        rhat,
        normal_draws: Some(normal_draws),
    })
}

pub(crate) fn constant_warning() -> Warning {
    Warning::new(
        WarningKind::Constant,
        "the value does not vary, so it has no standard error; unless it is meant to be constant, \
         the chains are stuck or an event was never seen",
    )
}
