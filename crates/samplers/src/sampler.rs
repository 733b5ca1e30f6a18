//! The settings of a run of chains.

use lowvar_targets::{Kernel, Potential, Sde, Target};

use crate::method::Method;

/// The settings of a run of chains. [`build`](Self::build) checks them.
///
/// A chain's draws depend on the seed and its index, and not on how many chains or threads there
/// are. Eight chains cost about as much as one on a built-in target. See the
/// [crate's front page](crate) for an example.
#[derive(Clone, Debug)]
#[must_use]
pub struct Sampler<'a> {
    pub(crate) method: Method<'a>,
    pub(crate) step_size: f64,
    pub(crate) step_decay: Option<f64>,
    pub(crate) step_multipliers: Option<Vec<f64>>,
    pub(crate) starts: Option<Starts>,
    pub(crate) chains: usize,
    pub(crate) burn_in: usize,
    pub(crate) draws: usize,
    pub(crate) seed: u64,
    pub(crate) record_transitions: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum Starts {
    Shared(Vec<f64>),
    PerChain(Vec<f64>),
}

impl<'a> Sampler<'a> {
    /// The unadjusted Langevin algorithm, `x′ = x − h∇U(x) + √(2h) Z` (Roberts and Tweedie 1996).
    ///
    /// Its stationary law differs from the target by `O(h)`. A chain that runs away ends the run
    /// with [`ErrorKind::Diverged`](crate::ErrorKind::Diverged): that is, one that reaches a value that is not finite, or whose
    /// last 64 steps all met a curvature above the stable limit of `2 / h`.
    pub fn ula(target: &'a dyn Target, step_size: f64) -> Self {
        Self::new(Method::Ula(target), step_size)
    }

    /// The Metropolis-adjusted Langevin algorithm: ULA's step as a proposal, accepted so that the
    /// target is stationary (Roberts and Tweedie 1996).
    ///
    /// A proposal is rejected if it, its potential or its gradient is not finite.
    pub fn mala(target: &'a dyn Target, step_size: f64) -> Self {
        Self::new(Method::Mala(target), step_size)
    }

    /// Random-walk Metropolis with the proposal `x + √(2h) Z`, keeping the score of each draw.
    ///
    /// A proposal is rejected if it, its potential or its gradient is not finite.
    pub fn rwm(target: &'a dyn Target, step_size: f64) -> Self {
        Self::new(Method::Rwm(target), step_size)
    }

    /// Random-walk Metropolis for a potential with no gradient. Its draws have no scores.
    pub fn rwm_without_scores(potential: &'a dyn Potential, step_size: f64) -> Self {
        Self::new(Method::RwmWithoutScores(potential), step_size)
    }

    /// The preconditioned Crank-Nicolson sampler, with the proposal `√(1 − β²) x + β Z` for a
    /// `step` β in (0, 1] (Cotter, Roberts, Stuart and White 2013). Its draws have no scores.
    ///
    /// It keeps the standard normal invariant, and so suits a target that differs from that in few
    /// directions, however many there are. [`Preconditioner::view`](crate::Preconditioner::view)
    /// gives any other normal that role.
    pub fn pcn(potential: &'a dyn Potential, step: f64) -> Self {
        Self::new(Method::Pcn(potential), step)
    }

    /// The Euler-Maruyama scheme, `x′ = x + h b(x) + √h σ(x) Z`. Its draws have no scores.
    ///
    /// A path whose state or coefficients cease to be finite ends the run with
    /// [`ErrorKind::Diverged`](crate::ErrorKind::Diverged), which names the path and the step.
    ///
    /// ```
    /// use lowvar_samplers::{Diffusion, Runner, Sampler, sde_fn};
    ///
    /// let growth = sde_fn(1, Diffusion::Diagonal, |x, drift, diffusion| {
    ///     (drift[0], diffusion[0]) = (x[0] * (1.0 - x[0]), 0.2 * x[0]);
    /// });
    /// let paths = Sampler::euler_maruyama(&growth, 0.05).start(&[0.5]).draws(100).build()?;
    /// assert!(Runner::new().store(&paths)?.states(0).is_some_and(|path| path[(99, 0)] > 0.0));
    /// # Ok::<(), lowvar_samplers::Error>(())
    /// ```
    pub fn euler_maruyama(sde: &'a dyn Sde, step_size: f64) -> Self {
        Self::new(Method::Euler(sde), step_size)
    }

    /// A chain whose step you wrote. Its target is its stationary law, and its draws have no scores.
    ///
    /// A state that is not finite ends the run with [`ErrorKind::Diverged`](crate::ErrorKind::Diverged).
    pub fn from_kernel(kernel: &'a dyn Kernel) -> Self {
        Self::new(Method::Kernel(kernel), 1.0)
    }

    fn new(method: Method<'a>, step_size: f64) -> Self {
        Self {
            method,
            step_size,
            step_decay: None,
            step_multipliers: None,
            starts: None,
            chains: 8,
            burn_in: 1000,
            draws: 10_000,
            seed: 0,
            record_transitions: false,
        }
    }

    /// The number of chains, at most 2²⁴. The default is 8.
    pub fn chains(self, chains: usize) -> Self {
        Self { chains, ..self }
    }

    /// How many steps each chain discards first. The default is 1000.
    pub fn burn_in(self, burn_in: usize) -> Self {
        Self { burn_in, ..self }
    }

    /// How many draws each chain gives, one after each further step. The default is 10,000.
    pub fn draws(self, draws: usize) -> Self {
        Self { draws, ..self }
    }

    /// The seed of all chains. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Starts every chain at `point`. The default is the origin.
    pub fn start(self, point: &[f64]) -> Self {
        Self { starts: Some(Starts::Shared(point.to_vec())), ..self }
    }

    /// Starts each chain at its own point. `rows` holds one point after another.
    pub fn starts(self, rows: &[f64]) -> Self {
        Self { starts: Some(Starts::PerChain(rows.to_vec())), ..self }
    }

    /// Gives coordinate `j` the step size `h × multipliers[j]`. Multipliers in proportion to the
    /// target's variances suit coordinates of unlike scale.
    pub fn step_multipliers(self, multipliers: &[f64]) -> Self {
        Self { step_multipliers: Some(multipliers.to_vec()), ..self }
    }

    /// Gives step number `n`, counted from 1 with the burn-in, the size `h n^(−exponent)`, for an
    /// exponent in (0, 1]. The bias of ULA and Euler-Maruyama then vanishes in the limit. MALA takes
    /// it too (Belomestny et al. 2019, example 2), but only forgets its start more slowly.
    ///
    /// Each draw is [weighted](crate::Block::weights) by the size of the step after it (Lamberton
    /// and Pagès 2002).
    pub fn decreasing_steps(self, exponent: f64) -> Self {
        Self { step_decay: Some(exponent), ..self }
    }

    /// Whether blocks carry their [`Transitions`](crate::Transitions). It changes no draw.
    pub fn record_transitions(self, record_transitions: bool) -> Self {
        Self { record_transitions, ..self }
    }
}
