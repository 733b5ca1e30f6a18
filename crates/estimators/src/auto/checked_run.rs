//! A run that has been checked once, and can then answer any number of questions.

use lowvar_core::{DrawSource, Error, ErrorKind, Result};
use lowvar_runner::Runner;

use super::choice::{Estimates, Job, Search};
use super::draws::Sample;
use super::families::applicable_families;
use super::guards::{Findings, OwnControls, Verdict};
use super::marginal::{Marginal, MarginalJob, MarginalRequest};
use super::result::AutoResult;
use crate::TestFunctions;

/// Draws with the findings of their checks. `lowvar-summary` asks it for moments and then for marginal
/// distributions.
#[doc(hidden)]
pub struct CheckedRun<'a> {
    pub(super) source: &'a dyn DrawSource,
    pub(super) sample: &'a Sample<'a>,
    pub(super) findings: Findings<'a>,
    pub(super) own_controls: Option<OwnControls<'a>>,
    pub(super) runner: &'a Runner,
    pub(super) has_spreads: bool,
    pub(super) effort: f64,
}

impl CheckedRun<'_> {
    /// See [`AutoEstimator::estimate`](crate::AutoEstimator::estimate).
    pub fn estimate(&self, functions: &TestFunctions<'_>) -> Result<AutoResult> {
        functions.check(self.source)?;
        let Findings { verdict, score_check, doubts, warnings } = &self.findings;
        let scores = match verdict {
            Verdict::Safe(checked) => Some(&**checked),
            Verdict::NotWanted | Verdict::Unsafe(_) => None,
        };
        let own = self.own_controls.as_ref();
        let checked = scores.or(own.map(|own| &own.checked));
        let job = Job {
            sample: self.sample,
            functions,
            has_spreads: self.has_spreads,
            estimand: self.source.estimand(),
            doubts,
            fits_are_weighted: checked.is_some_and(|checked| checked.weights.is_some()),
            runner: self.runner,
        };
        let search = match (checked, verdict) {
            (Some(checked), _) => {
                Search::new(applicable_families(scores, own), &checked.draws, self.effort)
            }
            (None, Verdict::Unsafe(reason)) => Search::none(Some(reason)),
            (None, _) => Search::none(None),
        };
        let Estimates { means, variances, standard_deviations, error_terms, warnings } =
            job.estimate(search, warnings)?;
        Ok(AutoResult {
            means,
            variances,
            standard_deviations,
            error_terms,
            check: score_check.clone(),
            warnings,
            draws: self.sample.count,
            evaluations: None,
        })
    }

    /// See [`AutoEstimator::marginals`](crate::AutoEstimator::marginals).
    pub fn marginals(
        &self,
        functions: &TestFunctions<'_>,
        requests: &[MarginalRequest],
    ) -> Result<Vec<Marginal>> {
        check_requests(self.source, functions, requests)?;
        let job = MarginalJob {
            sample: self.sample,
            values: &self.sample.values(functions)?,
            requests,
            estimand: self.source.estimand(),
            runner: self.runner,
        };
        job.estimate(&self.findings, self.effort)
    }
}

/// Refuses functions that do not suit the draws, and requests that do not suit the functions.
pub(super) fn check_requests(
    source: &dyn DrawSource,
    functions: &TestFunctions<'_>,
    requests: &[MarginalRequest],
) -> Result<()> {
    functions.check(source)?;
    if requests.len() != functions.count() {
        let cause =
            format!("there are {} requests for {} functions", requests.len(), functions.count());
        return Err(Error::new(ErrorKind::ShapeMismatch, cause, "give one for each function"));
    }
    requests.iter().try_for_each(MarginalRequest::check)
}
