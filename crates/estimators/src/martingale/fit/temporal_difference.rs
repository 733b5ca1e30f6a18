//! The temporal-difference fit, which solves the Poisson equation within the span of the features.

use std::ops::Range;

use lowvar_core::{Matrix, Result, Warning, WarningKind};
use lowvar_linalg::product;
use lowvar_regression::{CrossProducts, Solution, instrumental, least_squares};
use lowvar_simd::add_scaled;

use super::training::{FOLDS, Steps};
use super::{Fit, Training};
use crate::folds::pool_products;
use crate::martingale::schedule::Schedule;

/// The tail of the schedule ends once the lags that it leaves out make up about this share of θ.
const TAIL_TOLERANCE: f64 = 1e-8;
/// The tail is cut short at so many steps, or at so many coefficients in all.
const MAX_TAIL_STEPS: usize = 1 << 16;
const MAX_TAIL_COEFFICIENTS: usize = 1 << 24;
/// A stationary kernel never raises a variance. If powers of the fitted kernel raise one by more than
/// this factor, which allows for noise, the training paths are taken not to be stationary.
const MAX_VARIANCE_GROWTH: f64 = 4.0;
/// A difference `ψ − Pψ` below this share of ψ is a rounding error.
const ROUNDING: f64 = 1e-12;

/// Finds the `g = θ·ψ` whose error in the Poisson equation `g − Pg = f − π(f)` is uncorrelated with
/// every feature:
///
/// ```text
/// θ = Cov(ψ, ψ − Pψ)⁻¹ Cov(ψ, f)
/// ```
///
/// That is a regression of `f` on `ψ − Pψ` with ψ as the instruments, all at the origins `Xₗ₋₁` of the
/// steps. `ψ(Xₗ) − Dₗ` stands in for `Pψ(Xₗ₋₁)`, since it has that conditional mean.
pub(in crate::martingale) fn fit_temporal_difference(training: Training<'_>) -> Result<Fit> {
    let functions = training.function_count();
    let size = training.increments.features.count();
    let layout = Layout::new(functions, size);
    let products = training.products_by_fold(size, layout.differences.end, |steps, data| {
        layout.write_data(steps, data)
    })?;
    let theta_without = |fold| {
        let other_folds = products.without(Some(fold), pool_products)?;
        Ok(layout.solve(&other_folds)?.coefficients().clone())
    };
    let held_out = training.runner.local().map(FOLDS, theta_without)?;
    let all_folds = products.without(None, pool_products)?;
    let solution = layout.solve(&all_folds)?;
    let theta = solution.coefficients();

    let coefficients_per_step = training.increments.count() * functions;
    let max_steps = (MAX_TAIL_COEFFICIENTS / coefficients_per_step).min(MAX_TAIL_STEPS);
    let tail = tail_coefficients(theta, &all_folds, &layout, max_steps)?;
    let warning = tail_warning(tail.as_deref(), max_steps);
    let mut schedule = Schedule::from_tail(&tail.unwrap_or_default(), theta.clone());
    schedule.is_complete = warning.is_none();

    let mut fit = Fit { held_out, ..Fit::new(schedule, &solution, training) };
    fit.warnings.extend(warning);
    Ok(fit)
}

/// The columns of the regression's data, all at the origins of the steps.
struct Layout {
    /// `f`, for each test function.
    values: Range<usize>,
    /// ψ.
    features: Range<usize>,
    /// `ψ − Pψ`.
    differences: Range<usize>,
}

impl Layout {
    fn new(functions: usize, size: usize) -> Self {
        let values = 0..functions;
        let features = values.end..values.end + size;
        let differences = features.end..features.end + size;
        Self { values, features, differences }
    }

