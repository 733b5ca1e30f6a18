//! Controls that are chosen for one quantity at a time, where a full quadratic basis is too large.
//!
//! Every choice and fit for a fold is made on the other folds alone.

mod screen;
mod select;
mod term;
mod training;

use std::ops::Range;

use lowvar_core::{Matrix, Result};
use lowvar_linalg::{View, product};
use lowvar_simd::add_scaled;

use super::evidence::Evidence;
use super::ladder::MAX_AXIS_CONTROLS;
use super::method::{AutoMethod, Span};
use super::sample::chunks;
use super::{GROUP, Setting};
use screen::{Screens, nearby};
use term::{Fields, Rows};
use training::{BaseFit, Model, Training, passes};

const FOLDS: usize = 4;
/// Longer runs are thinned to this many rows for training. All their draws are adjusted.
const MAX_ROWS: usize = 8192;
/// Up to this dimension the shared bases reach as far.
const LOW_DIM: usize = 15;
/// The screen of all pairs keeps the square of the dimension in memory.
const MAX_SCREENED_DIM: usize = 4096;
const MIN_DRAWS: usize = 100;
/// The held-out rows go to threads in stretches of about so many batches.
const STRETCH: usize = 128;

pub(super) struct Growth<'a> {
    setting: &'a Setting<'a>,
    hubs: &'a [usize],
    stride: usize,
    thinned: [Matrix; 2],
    base: usize,
}

impl<'a> Growth<'a> {
    /// `None` where growth has nothing to add.
    pub fn new(setting: &'a Setting<'a>, hubs: &'a [usize]) -> Result<Option<Self>> {
        let (dim, count) = (setting.draws.dim(), setting.draws.sample.count);
        if dim <= LOW_DIM || count < MIN_DRAWS {
            return Ok(None);
        }
        let stride = count.div_ceil(MAX_ROWS);
        let fits = |size: usize, draws_each: usize| {
            size <= MAX_AXIS_CONTROLS && size * draws_each * stride <= count
        };
        let base = 1 + if fits(2 * dim, 4) { 2 * dim } else { dim * usize::from(fits(dim, 2)) };
        Ok(Some(Self { setting, hubs, stride, thinned: setting.draws.thinned(stride)?, base }))
    }

    /// A bound on the multiplications that one quantity takes, by one way of growing.
    pub fn cost(&self, span: Span) -> f64 {
        let (dim, base) = (self.setting.draws.dim() as f64, self.base as f64);
        let for_each_row = match span {
            Span::Nearby => 32.0 * (base + 32.0) + dim,
            _ if dim > MAX_SCREENED_DIM as f64 => f64::INFINITY,
            _ => passes(dim as usize) as f64 * (dim * (dim + 84.0) + 100.0 * base + 20_000.0),
        };
        let applying = self.setting.draws.sample.count as f64 * (2.0 * base + 1000.0);
        (FOLDS - 1) as f64 * self.thinned[0].rows() as f64 * for_each_row + applying
    }

    /// What one way of growing has to show for each of some columns of `values`.
    pub fn evidence(
        &self,
        span: Span,
        values: &Matrix,
        quantities: &[usize],
    ) -> Result<Vec<Evidence>> {
        if quantities.is_empty() {
            return Ok(Vec::new());
        }
        let Setting { runner, batches, .. } = self.setting;
        let mut series = vec![Vec::with_capacity(batches.count()); quantities.len()];
        let mut sizes = vec![(0, 0.0); quantities.len()];
        for fold in 0..FOLDS {
            let own = batches.fold(fold, FOLDS);
            let held_out = batches.rows(&own);
            let kept: Vec<usize> = (0..self.thinned[0].rows())
                .filter(|i| !held_out.contains(&(i * self.stride)))
                .collect();
            let rest = self
                .thinned
                .each_ref()
                .map(|all| Matrix::from_fn(kept.len(), all.columns(), |i, j| all[(kept[i], j)]));
            let training = Training::new(Rows::new(rest, span == Span::GrownSoftly), self.base)?;
            let screens = (span != Span::Nearby).then(|| Screens::of(&training.rows));
            for (first, group) in (0..).step_by(GROUP).zip(quantities.chunks(GROUP)) {
                let responses = Matrix::from_fn(kept.len(), group.len(), |i, k| {
                    values[(kept[i] * self.stride, group[k])]
                });
                let covariances = product(View::of(&training.rows.states).transposed(), &responses);
                let [coefficients, residuals] = training.fit_base(responses);
                let models = runner.map(group.len(), |k| {
                    let fit = BaseFit {
                        coefficients: coefficients.column(k),
                        residual: residuals.column(k),
                    };
                    Ok(match &screens {
                        Some(screens) => training.grow(&fit, screens),
                        None => training
                            .choose(&fit, nearby(covariances.column(k), self.hubs, self.base > 1)),
                    })
                })?;
                let stretches = runner.map(own.len().div_ceil(STRETCH), |index| {
                    let start = own.start + index * STRETCH;
                    self.adjust(span, &models, values, group, start..own.end.min(start + STRETCH))
                })?;
                for (k, model) in models.iter().enumerate() {
                    series[first + k].extend(stretches.iter().flat_map(|sums| sums.column(k)));
                    let (size, distance) = &mut sizes[first + k];
                    *size = (model.slopes.len() + model.terms.len()).max(*size);
                    *distance += model.distance / FOLDS as f64;
                }
            }
        }
        runner.map(quantities.len(), |k| {
            let (size, distance) = sizes[k];
            Evidence::of_cross_fit(
                AutoMethod::least_squares(span, size),
                &series[k],
                distance,
                batches,
            )
        })
    }

    /// The sums of each model's adjusted series over some batches.
    fn adjust(
        &self,
        span: Span,
        models: &[Model],
        values: &Matrix,
        group: &[usize],
        own: Range<usize>,
    ) -> Result<Matrix> {
        let batches = self.setting.batches;
        let slopes = Matrix::from_fn(self.base - 1, models.len(), |j, k| -models[k].slopes[j]);
        let mut sums = Matrix::zeros(own.len(), models.len());
        for range in chunks(batches.rows(&own)) {
            let (mut block, mut control) = (Default::default(), vec![0.0; range.len()]);
            self.setting.draws.fill(range.clone(), &mut block)?;
            let rows = Rows::new(block, span == Span::GrownSoftly);
            let mut adjusted = product(View::columns(&rows.axis_controls, 1..self.base), &slopes);
            for (k, model) in models.iter().enumerate() {
                let (series, fields) =
                    (adjusted.column_mut(k), Fields::new(&rows, &model.directions));
                add_scaled(series, 1.0, &values.column(group[k])[range.clone()]);
                for (term, coefficient) in &model.terms {
                    fields.control(term, &mut control);
                    add_scaled(series, -coefficient, &control);
                }
                batches.add(range.start, series, &own, sums.column_mut(k));
            }
        }
        Ok(sums)
    }
}
