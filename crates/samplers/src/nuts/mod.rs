//! The No-U-Turn sampler of nuts-rs, as a source of draws.

mod density;

use std::cell::Cell;
use std::fmt;
use std::ops::{ControlFlow, Range};

use density::Density;
use lowvar_core::{
    BLOCK_DRAWS, Block, BlockSink, ChainReport, DrawSource, Error, ErrorKind, Matrix, RandomStream,
    Result, check,
};
use lowvar_targets::{Target, unless_failed};
use nuts_rs::rand::SeedableRng;
use nuts_rs::rand::rngs::ChaCha8Rng;
use nuts_rs::{Chain, CpuMath, DiagNutsSettings, Settings};

use crate::{Chains, Sampler};

/// Fewer steps than this cannot tune the step size.
const MIN_WARM_UP: usize = 20;
/// The defaults, which are Stan's too.
const TARGET_ACCEPTANCE: f64 = 0.8;
const MAX_DEPTH: usize = 10;
/// One trajectory of this depth takes a billion evaluations.
const DEPTH_LIMIT: usize = 30;
/// nuts-rs cannot start where a partial derivative is zero, as at a mode. Such a start is moved at
/// random by these amounts in turn, relative to its size where that is above one.
const NUDGES: [f64; 4] = [0.0, 1e-6, 1e-3, 1e-1];

/// The settings of a run of the No-U-Turn sampler (Hoffman and Gelman 2014), as nuts-rs implements
/// it. It needs the feature `nuts`.
///
/// Each chain tunes its step size and a diagonal metric while it warms up. Chains do not share
/// vectors, so in few dimensions [`Sampler::mala`] is faster.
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
    target: &'a dyn Target,
    /// The sizes, the seed and the starts mean what they do for any sampler.
    settings: Sampler<'a>,
    target_acceptance: f64,
    max_depth: usize,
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

    /// Checks the settings. Nothing is sampled until the draws are asked for.
    ///
    /// # Errors
    /// If a setting is out of range, or the potential or its gradient is not finite at a start.
    pub fn build(self) -> Result<NutsChains<'a>> {
        check::at_least("the number of warm-up steps", self.settings.burn_in, MIN_WARM_UP)?;
        check::at_least("the maximum depth", self.max_depth, 1)?;
        check::at_most("the maximum depth", self.max_depth, DEPTH_LIMIT)?;
        if !(self.target_acceptance > 0.0 && self.target_acceptance < 1.0) {
            let cause = format!("the target acceptance is {}", self.target_acceptance);
            return Err(Error::new(ErrorKind::InvalidSetting, cause, "give one between 0 and 1"));
        }
        let Chains { starts, .. } = self.settings.clone().build()?;
        Ok(NutsChains { nuts: self, starts })
    }
}

/// The chains of [`Nuts`]. They are regenerated from their seed each time that they are read, so
/// keep them with [`Runner::store`](crate::Runner::store).
#[derive(Clone, Debug)]
pub struct NutsChains<'a> {
    nuts: Nuts<'a>,
    starts: Matrix,
}

impl NutsChains<'_> {
    fn run(
        &self,
        chain: usize,
        sink: &mut BlockSink<'_>,
        report: &mut ChainReport,
    ) -> Result<ControlFlow<()>> {
        let (target, Sampler { burn_in, draws, seed, .. }) =
            (self.nuts.target, &self.nuts.settings);
        let failed = |error: &dyn fmt::Display| {
            let remedy = "check the gradient, and start in the bulk of the target";
            Error::new(
                ErrorKind::Diverged,
                format!("NUTS failed in chain {chain}: {error}"),
                remedy,
            )
        };
        let mut settings = DiagNutsSettings {
            num_tune: *burn_in as u64,
            maxdepth: self.nuts.max_depth as u64,
            store_gradient: true,
            // A clipped gradient would be stored as the score.
            gradient_clipping: None,
            ..Default::default()
        };
        settings.adapt_options.step_size_settings.target_accept = self.nuts.target_acceptance;
        let (mut stream, evaluations, dim) =
            (RandomStream::new(*seed, chain as u64), Cell::new(0), target.dim());
        let mut generator = ChaCha8Rng::seed_from_u64(stream.bits());
        let outside = Cell::new(0);
        let math = CpuMath::new(Density::new(target, &evaluations, &outside));
        let mut sampler = settings
            .new_chain(chain as u64, math, &mut generator)
            .map_err(|error| failed(&error))?;
        let start_near = |nudge: f64| {
            let given = (0..dim).map(|j| self.starts[(chain % self.starts.rows(), j)]);
            sampler.set_position(
                &given.map(|x| x + nudge * x.abs().max(1.0) * stream.normal()).collect::<Vec<_>>(),
            )
        };
        if !NUDGES.into_iter().map(start_near).any(|outcome| outcome.is_ok()) {
            return Err(failed(&"the potential is flat or undefined at the start"));
        }
        (0..*burn_in).try_for_each(|_| sampler.draw().map(drop)).map_err(|error| failed(&error))?;
        outside.set(0);
        let (mut states, mut scores) = (Matrix::default(), Matrix::default());
        for start in (0..*draws).step_by(BLOCK_DRAWS) {
            let rows = BLOCK_DRAWS.min(draws - start);
            states.reshape(rows, dim);
            scores.reshape(rows, dim);
            for row in 0..rows {
                let (state, _, stats, progress) =
                    sampler.expanded_draw().map_err(|error| failed(&error))?;
                let score = stats.point.gradient.ok_or_else(|| failed(&"it gave no gradient"))?;
                (0..dim).for_each(|j| (states[(row, j)], scores[(row, j)]) = (state[j], score[j]));
                report.proposed += 1;
                report.accepted += u64::from(stats.point.index_in_trajectory != 0);
                report.divergent += u64::from(progress.diverging);
            }
            target.check_evaluations()?;
            (report.evaluations, report.not_finite) = (evaluations.get(), outside.get());
            if sink(&Block::new(chain, start, &states, Some(&scores)))?.is_break() {
                return Ok(ControlFlow::Break(()));
            }
        }
        Ok(ControlFlow::Continue(()))
    }
}

impl DrawSource for NutsChains<'_> {
    fn dim(&self) -> usize {
        self.nuts.target.dim()
    }

    fn chain_count(&self) -> usize {
        self.nuts.settings.chains
    }

    fn chain_length(&self, chain: usize) -> usize {
        if chain < self.chain_count() { self.nuts.settings.draws } else { 0 }
    }

    fn sketch(&self, sink: &mut BlockSink<'_>) -> Result<u64> {
        // A few steps of MALA with these settings show the target, without a warm-up.
        let fingerprint = !self.nuts.settings.clone().build()?.sketch(sink)?;
        // Stored checkpoints of the default tuning have the fingerprint without it.
        let tuning = (self.nuts.target_acceptance, self.nuts.max_depth);
        if tuning == (TARGET_ACCEPTANCE, MAX_DEPTH) {
            return Ok(fingerprint);
        }
        Ok(RandomStream::derive_seed(fingerprint, &format!("{} {}", tuning.0, tuning.1)))
    }

    fn replay(&self, chains: Range<usize>, sink: &mut BlockSink<'_>) -> Result<Vec<ChainReport>> {
        check::at_most("the end of the range of chains", chains.end, self.chain_count())?;
        let mut reports = vec![ChainReport::default(); chains.len()];
        for (chain, report) in chains.zip(&mut reports) {
            if unless_failed(self.nuts.target, self.run(chain, sink, report))?.is_break() {
                break;
            }
        }
        Ok(reports)
    }
}
