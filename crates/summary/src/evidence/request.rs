//! What a caller says about a run's log density.

use lowvar_estimators::{Error, ErrorKind, Result, Runner};

use crate::request::{PackageSettings, Request};
use crate::setting::Setting;

/// How to estimate a run's [`Evidence`](crate::Evidence). That type has an example.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct EvidenceRequest {
    /// The settings that a summary has too.
    pub(super) shared: Request,
    pub(super) offset: Option<f64>,
    pub(super) is_negative: bool,
}

impl EvidenceRequest {
    /// The request that takes the stored log density as it is, on all cores.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a constant to the result: the sum of all that the stored log density lacks. Any offset, even zero,
    /// also says that the constants which Stan drops have been seen to.
    pub fn offset(self, offset: f64) -> Self {
        Self { offset: Some(offset), ..self }
    }

    /// Whether the run has stored minus the log density, such as NumPyro's `potential_energy`.
    pub fn negative_log_density(self, is_negative: bool) -> Self {
        Self { is_negative, ..self }
    }

    /// As [`Request::bounds`]. The integral is then taken within the bounds.
    pub fn bounds(self, bounds: impl Into<String>) -> Self {
        Self { shared: self.shared.bounds(bounds), ..self }
    }

    /// As [`Request::unbounded`].
    pub fn unbounded(self, is_unbounded: bool) -> Self {
        Self { shared: self.shared.unbounded(is_unbounded), ..self }
    }

    /// As [`Request::runner`].
    pub fn runner(self, runner: &Runner) -> Self {
        Self { shared: self.shared.runner(runner), ..self }
    }

    /// As [`Request::setting_name`].
    pub fn setting_name(self, setting: Setting, name: impl Into<String>) -> Self {
        Self { shared: self.shared.setting_name(setting, name), ..self }
    }

    #[doc(hidden)]
    pub fn package_settings(self, of_package: PackageSettings) -> Self {
        Self { shared: self.shared.package_settings(of_package), ..self }
    }

    /// Checks all that can be checked without a run.
    ///
    /// # Errors
    /// If some bounds are malformed, or the offset is not finite.
    pub fn check(&self) -> Result<()> {
        if let Some(offset) = self.offset.filter(|own| !own.is_finite()) {
            let name = self.shared.setting_names.get(Setting::Offset).unwrap_or("the offset");
            return Err(Error::new(
                ErrorKind::InvalidSetting,
                format!("{name} is {offset}"),
                "give a finite number",
            ));
        }
        self.shared.check()
    }
}
