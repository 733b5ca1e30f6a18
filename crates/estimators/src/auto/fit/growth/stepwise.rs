//! Choosing one quantity's terms on the training draws.

use lowvar_core::{Matrix, Result};
use lowvar_linalg::{View, add_product, lower_gram, product};
use lowvar_simd::{add_scaled, dot};
use serde::{Deserialize, Serialize};

use super::evaluation::TermEvaluator;
use super::nominees::Nominator;
use super::pool::Pool;
use super::screen::Screens;
use super::selection::{NormalEquations, Selection, StoppingRule, forward_selection};
use super::term::Term;
use super::training::{BaseFit, Training};
use crate::auto::cholesky::diagonal;

pub(super) const MAX_PASSES: usize = 6;
/// A pass that leaves more than this share of the residual sum of squares is the last. By then the
/// terms mostly fit the training draws, and held-out draws gain far less.
const STALLED_SHARE: f64 = 0.8;
/// A term must explain this many times what a useless one would. It is an F-to-enter, and is high
/// because thousands of terms are screened.
const MIN_F_STATISTIC: f64 = 20.0;
/// The same for the shortlist, which understates what a term explains.
const MIN_SHORTLIST_F_STATISTIC: f64 = 15.0;
const MAX_SHORTLISTED: usize = 16;
const ROWS_PER_TERM: usize = 12;

/// When a search ends, if it has not stalled before.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub passes: usize,
    /// A mean squared residual that is small enough.
    pub mean_square: f64,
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
    /// The residual sum of squares over the training draws.
    pub residual_squares: f64,
}

impl Model {
    /// The number of controls.
    pub fn size(&self) -> usize {
        self.base_slopes.len() + self.terms.len()
    }
}

/// Makes a few passes. Each nominates terms for the latest residual, and then selects afresh among
/// those and the terms that it holds, so that an early choice can be dropped again.
pub(super) fn grow(
    training: &Training<'_>,
    fit: &BaseFit<'_>,
    screens: &Screens<'_>,
    limits: Limits,
) -> Result<Model> {
    let evaluator = TermEvaluator::new(&training.columns, fit.slopes);
    let mut nominator = Nominator::new(screens, &evaluator);
    let mut search = Search::new(training, fit);
    let mut residual = fit.residual.to_vec();
    for pass in 1..=limits.passes {
        training.runner.check_cancelled()?;
        let squares_before = dot(&residual, &residual);
        if squares_before <= limits.mean_square * residual.len() as f64 {
            break;
        }
        let rule = StoppingRule {
            max_columns: MAX_SHORTLISTED,
            min_share: MIN_SHORTLIST_F_STATISTIC / effective_rows(&residual),
        };
        let terms = nominator.nominate(&residual, &search.pool.products, rule)?;
        if terms.is_empty() {
            break;
        }
        search.pool.add(terms, &evaluator, training, fit.residual);
        search.select(&residual);
        let has_stalled = search.selection.residual_squares > STALLED_SHARE * squares_before;
        if has_stalled || pass == limits.passes {
            break;
        }
        nominator.keep(&search.selection.chosen);
        residual.copy_from_slice(search.residual().as_slice());
    }
    Ok(search.into_model(fit.slopes.to_vec()))
}

/// Makes one selection among `terms`, whose directions are all axes.
pub(super) fn choose_among(training: &Training<'_>, fit: &BaseFit<'_>, terms: Vec<Term>) -> Model {
    let mut search = Search::new(training, fit);
    search.pool.add(terms, &TermEvaluator::new(&training.columns, &[]), training, fit.residual);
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
        let selection = Selection::none(dot(fit.residual, fit.residual));
        Self { training, fit, pool: Pool::default(), selection }
    }

    /// Selects among the pool, and leaves only the chosen terms in it.
    fn select(&mut self, latest_residual: &[f64]) {
        let Pool { projections, products, with_response, .. } = &self.pool;
        let mut products = products.clone();
        let original_squares = diagonal(&products);
        add_scaled(products.as_mut_slice(), -1.0, lower_gram(projections).as_slice());
        let response = self.fit.residual;
        let equations = NormalEquations {
            products,
            original_squares,
            with_response: with_response.clone(),
            response_squares: dot(response, response),
        };
        let rule = StoppingRule {
            max_columns: response.len() / ROWS_PER_TERM,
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
            residual_squares: self.selection.residual_squares,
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
