//! A checked sampler, as a source of draws.

use std::ops::{ControlFlow, Range};

use lowvar_core::{
    BLOCK_DRAWS, BlockSink, ChainReport, DrawSource, Estimand, LANES, Matrix, Result, check,
};

use crate::recorder::Recorder;
use crate::sampler::{Method, Sampler};
use crate::walkers::{Move, StepSize, Walkers};
use crate::{mala, rwm, ula};

/// Chains that are regenerated from their seed each time that they are read.
///
/// Memory does not grow with their length, but each pass pays for the sampling again. For a costly
/// target, keep the draws with [`Runner::store`](crate::Runner::store).
#[derive(Clone, Debug)]
pub struct Chains<'a> {
    pub(crate) settings: Sampler<'a>,
    pub(crate) steps: Vec<StepSize>,
    pub(crate) starts: Matrix,
}

impl Chains<'_> {
    fn step(&self, walkers: &mut Walkers, next: &mut Move) -> Result<()> {
        walkers.steps_taken += 1;
        match self.settings.method {
            Method::Ula(target) => ula::step(target, &self.steps, walkers, next)?,
            Method::Mala(target) => mala::step(target, &self.steps, walkers, next),
            method => rwm::step(method, &self.steps, walkers, next),
        }
        Ok(())
    }

    /// Runs up to eight chains. Leaves their reports in `reports` unless the sink stops it.
    fn run_group(
        &self,
        chains: Range<usize>,
        sink: &mut BlockSink<'_>,
        reports: &mut [ChainReport],
    ) -> Result<ControlFlow<()>> {
        let Sampler { method, seed, burn_in, draws, record_transitions, .. } = self.settings;
        let mut next = Move::new(self.dim());
        let mut walkers = Walkers::start(method, seed, chains, &self.starts, &mut next.scratch);
        for _ in 0..burn_in {
            self.step(&mut walkers, &mut next)?;
        }
        (walkers.accepted, walkers.not_finite) = Default::default();

        let mut recorder = Recorder::new(&walkers, method.target().is_some(), record_transitions);
        for start in (0..draws).step_by(BLOCK_DRAWS) {
            let rows = BLOCK_DRAWS.min(draws - start);
            recorder.begin_block(rows, self.dim());
            for row in 0..rows {
                recorder.before_step(row, &walkers);
                self.step(&mut walkers, &mut next)?;
                recorder.after_step(row, &walkers, &next);
            }
            for block in recorder.blocks(walkers.first_chain, start) {
                if sink(&block)?.is_break() {
                    return Ok(ControlFlow::Break(()));
                }
            }
        }
        for (lane, report) in reports.iter_mut().enumerate() {
            report.proposed = draws as u64;
            report.accepted = walkers.accepted[lane] as u64;
            report.not_finite = walkers.not_finite[lane] as u64;
        }
        Ok(ControlFlow::Continue(()))
    }
}

impl DrawSource for Chains<'_> {
    fn dim(&self) -> usize {
        self.steps.len()
    }

    fn chain_count(&self) -> usize {
        self.settings.chains
    }

    fn chain_length(&self, chain: usize) -> usize {
        if chain < self.settings.chains { self.settings.draws } else { 0 }
    }

    fn group_size(&self) -> usize {
        LANES
    }

    fn estimand(&self) -> Estimand {
        match self.settings.method {
            Method::Ula(_) => Estimand::Discretised,
            _ => Estimand::Target,
        }
    }

    fn replay(&self, chains: Range<usize>, sink: &mut BlockSink<'_>) -> Result<Vec<ChainReport>> {
        check::at_most("the end of the range of chains", chains.end, self.settings.chains)?;
        let mut reports = vec![ChainReport::default(); chains.len()];
        for (first, reports) in chains.step_by(LANES).zip(reports.chunks_mut(LANES)) {
            if self.run_group(first..first + reports.len(), sink, reports)?.is_break() {
                break;
            }
        }
        Ok(reports)
    }
}
