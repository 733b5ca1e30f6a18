//! Choosing one quantity's terms on the training draws.

use lowvar_core::Matrix;
use lowvar_linalg::{View, add_product, lower_gram, product};
use lowvar_simd::{add_scaled, dot};
use serde::{Deserialize, Serialize};

use super::evaluation::TermEvaluator;
use super::pool::Pool;
use super::screen::Screens;
use super::selection::{NormalEquations, Selection, StoppingRule, forward_selection};
use super::term::Term;
use super::training::{BaseFit, Training};
use crate::auto::fit::cholesky::diagonal;

const MAX_PASSES: usize = 6;
/// Above this dimension a pass is so costly that fewer are made, to leave work for other quantities.
const HIGH_DIM: usize = 500;
const MAX_PASSES_IN_HIGH_DIM: usize = 4;
/// A pass that leaves more than this share of the residual sum of squares is the last.
const STALLED_SHARE: f64 = 0.95;
/// A term must explain this many times what a useless one would. It is an F-to-enter, and is high
/// because thousands of terms are screened.
const MIN_F_STATISTIC: f64 = 20.0;
const MAX_TERMS: usize = 150;
const ROWS_PER_TERM: usize = 12;
/// The values have a range near 1, so a mean squared residual below this is only rounding.
pub(super) const EXACT_MEAN_SQUARE: f64 = 1e-20;

pub(super) fn max_passes(dim: usize) -> usize {
    if dim > HIGH_DIM { MAX_PASSES_IN_HIGH_DIM } else { MAX_PASSES }
}

/// The fitted controls of one quantity `f`. The adjusted series is `f` minus each control times its
/// coefficient.
#[derive(Serialize, Deserialize)]
pub(super) struct Model {
    /// The coefficients of the base's controls, fitted together with the terms.
    pub base_slopes: Vec<f64>,
    /// Each term with its coefficient.
    pub terms: Vec<(Term, f64)>,
    /// The slopes of the fit on the base alone, if they define the directions of terms.
    pub direction_slopes: Vec<f64>,
    /// `Ḡᵀ Cov(G, G)⁻¹ Ḡ` over the training draws.
    pub squared_distance: f64,
}

impl Model {
    /// The number of controls.
    pub fn size(&self) -> usize {
        self.base_slopes.len() + self.terms.len()
    }
}

/// Makes a few passes. Each nominates terms for the latest residual, and then selects afresh among
/// those and the terms that it holds, so that an early choice can be dropped again. It stops once the
/// mean squared residual is `small_enough`.
pub(super) fn grow(
    training: &Training<'_>,
    fit: &BaseFit<'_>,
    screens: &Screens,
    small_enough: f64,
) -> Model {
    let evaluator = TermEvaluator::new(&training.columns, fit.slopes);
    let mut search = Search::new(training, fit);
    let mut residual = fit.residual.to_vec();
    for _ in 0..max_passes(training.columns.dim()) {
        let squares_before = dot(&residual, &residual);
        if squares_before <= small_enough * residual.len() as f64 {
            break;
        }
        let nominees = screens.nominate(&evaluator, training.base, &search.pool.terms, &residual);
        search.pool.add(nominees, &evaluator, training);
        search.select(&residual);
        residual.copy_from_slice(search.residual().as_slice());
        if dot(&residual, &residual) > STALLED_SHARE * squares_before {
            break;
        }
    }
    search.into_model(fit.slopes.to_vec())
}

/// Makes one selection among `terms`, whose directions are all axes.
pub(super) fn choose_among(training: &Training<'_>, fit: &BaseFit<'_>, terms: Vec<Term>) -> Model {
    let mut search = Search::new(training, fit);
    search.pool.add(terms, &TermEvaluator::new(&training.columns, &[]), training);
    search.select(fit.residual);
    search.into_model(Vec::new())
}

/// The base is in every model, so the terms are selected with the base partialled out of them and
/// of the quantity (the Frisch-Waugh-Lovell theorem).
struct Search<'a> {
    training: &'a Training<'a>,
    fit: &'a BaseFit<'a>,
    pool: Pool,
    selection: Selection,
}

