//! Passes over the training paths, which the fits share.

use std::ops::{ControlFlow, Range};

use lowvar_core::{Block, DrawSource, LANES, Matrix, Result};
use lowvar_regression::{CrossProductStream, CrossProducts};
use lowvar_runner::{Group, Partial, Runner};
use lowvar_simd::add_scaled;

use crate::folds::{ByFold, Folds, pool_products};
use crate::martingale::increments::{IncrementSet, Origins, Paths, StepTable};
use crate::martingale::schedule::combine_columns;

/// The guard cross-validates on so many folds. With only two, a fit on half of the draws is too often
/// much worse than the fit on all, which it stands for.
pub(super) const FOLDS: usize = 4;

/// What every fit reads.
#[derive(Clone, Copy)]
pub(in crate::martingale) struct Training<'a> {
    pub paths: Paths<'a>,
    pub increments: &'a IncrementSet,
    pub runner: &'a Runner,
}

/// The steps of one block, with their features and increments.
pub(super) struct Steps<'a> {
    pub block: &'a Block<'a>,
    pub table: &'a StepTable,
    /// `f(Xₗ₋₁)`, with a column for each test function. It is unknown for the first step of a path.
    pub previous_values: &'a Matrix,
}

/// Two series of one block under some θ, each with a column for each test function.
pub(super) struct Residuals {
    /// `hₗ = f(Xₗ₋₁) + g(Xₗ) − g(Xₗ₋₁) − θ·Dₗ` with `g = θ·ψ`. It has the same asymptotic variance as the
    /// adjusted series `f(Xₗ) − θ·Dₗ`, but that variance is far easier to estimate from it.
    pub residuals: Matrix,
    /// `θ·Dₗ`.
    pub martingale_terms: Matrix,
}

impl Steps<'_> {
    /// Each fold that the block touches, with its rows. The first step of a path is left out.
    pub fn rows_by_fold(&self, folds: &Folds) -> impl Iterator<Item = (usize, Range<usize>)> {
        let first_row = usize::from(self.block.start() == 0);
        folds
            .pieces(self.block)
            .map(move |(fold, rows)| (fold, rows.start.max(first_row)..rows.end))
            .filter(|(_, rows)| !rows.is_empty())
    }

    /// `theta` has a row for each feature, and may have one for each proposal term too.
    pub fn residuals(&self, theta: &Matrix) -> Residuals {
        let combined = |columns: &Matrix, count: usize| {
            let mut out = Matrix::default();
            combine_columns(columns, count, theta, &mut out);
            out
        };
        let features = self.table.at_states.columns();
        let martingale_terms = combined(&self.table.increments, theta.rows());
        let g_at_origins = combined(&self.table.at_origins, features);
        let mut residuals = combined(&self.table.at_states, features);
        add_scaled(residuals.as_mut_slice(), -1.0, g_at_origins.as_slice());
        add_scaled(residuals.as_mut_slice(), -1.0, martingale_terms.as_slice());
        add_scaled(residuals.as_mut_slice(), 1.0, self.previous_values.as_slice());
        Residuals { residuals, martingale_terms }
    }
}

impl Training<'_> {
    pub(super) fn function_count(&self) -> usize {
        self.paths.functions.count()
    }

    /// The number of draws in each path.
    pub(super) fn length(&self) -> usize {
        self.paths.chains.chain_length(0)
    }

    /// Merges the results of `of_group` for each group of eight paths. The paths of a group share one
    /// accumulator, which saves memory when that is large.
    pub(super) fn reduce_groups<T: Partial>(
        &self,
        of_group: impl Fn(Group<'_>) -> Result<T> + Sync,
        merge: impl Fn(T, T) -> T + Sync,
    ) -> Result<T> {
        let chains = self.paths.chains;
        self.runner.reduce_groups(chains, chains.chain_count(), of_group, merge)
    }

    /// Folds each block of the group's paths into `state`. `visit` also receives the values of the
    /// test functions at the block's draws.
    pub(super) fn fold_draws<S: Partial>(
        &self,
        group: Group<'_>,
        state: S,
        mut visit: impl FnMut(&mut S, &Block<'_>, &Matrix) -> Result<()>,
    ) -> Result<S> {
        let mut values = Matrix::default();
        let (state, _) = group.read(state, |state, block| {
            values.reshape(block.rows(), self.function_count());
            self.paths.functions.evaluate_weighted(block, values.as_mut_slice())?;
            visit(state, block, &values).map(ControlFlow::Continue)
        })?;
        Ok(state)
    }

    /// Folds the steps of each block into `state`, with their first `increment_count` increments.
    pub(super) fn fold_steps<S: Partial>(
        &self,
        group: Group<'_>,
        increment_count: usize,
        state: S,
        mut visit: impl FnMut(&mut S, &Steps<'_>) -> Result<()>,
    ) -> Result<S> {
        let mut table = StepTable::default();
        let mut previous_values = Matrix::default();
        // For each path, the test functions at the last draw of its previous block.
        let carried = Matrix::zeros(LANES, self.function_count());
        let (state, _) =
            self.fold_draws(group, (state, carried), |(state, carried), block, values| {
                table.fill(self.increments, self.paths, block, increment_count, Origins::Always)?;
                previous_values.clone_from(values);
                for function in 0..values.columns() {
                    let column = previous_values.column_mut(function);
                    column.rotate_right(1);
                    std::mem::swap(&mut column[0], &mut carried[(block.chain() % LANES, function)]);
                }
                visit(state, &Steps { block, table: &table, previous_values: &previous_values })
            })?;
        Ok(state)
    }

    /// For each fold, the cross-products of a regression's data. `write_data` writes their `columns`
    /// for one block, with a row for each step.
    pub(super) fn products_by_fold(
        &self,
        increment_count: usize,
        columns: usize,
        write_data: impl Fn(&Steps<'_>, &mut Matrix) + Sync,
    ) -> Result<ByFold<CrossProducts>> {
        let folds = Folds::new(self.paths.chains, FOLDS);
        let of_group = |group: Group<'_>| {
            let mut data = Matrix::default();
            let empty: Vec<Option<CrossProductStream>> = vec![None; FOLDS];
            let streams = self.fold_steps(group, increment_count, empty, |streams, steps| {
                data.reshape(steps.block.rows(), columns);
                write_data(steps, &mut data);
                for (fold, rows) in steps.rows_by_fold(&folds) {
                    let stream =
                        streams[fold].get_or_insert_with(|| CrossProductStream::new(columns));
                    stream.push(&data, rows)?;
                }
                Ok(())
            })?;
            let products = streams
                .into_iter()
                .map(|stream| stream.map(CrossProductStream::finish).transpose());
            products.collect::<Result<_>>().map(ByFold)
        };
        self.reduce_groups(of_group, |first, second| first.merge(second, pool_products))
    }
}
