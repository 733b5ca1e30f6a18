//! The evidence estimator's settings, and its way from draws to a result.

use lowvar_core::{
    DrawSource, Error, ErrorKind, Estimate, RandomStream, Result, Warning, WarningKind, check,
};
use lowvar_diagnostics::summarise;
use lowvar_runner::Runner;

use super::bridge::{LogDensity, NewPoints, check_function};
use super::controls::Averaging;
use super::halves::{Halves, check_size};
use super::{agreement, mean_score, objections, reciprocal};
use crate::auto::draws::{Sample, in_memory};
use crate::auto::guards::{Provenance, check_draws};

/// The work grows with the cube of the dimension, and takes about a minute here.
const MAX_DIM: usize = 500;
/// Log densities that are rounded to a larger unit say too little.
const MAX_ROUNDING_UNIT: f64 = 1.0;
/// For a normal density in one dimension, rounding to the unit δ can bias the estimate by this times δ^1.5.
const BIAS_AT_MODE: f64 = 0.13;
/// No fit follows polynomial tails, and its misfit there is seldom seen. So the logarithm of the standard error is
/// raised by this multiple of `1/α − 1/7`, for a tail index α below 7.
const HEAVINESS_ALLOWANCE: f64 = 4.0;

/// The logarithm of `Z = ∫ p(x) dx`, from draws of `p / Z` with their scores and their values of `log p`.
///
/// If `p` is a prior times a likelihood, both with all their constants, `Z` is the marginal likelihood. A
/// normalised density `q` is fitted to the scores of each half of the draws, and used on the other half.
///
/// | Call | Identity | New evaluations |
/// |---|---|---|
/// | [`estimate`](Self::estimate) | `1 / Z = E[q / p]` (Gelfand and Dey, 1994) | None |
/// | [`bridge`](Self::bridge) | Bridge sampling (Meng and Wong, 1996) | 4160, with no gradient |
///
/// Neither can see a mode that all chains missed, such as a mixture's other labellings.
///
/// ```
/// use lowvar_estimators::{Draws, EvidenceEstimator, RandomStream};
///
/// // eˣ has the Gamma(3) distribution, so the integral of exp(3x − eˣ) is Γ(3) = 2.
/// let log_density = |x: f64| 3.0 * x - x.exp();
/// let mut stream = RandomStream::new(1, 0);
/// let states: Vec<f64> = (0..4000).map(|_| stream.gamma(3.0).ln()).collect();
/// let scores: Vec<f64> = states.iter().map(|x| 3.0 - x.exp()).collect();
/// let stored: Vec<f64> = states.iter().map(|&x| log_density(x)).collect();
/// let draws = Draws::builder(1).chain_from_rows(&states, &scores).build()?;
///
/// let from_draws = EvidenceEstimator::new().estimate(&draws, &stored)?;
/// let bridged = EvidenceEstimator::new().bridge(&draws, &stored, |x| log_density(x[0]))?;
/// assert!((from_draws.mean() - 2f64.ln()).abs() < 1e-3);
/// assert!((bridged.mean() - 2f64.ln()).abs() < 1e-3);
/// # Ok::<(), lowvar_estimators::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct EvidenceEstimator {
    runner: Runner,
    names: Vec<String>,
    is_unbounded: bool,
    rounding_unit: f64,
}

impl EvidenceEstimator {
    /// The estimator on all cores.
    pub fn new() -> Self {
        Self::default()
    }

    /// Calls the coordinates by these names in messages, instead of numbering them from zero.
    pub fn coordinate_names(self, names: impl IntoIterator<Item: Into<String>>) -> Self {
        Self { names: names.into_iter().map(Into::into).collect(), ..self }
    }

    /// Whether the density is known to be positive everywhere. No hard edge is then looked for.
    pub fn unbounded(self, is_unbounded: bool) -> Self {
        Self { is_unbounded, ..self }
    }

    /// Works on up to two threads of `runner`, and stops when it is cancelled. It changes no result.
    pub fn runner(self, runner: &Runner) -> Self {
        Self { runner: runner.clone(), ..self }
    }

    /// The unit of the last digit of the stored log densities.
    #[doc(hidden)]
    pub fn rounding_unit(self, rounding_unit: f64) -> Self {
        Self { rounding_unit, ..self }
    }

    /// `log Z` from the draws alone. `log_densities` has a value for each draw, with one chain after another.
    ///
    /// # Errors
    /// [`ErrorKind::Unreliable`] if the density has a hard edge, the chains disagree, miss a funnel's neck or
    /// diverge in over 0.25% of the draws, or no fit comes close enough. [`ErrorKind::WrongGradient`] if the
    /// draws, the scores and the log densities do not belong together. Also above 500 dimensions, or below
    /// 200 draws or eight for each dimension.
    pub fn estimate(&self, source: &dyn DrawSource, log_densities: &[f64]) -> Result<Estimate> {
        self.run(source, log_densities, None)
    }

    /// `log Z` with new evaluations of `log_density`, which is −∞ or NaN outside the support.
    ///
    /// It is more precise than [`estimate`](Self::estimate), and needs a far less close fit. A hard edge does
    /// it no harm.
    ///
    /// # Errors
    /// As for that otherwise, and if the function does not give the stored `log_densities` at the draws.
    pub fn bridge(
        &self,
        source: &dyn DrawSource,
        log_densities: &[f64],
        log_density: impl Fn(&[f64]) -> f64,
    ) -> Result<Estimate> {
        let mut in_batches =
            |points: &[f64]| Ok(points.chunks(source.dim()).map(&log_density).collect());
        self.run(source, log_densities, Some(&mut in_batches))
    }

