//! The automatic estimator's settings, and its way from draws to a result.

use lowvar_core::{DrawSource, Result, Warning, WarningKind, check};
use lowvar_runner::Runner;

use super::check::{Findings, Verdict, check_draws};
use super::choice::{Estimates, Job, Search};
use super::draws::{Sample, in_memory};
use super::families::applicable_families;
use super::result::AutoResult;
use crate::TestFunctions;

const MAX_DEGREE: usize = 5;
/// The multiplications that the search may spend on single quantities, at the default effort.
const BUDGET: f64 = 1.7e12;

/// Draws and scores in, the best safe estimates out, with nothing to tune.
///
/// It [checks the scores](crate::check_scores). Then, for each function, it compares the plain
/// average with every [`AutoMethod`](crate::AutoMethod) that the draws allow, on held-out draws. The
/// standard error is widened to allow for tails that the chains have not seen, so it is often too
/// large when the gain is huge.
///
/// ```
/// use lowvar_estimators::{AutoEstimator, Sampler, TestFunctions, target_fn};
///
/// // eˣ has the Gamma(3) distribution, so x has the mean ψ(3) and the variance ψ′(3).
/// let target = target_fn(1, |x, potential_gradient| {
///     potential_gradient[0] = x[0].exp() - 3.0;
///     x[0].exp() - 3.0 * x[0]
/// });
/// let chains = Sampler::mala(&target, 0.3).draws(2000).seed(1).build()?;
/// let result = AutoEstimator::new().spreads(true).estimate(&chains, &TestFunctions::scalar(|x| x[0]))?;
/// let (mean, variance) = (&result.means()[0], &result.variances()[0]);
/// println!("{} by {}", mean.estimate(), mean.method());
/// assert!((mean.estimate().mean() - 0.92278).abs() < 1e-3);
/// assert!((variance.estimate().mean() - 0.39493).abs() < 5e-3);
/// # Ok::<(), lowvar_estimators::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct AutoEstimator {
    runner: Runner,
    names: Vec<String>,
    has_spreads: bool,
    degree: usize,
    effort: f64,
}

impl Default for AutoEstimator {
    fn default() -> Self {
        Self::new()
    }
}

impl AutoEstimator {
    /// The estimator of means.
    pub fn new() -> Self {
        Self {
            runner: Runner::new(),
            names: Vec::new(),
            has_spreads: false,
            degree: MAX_DEGREE,
            effort: 1.0,
        }
    }

    /// Whether to estimate each function's variance and standard deviation too. They share the means'
    /// factorisations, so this adds little time. But where controls are grown for each function,
    /// above 15 dimensions, it takes about as long again.
    pub fn spreads(self, has_spreads: bool) -> Self {
        Self { has_spreads, ..self }
    }

    /// Calls the coordinates by these names in messages, instead of numbering them from zero.
    pub fn coordinate_names(self, names: impl IntoIterator<Item: Into<String>>) -> Self {
        Self { names: names.into_iter().map(Into::into).collect(), ..self }
    }

    /// Tries no basis above this degree, from 0 to 5, which saves time. At 0 every estimate is the
    /// plain average, and the draws need no scores. Controls are grown only at degree 4 or 5.
    pub fn max_degree(self, degree: usize) -> Self {
        Self { degree, ..self }
    }

    /// Multiplies the work budget for growing controls, which they do above 15 dimensions. The
    /// budget counts operations, and the default is worth up to about a minute on two cores. It
    /// goes to the functions in their order, and a warning says what it cut.
    pub fn effort(self, effort: f64) -> Self {
        Self { effort, ..self }
    }

    /// Works on the threads of `runner`. The default is all cores. It changes no result. Its MPI
    /// ranks and its checkpoint are used for sampling only, and each rank makes the whole fit.
    pub fn runner(self, runner: &Runner) -> Self {
        Self { runner: runner.clone(), ..self }
    }

    pub(super) fn check(&self) -> Result<()> {
        check::at_most("the degree", self.degree, MAX_DEGREE)?;
        check::positive("the effort", self.effort)
    }

    /// Estimates the expectation of each function. Chains may have any lengths. Draws that are not
    /// in memory are stored first, up to 8 GiB of them.
    ///
    /// # Errors
    /// If the scores are missing or clearly wrong, there are under four draws, a value is not
    /// finite, a setting is out of range, or a chain fails.
    pub fn estimate(
        &self,
        source: &dyn DrawSource,
        functions: &TestFunctions<'_>,
    ) -> Result<AutoResult> {
        self.check()?;
        functions.check(source)?;
        let stored = in_memory(source, &self.runner)?;
        let sample = Sample::new(&stored)?;
        let runner = self.runner.local();
        let Findings { verdict, score_check, mut warnings } =
            check_draws(&stored, &sample, self.degree, &self.names, &runner)?;

        let job = Job {
            sample: &sample,
            functions,
            has_spreads: self.has_spreads,
            estimand: source.estimand(),
            runner: &runner,
        };
        let search = match &verdict {
            Verdict::NotWanted => Search::none(None),
            Verdict::Unsafe(reason) => Search::none(Some(reason)),
            Verdict::Safe(checked) => {
                Search::new(applicable_families(checked), BUDGET * self.effort)
            }
        };
        let mut estimates = job.estimate(search, &warnings)?;
        // Controls that are biased for one quantity are biased for all, even where it does not show.
        if estimates.show_biased_controls() {
            warnings.push(biased_controls_warning());
            estimates = job.estimate(Search::none(Some("the controls are biased")), &warnings)?;
        }

        let Estimates { means, variances, standard_deviations, warnings } = estimates;
        Ok(AutoResult {
            means,
            variances,
            standard_deviations,
            check: score_check,
            warnings,
            draws: sample.count,
            evaluations: None,
        })
    }
}

fn biased_controls_warning() -> Warning {
    let message = "the controls moved an estimate further than chance allows, so their mean is not \
                   zero; look for a wrong gradient, a missing Jacobian, a hard boundary, or chains \
                   that have not converged";
    Warning::new(WarningKind::BiasedControls, message)
}
