//! Stored draws, with all chains laid end to end and any stretch of rows at hand.

use std::borrow::Cow;
use std::ops::Range;

use lowvar_core::{BLOCK_DRAWS, Block, DrawSource, Draws, Error, ErrorKind, Matrix, Result, check};
use lowvar_diagnostics::Precision;
use lowvar_runner::Runner;
use lowvar_simd::standardise;

use crate::TestFunctions;

/// The least that has an autocorrelation.
const LEAST_IN_RUN: usize = 4;
/// The most numbers that are stored for draws that were not in memory already: 8 GiB of them.
pub(super) const MAX_NUMBERS: usize = 1 << 30;

pub(super) fn in_memory<'a>(source: &'a dyn DrawSource, runner: &Runner) -> Result<Cow<'a, Draws>> {
    if let Some(draws) = source.stored() {
        return Ok(Cow::Borrowed(draws));
    }
    let numbers = source.total_draws().saturating_mul(2 * source.dim());
    check::at_most("the count of states' and scores' numbers to store", numbers, MAX_NUMBERS)?;
    runner.store(source).map(Cow::Owned)
}

pub(super) struct Sample<'a> {
    /// Each with the row that it starts at.
    pub blocks: Vec<(usize, Block<'a>)>,
    pub lengths: Vec<usize>,
    pub count: usize,
    pub dim: usize,
    runs: Vec<Range<usize>>,
}

impl<'a> Sample<'a> {
    pub fn of(draws: &'a Draws) -> Result<Self> {
        let (mut blocks, mut count) = (Vec::new(), 0);
        for block in (0..draws.chain_count()).flat_map(|chain| draws.blocks(chain)) {
            blocks.push((count, block));
            count += block.rows();
        }
        if count < LEAST_IN_RUN {
            let cause = format!("there are too few draws: {count} in all");
            let remedy = format!("give at least {LEAST_IN_RUN}, and better hundreds");
            return Err(Error::new(ErrorKind::TooFewDraws, cause, remedy));
        }
        let lengths: Vec<_> = (0..draws.chain_count()).map(|c| draws.chain_length(c)).collect();
        Ok(Self { blocks, runs: runs(&lengths, LEAST_IN_RUN), lengths, count, dim: draws.dim() })
    }

    /// A column for each function.
    pub fn values(&self, functions: &TestFunctions<'_>) -> Result<Matrix> {
        let (mut values, mut part) =
            (Matrix::zeros(self.count, functions.count()), Matrix::default());
        for (first, block) in &self.blocks {
            part.reshape(block.rows(), functions.count());
            functions.evaluate(block, part.as_mut_slice())?;
            for k in 0..functions.count() {
                values.column_mut(k)[*first..][..block.rows()].copy_from_slice(part.column(k));
            }
        }
        Ok(values)
    }

    /// One coordinate's states and scores.
    pub fn columns(&self, j: usize) -> Result<[Vec<f64>; 2]> {
        let mut columns = [(); 2].map(|()| Vec::with_capacity(self.count));
        for (_, block) in &self.blocks {
            columns[0].extend_from_slice(block.states().column(j));
            columns[1].extend_from_slice(block.scores()?.column(j));
        }
        Ok(columns)
    }

    /// A value for each row, cut into chains.
    pub fn chains<'v>(&self, values: &'v [f64]) -> Vec<&'v [f64]> {
        self.runs.iter().map(|run| &values[run.clone()]).collect()
    }
}

/// The rows of each chain. One of under `least` draws is joined to its neighbour.
fn runs(lengths: &[usize], least: usize) -> Vec<Range<usize>> {
    let (mut runs, mut open) = (Vec::<Range<usize>>::new(), 0..0);
    for length in lengths {
        open.end += length;
        if open.len() >= least {
            runs.push(open.clone());
            open.start = open.end;
        }
    }
    runs.last_mut().expect("there are enough draws for one run").end = open.end;
    runs
}

/// A coordinate that controls are built on, in the units `z = (x − centre) / scale`.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub(super) struct Axis {
    pub index: usize,
    pub centre: f64,
    pub scale: f64,
}

/// The sample along some axes. Stein's identity holds given the coordinates that are left out.
pub(super) struct Standardised<'a> {
    pub sample: &'a Sample<'a>,
    pub axes: Vec<Axis>,
}

