//! The mean of independent values.

use lowvar_core::scale::{largest, unit_of};
use lowvar_core::{Estimate, Result, Warning, WarningKind, check};
use serde::{Deserialize, Serialize};

use crate::mean::{FEW_EFFECTIVE_DRAWS, constant_warning};

/// The 97.5% quantile of the normal distribution.
const NORMAL_QUANTILE: f64 = 1.959_963_984_540_054;

/// Among fewer values, no sample can show that the tails are heavy.
const FEW: usize = 30;

/// The first four moments of independent values with one distribution. They merge with others.
///
/// ```
/// use lowvar_diagnostics::Replicates;
///
/// let both = Replicates::of(&[1.0])?.merge(Replicates::of(&[3.0])?);
/// assert_eq!(both.estimate().to_string(), "2.0 ± 6.5");
/// # Ok::<(), lowvar_diagnostics::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Replicates {
    count: usize,
    mean: f64,
    unit: f64,
    /// Of the second, third and fourth powers of the deviations, in the unit.
    sums: [f64; 3],
}

impl Replicates {
    /// The moments of `values`.
    ///
    /// # Errors
    /// If there is no value, or one is not finite.
    pub fn of(values: &[f64]) -> Result<Self> {
        check::at_least("the number of replicates", values.len(), 1)?;
        check::finite("the replicates", values)?;
        let (first, unit) = (values[0], unit_of(largest(values)));
        let offset = values.iter().map(|value| value / unit - first / unit).sum::<f64>()
            / values.len() as f64;
        let sum = |power| {
            values.iter().map(|value| (value / unit - first / unit - offset).powi(power)).sum()
        };
        Ok(Self {
            count: values.len(),
            mean: (first / unit + offset) * unit,
            unit,
            sums: [2, 3, 4].map(sum),
        })
    }

    /// The moments of both sets together (Pébay 2008).
    #[must_use]
    pub fn merge(self, other: Self) -> Self {
        let (count, unit) = (self.count + other.count, self.unit.max(other.unit));
        let gap = other.mean / unit - self.mean / unit;
        let shift = gap * other.count as f64 / count as f64;
        // The sums of one set about a point that its mean exceeds by `d`.
        let about = |set: Self, d: f64| {
            let (n, [s2, s3, s4]) = (
                set.count as f64,
                [0, 1, 2].map(|k| set.sums[k] * (set.unit / unit).powi(k as i32 + 2)),
            );
            [
                s2 + n * d * d,
                s3 + d * (3.0 * s2 + n * d * d),
                s4 + d * (4.0 * s3 + d * (6.0 * s2 + n * d * d)),
            ]
        };
        let (first, second) = (about(self, -shift), about(other, gap - shift));
        Self {
            count,
            mean: (self.mean / unit + shift) * unit,
            unit,
            sums: [0, 1, 2].map(|k| first[k] + second[k]),
        }
    }

    /// The number of values.
    pub fn count(&self) -> usize {
        self.count
    }

    /// Their mean.
    pub fn mean(&self) -> f64 {
        self.mean
    }

    /// Their standard deviation, with divisor `n`.
    pub fn standard_deviation(&self) -> f64 {
        (self.sums[0] / self.count as f64).sqrt() * self.unit
    }

    /// Their fourth central moment over the square of the second, unless all are equal.
    pub fn kurtosis(&self) -> Option<f64> {
        (self.sums[0] > 0.0).then(|| self.count as f64 * self.sums[2] / self.sums[0].powi(2))
    }

    /// The mean, with the standard error `s/√n` widened so that 1.96 of it make Student's 95%
    /// interval. It warns if there are under 30 values, if all are equal, or if a few hold much of the
    /// variance.
    pub fn estimate(&self) -> Estimate {
        let count = self.count as f64;
        let Some(kurtosis) = self.kurtosis() else {
            let message = "one path or replicate gives no standard error; run several";
            let why = if self.count == 1 {
                Warning::new(WarningKind::FewEffectiveDraws, message)
            } else {
                constant_warning()
            };
            return Estimate::new(self.mean, None).with_warnings([why]);
        };
        let widening = student_quantile(count - 1.0) / NORMAL_QUANTILE;
        // The variance is known as well as it would be from this many normal values.
        let normal_values = 2.0 * count / (kurtosis - 1.0).abs();
        let few = (self.count < FEW).then(|| {
            let message = format!(
                "the standard error rests on only {count} paths or replicates, and is too small if \
                 their distribution is skewed; run {FEW} or more"
            );
            Warning::new(WarningKind::FewEffectiveDraws, message)
        });
        let tails = (normal_values < FEW_EFFECTIVE_DRAWS.min(count / 3.0)).then(|| {
            let message = "a few paths or replicates hold much of the variance, so the standard \
                           error may be too small; run more";
            Warning::new(WarningKind::HeavyTails, message)
        });
        Estimate::new(self.mean, Some(self.standard_deviation() / (count - 1.0).sqrt() * widening))
            .with_warnings(few.or(tails))
    }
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
    use lowvar_testing::assert_relative;

    use super::Replicates;

    #[test]
    fn merged_moments_are_those_of_the_whole_at_any_scale() {
        let values = [0.5, -1.0, 7.0, 2.0, 2.5, 40.0, 3.0];
        let mean = values.iter().sum::<f64>() / 7.0;
        let moment =
            |power| values.iter().map(|value| (value - mean).powi(power)).sum::<f64>() / 7.0;
        for scale in [1e-200, 1.0, 1e200] {
            let parts = values.map(|value| value * scale);
            let merged = parts
                .chunks(3)
                .map(|part| Replicates::of(part).unwrap())
                .reduce(Replicates::merge)
                .unwrap();
            assert_relative(merged.mean(), mean * scale, 1e-14);
            assert_relative(merged.standard_deviation(), moment(2).sqrt() * scale, 1e-14);
            assert_relative(merged.kurtosis().unwrap(), moment(4) / moment(2).powi(2), 1e-14);
        }
    }

    #[test]
    fn student_quantiles_match_the_tables() {
        for (freedom, quantile) in [(2.0, 4.303), (4.0, 2.776), (7.0, 2.365), (31.0, 2.040)] {
            lowvar_testing::assert_close(super::student_quantile(freedom), quantile, 2e-3);
        }
    }
}