impl<'a> Search<'a> {
    fn new(training: &'a Training<'a>, fit: &'a BaseFit<'a>) -> Self {
        Self { training, fit, pool: Pool::default(), selection: Selection::default() }
    }

    /// Selects among the pool, and leaves only the chosen terms in it.
    fn select(&mut self, latest_residual: &[f64]) {
        let Pool { terms, controls, projections } = &self.pool;
        let mut products = lower_gram(controls);
        let original_squares = diagonal(&products);
        add_scaled(products.as_mut_slice(), -1.0, lower_gram(projections).as_slice());
        let response = self.fit.residual;
        let equations = NormalEquations {
            products,
            original_squares,
            with_response: (0..terms.len()).map(|k| dot(controls.column(k), response)).collect(),
            response_squares: dot(response, response),
        };
        let rule = StoppingRule {
            max_columns: MAX_TERMS.min(response.len() / ROWS_PER_TERM),
            min_share: MIN_F_STATISTIC / effective_rows(latest_residual),
        };
        self.selection = forward_selection(equations, rule);
        self.pool.keep(&self.selection.chosen);
    }

    /// The coefficients of the regression of the chosen terms' combination on the base. The base's
    /// own coefficients fall by this much when the terms join the fit.
    fn base_correction(&self) -> Matrix {
        let size = self.training.base_size();
        let projections =
            View::strided(self.pool.projections.as_slice(), size, self.pool.terms.len(), size);
        let whitened = product(projections, View::vector(&self.selection.coefficients));
        self.training.cholesky.coefficients(&whitened, size)
    }

    /// The residual of the fit on the base and the chosen terms.
    fn residual(&self) -> Matrix {
        let mut residual = Matrix::from_fn(self.fit.residual.len(), 1, |i, _| self.fit.residual[i]);
        let negated: Vec<f64> = self.selection.coefficients.iter().map(|c| -c).collect();
        add_product(&mut residual, View::of(&self.pool.controls), View::vector(&negated));
        add_product(&mut residual, self.training.base_columns(), View::of(&self.base_correction()));
        residual
    }

    /// `Ḡᵀ Cov(G, G)⁻¹ Ḡ`. For the whole design matrix `X`, the intercept's entry of `(XᵀX)⁻¹` is one
    /// plus this distance, over the number of rows. That entry is a part for the base and a part for
    /// the terms, by the formula for the inverse of a partitioned matrix.
    fn squared_distance(&self) -> f64 {
        let weights = &self.training.intercept_weights;
        let intercepts = Matrix::from_fn(self.pool.terms.len(), 1, |k, _| {
            dot(self.pool.projections.column(k), weights)
        });
        let entry = dot(weights, weights) + self.selection.inverse_quadratic_form(intercepts);
        (entry * self.training.columns.rows() as f64 - 1.0).max(0.0)
    }

    fn into_model(self, direction_slopes: Vec<f64>) -> Model {
        let correction = self.base_correction();
        let of_slopes = &correction.as_slice()[self.training.columns.intercepts()..];
        let corrected = self.fit.slopes.iter().zip(of_slopes);
        Model {
            base_slopes: corrected.map(|(slope, correction)| slope - correction).collect(),
            squared_distance: self.squared_distance(),
            terms: self.pool.terms.into_iter().zip(self.selection.coefficients).collect(),
            direction_slopes,
        }
    }
}

/// The effective sample size for a correlation between the residual and a useless term. If both are
/// AR(1) with the residual's lag-1 autocorrelation ρ, it is `n (1 − ρ²) / (1 + ρ²)` (Bartlett 1935).
fn effective_rows(residual: &[f64]) -> f64 {
    let rows = residual.len();
    let autocorrelation = dot(&residual[1..], &residual[..rows - 1]) / dot(residual, residual);
    let squared = autocorrelation.powi(2);
    rows as f64 * (1.0 - squared) / (1.0 + squared)
}
