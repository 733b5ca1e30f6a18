//! One quantity's best candidate so far, and the last checks on it.

use lowvar_core::scale::unit_of;
use lowvar_core::{Estimand, Estimate, Result, Warning, WarningKind};
use serde::{Deserialize, Serialize};

use super::plain::{plain_average, plain_because, reason_against_controls, weight_allowance};
use crate::auto::draws::Sample;
use crate::auto::error_bar::{Allowance, Candidate, ErrorTerms, Hazards};
use crate::auto::guards::Doubts;
use crate::auto::method::{AutoMethod, BasisName};
use crate::auto::result::AutoEstimate;
use crate::comparison::{MAX_SHIFT, shift_in_standard_errors};
use crate::rounding::rounding_floor;
use crate::warnings::exact_fit_warning;

/// A later candidate must lower the error to this share, so that a near tie goes to the simpler one.
const IMPROVEMENT: f64 = 0.98;
/// A gain above this means an exact fit. What error is left comes from the rounding of the input.
const EXACT_GAIN: f64 = 1e12;
/// Controls with an infinite variance converge far more slowly than their residual suggests. They are
/// used only where they gain this much, and so have all but cancelled the quantity's own tail.
const GAIN_OF_HEAVY_CONTROLS: f64 = 1e4;
/// A candidate is dropped if its widened error is this many times the plain one. Below that it is
/// still likely to be the better estimate, and is given the plain error at most.
const MAX_WIDENED_ERROR: f64 = 1.5;
/// If a possible edge would bias an estimate by this many plain errors, the plain average is safer.
pub(crate) const MAX_EDGE_BIAS: f64 = 4.0;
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
    /// The bias that the controls would have if the possible edges were real.
    edge_bias: f64,
    scores_are_suspect: bool,
    /// The bias that the controls would have if scores that are used as the target's were the sampler's.
    weighting_bias: f64,
    /// If the fitted values carry the weights, the standard error of those weights' average.
    error_of_weights: Option<f64>,
    hazards: Hazards,
    /// The least-squares candidate with the least error among those whose tails were probed.
    probed: Option<Candidate>,
    best: Option<Candidate>,
    warnings: Vec<Warning>,
}

