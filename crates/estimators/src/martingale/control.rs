//! A martingale control with its coefficients.

use std::sync::Arc;

use lowvar_core::{DrawSource, Error, ErrorKind, Result, Warning};
use lowvar_runner::Runner;
use lowvar_samplers::Chains;

use super::increments::IncrementSet;
use super::region::Region;
use super::schedule::Schedule;
use super::{MartingaleMethod, PathEnds};
use crate::TestFunctions;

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
    pub(super) increments: Arc<IncrementSet>,
    pub(super) method: MartingaleMethod,
    pub(super) schedule: Schedule,
    pub(super) strengths: Vec<f64>,
    /// If the fit is guarded, the control is off for steps that begin outside this box.
    pub(super) region: Option<Region>,
    pub(super) ends: PathEnds,
    pub(super) warnings: Vec<Warning>,
    /// Kept to warn if the control is applied to its own training paths.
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

    /// For each test function, the factor by which the fitted control is scaled. It is below one if
    /// held-out training draws showed that a weaker control has less variance.
    pub fn strengths(&self) -> &[f64] {
        &self.strengths
    }

    /// Warnings about the fit. Every estimate made with it carries them too.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Refuses chains or functions that the control was not made for.
    pub(super) fn check(&self, chains: &Chains<'_>, functions: &TestFunctions<'_>) -> Result<()> {
        self.increments.check(chains)?;
        self.method.check_use(self.ends, chains, functions)?;
        functions.check_same_count(self.strengths.len())?;
        let length = chains.chain_length(0);
        let fitted = self.schedule.tail.rows();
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
