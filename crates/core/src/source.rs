//! Where draws come from: the trait, and its implementation for draws in memory.

use std::ops::{ControlFlow, Range};

use crate::stored::{decode, encode};
use crate::{Block, ChainReport, Draws, Estimand, Result, check};

/// Receives blocks of draws, and says whether it wants more.
pub type BlockSink<'a> = dyn FnMut(&Block<'_>) -> Result<ControlFlow<()>> + 'a;

/// A receiver of blocks that may want to note how far the source has come.
pub trait Pausable {
    /// As a [`BlockSink`].
    fn block(&mut self, block: &Block<'_>) -> Result<ControlFlow<()>>;

    /// Whether the source should call [`pause`](Self::pause). It is asked after every step.
    fn is_due(&self) -> bool;

    /// `position` gives the bytes from which the source would go on with the next block.
    fn pause(&mut self, position: &dyn Fn() -> Result<Vec<u8>>) -> Result<()>;
}

impl Pausable for &mut BlockSink<'_> {
    fn block(&mut self, block: &Block<'_>) -> Result<ControlFlow<()>> {
        self(block)
    }

    fn is_due(&self) -> bool {
        false
    }

    fn pause(&mut self, _: &dyn Fn() -> Result<Vec<u8>>) -> Result<()> {
        Ok(())
    }
}

/// Chains of draws that can be gone through any number of times, with the same result each time.
///
/// [`Draws`](crate::Draws) replays them from memory, and a sampler regenerates them from its seed.
pub trait DrawSource: Sync {
    /// The number of coordinates of a state.
    fn dim(&self) -> usize;

    /// The number of chains.
    fn chain_count(&self) -> usize;

    /// The number of draws in one chain.
    fn chain_length(&self, chain: usize) -> usize;

    /// Hands every block of these chains to `sink`, and returns a report on each chain.
    ///
    /// A chain's blocks come in order, but those of different chains may alternate.
    ///
    /// # Errors
    /// If a chain does not exist or fails, or `sink` fails.
    fn replay(&self, chains: Range<usize>, sink: &mut BlockSink<'_>) -> Result<Vec<ChainReport>>;

    /// How many chains cost least to replay together: a power of two.
    fn group_size(&self) -> usize {
        1
    }

    /// What averages over these draws converge to.
    fn estimand(&self) -> Estimand {
        Estimand::Target
    }

    /// The draws themselves, if they are in memory already.
    #[doc(hidden)]
    fn stored(&self) -> Option<&Draws> {
        None
    }

    /// Replays one group of chains from the `position` of a pause. By default that goes through the
    /// earlier blocks again, and passes over them.
    #[doc(hidden)]
    fn resume(
        &self,
        chains: Range<usize>,
        position: Option<&[u8]>,
        sink: &mut dyn Pausable,
    ) -> Result<Vec<ChainReport>> {
        let mut read: Vec<usize> = position.map_or(Ok(vec![0; chains.len()]), decode)?;
        self.replay(chains.clone(), &mut |block| {
            let rows = &mut read[block.chain() - chains.start];
            if block.start() >= *rows {
                *rows = block.start() + block.rows();
                if sink.block(block)?.is_break() {
                    return Ok(ControlFlow::Break(()));
                }
            }
            if sink.is_due() {
                sink.pause(&|| encode(&read))?;
            }
            Ok(ControlFlow::Continue(()))
        })
    }

    /// Cheap signs that tell this source from another. `sink` gets one block like the first of
    /// chain 0, and the result is a hash of what that does not show.
    #[doc(hidden)]
    fn sketch(&self, sink: &mut BlockSink<'_>) -> Result<u64> {
        self.replay(0..1, &mut |block| sink(block).map(|_| ControlFlow::Break(()))).map(|_| 0)
    }

    /// The number of draws in all chains.
    fn total_draws(&self) -> usize {
        (0..self.chain_count()).map(|chain| self.chain_length(chain)).sum()
    }
}

impl DrawSource for Draws {
    fn dim(&self) -> usize {
        self.dim
    }

    fn chain_count(&self) -> usize {
        self.chains.len()
    }

    fn chain_length(&self, chain: usize) -> usize {
        self.chains.get(chain).map_or(0, |chain| chain.length)
    }

    fn estimand(&self) -> Estimand {
        self.estimand
    }

    fn stored(&self) -> Option<&Draws> {
        Some(self)
    }

    fn sketch(&self, sink: &mut BlockSink<'_>) -> Result<u64> {
        self.blocks(0).take(1).try_for_each(|block| sink(&block).map(drop))?;
        Ok(self.digest())
    }

    fn replay(&self, chains: Range<usize>, sink: &mut BlockSink<'_>) -> Result<Vec<ChainReport>> {
        check::at_most("the end of the range of chains", chains.end, self.chains.len())?;
        'chains: for chain in chains.clone() {
            for block in self.blocks(chain) {
                if sink(&block)?.is_break() {
                    break 'chains;
                }
            }
        }
        Ok(chains.map(|chain| self.chains[chain].report).collect())
    }
}
