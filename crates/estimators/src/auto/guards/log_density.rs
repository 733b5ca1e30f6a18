//! Whether the scores are the gradient of the log density that the sampler stored.
//!
//! The draws alone show a wrong score only once it moves an average by several plain standard errors.
//! The stored log density `ℓ` shows far smaller faults. Let `P` be a polynomial close to `ℓ`, and
//! `Δ = ℓ − P`. If the scores `s` are right, then `∇Δ = s − ∇P`, and Stein's identity for the field
//! `Δ w eⱼ` says that
//!
//! `Tⱼ = w (Δ (sⱼ + ∂ⱼ log w) + sⱼ − ∂ⱼP)`
//!
//! has mean zero. So has `xⱼTⱼ + wΔ`. If the scores are off by `δ`, the mean of `Tⱼ` is about that of
//! `wδⱼ`, while its noise is only as large as `Δ`. The weight `w` vanishes in the tails, so that
//! neither a far edge nor a region that the chains missed can fail the test.
//!
//! `P` is fitted on one half of the draws and used on the other.

use std::ops::Range;

use lowvar_core::{Matrix, Result};
use lowvar_diagnostics::standard_error;
use lowvar_linalg::product;
use lowvar_regression::{CrossProductStream, least_squares};
use lowvar_simd::{add_scaled, sum};

use super::coordinate::SIGNIFICANT_Z;
use crate::auto::draws::{Standardised, StatesAndScores, in_blocks};
use crate::{Basis, Polynomial};

/// The test uses evenly spaced draws: at most this many, and at most this many numbers of states.
const MAX_ROWS: usize = 1 << 13;
const MAX_NUMBERS: usize = 1 << 22;
const MIN_ROWS: usize = 100;
/// The limits on the polynomial.
const MAX_DEGREE: usize = 6;
const MAX_MONOMIALS: usize = 300;
const DRAWS_PER_COEFFICIENT: usize = 5;
/// The weight is `exp(−Σ (xⱼ / c)⁸)`. Up to `FEW_DIMENSIONS`, `c` is this many standard deviations.
/// Above, it grows just enough to keep the same share of the draws.
const TAPER_LIMIT: f64 = 2.5;
const TAPER_POWER: i32 = 8;
const FEW_DIMENSIONS: f64 = 20.0;
/// A draw with a smaller weight is left out of the fit, so that the tails do not spoil it.
const LEAST_FITTED_WEIGHT: f64 = 1e-3;
/// A smaller error in a standardised score is let pass. Solvers of differential equations make such.
const TOLERATED_ERROR: f64 = 1e-4;
/// Log densities that are rounded to over this share of their standard deviation are not used. Such
/// rounding errors follow the state, and do not average out.
const MAX_ROUNDING: f64 = 0.05;

/// The coordinates along which the scores contradict `log_densities`, which has a value for each row.
/// There are none if the draws are too few for the test, or the log densities too coarse.
pub(super) fn contradicted_coordinates(
    draws: &Standardised<'_>,
    log_densities: &[f64],
) -> Result<Vec<usize>> {
    let dim = draws.dim();
    let stride = draws.count().div_ceil(MAX_ROWS.min(MAX_NUMBERS / dim).max(MIN_ROWS));
    let log_densities: Vec<f64> = log_densities.iter().step_by(stride).copied().collect();
    let rows = log_densities.len();
    if rows < MIN_ROWS || is_coarse(&log_densities) {
        return Ok(Vec::new());
    }
    let thinned = draws.thinned(stride)?;
    let half = |rows: Range<usize>| Half::new(&thinned, &log_densities, rows);
    let halves = [half(0..rows / 2), half(rows / 2..rows)];
    let (Some(first), Some(second)) =
        (halves[0].test_series(&halves[1])?, halves[1].test_series(&halves[0])?)
    else {
        return Ok(Vec::new());
    };

    let total_weight = sum(&halves[0].weights) + sum(&halves[1].weights);
    let fails = |column: usize| -> Result<bool> {
        let series = [first.column(column), second.column(column)];
        let total = sum(series[0]) + sum(series[1]);
        let error = standard_error(&series)?.unwrap_or(0.0) * rows as f64;
        Ok(total.abs() > (SIGNIFICANT_Z * error).max(TOLERATED_ERROR * total_weight))
    };
    let mut axes = Vec::new();
    for axis in 0..dim {
        if fails(axis)? || fails(dim + axis)? {
            axes.push(axis);
        }
    }
    if axes.is_empty() && fails(2 * dim)? {
        axes.extend(0..dim);
    }
    Ok(axes.into_iter().map(|axis| draws.axes[axis].index).collect())
}

