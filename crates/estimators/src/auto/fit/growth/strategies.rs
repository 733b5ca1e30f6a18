//! The ways to grow controls, what each costs, and their work on each fold.

use std::ops::Range;
use std::sync::OnceLock;

use lowvar_core::{Matrix, Result};
use lowvar_linalg::{View, product};
use lowvar_simd::add_scaled;

use super::base::Base;
use super::cost::Sizes;
use super::evaluation::{Columns, TermEvaluator, Variables};
use super::screen::{Screens, nearby_terms};
use super::stepwise::{Limits, MAX_PASSES, Model, choose_among, grow};
use super::training::{Training, factor_base};
use crate::auto::cholesky::Cholesky;
use crate::auto::draws::{QuantityValues, StatesAndScores, in_blocks};
use crate::auto::error_bar::Candidate;
use crate::auto::fit::cross_fit::{AdjustedFold, FOLDS, HeldOut, cross_fit};
use crate::auto::guards::CheckedDraws;
use crate::auto::method::BasisName;

/// A longer run is thinned to this many draws for training. All its draws are still adjusted.
pub(crate) const MAX_TRAINING_DRAWS: usize = 8192;
/// The screen of all pairs keeps the square of the dimension in memory.
const MAX_SCREENED_DIM: usize = 4096;
/// A fold is adjusted on several threads, in stretches of this many batches.
const BATCHES_PER_STRETCH: usize = 128;

/// The values have a range near 1, so a mean squared residual below this is only rounding.
const EXACT_MEAN_SQUARE: f64 = 1e-20;

/// The trial that chooses a quantity's variables makes so many passes with each kind.
const TRIAL_PASSES: usize = 2;
/// The states win that trial if they leave less than this share of what the soft variables leave. They
/// need a margin because they fit the training draws' tails more closely, which helps no other draws.
const STATES_MARGIN: f64 = 0.7;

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

    /// About the multiplications that one quantity takes.
    pub fn cost(&self, strategy: Strategy) -> f64 {
        let draws = &self.checked.draws;
        let sizes = Sizes { dim: draws.dim() as f64, base: (1 + self.base_controls()) as f64 };
        let per_training_draw = match strategy {
            Strategy::Nearby => sizes.nearby(),
            _ if draws.dim() <= MAX_SCREENED_DIM => sizes.screened(),
            _ => f64::INFINITY,
        };
        // Each thinned draw is in every training set but one.
        let training_draws = ((FOLDS - 1) * draws.count().div_ceil(self.stride)) as f64;
        training_draws * per_training_draw + draws.count() as f64 * sizes.adjusting()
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
        cross_fit(self.checked, name, |held_out| {
            self.fit_and_adjust(held_out, strategy, quantities)
        })
    }

    /// For each quantity, whether a short search does clearly better with the states than with soft
    /// variables. It does if the quantity's best control is close to a polynomial.
    pub fn prefers_states(&self, quantities: QuantityValues<'_>) -> Result<Vec<bool>> {
        let held_out = HeldOut::new(self.checked, 0);
        let rows = self.training_rows(&held_out);
        let residual_squares = |variables: Variables| -> Result<Vec<f64>> {
            let training = self.training(held_out.fold, &rows, variables)?;
            let screens = Screens::new(&training)?;
            let mut squares = Vec::new();
            for group in quantities.groups() {
                let models = grow_each(&training, &screens, responses(group, &rows), TRIAL_PASSES)?;
                squares.extend(models.iter().map(|model| model.residual_squares));
            }
            Ok(squares)
        };
        let with_states = residual_squares(Variables::States)?;
        let with_soft = residual_squares(Variables::Soft)?;
        Ok(with_states
            .iter()
            .zip(with_soft)
            .map(|(&own, soft)| own < STATES_MARGIN * soft)
            .collect())
    }

    /// Grows controls on the draws outside one fold, and adjusts that fold with them.
    fn fit_and_adjust(
        &self,
        held_out: &HeldOut,
        strategy: Strategy,
        quantities: QuantityValues<'_>,
    ) -> Result<Vec<AdjustedFold>> {
        let rows = self.training_rows(held_out);
        let training = self.training(held_out.fold, &rows, strategy.variables())?;
        let screens =
            (strategy != Strategy::Nearby).then(|| Screens::new(&training)).transpose()?;

        let batches = &held_out.batches;
        let stretch_count = batches.len().div_ceil(BATCHES_PER_STRETCH);
        let mut adjusted = Vec::new();
        for group in quantities.groups() {
            let responses = responses(group, &rows);
            let models = match &screens {
                Some(screens) => grow_each(&training, screens, responses, MAX_PASSES)?,
                None => self.choose_nearby(&training, responses)?,
            };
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

    /// The rows of the thinned run that lie outside one fold.
    fn training_rows(&self, held_out: &HeldOut) -> Vec<usize> {
        let thinned = (0..self.checked.draws.count()).step_by(self.stride);
        thinned.filter(|row| !held_out.rows.contains(row)).collect()
    }

    /// The training set without one `fold`, which has these `rows`.
    fn training(&self, fold: usize, rows: &[usize], variables: Variables) -> Result<Training<'_>> {
        let runner = self.checked.runner;
        let columns = Columns::new(self.checked.draws.pick(rows)?, variables);
        let factor = match self.factors[fold].get() {
            Some(factor) => factor,
            None => {
                let factor = factor_base(&columns, self.base, runner)?;
                self.factors[fold].get_or_init(|| factor)
            }
        };
        Ok(Training::new(columns, self.base, factor, runner))
    }

    /// A model for each column of `responses`, chosen among nearby terms.
    fn choose_nearby(&self, training: &Training<'_>, responses: Matrix) -> Result<Vec<Model>> {
        let count = responses.columns();
        let covariances = product(View::of(&training.columns.states).transposed(), &responses);
        let fits = training.fit_base(responses);
        self.checked.runner.map(count, |k| {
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
            for (k, model) in models.iter().enumerate() {
                let series = adjusted.column_mut(k);
                add_scaled(series, 1.0, &group.series(k)[rows.clone()]);
                let evaluator = TermEvaluator::new(&columns, &model.direction_slopes);
                for (term, coefficient) in &model.terms {
                    evaluator.add_control(term, -coefficient, series);
                }
                batches.accumulate(rows.start, series, &stretch, means.column_mut(k));
            }
        }
        Ok(means)
    }
}

/// The values of a `group` of quantities at some rows, with a column for each quantity.
fn responses(group: QuantityValues<'_>, rows: &[usize]) -> Matrix {
    Matrix::from_fn(rows.len(), group.count(), |i, k| group.series(k)[rows[i]])
}

/// A model for each column of `responses`, grown in at most so many `passes`.
fn grow_each(
    training: &Training<'_>,
    screens: &Screens<'_>,
    responses: Matrix,
    passes: usize,
) -> Result<Vec<Model>> {
    let count = responses.columns();
    let fits = training.fit_base(responses);
    let limits = Limits { passes, mean_square: EXACT_MEAN_SQUARE };
    training.runner.map(count, |k| grow(training, &fits.of_quantity(k), screens, limits))
}
