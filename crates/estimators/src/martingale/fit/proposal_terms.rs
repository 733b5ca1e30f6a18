//! The coefficients of a Metropolis chain's proposal terms: the Gaussian term and the dictionary.
//!
//! They are fitted after θ, by two regressions of the residual `h`. The first is on the single
//! series `θ·G`, and the second regresses what that leaves on the dictionary.

use std::ops::Range;

use lowvar_core::{Matrix, Result};
use lowvar_regression::{CrossProducts, least_squares};
use lowvar_simd::add_scaled;

use super::training::Steps;
use super::{Fit, Training};
use crate::folds::pool_products;
use crate::martingale::increments::AcceptResidual;
use crate::martingale::schedule::stack;

/// Appends the coefficients of the proposal terms to the schedule and to the held-out fits.
pub(in crate::martingale) fn fit_proposal_terms(
    training: Training<'_>,
    accept: &AcceptResidual,
    fit: &mut Fit,
) -> Result<()> {
    let increments = training.increments;
    let features = &increments.features;
    let term_count = increments.count() - features.count();
    if term_count == 0 {
        return Ok(());
    }
    let gaussian_count = accept.gaussian_term_count(features.given.size());
    let layout =
        Layout::new(training.function_count(), gaussian_count, term_count - gaussian_count);
    let theta = &fit.schedule.steady;
    let products =
        training.products_by_fold(increments.count(), layout.dictionary.end, |steps, data| {
            layout.write_data(steps, theta, data)
        })?;
    for (fold, held_out_theta) in fit.held_out.iter_mut().enumerate() {
        let other_folds = products.without(Some(fold), pool_products)?;
        *held_out_theta = stack(held_out_theta, &layout.solve(&other_folds, held_out_theta)?);
    }
    let all_folds = products.without(None, pool_products)?;
    fit.schedule = fit.schedule.extended(&layout.solve(&all_folds, theta)?);
    Ok(())
}

/// The columns of the regressions' data.
struct Layout {
    /// `h`, for each test function.
    residuals: Range<usize>,
    /// `θ·G`, for each test function.
    gaussians: Range<usize>,
    dictionary: Range<usize>,
    /// The number of entries of the vector `G`.
    gaussian_count: usize,
}

impl Layout {
    fn new(functions: usize, gaussian_count: usize, dictionary_size: usize) -> Self {
        let residuals = 0..functions;
        let gaussians = residuals.end..residuals.end + functions;
        let dictionary = gaussians.end..gaussians.end + dictionary_size;
        Self { residuals, gaussians, dictionary, gaussian_count }
    }

    fn write_data(&self, steps: &Steps<'_>, theta: &Matrix, data: &mut Matrix) {
        let residuals = steps.residuals(theta).residuals;
        data.columns_mut(self.residuals.clone()).copy_from_slice(residuals.as_slice());

        // The table holds one increment for each row of θ, then G, then the dictionary.
        let increments = &steps.table.increments;
        let first_gaussian = theta.rows();
        data.columns_mut(self.gaussians.clone()).fill(0.0);
        for (function, column) in self.gaussians.clone().enumerate() {
            for k in 0..self.gaussian_count {
                let gaussian = increments.column(first_gaussian + k);
                add_scaled(data.column_mut(column), theta[(k, function)], gaussian);
            }
        }
        let first_of_dictionary = first_gaussian + self.gaussian_count;
        let dictionary = &increments.as_slice()[first_of_dictionary * data.rows()..];
        data.columns_mut(self.dictionary.clone()).copy_from_slice(dictionary);
    }

    /// The coefficients, with a row for each proposal term and a column for each test function.
    fn solve(&self, products: &CrossProducts, theta: &Matrix) -> Result<Matrix> {
        let mut gaussian_slopes = Vec::new();
        for (residual, gaussian) in self.residuals.clone().zip(self.gaussians.clone()) {
            let solution = least_squares(products, residual..residual + 1, gaussian..gaussian + 1)?;
            gaussian_slopes.push(solution.coefficients()[(0, 0)]);
        }
        // Slopes are linear in the response. So those of `h − c θ·G` on the dictionary follow from
        // those of `h` and of `θ·G`, with no further pass over the paths.
        let solution = least_squares(products, 0..self.gaussians.end, self.dictionary.clone())?;
        let slopes = solution.coefficients();
        let term_count = self.gaussian_count + self.dictionary.len();
        Ok(Matrix::from_fn(term_count, self.residuals.len(), |k, function| {
            let c = gaussian_slopes[function];
            match k.checked_sub(self.gaussian_count) {
                None => c * theta[(k, function)],
                Some(term) => {
                    slopes[(term, function)] - c * slopes[(term, self.gaussians.start + function)]
                }
            }
        }))
    }
}
