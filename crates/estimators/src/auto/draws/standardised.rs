//! The draws in the coordinates that controls are built on.

use std::ops::Range;

use lowvar_core::{Matrix, Result};
use lowvar_simd::standardise;
use serde::{Deserialize, Serialize};

use super::rows::in_blocks;
use super::sample::Sample;

/// One coordinate in the units `z = (x − centre) / scale`, in which its score is `s × scale`.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Axis {
    /// Its place among the user's coordinates.
    pub index: usize,
    pub centre: f64,
    pub scale: f64,
}

/// Some draws, with a row for each draw and a column for each axis.
#[derive(Default)]
pub(crate) struct StatesAndScores {
    pub states: Matrix,
    pub scores: Matrix,
}

impl StatesAndScores {
    /// A copy of these rows.
    pub fn select(&self, rows: &[usize]) -> Self {
        let select =
            |all: &Matrix| Matrix::from_fn(rows.len(), all.columns(), |i, j| all[(rows[i], j)]);
        Self { states: select(&self.states), scores: select(&self.scores) }
    }

    /// A copy of these neighbouring rows.
    pub fn stretch(&self, rows: Range<usize>) -> Self {
        let stretch = |all: &Matrix| {
            let mut part = Matrix::zeros(rows.len(), all.columns());
            for j in 0..all.columns() {
                part.column_mut(j).copy_from_slice(&all.column(j)[rows.clone()]);
            }
            part
        };
        Self { states: stretch(&self.states), scores: stretch(&self.scores) }
    }
}

/// The sample along some of its axes. Leaving a coordinate out biases nothing, because Stein's
/// identity also holds for the conditional distribution of the others.
pub(crate) struct Standardised<'a> {
    pub sample: &'a Sample<'a>,
    pub axes: Vec<Axis>,
}

impl Standardised<'_> {
    pub fn dim(&self) -> usize {
        self.axes.len()
    }

    /// The number of draws.
    pub fn count(&self) -> usize {
        self.sample.count
    }

    /// Writes the states and scores of some rows to `out`.
    pub fn read(&self, rows: Range<usize>, out: &mut StatesAndScores) -> Result<()> {
        self.sample.runner.check_cancelled()?;
        out.states.reshape(rows.len(), self.dim());
        out.scores.reshape(rows.len(), self.dim());
        let blocks = &self.sample.blocks;
        let first_block = blocks.partition_point(|(first_row, _)| *first_row <= rows.start) - 1;
        for (first_row, block) in &blocks[first_block..] {
            if *first_row >= rows.end {
                break;
            }
            let start = rows.start.max(*first_row);
            let end = rows.end.min(first_row + block.rows());
            let in_block = start - first_row..end - first_row;
            let in_out = start - rows.start..end - rows.start;
            for (j, axis) in self.axes.iter().enumerate() {
                let states = &block.states().column(axis.index)[in_block.clone()];
                let states_out = &mut out.states.column_mut(j)[in_out.clone()];
                standardise(states, axis.centre, 1.0 / axis.scale, states_out);

                let scores = &block.scores()?.column(axis.index)[in_block.clone()];
                let scores_out = &mut out.scores.column_mut(j)[in_out.clone()];
                standardise(scores, 0.0, axis.scale, scores_out);
            }
        }
        Ok(())
    }

    /// The states and scores of rows that need not be neighbours.
    pub fn pick(&self, rows: &[usize]) -> Result<StatesAndScores> {
        let mut states = Matrix::zeros(rows.len(), self.dim());
        let mut scores = Matrix::zeros(rows.len(), self.dim());
        let blocks = &self.sample.blocks;
        let block_of = |row: usize| blocks.partition_point(|(first, _)| *first <= row) - 1;
        let mut start = 0;
        // The rows of one block are taken together, since its columns are contiguous.
        for some in rows.chunk_by(|&a, &b| block_of(a) == block_of(b)) {
            self.sample.runner.check_cancelled()?;
            let (first_row, block) = &blocks[block_of(some[0])];
            for (j, axis) in self.axes.iter().enumerate() {
                let own_states = block.states().column(axis.index);
                let own_scores = block.scores()?.column(axis.index);
                let out = states.column_mut(j)[start..]
                    .iter_mut()
                    .zip(&mut scores.column_mut(j)[start..]);
                for ((state, score), row) in out.zip(some) {
                    *state = (own_states[row - first_row] - axis.centre) / axis.scale;
                    *score = own_scores[row - first_row] * axis.scale;
                }
            }
            start += some.len();
        }
        Ok(StatesAndScores { states, scores })
    }

    /// The state along one axis at every draw, times `sign`.
    pub fn along(&self, axis: usize, sign: f64) -> Vec<f64> {
        let Axis { index, centre, scale } = self.axes[axis];
        let states = self.sample.blocks.iter().flat_map(|(_, block)| block.states().column(index));
        states.map(|state| sign * (state - centre) / scale).collect()
    }

    /// The states and scores of the rows 0, `stride`, 2 × `stride`, and so on.
    pub fn thinned(&self, stride: usize) -> Result<StatesAndScores> {
        let kept_rows = self.count().div_ceil(stride);
        let mut states = Matrix::zeros(kept_rows, self.dim());
        let mut scores = Matrix::zeros(kept_rows, self.dim());
        let mut block = StatesAndScores::default();
        for rows in in_blocks(0..self.count()) {
            self.read(rows.clone(), &mut block)?;
            let kept = rows.start.div_ceil(stride)..rows.end.div_ceil(stride);
            for j in 0..self.dim() {
                for i in kept.clone() {
                    let in_block = i * stride - rows.start;
                    states[(i, j)] = block.states[(in_block, j)];
                    scores[(i, j)] = block.scores[(in_block, j)];
                }
            }
        }
        Ok(StatesAndScores { states, scores })
    }
}