    fn write_data(&self, steps: &Steps<'_>, data: &mut Matrix) {
        let table = steps.table;
        let at_origins = table.at_origins.as_slice();
        data.columns_mut(self.values.clone()).copy_from_slice(steps.previous_values.as_slice());
        data.columns_mut(self.features.clone()).copy_from_slice(at_origins);
        let differences = data.columns_mut(self.differences.clone());
        differences.copy_from_slice(at_origins);
        add_scaled(differences, -1.0, table.at_states.as_slice());
        add_scaled(differences, 1.0, table.increments.as_slice());
        // A feature that never changes would otherwise be fitted to its rounding errors.
        for (difference, feature) in differences.iter_mut().zip(at_origins) {
            let is_rounding = difference.abs() <= ROUNDING * feature.abs();
            *difference = if is_rounding { 0.0 } else { *difference };
        }
    }

    fn solve(&self, products: &CrossProducts) -> Result<Solution> {
        instrumental(products, self.values.clone(), self.differences.clone(), self.features.clone())
    }
}

/// The coefficients `θ − Aᵠθ` of the steps with `q = 1, 2, …` draws left, where the matrix `A` is the
/// kernel `P` projected on the features. `None` if its powers grow.
///
/// θ stands for the slopes of all lags, and `Aᵠθ` for those of the lags from `q` on, which lie beyond
/// the end of the path.
fn tail_coefficients(
    theta: &Matrix,
    products: &CrossProducts,
    layout: &Layout,
    max_steps: usize,
) -> Result<Option<Vec<Matrix>>> {
    let features = &layout.features;
    let projection = least_squares(products, layout.differences.clone(), features.clone())?;
    let identity_minus_kernel = projection.coefficients();
    let deviations: Vec<f64> = features.clone().map(|k| products.standard_deviation(k)).collect();
    // The largest of one function's coefficients, for standardised features.
    let norm = |coefficients: &Matrix, function| {
        let terms = coefficients.column(function).iter().zip(&deviations);
        terms.fold(0.0, |largest: f64, (c, deviation)| largest.max((c * deviation).abs()))
    };
    // The variance of their combination of the features, in a unit that prevents overflow.
    let variance = |coefficients: &Matrix, function| {
        let unit = norm(theta, function).max(f64::MIN_POSITIVE);
        let scaled = coefficients.column(function).iter().map(|c| c / unit);
        products.variance_of(features.clone().zip(scaled))
    };

    let mut tail = Vec::new();
    let mut beyond_end = theta.clone();
    for q in 1..=max_steps {
        // These are the slopes of lag q − 1. About q times as much is taken to remain after them.
        let slopes = product(identity_minus_kernel, &beyond_end);
        let is_negligible = |f| q as f64 * norm(&slopes, f) <= TAIL_TOLERANCE * norm(theta, f);
        if layout.values.clone().all(is_negligible) {
            break;
        }
        add_scaled(beyond_end.as_mut_slice(), -1.0, slopes.as_slice());
        // Variances are costly, so they are checked only at the powers of two and at the last step.
        let is_checked = q.is_power_of_two() || q == max_steps;
        let is_bounded = |f| variance(&beyond_end, f) <= MAX_VARIANCE_GROWTH * variance(theta, f);
        if is_checked && !layout.values.clone().all(is_bounded) {
            return Ok(None);
        }
        let mut coefficients = theta.clone();
        add_scaled(coefficients.as_mut_slice(), -1.0, beyond_end.as_slice());
        tail.push(coefficients);
    }
    Ok(Some(tail))
}

/// A warning if there is no tail, or if it was cut short.
fn tail_warning(tail: Option<&[Matrix]>, max_steps: usize) -> Option<Warning> {
    let message = match tail {
        None => String::from(
            "the training paths do not settle, so the control has no end correction and may gain \
             little; train for longer, or fit by `MartingaleMethod::Backward`",
        ),
        Some(tail) if tail.len() == max_steps => format!(
            "the chain remembers more than the {max_steps} steps that the end correction covers, so \
             paths not far longer gain little; use fewer functions or features, or larger steps"
        ),
        Some(_) => return None,
    };
    Some(Warning::new(WarningKind::NotConverged, message))
}
