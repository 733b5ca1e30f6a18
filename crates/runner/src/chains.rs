//! One pass over every chain of a source of draws.

use std::ops::{ControlFlow, Range};

use lowvar_core::stored::{decode, digest, digest_of, encode};
use lowvar_core::{Block, ChainReport, DrawSource, Draws, Pausable, Result, StoredChain};
use serde_bytes::ByteBuf;

use crate::Partial;
use crate::job::{Job, Size};
use crate::runner::{Runner, concatenate};
use crate::settings::cancelled;
use crate::watch::Watch;

/// A computation that reads one chain, block by block.
pub trait ChainFold: Sync {
    /// What is kept for one chain while it is read, and saved in a checkpoint.
    type State: Partial;
    /// Buffers that the chains on one thread share. They must carry nothing from block to block.
    type Workspace: Default;
    /// What remains of a chain.
    type Output: Partial;

    /// The state before the first block of a chain.
    fn start(&self, chain: usize) -> Result<Self::State>;

    /// Reads the chain's next block.
    fn push(
        &self,
        state: &mut Self::State,
        block: &Block<'_>,
        workspace: &mut Self::Workspace,
    ) -> Result<()>;

    /// Reads a whole chain from memory, where there are more threads than chains. It may divide the
    /// draws among the threads of `runner`, but must leave the same state as [`push`](Self::push).
    #[doc(hidden)]
    fn push_stored(
        &self,
        state: &mut Self::State,
        blocks: &[Block<'_>],
        runner: &Runner,
    ) -> Result<()> {
        let mut workspace = Self::Workspace::default();
        for block in blocks {
            runner.check_cancelled()?;
            self.push(state, block, &mut workspace)?;
        }
        Ok(())
    }

    /// Ends the chain.
    fn finish(&self, state: Self::State, report: ChainReport) -> Result<Self::Output>;
}

impl Runner {
    /// The output of `fold` for each chain of `source`, in order.
    ///
    /// # Errors
    /// If a chain or the fold fails, or the job is cancelled.
    pub fn map_chains<F: ChainFold>(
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
    pub fn reduce_chains<F: ChainFold>(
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
        Ok(Draws::from_chains(source.dim(), source.estimand(), chains))
    }

    fn fold_chains<F: ChainFold, T: Partial>(
        &self,
        source: &dyn DrawSource,
        fold: &F,
        wrap: impl Fn(F::Output) -> T + Sync,
        merge: impl Fn(T, T) -> T + Sync,
    ) -> Result<T> {
        if let Some(draws) = source.stored()
            && self.has_spare_threads(draws.chain_count())
        {
            let whole_chain = |chain: usize| {
                let mut state = fold.start(chain)?;
                fold.push_stored(&mut state, &draws.blocks(chain).collect::<Vec<_>>(), self)?;
                fold.finish(state, draws.report(chain).unwrap_or_default()).map(&wrap)
            };
            return self.reduce(draws.chain_count(), whole_chain, merge);
        }
        let group = |group: Group<'_>| {
            let (first, mut workspace) = (group.chains.start, F::Workspace::default());
            let states =
                group.chains().map(|chain| fold.start(chain)).collect::<Result<Vec<_>>>()?;
            let (states, reports) = group.read(states, |states, block| {
                fold.push(&mut states[block.chain() - first], block, &mut workspace)
                    .map(ControlFlow::Continue)
            })?;
            assert_eq!(reports.len(), states.len(), "a source reports on each chain");
            let mut outputs = Vec::new();
            for (index, (state, report)) in states.into_iter().zip(reports).enumerate() {
                crate::tree::append(&mut outputs, index, wrap(fold.finish(state, report)?), &merge);
            }
            let outputs = outputs.into_iter().rev().map(|(_, output)| output);
            Ok(outputs.reduce(|right, left| merge(left, right)).expect("a group has a chain"))
        };
        self.reduce_groups(source, source.chain_count(), group, &merge)
    }

