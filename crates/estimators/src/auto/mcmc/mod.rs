//! From a target to estimates: sampling in rounds that double the chains, until they are long enough.

mod chains;

use std::fmt;

use chains::{GrowingChains, Room, with_hint_about_sign};
use lowvar_core::{Draws, Result, Warning, WarningKind, check};
use lowvar_runner::Runner;
use lowvar_targets::Target;

use super::estimator::AutoEstimator;
use super::result::{AutoEstimate, AutoResult};
use crate::TestFunctions;

/// The default budgets, in evaluations of the target.
const BUDGET_WITHOUT_GOAL: u64 = 200_000;
const BUDGET_WITH_GOAL: u64 = 20_000_000;
/// After an estimate, the next is made when the chains have grown by at most this factor.
const MAX_GROWTH_BETWEEN_ESTIMATES: f64 = 8.0;
/// An exact fit is believed from this effective sample size on.
const EXACT_FIT_SIZE: f64 = 1e5;
/// Before that, the error that an unseen kink could cause must be this many times below the goal.
const KINK_MARGIN: f64 = 10.0;
/// A standard error with one of these warnings is too unreliable to stop on.
const UNRELIABLE: [WarningKind; 3] =
    [WarningKind::FewEffectiveDraws, WarningKind::ChainsDisagree, WarningKind::RareEvent];

/// Expectations under a target, with nothing to tune.
///
/// It finds the mode, fits coordinates and a step size in a discarded pilot run, and runs eight
/// chains of MALA, which double in length until an [`AutoEstimator`] reaches the wanted standard
/// error or the budget is spent. All chains start near one mode, so another may go unnoticed.
///
/// ```
/// use lowvar_estimators::{AutoMcmc, Scalar, TestFunctions, log_density_fn};
///
/// // eˣ has the Gamma(3) distribution, so the mean of x is ψ(3) = 0.922784….
/// let target = log_density_fn(1, |x| 3.0 * x[0] - x[0].exp())?;
/// let result = AutoMcmc::new(&target).standard_error(1e-5).estimate(&TestFunctions::scalar(|x| x[0]))?;
/// assert!((result.means()[0].estimate().mean() - 0.922784).abs() < 5e-5);
/// # Ok::<(), lowvar_estimators::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct AutoMcmc<'a> {
    target: &'a dyn Target,
    estimator: AutoEstimator,
    runner: Runner,
    start: Vec<f64>,
    goal: Option<f64>,
    budget: Option<u64>,
    seed: u64,
    #[cfg(feature = "nuts")]
    nuts: Option<crate::Nuts<'a>>,
}

impl fmt::Debug for AutoMcmc<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("AutoMcmc");
        fields
            .field("standard_error", &self.goal)
            .field("budget", &self.budget)
            .field("seed", &self.seed);
        fields.finish_non_exhaustive()
    }
}

impl<'a> AutoMcmc<'a> {
    /// For a target of up to 500 dimensions, or any number with NUTS.
    pub fn new(target: &'a dyn Target) -> Self {
        Self {
            target,
            estimator: AutoEstimator::new(),
            runner: Runner::new(),
            start: vec![0.0; target.dim()],
            goal: None,
            budget: None,
            seed: 0,
            #[cfg(feature = "nuts")]
            nuts: None,
        }
    }

    /// Stops once every mean has at most this standard error. A fit may look exact only because no
    /// chain has met a kink yet, so an exact one can take up to 10⁵ effective draws.
    pub fn standard_error(self, error: f64) -> Self {
        Self { goal: Some(error), ..self }
    }

    /// Starts no round after the first that would take the evaluations of the target past this
    /// number. The default is 200,000, or 20 million with a wanted standard error.
    pub fn budget(self, evaluations: u64) -> Self {
        Self { budget: Some(evaluations), ..self }
    }

    /// Where the search for the mode begins. The default is the origin.
    pub fn start(self, point: &[f64]) -> Self {
        Self { start: point.to_vec(), ..self }
    }

    /// The seed of the pilot and the chains. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Estimates with these settings, but on the [`runner`](Self::runner) that is given here.
    pub fn estimator(self, estimator: AutoEstimator) -> Self {
        Self { estimator, ..self }
    }

    /// Works on the threads of `runner`. The default is all cores. It changes no result.
    pub fn runner(self, runner: &Runner) -> Self {
        Self { runner: runner.clone(), ..self }
    }

    /// Runs four chains of [`Nuts`](crate::Nuts) from the start, instead of MALA from the mode. That
    /// suits many dimensions and hierarchical models. It needs the feature `nuts`.
    #[cfg(feature = "nuts")]
    pub fn nuts(self) -> Self {
        Self { nuts: self.nuts.or_else(|| Some(crate::Nuts::new(self.target))), ..self }
    }

    /// Runs NUTS with this [target acceptance](crate::Nuts::target_acceptance).
    #[cfg(feature = "nuts")]
    pub fn target_acceptance(self, probability: f64) -> Self {
        let mcmc = self.nuts();
        Self { nuts: mcmc.nuts.map(|nuts| nuts.target_acceptance(probability)), ..mcmc }
    }

    /// Runs NUTS with this [maximum depth](crate::Nuts::max_depth).
    #[cfg(feature = "nuts")]
    pub fn max_depth(self, depth: usize) -> Self {
        let mcmc = self.nuts();
        Self { nuts: mcmc.nuts.map(|nuts| nuts.max_depth(depth)), ..mcmc }
    }

