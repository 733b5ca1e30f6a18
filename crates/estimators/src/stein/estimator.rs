//! The pairing of controls with a criterion.

use lowvar_core::{DrawSource, Estimate, Result, check};
use lowvar_runner::Runner;

use super::apply::{Adjust, FoldFits};
use super::capped::capped_windows;
use super::gather::{Gather, Gathered};
use super::moments::Needs;
use super::table::{Layout, Problem};
use crate::checks::check_enough;
use crate::folds::Folds;
use crate::{Adjusted, Criterion, SteinControl, SteinFamily, TestFunctions};

/// Fits on three quarters of the draws err a little more than the fit on all, so the error bar
/// leans to the safe side.
const FOLDS: usize = 4;

/// A control variate method: a family of controls and the criterion that picks their coefficients.
///
/// It reads the draws in blocks and keeps only cross-products, so its memory does not grow with
/// their number. See the [crate's front page](crate) for an example.
#[derive(Clone, Debug)]
#[must_use]
pub struct SteinEstimator {
    controls: SteinFamily,
    criterion: Criterion,
    penalty: f64,
    runner: Runner,
}

/// All that the fits on some draws are made from.
struct Training {
    controls: SteinFamily,
    /// One for each test function.
    criteria: Vec<Criterion>,
    folds: Folds,
    gathered: Gathered,
}

impl SteinEstimator {
    /// The method that fits `controls`, or the controls of a [`Basis`](crate::Basis), by `criterion`.
    pub fn new(controls: impl Into<SteinFamily>, criterion: Criterion) -> Self {
        Self { controls: controls.into(), criterion, penalty: 0.0, runner: Runner::new() }
    }

    /// Shrinks θ towards zero, against overfitting with many controls and few draws. The default is 0.
    ///
    /// Each criterion is `θᵀHθ − 2θᵀb`, and this adds `weight × Σₖ Hₖₖ θₖ²` (Brosse et al. 2019, after
    /// equation 21). So it is a ridge penalty on standardised controls, as in South, Oates, Mira and
    /// Drovandi (2023), and a lone control is shrunk by `1 + weight`. Good controls gain most unshrunk, so
    /// compare standard errors before keeping a weight.
    ///
    /// ```
    /// use lowvar_estimators::{Criterion, Gaussian, Polynomial, Sampler, SteinEstimator, TestFunctions};
    ///
    /// let target = Gaussian::isotropic(&[0.0], 1.0)?;
    /// let chains = Sampler::mala(&target, 0.5).draws(100).build()?;
    /// let estimator = SteinEstimator::new(Polynomial::new(1, 1)?, Criterion::SampleVariance);
    /// let mean = TestFunctions::powers(1, 1);
    /// let whole = estimator.fit(&chains, &mean)?.coefficients()[(0, 0)];
    /// let shrunk = estimator.penalty(0.25).fit(&chains, &mean)?.coefficients()[(0, 0)];
    /// assert!((shrunk / whole - 0.8).abs() < 1e-12);
    /// # Ok::<(), lowvar_estimators::Error>(())
    /// ```
    pub fn penalty(self, weight: f64) -> Self {
        Self { penalty: weight, ..self }
    }

    /// Works on the threads of `runner`. The default is all cores. It changes no result.
    pub fn runner(self, runner: &Runner) -> Self {
        Self { runner: runner.clone(), ..self }
    }

    /// Fits the coefficients on all chains of `source` together, for use on other draws.
    ///
    /// Controls that are combinations of others are left out, with a warning.
    ///
    /// # Errors
    /// If the draws have no scores or do not match the controls, there are fewer than about two
    /// draws for each control, a value is not finite, a chain fails, or the criterion has no
    /// minimum.
    pub fn fit(
        &self,
        source: &dyn DrawSource,
        functions: &TestFunctions<'_>,
    ) -> Result<SteinControl> {
        let Training { controls, criteria, gathered, .. } = self.train(source, functions, 1)?;
        let layout = Layout::new(functions.count(), &controls);
        let moments = gathered.without(None)?.penalised(&layout, self.penalty);
        let mut fit = SteinControl::solve(&controls, &moments, &criteria)?;
        fit.fingerprints = gathered.fingerprints;
        Ok(fit.runner(&self.runner))
    }

