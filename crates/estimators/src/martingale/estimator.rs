//! The settings of a martingale method.

use std::sync::Arc;

use lowvar_core::{DrawSource, Error, ErrorKind, Matrix, RandomStream, Result, check};
use lowvar_runner::Runner;
use lowvar_samplers::Chains;

use super::fit::{self, Fit, Guard, Pilot, Training};
use super::schedule::{Schedule, check_varying};
use super::terms::{Family, Paths, Terms};
use super::{Features, Innovation, MartingaleControl, MartingaleMethod, PathEnds};
use crate::checks::check_enough;
use crate::frame::Frame;
use crate::{Adjusted, TestFunctions};

const MAX_FEATURES: usize = 2500;
const MAX_FUNCTIONS: usize = 1000;
const MAX_LAGS: usize = 20_000;

/// Martingale control variates (MAD-CV), for any chain whose steps lowvar takes.
///
/// The estimate is the average of `f(Xₗ) − θₗ·Dₗ`, where `Dₗ` is [part](Innovation) of
/// `ψ(Xₗ) − E[ψ(Xₗ) | Xₗ₋₁]`. That has mean zero whether or not the chain is stationary, and no
/// density is needed. So the estimate has exactly the expectation of the plain average.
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
    features: Features,
    pub(super) method: Option<MartingaleMethod>,
    innovation: Innovation,
    ends: PathEnds,
    runner: Runner,
}

