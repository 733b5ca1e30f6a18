//! The settings of a martingale method, and their checks.

use lowvar_core::{DrawSource, Error, ErrorKind, Result, check};
use lowvar_runner::Runner;
use lowvar_samplers::Chains;

use super::fit::min_paths;
use super::{Features, Innovation, MartingaleMethod, PathEnds};
use crate::TestFunctions;
use crate::checks::check_enough;

pub(super) const MAX_FEATURES: usize = 2500;
const MAX_FUNCTIONS: usize = 1000;
const MAX_LAGS: usize = 20_000;

/// Martingale control variates (MAD-CV), for any chain whose steps lowvar takes.
///
/// The estimate is the average of `f(Xₗ) − θₗ·Dₗ`, where `Dₗ` is [part](Innovation) of
/// `ψ(Xₗ) − E[ψ(Xₗ) | Xₗ₋₁]`. That has mean zero whether or not the chain is stationary, and no
/// density is needed. So the estimate has exactly the expectation of the plain average.
///
/// With [`MartingaleMethod::Lagged`] this is the estimator of Belomestny, Moulines and Samsonov (2021,
/// equations 34 and 35). With [`MartingaleMethod::PerTime`] it is that of Belomestny, Moulines,
/// Samsonov and Shagadatov (2019, equations 13 and 20).
///
/// ```
/// use lowvar_estimators::{Diffusion, MartingaleEstimator, Polynomial, Sampler, TestFunctions, sde_fn};
///
/// let population = sde_fn(1, Diffusion::Diagonal, |x, drift, diffusion| {
///     (drift[0], diffusion[0]) = (x[0] * (2.0 - x[0]), 0.3 * x[0]);
/// });
/// let paths = Sampler::euler_maruyama(&population, 0.05).start(&[2.0]).build()?;
/// let estimator = MartingaleEstimator::new(Polynomial::new(1, 3)?);
/// let size = &estimator.estimate(&paths, &TestFunctions::scalar(|x| x[0]))?[0];
/// assert!(size.variance_reduction().is_some_and(|factor| factor > 300.0));
/// # Ok::<(), lowvar_estimators::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct MartingaleEstimator {
    pub(super) features: Features,
    pub(super) method: Option<MartingaleMethod>,
    pub(super) innovation: Innovation,
    pub(super) ends: PathEnds,
    pub(super) runner: Runner,
}

impl MartingaleEstimator {
    /// The default method for these features, of which there may be up to 2500.
    pub fn new(features: impl Into<Features>) -> Self {
        Self {
            features: features.into(),
            method: None,
            innovation: Innovation::default(),
            ends: PathEnds::default(),
            runner: Runner::new(),
        }
    }

    /// Chooses the coefficients in this way.
    pub fn method(self, method: MartingaleMethod) -> Self {
        Self { method: Some(method), ..self }
    }

    /// Subtracts this part of each step's innovation.
    pub fn innovation(self, innovation: Innovation) -> Self {
        Self { innovation, ..self }
    }

    /// Treats the ends of a path in this way.
    pub fn ends(self, ends: PathEnds) -> Self {
        Self { ends, ..self }
    }

    /// Works on the threads of `runner`. The default is all cores. It changes no result.
    pub fn runner(self, runner: &Runner) -> Self {
        Self { runner: runner.clone(), ..self }
    }

    /// The chosen method, or else the default for these chains.
    pub(super) fn method_for(&self, chains: &Chains<'_>) -> Result<MartingaleMethod> {
        self.method.map_or_else(|| MartingaleMethod::default_for(chains), Ok)
    }

    pub(super) fn check_features(&self, chains: &Chains<'_>) -> Result<()> {
        check::same_dim(("the features", self.features.dim()), ("the chains", chains.dim()))?;
        check::at_least("the number of features", self.features.size(), 1)?;
        check::at_most("the number of features", self.features.size(), MAX_FEATURES)
    }

    /// Refuses training paths and functions that `method` cannot be fitted on.
    pub(super) fn check_training(
        &self,
        method: MartingaleMethod,
        chains: &Chains<'_>,
        functions: &TestFunctions<'_>,
    ) -> Result<()> {
        self.check_features(chains)?;
        functions.check(chains)?;
        check::at_most("the number of test functions", functions.count(), MAX_FUNCTIONS)?;
        method.check_use(self.ends, chains, functions)?;
        let size = self.features.size();
        let paths = chains.chain_count();
        // Each row of a regression takes a window of consecutive draws from one path.
        let windows = |width: usize| paths * (chains.chain_length(0) + 1).saturating_sub(width);
        match method {
            MartingaleMethod::TemporalDifference => check_enough(windows(2), size),
            MartingaleMethod::Lagged(lags)
            | MartingaleMethod::BoundedLagged(lags)
            | MartingaleMethod::RejectionAware(lags) => {
                check::at_least("the number of lags", lags, 1)?;
                check::at_most("the number of lags", lags, MAX_LAGS)?;
                let context = format!("with {lags} lags at the end of each path left out");
                check_enough(windows(lags.max(2)), size).map_err(|error| error.context(context))
            }
            _ if paths >= min_paths(size) => Ok(()),
            _ => Err(Error::new(
                ErrorKind::TooFewDraws,
                format!("{paths} paths are too few to fit {size} features at each step"),
                format!("use fewer features, or several times {} paths", min_paths(size)),
            )),
        }
    }
}
