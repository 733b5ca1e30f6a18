//! How much of a log density is rounding error.

use lowvar_core::{RandomStream, Result};

use crate::density::{LogDensity, Points};
use crate::sample::Sample;

/// The size of a set of errors is this quantile. A few draws may be far worse than the rest, where a
/// transform is nearly flat, and they should not decide.
const ERROR_QUANTILE: f64 = 0.9;

/// So many draws are enough to measure the noise.
const NOISE_DRAWS: usize = 20;

/// The log density at some of the draws, and how precisely it is known.
pub(crate) struct Evaluations {
    pub values: Vec<f64>,
    /// The change that the last digits of the positions and of the values make.
    pub noise: f64,
}

/// Evaluates the density at these draws, and again with every coordinate moved by its last digit. That
/// shows the error of an ill-conditioned or adaptive computation too, which no formula could foresee.
pub(crate) fn evaluate_with_noise(
    density: &mut dyn LogDensity,
    sample: &Sample<'_>,
    draws: &[usize],
) -> Result<Evaluations> {
    let mut signs = RandomStream::new(0, 0);
    let mut points = Points::default();
    for &draw in draws {
        let position = sample.position(draw);
        let moved = |&x: &f64| x + sample.rounding_error(x).copysign(signs.uniform() - 0.5);
        points.push(draw, position);
        points.push(draw, &Vec::from_iter(position.iter().map(moved)));
    }
    let both = points.evaluate(density)?;
    let pairs = both.chunks(2);
    let changes =
        pairs.clone().map(|pair| (pair[1] - pair[0]).abs() + sample.rounding_error(pair[0]));
    let noise = error_size(changes.filter(|change| change.is_finite()));
    Ok(Evaluations { values: pairs.map(|pair| pair[0]).collect(), noise })
}

pub(crate) fn noise_at_draws(density: &mut dyn LogDensity, sample: &Sample<'_>) -> Result<f64> {
    Ok(evaluate_with_noise(density, sample, &sample.spaced_draws(NOISE_DRAWS))?.noise)
}

/// The size that most of these absolute errors stay within, or zero if there are none. NaN counts as large.
pub(crate) fn error_size(errors: impl Iterator<Item = f64>) -> f64 {
    let mut errors: Vec<f64> = errors.map(f64::abs).collect();
    errors.sort_by(f64::total_cmp);
    errors.get((ERROR_QUANTILE * errors.len() as f64) as usize).copied().unwrap_or(0.0)
}
