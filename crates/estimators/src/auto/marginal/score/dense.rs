//! Whole polynomial bases for the marginal score, in few dimensions.
//!
//! Three nested bases are cross-fitted in whitened coordinates. Each stops at the size that does best on
//! held-out draws, and their adjusted series are averaged with the weights that do best.

use lowvar_core::{Matrix, Result, normal_quantile};
use lowvar_linalg::{View, lower_gram, product};
use lowvar_simd::{add_scaled, dot, sum};

use super::frame::Frame;
use super::weighted_basis::{WeightedBasis, Weights};
use crate::auto::draws::StatesAndScores;
use crate::auto::fit::cholesky::{Cholesky, diagonal};
use crate::auto::marginal::nodes::rising_order;

/// The first suits targets near the normal, the second a scale that changes with `u`, and the third a
/// scale that changes with the hub.
const WEIGHTS: [Weights; 3] = [
    Weights { bounds_u: false, bounds_hub: false, hub: 1, others: 1, most: 5 },
    Weights { bounds_u: true, bounds_hub: false, hub: 2, others: 2, most: 10 },
    Weights { bounds_u: true, bounds_hub: true, hub: 1, others: 3, most: 11 },
];
const MAX_CONTROLS: usize = 400;
const DRAWS_PER_CONTROL: usize = 6;
const FOLDS: usize = 8;
/// Below this mean square of the residual, the tails limit the gain, and no further basis is tried.
const SMALL_LOSS: f64 = 1e-5;
/// Residuals are weighted by what they cost these quantiles.
const USUAL_LEVELS: [f64; 3] = [0.025, 0.5, 0.975];

/// A bound on the multiplications for one quantity, with so many `draws` and `training_draws`.
pub(super) fn cost(draws: usize, training_draws: usize) -> f64 {
    let controls = (WEIGHTS.len() * MAX_CONTROLS) as f64;
    controls * (0.5 * (training_draws * MAX_CONTROLS) as f64 + draws as f64)
}

pub(super) struct Bases(Vec<WeightedBasis>);

/// One basis at its best size.
struct Fit<'a> {
    basis: &'a WeightedBasis,
    /// The coefficients of the controls that were fitted without each fold.
    coefficients: Vec<Vec<f64>>,
    /// `y` less its controls, at the training draws.
    adjusted: Vec<f64>,
    /// What the score basis leaves of that, times the root of each draw's importance.
    residual: Vec<f64>,
}

impl Bases {
    pub fn new(dim: usize, training_draws: usize, max_degree: usize) -> Self {
        let max_controls = MAX_CONTROLS.min(training_draws / DRAWS_PER_CONTROL);
        Self(WEIGHTS.map(|own| WeightedBasis::new(own, dim, max_controls, max_degree)).into())
    }

    /// The adjusted `y` at every draw, and the number of controls in the largest fit.
    pub fn adjust(&self, frame: &Frame<'_>) -> Result<(Vec<f64>, usize)> {
        let problem = Problem::new(frame)?;
        let mut mixture: Vec<(f64, Fit<'_>)> = Vec::new();
        let mut residual = Vec::new();
        for basis in &self.0 {
            let fit = problem.fit(basis)?;
            let share = if mixture.is_empty() { 1.0 } else { best_share(&residual, &fit.residual) };
            mixture.iter_mut().for_each(|(weight, _)| *weight *= 1.0 - share);
            residual.resize(fit.residual.len(), 0.0);
            residual.iter_mut().for_each(|entry| *entry *= 1.0 - share);
            add_scaled(&mut residual, share, &fit.residual);
            mixture.push((share, fit));
            if dot(&residual, &residual) < SMALL_LOSS {
                break;
            }
        }

        let mut series = Vec::new();
        let mut controls = 0;
        for (weight, fit) in mixture.into_iter().filter(|(weight, _)| *weight > 0.0) {
            controls = controls.max(fit.coefficients[0].len());
            let adjusted =
                if frame.stride == 1 { fit.adjusted } else { problem.adjust_all(&fit)? };
            series.resize(adjusted.len(), 0.0);
            add_scaled(&mut series, weight, &adjusted);
        }
        Ok((series, controls))
    }
}

/// The `λ` in `[0, 1]` for which `(1 − λ) held + λ new` has the least sum of squares.
fn best_share(held: &[f64], new: &[f64]) -> f64 {
    let mut difference = held.to_vec();
    add_scaled(&mut difference, -1.0, new);
    let share = dot(held, &difference) / dot(&difference, &difference);
    if share.is_nan() { 0.0 } else { share.clamp(0.0, 1.0) }
}

/// The regression of `y` on the training draws.
struct Problem<'a> {
    frame: &'a Frame<'a>,
    whitening: Whitening,
    /// The score basis at the training draws, and the factor of its cross-products.
    score_columns: Matrix,
    score_factor: Cholesky,
    root_importance: Vec<f64>,
}

