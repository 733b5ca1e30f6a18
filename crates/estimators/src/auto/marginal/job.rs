//! Taking each function from its values to its answers, as far as the work budget allows.

use lowvar_core::{ErrorKind, Estimand, Matrix, Result, Warning, WarningKind};
use lowvar_diagnostics::Precision;
use lowvar_runner::Runner;

use super::adjusted::{ErrorBar, Trusted, plain_because};
use super::distribution::Distribution;
use super::formula::{Regressors, Representation};
use super::plain::Empirical;
use super::request::MarginalRequest;
use super::result::Marginal;
use super::score::{MarginalScore, ScoreFitter};
use crate::auto::draws::Sample;
use crate::auto::guards::{CheckedDraws, Doubts, Findings, MAX_RHAT, Verdict};

/// The multiplications that all distributions may take together, at the default effort.
const BUDGET: f64 = 1.7e12;
/// A distribution needs this many distinct draws for its controls.
const MIN_DISTINCT_DRAWS: usize = 300;
/// Controls of degree 1 are the scores alone, and a run that allows no more may have no true states.
const MIN_DEGREE: usize = 2;
/// A quantity that turns out to have no formula is charged this share of the cost of a fit.
const SHARE_OF_SEARCH: f64 = 0.05;

/// The distributions that are to be estimated.
pub(in crate::auto) struct MarginalJob<'a> {
    pub sample: &'a Sample<'a>,
    /// A column for each function.
    pub values: &'a Matrix,
    pub requests: &'a [MarginalRequest],
    pub estimand: Estimand,
    pub runner: &'a Runner,
}

/// What the controls of all quantities share.
struct Controls<'a> {
    checked: &'a CheckedDraws<'a>,
    doubts: &'a Doubts,
    regressors: Regressors,
    fitter: ScoreFitter<'a>,
}

/// Why a quantity's answers stay plain.
struct Refusal {
    warning: Warning,
    /// The share of the cost of a fit that was spent on finding that out.
    spent: f64,
}

impl Refusal {
    fn no_gain(spent: f64, reason: &str) -> Option<Self> {
        Some(Self { warning: plain_because(WarningKind::NoGain, reason), spent })
    }
}

