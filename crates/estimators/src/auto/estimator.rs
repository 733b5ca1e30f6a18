//! The automatic estimator's settings, and its way from draws to a result.

use lowvar_core::{DrawSource, Result, check};
use lowvar_runner::Runner;

use super::checked_run::{CheckedRun, check_requests};
use super::draws::{Sample, in_memory, normalised_weights};
use super::guards::{
    OwnControl, Provenance, ScoreCheck, ScoresOf, check_own_controls, check_weighted_draws,
    examine_scores,
};
use super::marginal::{Marginal, MarginalRequest};
use super::result::AutoResult;
use crate::TestFunctions;

const MAX_DEGREE: usize = 5;
const MAX_OWN_CONTROLS: usize = 2048;

/// Draws and scores in, the best safe estimates out, with nothing to tune.
///
/// It [checks the scores](crate::check_scores). Then, for each function, it compares the plain
/// average with every [`AutoMethod`](crate::AutoMethod) that the draws allow, on held-out draws. The
/// standard error is widened to allow for tails that the chains have not seen, so it is often too
/// large when the gain is huge.
///
/// ```
/// use lowvar_estimators::{AutoEstimator, Sampler, TestFunctions, target_fn};
///
/// // eˣ has the Gamma(3) distribution, so x has the mean ψ(3) and the variance ψ′(3).
/// let target = target_fn(1, |x, potential_gradient| {
///     potential_gradient[0] = x[0].exp() - 3.0;
///     x[0].exp() - 3.0 * x[0]
/// });
/// let chains = Sampler::mala(&target, 0.3).draws(2000).seed(1).build()?;
/// let result = AutoEstimator::new().spreads(true).estimate(&chains, &TestFunctions::scalar(|x| x[0]))?;
/// let (mean, variance) = (&result.means()[0], &result.variances()[0]);
/// println!("{} by {}", mean.estimate(), mean.method());
/// assert!((mean.estimate().mean() - 0.92278).abs() < 1e-3);
/// assert!((variance.estimate().mean() - 0.39493).abs() < 5e-3);
/// # Ok::<(), lowvar_estimators::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct AutoEstimator {
    runner: Runner,
    provenance: Provenance,
    has_spreads: bool,
    degree: usize,
    effort: f64,
}

impl Default for AutoEstimator {
    fn default() -> Self {
        Self::new()
    }
}

impl AutoEstimator {
    /// The estimator of means.
    pub fn new() -> Self {
        Self {
            runner: Runner::new(),
            provenance: Provenance::default(),
            has_spreads: false,
            degree: MAX_DEGREE,
            effort: 1.0,
        }
    }

    /// Whether to estimate each function's variance and standard deviation too. They share the means'
    /// factorisations, so this adds little time. But where controls are grown for each function,
    /// above 15 dimensions, it takes about as long again.
    pub fn spreads(self, has_spreads: bool) -> Self {
        Self { has_spreads, ..self }
    }

    /// Calls the coordinates by these names in messages, instead of numbering them from zero.
    pub fn coordinate_names(self, names: impl IntoIterator<Item: Into<String>>) -> Self {
        let names = names.into_iter().map(Into::into).collect();
        Self { provenance: Provenance { names, ..self.provenance }, ..self }
    }

    /// Checks the scores against the log density at each draw, given for one chain after another. It
    /// may lack a constant. This finds far smaller faults than the draws alone can show.
    ///
    /// ```
    /// use lowvar_estimators::{AutoEstimator, Draws, RandomStream, WarningKind};
    ///
    /// let mut stream = RandomStream::new(1, 0);
    /// let states: Vec<f64> = (0..1000).map(|_| stream.normal()).collect();
    /// let log_densities: Vec<f64> = states.iter().map(|x| -0.5 * x * x).collect();
    /// let too_steep: Vec<f64> = states.iter().map(|x| -1.01 * x).collect();
    /// let draws = Draws::builder(1).chain_from_rows(&states, &too_steep).build()?;
    /// let check = AutoEstimator::new().log_densities(&log_densities).check_scores(&draws)?;
    /// assert_eq!(check.warnings()[0].kind(), WarningKind::DoubtfulScores);
    /// # Ok::<(), lowvar_estimators::Error>(())
    /// ```
    pub fn log_densities(self, log_densities: &[f64]) -> Self {
        let log_densities = Some(log_densities.into());
        Self { provenance: Provenance { log_densities, ..self.provenance }, ..self }
    }

    /// Whether the density is known to be positive everywhere, as it is in the coordinates that Stan
    /// samples in. No hard edge is then looked for.
    pub fn unbounded(self, is_unbounded: bool) -> Self {
        Self { provenance: Provenance { is_unbounded, ..self.provenance }, ..self }
    }

