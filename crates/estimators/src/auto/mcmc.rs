//! From a target to estimates: tuning, sampling in doubling rounds, and the automatic estimator.

use std::fmt;

use lowvar_core::scale::largest;
use lowvar_core::{
    DrawSource, Draws, Error, ErrorKind, Matrix, RandomStream, Result, Warning, WarningKind, check,
};
use lowvar_linalg::{View, product, svd};
use lowvar_runner::Runner;
use lowvar_samplers::Sampler;
use lowvar_targets::{Preconditioner, Target, check_potential_gradient};

use super::sample::MAX_NUMBERS;
use super::{AutoEstimate, AutoEstimator, AutoResult};
use crate::TestFunctions;
use crate::pilot::{CHAINS, Model, Pilot};

/// The default budgets, without and with a wanted standard error.
const BUDGETS: [u64; 2] = [200_000, 20_000_000];
/// The draws of each chain in the first round, and the steps before them.
const FIRST_DRAWS: usize = 500;
const BURN_IN: usize = 100;
/// An exact fit is believed from so many effective draws on.
const EXACT_FIT_SIZE: f64 = 1e5;
/// After an estimate, the next is made when the chains have grown by at most this factor.
const LONGEST_WAIT: f64 = 8.0;
/// An error bar with one of these warnings is no reason to stop.
const UNSETTLED: [WarningKind; 3] =
    [WarningKind::FewEffectiveDraws, WarningKind::ChainsDisagree, WarningKind::RareEvent];

/// Expectations under a target, with nothing to tune.
///
/// It finds the mode, fits coordinates and a step size in a discarded pilot run, and runs eight
/// chains of MALA, which double in length until an [`AutoEstimator`] reaches the wanted standard
/// error or the budget is spent. All chains start near one mode, so another may go unnoticed.
///
/// ```
/// use lowvar_estimators::{AutoMcmc, TestFunctions, target_fn};
///
/// // eˣ has the Gamma(3) distribution, so the mean of x is ψ(3) = 0.922784….
/// let target = target_fn(1, |x, potential_gradient| {
///     potential_gradient[0] = x[0].exp() - 3.0;
///     x[0].exp() - 3.0 * x[0]
/// });
/// let result = AutoMcmc::new(&target).standard_error(1e-5).estimate(&TestFunctions::scalar(|x| x[0]))?;
/// assert!((result.means()[0].estimate().mean() - 0.922784).abs() < 5e-5);
/// # Ok::<(), lowvar_estimators::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct AutoMcmc<'a> {
    target: &'a dyn Target,
    estimator: AutoEstimator,
    runner: Runner,
    start: Vec<f64>,
    goal: Option<f64>,
    budget: Option<u64>,
    seed: u64,
    #[cfg(feature = "nuts")]
    is_nuts: bool,
}

impl fmt::Debug for AutoMcmc<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("AutoMcmc");
        fields
            .field("standard_error", &self.goal)
            .field("budget", &self.budget)
            .field("seed", &self.seed);
        fields.finish_non_exhaustive()
    }
}

/// Chains that can be continued.
struct Walk {
    /// MALA's coordinates and step size. NUTS tunes its own.
    tuning: Option<(Preconditioner, f64)>,
    /// Where each chain stands, in those coordinates.
    states: Vec<f64>,
    draws: Option<Draws>,
    evaluations: u64,
}

impl<'a> AutoMcmc<'a> {
    /// For a target of up to 500 dimensions, or any number with NUTS.
    pub fn new(target: &'a dyn Target) -> Self {
        Self {
            target,
            estimator: AutoEstimator::new(),
            runner: Runner::new(),
            start: vec![0.0; target.dim()],
            goal: None,
            budget: None,
            seed: 0,
            #[cfg(feature = "nuts")]
            is_nuts: false,
        }
    }

    /// Stops once every mean has at most this standard error. An exact
    /// fit may only mean that no chain has met a kink yet, so it can take up to 10⁵ effective draws.
    pub fn standard_error(self, error: f64) -> Self {
        Self { goal: Some(error), ..self }
    }

    /// Starts no round after the first that would take the evaluations of the target past this
    /// number. The default is 200,000, or 20 million with a wanted standard error.
    pub fn budget(self, evaluations: u64) -> Self {
        Self { budget: Some(evaluations), ..self }
    }

