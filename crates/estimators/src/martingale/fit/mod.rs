//! Choosing the coefficients from training paths.

mod dictionary;
mod guard;
mod lagged;
mod per_time;
mod pilot;
mod rejection;
mod temporal;

use std::ops::{ControlFlow, Range};

pub(super) use dictionary::fit_extras;
pub(super) use guard::{Guard, Region};
pub(super) use lagged::fit_lagged;
use lowvar_core::{Block, DrawSource, LANES, Matrix, Result, Warning};
use lowvar_regression::{CrossProductStream, CrossProducts, Solution};
use lowvar_runner::{Group, Partial, Runner};
pub(super) use per_time::{fit_per_time, training_paths};
pub(super) use pilot::Pilot;
pub(super) use rejection::fit_holding;
pub(super) use temporal::fit_temporal_difference;

use super::schedule::Schedule;
use super::terms::{Family, Paths, Table};
use crate::folds::{ByFold, Folds, pool_products};
use crate::warnings::rank_warning;

/// With two, the fits that the guard judges are too often far worse than the fit on all draws.
const FOLDS: usize = 4;

/// What every fit reads.
#[derive(Clone, Copy)]
pub(super) struct Training<'a> {
    pub paths: Paths<'a>,
    pub family: &'a Family,
    pub runner: &'a Runner,
}

pub(super) struct Fit {
    pub schedule: Schedule,
    /// For each fold of the draws, the steady coefficients from the others. Empty if the fit is not
    /// guarded.
    pub held_out: Vec<Matrix>,
    pub warnings: Vec<Warning>,
}

impl Fit {
    fn new(schedule: Schedule, solution: &Solution) -> Self {
        let warnings = rank_warning(solution.rank(), solution.coefficients().rows());
        Self { schedule, held_out: Vec::new(), warnings: warnings.into_iter().collect() }
    }
}

/// One block's steps.
struct Steps<'a> {
    block: &'a Block<'a>,
    table: &'a Table,
    /// The test functions at the origins. They are unknown before a path's first draw.
    before: &'a Matrix,
}

impl Steps<'_> {
    /// The rows in each fold whose origin is a draw too.
    fn pieces(&self, folds: &Folds) -> impl Iterator<Item = (usize, Range<usize>)> {
        let least = usize::from(self.block.start() == 0);
        let pieces = folds
            .pieces(self.block)
            .map(move |(fold, rows)| (fold, rows.start.max(least)..rows.end));
        pieces.filter(|(_, rows)| !rows.is_empty())
    }
}

impl Training<'_> {
    fn functions(&self) -> usize {
        self.paths.functions.count()
    }

    fn length(&self) -> usize {
        self.paths.chains.chain_length(0)
    }

    /// One result for each eight paths, merged. A large accumulator then serves all eight.
    fn by_groups<T: Partial>(
        &self,
        group: impl Fn(Group<'_>) -> Result<T> + Sync,
        merge: impl Fn(T, T) -> T + Sync,
    ) -> Result<T> {
        self.runner.reduce_groups(self.paths.chains, self.paths.chains.chain_count(), group, merge)
    }

    /// Folds each block of some paths into `state`, with the test functions' values there.
    fn read<S: Partial>(
        &self,
        paths: Group<'_>,
        state: S,
        mut visit: impl FnMut(&mut S, &Block<'_>, &Matrix) -> Result<()>,
    ) -> Result<S> {
        let mut values = Matrix::default();
        let read = paths.read(state, |state, block| {
            values.reshape(block.rows(), self.functions());
            self.paths.functions.evaluate_weighted(block, values.as_mut_slice())?;
            visit(state, block, &values).map(ControlFlow::Continue)
        });
        Ok(read?.0)
    }

    /// The same for their steps, with the first `width` increments.
    fn walk<S: Partial>(
        &self,
        paths: Group<'_>,
        width: usize,
        state: S,
        mut visit: impl FnMut(&mut S, &Steps<'_>) -> Result<()>,
    ) -> Result<S> {
        let (mut table, mut before) = (Table::default(), Matrix::default());
        let last = Matrix::zeros(LANES, self.functions());
        let walked = self.read(paths, (state, last), |(state, last), block, values| {
            table.fill(self.family, self.paths, block, width, true)?;
            before.clone_from(values);
            for function in 0..values.columns() {
                let column = before.column_mut(function);
                column.rotate_right(1);
                std::mem::swap(&mut column[0], &mut last[(block.chain() % LANES, function)]);
            }
            visit(state, &Steps { block, table: &table, before: &before })
        });
        Ok(walked?.0)
    }

    /// The cross-products of the `columns` that `fill` makes of the steps.
    fn products_by_fold(
        &self,
        width: usize,
        columns: usize,
        fill: impl Fn(&Steps<'_>, &mut Matrix) + Sync,
    ) -> Result<ByFold<CrossProducts>> {
        let folds = Folds::new(self.paths.chains, FOLDS);
        let group = |paths: Group<'_>| {
            let mut rows = Matrix::default();
            let streams = self.walk(paths, width, vec![None; FOLDS], |streams, steps| {
                rows.reshape(steps.block.rows(), columns);
                fill(steps, &mut rows);
                steps.pieces(&folds).try_for_each(|(fold, range)| {
                    streams[fold]
                        .get_or_insert_with(|| CrossProductStream::new(columns))
                        .push(&rows, range)
                })
            })?;
            let finished = streams
                .into_iter()
                .map(|stream| stream.map(CrossProductStream::finish).transpose());
            finished.collect::<Result<_>>().map(ByFold)
        };
        self.by_groups(group, |first, second| first.merge(second, pool_products))
    }
}