impl Quantity {
    /// If the `values` are squared deviations, `mean` is the estimate that they deviate from.
    pub fn new(
        values: &[f64],
        mean: Option<&AutoEstimate>,
        sample: &Sample<'_>,
        doubts: &Doubts,
    ) -> Result<Self> {
        let range = lowvar_simd::extremes(values);
        let plain = plain_average(values, range, sample)?;
        let objection = reason_against_controls(values, range, &plain, mean);
        let unit = unit_of(range[1] - range[0]);
        // The sampler's scores would lead back to the unweighted average.
        let unweighted_shift =
            || (lowvar_simd::sum(values) / values.len() as f64 - plain.estimate.mean()) / unit;
        Ok(Self {
            weighting_bias: if doubts.scores_may_be_the_samplers {
                unweighted_shift()
            } else {
                0.0
            },
            error_of_weights: None,
            hazards: doubts.hazards,
            probed: None,
            edge_bias: doubts.edge_bias(values, plain.estimate.mean(), unit),
            scores_are_suspect: doubts.scores_are_suspect,
            allows_controls: objection.is_none() && plain.estimate.standard_error().is_some(),
            plain,
            range,
            unit,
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

    /// Multiplies the standardised `values` by the `weights`, for fits that do not weigh the draws themselves.
    ///
    /// The mean of the product is then the target's mean times that of the weights. Their average is 1, but their
    /// mean is so only to within `error_of_mean`.
    pub fn carry_weights(&mut self, values: &mut [f64], weights: &[f64], error_of_mean: f64) {
        values.iter_mut().zip(weights).for_each(|(value, weight)| *value *= weight);
        self.error_of_weights = Some(error_of_mean);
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

    /// How many independent draws the best candidate so far is worth. The least belongs to the largest
    /// error, as a share of the quantity's standard deviation.
    pub fn effective_size(&self) -> f64 {
        self.plain.effective_size.unwrap_or(f64::INFINITY) * self.gain()
    }

    /// Whether the best candidate so far has the basis of this name.
    pub fn is_won_by(&self, basis: &str) -> bool {
        self.best.is_some_and(|best| best.method.basis() == BasisName::new(basis))
    }

    fn is_exact(&self) -> bool {
        self.gain() > EXACT_GAIN
    }

    /// Keeps `candidate` if it clearly beats the plain average, and beats the best one so far.
    pub fn consider(&mut self, mut candidate: Candidate) {
        let Some(effective_size) = self.plain.effective_size else { return };
        candidate.error = candidate.error.max(rounding_floor(self.range) / self.unit);
        if self.error_of_weights.is_some() {
            candidate.error *= weight_allowance(candidate.concentration);
        }
        candidate.borrow_shifts(self.probed.as_ref());
        let is_closer = |probed: Candidate| candidate.error < probed.error;
        if candidate.can_lend_shifts() && self.probed.is_none_or(is_closer) {
            self.probed = Some(candidate);
        }

        let terms = self.terms(&candidate, effective_size);
        let is_safe = Allowance::FITTED.widen(&terms) < MAX_WIDENED_ERROR
            && (candidate.has_finite_variance || terms.error.powi(-2) > GAIN_OF_HEAVY_CONTROLS);
        let widened = |own: &Candidate| Allowance::FITTED.widen(&self.terms(own, effective_size));
        let beats = |best: Candidate| candidate.error_ratio(&best, widened) < IMPROVEMENT;
        if is_safe
            && candidate.clearly_beats_plain(self.plain_error(), effective_size)
            && self.best.is_none_or(beats)
        {
            self.best = Some(candidate);
        }
    }

    fn terms(&self, candidate: &Candidate, effective_size: f64) -> ErrorTerms {
        candidate.terms(self.plain_error(), effective_size, self.hazards)
    }

    /// What the allowance of the best candidate rests on.
    pub fn winning_terms(&self) -> Option<ErrorTerms> {
        Some(self.terms(self.best.as_ref()?, self.plain.effective_size?))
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
        let effective_size = self.plain.effective_size.unwrap_or(1.0);
        let widened = Allowance::FITTED.widen(&self.terms(&best, effective_size));
        let error = widened.min(1.0) * self.plain_error();
        let shift = shift_in_standard_errors(best.mean, error, self.plain_error(), estimand);
        if shift.is_some_and(|shift| shift > max_shift(effective_size)) {
            return Err(shift_warning());
        }
        let mean = plain.mean() + best.mean * self.unit;
        if mean <= self.range[0] || mean >= self.range[1] {
            let reason = "the controls moved it beyond every value that was drawn";
            return Err(plain_because(WarningKind::NoGain, reason));
        }
        if self.edge_bias > MAX_EDGE_BIAS * self.plain_error() {
            return Err(plain_because(WarningKind::NoGain, "the density may have a hard edge"));
        }
        if self.weighting_bias.abs() > self.plain_error() {
            return Err(plain_because(WarningKind::NoGain, "the scores may be the sampler's"));
        }
        // Wrong scores would have moved the estimate by about as much as it has moved.
        let score_bias =
            if self.scores_are_suspect { best.mean.hypot(self.plain_error()) } else { 0.0 };
        let of_weights =
            self.weighting_bias.hypot(self.error_of_weights.unwrap_or(0.0) * best.mean);
        let error = error.hypot(self.edge_bias).hypot(score_bias).hypot(of_weights);
        // The tails of the values themselves say nothing of those of the residuals.
        let inherited = plain.warnings().iter().filter(|own| own.kind() != WarningKind::HeavyTails);
        let warnings =
            self.is_exact().then(exact_fit_warning).into_iter().chain(inherited.cloned());
        Ok(Estimate::new(mean, Some(error * self.unit)).with_warnings(warnings))
    }
}

/// Controls that move an estimate by more standard errors than this look biased.
pub(crate) fn max_shift(effective_size: f64) -> f64 {
    MAX_SHIFT + SHORT_RUN_SHIFT / effective_size.sqrt()
}

fn shift_warning() -> Warning {
    let reason = "the controls moved it further than chance allows; check the gradients, and look for \
                  a hard boundary or chains that have not converged";
    plain_because(WarningKind::BiasedControls, reason)
}
