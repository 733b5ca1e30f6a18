//! The user's choice of which part of each step's innovation is subtracted, and its default.

use lowvar_bases::Degrees;
use lowvar_core::{DrawSource, RandomStream};
use lowvar_samplers::{Chains, Dynamics};

use super::Features;
use super::increments::{AcceptResidual, Choice, IncrementRecipe, Integration, StepShape};

/// The default expansions in one to four noise variables, as the total degree and the number of Gauss
/// nodes for each variable. None has more than 256 nodes in all.
const DEFAULT_GAUSS_EXPANSIONS: [(usize, usize); 4] = [(8, 16), (4, 10), (3, 6), (2, 4)];
/// With more variables the default is linear, with at least these numbers of Sobol points.
const SOBOL_POINTS_PER_VARIABLE: usize = 8;
const MIN_SOBOL_POINTS: usize = 256;

/// The part of the innovation `ψ(Xₗ) − E[ψ(Xₗ) | Xₗ₋₁]` that is the increment `Dₗ` of the control.
///
/// The default suits the chain. It is [`exact`](Self::exact) where that exists and the
/// [`accept_residual`](Self::accept_residual) for a Metropolis chain. Otherwise it is an
/// [`expansion`](Self::expansion) whose degree falls from 8 for one noise variable to 1 for five.
///
/// ```
/// use lowvar_estimators::{Degrees, Innovation, MartingaleEstimator, MartingaleMethod, Polynomial};
///
/// // MAD-CV as published, with K = 1 and n₀ = 20.
/// let estimator = MartingaleEstimator::new(Polynomial::new(5, 2)?)
///     .method(MartingaleMethod::Lagged(20))
///     .innovation(Innovation::hermite(Degrees::Total(1)));
/// # Ok::<(), lowvar_estimators::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Innovation(Choice);

impl Innovation {
    /// The whole innovation, `ψ(Xₗ) − Pψ(Xₗ₋₁)`, in closed form. It needs a [`Polynomial`](crate::Polynomial)
    /// and ULA or Euler-Maruyama.
    pub fn exact() -> Self {
        Self(Choice::ClosedForm(None))
    }

    /// `Σₖ Hₖ(Zₗ) E[Hₖ(Z) ψ(Φ(Xₗ₋₁, Z))]` over these `k ≠ 0`, in closed form. It needs what
    /// [`exact`](Self::exact) does, and equals it once the degree reaches that of ψ.
    pub fn hermite(degrees: Degrees) -> Self {
        Self(Choice::ClosedForm(Some(degrees)))
    }

    /// The same sum over products of Hermite polynomials in the normal noise and Legendre
    /// polynomials in the uniform noise, for any features and any chain (Belomestny, Moulines and
    /// Samsonov 2021, equations 33 and 45).
    ///
    /// The uniform number of a Metropolis step is integrated exactly, and takes no nodes.
    pub fn expansion(hermite: Degrees, legendre: Degrees, integration: Integration) -> Self {
        Self(Choice::Expansion { hermite, legendre, integration })
    }

    /// For a Metropolis chain, `(Aₗ − αₗ) (ψ(Yₗ) − ψ(Xₗ₋₁))`, where `Yₗ` is the proposal, `αₗ` the
    /// probability of accepting it, and `Aₗ` is 1 if it was accepted. This is the sum of all terms of
    /// the expansion that involve the uniform number, and it needs no further call of the target.
    ///
    /// The rest of the innovation is `αₗ (ψ(Yₗ) − ψ(Xₗ₋₁))` minus its conditional mean. It is
    /// approximated by a multiple of `ψ(Yₗ) − E ψ(Yₗ)` if ψ is polynomial, and then by a dictionary
    /// of monomials in `Xₗ₋₁` times Hermite polynomials in `Zₗ`. Both factors have the highest degree
    /// up to 4 that gives at most 256 terms and leaves 200 training draws for each term.
    pub fn accept_residual() -> Self {
        Self(Choice::AcceptResidual(None))
    }

    /// The [`accept_residual`](Self::accept_residual) with a dictionary of this degree and at most
    /// 2500 terms. Degree 0 leaves it out.
    pub fn accept_residual_of_degree(degree: usize) -> Self {
        Self(Choice::AcceptResidual(Some(degree)))
    }

    /// Fills in the defaults for these features and chains.
    pub(super) fn recipe(
        self,
        features: &Features,
        chains: &Chains<'_>,
        proposal_slope: f64,
    ) -> IncrementRecipe {
        let shape = StepShape::of(chains);
        let choice = match (self.0, shape.dynamics) {
            (Choice::Automatic, Dynamics::Gaussian) if features.as_polynomial().is_some() => {
                Choice::ClosedForm(None)
            }
            (Choice::Automatic | Choice::AcceptResidual(None), Dynamics::Metropolis) => {
                let degree = AcceptResidual::default_degree(chains.dim(), chains.total_draws());
                Choice::AcceptResidual(Some(degree))
            }
            (Choice::Automatic, _) => default_expansion(shape.normals + shape.uniforms),
            (choice, _) => choice,
        };
        let node_seed = RandomStream::derive_seed(chains.seed(), "nodes");
        IncrementRecipe { choice, shape, proposal_slope, node_seed }
    }
}

/// The default expansion for so many noise variables, of which a step has at least one.
fn default_expansion(variables: usize) -> Choice {
    let (degree, integration) = match DEFAULT_GAUSS_EXPANSIONS.get(variables - 1) {
        Some(&(degree, nodes)) => (degree, Integration::Gauss(nodes)),
        None => {
            let points = (SOBOL_POINTS_PER_VARIABLE * variables).next_power_of_two();
            (1, Integration::Sobol(points.max(MIN_SOBOL_POINTS)))
        }
    };
    let degrees = Degrees::Total(degree);
    Choice::Expansion { hermite: degrees, legendre: degrees, integration }
}
