//! A Monte Carlo answer with its error.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{Warning, WarningKind};

/// What an estimate converges to as the draws grow in number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Estimand {
    /// The expectation under the target π.
    Target,
    /// A limit that differs from the expectation under π by the order of the step size, because
    /// the draws come from a discretised diffusion such as ULA. Control variates change that bias,
    /// but do not in general remove it.
    Discretised,
    /// The expectation of the plain average over paths of this length, from this start. It keeps
    /// whatever bias the start and the step size give that average.
    PathMean,
    /// The mean of an approximate sampler, because a sum over ever finer ones was cut short.
    Truncated,
    /// The expectation at the last draw of a path from this start. It keeps the step size's bias.
    PathEnd,
    /// The expected discounted sum along a path of this length, from this start. It keeps the step
    /// size's bias.
    DiscountedSum,
}

/// An estimated expectation, with its Monte Carlo standard error and its warnings.
///
/// It prints down to the second digit of its standard error.
///
/// ```
/// let estimate = lowvar_core::Estimate::new(2.718281, Some(0.00123));
/// assert_eq!(estimate.to_string(), "2.7183 ± 0.0012");
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Estimate {
    mean: f64,
    standard_error: Option<f64>,
    estimand: Estimand,
    warnings: Vec<Warning>,
}

impl Estimate {
    /// An estimate of an expectation under the target, with no warning.
    pub fn new(mean: f64, standard_error: Option<f64>) -> Self {
        Self { mean, standard_error, estimand: Estimand::Target, warnings: Vec::new() }
    }

    /// The same numbers as an estimate of `estimand`, with a warning if that is not the target.
    #[must_use]
    pub fn with_estimand(self, estimand: Estimand) -> Self {
        let bias = (estimand == Estimand::Discretised).then(|| {
            Warning::new(
                WarningKind::DiscretisationBias,
                "the sampler has a bias of the order of its step size, which the standard error \
                 leaves out; compare with a smaller step, or use MALA if there is a density",
            )
        });
        Self { estimand, ..self }.with_warnings(bias)
    }

    /// The same estimate with further warnings. Those that it has already are not repeated.
    #[must_use]
    pub fn with_warnings(mut self, warnings: impl IntoIterator<Item = Warning>) -> Self {
        for warning in warnings {
            if !self.warnings.contains(&warning) {
                self.warnings.push(warning);
            }
        }
        self
    }

    /// The estimated expectation.
    pub fn mean(&self) -> f64 {
        self.mean
    }

    /// The Monte Carlo standard error, or `None` where the draws support none. A warning says why.
    pub fn standard_error(&self) -> Option<f64> {
        self.standard_error
    }

    /// What this is an estimate of.
    pub fn estimand(&self) -> Estimand {
        self.estimand
    }

    /// Reasons to read the estimate with care.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Whether there is a warning of this kind.
    pub fn warns_of(&self, kind: WarningKind) -> bool {
        self.warnings.iter().any(|warning| warning.kind() == kind)
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mean = self.mean;
        let Some(error) = self.standard_error.filter(|e| *e > 0.0 && e.is_finite()) else {
            return write!(f, "{mean:?} (no standard error)");
        };
        // An error such as 0.0996 is shown as 0.10, so its digits are counted after rounding.
        let last_digit = (error / 0.995).log10().floor() - 1.0;
        let first_digit = mean.abs().max(error).log10().floor();
        if first_digit >= -4.0 && last_digit <= 2.0 {
            let decimals = (-last_digit).clamp(0.0, 20.0) as usize;
            write!(f, "{mean:.decimals$} ± {error:.decimals$}")
        } else {
            let decimals = (first_digit - last_digit).min(16.0) as usize;
            write!(f, "{mean:.decimals$e} ± {error:.1e}")
        }
    }
}
