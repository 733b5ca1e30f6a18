//! Fits over classes that have no closed form.

mod field;
mod free_rbf;
mod objective;
mod risk;
mod search;

use std::fmt;
use std::sync::Arc;

pub(crate) use field::Fixed;
pub use field::ParametricField;
pub use free_rbf::FreeRbfField;
use lowvar_core::{
    DrawSource, Draws, Error, ErrorKind, LagWindow, Matrix, Result, Warning, WarningKind, check,
};
use lowvar_runner::Runner;
use objective::{Loss, Objective, series};
use risk::Risk;
use search::{Stop, search};

use crate::checks::check_enough;
use crate::fingerprint::fingerprints;
use crate::stein::capped::capped_windows;
use crate::stein::family::Family;
use crate::stein::moments::Needs;
use crate::stein::table::Problem;
use crate::{Criterion, SteinControl, SteinFamily, TestFunctions};

/// Fits the control `s·Φ + div Φ` of a [`ParametricField`] by L-BFGS with exact gradients. It
/// minimises a spectral variance (Belomestny et al. 2020, equation 6), or the Langevin risk (Brosse
/// et al. 2019, equation 21).
///
/// It keeps the draws in memory, reads them in each step, and finds a local minimum. For a
/// class that is linear in its parameters, [`SteinEstimator`](crate::SteinEstimator) is exact and far faster.
///
/// ```
/// use lowvar_estimators::{FreeRbfField, NonlinearEstimator, Sampler, TestFunctions};
///
/// let target = lowvar_estimators::Gaussian::isotropic(&[0.5], 1.0)?;
/// let chains = |seed| Sampler::mala(&target, 0.5).draws(1000).seed(seed).build();
/// let (function, field) = (TestFunctions::scalar(|x| x[0].cos()), FreeRbfField::new(1, &[0.5], 2.0)?);
/// let fit = NonlinearEstimator::new(field.clone(), &field.start()).fit(&chains(1)?, &function)?;
/// assert!(fit.converged());
/// let result = &fit.control().estimate(&chains(2)?, &function)?[0];
/// assert!(result.variance_reduction().is_some_and(|factor| factor > 10.0));
/// # Ok::<(), lowvar_estimators::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct NonlinearEstimator {
    field: Arc<dyn ParametricField>,
    start: Vec<f64>,
    criterion: Criterion,
    penalty: f64,
    max_iterations: usize,
    runner: Runner,
}

impl fmt::Debug for NonlinearEstimator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("NonlinearEstimator");
        fields
            .field("start", &self.start)
            .field("criterion", &self.criterion)
            .field("penalty", &self.penalty)
            .finish_non_exhaustive()
    }
}

/// The result of a [`NonlinearEstimator`].
#[derive(Clone, Debug)]
pub struct NonlinearFit {
    control: SteinControl,
    minimum: Stop,
}

impl NonlinearFit {
    /// The fitted field as a single control, for use on other draws. It has mean zero whether or
    /// not the search converged, and carries a warning if not.
    pub fn control(&self) -> &SteinControl {
        &self.control
    }

    /// The field's parameters.
    pub fn parameters(&self) -> &[f64] {
        &self.minimum.parameters
    }

    /// Whether the search reached a stationary point.
    pub fn converged(&self) -> bool {
        self.minimum.converged
    }

    /// The number of steps that it took.
    pub fn iterations(&self) -> usize {
        self.minimum.iterations
    }
}

impl NonlinearEstimator {
    /// A search over `field` that begins at the parameters `start`.
    pub fn new(field: impl ParametricField + 'static, start: &[f64]) -> Self {
        Self {
            field: Arc::new(field),
            start: start.to_vec(),
            criterion: Criterion::default(),
            penalty: 0.0,
            max_iterations: 500,
            runner: Runner::new(),
        }
    }

    /// Minimises this criterion. The default is [`CappedBartlett`](Criterion::CappedBartlett).
    ///
    /// [`LangevinDirichlet`](Criterion::LangevinDirichlet) is the average of `|∇g|² − 2g (f − f̄)`,
    /// and needs the field's [`primitive`](ParametricField::primitive) `g`. A class that can put a
    /// peak on one lone draw has no minimum of it without a [`penalty`](Self::penalty).
    /// [`LangevinInstrumental`](Criterion::LangevinInstrumental) minimises nothing, and is refused.
    pub fn criterion(self, criterion: Criterion) -> Self {
        Self { criterion, ..self }
    }

