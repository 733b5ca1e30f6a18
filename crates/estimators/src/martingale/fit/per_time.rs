//! Fits that give each step its own coefficients, by a regression across the training paths.

use std::ops::Range;

use lowvar_core::{DrawSource, Error, ErrorKind, LANES, Matrix, Result, check};
use lowvar_regression::{CrossProductStream, least_squares};
use lowvar_runner::Group;
use lowvar_simd::dot;

use super::{Fit, Training};
use crate::martingale::increments::{Origins, StepTable};
use crate::martingale::schedule::{Schedule, check_tail_size};

/// The most numbers that are kept of the training paths: 1 GiB of them.
const MAX_KEPT: usize = 1 << 27;
/// When the number of training paths is chosen here, it is at least this multiple of the minimum.
const PATH_MARGIN: usize = 4;

/// What is regressed on `ψ(Xₗ)` at step `l`. Equations are those of Belomestny, Moulines, Samsonov and
/// Shagadatov (2019).
#[derive(Clone, Copy, PartialEq)]
pub(in crate::martingale) enum Response {
    /// `Σ_{p ≥ l} wₚ f(Xₚ)`, as in equation 20.
    RemainingSum,
    /// `wₗ f(Xₗ) + θₗ₊₁·Pψ(Xₗ)`, by the recurrence of equation 9. It has about the same conditional
    /// mean, but lacks the noise of the later steps.
    Backward,
}

/// For each step `l` from the last to the first, the least-squares slopes θₗ of the `response` on
/// `ψ(Xₗ)`. Each training path gives one row of each regression.
pub(in crate::martingale) fn fit_per_time(
    training: Training<'_>,
    response: Response,
) -> Result<Fit> {
    let functions = training.function_count();
    let size = training.increments.features.count();
    let length = training.length();
    check_tail_size(length, size * functions)?;
    let layout = Layout::new(functions, size);
    let paths = keep_paths(training, &layout)?;

    let mut tail = Matrix::zeros(length, size * functions);
    // At the top of the loop, these two still hold the values of step `l + 1`.
    let mut theta = Matrix::zeros(size, functions);
    let mut data = Matrix::zeros(paths.len(), layout.features.end);
    let mut solution_at_end = None;
    for step in (0..length).rev() {
        training.runner.check_cancelled()?;
        for (row, path) in paths.iter().enumerate() {
            for function in layout.values.clone() {
                let later_terms = if response == Response::Backward && step + 1 < length {
                    let expected_features = &path.column(step + 1)[layout.expectations.clone()];
                    dot(theta.column(function), expected_features)
                } else {
                    data[(row, function)]
                };
                data[(row, function)] = path[(function, step)] + later_terms;
            }
            layout.features.clone().for_each(|k| data[(row, k)] = path[(k, step)]);
        }
        let mut stream = CrossProductStream::new(data.columns());
        stream.push(&data, 0..paths.len()).map_err(|_| overflow(step))?;
        let solution =
            least_squares(&stream.finish()?, layout.values.clone(), layout.features.clone())
                .map_err(|_| overflow(step))?;
        theta.clone_from(solution.coefficients());
        for (entry, &coefficient) in theta.as_slice().iter().enumerate() {
            tail[(step, entry)] = coefficient;
        }
        solution_at_end.get_or_insert(solution);
    }
    // The rank is judged at the last step, where the paths have spread furthest from their start.
    let solution_at_end = solution_at_end.expect("a path has a draw");
    Ok(Fit::new(Schedule { steady: theta, tail, is_complete: true }, &solution_at_end, training))
}

/// The fewest paths for a regression on so many features: one for each slope, one for the intercept,
/// and one degree of freedom.
pub(in crate::martingale) fn min_paths(features: usize) -> usize {
    features + 2
}

/// The number of paths nearest to `wanted` that is ample for the features, and fits in memory.
pub(in crate::martingale) fn training_paths(
    wanted: usize,
    length: usize,
    functions: usize,
    features: usize,
) -> usize {
    let kept_per_path = length.saturating_mul(functions.saturating_add(2 * features));
    wanted.min(MAX_KEPT / kept_per_path.max(1)).max(PATH_MARGIN * min_paths(features))
}

/// What is kept of each step of a path. The first two ranges are also the columns of a regression.
struct Layout {
    /// `wₗ f(Xₗ)`, for each test function.
    values: Range<usize>,
    /// `ψ(Xₗ)`.
    features: Range<usize>,
    /// `ψ(Xₗ) − Dₗ`, which is `Pψ(Xₗ₋₁)` if the increment is the whole innovation.
    expectations: Range<usize>,
}

impl Layout {
    fn new(functions: usize, size: usize) -> Self {
        let values = 0..functions;
        let features = values.end..values.end + size;
        let expectations = features.end..features.end + size;
        Self { values, features, expectations }
    }
}

/// A matrix for each training path, with a column for each step.
fn keep_paths(training: Training<'_>, layout: &Layout) -> Result<Vec<Matrix>> {
    let size = layout.features.len();
    let kept_per_step = layout.expectations.end;
    let kept = training.paths.chains.total_draws().saturating_mul(kept_per_step);
    check::at_most("the number of values that a fit for each step keeps", kept, MAX_KEPT)?;
    let of_group = |group: Group<'_>| {
        let empty = vec![Matrix::zeros(kept_per_step, training.length()); group.chains().len()];
        let mut table = StepTable::default();
        training.fold_draws(group, empty, |paths, block, values| {
            table.fill(training.increments, training.paths, block, size, Origins::IfNeeded)?;
            for i in 0..block.rows() {
                let weight = block.weights().map_or(1.0, |weights| weights[i]);
                let step = paths[block.chain() % LANES].column_mut(block.start() + i);
                for function in layout.values.clone() {
                    step[function] = weight * values[(i, function)];
                }
                for k in 0..size {
                    let feature = table.at_states[(i, k)];
                    step[layout.features.start + k] = feature;
                    step[layout.expectations.start + k] = feature - table.increments[(i, k)];
                }
            }
            Ok(())
        })
    };
    training.reduce_groups(of_group, |first, second| first.into_iter().chain(second).collect())
}

fn overflow(step: usize) -> Error {
    let cause = format!("the coefficients overflowed at draw {step}");
    Error::new(ErrorKind::Diverged, cause, "train on more paths, or use fewer features")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn training_takes_enough_paths_and_no_more_than_can_be_kept() {
        assert_eq!([8, 2000].map(|wanted| training_paths(wanted, 50, 1, 4)), [24, 2000]);
        let paths = training_paths(4096, 252, 1, 65);
        let kept_per_path = 252 * (1 + 2 * 65);
        assert!(paths * kept_per_path <= MAX_KEPT && (paths + 1) * kept_per_path > MAX_KEPT);
    }
}
