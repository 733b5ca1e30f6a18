//! The logarithm of a run's marginal likelihood.

use lowvar_io::{Estimate, Result, Run, Warning};

use super::estimation::estimate;
use super::request::EvidenceRequest;
use crate::output::with_error;
use crate::warnings::is_note;

/// `log Z`, where `Z = ∫ exp(ℓ(x)) dx` for a run's stored log density `ℓ` and its coordinates `x`.
///
/// That is the log marginal likelihood if `ℓ` is the log prior plus the log likelihood, with all their constants,
/// and with the Jacobian of any transform. `lowvar_estimators::EvidenceEstimator` describes the methods.
///
/// ```
/// use lowvar_summary::{Chain, Evidence, EvidenceRequest, Run};
///
/// // The integral of x² exp(−x) over the positive numbers is Γ(3) = 2.
/// # let mut stream = lowvar_core::RandomStream::new(1, 0);
/// # let x: Vec<f64> = (0..4000).map(|_| stream.gamma(3.0)).collect();
/// let log_density = |x: &f64| 2.0 * x.ln() - x;
/// let scores: Vec<f64> = x.iter().map(|x| 2.0 / x - 1.0).collect();
/// let stored: Vec<f64> = x.iter().map(log_density).collect();
/// let chain = Chain::new(&x).scores(&scores).log_densities(&stored);
/// let run = Run::builder().coordinates(["x"]).chain(chain).build()?;
///
/// let request = EvidenceRequest::new().bounds("x>0");
/// let from_draws = Evidence::new(&run, &request)?;
/// let bridged = Evidence::bridge(&run, &request, |points| Ok(points.iter().map(log_density).collect()))?;
/// assert!((from_draws.log_evidence() - 2f64.ln()).abs() < 1e-3);
/// assert!((bridged.log_evidence() - 2f64.ln()).abs() < 1e-3);
/// # Ok::<(), lowvar_summary::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Evidence {
    pub(super) log_evidence: f64,
    pub(super) standard_error: f64,
    pub(super) warnings: Vec<Warning>,
    pub(super) notes: Vec<Warning>,
}

impl Evidence {
    /// Estimates it from the stored draws alone.
    ///
    /// # Errors
    /// If the request fails its [check](EvidenceRequest::check), or the run lacks log densities, positions or
    /// scores. [`Unreliable`](crate::ErrorKind::Unreliable) if the draws alone cannot be trusted for it, and
    /// [`WrongGradient`](crate::ErrorKind::WrongGradient) if they, the scores and the log densities do not belong
    /// together.
    pub fn new(run: &Run, request: &EvidenceRequest) -> Result<Self> {
        estimate(run, request, None).map(Self::of)
    }

    /// Estimates it by bridge sampling, which is more precise and refuses less often.
    ///
    /// `log_density` gets some points of the run's coordinates, one after another, and returns the log density of
    /// each. That is −∞ or NaN outside the support. It is called for 4160 points in all.
    ///
    /// # Errors
    /// As for [`new`](Self::new), and if the function fails or does not give the stored log densities.
    pub fn bridge(
        run: &Run,
        request: &EvidenceRequest,
        mut log_density: impl FnMut(&[f64]) -> Result<Vec<f64>>,
    ) -> Result<Self> {
        estimate(run, request, Some(&mut log_density)).map(Self::of)
    }

    fn of(estimate: Estimate) -> Self {
        let (notes, warnings) =
            estimate.warnings().iter().cloned().partition(|own| is_note(own.kind()));
        let standard_error = estimate.standard_error().expect("the evidence always has an error");
        Self { log_evidence: estimate.mean(), standard_error, warnings, notes }
    }

    /// `log Z`, with any offset.
    pub fn log_evidence(&self) -> f64 {
        self.log_evidence
    }

    /// Its Monte Carlo standard error.
    pub fn standard_error(&self) -> f64 {
        self.standard_error
    }

    /// Every reason to doubt the result, which a caller should show beside it.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// What the result is the normaliser of, and what its standard error assumes.
    pub fn notes(&self) -> &[Warning] {
        &self.notes
    }

    /// A line for people to read.
    pub fn text(&self) -> String {
        format!(
            "log evidence  {}\n",
            with_error(&Estimate::new(self.log_evidence, Some(self.standard_error)))
        )
    }
}
