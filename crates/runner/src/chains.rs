//! One pass over every chain of a source of draws.

use std::ops::{ControlFlow, Range};

use lowvar_core::{Block, ChainReport, DrawSource, Draws, Result, StoredChain};

use crate::runner::{Partial, Runner, concatenate};

/// A computation that reads one chain, block by block.
pub trait ChainFold: Sync {
    /// What is kept for one chain while it is read.
    type State;
    /// Buffers that the chains on one thread share. They must carry nothing from block to block.
    type Workspace: Default;
    /// What remains of a chain.
    type Output: Send;

    /// The state before the first block of a chain.
    fn start(&self, chain: usize) -> Result<Self::State>;

    /// Reads the chain's next block.
    fn push(
        &self,
        state: &mut Self::State,
        block: &Block<'_>,
        workspace: &mut Self::Workspace,
    ) -> Result<()>;

    /// Ends the chain.
    fn finish(&self, state: Self::State, report: ChainReport) -> Result<Self::Output>;
}

impl Runner {
    /// The output of `fold` for each chain of `source`, in order.
    ///
    /// # Errors
    /// If a chain or the fold fails, or the job is cancelled.
    pub fn map_chains<F: ChainFold<Output: Partial>>(
        &self,
        source: &dyn DrawSource,
        fold: &F,
    ) -> Result<Vec<F::Output>> {
        self.fold_chains(source, fold, |output| vec![output], concatenate)
    }

    /// The outputs of `fold` for all chains of `source`, merged along the fixed tree.
    ///
    /// # Errors
    /// If a chain or the fold fails, or the job is cancelled.
    pub fn reduce_chains<F: ChainFold<Output: Partial>>(
        &self,
        source: &dyn DrawSource,
        fold: &F,
        merge: impl Fn(F::Output, F::Output) -> F::Output + Sync,
    ) -> Result<F::Output> {
        self.fold_chains(source, fold, |output| output, merge)
    }

    /// Copies all draws of `source` into memory, so that further passes need not sample again.
    ///
    /// # Errors
    /// If a chain fails, or the job is cancelled.
    pub fn store(&self, source: &dyn DrawSource) -> Result<Draws> {
        let chains = self.fold_chains(source, &Store, |chain| vec![chain], concatenate)?;
        Ok(Draws::from_stored(source, chains))
    }

    fn fold_chains<F: ChainFold, T: Send>(
        &self,
        source: &dyn DrawSource,
        fold: &F,
        wrap: impl Fn(F::Output) -> T + Sync,
        merge: impl Fn(T, T) -> T + Sync,
    ) -> Result<T> {
        let wrap = &wrap;
        let group = |chains: Range<usize>| {
            let mut states = chains.clone().map(|c| fold.start(c)).collect::<Result<Vec<_>>>()?;
            let mut workspace = F::Workspace::default();
            let reports = source.replay(chains.clone(), &mut |block| {
                self.check_cancelled()?;
                fold.push(&mut states[block.chain() - chains.start], block, &mut workspace)?;
                Ok(ControlFlow::Continue(()))
            })?;
            assert_eq!(reports.len(), states.len(), "a source reports on each chain");
            let finish = move |(state, report)| fold.finish(state, report).map(wrap);
            Ok(states.into_iter().zip(reports).map(finish))
        };
        self.run_chunks(source.chain_count(), source.group_size().next_power_of_two(), group, merge)
    }
}

struct Store;

impl ChainFold for Store {
    type State = StoredChain;
    type Workspace = ();
    type Output = StoredChain;

    fn start(&self, _: usize) -> Result<StoredChain> {
        Ok(StoredChain::default())
    }

    fn push(&self, chain: &mut StoredChain, block: &Block<'_>, (): &mut ()) -> Result<()> {
        chain.push(block);
        Ok(())
    }

    fn finish(&self, mut chain: StoredChain, report: ChainReport) -> Result<StoredChain> {
        chain.report = report;
        Ok(chain)
    }
}