impl<'a> Problem<'a> {
    fn new(frame: &'a Frame<'a>) -> Result<Self> {
        let u = frame.training.states.column(0);
        let score_columns = frame.score_basis.at(u);
        Ok(Self {
            frame,
            whitening: Whitening::of(&frame.training.states)?,
            score_factor: Cholesky::of_gram(lower_gram(&score_columns))?,
            score_columns,
            root_importance: root_importance(u),
        })
    }

    fn fit<'b>(&self, basis: &'b WeightedBasis) -> Result<Fit<'b>> {
        let lead = self.frame.score_basis.size();
        let width = lead + basis.size();
        let y = self.frame.training.scores.column(0);
        let folds: Vec<_> = (0..FOLDS).map(|fold| self.frame.training_fold(fold, FOLDS)).collect();

        // Each fold's design matrix has the score basis, the controls, and `y` as its last column.
        let mut designs = Vec::new();
        let mut grams = Vec::new();
        let mut total = Matrix::zeros(width + 1, width + 1);
        for rows in &folds {
            let draws = self.frame.training.select(&rows.clone().collect::<Vec<_>>());
            let mut design = Matrix::zeros(rows.len(), width + 1);
            for k in 0..lead {
                design.column_mut(k).copy_from_slice(&self.score_columns.column(k)[rows.clone()]);
            }
            let whitened = self.whitening.apply(&draws);
            basis.write(draws.states.column(0), &whitened, design.columns_mut(lead..width));
            design.column_mut(width).copy_from_slice(&y[rows.clone()]);
            let gram = lower_gram(&design);
            add_scaled(total.as_mut_slice(), 1.0, gram.as_slice());
            designs.push(design);
            grams.push(gram);
        }

        let mut slopes = Vec::new();
        let mut adjusted = Matrix::from_fn(y.len(), basis.sizes.len(), |i, _| y[i]);
        for ((rows, design), gram) in folds.iter().zip(&designs).zip(&grams) {
            let outside = |i: usize, j: usize| total[(i, j)] - gram[(i, j)];
            let cholesky =
                Cholesky::new(Matrix::from_fn(width, width, outside), &diagonal(&total)[..width])?;
            let whitened = cholesky.whiten(Matrix::from_fn(width, 1, |j, _| outside(width, j)));
            let mut of_fold = Matrix::zeros(basis.size(), basis.sizes.len());
            for (k, &size) in basis.sizes.iter().enumerate() {
                let all = cholesky.coefficients(&whitened, lead + size);
                of_fold.column_mut(k)[..size].copy_from_slice(&all.as_slice()[lead..]);
            }
            let controls = product(View::columns(design, lead..width), &of_fold);
            for k in 0..basis.sizes.len() {
                add_scaled(&mut adjusted.column_mut(k)[rows.clone()], -1.0, controls.column(k));
            }
            slopes.push(of_fold);
        }

        let residuals = self.weighted_residuals(&adjusted);
        let loss = |k: &usize| dot(residuals.column(*k), residuals.column(*k));
        let best = (0..basis.sizes.len()).min_by(|a, b| loss(a).total_cmp(&loss(b)));
        let best = best.expect("a basis has a size");
        Ok(Fit {
            basis,
            coefficients: slopes
                .iter()
                .map(|all| all.column(best)[..basis.sizes[best]].into())
                .collect(),
            adjusted: adjusted.column(best).into(),
            residual: residuals.column(best).into(),
        })
    }

    fn weighted_residuals(&self, adjusted: &Matrix) -> Matrix {
        let cross_products = product(View::of(&self.score_columns).transposed(), adjusted);
        let whitened = self.score_factor.whiten(cross_products);
        let coefficients = self.score_factor.coefficients(&whitened, whitened.rows());
        let fitted = product(&self.score_columns, &coefficients);
        let residual = |i, k| (adjusted[(i, k)] - fitted[(i, k)]) * self.root_importance[i];
        Matrix::from_fn(adjusted.rows(), adjusted.columns(), residual)
    }

    fn adjust_all(&self, fit: &Fit<'_>) -> Result<Vec<f64>> {
        let mut series = Vec::new();
        for (fold, coefficients) in fit.coefficients.iter().enumerate() {
            series.extend(self.frame.adjust_fold(fold, FOLDS, |draws| {
                let mut controls = Matrix::zeros(draws.states.rows(), coefficients.len());
                let whitened = self.whitening.apply(&draws);
                fit.basis.write(draws.states.column(0), &whitened, controls.as_mut_slice());
                product(&controls, View::vector(coefficients)).as_slice().to_vec()
            })?);
        }
        Ok(series)
    }
}

