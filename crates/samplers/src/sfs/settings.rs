//! The settings of the Schrödinger-Föllmer sampler, and their checks.

use lowvar_core::{Error, ErrorKind, Result, Sobol, check};
use lowvar_targets::{Potential, Target};

use super::InnerPoints;

const DEFAULT_LEVEL: usize = 6;
const DEFAULT_INNER: usize = 64;
const MAX_LEVEL: usize = 30;
const MAX_INNER: usize = 1 << 40;

/// How the drift `b(x, t) = ∇ log E f(x + s Z)` is estimated, with `s = √(1 − t)` and `f` the
/// target's density over the standard normal one.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Drift {
    /// `Σ wᵢ ∇ log f(x + s Zᵢ)`, with weights `wᵢ` in proportion to `f` there. It needs a smooth
    /// density without a hard boundary, and steps below 2 over the largest curvature.
    Gradient,
    /// `Σ (wᵢ − 1/N) Zᵢ / s`, by Stein's identity.
    GradientFree,
    /// `Σ Zᵢ / N s` along a pCN chain for the density in proportion to `f(x + s z) φ(z)` (equation
    /// 17 and Algorithm 3). Its step is this number over `s`, but at most 1, and it starts where
    /// the last one ended. It is for targets whose weights collapse.
    Pcn(f64),
}

/// Algorithm 1 of Ruzayqat, Beskos, Crisan, Jasra and Kantas (2022).
///
/// A draw is the end of `X ← X + Δ b(X, t) + √Δ Z` from `X = 0`, after `1/Δ = 2ˡ` steps with `N`
/// inner points for each drift. Draws are independent, and their bias is `O(Δ + 1/N)`. The target
/// must be near the standard normal and no wider: see [`Preconditioner`](crate::Preconditioner).
///
/// ```
/// use lowvar_samplers::{Runner, SchrodingerFollmer};
///
/// let target = lowvar_targets::Gaussian::isotropic(&[0.5], 0.6)?;
/// let draws = SchrodingerFollmer::new(&target).seed(1).sample(2000, &Runner::new())?;
/// assert!((draws.column(0).iter().sum::<f64>() / 2000.0 - 0.5).abs() < 0.09);
/// # Ok::<(), lowvar_samplers::Error>(())
/// ```
#[derive(Clone, Copy)]
#[must_use]
pub struct SchrodingerFollmer<'a> {
    pub(super) potential: &'a dyn Potential,
    pub(super) target: Option<&'a dyn Target>,
    pub(super) drift: Drift,
    pub(super) points: InnerPoints,
    pub(super) redraws: bool,
    pub(super) level: usize,
    pub(super) inner: usize,
    pub(super) seed: u64,
}

impl std::fmt::Debug for SchrodingerFollmer<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("SchrodingerFollmer").field("drift", &self.drift).finish_non_exhaustive()
    }
}

impl<'a> SchrodingerFollmer<'a> {
    /// The sampler with the gradient drift.
    pub fn new(target: &'a dyn Target) -> Self {
        Self { target: Some(target), drift: Drift::Gradient, ..Self::without_gradient(target) }
    }

    /// The sampler with the gradient-free drift.
    pub fn without_gradient(potential: &'a dyn Potential) -> Self {
        Self {
            potential,
            target: None,
            drift: Drift::GradientFree,
            points: InnerPoints::Independent,
            redraws: false,
            level: DEFAULT_LEVEL,
            inner: DEFAULT_INNER,
            seed: 0,
        }
    }

    /// Estimates the drift in this way.
    pub fn drift(self, drift: Drift) -> Self {
        Self { drift, ..self }
    }

    /// Draws the inner points in this way. The default is independent ones. An inner chain has none.
    pub fn inner_points(self, points: InnerPoints) -> Self {
        Self { points, ..self }
    }

    /// Whether each drift has new inner points, as in the paper's Algorithm 1. By default a path
    /// keeps its points, which couples the levels far better.
    pub fn redraw(self, redraws: bool) -> Self {
        Self { redraws, ..self }
    }

    /// Takes `2^level` steps, for a level up to 30. The default is 6.
    pub fn level(self, level: usize) -> Self {
        Self { level, ..self }
    }

    /// The number `N` of inner points. The default is 64.
    pub fn inner_count(self, inner: usize) -> Self {
        Self { inner, ..self }
    }

    /// The seed of all draws. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Refuses settings that do not go together. Returns the Sobol sequence if one is needed.
    #[doc(hidden)]
    pub fn checked(&self) -> Result<Option<Sobol>> {
        check::at_least("the dimension of the target", self.potential.dim(), 1)?;
        check::at_most("the level", self.level, MAX_LEVEL)?;
        check::at_most("the number of inner points", self.inner, MAX_INNER)?;
        check::at_least(
            "the number of inner points",
            self.inner,
            if self.drift == Drift::GradientFree { 2 } else { 1 },
        )?;
        let (cause, remedy) = match (self.drift, self.points) {
            (Drift::Pcn(step), _) => return check::positive("the inner step", step).map(|()| None),
            (Drift::Gradient, _) if self.target.is_none() => {
                ("the target has no gradient", "use another drift")
            }
            (_, InnerPoints::Pairs) if !self.inner.is_multiple_of(2) => {
                ("the number of inner points is odd", "give whole pairs")
            }
            (_, InnerPoints::Sobol) if !self.inner.is_power_of_two() => {
                ("the number of Sobol points is no power of two", "give one, or use other points")
            }
            (_, points) => {
                return (points == InnerPoints::Sobol)
                    .then(|| Sobol::new(self.potential.dim()))
                    .transpose();
            }
        };
        Err(Error::new(ErrorKind::InvalidSetting, cause, remedy))
    }
}
