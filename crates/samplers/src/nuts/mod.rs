//! The No-U-Turn sampler of nuts-rs, as a source of draws.

mod chain;
mod density;
mod settings;

use std::ops::Range;

use chain::ChainRun;
use lowvar_core::{
    BlockSink, ChainReport, DrawSource, Error, ErrorKind, Matrix, Pausable, RandomStream, Result,
    check,
};
use lowvar_targets::unless_failed;
pub use settings::Nuts;
use settings::{MAX_DEPTH, TARGET_ACCEPTANCE};

use crate::Chains;

/// Fewer steps than this cannot tune the step size.
const MIN_WARM_UP: usize = 20;
/// One trajectory of this depth takes a billion evaluations.
const DEPTH_LIMIT: usize = 30;

impl<'a> Nuts<'a> {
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
        position: Option<&[u8]>,
        sink: &mut dyn Pausable,
    ) -> Result<Option<ChainReport>> {
        let start: Vec<f64> =
            (0..self.dim()).map(|j| self.starts[(chain % self.starts.rows(), j)]).collect();
        let run = ChainRun { nuts: &self.nuts, chain };
        unless_failed(self.nuts.target, run.run(&start, position, sink))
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

    fn resume(
        &self,
        chains: Range<usize>,
        position: Option<&[u8]>,
        sink: &mut dyn Pausable,
    ) -> Result<Vec<ChainReport>> {
        // A group has one chain.
        Ok(vec![self.run(chains.start, position, sink)?.unwrap_or_default()])
    }

    fn replay(
        &self,
        chains: Range<usize>,
        mut sink: &mut BlockSink<'_>,
    ) -> Result<Vec<ChainReport>> {
        check::at_most("the end of the range of chains", chains.end, self.chain_count())?;
        let mut reports = vec![ChainReport::default(); chains.len()];
        for (chain, report) in chains.zip(&mut reports) {
            let Some(finished) = self.run(chain, None, &mut sink)? else { break };
            *report = finished;
        }
        Ok(reports)
    }
}
