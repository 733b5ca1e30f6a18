//! How heavy the tails of a coordinate's states and scores are.
//!
//! A tail index α means that `P(|X| > t)` falls as `t^(−α)`, so only moments below α exist.

use lowvar_core::scale::largest;
use lowvar_simd::{dot, sum};

use crate::auto::draws::Tail;

/// Standardised scores of this size would overflow a fit.
pub(super) const OVERFLOWING_SCORE: f64 = 1e30;
/// A score counts as heavy-tailed if its tail index is below this.
const HEAVY_INDEX: f64 = 1.7;
/// The limit is this instead if one draw holds over `DOMINANT_SHARE` of the sum of squared scores,
/// since that is a second sign of an infinite variance.
const HEAVY_INDEX_WITH_DOMINANT_DRAW: f64 = 2.1;
const DOMINANT_SHARE: f64 = 0.2;
/// An estimated tail index is raised by this many of its standard errors, because a false alarm
/// gives up a large gain.
const SCORE_INDEX_MARGIN: f64 = 1.5;
const STATE_INDEX_MARGIN: f64 = 1.0;
/// Hill's estimator is not tried on fewer extreme values than this.
const MIN_TAIL_VALUES: usize = 4;
/// The degree of the controls may exceed the states' tail index by this much.
const DEGREE_ABOVE_INDEX: f64 = 1.3;
/// This degree is always allowed. Its control `1 + x s` stays bounded in polynomial tails.
const ALWAYS_SAFE_DEGREE: usize = 2;
/// The index that the scores give is raised by this many of its standard errors.
const SLOPE_INDEX_MARGIN: f64 = 2.0;
/// It needs this many draws in the tail.
const MIN_TAIL_SLOPES: usize = 8;
/// A variance that is only just finite is no better in a real run than one that is not. So the index
/// must exceed its bound by this much.
const FINITE_VARIANCE_MARGIN: f64 = 0.5;

/// Whether the variance of these standardised scores seems to be infinite.
pub(super) fn has_heavy_tails(scores: &[f64]) -> bool {
    let sizes = distances_without_repeats(scores, 0.0);
    let largest_size = largest(&sizes);
    let is_spread_out = largest_size * largest_size <= DOMINANT_SHARE * dot(&sizes, &sizes);
    let limit = if is_spread_out { HEAVY_INDEX } else { HEAVY_INDEX_WITH_DOMINANT_DRAW };
    largest_size >= OVERFLOWING_SCORE || tail_index(sizes, SCORE_INDEX_MARGIN) < limit
}

/// The highest degree of polynomial controls that the tails of these states allow.
///
/// In a tail with index α the score falls as `1 / x`. Controls of degree `k` therefore grow as
/// `xᵏ⁻²`, and have no mean from `k = α + 2` on. Just below that degree their mean is zero only
/// thanks to values that no real run reaches, so the limit is set lower.
///
/// This holds along one axis, and for elliptical tails. If the heavy-tailed coordinate `xᵢ` is
/// independent of another, the control `xᵢᵏ⁻¹ sⱼ` is one power heavier, which the limit ignores.
pub(super) fn safe_degree(states: &[f64]) -> usize {
    let index = tail_index(distances_without_repeats(states, median(states)), STATE_INDEX_MARGIN);
    ((index + DEGREE_ABOVE_INDEX) as usize).max(ALWAYS_SAFE_DEGREE)
}

/// The highest degree of polynomial controls that have a finite variance in a tail with this index.
/// Those of degree `k` grow as `xᵏ⁻²`, so they need an index above `2 (k − 2)`.
pub(super) fn finite_variance_degree(index: f64) -> usize {
    ALWAYS_SAFE_DEGREE.saturating_add((0.5 * (index - FINITE_VARIANCE_MARGIN)) as usize)
}

/// A cautious estimate of the index of one tail: high unless both its draws and its scores say that it
/// is low. `positions` has a value for every row, and `slopes` the outward score at each row of the tail.
///
/// Hill's estimate alone is too low wherever the tail has not yet reached its final form. It gives 4 to
/// 5 for Student's t with 8 degrees, and for exponential tails. The scores show where the tail is
/// heading. For Student's t, the decay rate `h = −s` at the distance `x` from the centre satisfies
///
/// `x h = α + 1 − c h / x`
///
/// for some `c`. So `α + 1` is the intercept of a regression of `x h` on `h / x`. Both share the noise in
/// `h`, and `1 / x²` serves as an instrument.
pub(super) fn one_sided_index(tail: &Tail, positions: &[f64], slopes: &[f64]) -> f64 {
    let centre = median(positions);
    let threshold = tail.threshold - centre;
    if tail.rows.len() < MIN_TAIL_SLOPES || threshold <= 0.0 {
        return f64::INFINITY;
    }
    let count = tail.rows.len() as f64;
    let series = |of: &dyn Fn(f64, f64) -> f64| -> (f64, Vec<f64>) {
        let pairs = tail.rows.iter().zip(slopes);
        let values: Vec<f64> =
            pairs.map(|(&row, slope)| of(positions[row] - centre, -slope)).collect();
        let mean = sum(&values) / count;
        (mean, values.iter().map(|value| value - mean).collect())
    };
    let (mean_response, response) = series(&|x, decay| x * decay);
    let (mean_regressor, regressor) = series(&|x, decay| decay / x);
    let (_, instrument) = series(&|x, _| x.powi(-2));
    let (mean_log_excess, _) = series(&|x, _| (x / threshold).ln());

    // In a tail that is normal or lighter, `h / x` does not fall on the way out.
    let strength = dot(&regressor, &instrument) / count;
    if strength <= 0.0 {
        return f64::INFINITY;
    }
    let slope = dot(&response, &instrument) / count / strength;
    let intercept = mean_response - slope * mean_regressor;
    let squared_residuals = response.iter().zip(&regressor).map(|(y, w)| (y - slope * w).powi(2));
    let inflation =
        1.0 + dot(&instrument, &instrument) / count * (mean_regressor / strength).powi(2);
    let error = (squared_residuals.sum::<f64>() / count * inflation / tail.visits).sqrt();
    (intercept - 1.0 + SLOPE_INDEX_MARGIN * error).max(mean_log_excess.recip())
}

fn median(values: &[f64]) -> f64 {
    *values.to_vec().select_nth_unstable_by(values.len() / 2, f64::total_cmp).1
}

/// The distance of each value from `centre`. A rejected proposal repeats the value before it, which
/// says nothing new about the tail, so repeats are left out.
fn distances_without_repeats(values: &[f64], centre: f64) -> Vec<f64> {
    values.chunk_by(|a, b| a == b).map(|repeats| (repeats[0] - centre).abs()).collect()
}

/// Hill's (1975) estimate of the tail index, `k / Σ log(x₍ᵢ₎ / x₍ₖ₊₁₎)` over the `k = √n` largest
/// values, plus `margin` times its standard error `α / √k`.
fn tail_index(mut sizes: Vec<f64>, margin: f64) -> f64 {
    let k = sizes.len().isqrt();
    if k < MIN_TAIL_VALUES {
        return f64::INFINITY;
    }
    let (extremes, threshold, _) = sizes.select_nth_unstable_by(k, |a, b| b.total_cmp(a));
    let log_excesses: f64 = extremes.iter().map(|size| (size / *threshold).ln()).sum();
    let index = k as f64 / log_excesses;
    index * (1.0 + margin / (k as f64).sqrt())
}
