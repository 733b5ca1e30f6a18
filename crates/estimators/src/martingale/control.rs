//! A martingale control with its coefficients.

use std::sync::Arc;

use lowvar_core::{DrawSource, Error, ErrorKind, Result, Warning};
use lowvar_runner::Runner;
use lowvar_samplers::Chains;

use super::fit::Region;
use super::schedule::Schedule;
use super::terms::Family;
use super::{MartingaleMethod, error_bar};
use crate::{Adjusted, TestFunctions};

/// What a martingale control does about the ends of a path of `n` draws.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum PathEnds {
    /// The last steps take smaller coefficients, since fewer draws feel them. The estimate has the
    /// expectation of the plain average.
    #[default]
    Corrected,
    /// All steps take the same coefficients. The expectation is the same, and the variance is
    /// higher by `O(1/n²)`.
    Uncorrected,
    /// The average of `f − g + Pg`, with `g = θ·ψ`, over all draws but the last (Henderson 1997).
    /// It estimates the **stationary** mean, and lacks the part of the start's bias that `g` explains.
    /// If `g`
    /// solves the Poisson equation, it has no variance at all.
    BoundaryTerm,
}

/// The result of [`MartingaleEstimator::fit`](crate::MartingaleEstimator::fit).
///
/// ```
/// use lowvar_estimators::{MartingaleEstimator, PathEnds, Polynomial, Sampler, TestFunctions};
///
/// // With step ½, ULA on a standard normal target has the stationary variance 4/3.
/// let target = lowvar_estimators::Gaussian::isotropic(&[0.0], 1.0)?;
/// let paths = |seed| Sampler::ula(&target, 0.5).draws(500).seed(seed).build();
/// let square = TestFunctions::scalar(|x| x[0] * x[0]);
/// let control = MartingaleEstimator::new(Polynomial::new(1, 2)?).fit(&paths(1)?, &square)?;
/// let results = control.ends(PathEnds::BoundaryTerm).estimate(&paths(2)?, &square)?;
/// assert!((results[0].estimate().mean() - 4.0 / 3.0).abs() < 1e-12);
/// # Ok::<(), lowvar_estimators::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct MartingaleControl {
    pub(super) family: Arc<Family>,
    pub(super) method: MartingaleMethod,
    pub(super) schedule: Schedule,
    pub(super) strengths: Vec<f64>,
    pub(super) region: Option<Region>,
    pub(super) ends: PathEnds,
    pub(super) warnings: Vec<Warning>,
    pub(super) training_seed: Option<u64>,
    pub(super) runner: Runner,
}

impl MartingaleControl {
    /// Treats the ends of a path in this way. A control starts with its estimator's choice.
    #[must_use]
    pub fn ends(self, ends: PathEnds) -> Self {
        Self { ends, ..self }
    }

    /// Runs later passes on `runner`. A control starts with that of its estimator.
    #[must_use]
    pub fn runner(self, runner: &Runner) -> Self {
        Self { runner: runner.clone(), ..self }
    }

    /// How the coefficients were chosen.
    pub fn method(&self) -> MartingaleMethod {
        self.method
    }

    /// For each test function, the share of the fitted control that is used. It is below one where
    /// held-out training draws showed that the whole would do harm.
    pub fn strengths(&self) -> &[f64] {
        &self.strengths
    }

    /// Doubts about the fit. Every estimate made with it carries them too.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The adjusted average of each function over all paths, whose seed must not be the training's.
    ///
    /// The standard error comes from the spread between paths if there are 32 or more, or the
    /// steps or the coefficients vary, and otherwise from within them. If a temporal-difference or
    /// backward control raises it by over a tenth, the plain average is returned, with
    /// [`WarningKind::NoGain`](crate::WarningKind::NoGain).
    ///
    /// # Errors
    /// If the chains or the functions do not match the control, a value is not finite, or a path
    /// fails.
    pub fn estimate(
        &self,
        chains: &Chains<'_>,
        functions: &TestFunctions<'_>,
    ) -> Result<Vec<Adjusted>> {
        error_bar::estimate(self, chains, functions)
    }

    pub(super) fn check(&self, chains: &Chains<'_>, functions: &TestFunctions<'_>) -> Result<()> {
        self.family.check(chains)?;
        self.method.check_use(self.ends, chains, functions)?;
        functions.check_same_count(self.strengths.len())?;
        let (length, fitted) = (chains.chain_length(0), self.schedule.tail.rows());
        if self.method.is_per_time() && length != fitted {
            let cause = format!("the control has coefficients for {fitted} steps, not {length}");
            return Err(Error::new(
                ErrorKind::ShapeMismatch,
                cause,
                "train on paths of the same length",
            ));
        }
        if self.ends == PathEnds::BoundaryTerm && length < 2 {
            let cause = "the boundary term needs two draws of each path";
            return Err(Error::new(ErrorKind::TooFewDraws, cause, "run longer paths"));
        }
        Ok(())
    }
}