    /// Where the search for the mode begins. The default is the origin.
    pub fn start(self, point: &[f64]) -> Self {
        Self { start: point.to_vec(), ..self }
    }

    /// The seed of the pilot and the chains. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Estimates with these settings, but on the [`runner`](Self::runner) that is given here.
    pub fn estimator(self, estimator: AutoEstimator) -> Self {
        Self { estimator, ..self }
    }

    /// Works on the threads of `runner`. The default is all cores. It changes no result.
    pub fn runner(self, runner: &Runner) -> Self {
        Self { runner: runner.clone(), ..self }
    }

    /// Runs four chains of [`Nuts`](crate::Nuts) from the start, instead of MALA from the mode. That
    /// suits many dimensions and hierarchical models. It needs the feature `nuts`.
    #[cfg(feature = "nuts")]
    pub fn nuts(self) -> Self {
        Self { is_nuts: true, ..self }
    }

    /// Samples and estimates. A warning says if the budget ended the run short of the wanted error.
    ///
    /// # Errors
    /// If a setting is out of range, the gradient does not match the potential, the chains do not
    /// settle, or a value is not finite.
    pub fn estimate(&self, functions: &TestFunctions<'_>) -> Result<AutoResult> {
        check::vector("the start", &self.start, self.target.dim())?;
        self.goal.map_or(Ok(()), |error| check::positive("the standard error", error))?;
        functions.check_on_points(self.target.dim())?;
        self.estimator.check()?;
        let budget = self.budget.unwrap_or(BUDGETS[usize::from(self.goal.is_some())]);
        let (mut walk, mut length, mut worth_estimating) = (self.tuned()?, 0, 0.0);
        loop {
            let (before, added) = (walk.evaluations, length.max(FIRST_DRAWS));
            self.extend(&mut walk, length, added)?;
            length += added;
            let draws = walk.draws.as_ref().expect("a round was run");
            let next = (walk.evaluations - before) * (length / added) as u64;
            let numbers = 2 * draws.total_draws() * (2 * draws.dim() + functions.count());
            let is_last = walk.evaluations + next > budget || numbers > MAX_NUMBERS;
            if (self.goal.is_none() || (length as f64) < worth_estimating) && !is_last {
                continue;
            }
            let estimator = self.estimator.clone().runner(&self.runner);
            let mut result = estimator.estimate(draws, functions).map_err(doubting_the_sign)?;
            result.evaluations = Some(walk.evaluations);
            let is_met =
                result.means.iter().all(|mean| self.is_met_by(mean) && !self.may_miss_a_kink(mean));
            tracing::debug!(length, is_met, "finished a round");
            if is_met || is_last {
                return Ok(self.noting_shortfall(result));
            }
            // An estimate can cost more than the draws, and its error seldom falls faster than 1/n.
            let errors = result.means.iter().filter_map(|mean| mean.estimate.standard_error());
            let excess = self.goal.map_or(0.0, |goal| errors.fold(0.0, f64::max) / goal);
            worth_estimating = length as f64 * excess.min(LONGEST_WAIT);
        }
    }

    fn is_met_by(&self, mean: &AutoEstimate) -> bool {
        self.goal.is_none_or(|goal| {
            mean.estimate.standard_error().is_some_and(|error| error <= goal)
                && !UNSETTLED.iter().any(|&kind| mean.estimate.warns_of(kind))
        })
    }

    /// A fit is also exact until a chain crosses a kink in a tail. The mass that no draw has reached is
    /// about one over their effective number, and there the function may be off by its own spread.
    fn may_miss_a_kink(&self, mean: &AutoEstimate) -> bool {
        let size = mean.effective_size.unwrap_or(0.0);
        let unseen = mean.plain.standard_error().unwrap_or(0.0) / size.sqrt();
        mean.estimate.warns_of(WarningKind::ExactFit)
            && size < EXACT_FIT_SIZE
            && self.goal.is_some_and(|goal| 10.0 * unseen > goal)
    }

    fn noting_shortfall(&self, mut result: AutoResult) -> AutoResult {
        let message = "the budget, or 8 GiB for the draws, ran out before the wanted standard error \
                       was reliably reached; raise the budget or ask for less";
        let warning = Warning::new(WarningKind::OverBudget, message);
        for mean in result.means.iter_mut().filter(|mean| !self.is_met_by(mean)) {
            mean.estimate = mean.estimate.clone().with_warnings([warning.clone()]);
            if !result.warnings.contains(&warning) {
                result.warnings.push(warning.clone());
            }
        }
        result
    }

