//! The settings of an estimate from independent replicates.

use lowvar_core::Result;
use lowvar_runner::Runner;
use lowvar_samplers::{Coupling, Drift, InnerPoints, SchrodingerFollmer};
use lowvar_targets::{Potential, Preconditioner, Target, unless_failed};

use super::cells::{Base, Engine};
use super::method::Form;
use super::{CellLaw, Preconditioning, SfsMethod};
use crate::TestFunctions;
use crate::pilot::Model;

const DEFAULT_REPLICATES: usize = 100_000;
/// Sobol points are the default up to this dimension, and ± pairs beyond.
const SOBOL_DIM: usize = 2;

#[derive(Clone, Copy, Debug)]
pub(super) enum Goal {
    Replicates(usize),
    StandardError(f64),
}

/// Unbiased expectations from independent replicates of the Schrödinger-Föllmer sampler, with no
/// burn-in (Ruzayqat, Beskos, Crisan, Jasra and Kantas 2022).
///
/// Each replicate draws a number of steps and of inner points at random, with no upper limit, and
/// [weights](SfsMethod::single_term) what they add by one over its chance. A discarded pilot chooses
/// the coordinates, the first cell and the chances.
///
/// That the variance and the expected cost are both finite is measured and not proved. It needs a
/// smooth target and test function, and tails no wider than a normal's. MALA is usually far cheaper.
///
/// **A mode that the pilot does not reach is missed, with no warning.**
///
/// ```
/// use lowvar_estimators::{SfsEstimator, TestFunctions};
///
/// let target = lowvar_estimators::Gaussian::isotropic(&[1.0], 2.0)?;
/// let square = TestFunctions::scalar(|x| x[0] * x[0]);
/// let result = SfsEstimator::new(&target).standard_error(0.05).estimate(&square)?;
/// assert!((result.means()[0].mean() - 3.0).abs() < 0.25);
/// assert_eq!(result.unbiased_for(), "the expectation under the target");
/// # Ok::<(), lowvar_estimators::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct SfsEstimator<'a> {
    pub(super) model: Model<'a>,
    pub(super) method: SfsMethod,
    drift: Option<Drift>,
    points: Option<InnerPoints>,
    redraws: bool,
    coupling: Coupling,
    pub(super) preconditioning: Preconditioning,
    pub(super) start: Option<Vec<f64>>,
    pub(super) base: Option<Base>,
    pub(super) law: Option<CellLaw>,
    pub(super) goal: Goal,
    pub(super) seed: u64,
    pub(super) runner: Runner,
}

impl std::fmt::Debug for SfsEstimator<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("SfsEstimator")
            .field("method", &self.method)
            .field("goal", &self.goal)
            .finish_non_exhaustive()
    }
}

impl<'a> SfsEstimator<'a> {
    /// The default estimator, with the gradient drift.
    pub fn new(target: &'a dyn Target) -> Self {
        Self {
            model: Model { potential: target, target: Some(target) },
            ..Self::without_gradient(target)
        }
    }

    /// The default estimator, with the gradient-free drift.
    pub fn without_gradient(potential: &'a dyn Potential) -> Self {
        Self {
            model: Model { potential, target: None },
            method: SfsMethod::default(),
            drift: None,
            points: None,
            redraws: false,
            coupling: Coupling::default(),
            preconditioning: Preconditioning::default(),
            start: None,
            base: None,
            law: None,
            goal: Goal::Replicates(DEFAULT_REPLICATES),
            seed: 0,
            runner: Runner::new(),
        }
    }

    /// Runs so many replicates, from 2 to 10¹⁰. The default is 100,000.
    pub fn replicates(self, replicates: usize) -> Self {
        Self { goal: Goal::Replicates(replicates), ..self }
    }

    /// Runs as many replicates as discarded trials say will give every function this standard error.
    /// They are at least 2000, and the error that results may be somewhat larger or smaller.
    pub fn standard_error(self, error: f64) -> Self {
        Self { goal: Goal::StandardError(error), ..self }
    }

    /// Makes each replicate in this way.
    pub fn method(self, method: SfsMethod) -> Self {
        Self { method, ..self }
    }

    /// Estimates the drift in this way.
    pub fn drift(self, drift: Drift) -> Self {
        Self { drift: Some(drift), ..self }
    }

    /// Draws the inner points in this way. The default is Sobol points in one or two dimensions, and
    /// pairs in more.
    pub fn inner_points(self, points: InnerPoints) -> Self {
        Self { points: Some(points), ..self }
    }

    /// Whether each step has new inner points. That slows the decay with the level too much for an
    /// unbiased method. The default is no.
    pub fn redraw(self, redraws: bool) -> Self {
        Self { redraws, ..self }
    }

    /// Compares the numbers of inner points in this way.
    pub fn coupling(self, coupling: Coupling) -> Self {
        Self { coupling, ..self }
    }

    /// Chooses the coordinates in this way.
    pub fn preconditioning(self, preconditioning: Preconditioning) -> Self {
        Self { preconditioning, ..self }
    }

    /// Where the search for coordinates begins. The default is the origin.
    pub fn start(self, point: &[f64]) -> Self {
        Self { start: Some(point.to_vec()), ..self }
    }

    /// Gives the first cell `2^level` steps and `inner` points, up to 2²⁴, instead of searching.
    pub fn base(self, level: usize, inner: usize) -> Self {
        Self { base: Some([level, inner]), ..self }
    }

    /// Draws the cells by `law` instead of tuning their chances. The constant `c` is then zero, as
    /// in the paper.
    pub fn law(self, law: CellLaw) -> Self {
        Self { law: Some(law), ..self }
    }

    /// The seed of the pilot and the replicates. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Works on the threads of `runner`. The default is all cores. It changes no result.
    pub fn runner(self, runner: &Runner) -> Self {
        Self { runner: runner.clone(), ..self }
    }

    pub(super) fn chosen_drift(&self) -> Drift {
        let has_gradient = self.model.target.is_some();
        match self.method.0 {
            Form::Importance => Drift::GradientFree,
            _ => self.drift.unwrap_or(if has_gradient {
                Drift::Gradient
            } else {
                Drift::GradientFree
            }),
        }
    }

    pub(super) fn sampler<'b>(&self, model: Model<'b>) -> SchrodingerFollmer<'b> {
        let points = if model.potential.dim() <= SOBOL_DIM {
            InnerPoints::Sobol
        } else {
            InnerPoints::Pairs
        };
        let sampler = model
            .target
            .map_or(SchrodingerFollmer::without_gradient(model.potential), SchrodingerFollmer::new);
        sampler
            .drift(self.chosen_drift())
            .inner_points(self.points.unwrap_or(points))
            .redraw(self.redraws)
    }

    pub(super) fn with_engine<T>(
        &self,
        preconditioner: Option<&Preconditioner>,
        functions: &TestFunctions<'_>,
        work: impl FnOnce(Engine<'_>) -> Result<T>,
    ) -> Result<T> {
        functions.check_on_points(self.model.potential.dim())?;
        self.model.seen_through(preconditioner, |model| {
            let sampler = self.sampler(model);
            let outcome = work(Engine {
                model,
                sampler,
                sobol: sampler.checked()?,
                preconditioner,
                functions,
                coupling: self.coupling,
                is_importance: self.method.0 == Form::Importance,
                has_inner_chains: matches!(self.chosen_drift(), Drift::Pcn(_)),
                offsets: vec![0.0; functions.count()],
                runner: &self.runner,
            });
            unless_failed(model.potential, outcome)
        })
    }
}