    /// Adds `weight × |θ − start|²` to the criterion, against overfitting. The default is 0.
    pub fn penalty(self, weight: f64) -> Self {
        Self { penalty: weight, ..self }
    }

    /// Gives up after this many steps. The default is 500.
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }

    /// Works on the threads of `runner`. The default is all cores. It changes no result.
    pub fn runner(self, runner: &Runner) -> Self {
        Self { runner: runner.clone(), ..self }
    }

    /// Fits the field to one test function, on all chains of `source` together.
    ///
    /// # Errors
    /// [`Unbounded`](crate::ErrorKind::Unbounded) if the window lets the objective fall below zero. Otherwise as for
    /// [`SteinEstimator::fit`](crate::SteinEstimator::fit). Failing to converge is no error.
    pub fn fit(
        &self,
        source: &dyn DrawSource,
        function: &TestFunctions<'_>,
    ) -> Result<NonlinearFit> {
        let count = self.field.parameter_count();
        check::at_least("the number of parameters", count, 1)?;
        check::vector("the starting parameters", &self.start, count)?;
        check::at_most("the number of test functions in a nonlinear fit", function.count(), 1)?;
        if self.penalty != 0.0 {
            check::positive("the penalty", self.penalty)?;
        }
        let mut needs = Needs::default();
        if let Criterion::SpectralVariance(_) = self.criterion {
            needs.add(self.criterion);
        }
        needs.check(
            Problem { functions: function, controls: &SteinFamily::fields(self.at(&self.start)) },
            source,
        )?;
        check_enough(source.total_draws(), count)?;

        let (draws, runner) = (self.runner.store(source)?, &self.runner.local());
        let (criterion, loss) = self.loss(&draws, function, runner)?;
        let (penalty, start) = (self.penalty, &self.start[..]);
        let objective = Objective { draws: &draws, function, loss, penalty, start, runner };
        let minimum = search(&objective, self.at(start), self.max_iterations)?;
        let controls = SteinFamily::of(Family::Parametric(self.at(&minimum.parameters)));
        let mut control =
            SteinControl::new(controls, Matrix::from_fn(1, 1, |_, _| 1.0))?.runner(&self.runner);
        (control.criteria, control.fingerprints) = (vec![criterion], fingerprints(&draws)?);
        if !minimum.converged {
            let message = format!(
                "the fit stopped after {} steps without converging, so the control may gain less than \
                 it could; allow more steps, add a penalty, or check the field's derivatives",
                minimum.iterations
            );
            control.warnings.push(Warning::new(WarningKind::NotConverged, message));
        }
        Ok(NonlinearFit { control, minimum })
    }

    /// The criterion, with any window that the draws choose, and what it minimises.
    fn loss(
        &self,
        draws: &Draws,
        function: &TestFunctions<'_>,
        runner: &Runner,
    ) -> Result<(Criterion, Loss)> {
        let (criterion, count) = (self.criterion, self.start.len());
        Ok(match criterion {
            Criterion::SampleVariance => (criterion, Loss::SpectralVariance(LagWindow::flat(1)?)),
            Criterion::SpectralVariance(window) => (criterion, Loss::SpectralVariance(window)),
            Criterion::CappedBartlett => {
                let window = capped_windows(draws, function, count, runner)?[0];
                (Criterion::SpectralVariance(window), Loss::SpectralVariance(window))
            }
            Criterion::LangevinDirichlet => {
                (criterion, Loss::Langevin(Risk::new(series(draws, function, None, runner)?)))
            }
            Criterion::LangevinInstrumental => {
                let cause = "the instrumental criterion is for linear classes only";
                let remedy = "use `Criterion::LangevinDirichlet`, or a `SteinEstimator`";
                return Err(Error::new(ErrorKind::InvalidSetting, cause, remedy));
            }
        })
    }

    fn at(&self, parameters: &[f64]) -> Fixed {
        Fixed(Arc::clone(&self.field), parameters.to_vec())
    }
}