    /// Gives each draw a weight `w`, by its logarithm, for one chain after another. Every estimate is then of
    /// `E[w f] / E[w]`. The weights may lack a constant factor, and some may be zero. Equal ones change nothing.
    ///
    /// The scores should be those of the target, which are the sampler's plus `∇ log w`. The controls are then
    /// fitted by weighted least squares. If the scores turn out to be the sampler's, a warning says so, and they
    /// serve as controls of `w f` and `w`, which gains less. Distributions get plain weighted estimates.
    ///
    /// ```
    /// use lowvar_estimators::{AutoEstimator, Draws, RandomStream, ScoresOf, TestFunctions};
    ///
    /// // Normal draws, weighted to the density exp(3x − eˣ), whose mean is ψ(3).
    /// let mut stream = RandomStream::new(1, 0);
    /// let states: Vec<f64> = (0..4000).map(|_| 0.5 + 1.5 * stream.normal()).collect();
    /// let log_weight = |x: &f64| 3.0 * x - x.exp() + 0.5 * ((x - 0.5) / 1.5).powi(2);
    /// let log_weights: Vec<f64> = states.iter().map(log_weight).collect();
    /// let scores: Vec<f64> = states.iter().map(|x| 3.0 - x.exp()).collect();
    /// let draws = Draws::builder(1).chain_from_rows(&states, &scores).build()?;
    ///
    /// let estimator = AutoEstimator::new().log_weights(&log_weights).scores_of(ScoresOf::Target);
    /// let result = estimator.estimate(&draws, &TestFunctions::scalar(|x| x[0]))?;
    /// assert!((result.means()[0].estimate().mean() - 0.92278).abs() < 1e-3);
    /// # Ok::<(), lowvar_estimators::Error>(())
    /// ```
    pub fn log_weights(self, log_weights: &[f64]) -> Self {
        let log_weights = Some(log_weights.into());
        Self { provenance: Provenance { log_weights, ..self.provenance }, ..self }
    }

    /// Says whose scores [weighted](Self::log_weights) draws have. The draws are tested for that in any case. But
    /// weights that hardly vary cannot show it, and the standard errors would then have to allow for both.
    pub fn scores_of(self, density: ScoresOf) -> Self {
        Self { provenance: Provenance { scores_of: Some(density), ..self.provenance }, ..self }
    }

    /// Adds a control of the caller's own: a series, for one chain after another, whose mean under the target is
    /// known to be zero. It is tested for that, and competes with the other controls under the same error bar. The
    /// draws then need no scores.
    ///
    /// ```
    /// use lowvar_estimators::{AutoEstimator, Draws, RandomStream, TestFunctions};
    ///
    /// // An exponential variable has the mean 1, which helps to find that of its root, √π / 2.
    /// let mut stream = RandomStream::new(1, 0);
    /// let states: Vec<f64> = (0..4000).map(|_| stream.exponential()).collect();
    /// let control: Vec<f64> = states.iter().map(|x| x - 1.0).collect();
    /// let draws = Draws::builder(1).chain_without_scores(&states).build()?;
    /// let estimator = AutoEstimator::new().control("x - 1", &control);
    /// let result = estimator.estimate(&draws, &TestFunctions::scalar(|x| x[0].sqrt()))?;
    /// assert!((result.means()[0].estimate().mean() - 0.88623).abs() < 0.01);
    /// assert!(result.means()[0].variance_reduction() > Some(5.0));
    /// # Ok::<(), lowvar_estimators::Error>(())
    /// ```
    pub fn control(mut self, name: impl Into<String>, values: &[f64]) -> Self {
        self.provenance.own_controls.push(OwnControl {
            name: name.into(),
            values: values.into(),
            instrument: None,
        });
        self
    }

