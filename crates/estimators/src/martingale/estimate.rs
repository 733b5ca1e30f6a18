//! Estimates from a fitted control, pooled over paths.

use lowvar_core::{DrawSource, Estimand, Estimate, Result, Warning, WarningKind};
use lowvar_samplers::Chains;

use super::apply::{PathResult, apply};
use super::error_bar::{MANY_PATHS, PooledPaths};
use super::{MartingaleControl, MartingaleMethod};
use crate::{Adjusted, TestFunctions};

/// Shorter paths are too short for an autocorrelation to be estimated within them.
const MIN_DRAWS_FOR_SERIES: usize = 5;
/// A warning is given if the control is off for more than this share of the steps. Those steps keep
/// their full variance, so the gain cannot be much above the inverse of their share.
const MAX_SHARE_OUTSIDE: f64 = 1e-3;

impl MartingaleControl {
    /// The adjusted average of each function over all paths, whose seed must differ from that of the
    /// training paths.
    ///
    /// The standard error comes from the spread between paths if there are 32 or more, or if the
    /// steps or the coefficients vary. Otherwise it comes from the autocorrelation within the paths.
    /// If a temporal-difference, backward or per-time control raises it by over a tenth, the plain
    /// average is returned, with [`WarningKind::NoGain`].
    ///
    /// # Errors
    /// If the chains or the functions do not match the control, a value is not finite, or a path
    /// fails.
    pub fn estimate(
        &self,
        chains: &Chains<'_>,
        functions: &TestFunctions<'_>,
    ) -> Result<Vec<Adjusted>> {
        // An error bar from within a path assumes that all of its steps are alike.
        let is_homogeneous = chains.weight(0).is_none() && !self.method.is_per_time();
        let has_series = is_homogeneous && chains.chain_length(0) >= MIN_DRAWS_FOR_SERIES;
        let paths_with_series = if has_series { MANY_PATHS } else { 0 };
        let paths = apply(chains, functions, &[self], paths_with_series, &self.runner)?;

        let warnings = self.warnings_for_all_functions(chains, &paths);
        let pooled = PooledPaths { control: self, chains, paths: &paths, warnings };
        let pairs = self.runner.map(functions.count(), |function| pooled.estimates(function))?;

        let falls_back =
            self.method == MartingaleMethod::TemporalDifference || self.method.is_per_time();
        let compare = |[estimate, plain]: [Estimate; 2]| {
            let result = Adjusted { estimate, plain };
            if falls_back { result.or_plain() } else { result.warning_of_loss() }
        };
        Ok(pairs.into_iter().map(compare).collect())
    }

    fn warnings_for_all_functions(
        &self,
        chains: &Chains<'_>,
        paths: &[PathResult],
    ) -> Vec<Warning> {
        let mut warnings = self.warnings.clone();
        if self.training_seed == Some(chains.seed()) {
            let message = "the control was fitted on paths with this seed, so the estimate may be \
                           biased and its standard error too small; use another seed";
            warnings.push(Warning::new(WarningKind::FittedOnSameDraws, message));
        }
        let steps_outside: usize = paths.iter().map(|path| path.steps_outside).sum();
        let share_outside = steps_outside as f64 / chains.total_draws() as f64;
        if share_outside > MAX_SHARE_OUTSIDE {
            let message = format!(
                "the control was off for {:.1}% of the steps, which lay far outside the training \
                 draws; that costs precision only, so train on paths that go where these do",
                100.0 * share_outside
            );
            warnings.push(Warning::new(WarningKind::OutsideTraining, message));
        }
        // This is MALA with decreasing steps. ULA and Euler-Maruyama warn of their step size instead.
        if chains.weight(0).is_some() && chains.estimand() == Estimand::Target {
            let message = "decreasing steps may never leave the start behind, and that is not checked; \
                           for the target's mean, use constant steps";
            warnings.push(Warning::new(WarningKind::StartBias, message));
        }
        warnings
    }
}
