//! The regression of `y` on nested sets of controls, cross-fitted.
//!
//! Each fold of the draws is adjusted with coefficients that were fitted on the other folds. Functions of
//! `u` are fitted too, so that the score itself does not count as noise, but they are not subtracted.

use std::ops::Range;

use lowvar_core::{Matrix, Result, normal_quantile};
use lowvar_linalg::{View, add_lower_product, lower_gram, product};
use lowvar_simd::{add_scaled, dot, sum};

use super::frame::Frame;
use crate::auto::cholesky::{Cholesky, diagonal};
use crate::auto::draws::{StatesAndScores, in_blocks};
use crate::auto::fit::cross_fit::FOLDS;

/// Residuals are weighted by what they cost these quantiles.
const USUAL_LEVELS: [f64; 3] = [0.025, 0.5, 0.975];

/// Controls whose mean is zero given `u`.
pub(super) trait Controls {
    /// The numbers of leading controls that are worth trying, in rising order.
    fn sizes(&self) -> &[usize];

    /// Writes the controls at some draws of a [`Frame`], one column after another, until `out` is full.
    fn write(&self, draws: &StatesAndScores, out: &mut [f64]);
}

/// Some controls at the size that does best on held-out draws.
pub(super) struct Fit {
    /// Those that were fitted without each fold.
    coefficients: Vec<Vec<f64>>,
    /// `y` less its controls, at the training draws.
    adjusted: Vec<f64>,
    /// What the functions of `u` leave of that, times the root of each draw's importance.
    pub residual: Vec<f64>,
}

impl Fit {
    pub fn size(&self) -> usize {
        self.coefficients[0].len()
    }
}

/// What the fits of one quantity share.
pub(super) struct Regression<'a> {
    frame: &'a Frame<'a>,
    /// The training draws of each fold in blocks, each with its rows.
    folds: Vec<Vec<(Range<usize>, StatesAndScores)>>,
    /// The functions of `u` at the training draws, and the factor of their cross-products.
    score_columns: Matrix,
    score_factor: Cholesky,
    root_importance: Vec<f64>,
}

impl<'a> Regression<'a> {
    pub fn new(frame: &'a Frame<'a>) -> Result<Self> {
        let u = frame.training.states.column(0);
        let score_columns = frame.score_basis.at(u);
        let block = |rows: Range<usize>| (rows.clone(), frame.training.stretch(rows));
        let blocks = |fold: usize| in_blocks(frame.training_fold(fold)).map(block).collect();
        Ok(Self {
            frame,
            folds: (0..FOLDS).map(blocks).collect(),
            score_factor: Cholesky::of_gram(lower_gram(&score_columns))?,
            score_columns,
            root_importance: root_importance(&frame.training_order),
        })
    }

    pub fn fit(&self, controls: &dyn Controls) -> Result<Fit> {
        let sizes = controls.sizes();
        let slopes = self.slopes(controls)?;
        let y = self.frame.training.scores.column(0);
        let mut adjusted = Matrix::from_fn(y.len(), sizes.len(), |i, _| y[i]);
        let mut values = Matrix::default();
        for (blocks, slopes) in self.folds.iter().zip(&slopes) {
            for (rows, draws) in blocks {
                values.reshape(rows.len(), slopes.rows());
                controls.write(draws, values.as_mut_slice());
                let fitted = product(&values, slopes);
                for k in 0..sizes.len() {
                    add_scaled(&mut adjusted.column_mut(k)[rows.clone()], -1.0, fitted.column(k));
                }
            }
        }

        let residuals = self.weighted_residuals(&adjusted);
        let loss = |k: &usize| dot(residuals.column(*k), residuals.column(*k));
        let best = (0..sizes.len()).min_by(|a, b| loss(a).total_cmp(&loss(b)));
        let best = best.expect("there is a size");
        Ok(Fit {
            coefficients: slopes.iter().map(|all| all.column(best)[..sizes[best]].into()).collect(),
            adjusted: adjusted.column(best).into(),
            residual: residuals.column(best).into(),
        })
    }

