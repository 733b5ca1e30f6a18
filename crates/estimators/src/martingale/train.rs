//! From the settings to a fitted control.

use std::sync::Arc;

use lowvar_core::{DrawSource, Matrix, RandomStream, Result, check};
use lowvar_samplers::Chains;

use super::estimator::MAX_FEATURES;
use super::fit::{self, Fit, Guard, Pilot, Response, Training};
use super::increments::{IncrementKind, IncrementSet, Paths};
use super::schedule::{Schedule, check_tail_size};
use super::{MartingaleControl, MartingaleEstimator, MartingaleMethod};
use crate::frame::Frame;
use crate::{Adjusted, TestFunctions};

/// To save time, training paths are shorter by this factor than the paths of the estimate.
const TRAINING_SHORTENING: usize = 8;
/// Training paths are never shortened to fewer draws than this.
const MIN_SHORTENED_LENGTH: usize = 10_000;

impl MartingaleEstimator {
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
        self.check_training(method, training, functions)?;
        let chains = &training.recording(true);
        let paths = Paths { chains, functions };
        let runner = &self.runner;

        let Pilot { frame, function_means, proposal_slope } = Pilot::run(paths, runner)?;
        let mut increments = self.increments(chains, frame, proposal_slope)?;
        tracing::debug!(
            ?method,
            increments = increments.count(),
            draws = chains.total_draws(),
            "fitting"
        );
        if let MartingaleMethod::RejectionAware(lags) = method {
            let training = Training { paths, increments: &increments, runner };
            let rejection = fit::fit_rejection_feature(training, lags, &function_means)?;
            increments.features.rejection = Some(rejection);
        }

        let training = Training { paths, increments: &increments, runner };
        let Fit { schedule, held_out, warnings } =
            fit_coefficients(method, training, &function_means)?;
        let guard =
            (!held_out.is_empty()).then(|| Guard::assess(training, &held_out)).transpose()?;
        let is_bounded = matches!(method, MartingaleMethod::BoundedLagged(_));
        let region = is_bounded.then(|| Guard::region_alone(training)).transpose()?;

        let mut control = self.control(increments, method, schedule);
        control.region = region;
        control.warnings = warnings;
        control.training_seed = Some(chains.seed());
        if let Some(Guard { strengths, region }) = guard {
            for (function, &strength) in strengths.iter().enumerate() {
                control.schedule.scale(function, strength);
            }
            control.strengths = strengths;
            control.region = Some(region);
        }
        Ok(control)
    }

    /// Fits the control on paths of its own, and estimates each function's mean on `chains`.
    ///
    /// The training paths are like `chains`, with another seed. If each step has its own
    /// coefficients, there are no more paths than fit in 1 GiB, but at least four for each feature.
    /// Otherwise long paths are shortened to an eighth of their draws, but not to fewer than 10,000.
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

    /// Fits on new paths from the sampler of `chains`. There are `wanted_paths` of them, or the
    /// nearest number that suits the method.
    pub(super) fn train_like(
        &self,
        chains: &Chains<'_>,
        wanted_paths: usize,
        functions: &TestFunctions<'_>,
    ) -> Result<MartingaleControl> {
        let seed = RandomStream::derive_seed(chains.seed(), "training");
        let length = chains.chain_length(0);
        let training = if self.method_for(chains)?.is_per_time() {
            // The cap only prevents an overflow. `fit` then refuses a larger number of features.
            let features = self.features.size().min(MAX_FEATURES);
            let paths = fit::training_paths(wanted_paths, length, functions.count(), features);
            chains.similar(seed, paths, length)
        } else {
            let shortened = (length / TRAINING_SHORTENING).max(MIN_SHORTENED_LENGTH);
            chains.similar(seed, wanted_paths, length.min(shortened))
        };
        self.fit(&training, functions).map_err(|error| error.context("in training"))
    }

    /// The lagged control with known slopes `β₀, β₁, …`, for chains like these. Each matrix has a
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
        let increments = self.increments(chains, Frame::identity(chains.dim()), 0.0)?;
        let method = MartingaleMethod::Lagged(slopes.len());
        Ok(self.control(increments, method, Schedule::from_slopes(slopes.to_vec())))
    }

    fn increments(
        &self,
        chains: &Chains<'_>,
        frame: Frame,
        proposal_slope: f64,
    ) -> Result<IncrementSet> {
        let recipe = self.innovation.recipe(&self.features, chains, proposal_slope);
        IncrementSet::new(self.features.clone(), frame, recipe)
    }

    /// A control at full strength, with no guard and no warnings.
    fn control(
        &self,
        increments: IncrementSet,
        method: MartingaleMethod,
        schedule: Schedule,
    ) -> MartingaleControl {
        MartingaleControl {
            increments: Arc::new(increments),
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
}

/// Fits θ by `method`, and then the coefficients of a Metropolis chain's proposal terms.
fn fit_coefficients(
    method: MartingaleMethod,
    training: Training<'_>,
    function_means: &[f64],
) -> Result<Fit> {
    let mut fit = match method {
        MartingaleMethod::TemporalDifference => fit::fit_temporal_difference(training)?,
        MartingaleMethod::Lagged(lags)
        | MartingaleMethod::BoundedLagged(lags)
        | MartingaleMethod::RejectionAware(lags) => {
            check_tail_size(lags, training.increments.count() * function_means.len())?;
            fit::fit_lagged(training, lags, function_means)?
        }
        MartingaleMethod::PerTime => fit::fit_per_time(training, Response::RemainingSum)?,
        MartingaleMethod::Backward => fit::fit_per_time(training, Response::Backward)?,
    };
    if let IncrementKind::AcceptResidual(accept) = &training.increments.kind
        && !method.is_per_time()
    {
        fit::fit_proposal_terms(training, accept, &mut fit)?;
    }
    Ok(fit)
}