/// Whether even the nearest two of these values that differ are far apart.
fn is_coarse(values: &[f64]) -> bool {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let gaps = sorted.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > 0.0);
    let mean = sum(values) / values.len() as f64;
    let variance =
        values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / values.len() as f64;
    gaps.fold(f64::INFINITY, f64::min) > MAX_ROUNDING * variance.sqrt()
}

/// One half of the draws.
struct Half {
    draws: StatesAndScores,
    /// Less that of the run's first draw, since they may have a huge constant.
    log_densities: Vec<f64>,
    weights: Vec<f64>,
    /// The `c` of the weights.
    limit: f64,
}

impl Half {
    fn new(all: &StatesAndScores, log_densities: &[f64], rows: Range<usize>) -> Self {
        let draws = all.select(&rows.clone().collect::<Vec<_>>());
        let dim = draws.states.columns();
        let limit =
            TAPER_LIMIT * (dim as f64 / FEW_DIMENSIONS).max(1.0).powf(1.0 / f64::from(TAPER_POWER));
        let weight = |i: usize| {
            (-(0..dim).map(|j| (draws.states[(i, j)] / limit).powi(TAPER_POWER)).sum::<f64>()).exp()
        };
        Self {
            weights: (0..rows.len()).map(weight).collect(),
            log_densities: log_densities[rows].iter().map(|own| own - log_densities[0]).collect(),
            draws,
            limit,
        }
    }

    /// Each `Tⱼ`, then each `xⱼTⱼ + wΔ`, then the average of those, with `P` fitted on `training`.
    /// `None` if too few of its draws are in the bulk.
    fn test_series(&self, training: &Self) -> Result<Option<Matrix>> {
        let Some(fit) = Approximation::fit(training)? else { return Ok(None) };
        let StatesAndScores { states, scores } = &self.draws;
        let (fitted, fitted_gradients) = fit.evaluate(states);
        let dim = states.columns();
        let mut series = Matrix::zeros(states.rows(), 2 * dim + 1);
        for j in 0..dim {
            for (i, &weight) in self.weights.iter().enumerate() {
                let remainder = self.log_densities[i] - fitted[i];
                let x = states[(i, j)];
                let score = scores[(i, j)];
                let taper_slope =
                    -f64::from(TAPER_POWER) * (x / self.limit).powi(TAPER_POWER - 1) / self.limit;
                let shift =
                    weight * (remainder * (score + taper_slope) + score - fitted_gradients[(i, j)]);
                let stretch = x * shift + weight * remainder;
                series[(i, j)] = shift;
                series[(i, dim + j)] = stretch;
                series[(i, 2 * dim)] += stretch / dim as f64;
            }
        }
        Ok(series.as_slice().iter().all(|value| value.is_finite()).then_some(series))
    }
}

/// `P(x) = intercept + xᵀA x / 2 + Σ cₖ mₖ(x)`, for monomials `m`.
///
/// In many dimensions the log densities are too few to fit all products of two coordinates. So `A`
/// comes from a regression of the scores on the states, which has as many equations for each axis.
struct Approximation {
    intercept: f64,
    curvature: Option<Matrix>,
    monomials: Option<(Polynomial, Matrix)>,
}

