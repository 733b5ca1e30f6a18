//! The increments of one control, ready to be evaluated.

use lowvar_bases::{GaussianExpansion, OrthonormalBasis, Quadrature};
use lowvar_core::{DrawSource, Error, ErrorKind, Result, check};
use lowvar_samplers::{Chains, Diffusion, Dynamics};

use super::projection::Projection;
use super::{AcceptResidual, Choice, FeatureMap, IncrementRecipe, Integration, StepShape};
use crate::frame::Frame;
use crate::martingale::{Features, invalid_setting};

/// One increment for each feature. For a Metropolis chain, the proposal terms follow them.
#[derive(Clone, Debug)]
pub(in crate::martingale) struct IncrementSet {
    pub features: FeatureMap,
    pub kind: IncrementKind,
    pub recipe: IncrementRecipe,
}

/// How the increments are computed.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::martingale) enum IncrementKind {
    ClosedForm(GaussianExpansion),
    Projection(Projection),
    AcceptResidual(AcceptResidual),
}

impl IncrementSet {
    /// Fails if the recipe does not suit the features or the chain's steps.
    pub fn new(given: Features, frame: Frame, recipe: IncrementRecipe) -> Result<Self> {
        let kind = IncrementKind::new(&given, recipe)?;
        Ok(Self { features: FeatureMap { given, frame, rejection: None }, kind, recipe })
    }

    /// The number of increments, the proposal terms included.
    pub fn count(&self) -> usize {
        let proposal_terms = match &self.kind {
            IncrementKind::AcceptResidual(accept) => {
                accept.proposal_term_count(self.features.given.size())
            }
            _ => 0,
        };
        self.features.count() + proposal_terms
    }

    /// Whether both are known to give the same values.
    pub fn is_same_as(&self, other: &Self) -> bool {
        self.features.is_same_as(&other.features) && self.kind == other.kind
    }

    /// Refuses chains whose steps differ in form from those that the increments were made for.
    pub fn check(&self, chains: &Chains<'_>) -> Result<()> {
        check::same_dim(("the features", self.features.given.dim()), ("the chains", chains.dim()))?;
        if StepShape::of(chains) == self.recipe.shape {
            return Ok(());
        }
        Err(Error::new(
            ErrorKind::ShapeMismatch,
            "these chains take another kind of step, or other noise, than the control was made for",
            "fit it on chains from the same sampler",
        ))
    }
}

impl IncrementKind {
    fn new(features: &Features, recipe: IncrementRecipe) -> Result<Self> {
        let StepShape { dynamics, diffusion, normals, uniforms } = recipe.shape;
        let is_metropolis = dynamics == Dynamics::Metropolis;
        let polynomial = features.as_polynomial();
        match (recipe.choice, polynomial) {
            (Choice::ClosedForm(degrees), Some(basis)) if dynamics == Dynamics::Gaussian => {
                let is_full = diffusion != Diffusion::Diagonal;
                GaussianExpansion::new(basis, degrees, is_full).map(Self::ClosedForm)
            }
            (Choice::ClosedForm(_) | Choice::Automatic, _) => Err(invalid_setting(
                "closed forms need polynomial features, and ULA or Euler-Maruyama",
                "use the default innovation, or an expansion",
            )),
            (Choice::Expansion { hermite, legendre, integration }, _) => {
                let hermite = OrthonormalBasis::hermite(normals, hermite)?;
                let legendre = OrthonormalBasis::legendre(uniforms, legendre)?;
                // The uniform number of a Metropolis step is integrated exactly, without nodes.
                let uniforms_with_nodes = if is_metropolis { 0 } else { uniforms };
                let rule = match integration {
                    Integration::Gauss(nodes) => {
                        Quadrature::gauss(normals, uniforms_with_nodes, nodes)?
                    }
                    Integration::Sobol(points) => {
                        Quadrature::sobol(normals, uniforms_with_nodes, points, recipe.node_seed)?
                    }
                };
                Projection::new(hermite, legendre, rule, is_metropolis).map(Self::Projection)
            }
            (Choice::AcceptResidual(Some(degree)), _) if is_metropolis => {
                AcceptResidual::new(polynomial, recipe.proposal_slope, features.dim(), degree)
                    .map(Self::AcceptResidual)
            }
            (Choice::AcceptResidual(_), _) => Err(invalid_setting(
                "the accept residual needs a Metropolis chain",
                "use the default innovation",
            )),
        }
    }
}
