//! Variances and standard deviations, from the adjusted means of squared deviations.

use lowvar_core::scale::unit_of;
use lowvar_core::{Estimate, Matrix, Result, Warning, WarningKind};

use super::AutoEstimate;

/// The variances and the standard deviations of the columns of `values`, which have these means.
/// `estimate` gives the mean of each column of a matrix.
pub(super) fn spreads(
    mut values: Matrix,
    means: &[AutoEstimate],
    estimate: impl FnOnce(Matrix) -> Result<Vec<AutoEstimate>>,
) -> Result<(Vec<AutoEstimate>, Vec<AutoEstimate>)> {
    let square = |(k, mean): (usize, &AutoEstimate)| {
        let (values, mean) = (values.column_mut(k), mean.estimate.mean());
        let unit = unit_of(values.iter().fold(0.0, |most, value| (value - mean).abs().max(most)));
        values.iter_mut().for_each(|value| *value = ((*value - mean) / unit).powi(2));
        unit
    };
    let units: Vec<f64> = means.iter().enumerate().map(square).collect();
    let all = estimate(values)?.into_iter().zip(means).zip(units);
    Ok(all.map(|((squares, mean), unit)| variance_and_deviation(squares, mean, unit)).unzip())
}

/// The variance and the standard deviation, from the estimates of `E (f − m)²` in `unit²`, where
/// `m` is the estimate in `mean`.
fn variance_and_deviation(
    squares: AutoEstimate,
    mean: &AutoEstimate,
    unit: f64,
) -> (AutoEstimate, AutoEstimate) {
    // E (f − m)² exceeds the variance by (m − E f)², which matters where the squares barely vary.
    let excess = mean.estimate.standard_error().map_or(0.0, |error| 2.0 * (error / unit).powi(2));
    let convert = |change: &dyn Fn(f64, Option<f64>) -> Estimate| {
        let one = |old: &Estimate| {
            let new = change(old.mean(), old.standard_error().map(|error| error.hypot(excess)));
            new.with_warnings(old.warnings().iter().cloned()).of(old.estimand())
        };
        AutoEstimate {
            estimate: one(&squares.estimate),
            plain: one(&squares.plain),
            ..squares.clone()
        }
    };
    let mut variance =
        convert(&|value, error| Estimate::new(value * unit * unit, error.map(|e| e * unit * unit)));
    let root = convert(&|value, error| {
        Estimate::new(value.sqrt() * unit, error.map(|e| 0.5 * e / value.sqrt() * unit))
    });
    if root.estimate.mean() > 0.0 && !variance.estimate.mean().is_normal() {
        let message =
            "the variance is too large or too small for a number; use the standard deviation";
        variance.estimate = Estimate::new(variance.estimate.mean(), None)
            .with_warnings([Warning::new(WarningKind::Rounding, message)]);
    }
    (variance, root)
}
