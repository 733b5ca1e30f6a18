//! The part of the fits that does not depend on the quantities.

use lowvar_core::{BLOCK_DRAWS, LANES, Matrix, Result};
use lowvar_linalg::{View, add_lower_product, product};
use lowvar_simd::{AlignedBuffer, add_lower_gram, add_scaled, dot, sum};
use serde::{Deserialize, Serialize};

use super::design::{
    ALL_DRAWS, Basis, Design, FOLDS, LEAST_TOTAL_WEIGHT, Moments, TRAINING_SETS, Workspace,
};
use crate::auto::cholesky::{Cholesky, diagonal};
use crate::auto::draws::in_blocks;

/// The controls on one training set.
#[derive(Serialize, Deserialize)]
pub(super) struct Training {
    /// Their averages `Ḡ`.
    pub means: Vec<f64>,
    /// The factor of `Cov(G, G)`.
    pub cholesky: Cholesky,
}

/// The weights `w = 1 − Ḡᵀ Cov(G, G)⁻¹ (G − Ḡ)` of one basis, written as `intercept − slopes·G`.
/// The least-squares estimate of any `f` is the average of `w f` over all draws.
#[derive(Serialize, Deserialize)]
pub(super) struct RegressionWeights {
    intercept: f64,
    slopes: Matrix,
}

impl RegressionWeights {
    /// For each basis of the design, on one training set.
    fn of_each_basis(design: &Design<'_>, training: &Training) -> Vec<Self> {
        let Training { means, cholesky } = training;
        let whitened_means = cholesky.whiten(Matrix::from_fn(means.len(), 1, |j, _| means[j]));
        let weights = |basis: &Basis| {
            let slopes = cholesky.coefficients(&whitened_means, basis.size);
            let intercept = 1.0 + dot(slopes.as_slice(), &means[..basis.size]);
            Self { intercept, slopes }
        };
        design.bases.iter().map(weights).collect()
    }

    /// The weight of each row of `controls`.
    pub fn at(&self, controls: &Matrix) -> Vec<f64> {
        let combined = product(View::columns(controls, 0..self.slopes.rows()), &self.slopes);
        combined.as_slice().iter().map(|value| self.intercept - value).collect()
    }
}

pub(super) struct Factorisation {
    pub trainings: Vec<Training>,
    /// For each basis.
    pub weights: Vec<RegressionWeights>,
    /// For each tail that is probed, the weights of each basis in the fit without that tail.
    pub trimmed_weights: Vec<Vec<RegressionWeights>>,
}

impl Factorisation {
    pub fn new(design: &Design<'_>) -> Result<Self> {
        let runner = design.checked.runner;
        tracing::debug!(controls = design.size(), "factoring the covariance of the controls");
        let fold_sums = runner.map(FOLDS, |fold| sum_over_fold(design, fold))?;
        let trainings = runner.map(TRAINING_SETS, |training| {
            let averages = design.averages(&fold_sums, training);
            let mean_squares = diagonal(&averages.products);
            factor(averages, &mean_squares)
        })?;
        let weights = RegressionWeights::of_each_basis(design, &trainings[ALL_DRAWS]);

        let overall = design.averages(&fold_sums, ALL_DRAWS);
        drop(fold_sums);
        let tails = design.probed_tails();
        let trimmed_weights = match tails.len() {
            0 => Vec::new(),
            count => runner.map(count, |k| {
                let training = factor_without(design, &overall, &tails[k].rows)?;
                Ok(RegressionWeights::of_each_basis(design, &training))
            })?,
        };
        Ok(Self { trainings, weights, trimmed_weights })
    }
}

/// The training set of all draws but some `rows`, from the averages over all draws.
fn factor_without(design: &Design<'_>, overall: &Moments, rows: &[usize]) -> Result<Training> {
    let size = design.size();
    let mut moments = Moments::zeros(size, size);
    let mut controls = Matrix::default();
    for chunk in rows.chunks(BLOCK_DRAWS) {
        design.evaluate_scattered(chunk, &mut controls)?;
        for (j, total) in moments.series.iter_mut().enumerate() {
            *total += weigh_for_products(design, controls.column_mut(j), chunk.iter().copied());
        }
        let own = View::columns(&controls, 0..size);
        add_lower_product(&mut moments.products, own.transposed(), own);
    }
    let count = design.checked.draws.count() as f64;
    let remaining = (count - design.total_weight(rows.iter().copied())).max(LEAST_TOTAL_WEIGHT);
    let average_the_rest = |left_out: &mut [f64], overall: &[f64]| {
        for (entry, overall) in left_out.iter_mut().zip(overall) {
            *entry = (count * overall - *entry) / remaining;
        }
    };
    average_the_rest(moments.products.as_mut_slice(), overall.products.as_slice());
    average_the_rest(&mut moments.series, &overall.series);
    // The subtraction leaves rounding errors as large as those of the sums over all draws.
    factor(moments, &diagonal(&overall.products))
}

/// The sums of the controls, and the lower triangle of the sums of their products.
fn sum_over_fold(design: &Design<'_>, fold: usize) -> Result<Moments> {
    let size = design.size();
    let fold_rows = design.fold_rows(fold);
    // The products read each column many times, so it pays to copy the columns to aligned memory.
    let stride = fold_rows.len().clamp(1, BLOCK_DRAWS).next_multiple_of(LANES);
    let mut aligned = AlignedBuffer::zeros(size * stride);
    let mut workspace = Workspace::default();
    let mut sums = Moments::zeros(size, size);
    for rows in in_blocks(fold_rows) {
        let count = rows.len();
        let controls = design.evaluate(rows.clone(), &mut workspace)?;
        for (j, column) in aligned.chunks_mut(stride).enumerate() {
            column[..count].copy_from_slice(controls.column(j));
            sums.series[j] += weigh_for_products(design, &mut column[..count], rows.clone());
        }
        add_lower_gram(sums.products.as_mut_slice(), size, &aligned, count, stride);
    }
    Ok(sums)
}

/// Multiplies one control's `values` by the roots of their rows' weights, and returns their weighted sum.
fn weigh_for_products(
    design: &Design<'_>,
    values: &mut [f64],
    rows: impl Iterator<Item = usize> + Clone,
) -> f64 {
    let Some(weights) = design.checked.weights else { return sum(values) };
    let total = values.iter().zip(rows.clone()).map(|(value, row)| value * weights[row]).sum();
    values.iter_mut().zip(rows).for_each(|(value, row)| *value *= weights[row].sqrt());
    total
}

fn factor(averages: Moments, mean_squares: &[f64]) -> Result<Training> {
    let Moments { products: mut covariance, series: means } = averages;
    for j in 0..means.len() {
        add_scaled(&mut covariance.column_mut(j)[j..], -means[j], &means[j..]);
    }
    Ok(Training { cholesky: Cholesky::new(covariance, mean_squares)?, means })
}
