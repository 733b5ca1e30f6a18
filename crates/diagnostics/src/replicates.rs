//! The mean of independent values.

use lowvar_core::scale::{largest, unit_of};
use lowvar_core::{Estimate, Result, Warning, WarningKind, check};

use crate::mean::{FEW_EFFECTIVE_DRAWS, constant_warning};

/// The 97.5% quantile of the normal distribution.
const NORMAL_QUANTILE: f64 = 1.959_963_984_540_054;

/// The mean of independent values with one distribution.
///
/// The standard error is `s/√n`, widened so that 1.96 of it make Student's 95% interval. It warns
/// if there is one value, if all are equal, or if a few hold much of the variance.
///
/// ```
/// let estimate = lowvar_diagnostics::estimate_mean_of_replicates(&[1.0, 3.0])?;
/// assert_eq!(estimate.to_string(), "2.0 ± 6.5");
/// # Ok::<(), lowvar_diagnostics::Error>(())
/// ```
///
/// # Errors
/// If there is no value, or one is not finite.
pub fn estimate_mean_of_replicates(values: &[f64]) -> Result<Estimate> {
    check::at_least("the number of replicates", values.len(), 1)?;
    check::finite("the replicates", values)?;
    let (count, unit) = (values.len() as f64, unit_of(largest(values)));
    let mut scaled: Vec<f64> = values.iter().map(|value| value / unit).collect();
    let mean = crate::autocovariance::centre(&mut scaled) * unit;
    if values.len() == 1 {
        let message = "one path or replicate gives no standard error; run several";
        return Ok(Estimate::new(mean, None)
            .with_warnings([Warning::new(WarningKind::FewEffectiveDraws, message)]));
    }
    if values.iter().all(|value| *value == values[0]) {
        return Ok(Estimate::new(values[0], None).with_warnings([constant_warning()]));
    }
    let moment = |power| scaled.iter().map(|value| value.powi(power)).sum::<f64>() / count;
    let error =
        (moment(2) / (count - 1.0)).sqrt() * unit * student_quantile(count - 1.0) / NORMAL_QUANTILE;
    // The variance is known as well as it would be from this many normal values.
    let normal_values = 2.0 * count / (moment(4) / moment(2).powi(2) - 1.0);
    let tails = (normal_values < FEW_EFFECTIVE_DRAWS.min(count / 3.0)).then(|| {
        let message = "a few paths or replicates hold much of the variance, so the standard error \
                       may be too small; run more";
        Warning::new(WarningKind::HeavyTails, message)
    });
    Ok(Estimate::new(mean, Some(error)).with_warnings(tails))
}

/// The 97.5% quantile of Student's distribution, to three digits (Abramowitz and Stegun 26.7.5).
fn student_quantile(freedom: f64) -> f64 {
    const FIRST: [f64; 3] = [12.706, 4.303, 3.182];
    const SERIES: [f64; 5] = [1.590, 2.556, 2.822, 2.372, NORMAL_QUANTILE];
    let series = || SERIES.iter().fold(0.0, |sum, term| sum / freedom + term);
    FIRST.get(freedom as usize - 1).copied().unwrap_or_else(series)
}

#[cfg(test)]
mod tests {
    #[test]
    fn student_quantiles_match_the_tables() {
        for (freedom, quantile) in [(2.0, 4.303), (4.0, 2.776), (7.0, 2.365), (31.0, 2.040)] {
            lowvar_testing::assert_close(super::student_quantile(freedom), quantile, 2e-3);
        }
    }
}
