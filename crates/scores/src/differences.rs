//! Scores by finite differences, for a model that has no gradient.

use lowvar_core::Result;
use lowvar_io::Precision;

use crate::density::{LogDensity, Points};
use crate::noise::noise_at_draws;
use crate::sample::Sample;
use crate::support::Range;

/// The limits of the step, in standard deviations.
const LEAST_STEP: f64 = 1e-5;
const GREATEST_STEP: f64 = 0.03;
/// A batch of points holds about so many numbers.
const BATCH_NUMBERS: usize = 1 << 14;

/// The scores that [`central_differences`] found.
#[derive(Clone, Debug)]
pub struct Differences {
    /// They are laid out like the positions. A score is not finite if a step left the support, and NaN
    /// if its coordinate is not [usable](Range::is_usable).
    pub scores: Vec<f64>,
    /// The order of the bias that the step leaves in an estimate, in standard deviations.
    pub relative_bias: f64,
}

/// The score `(ℓ(x + h eⱼ) − ℓ(x − h eⱼ)) / 2h` at every draw, which takes `2d` evaluations of the log
/// density `ℓ` for each.
///
/// The step `h` is `η` standard deviations, or `η` times the distance to a bound if that is less. Its
/// error is about `η² + ν/η` if `ℓ` has the noise `ν`, so `η` is the cube root of the measured noise.
///
/// # Errors
/// If the density does.
pub fn central_differences(
    density: &mut dyn LogDensity,
    sample: &Sample<'_>,
    ranges: &[Range],
) -> Result<Differences> {
    let relative_step = noise_at_draws(density, sample)?.cbrt().clamp(LEAST_STEP, GREATEST_STEP);
    let deviations: Vec<f64> = (0..sample.dim).map(|j| sample.standard_deviation(j)).collect();
    let entries_per_batch = (BATCH_NUMBERS / sample.dim).max(1);

    let mut scores = vec![f64::NAN; sample.count * sample.dim];
    for (batch, scores) in scores.chunks_mut(entries_per_batch).enumerate() {
        let mut points = Points::default();
        let mut places_and_widths = Vec::new();
        for place in 0..scores.len() {
            let entry = batch * entries_per_batch + place;
            let draw = entry / sample.dim;
            let coordinate = entry % sample.dim;
            if !ranges[coordinate].is_usable() {
                continue;
            }
            let position = sample.position(draw);
            let x = position[coordinate];
            let scale = deviations[coordinate].min(ranges[coordinate].distance_to_bound(x));
            let [below, above] = either_side(x, relative_step * scale, sample);
            points.push_with(draw, position, coordinate, below);
            points.push_with(draw, position, coordinate, above);
            places_and_widths.push((place, above - below));
        }
        let values = points.evaluate(density)?;
        for (pair, (place, width)) in values.chunks(2).zip(places_and_widths) {
            scores[place] = (pair[1] - pair[0]) / width;
        }
    }
    Ok(Differences { scores, relative_bias: relative_step.powi(2) })
}

/// Two numbers that the model can tell apart from `x`, about `step` below it and above it.
fn either_side(x: f64, step: f64, sample: &Sample<'_>) -> [f64; 2] {
    let step = step.max(sample.arithmetic_unit() * x.abs());
    [x - step, x + step].map(|value| match sample.precision {
        Precision::Single => f64::from(value as f32),
        _ => value,
    })
}