    /// Samples and estimates. A warning says if the budget ended the run short of the wanted error.
    ///
    /// # Errors
    /// If a setting is out of range, the gradient does not match the potential, the target
    /// fails, the chains do not settle, or a value is not finite.
    pub fn estimate(&self, functions: &TestFunctions<'_>) -> Result<AutoResult> {
        self.estimate_with_draws(functions).map(|(result, _)| result)
    }

    /// Samples until the budget is spent, and returns the draws with their scores. A wanted standard
    /// error is then that of the coordinates' means.
    ///
    /// `Run::from_draws` in `lowvar-summary` takes them to the table of means and intervals.
    ///
    /// ```
    /// use lowvar_estimators::{AutoMcmc, DrawSource, Scalar, log_density_fn};
    ///
    /// let target = log_density_fn(1, |x| 3.0 * x[0] - x[0].exp())?;
    /// let draws = AutoMcmc::new(&target).budget(20_000).sample()?;
    /// assert_eq!(draws.chain_count(), 8);
    /// # Ok::<(), lowvar_estimators::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`estimate`](Self::estimate).
    pub fn sample(&self) -> Result<Draws> {
        let dim = self.target.dim();
        if self.goal.is_some() {
            return Ok(self.estimate_with_draws(&TestFunctions::powers(dim, 1))?.1);
        }
        let mut chains = self.start_chains()?;
        while chains.double(self.evaluation_budget(), dim)? == Room::ForMore {}
        Ok(chains.into_draws())
    }

    /// As [`estimate`](Self::estimate), and also returns the draws, as [`sample`](Self::sample) does.
    ///
    /// # Errors
    /// As for [`estimate`](Self::estimate).
    pub fn estimate_with_draws(
        &self,
        functions: &TestFunctions<'_>,
    ) -> Result<(AutoResult, Draws)> {
        self.goal.map_or(Ok(()), |error| check::positive("the standard error", error))?;
        functions.check_on_points(self.target.dim())?;
        self.estimator.check()?;
        let estimator = self.estimator.clone().runner(&self.runner);
        let mut chains = self.start_chains()?;
        let mut length_of_next_estimate = 0.0;
        loop {
            let is_last =
                chains.double(self.evaluation_budget(), functions.count())? == Room::Spent;
            let length = chains.length;
            let may_have_met_goal = self.goal.is_some() && length as f64 >= length_of_next_estimate;
            if !is_last && !may_have_met_goal {
                continue;
            }

            let mut result =
                estimator.estimate(chains.draws(), functions).map_err(with_hint_about_sign)?;
            result.evaluations = Some(chains.evaluations);
            let is_done = |mean| self.meets_goal(mean) && !self.may_miss_a_kink(mean);
            let is_met = result.means.iter().all(is_done);
            tracing::debug!(length, is_met, "finished a round");
            if is_met || is_last {
                return Ok((self.with_shortfall_warnings(result), chains.into_draws()));
            }
            // An estimate can cost more than the draws, and its error seldom falls faster than 1/n.
            // So the next one waits until an error that fell at that rate would meet the goal.
            let errors = result.means.iter().filter_map(|mean| mean.estimate.standard_error());
            let excess = self.goal.map_or(0.0, |goal| errors.fold(0.0, f64::max) / goal);
            length_of_next_estimate = length as f64 * excess.min(MAX_GROWTH_BETWEEN_ESTIMATES);
        }
    }

    fn evaluation_budget(&self) -> u64 {
        self.budget.unwrap_or(if self.goal.is_some() {
            BUDGET_WITH_GOAL
        } else {
            BUDGET_WITHOUT_GOAL
        })
    }

    fn start_chains(&self) -> Result<GrowingChains<'_>> {
        check::vector("the start", &self.start, self.target.dim())?;
        #[cfg(feature = "nuts")]
        if let Some(nuts) = &self.nuts {
            return Ok(GrowingChains::nuts(
                self.target,
                nuts,
                &self.start,
                self.seed,
                &self.runner,
            ));
        }
        GrowingChains::mala(self.target, &self.start, self.seed, &self.runner)
    }

    fn meets_goal(&self, mean: &AutoEstimate) -> bool {
        let Some(goal) = self.goal else { return true };
        mean.estimate.standard_error().is_some_and(|error| error <= goal)
            && !UNRELIABLE.iter().any(|&kind| mean.estimate.warns_of(kind))
    }

    /// A fit also looks exact if the function or the density has a kink in a tail that no chain has
    /// reached. That tail has a mass of about 1 / ESS, and there the fit may be off by the function's
    /// standard deviation. The product of the two is the plain standard error over √ESS.
    fn may_miss_a_kink(&self, mean: &AutoEstimate) -> bool {
        let effective_size = mean.effective_size.unwrap_or(0.0);
        let unseen_error = mean.plain.standard_error().unwrap_or(0.0) / effective_size.sqrt();
        mean.estimate.warns_of(WarningKind::ExactFit)
            && effective_size < EXACT_FIT_SIZE
            && self.goal.is_some_and(|goal| KINK_MARGIN * unseen_error > goal)
    }

    /// Adds a warning to each mean that falls short of the goal, and to the run if any does.
    fn with_shortfall_warnings(&self, mut result: AutoResult) -> AutoResult {
        let message = "the budget, or 8 GiB for the draws, ran out before the wanted standard error \
                       was reliably reached; raise the budget or ask for less";
        let warning = Warning::new(WarningKind::OverBudget, message);
        for mean in result.means.iter_mut().filter(|mean| !self.meets_goal(mean)) {
            mean.estimate = mean.estimate.clone().with_warnings([warning.clone()]);
            if !result.warnings.contains(&warning) {
                result.warnings.push(warning.clone());
            }
        }
        result
    }
}
