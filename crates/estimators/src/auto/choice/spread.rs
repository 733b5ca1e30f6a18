//! Variances and standard deviations.
//!
//! The variance of `f` is estimated as the mean of `(f − m)²`, where `m` is the estimate of the mean
//! of `f`. The squares get controls of their own, like any other quantity.

use lowvar_core::scale::unit_of;
use lowvar_core::{Estimate, Matrix, Warning, WarningKind};

use crate::auto::result::AutoEstimate;

/// `E (f − m)²` exceeds the variance by `(m − E f)²`. This many squared standard errors of `m` are
/// allowed for that, which matters only where the squares barely vary.
const MEAN_ERROR_ALLOWANCE: f64 = 2.0;

/// Replaces each column `f` by `((f − m) / unit)²`, and returns the units. They keep the squares from
/// overflowing or underflowing.
pub(super) fn square_deviations(values: &mut Matrix, means: &[AutoEstimate]) -> Vec<f64> {
    let mut units = Vec::new();
    for (k, mean) in means.iter().enumerate() {
        let mean = mean.estimate.mean();
        let column = values.column_mut(k);
        let unit = unit_of(column.iter().map(|value| (value - mean).abs()).fold(0.0, f64::max));
        for value in column {
            *value = ((*value - mean) / unit).powi(2);
        }
        units.push(unit);
    }
    units
}

/// The variance and the standard deviation, from the estimates of `E (f − m)²` in `unit²`, where `m`
/// is `mean`.
pub(super) fn variance_and_deviation(
    squares: &AutoEstimate,
    mean: &Estimate,
    unit: f64,
) -> (AutoEstimate, AutoEstimate) {
    let convert = |from_squares: fn(&Estimate, &Estimate, f64) -> Estimate| AutoEstimate {
        estimate: from_squares(&squares.estimate, mean, unit),
        plain: from_squares(&squares.plain, mean, unit),
        ..squares.clone()
    };
    let mut variance = convert(variance_from_squares);
    let deviation = convert(deviation_from_squares);
    if deviation.estimate.mean() > 0.0 && !variance.estimate.mean().is_normal() {
        let message =
            "the variance is too large or too small for a number; use the standard deviation";
        variance.estimate = Estimate::new(variance.estimate.mean(), None)
            .with_warnings([Warning::new(WarningKind::Rounding, message)]);
    }
    (variance, deviation)
}

/// The standard error of the variance, in `unit²`.
fn variance_error(squares: &Estimate, mean: &Estimate, unit: f64) -> Option<f64> {
    let mean_error = mean.standard_error().unwrap_or(0.0) / unit;
    Some(squares.standard_error()?.hypot(MEAN_ERROR_ALLOWANCE * mean_error.powi(2)))
}

fn variance_from_squares(squares: &Estimate, mean: &Estimate, unit: f64) -> Estimate {
    let error = variance_error(squares, mean, unit).map(|error| error * unit * unit);
    Estimate::new(squares.mean() * unit * unit, error)
        .with_warnings(squares.warnings().iter().cloned())
        .with_estimand(squares.estimand())
}

/// The standard deviation of `f`, from an estimate of `E (f − m)²` in `unit²`, where `m` is `mean`.
///
/// By the delta method, its standard error is that of the variance over twice the deviation.
pub fn deviation_from_squares(squares: &Estimate, mean: &Estimate, unit: f64) -> Estimate {
    let deviation = squares.mean().sqrt();
    let error = variance_error(squares, mean, unit).map(|error| 0.5 * error / deviation * unit);
    Estimate::new(deviation * unit, error)
        .with_warnings(squares.warnings().iter().cloned())
        .with_estimand(squares.estimand())
}
