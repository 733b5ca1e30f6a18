//! The ways to grow controls, what each costs, and their work on each fold.

use std::ops::Range;
use std::sync::OnceLock;

use lowvar_core::{Matrix, Result};
use lowvar_linalg::{View, product};
use lowvar_simd::add_scaled;

use super::base::Base;
use super::evaluation::{Columns, TermEvaluator, Variables};
use super::screen::{Screens, nearby_terms};
use super::stepwise::{EXACT_MEAN_SQUARE, Model, choose_among, grow, max_passes};
use super::training::{Training, factor_base};
use crate::auto::check::CheckedDraws;
use crate::auto::draws::{QuantityValues, StatesAndScores, in_blocks};
use crate::auto::error_bar::Candidate;
use crate::auto::fit::cholesky::Cholesky;
use crate::auto::fit::cross_fit::{AdjustedFold, FOLDS, HeldOut, cross_fit};
use crate::auto::method::BasisName;

/// A longer run is thinned to this many draws for training. All its draws are still adjusted.
const MAX_TRAINING_DRAWS: usize = 8192;
/// The screen of all pairs keeps the square of the dimension in memory.
const MAX_SCREENED_DIM: usize = 4096;
/// A fold is adjusted on several threads, in stretches of this many batches.
const BATCHES_PER_STRETCH: usize = 128;

// Round figures for the multiplications that one quantity takes at one draw.
/// In a pass: the columns that the screens multiply by every variable, besides the scores.
const SCREENED_COLUMNS: f64 = 84.0;
/// In a pass: the nominees, each of which is projected on the base.
const NOMINEES: f64 = 100.0;
/// In a pass: the cross-products of the pool.
const POOL_PRODUCTS: f64 = 20_000.0;
/// In a selection among nearby terms: their number.
const NEARBY_TERMS: f64 = 32.0;
/// In adjusting a draw: the chosen terms.
const TERM_EVALUATIONS: f64 = 1000.0;

/// How a quantity's terms are found.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Strategy {
    /// In several passes of screening and selecting, with monomials in the states.
    Screened,
    /// The same, with monomials in bounded functions of the states.
    ScreenedSoft,
    /// In one selection among a few products of the hubs and the axes nearest to the quantity.
    Nearby,
}

impl Strategy {
    fn variables(self) -> Variables {
        match self {
            Self::Screened | Self::Nearby => Variables::States,
            Self::ScreenedSoft => Variables::Soft,
        }
    }
}

/// What all strategies share on one run.
pub(crate) struct Growth<'a> {
    pub checked: &'a CheckedDraws<'a>,
    /// Training uses the rows that are multiples of this.
    stride: usize,
    base: Base,
    /// The base's factor without each fold. It is made when it is first needed, and then serves
    /// every strategy and all means, variances and probabilities.
    factors: [OnceLock<Cholesky>; FOLDS],
}

impl<'a> Growth<'a> {
    pub fn new(checked: &'a CheckedDraws<'a>) -> Self {
        let stride = checked.draws.count().div_ceil(MAX_TRAINING_DRAWS);
        let base = Base::largest(checked.draws.dim(), checked.draws.count() / stride);
        Self { checked, stride, base, factors: Default::default() }
    }

    /// A bound on the multiplications that one quantity takes.
    pub fn cost(&self, strategy: Strategy) -> f64 {
        let draws = &self.checked.draws;
        let dim = draws.dim() as f64;
        let base = (1 + self.base.controls(draws.dim())) as f64;
        let per_training_draw = if strategy == Strategy::Nearby {
            NEARBY_TERMS * (base + NEARBY_TERMS) + dim
        } else if draws.dim() <= MAX_SCREENED_DIM {
            let per_pass = dim * (dim + SCREENED_COLUMNS) + NOMINEES * base + POOL_PRODUCTS;
            max_passes(draws.dim()) as f64 * per_pass
        } else {
            f64::INFINITY
        };
        // Each thinned draw is in every training set but one.
        let training_draws = ((FOLDS - 1) * draws.count().div_ceil(self.stride)) as f64;
        let adjusting = draws.count() as f64 * (2.0 * base + TERM_EVALUATIONS);
        training_draws * per_training_draw + adjusting
    }

    /// The number of controls that every fit starts from.
    pub fn base_controls(&self) -> usize {
        self.base.controls(self.checked.draws.dim())
    }

    /// The candidate of each quantity, under this name.
    pub fn candidates(
        &self,
        name: BasisName,
        strategy: Strategy,
        quantities: QuantityValues<'_>,
    ) -> Result<Vec<Candidate>> {
        let thinned = self.checked.draws.thinned(self.stride)?;
        cross_fit(self.checked, name, |held_out| {
            self.fit_and_adjust(held_out, strategy, &thinned, quantities)
        })
    }