impl MarginalJob<'_> {
    /// The budget is multiplied by the `effort`, and goes to the functions in their order.
    pub fn estimate(&self, findings: &Findings<'_>, effort: f64) -> Result<Vec<Marginal>> {
        let mut marginals = Vec::new();
        let reason_for_rest = match &findings.verdict {
            Verdict::Safe(_) if self.sample.weights.is_some() => {
                Some(plain_because(WarningKind::NoGain, "the draws have weights"))
            }
            Verdict::Safe(checked) if checked.max_degree >= MIN_DEGREE => {
                marginals = self.with_controls(checked, &findings.doubts, effort * BUDGET)?;
                let reason = "the work budget ran out; for more gain, ask for fewer quantities, put this \
                              one first or raise the budget";
                Some(plain_because(WarningKind::OverBudget, reason))
            }
            Verdict::Unsafe(reason) => Some(plain_because(WarningKind::NoGain, reason)),
            Verdict::Safe(_) | Verdict::NotWanted => None,
        };
        let first = marginals.len();
        if first < self.requests.len() {
            marginals.extend(self.runner.map(self.requests.len() - first, |k| {
                let mut marginal = self.empirical(first + k)?.answer(&self.requests[first + k])?;
                add_warnings(&mut marginal, reason_for_rest.as_slice());
                Ok(marginal)
            })?);
        }

        let mut inherited = findings.warnings.clone();
        inherited.retain(|warning| warning.kind() != WarningKind::Assumption);
        for marginal in &mut marginals {
            add_warnings(marginal, &inherited);
            for own in marginal.estimates_mut() {
                own.estimate = own.estimate.clone().with_estimand(self.estimand);
                own.plain = own.plain.clone().with_estimand(self.estimand);
            }
        }
        Ok(marginals)
    }

    fn empirical(&self, index: usize) -> Result<Empirical<'_>> {
        Empirical::new(self.values.column(index), self.sample)
    }

    /// The answers for the first functions. Each round takes as many as the budget is sure to pay for.
    fn with_controls(
        &self,
        checked: &CheckedDraws<'_>,
        doubts: &Doubts,
        mut budget: f64,
    ) -> Result<Vec<Marginal>> {
        let cost = ScoreFitter::cost(checked);
        let mut marginals = Vec::new();
        if cost > budget {
            return Ok(marginals);
        }
        let regressors = Regressors::new(&checked.draws)?;
        let controls = Controls { checked, doubts, regressors, fitter: ScoreFitter::new(checked)? };
        while marginals.len() < self.requests.len() && cost <= budget {
            let first = marginals.len();
            let count = (self.requests.len() - first).min((budget / cost) as usize);
            for (marginal, spent) in
                self.runner.map(count, |k| self.answer(first + k, &controls))?
            {
                marginals.push(marginal);
                budget -= spent * cost;
            }
        }
        Ok(marginals)
    }

    /// One function's answers, and the share of the cost of a fit that they took.
    fn answer(&self, index: usize, controls: &Controls<'_>) -> Result<(Marginal, f64)> {
        let request = &self.requests[index];
        let empirical = self.empirical(index)?;
        let mut marginal = empirical.answer(request)?;
        if request.is_empty() || empirical.mean.effective_size.is_none() {
            return Ok((marginal, 0.0));
        }
        let mut improved = marginal.clone();
        let refusal = match self.improve(&mut improved, request, &empirical, controls) {
            Err(error) if error.kind() == ErrorKind::NotFinite => {
                Refusal::no_gain(1.0, "its values or their scores span too many magnitudes")
            }
            outcome => outcome?,
        };
        let Some(Refusal { warning, spent }) = refusal else { return Ok((improved, 1.0)) };
        add_warnings(&mut marginal, &[warning]);
        Ok((marginal, spent))
    }

    fn improve(
        &self,
        marginal: &mut Marginal,
        request: &MarginalRequest,
        empirical: &Empirical<'_>,
        controls: &Controls<'_>,
    ) -> Result<Option<Refusal>> {
        const TOO_FEW: &str = "there are too few distinct draws";
        let Controls { checked, doubts, regressors, fitter } = controls;
        if empirical.is_discrete {
            return Ok(Refusal::no_gain(0.0, "the quantity is discrete or coarsely rounded"));
        }
        if empirical.moves < MIN_DISTINCT_DRAWS {
            return Ok(Refusal::no_gain(0.0, TOO_FEW));
        }
        if empirical.mean.rhat.is_some_and(|rhat| rhat > MAX_RHAT) {
            return Ok(Refusal::no_gain(0.0, "the chains disagree widely on the quantity"));
        }
        let Some(quantity) = Representation::find(empirical.values, regressors, checked)? else {
            let reason =
                "the quantity has noise of its own, or is no simple function of the coordinates";
            return Ok(Refusal::no_gain(SHARE_OF_SEARCH, reason));
        };
        let u = &quantity.u;
        let sorted_u = quantity.sorted_u();
        if sorted_u.chunk_by(|a, b| a == b).count() < MIN_DISTINCT_DRAWS {
            return Ok(Refusal::no_gain(SHARE_OF_SEARCH, TOO_FEW));
        }
        let Some(MarginalScore { series, method }) = fitter.fit(&quantity)? else {
            let reason = "the quantity does not rise steadily in any direction";
            return Ok(Refusal::no_gain(SHARE_OF_SEARCH, reason));
        };

        let precision = Precision::of(&self.sample.split_into_chains(u))?;
        let effective_size = precision.map_or(1.0, |own| own.effective_size.min(u.len() as f64));
        let distribution = Distribution::new(
            u,
            &sorted_u,
            &series,
            quantity.stored.as_deref(),
            effective_size,
            checked.batches,
        )?;
        if !distribution.is_finite() {
            return Ok(Refusal::no_gain(1.0, "no smooth density fits its draws"));
        }
        let error_bar = ErrorBar::new(&distribution, u, effective_size, checked, doubts)?;
        let scale = &quantity.scale;
        match Trusted::check(empirical, &distribution, scale, error_bar, method, self.estimand)? {
            Ok(adjusted) => adjusted.improve(marginal, request).map(|()| None),
            Err(warning) => Ok(Some(Refusal { warning, spent: 1.0 })),
        }
    }
}

fn add_warnings(marginal: &mut Marginal, warnings: &[Warning]) {
    for own in marginal.estimates_mut() {
        own.estimate = own.estimate.clone().with_warnings(warnings.iter().cloned());
    }
}
