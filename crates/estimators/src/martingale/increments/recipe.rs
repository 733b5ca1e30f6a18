//! The stored description of a control's increments, from which they can be built again.

use lowvar_bases::Degrees;
use lowvar_samplers::{Chains, Diffusion, Dynamics};
use serde::{Deserialize, Serialize};

/// How the coefficients `E[φₖ(ξ) ψ(Φ(x, ξ))]` of an expansion are integrated.
///
/// Each node costs a step of the chain. An error in the integrals adds variance but no bias, since
/// the nodes do not depend on the noise.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Integration {
    /// Gauss quadrature with so many nodes for each variable, and at most 65,536 in all.
    Gauss(usize),
    /// So many randomised Sobol points, a power of two up to 65,536.
    Sobol(usize),
}

/// What an [`Innovation`](crate::Innovation) asks for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(in crate::martingale) enum Choice {
    #[default]
    Automatic,
    /// The Hermite terms up to these degrees, or all of them.
    ClosedForm(Option<Degrees>),
    Expansion {
        hermite: Degrees,
        legendre: Degrees,
        integration: Integration,
    },
    /// With the degree of the dictionary, or `None` for the default.
    AcceptResidual(Option<usize>),
}

/// The form of a chain's step. A control serves only chains whose steps have the form it was made for.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(in crate::martingale) struct StepShape {
    pub dynamics: Dynamics,
    pub diffusion: Diffusion,
    /// The number of normal variables in the noise of a step.
    pub normals: usize,
    /// The number of uniform variables in it.
    pub uniforms: usize,
}

impl StepShape {
    pub fn of(chains: &Chains<'_>) -> Self {
        let [normals, uniforms] = chains.noise_counts();
        Self { dynamics: chains.dynamics(), diffusion: chains.diffusion(), normals, uniforms }
    }
}

/// All that defines the increments besides the features. It is part of a stored format.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(in crate::martingale) struct IncrementRecipe {
    /// With every default filled in.
    pub choice: Choice,
    pub shape: StepShape,
    /// For a Metropolis chain, the multiple `c` of the Gaussian term in the increments `R + c G`.
    pub proposal_slope: f64,
    /// The seed that randomises Sobol nodes.
    pub node_seed: u64,
}
