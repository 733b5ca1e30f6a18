//! The settings of a run of NUTS.

use std::fmt;

use lowvar_targets::Target;

use crate::Sampler;

/// The defaults, which are Stan's too.
pub(super) const TARGET_ACCEPTANCE: f64 = 0.8;
pub(super) const MAX_DEPTH: usize = 10;

/// The settings of a run of the No-U-Turn sampler (Hoffman and Gelman 2014), as nuts-rs implements
/// it. It needs the feature `nuts`.
///
/// Each chain tunes its step size and a diagonal metric while it warms up. Chains do not share
/// vectors, so in few dimensions [`Sampler::mala`] is faster. With a checkpoint, a chain that has
/// finished its warm-up loses at most 30 draws beyond its last save.
///
/// ```
/// use lowvar_samplers::{Nuts, Runner};
///
/// let target = lowvar_targets::Gaussian::new(&[1.0, -2.0], &[2.0, 0.6, 0.6, 1.0])?;
/// let draws = Runner::new().store(&Nuts::new(&target).draws(500).seed(7).build()?)?;
/// assert_eq!(draws.report(0).map(|report| report.divergent), Some(0));
/// # Ok::<(), lowvar_samplers::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Nuts<'a> {
    pub(super) target: &'a dyn Target,
    /// The sizes, the seed and the starts mean what they do for any sampler.
    pub(super) settings: Sampler<'a>,
    pub(super) target_acceptance: f64,
    pub(super) max_depth: usize,
}

impl fmt::Debug for Nuts<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Sampler { chains, burn_in, draws, seed, .. } = self.settings;
        f.debug_struct("Nuts")
            .field("chains", &chains)
            .field("warm_up", &burn_in)
            .field("draws", &draws)
            .field("seed", &seed)
            .field("target_acceptance", &self.target_acceptance)
            .field("max_depth", &self.max_depth)
            .finish()
    }
}

impl<'a> Nuts<'a> {
    /// Four chains of 1000 draws from the origin, after 400 steps of warm-up.
    pub fn new(target: &'a dyn Target) -> Self {
        let settings = Sampler::mala(target, 1.0).chains(4).burn_in(400).draws(1000);
        Self { target, settings, target_acceptance: TARGET_ACCEPTANCE, max_depth: MAX_DEPTH }
    }

    /// The number of chains.
    pub fn chains(self, chains: usize) -> Self {
        Self { settings: self.settings.chains(chains), ..self }
    }

    /// How many steps each chain tunes itself on and discards: at least 20.
    pub fn warm_up(self, steps: usize) -> Self {
        Self { settings: self.settings.burn_in(steps), ..self }
    }

    /// How many draws each chain gives.
    pub fn draws(self, draws: usize) -> Self {
        Self { settings: self.settings.draws(draws), ..self }
    }

    /// The mean acceptance probability that the step size is tuned to, which Stan calls `adapt_delta`.
    /// The default is 0.8. A higher one gives smaller steps, and so fewer divergences.
    pub fn target_acceptance(self, probability: f64) -> Self {
        Self { target_acceptance: probability, ..self }
    }

    /// A trajectory is doubled at most so many times, from 1 to 30, and so has under 2^`depth` steps.
    /// The default is 10.
    pub fn max_depth(self, depth: usize) -> Self {
        Self { max_depth: depth, ..self }
    }

    /// The seed of all chains. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { settings: self.settings.seed(seed), ..self }
    }

    /// Starts every chain at `point`.
    pub fn start(self, point: &[f64]) -> Self {
        Self { settings: self.settings.start(point), ..self }
    }

    /// Starts each chain at its own point. `rows` holds one point after another.
    pub fn starts(self, rows: &[f64]) -> Self {
        Self { settings: self.settings.starts(rows), ..self }
    }
}
