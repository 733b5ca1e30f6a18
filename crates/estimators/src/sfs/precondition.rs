//! Finding coordinates in which the target is a little narrower than the standard normal.

use lowvar_core::Result;
use lowvar_runner::Runner;
use lowvar_targets::Preconditioner;

use crate::pilot::{Model, Pilot};

/// How the coordinates `x = μ + A ξ` of an [`SfsEstimator`](crate::SfsEstimator) are chosen.
///
/// A fitted `A` is widened by `1 + 0.45/√d`, but at most by 1.25, since a target with wider tails
/// than the standard normal's spoils the rates of convergence.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Preconditioning {
    /// From the mean and the covariance of a short adaptive run of MALA, or of RWM without a
    /// gradient, in at most 500 dimensions. It starts from the Laplace approximation if there is
    /// one, and misses any mode that the run does not reach.
    #[default]
    Pilot,
    /// From the [Laplace approximation](Preconditioner::laplace).
    Laplace,
    /// These, not widened.
    Given(Preconditioner),
    /// The target's own.
    Off,
}

impl Preconditioning {
    /// The coordinates, with the evaluations that they took added to `cost`.
    pub(super) fn find(
        &self,
        model: Model<'_>,
        start: &[f64],
        seed: u64,
        runner: &Runner,
        cost: &mut u64,
    ) -> Result<Option<Preconditioner>> {
        let fitted = match self {
            Self::Off => return Ok(None),
            Self::Given(change) => return Ok(Some(change.clone())),
            Self::Laplace => model.laplace(start, cost)?,
            Self::Pilot => Pilot::run(model, start, seed, runner, cost)?.change,
        };
        fitted.widened((1.0 + 0.45 / (start.len() as f64).sqrt()).min(1.25)).map(Some)
    }
}
