//! The part of the fits that does not depend on the quantities.

use lowvar_core::{BLOCK_DRAWS, LANES, Matrix, Result};
use lowvar_simd::{AlignedBuffer, add_lower_gram, add_scaled, dot, sum};
use serde::{Deserialize, Serialize};

use super::design::{ALL_DRAWS, Design, FOLDS, Moments, TRAINING_SETS, Workspace};
use crate::auto::draws::in_blocks;
use crate::auto::fit::cholesky::{Cholesky, diagonal};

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
pub(super) struct RegressionWeights {
    pub intercept: f64,
    pub slopes: Matrix,
}

pub(super) struct Factorisation {
    pub trainings: Vec<Training>,
    /// For each basis.
    pub weights: Vec<RegressionWeights>,
}

impl Factorisation {
    pub fn new(design: &Design<'_>) -> Result<Self> {
        let runner = design.checked.runner;
        tracing::debug!(controls = design.size(), "factoring the covariance of the controls");
        let fold_sums = runner.map(FOLDS, |fold| sum_over_fold(design, fold))?;
        let trainings =
            runner.map(TRAINING_SETS, |training| factor(design.averages(&fold_sums, training)))?;

        let Training { means, cholesky } = &trainings[ALL_DRAWS];
        let whitened_means = cholesky.whiten(Matrix::from_fn(means.len(), 1, |j, _| means[j]));
        let mut weights = Vec::new();
        for basis in &design.bases {
            let slopes = cholesky.coefficients(&whitened_means, basis.size);
            let intercept = 1.0 + dot(slopes.as_slice(), &means[..basis.size]);
            weights.push(RegressionWeights { intercept, slopes });
        }
        Ok(Self { trainings, weights })
    }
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
        let controls = design.evaluate(rows, &mut workspace)?;
        for (j, column) in aligned.chunks_mut(stride).enumerate() {
            column[..count].copy_from_slice(controls.column(j));
            sums.series[j] += sum(&column[..count]);
        }
        add_lower_gram(sums.products.as_mut_slice(), size, &aligned, count, stride);
    }
    Ok(sums)
}

fn factor(averages: Moments) -> Result<Training> {
    let Moments { products: mut covariance, series: means } = averages;
    let mean_squares = diagonal(&covariance);
    for j in 0..means.len() {
        add_scaled(&mut covariance.column_mut(j)[j..], -means[j], &means[j..]);
    }
    Ok(Training { cholesky: Cholesky::new(covariance, &mean_squares)?, means })
}
