//! Bayesian regression of a binary response.

mod design;
mod link;
mod mean_likelihood;
mod mills_ratio;
mod zellner;

use lowvar_core::{Lanes, Result};
use lowvar_simd::dispatch;

use crate::{Gaussian, Points, Potential, Scratch, Target};
use design::Design;
pub use link::Link;
use link::with_link;
pub(crate) use link::{Likelihood, Probit};
pub use mean_likelihood::MeanLikelihood;
pub use zellner::Zellner;

/// The posterior of the coefficients `x` in the model `P(yᵢ = 1) = F(zᵢ·x)`, under a normal prior.
///
/// `U(x) = −Σᵢ log F(±zᵢ·x) − log prior(x)`, with the plus sign where `yᵢ = 1`. Potential and
/// gradient keep their accuracy for margins `zᵢ·x` of any size. There is no intercept unless the
/// design has a column of ones.
///
/// ```
/// use lowvar_targets::{BinaryRegression, Gaussian, Link, find_mode};
///
/// let design = [1.0, -0.8, 1.0, 0.1, 1.0, 0.4, 1.0, 1.5];
/// let responses = [false, true, false, true];
/// let prior = Gaussian::isotropic(&[0.0, 0.0], 100.0)?;
/// let posterior = BinaryRegression::new(Link::Logistic, &design, &responses, prior)?;
/// assert!(find_mode(&posterior, &[0.0, 0.0])?[1] > 0.0);
/// # Ok::<(), lowvar_targets::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct BinaryRegression {
    link: Link,
    design: Design,
    prior: Gaussian,
}

impl BinaryRegression {
    /// The posterior given `design`, one row of covariates after another, and one response for
    /// each row. The prior's dimension is the length of a row.
    ///
    /// # Errors
    /// If there is no observation, the lengths do not match, or a covariate is not finite.
    pub fn new(link: Link, design: &[f64], responses: &[bool], prior: Gaussian) -> Result<Self> {
        Ok(Self { link, design: Design::new(prior.dim(), design, responses)?, prior })
    }

    fn evaluate<const VALUE: bool, const GRADIENT: bool>(
        &self,
        x: &[Lanes],
        gradient: &mut [Lanes],
    ) -> Lanes {
        with_link!(self.link, link => dispatch!(isa => {
            let prior = self.prior.kernel(isa, x, gradient);
            let loss = self.design.across_chains::<_, VALUE, GRADIENT>(isa, link, x, gradient);
            (prior + loss).into()
        }))
    }
}

impl Potential for BinaryRegression {
    fn dim(&self) -> usize {
        self.prior.dim()
    }

    fn potential(&self, x: &[f64]) -> f64 {
        self.potential_and_gradient(x, &mut vec![0.0; x.len()])
    }

    fn potential_lanes(&self, points: Points<'_>, scratch: &mut Scratch) -> Lanes {
        self.evaluate::<true, false>(points.coordinates(), scratch.lanes(self.dim()))
    }
}

impl Target for BinaryRegression {
    fn potential_and_gradient(&self, x: &[f64], potential_gradient: &mut [f64]) -> f64 {
        self.prior.potential_and_gradient(x, potential_gradient)
            + with_link!(self.link, link => dispatch!(isa => {
                self.design.across_observations(isa, link, x, potential_gradient)
            }))
    }

    fn potential_and_gradient_lanes(
        &self,
        points: Points<'_>,
        potential_gradient: &mut [Lanes],
        _: &mut Scratch,
    ) -> Lanes {
        self.evaluate::<true, true>(points.coordinates(), potential_gradient)
    }

    fn potential_gradient_lanes(
        &self,
        points: Points<'_>,
        potential_gradient: &mut [Lanes],
        _: &mut Scratch,
    ) {
        self.evaluate::<false, true>(points.coordinates(), potential_gradient);
    }
}