impl Approximation {
    fn fit(half: &Half) -> Result<Option<Self>> {
        let is_in_bulk = |&i: &usize| half.weights[i] > LEAST_FITTED_WEIGHT;
        let rows: Vec<usize> = (0..half.weights.len()).filter(is_in_bulk).collect();
        if 4 * rows.len() < MIN_ROWS {
            return Ok(None);
        }
        let StatesAndScores { states, scores } = half.draws.select(&rows);
        let dim = states.columns();
        let max_size = rows.len() / DRAWS_PER_COEFFICIENT;
        let mut fit = Self { intercept: 0.0, curvature: None, monomials: None };
        let remainders = |fit: &Self| {
            let (fitted, _) = fit.evaluate(&states);
            Matrix::from_fn(rows.len(), 1, |i, _| half.log_densities[rows[i]] - fitted[i])
        };

        if dim <= max_size {
            let slopes = regress(&scores, &states)?;
            let symmetric = |i: usize, j: usize| 0.5 * (slopes[(i, j)] + slopes[(j, i)]);
            fit.curvature = Some(Matrix::from_fn(dim, dim, symmetric));
        }
        let sizes = (1..=MAX_DEGREE).scan(1, |size: &mut usize, degree| {
            *size = size.saturating_mul(dim + degree) / degree;
            Some(*size - 1)
        });
        let degree = sizes.take_while(|&size| size <= max_size.min(MAX_MONOMIALS.max(dim))).count();
        if degree > 0 {
            let basis = Polynomial::new(dim, degree)?;
            let coefficients = regress(&remainders(&fit), &values(&basis, &states))?;
            fit.monomials = Some((basis, coefficients));
        }
        fit.intercept = sum(remainders(&fit).as_slice()) / rows.len() as f64;
        Ok(Some(fit))
    }

    /// `P` and its gradient at each row of `states`.
    fn evaluate(&self, states: &Matrix) -> (Vec<f64>, Matrix) {
        let mut fitted = vec![self.intercept; states.rows()];
        let mut gradients = Matrix::zeros(states.rows(), states.columns());
        if let Some(curvature) = &self.curvature {
            gradients = product(states, curvature);
            for j in 0..states.columns() {
                for (i, fitted) in fitted.iter_mut().enumerate() {
                    *fitted += 0.5 * states[(i, j)] * gradients[(i, j)];
                }
            }
        }
        if let Some((basis, coefficients)) = &self.monomials {
            let values = values(basis, states);
            add_scaled(&mut fitted, 1.0, product(&values, coefficients).as_slice());
            if basis.degree() == 1 {
                for (j, slope) in coefficients.as_slice().iter().enumerate() {
                    gradients.column_mut(j).iter_mut().for_each(|partial| *partial += slope);
                }
                return (fitted, gradients);
            }
            let mut partials = Matrix::zeros(states.rows(), basis.size());
            for j in 0..states.columns() {
                basis.partials(states, values.as_slice(), j, partials.as_mut_slice());
                add_scaled(
                    gradients.column_mut(j),
                    1.0,
                    product(&partials, coefficients).as_slice(),
                );
            }
        }
        (fitted, gradients)
    }
}

fn values(basis: &Polynomial, states: &Matrix) -> Matrix {
    let mut values = Matrix::zeros(states.rows(), basis.size());
    basis.values(states, values.as_mut_slice());
    values
}

/// The least-squares slopes of each column of `responses` on `regressors` and a constant.
fn regress(responses: &Matrix, regressors: &Matrix) -> Result<Matrix> {
    let count = responses.columns();
    let columns = count + regressors.columns();
    let entry = |i, j| if j < count { responses[(i, j)] } else { regressors[(i, j - count)] };
    let table = Matrix::from_fn(responses.rows(), columns, entry);
    let mut stream = CrossProductStream::new(columns);
    for rows in in_blocks(0..table.rows()) {
        stream.push(&table, rows)?;
    }
    Ok(least_squares(&stream.finish()?, 0..count, count..columns)?.coefficients().clone())
}
