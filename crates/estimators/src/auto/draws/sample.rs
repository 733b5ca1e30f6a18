//! The draws of all chains, in their own units.

use std::borrow::Cow;
use std::ops::Range;

use lowvar_core::{Block, ChainReport, DrawSource, Draws, Error, ErrorKind, Matrix, Result, check};
use lowvar_runner::Runner;
use lowvar_simd::dot;

use super::batches::Batches;
use super::rows::{MIN_SERIES_LENGTH, chain_rows};
use crate::TestFunctions;

/// The most numbers that are stored for draws that were not in memory already: 8 GiB of them.
pub(crate) const MAX_STORED_NUMBERS: usize = 1 << 30;

/// The draws of `source`, which is run now unless they are stored already.
pub(crate) fn in_memory<'a>(source: &'a dyn DrawSource, runner: &Runner) -> Result<Cow<'a, Draws>> {
    if let Some(draws) = source.stored() {
        return Ok(Cow::Borrowed(draws));
    }
    let numbers = source.total_draws().saturating_mul(2 * source.dim());
    let what = "the count of states' and scores' numbers to store";
    check::at_most(what, numbers, MAX_STORED_NUMBERS)?;
    runner.store(source).map(Cow::Owned)
}

pub(crate) struct Sample<'a> {
    /// Each block of draws, after the row that it starts at.
    pub blocks: Vec<(usize, Block<'a>)>,
    pub chain_lengths: Vec<usize>,
    pub batches: Batches,
    /// The number of draws in all chains.
    pub count: usize,
    pub dim: usize,
    /// The weight of each draw, unless all are equal. Their average is 1.
    pub weights: Option<Vec<f64>>,
    /// What the sampler said of all chains together.
    pub report: ChainReport,
    /// Every long loop reads draws, so that is where its cancel flag is looked at.
    pub runner: &'a Runner,
    chain_rows: Vec<Range<usize>>,
}

impl<'a> Sample<'a> {
    pub fn new(draws: &'a Draws, runner: &'a Runner) -> Result<Self> {
        let chains = 0..draws.chain_count();
        let mut blocks = Vec::new();
        let mut count = 0;
        for block in chains.clone().flat_map(|chain| draws.blocks(chain)) {
            blocks.push((count, block));
            count += block.rows();
        }
        if count < MIN_SERIES_LENGTH {
            let cause = format!("there are too few draws: {count} in all");
            let remedy = format!("give at least {MIN_SERIES_LENGTH}, and better hundreds");
            return Err(Error::new(ErrorKind::TooFewDraws, cause, remedy));
        }
        let reports = chains.clone().filter_map(|chain| draws.report(chain));
        let report = reports.fold(ChainReport::default(), ChainReport::plus);
        let chain_lengths: Vec<usize> = chains.map(|chain| draws.chain_length(chain)).collect();
        Ok(Self {
            blocks,
            batches: Batches::new(&chain_lengths),
            chain_rows: chain_rows(&chain_lengths, MIN_SERIES_LENGTH),
            chain_lengths,
            count,
            dim: draws.dim(),
            weights: None,
            report,
            runner,
        })
    }

    /// The functions' values, with a row for each draw and a column for each function.
    pub fn values(&self, functions: &TestFunctions<'_>) -> Result<Matrix> {
        let mut values = Matrix::zeros(self.count, functions.count());
        let mut of_block = Matrix::default();
        for (first_row, block) in &self.blocks {
            self.runner.check_cancelled()?;
            of_block.reshape(block.rows(), functions.count());
            functions.evaluate(block, of_block.as_mut_slice())?;
            let rows = *first_row..first_row + block.rows();
            for k in 0..functions.count() {
                values.column_mut(k)[rows.clone()].copy_from_slice(of_block.column(k));
            }
        }
        Ok(values)
    }

    /// The states of one coordinate, and its scores.
    pub fn coordinate(&self, index: usize) -> Result<(Vec<f64>, Vec<f64>)> {
        let mut states = Vec::with_capacity(self.count);
        let mut scores = Vec::with_capacity(self.count);
        for (_, block) in &self.blocks {
            states.extend_from_slice(block.states().column(index));
            scores.extend_from_slice(block.scores()?.column(index));
        }
        Ok((states, scores))
    }

    /// The same draws with these weights.
    pub fn with_weights(self, weights: Option<Vec<f64>>) -> Self {
        Self { weights, ..self }
    }

    pub fn has_scores(&self) -> bool {
        self.blocks.iter().all(|(_, block)| block.scores().is_ok())
    }

    /// The block that holds a row, and the row's place in it.
    pub fn locate(&self, row: usize) -> (&Block<'a>, usize) {
        let (first_row, block) =
            &self.blocks[self.blocks.partition_point(|(first, _)| *first <= row) - 1];
        (block, row - first_row)
    }

    /// The coordinates of one draw.
    pub fn state(&self, row: usize) -> Vec<f64> {
        let (block, in_block) = self.locate(row);
        (0..self.dim).map(|j| block.states()[(in_block, j)]).collect()
    }

    /// The weighted average `m` of a series, and its standard error. That is the error of the average of
    /// `w (f − m)`, by the delta method.
    pub fn mean_and_error(&self, series: &[f64]) -> Result<(f64, f64)> {
        let Some(weights) = &self.weights else { return self.batches.mean_and_error(series) };
        let mean = dot(weights, series) / self.count as f64;
        let terms: Vec<f64> = weights.iter().zip(series).map(|(w, f)| w * (f - mean)).collect();
        Ok((mean, self.batches.mean_and_error(&terms)?.1))
    }

    /// Refuses the draws of a sampler whose steps vary, which count in proportion to those steps.
    pub fn refuse_step_weights(&self) -> Result<()> {
        if self.blocks.iter().all(|(_, block)| block.weights().is_none()) {
            return Ok(());
        }
        let cause = "the draws have weights, which this method cannot use";
        Err(Error::new(ErrorKind::InvalidSetting, cause, "sample with constant steps"))
    }

    /// Cuts a series that has a value for every row into chains, for ESS and R-hat.
    pub fn split_into_chains<'s>(&self, series: &'s [f64]) -> Vec<&'s [f64]> {
        self.chain_rows.iter().map(|rows| &series[rows.clone()]).collect()
    }
}