    /// Adds the [control](Self::control) `Rg − g` of Dellaportas and Kontoyiannis (2012). `values` has a function
    /// `g` at each draw, and `next_means` its expectation `Rg` after one more step from there.
    ///
    /// That step may be of any kernel that keeps the target. For a Gibbs sampler, take a coordinate for `g` and the
    /// mean of its full conditional for `Rg`. Besides the usual fits, the coefficients are fitted by
    /// `Cov(Rg + g, f + θ·(Rg − g)) = 0`, which is best if `R` is the chain's own kernel and is reversible (eq. 25 of Brosse et al., 2019).
    ///
    /// ```
    /// use lowvar_estimators::{AutoEstimator, Draws, RandomStream, TestFunctions};
    ///
    /// // A Gibbs sampler of two normal variables with the means 1 and the correlation 0.9.
    /// let conditional_mean = |other: &f64| 1.0 + 0.9 * (other - 1.0);
    /// let mut stream = RandomStream::new(1, 0);
    /// let (mut x, mut y) = (vec![1.0], vec![1.0]);
    /// for i in 0..4000 {
    ///     x.push(conditional_mean(&y[i]) + 0.19f64.sqrt() * stream.normal());
    ///     y.push(conditional_mean(&x[i + 1]) + 0.19f64.sqrt() * stream.normal());
    /// }
    /// let estimator = AutoEstimator::new()
    ///     .next_mean("x", &x, &Vec::from_iter(y.iter().map(conditional_mean)))
    ///     .next_mean("y", &y, &Vec::from_iter(x.iter().map(conditional_mean)));
    /// let draws = Draws::builder(1).chain_without_scores(&x).build()?;
    /// let result = estimator.estimate(&draws, &TestFunctions::scalar(|x| x[0]))?;
    /// assert!((result.means()[0].estimate().mean() - 1.0).abs() < 1e-6);
    /// # Ok::<(), lowvar_estimators::Error>(())
    /// ```
    pub fn next_mean(
        mut self,
        name: impl Into<String>,
        values: &[f64],
        next_means: &[f64],
    ) -> Self {
        // Series of two lengths must not pass for one of the shorter.
        let length = values.len().max(next_means.len());
        let at = |series: &[f64], row: usize| series.get(row).copied().unwrap_or(f64::NAN);
        let combined = |sign: f64| {
            (0..length).map(|row| at(next_means, row) + sign * at(values, row)).collect()
        };
        let control = OwnControl {
            name: name.into(),
            values: combined(-1.0),
            instrument: Some(combined(1.0)),
        };
        self.provenance.own_controls.push(control);
        self
    }

    /// Tries no basis above this degree, from 0 to 5, which saves time. At 0 no control is made from the
    /// scores, and the draws need none. Controls are grown only at degree 4 or 5.
    pub fn max_degree(self, degree: usize) -> Self {
        Self { degree, ..self }
    }

    /// Multiplies the work budget for growing controls, which they do above 15 dimensions. The
    /// budget counts operations, in proportion to the size of the run. It goes first to the functions
    /// with the largest errors, and a warning says what it cut. The search also gives up where it has
    /// stopped paying, and this makes it more patient.
    pub fn effort(self, effort: f64) -> Self {
        Self { effort, ..self }
    }

    /// Works on the threads of `runner`. The default is all cores. It changes no result. Its MPI
    /// ranks and its checkpoint are used for sampling only, and each rank makes the whole fit.
    pub fn runner(self, runner: &Runner) -> Self {
        Self { runner: runner.clone(), ..self }
    }

    pub(super) fn check(&self) -> Result<()> {
        check::at_most("the degree", self.degree, MAX_DEGREE)?;
        check::at_most(
            "the number of own controls",
            self.provenance.own_controls.len(),
            MAX_OWN_CONTROLS,
        )?;
        check::positive("the effort", self.effort)
    }

    /// Only checks the scores, as [`check_scores`] does, but with all that this estimator was told
    /// of the run. See [`log_densities`](Self::log_densities) for an example.
    ///
    /// # Errors
    /// As for that function, and if the log densities are not one finite number for each draw.
    pub fn check_scores(&self, source: &dyn DrawSource) -> Result<ScoreCheck> {
        let stored = in_memory(source, &self.runner)?;
        let sample = Sample::new(&stored, &self.runner)?;
        self.provenance.check(sample.count)?;
        if self.provenance.log_weights.is_some() {
            return self.with_checked_run(&*stored, |run| {
                Ok(run.findings.score_check.with_warnings(&run.findings.warnings))
            });
        }
        Ok(examine_scores(&sample, &self.provenance, &self.runner)?.check)
    }

    /// Estimates the expectation of each function. Chains may have any lengths. Draws that are not
    /// in memory are stored first, up to 8 GiB of them.
    ///
    /// # Errors
    /// If the scores are missing or clearly wrong, there are under four draws, a value is not
    /// finite, a setting is out of range, or a chain fails.
    pub fn estimate(
        &self,
        source: &dyn DrawSource,
        functions: &TestFunctions<'_>,
    ) -> Result<AutoResult> {
        // A bad function should be refused before the draws are made.
        functions.check(source)?;
        self.with_checked_run(source, |run| run.estimate(functions))
    }

