//! One quantity's best candidate so far, and the last checks on it.

use lowvar_core::scale::unit_of;
use lowvar_core::{Estimand, Estimate, Result, Warning, WarningKind};
use serde::{Deserialize, Serialize};

use super::plain::{plain_average, plain_because, reason_against_controls};
use crate::auto::draws::Sample;
use crate::auto::error_bar::Candidate;
use crate::auto::method::AutoMethod;
use crate::auto::result::AutoEstimate;
use crate::comparison::{MAX_SHIFT, shift_in_standard_errors};
use crate::rounding::rounding_floor;
use crate::warnings::exact_fit_warning;

/// A later candidate must lower the error to this share, so that a near tie goes to the simpler one.
const IMPROVEMENT: f64 = 0.98;
/// A gain above this means an exact fit. What error is left comes from the rounding of the input.
const EXACT_GAIN: f64 = 1e12;
/// Above this concentration, a handful of excursions hold the residual's variance.
const HIGH_CONCENTRATION: f64 = 0.6;
/// The plain error of a short run is often too small, which makes a shift look larger than it is.
/// So this, over √ESS, is added to the shift that is tolerated.
const SHORT_RUN_SHIFT: f64 = 30.0;

#[derive(Serialize, Deserialize)]
pub(super) struct Quantity {
    /// The result if no candidate wins.
    plain: AutoEstimate,
    /// The least and the greatest value.
    range: [f64; 2],
    /// Fits see the values less their plain average, in this unit. Candidates are in it too.
    unit: f64,
    allows_controls: bool,
    best: Option<Candidate>,
    warnings: Vec<Warning>,
}

impl Quantity {
    /// If the `values` are squared deviations, `mean` is the estimate that they deviate from.
    pub fn new(values: &[f64], mean: Option<&AutoEstimate>, sample: &Sample<'_>) -> Result<Self> {
        let range = lowvar_simd::extremes(values);
        let plain = plain_average(values, range, sample)?;
        let objection = reason_against_controls(values, range, &plain, mean);
        Ok(Self {
            allows_controls: objection.is_none() && plain.estimate.standard_error().is_some(),
            plain,
            range,
            unit: unit_of(range[1] - range[0]),
            best: None,
            warnings: objection.into_iter().collect(),
        })
    }

    /// Puts this quantity's values into the units that the fits see.
    pub fn standardise(&self, values: &mut [f64]) {
        let plain_mean = self.plain.estimate.mean();
        for value in values {
            *value = (*value - plain_mean) / self.unit;
        }
    }

    pub fn allows_controls(&self) -> bool {
        self.allows_controls
    }

    /// In the units of the candidates.
    fn plain_error(&self) -> f64 {
        self.plain.estimate.standard_error().unwrap_or(0.0) / self.unit
    }

    /// The factor by which the best candidate so far cuts the variance, before its allowance.
    pub fn gain(&self) -> f64 {
        self.best.map_or(1.0, |best| (self.plain_error() / best.error).powi(2))
    }

    pub fn is_exact(&self) -> bool {
        self.gain() > EXACT_GAIN
    }

    /// Keeps `candidate` if it clearly beats the plain average, and beats the best one so far.
    pub fn consider(&mut self, mut candidate: Candidate) {
        let Some(effective_size) = self.plain.effective_size else { return };
        candidate.error = candidate.error.max(rounding_floor(self.range) / self.unit);
        let beats =
            |best: Candidate| candidate.penalised_error() < IMPROVEMENT * best.penalised_error();
        if candidate.clearly_beats_plain(self.plain_error(), effective_size)
            && self.best.is_none_or(beats)
        {
            self.best = Some(candidate);
        }
    }

    pub fn add_warnings(&mut self, warnings: impl IntoIterator<Item = Warning>) {
        self.warnings.extend(warnings);
    }

    /// The final result. It carries the `run_warnings`, and `without_winner` if controls were
    /// allowed and no candidate won.
    pub fn finish(
        self,
        estimand: Estimand,
        run_warnings: &[Warning],
        without_winner: Option<&Warning>,
    ) -> AutoEstimate {
        let plain = &self.plain.estimate;
        let plain_with = |reason| (plain.clone().with_warnings(reason), AutoMethod::plain());
        let (estimate, method) = match self.best {
            Some(best) => match self.adjusted_estimate(best, estimand) {
                Ok(estimate) => (estimate, best.method),
                Err(reason) => plain_with(Some(reason)),
            },
            None => plain_with(without_winner.filter(|_| self.allows_controls).cloned()),
        };
        let warnings = self.warnings.iter().chain(run_warnings).cloned();
        AutoEstimate {
            estimate: estimate.with_warnings(warnings).with_estimand(estimand),
            plain: plain.clone().with_estimand(estimand),
            method,
            ..self.plain
        }
    }

    /// The winner's estimate in the quantity's own units, or the reason why it cannot be trusted.
    fn adjusted_estimate(&self, best: Candidate, estimand: Estimand) -> Result<Estimate, Warning> {
        let plain = &self.plain.estimate;
        let error = best.widened_error(self.plain_error());
        let effective_size = self.plain.effective_size.unwrap_or(1.0);
        let max_shift = MAX_SHIFT + SHORT_RUN_SHIFT / effective_size.sqrt();
        let shift = shift_in_standard_errors(best.mean, error, self.plain_error(), estimand);
        if let Some(shift) = shift.filter(|&shift| shift > max_shift) {
            return Err(self.shift_warning(shift));
        }
        let mean = plain.mean() + best.mean * self.unit;
        if mean <= self.range[0] || mean >= self.range[1] {
            let reason = "the controls moved it beyond every value that was drawn";
            return Err(plain_because(WarningKind::NoGain, reason));
        }
        let caution = if self.is_exact() {
            Some(exact_fit_warning())
        } else {
            (best.concentration > HIGH_CONCENTRATION).then(concentration_warning)
        };
        let warnings = caution.into_iter().chain(plain.warnings().iter().cloned());
        Ok(Estimate::new(mean, Some(error * self.unit)).with_warnings(warnings))
    }

    fn shift_warning(&self, shift: f64) -> Warning {
        let reason = format!(
            "the controls moved it by {shift:.0} standard errors; check the gradients, and look for \
             a hard boundary or chains that have not converged"
        );
        // `BiasedControls` turns the controls off for every quantity. But if this plain average has
        // a warning of its own, its standard error may be what is wrong, and the others keep theirs.
        let trusts_plain_error = self.plain.estimate.warnings().is_empty();
        let kind =
            if trusts_plain_error { WarningKind::BiasedControls } else { WarningKind::NoGain };
        plain_because(kind, &reason)
    }
}

fn concentration_warning() -> Warning {
    let message = "what the controls leave unexplained lies in a few draws, so the standard error \
                   was widened and is approximate";
    Warning::new(WarningKind::HeavyTails, message)
}