/// The root of how much each draw's residual adds to the variance of the usual quantiles, if `u` were
/// normal. The importances sum to 1.
fn root_importance(u: &[f64]) -> Vec<f64> {
    let mut importance = vec![0.0; u.len()];
    for (rank, row) in rising_order(u).into_iter().enumerate() {
        let level = (rank as f64 + 0.5) / u.len() as f64;
        let cost = |a: f64| (level.min(a) - level * a).powi(2) / (a * (1.0 - a));
        let over_squared_density = normal_quantile(level).powi(2).exp();
        importance[row] = USUAL_LEVELS.map(cost).iter().sum::<f64>() * over_squared_density;
    }
    let total = sum(&importance);
    importance.iter().map(|own| (own / total).sqrt()).collect()
}

/// The states `L⁻¹ (x − mean)`, whose scores are `Lᵀ s`. `L` is lower triangular, so the first state
/// depends on `u` alone, and a step along any other leaves `u` fixed.
struct Whitening {
    mean: Vec<f64>,
    lower: Matrix,
    inverse: Matrix,
}

impl Whitening {
    fn of(states: &Matrix) -> Result<Self> {
        let rows = states.rows();
        let dim = states.columns();
        let mean: Vec<f64> = (0..dim).map(|j| sum(states.column(j)) / rows as f64).collect();
        let root_count = (rows as f64).sqrt();
        let centred = Matrix::from_fn(rows, dim, |i, j| (states[(i, j)] - mean[j]) / root_count);
        let identity = Matrix::from_fn(dim, dim, |i, j| f64::from(i == j));
        let inverse = Cholesky::of_gram(lower_gram(&centred))?.whiten(identity);
        Ok(Self { mean, lower: lowvar_linalg::invert_lower(&inverse), inverse })
    }

    fn apply(&self, draws: &StatesAndScores) -> StatesAndScores {
        let StatesAndScores { states, scores } = draws;
        let centred =
            Matrix::from_fn(states.rows(), states.columns(), |i, j| states[(i, j)] - self.mean[j]);
        StatesAndScores {
            states: product(&centred, View::of(&self.inverse).transposed()),
            scores: product(scores, &self.lower),
        }
    }
}
