//! A run that has passed the checks.

use lowvar_core::{BLOCK_DRAWS, Block, DrawSource, Draws, Matrix, Warning};

use crate::origin::Origin;
use crate::precision::Precision;
use crate::quantity::{Quantity, Storage};

/// What a run keeps of one chain besides its states and scores.
#[derive(Clone, Debug, Default)]
pub(crate) struct ChainRecords {
    /// For each block of draws, the quantities that are not coordinates.
    pub values: Vec<Matrix>,
    pub log_densities: Option<Vec<f64>>,
    pub is_divergent: Option<Vec<bool>>,
}

/// Chains of draws with their scores, and the quantities at each draw.
///
/// It comes from arrays through [`Run::builder`], or from files through a [`Reader`](crate::Reader).
/// Both have examples.
#[derive(Clone, Debug)]
pub struct Run {
    pub(crate) draws: Draws,
    pub(crate) records: Vec<ChainRecords>,
    pub(crate) coordinates: Vec<String>,
    pub(crate) left_out_coordinates: Vec<String>,
    pub(crate) quantities: Vec<Quantity>,
    pub(crate) has_scores: bool,
    pub(crate) has_positions: bool,
    pub(crate) is_unconstrained: bool,
    pub(crate) is_of_fixed_parameters: bool,
    pub(crate) origin: Origin,
    pub(crate) warnings: Vec<Warning>,
    pub(crate) warm_up_rows: usize,
}

impl Run {
    /// The states and their scores, the gradients of the log density. Without any
    /// [`coordinates`](Self::coordinates) there are no scores, and the states mean nothing. See
    /// also [`has_positions`](Self::has_positions).
    pub fn draws(&self) -> &Draws {
        &self.draws
    }

    /// The names of the states' coordinates. Any that repeat another, or are rounded too coarsely for
    /// control variates, are left out with a warning. A run without scores has none.
    pub fn coordinates(&self) -> &[String] {
        &self.coordinates
    }

    /// The names of the coordinates that were left out.
    #[doc(hidden)]
    pub fn left_out_coordinates(&self) -> &[String] {
        &self.left_out_coordinates
    }

    /// Whether the run came with scores, even if the checks then left out all its
    /// [`coordinates`](Self::coordinates).
    pub fn has_scores(&self) -> bool {
        self.has_scores
    }

    /// Whether the states are the positions that the scores belong to. They are not if the scores
    /// come from CmdStan's `log_prob` beside a sample file, since neither holds the unconstrained
    /// draws. The states are then multiples of the scores, and **only controls of degree 1 have a
    /// mean of zero**.
    ///
    /// ```
    /// use lowvar_io::{Input, Reader};
    ///
    /// let sample = "lp__,stepsize__,energy__,sigma\n-1.01,0.9,1.5,0.85\n-1.31,0.9,2.5,2.01\n";
    /// let gradients = "lp__,g_sigma\n-1.01,0.15\n-1.31,-1.01\n";
    /// let run = Reader::new([Input::bytes("sample.csv", sample)])
    ///     .gradients([Input::bytes("log_prob.csv", gradients)])
    ///     .read()?;
    /// assert!(run.has_scores() && !run.has_positions());
    /// # Ok::<(), lowvar_io::Error>(())
    /// ```
    pub fn has_positions(&self) -> bool {
        self.has_positions
    }

    /// Whether the coordinates come from Stan's diagnostic files, in which every parameter with
    /// declared constraints has been moved to the whole line.
    #[doc(hidden)]
    pub fn is_unconstrained(&self) -> bool {
        self.is_unconstrained
    }

    /// Whether Stan moved no parameter, so that the run can have no scores.
    #[doc(hidden)]
    pub fn is_of_fixed_parameters(&self) -> bool {
        self.is_of_fixed_parameters
    }

    /// The quantities, in the order of their columns.
    pub fn quantities(&self) -> &[Quantity] {
        &self.quantities
    }

    /// A copy of one quantity's values in each chain. It panics if there is no such quantity.
    pub fn values(&self, quantity: usize) -> Vec<Vec<f64>> {
        let in_chain = |chain| {
            let blocks = self.draws.blocks(chain);
            blocks.flat_map(|block| self.values_in(quantity, &block)).copied().collect()
        };
        (0..self.draws.chain_count()).map(in_chain).collect()
    }

    /// One quantity's values in a block of [`draws`](Self::draws), as test functions need them. It
    /// may panic on any other block, or if there is no such quantity.
    pub fn values_in<'a>(&'a self, quantity: usize, block: &Block<'a>) -> &'a [f64] {
        match self.quantities[quantity].storage {
            Storage::State(column) => block.states().column(column),
            Storage::Value(column) => {
                self.records[block.chain()].values[block.start() / BLOCK_DRAWS].column(column)
            }
        }
    }

    /// The log density that the sampler stored at each draw of a chain, such as Stan's `lp__`. It
    /// may lack a constant. `None` if there is no such chain, or none was stored. If any is not
    /// finite, all are left out with a warning.
    ///
    /// See [`Chain`](crate::Chain) for an example.
    pub fn log_densities(&self, chain: usize) -> Option<&[f64]> {
        self.records.get(chain)?.log_densities.as_deref()
    }

    /// For each draw of a chain, whether its trajectory diverged, as in Stan's `divergent__`. `None`
    /// if there is no such chain, or the sampler did not say.
    ///
    /// See [`Chain`](crate::Chain) for an example.
    pub fn divergence_flags(&self, chain: usize) -> Option<&[bool]> {
        self.records.get(chain)?.is_divergent.as_deref()
    }

    /// How many of the draws the sampler marks as divergent, in all chains.
    pub fn divergences(&self) -> usize {
        let reports = (0..self.records.len()).filter_map(|chain| self.draws.report(chain));
        reports.map(|report| report.divergent as usize).sum()
    }

    /// The [precision](crate::RunBuilder::precision) of a run that was built from arrays. `None` for a
    /// run from files, in which each column shows its own.
    #[doc(hidden)]
    pub fn array_precision(&self) -> Option<Precision> {
        match self.origin {
            Origin::Memory(precision) => Some(precision),
            Origin::Text | Origin::Npy(_) => None,
        }
    }

    /// What was left out, and what is odd.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// How many rows of warm-up were left out, in all chains. Stan's settings or a table's flag tell them.
    pub fn warm_up_rows(&self) -> usize {
        self.warm_up_rows
    }
}