    /// Either of the two. A `log_density` takes many points at once, one after another.
    #[doc(hidden)]
    pub fn run(
        &self,
        source: &dyn DrawSource,
        log_densities: &[f64],
        mut log_density: Option<&mut LogDensity<'_>>,
    ) -> Result<Estimate> {
        check::at_most("the dimension for the evidence", source.dim(), MAX_DIM)?;
        check_size(source.total_draws(), source.dim())?;
        let of_rounding = self.rounding_bias(source.dim())?;
        let stored = in_memory(source, &self.runner)?;
        let sample = Sample::new(&stored, &self.runner)?;
        sample.refuse_step_weights()?;
        let provenance = Provenance {
            names: self.names.clone(),
            log_densities: Some(log_densities.into()),
            is_unbounded: self.is_unbounded,
            ..Provenance::default()
        };
        provenance.check(sample.count)?;
        let runner = self.runner.local();
        let findings = check_draws(&stored, &sample, 1, &provenance, &runner)?;
        agreement::check_sign(&sample, log_densities)?;
        let mut reservations = objections::weigh(&findings, &sample, log_density.is_some())?;
        let mismatch = match &mut log_density {
            Some(function) => {
                check_function(*function, &sample, log_densities, self.rounding_unit)?
            }
            None => 0.0,
        };

        let halves = Halves::fit(&sample, log_densities, &runner)?;
        let seed = seed_of(&sample);
        let new_points =
            log_density.map(|function| NewPoints::evaluate(&halves, function, seed)).transpose()?;
        // Stein's identity fails at an edge, although nothing is wrong with the scores.
        let has_edge =
            reservations.has_edge || new_points.as_ref().is_some_and(NewPoints::has_rejections);
        if !has_edge {
            agreement::check_against_scores(&halves, self.rounding_unit, &self.names)?;
        }
        let may_miss_an_edge = new_points.is_none() && findings.doubts.may_hide_an_edge;
        if may_miss_an_edge && let Some((mass, warning)) = mean_score::check(&halves.draws)? {
            reservations.doubtful_mass = reservations.doubtful_mass.max(mass);
            reservations.warnings.push(warning);
        }
        let averaging =
            Averaging::new(&halves, if has_edge { 0 } else { reservations.control_degree })?;
        let (log_normaliser, sampling_error) = match new_points {
            Some(points) => points.estimate(&halves, &averaging)?,
            None => reciprocal::estimate(
                &halves,
                &averaging,
                reservations.effective_size,
                &self.names,
                seed,
                &runner,
            )?,
        };

        let sampling_error =
            sampling_error * (HEAVINESS_ALLOWANCE * findings.doubts.hazards.heaviness).exp();
        let error = [sampling_error, reservations.doubtful_mass, of_rounding, mismatch]
            .into_iter()
            .fold(0.0, f64::hypot);
        Ok(Estimate::new(log_normaliser, Some(error))
            .with_warnings(reservations.warnings)
            .with_warnings(mixing_warnings(&sample, log_densities)?)
            .with_warnings((of_rounding > sampling_error).then(rounding_warning))
            .with_estimand(source.estimand()))
    }

    /// Rounding to the unit δ adds noise of the variance δ²/12 to each log density, and half of that as a bias.
    /// In one dimension the values pile up at the mode, where their rounding errors do not average out.
    fn rounding_bias(&self, dim: usize) -> Result<f64> {
        if self.rounding_unit <= MAX_ROUNDING_UNIT {
            let at_mode = if dim == 1 { BIAS_AT_MODE * self.rounding_unit.powf(1.5) } else { 0.0 };
            return Ok(self.rounding_unit.powi(2) / 24.0 + at_mode);
        }
        let cause = format!("the log densities are rounded to steps of {}", self.rounding_unit);
        Err(Error::new(ErrorKind::Unreliable, cause, "save more digits (sig_figs in CmdStan)"))
    }
}

/// The seed of the points that are drawn from the fitted densities. It comes from the draws, so that one run
/// always gives the same result, and the errors of two runs are independent.
fn seed_of(sample: &Sample<'_>) -> u64 {
    let last = sample.state(sample.count - 1);
    last.iter().fold(0, |seed, x| RandomStream::derive_seed(seed ^ x.to_bits(), "evidence"))
}

fn rounding_warning() -> Warning {
    let message = "the digits of the log density limit the precision, and set the standard error; save more \
                   digits (sig_figs in CmdStan)";
    Warning::new(WarningKind::Rounding, message)
}

/// What the log density's own series says of chains that disagree or are short.
fn mixing_warnings(sample: &Sample<'_>, log_densities: &[f64]) -> Result<Vec<Warning>> {
    let summary = summarise(&sample.split_into_chains(log_densities))?;
    let is_about_mixing = |own: &&Warning| {
        matches!(own.kind(), WarningKind::ChainsDisagree | WarningKind::FewEffectiveDraws)
    };
    let labelled = |own: &Warning| Warning::new(own.kind(), format!("the log density: {own}"));
    Ok(summary.estimate.warnings().iter().filter(is_about_mixing).map(labelled).collect())
}