    /// Estimates quantiles, highest-density intervals, probabilities and densities. There is one
    /// request for each function.
    ///
    /// A formula `u` in the coordinates is fitted to a function's values, so that no gradient of it is
    /// needed. The scores then give a series `y` whose mean, given `u`, is the score of `u`'s own
    /// distribution. For any smooth approximation `F̂` to that distribution, with the density `p̂`,
    ///
    /// `P(u ≤ t) = F̂(t) − E[(min(F̂(u), F̂(t)) − F̂(u) F̂(t)) (y − p̂′(u) / p̂(u)) / p̂(u)]`.
    ///
    /// The right side has no step, and a far smaller variance than a count of draws. The same
    /// integration by parts underlies the force-based densities of Adib and Jarzynski (2005). Discrete
    /// and noisy functions get plain estimates, as all do below [degree](Self::max_degree) 2. The
    /// [budget](Self::effort) for distributions goes to the functions in their order.
    ///
    /// ```
    /// use lowvar_estimators::{AutoEstimator, MarginalRequest, Sampler, TestFunctions, target_fn};
    ///
    /// // eˣ has the Gamma(3) distribution.
    /// let target = target_fn(1, |x, potential_gradient| {
    ///     potential_gradient[0] = x[0].exp() - 3.0;
    ///     x[0].exp() - 3.0 * x[0]
    /// });
    /// let chains = Sampler::mala(&target, 0.3).draws(2000).seed(1).build()?;
    /// let request = MarginalRequest::new()
    ///     .quantiles([0.025, 0.5])
    ///     .highest_density(0.8)
    ///     .probability_between(2.0, f64::INFINITY)
    ///     .density(50);
    /// let function = TestFunctions::scalar(|x| x[0].exp());
    /// let gamma = &AutoEstimator::new().marginals(&chains, &function, &[request])?[0];
    /// assert!((gamma.quantiles()[1].estimate().mean() - 2.67406).abs() < 1e-3);
    /// assert!((gamma.probabilities()[0].estimate().mean() - 0.67668).abs() < 1e-3);
    /// assert!(gamma.highest_density_interval().is_some());
    /// assert_eq!(gamma.density().map(|density| density.values().len()), Some(50));
    /// # Ok::<(), lowvar_estimators::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`estimate`](Self::estimate), and if a request is out of range or their number is not
    /// that of the functions.
    pub fn marginals(
        &self,
        source: &dyn DrawSource,
        functions: &TestFunctions<'_>,
        requests: &[MarginalRequest],
    ) -> Result<Vec<Marginal>> {
        check_requests(source, functions, requests)?;
        self.with_checked_run(source, |run| run.marginals(functions, requests))
    }

    /// Stores and checks the draws once, for all that `work` asks of them.
    #[doc(hidden)]
    pub fn with_checked_run<T>(
        &self,
        source: &dyn DrawSource,
        work: impl FnOnce(&CheckedRun<'_>) -> Result<T>,
    ) -> Result<T> {
        self.check()?;
        let stored = in_memory(source, &self.runner)?;
        let sample = Sample::new(&stored, &self.runner)?;
        self.provenance.check(sample.count)?;
        let weights = self.provenance.log_weights.as_deref().map(normalised_weights).transpose()?;
        let sample = sample.with_weights(weights.flatten());
        let own = &self.provenance.own_controls;
        let degree = if own.is_empty() || sample.has_scores() { self.degree } else { 0 };
        let runner = self.runner.local();
        let mut findings =
            check_weighted_draws(&stored, &sample, degree, &self.provenance, &runner)?;
        work(&CheckedRun {
            source,
            sample: &sample,
            own_controls: check_own_controls(own, &sample, &mut findings, &runner)?,
            findings,
            runner: &runner,
            has_spreads: self.has_spreads,
            effort: self.effort,
        })
    }
}

/// Tests the scores against the Stein identities `E sⱼ = 0` and `Cov(xⱼ, sⱼ) = −1`, and looks for
/// hard edges of the support.
///
/// An [`AutoEstimator`] does this by itself. `names` are for the messages, and coordinates without one
/// are numbered from zero. To pass proves nothing: a missing Jacobian or an edge far in a tail can.
///
/// ```
/// use lowvar_estimators::{Draws, ErrorKind, Runner, check_scores};
///
/// let mut stream = lowvar_estimators::RandomStream::new(1, 0);
/// let states: Vec<f64> = (0..1000).map(|_| stream.normal()).collect();
/// // The score of the standard normal is −x, not x.
/// let flipped = Draws::builder(1).chain_from_rows(&states, &states).build()?;
/// let refusal = check_scores(&flipped, &[], &Runner::new()).unwrap_err();
/// assert_eq!(refusal.kind(), ErrorKind::WrongGradient);
/// assert!(refusal.is_flipped_sign());
/// # Ok::<(), lowvar_estimators::Error>(())
/// ```
///
/// # Errors
/// [`WrongGradient`](crate::ErrorKind::WrongGradient) for a flipped sign, rows that do not pair,
/// or another gross failure. Also if there are no scores, or under four draws.
pub fn check_scores(
    source: &dyn DrawSource,
    names: &[String],
    runner: &Runner,
) -> Result<ScoreCheck> {
    AutoEstimator::new().coordinate_names(names).runner(runner).check_scores(source)
}
