//! The estimates with controls, on the quantity's own scale.

mod density;
mod error_bar;
mod interval;
mod trust;

use lowvar_core::{Estimand, Estimate, Result, Warning, WarningKind};

use super::distribution::Distribution;
use super::formula::Scale;
use super::plain::{Empirical, REACH};
use super::request::MarginalRequest;
use super::result::Marginal;
use crate::auto::method::AutoMethod;
use crate::auto::result::AutoEstimate;
pub(super) use error_bar::ErrorBar;
pub(super) use trust::plain_because;

/// A distribution that has passed its checks.
pub(super) struct Trusted<'a> {
    empirical: &'a Empirical<'a>,
    distribution: &'a Distribution<'a>,
    scale: &'a Scale,
    error_bar: ErrorBar<'a>,
    method: AutoMethod,
    /// The least and the greatest level at which it is used. They depend on no request, and the plain
    /// estimates beyond them are held back at their quantiles. So no two quantiles ever cross.
    trusted: [f64; 2],
}

impl<'a> Trusted<'a> {
    /// Fails with a warning if it is nowhere better than the plain estimates, or looks biased.
    pub fn check(
        empirical: &'a Empirical<'a>,
        distribution: &'a Distribution<'a>,
        scale: &'a Scale,
        error_bar: ErrorBar<'a>,
        method: AutoMethod,
        estimand: Estimand,
    ) -> Result<Result<Self, Warning>> {
        let trusted = trust::trusted_levels(empirical, distribution, scale, &error_bar, estimand)?;
        Ok(trusted.map(|trusted| Self {
            empirical,
            distribution,
            scale,
            error_bar,
            method,
            trusted,
        }))
    }

    /// Replaces the `plain` answers to a `request`, wherever it can.
    pub fn improve(&self, plain: &mut Marginal, request: &MarginalRequest) -> Result<()> {
        for (quantile, &level) in plain.quantiles.iter_mut().zip(&request.levels) {
            self.improve_quantile(quantile, level)?;
        }
        for (probability, &range) in plain.probabilities.iter_mut().zip(&request.ranges) {
            self.improve_probability(probability, range)?;
        }
        if let Some((ends, mass)) = plain.interval.as_mut().zip(request.interval_mass) {
            self.improve_interval(ends, mass)?;
        }
        if let Some(count) = request.density_points
            && let Some(density) = self.density(count)?
        {
            plain.density = Some(density);
        }
        Ok(())
    }

    /// The quantity's value at `u`, within those that were drawn.
    fn value_at(&self, u: f64) -> f64 {
        let [least, greatest] = self.empirical.range();
        self.scale.to_value(u).clamp(least, greatest)
    }

    /// The quantiles at the trusted levels.
    fn trusted_values(&self) -> [f64; 2] {
        self.trusted.map(|level| self.value_at(self.distribution.quantile(level)))
    }

    fn replace(&self, plain: &mut AutoEstimate, value: f64, error: f64) {
        plain.estimate = Estimate::new(value, Some(error)).with_warnings(self.empirical.warnings());
        plain.method = self.method;
    }

    fn improve_quantile(&self, quantile: &mut AutoEstimate, level: f64) -> Result<()> {
        if level < self.trusted[0] || level > self.trusted[1] {
            let [lower, upper] = self.trusted_values();
            let own = &quantile.estimate;
            let value =
                if level < self.trusted[0] { own.mean().min(lower) } else { own.mean().max(upper) };
            quantile.estimate = Estimate::new(value, own.standard_error())
                .with_warnings(own.warnings().iter().cloned().chain([far_in_tail()]));
            return Ok(());
        }
        let u = self.distribution.quantile(level);
        let plain_error = quantile.effective_size.map(|size| (level * (1.0 - level) / size).sqrt());
        let level_error = self.error_bar.of(&[(u, 1.0)], plain_error)?;
        // The table may be flatter here than the surrogate is, as it is in a valley.
        let [lower, upper] =
            [-REACH, REACH].map(|errors| self.distribution.quantile(level + errors * level_error));
        let by_table = (upper - lower) / (2.0 * REACH);
        let by_surrogate = level_error / self.distribution.smooth_density(u);
        let error = by_surrogate.max(by_table).hypot(self.scale.error(u));
        self.replace(quantile, self.value_at(u), error * self.scale.slope(u));
        Ok(())
    }

    /// A bound that is too far out enters with the plain share below it.
    fn improve_probability(&self, probability: &mut AutoEstimate, range: [f64; 2]) -> Result<()> {
        let [lowest, highest] = self.trusted_values();
        let mut contrast = Vec::new();
        let mut counted = 0.0;
        let mut other_errors: f64 = 0.0;
        for (bound, sign) in range.into_iter().zip([-1.0, 1.0]) {
            if (lowest..=highest).contains(&bound) {
                let u = self.scale.to_u(bound);
                contrast.push((u, sign));
                other_errors =
                    other_errors.hypot(self.scale.error(u) * self.distribution.smooth_density(u));
                continue;
            }
            let share = self.empirical.share_up_to(bound);
            counted += sign
                * if bound < lowest {
                    share.min(self.trusted[0])
                } else {
                    share.max(self.trusted[1])
                };
            if bound.is_finite() {
                // One more effective draw might have fallen beyond the bound, also if none did.
                let size = self.empirical.effective_size_at(bound)?;
                other_errors =
                    other_errors.hypot((size * share * (1.0 - share) + 1.0).sqrt() / size);
            }
        }
        let plain_error = probability.plain.standard_error();
        if contrast.is_empty() || plain_error.is_none() {
            probability.estimate = probability.estimate.clone().with_warnings([far_in_tail()]);
            return Ok(());
        }
        let value = (counted + self.distribution.value(&contrast)).clamp(0.0, 1.0);
        let error = self.error_bar.of(&contrast, plain_error)?.hypot(other_errors);
        self.replace(probability, value, error);
        Ok(())
    }
}

fn far_in_tail() -> Warning {
    plain_because(WarningKind::NoGain, "it lies too far in a tail for the controls")
}
