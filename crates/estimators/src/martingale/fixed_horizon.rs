//! Expectations at the last draw of a path.
//!
//! `f(Xₙ)` is the path average of a function that is zero at all earlier draws, so the controls for
//! averages serve here too.

use lowvar_core::{DrawSource, Estimand, Estimate, Result, WarningKind};
use lowvar_samplers::{Chains, Dynamics};

use super::{MartingaleEstimator, MartingaleMethod, invalid_setting};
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
        if chains.starts_at_random() {
            let cause = "the paths have a burn-in, which would add to the end time";
            return Err(invalid_setting(cause, "give the sampler `.burn_in(0)`"));
        }
        let method = self.method.unwrap_or(match chains.dynamics() {
            Dynamics::Metropolis => MartingaleMethod::PerTime,
            _ => MartingaleMethod::Backward,
        });
        if !method.is_per_time() {
            let cause = "an expectation at the end needs other coefficients at each step";
            return Err(invalid_setting(cause, "use the default fit"));
        }
        functions.check_on_points(chains.dim())?;
        let last = chains.chain_length(0) - 1;
        let weight = |draw| chains.weight(draw).unwrap_or(1.0);
        let total_weight: f64 = (0..=last).map(weight).sum();
        // This factor cancels the share that the last draw has in the path average.
        let at_end = functions.only_at(last, total_weight / weight(last));
        let paths = chains.chain_count().min(MAX_TRAINING_PATHS);
        let control = self.clone().method(method).train_like(chains, paths, &at_end)?;
        let relabel = |Adjusted { estimate, plain }| Adjusted {
            estimate: labelled_as_end(&estimate),
            plain: labelled_as_end(&plain),
        };
        Ok(control.estimate(chains, &at_end)?.into_iter().map(relabel).collect())
    }
}

/// The same estimate as one of `E f(Xₙ)`. That depends on the starting point by definition, so a
/// warning of bias from the start is dropped.
fn labelled_as_end(estimate: &Estimate) -> Estimate {
    let warnings = estimate.warnings().iter().filter(|w| w.kind() != WarningKind::StartBias);
    Estimate::new(estimate.mean(), estimate.standard_error())
        .with_warnings(warnings.cloned())
        .with_estimand(Estimand::PathEnd)
}