    /// Grows controls on the `thinned` draws outside one fold, and adjusts that fold with them.
    fn fit_and_adjust(
        &self,
        held_out: &HeldOut,
        strategy: Strategy,
        thinned: &StatesAndScores,
        quantities: QuantityValues<'_>,
    ) -> Result<Vec<AdjustedFold>> {
        let is_for_training = |i: &usize| !held_out.rows.contains(&(i * self.stride));
        let kept: Vec<usize> = (0..thinned.states.rows()).filter(is_for_training).collect();
        let columns = Columns::new(thinned.select(&kept), strategy.variables());
        let training = self.training(held_out.fold, columns)?;
        let screens = (strategy != Strategy::Nearby).then(|| Screens::new(&training.columns));

        let batches = &held_out.batches;
        let stretch_count = batches.len().div_ceil(BATCHES_PER_STRETCH);
        let mut adjusted = Vec::new();
        for group in quantities.groups() {
            let response = |i: usize, k: usize| group.series(k)[kept[i] * self.stride];
            let responses = Matrix::from_fn(kept.len(), group.count(), response);
            let models = self.train(&training, screens.as_ref(), responses)?;
            let stretches = self.checked.runner.map(stretch_count, |index| {
                let start = batches.start + index * BATCHES_PER_STRETCH;
                let end = batches.end.min(start + BATCHES_PER_STRETCH);
                self.adjust(start..end, strategy, &models, group)
            })?;
            for (k, model) in models.iter().enumerate() {
                let batch_means = stretches.iter().flat_map(|means| means.column(k));
                adjusted.push(AdjustedFold {
                    batch_means: batch_means.copied().collect(),
                    controls: model.size(),
                    squared_distance: model.squared_distance,
                });
            }
        }
        Ok(adjusted)
    }

    fn training(&self, fold: usize, columns: Columns) -> Result<Training<'_>> {
        let factor = match self.factors[fold].get() {
            Some(factor) => factor,
            None => {
                let factor = factor_base(&columns, self.base)?;
                self.factors[fold].get_or_init(|| factor)
            }
        };
        Ok(Training::new(columns, self.base, factor).shared())
    }

    /// A model for each column of `responses`. Without screens, it chooses among nearby terms.
    fn train(
        &self,
        training: &Training<'_>,
        screens: Option<&Screens>,
        responses: Matrix,
    ) -> Result<Vec<Model>> {
        let runner = self.checked.runner;
        let count = responses.columns();
        if let Some(screens) = screens {
            let fits = training.fit_base(responses);
            return runner.map(count, |k| {
                Ok(grow(training, &fits.of_quantity(k), screens, EXACT_MEAN_SQUARE))
            });
        }
        let covariances = product(View::of(&training.columns.states).transposed(), &responses);
        let fits = training.fit_base(responses);
        runner.map(count, |k| {
            let terms =
                nearby_terms(covariances.column(k), self.checked.geometry.hubs(), self.base);
            Ok(choose_among(training, &fits.of_quantity(k), terms))
        })
    }

    /// The means of each quantity's adjusted series in a `stretch` of batches.
    fn adjust(
        &self,
        stretch: Range<usize>,
        strategy: Strategy,
        models: &[Model],
        group: QuantityValues<'_>,
    ) -> Result<Matrix> {
        let CheckedDraws { draws, batches, .. } = self.checked;
        let base_controls = self.base.controls(draws.dim());
        let negated_slopes =
            Matrix::from_fn(base_controls, models.len(), |j, k| -models[k].base_slopes[j]);
        let mut means = Matrix::zeros(stretch.len(), models.len());
        for rows in in_blocks(batches.rows(&stretch)) {
            let mut block = StatesAndScores::default();
            draws.read(rows.clone(), &mut block)?;
            let columns = Columns::new(block, strategy.variables());
            let mut adjusted = product(columns.base_controls(self.base), &negated_slopes);
            let mut control = vec![0.0; rows.len()];
            for (k, model) in models.iter().enumerate() {
                let series = adjusted.column_mut(k);
                add_scaled(series, 1.0, &group.series(k)[rows.clone()]);
                let evaluator = TermEvaluator::new(&columns, &model.direction_slopes);
                for (term, coefficient) in &model.terms {
                    evaluator.control(term, &mut control);
                    add_scaled(series, -coefficient, &control);
                }
                batches.accumulate(rows.start, series, &stretch, means.column_mut(k));
            }
        }
        Ok(means)
    }
}