impl Standardised<'_> {
    pub fn dim(&self) -> usize {
        self.axes.len()
    }

    /// Writes the states and scores of some rows.
    pub fn fill(&self, rows: Range<usize>, [states, scores]: &mut [Matrix; 2]) -> Result<()> {
        states.reshape(rows.len(), self.dim());
        scores.reshape(rows.len(), self.dim());
        let blocks = &self.sample.blocks;
        let from = blocks.partition_point(|(first, _)| *first <= rows.start) - 1;
        for (first, block) in blocks[from..].iter().take_while(|(first, _)| *first < rows.end) {
            let (start, end) = (rows.start.max(*first), rows.end.min(first + block.rows()));
            let (source, target) =
                (start - first..end - first, start - rows.start..end - rows.start);
            for (j, Axis { index, centre, scale }) in self.axes.iter().copied().enumerate() {
                let x = &block.states().column(index)[source.clone()];
                standardise(x, centre, 1.0 / scale, &mut states.column_mut(j)[target.clone()]);
                let s = &block.scores()?.column(index)[source.clone()];
                standardise(s, 0.0, scale, &mut scores.column_mut(j)[target.clone()]);
            }
        }
        Ok(())
    }

    /// The states and scores of every `stride`-th row.
    pub fn thinned(&self, stride: usize) -> Result<[Matrix; 2]> {
        let count = self.sample.count;
        let mut thinned = [(); 2].map(|()| Matrix::zeros(count.div_ceil(stride), self.dim()));
        let mut block = Default::default();
        for rows in chunks(0..count) {
            self.fill(rows.clone(), &mut block)?;
            let first = rows.start.div_ceil(stride);
            for (all, part) in thinned.iter_mut().zip(&block) {
                for j in 0..self.dim() {
                    let kept =
                        part.column(j).iter().skip(first * stride - rows.start).step_by(stride);
                    all.column_mut(j)[first..].iter_mut().zip(kept).for_each(|(to, x)| *to = *x);
                }
            }
        }
        Ok(thinned)
    }
}

/// `rows` in pieces of a block's size.
pub(super) fn chunks(rows: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    rows.clone().step_by(BLOCK_DRAWS).map(move |start| start..rows.end.min(start + BLOCK_DRAWS))
}

/// Short stretches of rows, whose sums stand for a series. They bound the memory that each
/// candidate takes, and their autocorrelation still gives its standard error.
pub(super) struct Batches {
    /// The first row of each, then the number of rows.
    bounds: Vec<usize>,
    /// The batches of each chain.
    runs: Vec<Range<usize>>,
}

impl Batches {
    const LEAST_COUNT: usize = 1024;

    pub fn of(sample: &Sample<'_>) -> Self {
        let size = (sample.count / Self::LEAST_COUNT).max(1);
        let mut batches = Self { bounds: vec![0], runs: Vec::new() };
        for run in runs(&sample.lengths, LEAST_IN_RUN * size) {
            let (first, count) = (batches.count(), run.len() / size);
            batches.bounds.extend((1..=count).map(|k| run.start + k * run.len() / count));
            batches.runs.push(first..first + count);
        }
        batches
    }

    pub fn count(&self) -> usize {
        self.bounds.len() - 1
    }

    /// The batches of one of `folds` contiguous folds.
    pub fn fold(&self, fold: usize, folds: usize) -> Range<usize> {
        fold * self.count() / folds..(fold + 1) * self.count() / folds
    }

    pub fn rows(&self, batches: &Range<usize>) -> Range<usize> {
        self.bounds[batches.start]..self.bounds[batches.end]
    }

    /// Adds the `values` of the rows from `first` on to `sums`, which has a place for each of
    /// `batches`. The scale makes the mean of all batches that of all rows.
    pub fn add(&self, first: usize, values: &[f64], batches: &Range<usize>, sums: &mut [f64]) {
        let scale = self.count() as f64 / self.bounds[self.count()] as f64;
        let (mut batch, mut row) = (self.bounds.partition_point(|&bound| bound <= first) - 1, 0);
        while row < values.len() {
            let end = values.len().min(self.bounds[batch + 1] - first);
            sums[batch - batches.start] += scale * values[row..end].iter().sum::<f64>();
            (batch, row) = (batch + 1, end);
        }
    }

    /// `None` if the series is constant.
    pub fn precision(&self, series: &[f64]) -> Result<Option<Precision>> {
        Precision::of(&self.runs.iter().map(|run| &series[run.clone()]).collect::<Vec<_>>())
    }
}
