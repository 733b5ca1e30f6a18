//! The settings of a run of chains.

use std::fmt;

use lowvar_core::{Error, ErrorKind, Matrix, Result, check};
use lowvar_targets::{Potential, Target};

use crate::Chains;
use crate::walkers::StepSize;

const MAX_CHAINS: usize = 1 << 24;
const MAX_STEPS: usize = usize::MAX >> 25;

#[derive(Clone, Copy)]
pub(crate) enum Method<'a> {
    Ula(&'a dyn Target),
    Mala(&'a dyn Target),
    Rwm(&'a dyn Target),
    RwmWithoutScores(&'a dyn Potential),
}

impl<'a> Method<'a> {
    pub fn potential(self) -> &'a dyn Potential {
        match self {
            Self::Ula(target) | Self::Mala(target) | Self::Rwm(target) => target,
            Self::RwmWithoutScores(potential) => potential,
        }
    }

    pub fn target(self) -> Option<&'a dyn Target> {
        match self {
            Self::Ula(target) | Self::Mala(target) | Self::Rwm(target) => Some(target),
            Self::RwmWithoutScores(_) => None,
        }
    }
}

impl fmt::Debug for Method<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Ula(_) => "ULA",
            Self::Mala(_) => "MALA",
            Self::Rwm(_) | Self::RwmWithoutScores(_) => "RWM",
        })
    }
}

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

    fn new(method: Method<'a>, step_size: f64) -> Self {
        Self {
            method,
            step_size,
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

    /// Whether blocks carry their [`Transitions`](crate::Transitions). It changes no draw.
    pub fn record_transitions(self, record_transitions: bool) -> Self {
        Self { record_transitions, ..self }
    }

    /// Checks the settings. Nothing is sampled until the draws are asked for.
    ///
    /// # Errors
    /// If a setting is out of range, or the potential or its gradient is not finite at a start.
    pub fn build(self) -> Result<Chains<'a>> {
        let dim = self.method.potential().dim();
        check::at_least("the dimension of the target", dim, 1)?;
        check::at_least("the number of chains", self.chains, 1)?;
        check::at_most("the number of chains", self.chains, MAX_CHAINS)?;
        check::at_least("the number of draws", self.draws, 1)?;
        check::at_most("the number of steps", self.draws.saturating_add(self.burn_in), MAX_STEPS)?;
        let (steps, starts) = (self.checked_steps(dim)?, self.checked_starts(dim)?);
        Ok(Chains { settings: self, steps, starts })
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
        let mut gradient = vec![0.0; dim];
        for (chain, point) in rows.chunks(dim).enumerate() {
            let potential = match self.method.target() {
                Some(target) => target.potential_and_gradient(point, &mut gradient),
                None => self.method.potential().potential(point),
            };
            if !potential.is_finite() || !lowvar_simd::all_finite(&gradient) {
                return Err(Error::new(
                    ErrorKind::NotFinite,
                    format!(
                        "the potential or its gradient is not finite where chain {chain} starts"
                    ),
                    "start inside the support, for instance at the mode",
                ));
            }
        }
        Matrix::from_rows(dim, rows)
    }
}
