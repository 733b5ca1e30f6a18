//! Expectations at the last draw of a path, and discounted sums along it.
//!
//! Either is the path average of `f` times a factor that depends on the time, so the controls for
//! averages serve here too.

use lowvar_core::{DrawSource, Estimand, Estimate, Result, Warning, WarningKind};
use lowvar_samplers::{Chains, Dynamics};

use super::{MartingaleEstimator, MartingaleMethod, PathAverages, invalid_setting};
use crate::{Adjusted, TestFunctions};

/// More training paths improve the fit little, and a fit for each step keeps all of them in memory.
const MAX_TRAINING_PATHS: usize = 4096;

impl MartingaleEstimator {
    /// Estimates each function's expectation at the last draw of `chains`, which have no burn-in.
    /// After `n` Euler steps of size `h`, that is `E f(X(nh))` up to the bias of the steps.
    ///
    /// A path gives `f(Xₙ) − Σ θₗ·Dₗ`, where `θₗ·ψ` is fitted to `E[f(Xₙ) | Xₗ]` on training
    /// paths with another seed. They are as many as the paths of `chains`, up to 4096, but at least
    /// four for each feature. The default fit is
    /// [`Backward`](MartingaleMethod::Backward), or [`PerTime`](MartingaleMethod::PerTime) on a
    /// Metropolis chain. The standard error comes from the spread between paths, so use a thousand
    /// or more.
    ///
    /// ```
    /// use lowvar_estimators::{Diffusion, MartingaleEstimator, Polynomial, Sampler, TestFunctions, sde_fn};
    ///
    /// // A call option that ends at time 1, after 50 steps.
    /// let price = sde_fn(1, Diffusion::Diagonal, |x, b, s| (b[0], s[0]) = (0.0, 0.2 * x[0]));
    /// let sampler = Sampler::euler_maruyama(&price, 0.02).start(&[1.0]);
    /// let paths = sampler.burn_in(0).draws(50).chains(2000).build()?;
    /// let payoff = TestFunctions::scalar(|x| (x[0] - 1.0).max(0.0));
    /// let estimator = MartingaleEstimator::new(Polynomial::new(1, 4)?);
    /// let value = &estimator.estimate_at_end(&paths, &payoff)?[0];
    /// assert!((value.estimate().mean() - 0.0797).abs() < 0.003);
    /// # Ok::<(), lowvar_estimators::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the chains have a burn-in, another fit was chosen, or as for [`estimate`](Self::estimate).
    pub fn estimate_at_end(
        &self,
        chains: &Chains<'_>,
        functions: &TestFunctions<'_>,
    ) -> Result<Vec<Adjusted>> {
        let last = chains.chain_length(0) - 1;
        self.estimate_sum(chains, functions, |draw| f64::from(draw == last), Estimand::PathEnd)
    }

    /// Estimates `E Σₗ γˡ⁻¹ f(Xₗ)` over the draws `l = 1, …, n` of `chains`, which have no burn-in, for
    /// a `discount` γ in (0, 1].
    ///
    /// If `f` is the reward on reaching a state, and the chain follows a policy, this is the value of the
    /// starting state in reinforcement learning. The paths and the fit are as for
    /// [`estimate_at_end`](Self::estimate_at_end). For γ < 1, a warning says if the steps after the last
    /// would add more than the standard error.
    ///
    /// ```
    /// use lowvar_estimators::{MartingaleEstimator, Polynomial, Sampler, TestFunctions, kernel_fn};
    ///
    /// // The policy halves the state, against noise. The cost of a state is its square.
    /// let system = kernel_fn(1, 1, 0, |x, noise, _, next| next[0] = 0.5 * x[0] + noise[0]);
    /// let paths = Sampler::from_kernel(&system).start(&[2.0]).burn_in(0).draws(100).chains(1000).build()?;
    /// let cost = TestFunctions::scalar(|x| x[0] * x[0]);
    /// let estimator = MartingaleEstimator::new(Polynomial::new(1, 2)?);
    /// let value = &estimator.estimate_discounted(&paths, &cost, 0.8)?[0];
    /// assert!((value.estimate().mean() - 7.5).abs() < 1e-6);
    /// # Ok::<(), lowvar_estimators::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the discount is out of range, or as for [`estimate_at_end`](Self::estimate_at_end).
    pub fn estimate_discounted(
        &self,
        chains: &Chains<'_>,
        functions: &TestFunctions<'_>,
        discount: f64,
    ) -> Result<Vec<Adjusted>> {
        if !(discount > 0.0 && discount <= 1.0) {
            let cause = format!("the discount is {discount}");
            return Err(invalid_setting(cause, "give a number above 0 and at most 1"));
        }
        let factor = |draw: usize| discount.powf(draw as f64);
        let mut sums = self.estimate_sum(chains, functions, factor, Estimand::DiscountedSum)?;
        if discount < 1.0 {
            let length = chains.chain_length(0);
            let at_end = as_path_average(chains, functions, |draw| f64::from(draw + 1 == length));
            let at_end = PathAverages::of(chains, &at_end, &[], &self.runner)?;
            for (function, sum) in sums.iter_mut().enumerate() {
                let warning =
                    horizon_warning(sum, at_end.plain().column(function), discount, factor(length));
                sum.estimate = sum.estimate.clone().with_warnings(warning);
            }
        }
        Ok(sums)
    }