    fn tuned(&self) -> Result<Walk> {
        #[cfg(feature = "nuts")]
        if self.is_nuts {
            return Ok(Walk {
                tuning: None,
                states: self.start.repeat(4),
                draws: None,
                evaluations: 0,
            });
        }
        let (model, mut evaluations) =
            (Model { potential: self.target, target: Some(self.target) }, 0);
        let seed = RandomStream::derive_seed(self.seed, "pilot");
        let pilot = Pilot::run(model, &self.start, seed, &self.runner, &mut evaluations);
        // A wrong gradient is the likeliest cause of a failure, and the most useful to hear of.
        let Pilot { change, step, states } = pilot.map_err(|error| {
            let is_wrong = |fault: &Error| fault.kind() == ErrorKind::WrongGradient;
            check_potential_gradient(self.target, &self.start)
                .err()
                .filter(is_wrong)
                .unwrap_or_else(|| doubting_the_sign(error))
        })?;
        Ok(Walk { tuning: Some((change, step)), states, draws: None, evaluations })
    }

    /// Adds `added` draws to chains that have `length`.
    fn extend(&self, walk: &mut Walk, length: usize, added: usize) -> Result<()> {
        let (runner, dim) = (&self.runner, self.target.dim());
        let seed = RandomStream::derive_seed(self.seed, &format!("after {length}"));
        let more = match &walk.tuning {
            Some((change, step)) => {
                let target = change.view(self.target)?;
                let sampler = Sampler::mala(&target, *step)
                    .chains(CHAINS)
                    .burn_in(if length == 0 { BURN_IN } else { 0 });
                runner.store(&sampler.starts(&walk.states).draws(added).seed(seed).build()?)?
            }
            #[cfg(feature = "nuts")]
            None => runner.store(
                &crate::Nuts::new(self.target)
                    .starts(&walk.states)
                    .draws(added)
                    .seed(seed)
                    .build()?,
            )?,
            #[cfg(not(feature = "nuts"))]
            None => unreachable!("only NUTS has no tuning"),
        };
        for (chain, state) in walk.states.chunks_mut(dim).enumerate() {
            more.blocks(chain)
                .last()
                .iter()
                .for_each(|block| block.states().copy_row(block.rows() - 1, state));
            walk.evaluations += more.report(chain).map_or(0, |report| report.evaluations);
        }
        let change = walk.tuning.as_ref().map(|(change, _)| change);
        if length == 0 {
            // The samplers would stay exact with a wrong gradient, but the controls would not.
            let state = &walk.states[..dim];
            check_potential_gradient(
                self.target,
                &change.map_or(state.to_vec(), |change| change.original(state)),
            )?;
        }
        let draws =
            walk.draws.get_or_insert_with(|| Draws::from_chains(dim, more.estimand(), Vec::new()));
        let Some(change) = change else {
            draws.continue_with(more, |_, _| ());
            return Ok(());
        };
        // Controls that grow term by term do best in the model's own coordinates.
        let inverse = inverse(change.factor())?;
        draws.continue_with(more, |states, scores| {
            *states = product(&*states, View::of(change.factor()).transposed());
            (0..dim).for_each(|j| {
                states.column_mut(j).iter_mut().for_each(|x| *x += change.centre()[j])
            });
            *scores = product(&*scores, &inverse);
        });
        Ok(())
    }
}

/// A potential and a gradient that are both negated agree with each other, and fail in these ways.
fn doubting_the_sign(error: Error) -> Error {
    match error.kind() {
        ErrorKind::WrongGradient | ErrorKind::NotConverged | ErrorKind::Diverged => {
            error.also_try("check too that the target returns minus the log density")
        }
        _ => error,
    }
}

/// Of a matrix whose rows may differ hugely in size.
fn inverse(matrix: &Matrix) -> Result<Matrix> {
    let size = matrix.rows();
    let rows: Vec<f64> = (0..size).map(|i| largest((0..size).map(|j| &matrix[(i, j)]))).collect();
    let parts = svd(&Matrix::from_fn(size, size, |i, j| matrix[(i, j)] / rows[i]))?;
    Ok(product(
        &parts.right,
        &Matrix::from_fn(size, size, |k, i| parts.left[(i, k)] / parts.values[k] / rows[i]),
    ))
}
