//! The pairing of controls with a criterion.

use lowvar_core::{DrawSource, Estimate, Result};
use lowvar_runner::Runner;

use super::apply::{Adjust, FoldFits};
use super::capped::capped_windows;
use super::moments::{Gather, Gathered, Needs};
use super::table::Problem;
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
        Self { controls: controls.into(), criterion, runner: Runner::new() }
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
        let mut fit = SteinControl::solve(&controls, &gathered.without(None)?, &criteria)?;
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
        let fit_without = |fold: Option<usize>| {
            let moments = gathered.without(fold)?;
            let fit = SteinControl::solve(&controls, &moments, &criteria);
            match fold {
                None => Ok((fit?, Some(moments))),
                Some(_) => Ok((
                    fit.map_err(|error| error.context("on three quarters of the draws"))?,
                    None,
                )),
            }
        };
        let mut fits = self.runner.divide(1 + FOLDS, |index| fit_without(index.checked_sub(1)))?;
        let (fit, all) = fits.remove(0);
        let all = all.expect("the first fit is on all draws");
        let fits = FoldFits {
            coefficients: fits.iter().map(|(fit, _)| fit.coefficients()).collect(),
            warnings: fit.warnings(),
            trained_on: &[],
        };
        let problem = Problem { functions, controls: &controls };
        let held_out = Adjust::new(problem, source, &folds, fits).run(source, &self.runner)?;
        let with_full_fit = |(function, mut result): (usize, Adjusted)| {
            let mean = all.mean(&problem.layout(), function, fit.coefficients().column(function));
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