    /// Estimates `E Σₗ factor(l − 1) f(Xₗ)`.
    fn estimate_sum(
        &self,
        chains: &Chains<'_>,
        functions: &TestFunctions<'_>,
        factor: impl Fn(usize) -> f64 + Send + Sync,
        estimand: Estimand,
    ) -> Result<Vec<Adjusted>> {
        if chains.starts_at_random() {
            let cause = "the paths have a burn-in, which would add to the end time";
            return Err(invalid_setting(cause, "give the sampler `.burn_in(0)`"));
        }
        let method = self.method.unwrap_or(match chains.dynamics() {
            Dynamics::Metropolis => MartingaleMethod::PerTime,
            _ => MartingaleMethod::Backward,
        });
        if !method.is_per_time() {
            let cause = "an expectation at the end or a discounted sum needs other coefficients at each step";
            return Err(invalid_setting(cause, "use the default fit"));
        }
        functions.check_on_points(chains.dim())?;
        let terms = as_path_average(chains, functions, factor);
        let paths = chains.chain_count().min(MAX_TRAINING_PATHS);
        let control = self.clone().method(method).train_like(chains, paths, &terms)?;
        let relabel = |Adjusted { estimate, plain }| Adjusted {
            estimate: labelled(&estimate, estimand),
            plain: labelled(&plain, estimand),
        };
        Ok(control.estimate(chains, &terms)?.into_iter().map(relabel).collect())
    }
}

/// Both estimands depend on the starting point by definition, so a warning of bias from the start is
/// dropped.
fn labelled(estimate: &Estimate, estimand: Estimand) -> Estimate {
    let warnings = estimate.warnings().iter().filter(|w| w.kind() != WarningKind::StartBias);
    Estimate::new(estimate.mean(), estimate.standard_error())
        .with_warnings(warnings.cloned())
        .with_estimand(estimand)
}

/// The functions whose path average is `Σₗ factor(l − 1) f(Xₗ)`.
fn as_path_average<'a>(
    chains: &'a Chains<'_>,
    functions: &'a TestFunctions<'_>,
    factor: impl Fn(usize) -> f64 + Send + Sync + 'a,
) -> TestFunctions<'a> {
    let weight = |draw| chains.weight(draw).unwrap_or(1.0);
    let total_weight: f64 = (0..chains.chain_length(0)).map(weight).sum();
    // This cancels the share that each draw has in the average.
    functions.times(move |draw| factor(draw) * (total_weight / weight(draw)))
}

/// The steps after the last add `γⁿ` times the value of the last state. That is guessed in two ways: as a
/// path's whole sum, and as if its reward stayed at its last value.
fn horizon_warning(
    sum: &Adjusted,
    last_values: &[f64],
    discount: f64,
    last_factor: f64,
) -> Option<Warning> {
    let paths = last_values.len() as f64;
    let spread = sum.plain.standard_error()? * paths.sqrt();
    let like_the_start = sum.estimate.mean().hypot(spread) / (1.0 - last_factor);
    let like_the_end =
        (lowvar_simd::dot(last_values, last_values) / paths).sqrt() / (1.0 - discount);
    let omitted = last_factor * like_the_start.max(like_the_end);
    let message = format!(
        "steps after the last may add {omitted:.0e} or more to the discounted sum, which exceeds its \
         standard error; for an endless horizon, run longer paths"
    );
    (omitted > sum.estimate.standard_error()?)
        .then(|| Warning::new(WarningKind::ShortHorizon, message))
}