impl MartingaleEstimator {
    /// The default method for these features, of which there may be 2500.
    pub fn new(features: impl Into<Features>) -> Self {
        let (innovation, ends, runner) = Default::default();
        Self { features: features.into(), method: None, innovation, ends, runner }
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

    fn method_for(&self, chains: &Chains<'_>) -> Result<MartingaleMethod> {
        self.method.map_or_else(|| MartingaleMethod::default_for(chains), Ok)
    }

    /// Fits the control on all paths of `training`, for use on paths with another seed.
    ///
    /// # Errors
    /// If the settings do not suit the chains, there are over 1000 functions or too few draws, a
    /// value is not finite, or a path fails.
    pub fn fit(
        &self,
        training: &Chains<'_>,
        functions: &TestFunctions<'_>,
    ) -> Result<MartingaleControl> {
        let method = self.method_for(training)?;
        self.check(method, training, functions)?;
        let chains = &training.recording(true);
        let paths = Paths { chains, functions };
        let Pilot { frame, means, acceptance } = Pilot::run(paths, &self.runner)?;
        let mut family = self.family(chains, frame, acceptance)?;
        tracing::debug!(
            ?method,
            increments = family.width(),
            draws = chains.total_draws(),
            "fitting"
        );
        if let MartingaleMethod::RejectionAware(lags) = method {
            let training = Training { paths, family: &family, runner: &self.runner };
            family.holding = Some(fit::fit_holding(training, lags, &means)?);
        }
        let training = Training { paths, family: &family, runner: &self.runner };
        let mut fit = match method {
            MartingaleMethod::TemporalDifference => fit::fit_temporal_difference(training)?,
            MartingaleMethod::Lagged(lags) | MartingaleMethod::RejectionAware(lags) => {
                check_varying(lags, family.width() * functions.count())?;
                fit::fit_lagged(training, lags, &means)?
            }
            MartingaleMethod::PerTime => fit::fit_per_time(training, false)?,
            MartingaleMethod::Backward => fit::fit_per_time(training, true)?,
        };
        if let (Terms::Accept(accept), false) = (&family.terms, method.is_per_time()) {
            fit::fit_extras(training, accept, &mut fit)?;
        }
        let guard = (!fit.held_out.is_empty())
            .then(|| Guard::assess(training, &fit.held_out))
            .transpose()?;
        let Fit { schedule, warnings, .. } = fit;
        let mut control = self.control(family, method, schedule);
        (control.warnings, control.training_seed) = (warnings, Some(chains.seed()));
        if let Some(Guard { strengths, region }) = guard {
            strengths
                .iter()
                .enumerate()
                .for_each(|(function, &c)| control.schedule.scale(function, c));
            (control.strengths, control.region) = (strengths, Some(region));
        }
        Ok(control)
    }

    /// Fits the control on paths of its own, and estimates each function's mean on `chains`.
    ///
    /// The training paths are like `chains`, with another seed. If each step has its own
    /// coefficients, their number is cut to what fits in 1 GiB, but is at least four for each
    /// feature. Otherwise paths of over 10,000 draws are cut to an eighth, but not below that.
    ///
    /// # Errors
    /// As for [`fit`](Self::fit) and [`MartingaleControl::estimate`].
    pub fn estimate(
        &self,
        chains: &Chains<'_>,
        functions: &TestFunctions<'_>,
    ) -> Result<Vec<Adjusted>> {
        self.train_like(chains, chains.chain_count(), functions)?.estimate(chains, functions)
    }

    /// Fits on so many paths that are like `chains`, or on the nearest number that suits the method.
    pub(super) fn train_like(
        &self,
        chains: &Chains<'_>,
        paths: usize,
        functions: &TestFunctions<'_>,
    ) -> Result<MartingaleControl> {
        let length = chains.chain_length(0);
        let (paths, length) = match self.method_for(chains)?.is_per_time() {
            true => {
                let size = self.features.size().min(MAX_FEATURES);
                (fit::training_paths(paths, length, functions.count(), size), length)
            }
            false => (paths, length.min((length / 8).max(10_000))),
        };
        let training =
            chains.similar(RandomStream::derive_seed(chains.seed(), "training"), paths, length);
        self.fit(&training, functions).map_err(|error| error.context("in training"))
    }

    /// The lagged control with slopes `β₀, β₁, …` that are known, for chains like these. Each has a
    /// row for each feature and a column for each test function.
    ///
    /// # Errors
    /// If there is no slope, one is misshapen or not finite, or the settings do not suit the chains.
    pub fn with_slopes(&self, chains: &Chains<'_>, slopes: &[Matrix]) -> Result<MartingaleControl> {
        self.check_features(chains)?;
        check::at_least("the number of lags", slopes.len(), 1)?;
        for slope in slopes {
            check::same_dim(
                ("the features", self.features.size()),
                ("a column of slopes", slope.rows()),
            )?;
            check::vector("the slopes", slope.as_slice(), slopes[0].as_slice().len())?;
        }
        let family = self.family(chains, Frame::identity(chains.dim()), 0.0)?;
        Ok(self.control(
            family,
            MartingaleMethod::Lagged(slopes.len()),
            Schedule::from_slopes(slopes.to_vec()),
        ))
    }

    fn family(&self, chains: &Chains<'_>, frame: Frame, acceptance: f64) -> Result<Family> {
        let settled = self.innovation.settled(&self.features, chains, acceptance);
        let terms = settled.terms(&self.features)?;
        Ok(Family { features: self.features.clone(), frame, terms, holding: None, settled })
    }

    fn control(
        &self,
        family: Family,
        method: MartingaleMethod,
        schedule: Schedule,
    ) -> MartingaleControl {
        MartingaleControl {
            family: Arc::new(family),
            method,
            strengths: vec![1.0; schedule.steady.columns()],
            schedule,
            region: None,
            ends: self.ends,
            warnings: Vec::new(),
            training_seed: None,
            runner: self.runner.clone(),
        }
    }

    fn check_features(&self, chains: &Chains<'_>) -> Result<()> {
        check::same_dim(("the features", self.features.dim()), ("the chains", chains.dim()))?;
        check::at_least("the number of features", self.features.size(), 1)?;
        check::at_most("the number of features", self.features.size(), MAX_FEATURES)
    }

    fn check(
        &self,
        method: MartingaleMethod,
        chains: &Chains<'_>,
        functions: &TestFunctions<'_>,
    ) -> Result<()> {
        self.check_features(chains)?;
        functions.check(chains)?;
        check::at_most("the number of test functions", functions.count(), MAX_FUNCTIONS)?;
        method.check_use(self.ends, chains, functions)?;
        let (size, paths) = (self.features.size(), chains.chain_count());
        let usable = |lags: usize| paths * (chains.chain_length(0) + 1).saturating_sub(lags);
        match method {
            MartingaleMethod::TemporalDifference => check_enough(usable(2), size),
            MartingaleMethod::Lagged(lags) | MartingaleMethod::RejectionAware(lags) => {
                check::at_least("the number of lags", lags, 1)?;
                check::at_most("the number of lags", lags, MAX_LAGS)?;
                let place = format!("with {lags} lags at the end of each path left out");
                check_enough(usable(lags.max(2)), size).map_err(|error| error.context(place))
            }
            _ if paths >= size + 2 => Ok(()),
            _ => Err(Error::new(
                ErrorKind::TooFewDraws,
                format!("{paths} paths are too few to fit {size} features at each step"),
                format!("use fewer features, or several times {} paths", size + 2),
            )),
        }
    }
}
