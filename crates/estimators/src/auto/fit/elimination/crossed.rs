//! A surrogate for each fold of the draws, fitted on the other folds.

use std::ops::Range;

use lowvar_core::{Matrix, Result};
use lowvar_simd::all_finite;

use super::arrangement::Arrangement;
use super::averaging::Formula;
use super::formula_search::FormulaSearch;
use super::moments::Moments;
use super::structure::Structure;
use super::surrogate::Surrogate;
use crate::auto::draws::{QuantityValues, StatesAndScores, in_blocks};
use crate::auto::fit::cross_fit::FOLDS;
use crate::auto::guards::CheckedDraws;

/// The draws are thinned to about the first number, or to the second for each coordinate if that is more.
const TRAINING_ROWS: usize = 4000;
const ROWS_PER_DIM: usize = 4;
/// The quantities' formulas are fitted on about so many draws.
const FORMULA_ROWS: usize = 1000;

pub(crate) struct Elimination<'a> {
    checked: &'a CheckedDraws<'a>,
    structure: Structure,
    surrogates: Vec<Surrogate>,
}

impl<'a> Elimination<'a> {
    /// `None` if the target does not suit the method.
    pub fn fit(checked: &'a CheckedDraws<'a>) -> Result<Option<Self>> {
        let draws = &checked.draws;
        let stride = (draws.count() / TRAINING_ROWS.max(ROWS_PER_DIM * draws.dim())).max(1);
        let training = draws.thinned(stride)?;
        let Some(structure) = Structure::find(&training, &draws.axes)? else { return Ok(None) };
        let surrogates = checked.runner.map(FOLDS, |fold| {
            let rows = training_rows(checked, fold, stride);
            let arranged =
                Arrangement::new(&training, &rows, &structure.features.hubs, &structure.order);
            Surrogate::fit(&structure, &arranged)
        })?;
        Ok(Some(Self { checked, structure, surrogates }))
    }

    /// The hubs at every draw, with scores from which the latents are integrated out.
    pub fn hub_draws(&self) -> Result<StatesAndScores> {
        let hubs = &self.structure.features.hubs;
        let count = self.checked.draws.count();
        let mut states = Matrix::zeros(count, hubs.len());
        for (place, hub) in hubs.iter().enumerate() {
            states.column_mut(place).copy_from_slice(&self.checked.draws.along(hub.axis, 1.0));
        }
        let scores = self.on_each_block(hubs.len(), |fold, draws| {
            self.surrogates[fold].hub_scores(&self.structure, draws)
        })?;
        Ok(StatesAndScores { states, scores })
    }

    /// A column for each quantity, with the same mean but as little as possible that the latents explain.
    pub fn average(&self, quantities: QuantityValues<'_>) -> Result<Matrix> {
        let formulas = self.formulas(quantities)?;
        let mut averaged = self.on_each_block(quantities.count(), |fold, draws| {
            let moments = Moments::new(&self.surrogates[fold].conditionals(&self.structure, draws));
            let features = self.structure.features.at(&draws.hubs.states, false);
            let states = &draws.latents.states;
            let mut controls = Matrix::zeros(states.rows(), quantities.count());
            for (k, formula) in formulas[fold].iter().enumerate() {
                formula.add_controls(states, &features, &moments, controls.column_mut(k));
            }
            controls
        })?;
        for k in 0..quantities.count() {
            let column = averaged.column_mut(k);
            if !all_finite(column) {
                column.fill(0.0);
            }
            lowvar_simd::add_scaled(column, 1.0, quantities.series(k));
        }
        Ok(averaged)
    }

    /// For each fold, the formula of each quantity.
    fn formulas(&self, quantities: QuantityValues<'_>) -> Result<Vec<Vec<Formula>>> {
        let checked = self.checked;
        let stride = (checked.draws.count() / FORMULA_ROWS).max(1);
        let thinned = checked.draws.thinned(stride)?;
        // The controls that a formula adds are not tested as a basis is, so they must have a finite variance.
        let degree = checked.polynomial_degree().min(checked.probes.finite_variance_degree);
        let without_fold = |fold: usize| {
            let rows = training_rows(checked, fold, stride);
            let value = |i: usize, k: usize| quantities.series(k)[rows[i] * stride];
            let draws = self.arrange(&thinned, &rows);
            let search = FormulaSearch::new(&self.structure, draws, degree)?;
            search.find(&Matrix::from_fn(rows.len(), quantities.count(), value), checked.runner)
        };
        (0..FOLDS).map(without_fold).collect()
    }

    fn arrange(&self, draws: &StatesAndScores, rows: &[usize]) -> Arrangement {
        Arrangement::new(draws, rows, &self.structure.features.hubs, &self.structure.order)
    }

    /// Stacks the `columns` that `compute` makes of each block of draws, given the fold that it is in.
    fn on_each_block(
        &self,
        columns: usize,
        compute: impl Fn(usize, &Arrangement) -> Matrix,
    ) -> Result<Matrix> {
        let mut stacked = Matrix::zeros(self.checked.draws.count(), columns);
        let mut block = StatesAndScores::default();
        for fold in 0..FOLDS {
            for rows in in_blocks(fold_rows(self.checked, fold)) {
                self.checked.draws.read(rows.clone(), &mut block)?;
                let whole_block: Vec<usize> = (0..rows.len()).collect();
                let computed = compute(fold, &self.arrange(&block, &whole_block));
                for column in 0..columns {
                    stacked.column_mut(column)[rows.clone()]
                        .copy_from_slice(computed.column(column));
                }
            }
        }
        Ok(stacked)
    }
}

fn fold_rows(checked: &CheckedDraws<'_>, fold: usize) -> Range<usize> {
    checked.batches.rows(&checked.batches.fold(fold, FOLDS))
}

/// The rows outside a fold, among the draws that are left by thinning with this `stride`.
fn training_rows(checked: &CheckedDraws<'_>, fold: usize, stride: usize) -> Vec<usize> {
    let held_out = fold_rows(checked, fold);
    let thinned_rows = 0..checked.draws.count().div_ceil(stride);
    thinned_rows.filter(|row| !held_out.contains(&(row * stride))).collect()
}
