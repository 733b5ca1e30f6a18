//! The ways of fitting a martingale control, and the chains that each can serve.

use lowvar_core::{DrawSource, Result};
use lowvar_samplers::{Chains, Dynamics};

use super::{PathEnds, invalid_setting};
use crate::TestFunctions;

/// How the coefficients of a martingale control are chosen.
///
/// The papers are Belomestny, Moulines and Samsonov (2021), and Belomestny, Moulines, Samsonov and
/// Shagadatov (2019).
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum MartingaleMethod {
    /// `θ = Cov(ψ, ψ − Pψ)⁻¹ Cov(ψ, f)`, which solves the Poisson equation within the features. It
    /// needs no truncation, and is the default for constant steps.
    ///
    /// It does not minimise the variance, so it is guarded. The control is
    /// [weakened](crate::MartingaleControl::strengths) if held-out training draws call for that, and is
    /// off wherever a path is far outside the range of the training draws.
    TemporalDifference,
    /// `θ = β₀ + … + β_{n₀−1}` for this `n₀`, at most 20,000, where `βᵣ` is the slope of
    /// `f(Xₛ₊ᵣ)` on `ψ(Xₛ)` (2021, equation 32; 2019, equation 26).
    Lagged(usize),
    /// The lagged fit with the predictor `ρ(x)ʳ (f(x) − f̄) + βᵣ·ψ(x)` of `f(Xₛ₊ᵣ)` (2021, equation
    /// 31). ρ is a Metropolis chain's probability of a rejection, from a logistic regression on ψ.
    RejectionAware(usize),
    /// For each step, the slope of the remaining sum `Σ_{p ≥ l} wₚ f(Xₚ)` on `ψ(Xₗ)` across the
    /// training paths (2019, equation 20). It needs about a hundred of them to break even and
    /// thousands to do well, each as long as the paths that it is applied to.
    PerTime,
    /// For each step from the last, the slope of `wₗ f + P(θₗ₊₁·ψ)` on `ψ(Xₗ)` across the training
    /// paths. It is the default for decreasing steps, and suits any path that is far from stationary.
    ///
    /// A few paths for each feature are enough. It uses `ψ − D` in place of `Pψ`, so the increments
    /// must hold nearly all of the innovation, which those of a Metropolis chain do not.
    Backward,
    /// The [`Lagged`](Self::Lagged) fit, truncated: its coefficient functions are zero outside a box
    /// three times as wide as the training draws. So they are bounded, as the paper's variance bound
    /// requires (2021, end of section 4), and a path that strays far meets no extrapolated polynomial.
    BoundedLagged(usize),
}

impl MartingaleMethod {
    /// The default for an average along these chains.
    pub(super) fn default_for(chains: &Chains<'_>) -> Result<Self> {
        match (chains.weight(0), chains.dynamics()) {
            (None, _) => Ok(Self::TemporalDifference),
            (Some(_), Dynamics::Metropolis) => Err(invalid_setting(
                "MALA with decreasing steps has no default fit",
                "choose `MartingaleMethod::Lagged`, with as many lags as the chains remember",
            )),
            (Some(_), _) => Ok(Self::Backward),
        }
    }

    /// Whether each step has a regression of its own.
    pub(super) fn is_per_time(self) -> bool {
        matches!(self, Self::PerTime | Self::Backward)
    }

    /// Refuses chains, ends or functions that this fit cannot serve.
    pub(super) fn check_use(
        self,
        ends: PathEnds,
        chains: &Chains<'_>,
        functions: &TestFunctions<'_>,
    ) -> Result<()> {
        let is_weighted = chains.weight(0).is_some();
        let is_rejection_aware = matches!(self, Self::RejectionAware(_));
        if ends != PathEnds::Corrected && (is_weighted || is_rejection_aware || self.is_per_time())
        {
            let cause = format!(
                "`PathEnds::{ends:?}` needs constant steps, and a lagged or temporal-difference fit"
            );
            return Err(invalid_setting(cause, "leave the ends at their default"));
        }
        if is_weighted && self == Self::TemporalDifference {
            return Err(invalid_setting(
                "the temporal-difference fit needs constant steps",
                "use the default fit",
            ));
        }
        if self == Self::Backward && chains.dynamics() == Dynamics::Metropolis {
            return Err(invalid_setting(
                "the backward recursion is unstable on a Metropolis chain",
                "use the default fit",
            ));
        }
        if is_rejection_aware && chains.dynamics() != Dynamics::Metropolis {
            return Err(invalid_setting(
                "the rejection-aware fit needs a Metropolis chain",
                "fit by `MartingaleMethod::Lagged`",
            ));
        }
        functions.check_on_points(chains.dim())
    }
}
