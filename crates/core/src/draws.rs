//! Draws held in memory.

use serde::{Deserialize, Serialize};

use crate::stored::digest;
use crate::{
    BLOCK_DRAWS, Block, ChainReport, Error, ErrorKind, Estimand, Matrix, Result, Transitions,
    check, memory,
};

/// Chains of states and scores in memory. The chains may differ in length.
///
/// See the [crate's front page](crate) for an example.
#[derive(Clone, Debug, PartialEq)]
pub struct Draws {
    pub(crate) dim: usize,
    pub(crate) estimand: Estimand,
    pub(crate) chains: Vec<StoredChain>,
}

/// One chain's blocks.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct StoredChain {
    blocks: Vec<StoredBlock>,
    pub(crate) length: usize,
    /// What the sampler said of the chain.
    pub report: ChainReport,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct StoredBlock {
    start: usize,
    states: Matrix,
    scores: Option<Matrix>,
    transitions: Option<Transitions>,
    weights: Option<Vec<f64>>,
}

impl StoredChain {
    /// Appends a copy of `block`.
    pub fn push(&mut self, block: &Block<'_>) {
        self.append(StoredBlock {
            start: self.length,
            states: block.states().clone(),
            scores: block.scores().ok().cloned(),
            transitions: block.transitions().cloned(),
            weights: block.weights().map(<[f64]>::to_vec),
        });
    }

    /// Appends states and their scores, which must be finite and of one shape.
    pub fn push_rows(&mut self, states: Matrix, scores: Option<Matrix>) {
        self.append(StoredBlock {
            start: self.length,
            states,
            scores,
            transitions: None,
            weights: None,
        });
    }

    fn append(&mut self, block: StoredBlock) {
        self.length += block.states.rows();
        self.blocks.push(block);
    }

    fn from_rows(dim: usize, states: &[f64], scores: Option<&[f64]>) -> Result<Self> {
        let length = check::rows("the states", states, dim)?;
        if length == 0 {
            return Err(Error::new(ErrorKind::TooFewDraws, "it has no draws", "leave it out"));
        }
        if let Some(scores) = scores
            && check::rows("the scores", scores, dim)? != length
        {
            let cause = format!("it has {length} states and {} scores", scores.len() / dim);
            return Err(Error::new(ErrorKind::ShapeMismatch, cause, "give one score per state"));
        }
        let bytes = size_of_val(states) + scores.map_or(0, size_of_val);
        if !memory::is_available(bytes + memory::HEADROOM) {
            return Err(memory::shortage("a copy of its draws", bytes));
        }
        let mut chain = Self::default();
        for start in (0..length).step_by(BLOCK_DRAWS) {
            let rows = BLOCK_DRAWS.min(length - start);
            let cut =
                |all: &[f64]| Matrix::try_from_fn(rows, dim, |i, j| all[(start + i) * dim + j]);
            chain.push_rows(cut(states)?, scores.map(cut).transpose()?);
        }
        Ok(chain)
    }
}

impl Draws {
    /// Starts collecting chains whose states have `dim` coordinates.
    pub fn builder(dim: usize) -> DrawsBuilder {
        DrawsBuilder(Ok(Self { dim, estimand: Estimand::Target, chains: Vec::new() }))
    }

    /// Chains whose blocks have been checked.
    #[doc(hidden)]
    pub fn from_chains(dim: usize, estimand: Estimand, chains: Vec<StoredChain>) -> Self {
        Self { dim, estimand, chains }
    }