    /// The merged results of `group` for the first `count` chains, in groups of the source's size.
    #[doc(hidden)]
    pub fn reduce_groups<T: Partial>(
        &self,
        source: &dyn DrawSource,
        count: usize,
        group: impl Fn(Group<'_>) -> Result<T> + Sync,
        merge: impl Fn(T, T) -> T + Sync,
    ) -> Result<T> {
        let per_leaf = source.group_size().next_power_of_two();
        let leaf = |leaf: usize, watch: Option<&Watch<'_>>| {
            let chains = leaf * per_leaf..count.min((leaf + 1) * per_leaf);
            group(Group { source, chains, purpose: Purpose::Run { runner: self, leaf, watch } })
        };
        let sketch = || {
            let mut sketch = Ok(0);
            let _ = group(Group { source, chains: 0..1, purpose: Purpose::Sketch(&mut sketch) });
            let lengths = (0..count).map(|chain| source.chain_length(chain) as u64);
            Ok(digest(lengths.chain([sketch?])))
        };
        self.run(&Job {
            size: Size { count, per_leaf },
            leaf: &leaf,
            merge: &merge,
            sketch: Some(&sketch),
        })
    }
}

/// Chains that one thread reads together.
pub struct Group<'a> {
    source: &'a dyn DrawSource,
    chains: Range<usize>,
    purpose: Purpose<'a>,
}

enum Purpose<'a> {
    Run {
        runner: &'a Runner,
        leaf: usize,
        watch: Option<&'a Watch<'a>>,
    },
    /// Only a hash of the state after a few draws is wanted, to know the job by.
    Sketch(&'a mut Result<u64>),
}

impl Group<'_> {
    /// Which they are.
    pub fn chains(&self) -> Range<usize> {
        self.chains.clone()
    }

    /// Visits their blocks. All that lasts from block to block must be in `state`, which a
    /// checkpoint saves and restores.
    pub fn read<S: Partial>(
        self,
        mut state: S,
        mut visit: impl FnMut(&mut S, &Block<'_>) -> Result<ControlFlow<()>>,
    ) -> Result<(S, Vec<ChainReport>)> {
        let (runner, leaf, watch) = match self.purpose {
            Purpose::Run { runner, leaf, watch } => (runner, leaf, watch),
            Purpose::Sketch(sketch) => {
                // These draws come before the burn-in, so to fail on them is no fault.
                let mut sink = |block: &Block<'_>| {
                    Ok(visit(&mut state, block).unwrap_or(ControlFlow::Break(())))
                };
                let settings = self.source.sketch(&mut sink).ok();
                *sketch = digest_of(&(settings, state));
                return Err(cancelled());
            }
        };
        let mut position = None;
        if let Some(saved) = watch.and_then(|watch| watch.saved(leaf)) {
            (state, position) = decode::<(S, Option<ByteBuf>)>(saved)?;
        }
        let mut reading = Reading { state, visit, runner, leaf, watch };
        let position = position.as_ref().map(|bytes| bytes.as_slice());
        let reports = self.source.resume(self.chains, position, &mut reading)?;
        Ok((reading.state, reports))
    }
}

struct Reading<'a, S, V> {
    state: S,
    visit: V,
    runner: &'a Runner,
    leaf: usize,
    watch: Option<&'a Watch<'a>>,
}

impl<S: Partial, V: FnMut(&mut S, &Block<'_>) -> Result<ControlFlow<()>>> Pausable
    for Reading<'_, S, V>
{
    fn block(&mut self, block: &Block<'_>) -> Result<ControlFlow<()>> {
        (self.visit)(&mut self.state, block)
    }

    fn is_due(&self) -> bool {
        self.runner.settings.is_cancelled() || self.watch.is_some_and(Watch::wants_state)
    }

    fn pause(&mut self, position: &dyn Fn() -> Result<Vec<u8>>) -> Result<()> {
        // Read first, so that the chains never stop without their state being saved.
        let outcome = self.runner.check_cancelled();
        if let Some(watch) = self.watch {
            watch.save(self.leaf, &|| encode(&(&self.state, Some(ByteBuf::from(position()?)))))?;
        }
        outcome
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
