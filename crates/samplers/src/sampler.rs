//! The settings of a run of chains.

use lowvar_core::{Error, ErrorKind, Matrix, Result, check};
use lowvar_targets::{Kernel, Potential, Sde, Target};

use crate::Chains;
use crate::method::Method;
use crate::walkers::StepSize;

const MAX_CHAINS: usize = 1 << 24;
const MAX_STEPS: usize = usize::MAX >> 25;
/// The most numbers in a state, in the noise of a step, or in a diffusion matrix.
const MAX_WIDTH: usize = 1 << 20;

/// The settings of a run of chains. [`build`](Self::build) checks them.
///
/// A chain's draws depend on the seed and its index, and not on how many chains or threads there
/// are. Eight chains cost about as much as one on a built-in target. See the
/// [crate's front page](crate) for an example.
#[derive(Clone, Debug)]
#[must_use]
pub struct Sampler<'a> {
    pub(crate) method: Method<'a>,
    step_size: f64,
    pub(crate) step_decay: Option<f64>,
    step_multipliers: Option<Vec<f64>>,
    starts: Option<Starts>,
    pub(crate) chains: usize,
    pub(crate) burn_in: usize,
    pub(crate) draws: usize,
    pub(crate) seed: u64,
    pub(crate) record_transitions: bool,
}

#[derive(Clone, Debug)]
enum Starts {
    Shared(Vec<f64>),
    PerChain(Vec<f64>),
}

impl<'a> Sampler<'a> {
    /// The unadjusted Langevin algorithm, `x′ = x − h∇U(x) + √(2h) Z` (Roberts and Tweedie 1996).
    ///
    /// Its stationary law differs from the target by `O(h)`. A chain that runs away ends the run
    /// with [`ErrorKind::Diverged`]: that is, one that reaches a value that is not finite, or whose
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
    /// [`ErrorKind::Diverged`], which names the path and the step.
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
    /// A state that is not finite ends the run with [`ErrorKind::Diverged`].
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

    /// Checks the settings. Nothing is sampled until the draws are asked for.
    ///
    /// # Errors
    /// If a setting is out of range or does not suit the sampler, or the potential, its gradient or
    /// a coefficient is not finite at a start.
    pub fn build(self) -> Result<Chains<'a>> {
        let (method, dim) = (self.method, self.method.dim());
        check::at_least("the dimension of the target", dim, 1)?;
        let noise = method.normal_count().saturating_add(method.uniform_count());
        check::at_least("the number of random numbers in a step", noise, 1)?;
        let width = method.diffusion().entries(dim).max(noise);
        check::at_most("the size of a step's state, noise or diffusion", width, MAX_WIDTH)?;
        self.check_schedule()?;
        check::at_least("the number of chains", self.chains, 1)?;
        check::at_most("the number of chains", self.chains, MAX_CHAINS)?;
        check::at_least("the number of draws", self.draws, 1)?;
        check::at_most("the number of steps", self.draws.saturating_add(self.burn_in), MAX_STEPS)?;
        let (steps, starts) = (self.checked_steps(dim)?, self.checked_starts(dim)?);
        Ok(Chains { settings: self, steps, starts })
    }

    fn check_schedule(&self) -> Result<()> {
        let method = self.method;
        let is_pcn = matches!(method, Method::Pcn(_));
        let (cause, remedy) = match self.step_decay {
            _ if is_pcn && self.step_size > 1.0 => {
                (format!("the step of pCN is {}", self.step_size), "give at most 1")
            }
            _ if self.step_multipliers.is_some() && (is_pcn || method.potential().is_none()) => {
                (format!("{method:?} takes no step multipliers"), "leave them out")
            }
            Some(_) if !matches!(method, Method::Ula(_) | Method::Euler(_) | Method::Mala(_)) => {
                (format!("{method:?} takes no decreasing steps"), "use ULA, or constant steps")
            }
            Some(exponent) if !(exponent > 0.0 && exponent <= 1.0) => (
                format!("the exponent of the steps is {exponent}"),
                "give a number above 0 and at most 1",
            ),
            _ => return Ok(()),
        };
        Err(Error::new(ErrorKind::InvalidSetting, cause, remedy))
    }

    fn checked_steps(&self, dim: usize) -> Result<Vec<StepSize>> {
        check::positive("the step size", self.step_size)?;
        let multipliers = self.step_multipliers.clone().unwrap_or_else(|| vec![1.0; dim]);
        check::vector("the step multipliers", &multipliers, dim)?;
        let step = |(j, multiplier): (usize, f64)| {
            let size = self.step_size * multiplier;
            check::positive(&format!("the step size of coordinate {j}"), size)?;
            Ok(StepSize { drift: size, noise: (2.0 * size).sqrt() })
        };
        multipliers.into_iter().enumerate().map(step).collect()
    }

    /// One row for all chains, or one for each.
    fn checked_starts(&self, dim: usize) -> Result<Matrix> {
        let origin = vec![0.0; dim];
        let (rows, count) = match &self.starts {
            None => (&origin, 1),
            Some(Starts::Shared(point)) => (point, 1),
            Some(Starts::PerChain(rows)) => (rows, self.chains),
        };
        check::vector("the start", rows, count * dim)?;
        for (chain, point) in rows.chunks(dim).enumerate() {
            let (name, values) = match self.method {
                Method::Kernel(_) => continue,
                Method::RwmWithoutScores(potential) | Method::Pcn(potential) => {
                    ("the potential", vec![potential.potential(point)])
                }
                Method::Ula(target) | Method::Mala(target) | Method::Rwm(target) => {
                    let mut values = vec![0.0; dim + 1];
                    values[dim] = target.potential_and_gradient(point, &mut values[..dim]);
                    ("the potential or its gradient", values)
                }
                Method::Euler(sde) => {
                    let mut values = vec![0.0; dim + sde.diffusion().entries(dim)];
                    let (drift, diffusion) = values.split_at_mut(dim);
                    sde.coefficients(point, drift, diffusion);
                    ("the drift or the diffusion", values)
                }
            };
            if !lowvar_simd::all_finite(&values) {
                return Err(Error::new(
                    ErrorKind::NotFinite,
                    format!("{name} is not finite where chain {chain} starts"),
                    "start inside the support, for instance at the mode",
                ));
            }
        }
        Matrix::from_rows(dim, rows)
    }
}
