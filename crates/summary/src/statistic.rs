//! One estimated number, with and without control variates.

use lowvar_estimators::{AutoEstimate, Estimate, variance_reduction};

/// One property of the posterior, such as a mean, estimated with and without control variates.
///
/// See the [crate's front page](crate) for an example.
#[derive(Clone, Debug, PartialEq)]
pub struct Statistic {
    pub(crate) estimate: Estimate,
    pub(crate) plain: Estimate,
    pub(crate) method: String,
}

impl Statistic {
    pub(crate) fn of(result: &AutoEstimate) -> Self {
        Self {
            estimate: result.estimate().clone(),
            plain: result.plain().clone(),
            method: result.method().to_string(),
        }
    }

    /// Replaces both the estimate and the plain one by what `revised` makes of each.
    pub(crate) fn revise(&mut self, revised: impl Fn(&Estimate) -> Estimate) {
        self.estimate = revised(&self.estimate);
        self.plain = revised(&self.plain);
    }

    /// The estimate to report, with its Monte Carlo standard error (MCSE). Its value is
    /// [`Estimate::mean`], also where the statistic is a standard deviation.
    pub fn estimate(&self) -> &Estimate {
        &self.estimate
    }

    /// The usual estimate from the same draws, without control variates.
    pub fn plain(&self) -> &Estimate {
        &self.plain
    }

    /// How the estimate was made: `plain`, or a fit and its controls, such as `zv-2`. Later releases
    /// may add names.
    pub fn method(&self) -> &str {
        &self.method
    }

    /// The gain `(plain MCSE / MCSE)²`: how many times as long a run the plain estimate would need to
    /// be as precise. `None` if either has no standard error, as for a constant.
    pub fn variance_reduction(&self) -> Option<f64> {
        // A discrete quantile may have no error at all, with controls or without.
        variance_reduction(&self.estimate, &self.plain).filter(|gain| !gain.is_nan())
    }
}