    /// The blocks of a chain that exists.
    #[doc(hidden)]
    pub fn blocks(&self, chain: usize) -> impl Iterator<Item = Block<'_>> {
        self.chains[chain].blocks.iter().map(move |stored| {
            Block::new(chain, stored.start, &stored.states, stored.scores.as_ref())
                .with_transitions(stored.transitions.as_ref())
                .with_weights(stored.weights.as_deref())
        })
    }

    /// Continues each chain with the same chain of `more`, after `change` to its states and scores.
    #[doc(hidden)]
    pub fn continue_with(&mut self, more: Self, change: impl Fn(&mut Matrix, &mut Matrix)) {
        self.chains.resize_with(more.chains.len(), StoredChain::default);
        for (chain, more) in self.chains.iter_mut().zip(more.chains) {
            for mut block in more.blocks {
                block.scores.iter_mut().for_each(|scores| change(&mut block.states, scores));
                chain.append(StoredBlock { start: chain.length, ..block });
            }
            chain.report = chain.report.plus(more.report);
        }
    }

    /// Replaces the report of each chain in turn.
    #[doc(hidden)]
    pub fn set_reports(&mut self, reports: impl IntoIterator<Item = ChainReport>) {
        self.chains.iter_mut().zip(reports).for_each(|(chain, report)| chain.report = report);
    }

    /// A copy of one chain alone, or `None` if there is no such chain.
    pub fn chain(&self, chain: usize) -> Option<Self> {
        Some(Self { chains: vec![self.chains.get(chain)?.clone()], ..*self })
    }

    /// A copy of one chain's states, one row each, or `None` if there is no such chain.
    pub fn states(&self, chain: usize) -> Option<Matrix> {
        self.join(chain, |block| Some(&block.states))
    }

    /// A copy of one chain's scores, or `None` if there is no such chain or it has none.
    pub fn scores(&self, chain: usize) -> Option<Matrix> {
        self.join(chain, |block| block.scores.as_ref())
    }

    /// A copy of the weights of one chain's draws, or `None` if there is no such chain or its draws
    /// all count alike.
    pub fn weights(&self, chain: usize) -> Option<Vec<f64>> {
        let blocks = self.chains.get(chain)?.blocks.iter();
        Some(blocks.map(|block| block.weights.as_deref()).collect::<Option<Vec<_>>>()?.concat())
    }

    /// What happened to one chain's proposals, or `None` if there is no such chain.
    pub fn report(&self, chain: usize) -> Option<ChainReport> {
        self.chains.get(chain).map(|chain| chain.report)
    }

    /// A hash of all states and scores.
    pub(crate) fn digest(&self) -> u64 {
        let blocks = self.chains.iter().flat_map(|chain| &chain.blocks);
        let matrices = blocks.flat_map(|block| [&block.states].into_iter().chain(&block.scores));
        digest(matrices.flat_map(Matrix::as_slice).map(|value| value.to_bits()))
    }

    fn join(&self, chain: usize, part: fn(&StoredBlock) -> Option<&Matrix>) -> Option<Matrix> {
        let chain = self.chains.get(chain)?;
        let mut joined = Matrix::zeros(chain.length, self.dim);
        for block in &chain.blocks {
            let part = part(block)?;
            for j in 0..self.dim {
                joined.column_mut(j)[block.start..][..part.rows()].copy_from_slice(part.column(j));
            }
        }
        Some(joined)
    }
}

/// Collects chains for [`Draws`]. The first fault is reported by [`build`](Self::build).
#[derive(Clone, Debug)]
#[must_use]
pub struct DrawsBuilder(Result<Draws>);

impl DrawsBuilder {
    /// Adds a chain. Both slices hold one draw after another.
    ///
    /// A score is the gradient of the **log density**, which is minus that of the potential.
    pub fn chain_from_rows(self, states: &[f64], scores: &[f64]) -> Self {
        self.chain(states, Some(scores))
    }

    /// Adds a chain that has no scores, which is enough for plain averages.
    pub fn chain_without_scores(self, states: &[f64]) -> Self {
        self.chain(states, None)
    }

    /// Says what the chains converge to. The default is [`Estimand::Target`].
    pub fn estimand(self, estimand: Estimand) -> Self {
        Self(self.0.map(|draws| Draws { estimand, ..draws }))
    }

    fn chain(self, states: &[f64], scores: Option<&[f64]>) -> Self {
        Self(self.0.and_then(|mut draws| {
            let chain = StoredChain::from_rows(draws.dim, states, scores)
                .map_err(|error| error.context(format_args!("chain {}", draws.chains.len())))?;
            draws.chains.push(chain);
            Ok(draws)
        }))
    }

    /// The draws.
    ///
    /// # Errors
    /// If there is no chain, or one is empty, misshapen or holds a number that is not finite. Also
    /// if memory runs out.
    pub fn build(self) -> Result<Draws> {
        let draws = self.0?;
        check::at_least("the number of chains", draws.chains.len(), 1)?;
        Ok(draws)
    }
}