    /// The coefficients without each fold, with a row for each control and a column for each size.
    fn slopes(&self, controls: &dyn Controls) -> Result<Vec<Matrix>> {
        let sizes = controls.sizes();
        let most = sizes[sizes.len() - 1];
        let lead = self.score_columns.columns();
        let width = lead + most;

        // The columns are the functions of `u`, the controls, and last `y`.
        let mut design = Matrix::default();
        let mut grams = vec![Matrix::zeros(width + 1, width + 1); FOLDS];
        let mut total = Matrix::zeros(width + 1, width + 1);
        for (blocks, gram) in self.folds.iter().zip(&mut grams) {
            for (rows, draws) in blocks {
                design.reshape(rows.len(), width + 1);
                for k in 0..lead {
                    design
                        .column_mut(k)
                        .copy_from_slice(&self.score_columns.column(k)[rows.clone()]);
                }
                controls.write(draws, design.columns_mut(lead..width));
                design.column_mut(width).copy_from_slice(draws.scores.column(0));
                add_lower_product(gram, View::of(&design).transposed(), View::of(&design));
            }
            add_scaled(total.as_mut_slice(), 1.0, gram.as_slice());
        }

        let without_fold = |gram: Matrix| -> Result<Matrix> {
            let mut outside = Matrix::zeros(width, width);
            for j in 0..width {
                outside.column_mut(j)[j..].copy_from_slice(&total.column(j)[j..width]);
                add_scaled(&mut outside.column_mut(j)[j..], -1.0, &gram.column(j)[j..width]);
            }
            let cholesky = Cholesky::new(outside, &diagonal(&total)[..width])?;
            let with_y = Matrix::from_fn(width, 1, |j, _| total[(width, j)] - gram[(width, j)]);
            let whitened = cholesky.whiten(with_y);
            let mut slopes = Matrix::zeros(most, sizes.len());
            for (k, &size) in sizes.iter().enumerate() {
                let all = cholesky.coefficients(&whitened, lead + size);
                slopes.column_mut(k)[..size].copy_from_slice(&all.as_slice()[lead..]);
            }
            Ok(slopes)
        };
        grams.into_iter().map(without_fold).collect()
    }

    fn weighted_residuals(&self, adjusted: &Matrix) -> Matrix {
        let cross_products = product(View::of(&self.score_columns).transposed(), adjusted);
        let whitened = self.score_factor.whiten(cross_products);
        let coefficients = self.score_factor.coefficients(&whitened, whitened.rows());
        let fitted = product(&self.score_columns, &coefficients);
        let residual = |i, k| (adjusted[(i, k)] - fitted[(i, k)]) * self.root_importance[i];
        Matrix::from_fn(adjusted.rows(), adjusted.columns(), residual)
    }

    /// `y` less the fitted `controls`, at every draw.
    pub fn adjusted(&self, fit: Fit, controls: &dyn Controls) -> Result<Vec<f64>> {
        if self.frame.stride == 1 {
            return Ok(fit.adjusted);
        }
        let mut series = Vec::new();
        let mut values = Matrix::default();
        for (fold, coefficients) in fit.coefficients.iter().enumerate() {
            for rows in in_blocks(self.frame.all_rows(fold)) {
                let draws = self.frame.read(rows.clone())?;
                values.reshape(rows.len(), coefficients.len());
                controls.write(&draws, values.as_mut_slice());
                series.extend_from_slice(draws.scores.column(0));
                let fitted = product(&values, View::vector(coefficients));
                add_scaled(&mut series[rows], -1.0, fitted.as_slice());
            }
        }
        Ok(series)
    }
}

/// The root of how much each draw's residual adds to the variance of the usual quantiles, if `u` were
/// normal. The importances sum to 1. The `order` has the rows by rising `u`.
fn root_importance(order: &[usize]) -> Vec<f64> {
    let mut importance = vec![0.0; order.len()];
    for (rank, &row) in order.iter().enumerate() {
        let level = (rank as f64 + 0.5) / order.len() as f64;
        let cost = |a: f64| (level.min(a) - level * a).powi(2) / (a * (1.0 - a));
        let over_squared_density = normal_quantile(level).powi(2).exp();
        importance[row] = USUAL_LEVELS.map(cost).iter().sum::<f64>() * over_squared_density;
    }
    let total = sum(&importance);
    importance.iter().map(|own| (own / total).sqrt()).collect()
}