    /// Fits the coefficients and estimates each function's expectation, on the same draws.
    ///
    /// The estimate uses the fit on all draws. Its residuals would understate the error, so the
    /// standard error comes from held-out ones: each quarter of the draws is adjusted with a fit
    /// on the other three. The distance between the two estimates is added to it in quadrature.
    ///
    /// Good controls leave a residual that lives in the tails, and the standard error is too small
    /// if the chains have not been there. [`WarningKind::HeavyTails`](crate::WarningKind::HeavyTails)
    /// catches most such runs, but nothing can tell of tails that no draw came near.
    ///
    /// # Errors
    /// As for [`fit`](Self::fit).
    pub fn estimate(
        &self,
        source: &dyn DrawSource,
        functions: &TestFunctions<'_>,
    ) -> Result<Vec<Adjusted>> {
        let Training { controls, criteria, folds, gathered } =
            self.train(source, functions, FOLDS)?;
        let layout = Layout::new(functions.count(), &controls);
        let all = gathered.without(None)?.penalised(&layout, self.penalty);
        let fit_without = |fold: usize| {
            let rest = gathered.without(Some(fold))?.penalised(&layout, self.penalty);
            SteinControl::solve(&controls, &rest, &criteria)
                .map_err(|error| error.context("on three quarters of the draws"))
        };
        // The fit on all draws comes first, so that its error is the one that is reported.
        let solve = |index: usize| match index {
            0 => SteinControl::solve(&controls, &all, &criteria),
            _ => fit_without(index - 1),
        };
        let outcomes = self.runner.divide(1 + FOLDS, |index| Ok(solve(index)))?;
        let mut held_out_fits = outcomes.into_iter().collect::<Result<Vec<_>>>()?;
        let fit = held_out_fits.remove(0);
        let fits = FoldFits {
            coefficients: held_out_fits.iter().map(SteinControl::coefficients).collect(),
            warnings: fit.warnings(),
            trained_on: &[],
        };
        let problem = Problem { functions, controls: &controls };
        let held_out = Adjust::new(problem, source, &folds, fits).run(source, &self.runner)?;
        let with_full_fit = |(function, mut result): (usize, Adjusted)| {
            let mean = layout.adjusted_mean(
                all.plain.means(),
                function,
                fit.coefficients().column(function),
            );
            let held_out = &result.estimate;
            let error = held_out.standard_error().map(|error| error.hypot(mean - held_out.mean()));
            let warnings = held_out.warnings().iter().cloned();
            result.estimate =
                Estimate::new(mean, error).with_warnings(warnings).with_estimand(source.estimand());
            result.compared()
        };
        Ok(held_out.into_iter().enumerate().map(with_full_fit).collect())
    }

    fn train(
        &self,
        source: &dyn DrawSource,
        functions: &TestFunctions<'_>,
        folds: usize,
    ) -> Result<Training> {
        let (problem, mut needs) =
            (Problem { functions, controls: &self.controls }, Needs::default());
        problem.check(source)?;
        if self.penalty != 0.0 {
            check::positive("the penalty", self.penalty)?;
        }
        let size = self.controls.size();
        check_enough(source.total_draws(), size)?;
        let criteria = match self.criterion {
            Criterion::CappedBartlett => {
                let windows = capped_windows(source, functions, size, &self.runner)?;
                windows.into_iter().map(Criterion::SpectralVariance).collect()
            }
            criterion => vec![criterion; functions.count()],
        };
        criteria.iter().for_each(|&criterion| needs.add(criterion));
        needs.check(problem, source)?;
        tracing::debug!(controls = size, draws = source.total_draws(), ?criteria, "fitting");
        let controls = self.controls.centred_on(source, &self.runner)?;
        let (problem, folds) =
            (Problem { functions, controls: &controls }, Folds::new(source, folds));
        let gather = Gather { problem, needs: &needs, folds: &folds };
        let gathered = self.runner.reduce_chains(source, &gather, Gathered::merge)?;
        Ok(Training { controls, criteria, folds, gathered })
    }
}
