//! Fits with coefficients of their own for each step, by regression across paths.

use lowvar_core::{DrawSource, Error, ErrorKind, LANES, Matrix, Result, check};
use lowvar_regression::{CrossProductStream, least_squares};
use lowvar_runner::Group;
use lowvar_simd::dot;

use super::{Fit, Training};
use crate::martingale::schedule::{Schedule, check_varying};
use crate::martingale::terms::Table;

/// The most numbers that are kept of the training paths.
const MAX_KEPT: usize = 1 << 27;

/// The number of paths nearest to `wanted` that is enough for `size` features, and can be kept.
pub(in crate::martingale) fn training_paths(
    wanted: usize,
    length: usize,
    functions: usize,
    size: usize,
) -> usize {
    let each = length.saturating_mul(functions.saturating_add(2 * size));
    wanted.min(MAX_KEPT / each.max(1)).max(4 * (size + 2))
}

/// Regresses on `ψ(Xₗ)` either the rest of the weighted sum, or, if `is_backward`, its next term
/// plus the expectation of the next step's fit.
pub(in crate::martingale) fn fit_per_time(
    training: Training<'_>,
    is_backward: bool,
) -> Result<Fit> {
    let (count, size, length) = (training.functions(), training.family.size(), training.length());
    check_varying(length, size * count)?;
    let paths = keep_paths(training)?;
    let (mut tail, mut theta) = (Matrix::zeros(length, size * count), Matrix::zeros(size, count));
    let (mut table, mut last) = (Matrix::zeros(paths.len(), count + size), None);
    for step in (0..length).rev() {
        training.runner.check_cancelled()?;
        for (row, path) in paths.iter().enumerate() {
            for function in 0..count {
                let later = match (is_backward, step + 1 < length) {
                    (true, true) => {
                        dot(theta.column(function), &path.column(step + 1)[count + size..])
                    }
                    _ => table[(row, function)],
                };
                table[(row, function)] = path[(function, step)] + later;
            }
            (count..count + size).for_each(|k| table[(row, k)] = path[(k, step)]);
        }
        let mut stream = CrossProductStream::new(count + size);
        stream.push(&table, 0..paths.len()).map_err(|_| unstable(step))?;
        let solution = least_squares(&stream.finish()?, 0..count, count..count + size)
            .map_err(|_| unstable(step))?;
        theta.clone_from(solution.coefficients());
        theta.as_slice().iter().enumerate().for_each(|(entry, c)| tail[(step, entry)] = *c);
        last.get_or_insert(solution);
    }
    Ok(Fit::new(
        Schedule { steady: theta, tail, is_complete: true },
        &last.expect("a path has a draw"),
    ))
}

/// For each path, a column for each step: the weighted functions, ψ, and `ψ − D` for its
/// expectation.
fn keep_paths(training: Training<'_>) -> Result<Vec<Matrix>> {
    let (count, size) = (training.functions(), training.family.size());
    let kept = training.paths.chains.total_draws().saturating_mul(count + 2 * size);
    check::at_most("the number of values that a fit for each step keeps", kept, MAX_KEPT)?;
    let group = |paths: Group<'_>| {
        let kept = vec![Matrix::zeros(count + 2 * size, training.length()); paths.chains().len()];
        let mut table = Table::default();
        training.read(paths, kept, |kept, block, values| {
            table.fill(training.family, training.paths, block, size, false)?;
            for i in 0..block.rows() {
                let weight = block.weights().map_or(1.0, |weights| weights[i]);
                let column = kept[block.chain() % LANES].column_mut(block.start() + i);
                (0..count).for_each(|function| column[function] = weight * values[(i, function)]);
                for k in 0..size {
                    column[count + k] = table.at_states[(i, k)];
                    column[count + size + k] = table.at_states[(i, k)] - table.increments[(i, k)];
                }
            }
            Ok(())
        })
    };
    training.by_groups(group, |first, second| first.into_iter().chain(second).collect())
}

fn unstable(step: usize) -> Error {
    let cause = format!("the coefficients overflowed at draw {step}");
    Error::new(ErrorKind::Diverged, cause, "train on more paths, or use fewer features")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn training_takes_enough_paths_and_no_more_than_can_be_kept() {
        assert_eq!([8, 2000].map(|wanted| training_paths(wanted, 50, 1, 4)), [24, 2000]);
        let (paths, each) = (training_paths(4096, 252, 1, 65), 252 * 131);
        assert!(paths * each <= MAX_KEPT && (paths + 1) * each > MAX_KEPT);
    }
}
