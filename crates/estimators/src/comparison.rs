//! Comparing an estimate that uses controls with the plain average of the same draws.

use lowvar_core::{Estimand, Estimate};

/// Controls that move an estimate by more standard errors than this do not have mean zero. Correct
/// ones have moved it by up to 4.4 in tests.
pub(crate) const MAX_SHIFT: f64 = 5.0;

/// The squared ratio of the plain standard error to that of `estimate`.
pub fn variance_reduction(estimate: &Estimate, plain: &Estimate) -> Option<f64> {
    Some((plain.standard_error()? / estimate.standard_error()?).powi(2))
}

/// How far the controls moved an estimate, in units of `√(error² + plain_error²)`.
///
/// It is `None` for the draws of a discretised sampler such as ULA. Controls change the bias of
/// those, so a shift is expected and is no sign of a fault.
pub(crate) fn shift_in_standard_errors(
    difference: f64,
    error: f64,
    plain_error: f64,
    estimand: Estimand,
) -> Option<f64> {
    (estimand == Estimand::Target).then(|| difference.abs() / error.hypot(plain_error))
}
