//! Cross-validating a fitted control, and scaling it down if a weaker one has less variance.
//!
//! Each fold of the training draws is adjusted with the θ of the other folds. Let `H` be the sum of
//! the residuals `f(Xₗ₋₁) + θ·(ψ(Xₗ) − ψ(Xₗ₋₁) − Dₗ)` over a batch of steps, and `M` that of the terms
//! `θ·D`. If the control is scaled by a **strength** `c`, the batch sums become `H + (1 − c) M`. Their
//! variance is least at `c = 1 + slope`, where the slope is that of `H` on `M` across the batches.

use lowvar_core::{DrawSource, Matrix, Result};
use lowvar_regression::{CrossProductStream, least_squares};
use lowvar_runner::Group;
use lowvar_simd::{add_scaled, sum};
use serde::{Deserialize, Serialize};

use super::Training;
use super::training::{FOLDS, Residuals, Steps};
use crate::folds::Folds;
use crate::martingale::increments::transitions_of;
use crate::martingale::region::Region;

/// The batches should be longer than the autocorrelation time, and yet enough to fit a slope. Their
/// number is a multiple of that of the folds, so that no batch lies in two folds.
const BATCHES: usize = 12 * FOLDS;
/// A control that helps is scaled down only if the t statistic of the slope is below minus this, so
/// that noise in the slope does not spoil a good control.
const CRITICAL_T: f64 = 2.0;
/// A control that divides the held-out standard deviation by at least this is never scaled down. A
/// significant slope is then more often a fault of the held-out fits than of the fit on all draws.
const SAFE_REDUCTION: f64 = 2.0;

pub(in crate::martingale) struct Guard {
    /// For each test function, the factor `c` by which its control is scaled.
    pub strengths: Vec<f64>,
    /// A box three times as wide as the training draws. Beyond it the fit would be an extrapolation.
    pub region: Region,
}

impl Guard {
    /// `held_out` has, for each fold, the θ that was fitted on the other folds.
    pub fn assess(training: Training<'_>, held_out: &[Matrix]) -> Result<Self> {
        let chains = training.paths.chains;
        let functions = training.function_count();
        let increment_count = held_out[0].rows();
        let folds = Folds::new(chains, FOLDS);
        let batches = Folds::new(chains, BATCHES);
        let of_group = |group: Group<'_>| {
            let empty = (BatchSums::zeros(functions), Region::empty(chains.dim()));
            training.fold_steps(group, increment_count, empty, |(sums, region), steps| {
                region.include_rows(&transitions_of(steps.block).origins);
                sums.add_block(steps, &folds, &batches, held_out);
                Ok(())
            })
        };
        let (sums, region) = training.reduce_groups(
            of_group,
            |(mut sums, mut region), (other_sums, other_region)| {
                add_scaled(sums.0.as_mut_slice(), 1.0, other_sums.0.as_slice());
                region.include_region(&other_region);
                (sums, region)
            },
        )?;
        let strengths = (0..functions).map(|function| sums.strength(function));
        Ok(Self { strengths: strengths.collect::<Result<_>>()?, region: region.tripled() })
    }

    /// The region, for a fit that is not cross-validated.
    pub fn region_alone(training: Training<'_>) -> Result<Region> {
        let of_group = |group: Group<'_>| {
            training.fold_draws(
                group,
                Region::empty(training.paths.chains.dim()),
                |region, block, _| {
                    region.include_rows(block.states());
                    Ok(())
                },
            )
        };
        let union = |mut region: Region, other: Region| {
            region.include_region(&other);
            region
        };
        Ok(training.reduce_groups(of_group, union)?.tripled())
    }
}

/// A row for each batch. The columns are `H` for each test function, `M` for each, and the number of
/// steps.
#[derive(Serialize, Deserialize)]
struct BatchSums(Matrix);

impl BatchSums {
    fn zeros(functions: usize) -> Self {
        Self(Matrix::zeros(BATCHES, 2 * functions + 1))
    }

    fn function_count(&self) -> usize {
        self.0.columns() / 2
    }

    fn add_block(
        &mut self,
        steps: &Steps<'_>,
        folds: &Folds,
        batches: &Folds,
        held_out: &[Matrix],
    ) {
        let functions = self.function_count();
        for (fold, rows_of_fold) in steps.rows_by_fold(folds) {
            let Residuals { residuals, martingale_terms } = steps.residuals(&held_out[fold]);
            let batches_of_fold =
                steps.rows_by_fold(batches).filter(|(_, rows)| rows_of_fold.contains(&rows.start));
            for (batch, rows) in batches_of_fold {
                for function in 0..functions {
                    let batch_sum = |series: &Matrix| sum(&series.column(function)[rows.clone()]);
                    self.0[(batch, function)] += batch_sum(&residuals);
                    self.0[(batch, functions + function)] += batch_sum(&martingale_terms);
                }
                self.0[(batch, 2 * functions)] += rows.len() as f64;
            }
        }
    }

    fn strength(&self, function: usize) -> Result<f64> {
        // The first batch is left out. It may hold the transient from the starting point, which is
        // unlike the draws that its θ was fitted on.
        let column = |index: usize| &self.0.column(index)[1..];
        let functions = self.function_count();
        choose_strength(column(function), column(functions + function), column(2 * functions))
    }
}

/// The strength `c` from the batch sums `H` and `M`, and the number of steps in each batch.
fn choose_strength(residual_sums: &[f64], control_sums: &[f64], lengths: &[f64]) -> Result<f64> {
    const ADJUSTED: usize = 0;
    const CONTROL: usize = 1;
    const PLAIN: usize = 2;

    let batches = lengths.len();
    // Batches differ a little in length, so the mean of `h` is taken out of each in proportion.
    let mean = sum(residual_sums) / sum(lengths);
    let data = Matrix::from_fn(batches, PLAIN + 1, |batch, column| {
        let adjusted = residual_sums[batch] - mean * lengths[batch];
        match column {
            ADJUSTED => adjusted,
            CONTROL => control_sums[batch],
            _ => adjusted + control_sums[batch],
        }
    });
    let mut stream = CrossProductStream::new(data.columns());
    stream.push(&data, 0..batches)?;
    let products = stream.finish()?;
    let adjusted_sd = products.standard_deviation(ADJUSTED);
    let control_sd = products.standard_deviation(CONTROL);
    let plain_sd = products.standard_deviation(PLAIN);

    let solution = least_squares(&products, ADJUSTED..ADJUSTED + 1, CONTROL..CONTROL + 1)?;
    let slope = solution.coefficients()[(0, 0)];
    let correlation = slope * control_sd / adjusted_sd;
    let degrees_of_freedom = (batches - 2) as f64;
    let unexplained = (1.0 - correlation * correlation).max(0.0);
    let t_statistic = correlation * (degrees_of_freedom / unexplained).sqrt();

    let does_harm = adjusted_sd > plain_sd;
    let gains_little = SAFE_REDUCTION * adjusted_sd > plain_sd;
    let weaker_is_better = t_statistic < -CRITICAL_T;
    Ok(if does_harm || (gains_little && weaker_is_better) { (1.0 + slope).max(0.0) } else { 1.0 })
}
