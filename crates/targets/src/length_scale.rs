//! Natural step lengths, so that finite differences work in any units.

use crate::Potential;

/// The change of potential, both ways together, that marks the end of a length.
const CHANGE: f64 = 0.1;
const FACTOR: f64 = 4.0;
/// Enough rescalings to span sixty powers of ten.
const MAX_RESCALINGS: usize = 100;

/// For each coordinate, a length over which the potential at `x` changes by a little under 0.1.
pub(crate) fn length_scales(target: &dyn Potential, x: &[f64]) -> Vec<f64> {
    lengths(target, x, |ahead, behind| ahead + behind)
}

/// The same on the gentler side of `x`, which may lie on a boundary or a jump.
pub(crate) fn one_sided_length_scales(target: &dyn Potential, x: &[f64]) -> Vec<f64> {
    lengths(target, x, |ahead, behind| 2.0 * ahead.min(behind))
}

fn lengths(target: &dyn Potential, x: &[f64], both_ways: fn(f64, f64) -> f64) -> Vec<f64> {
    let here = target.potential(x);
    // Beside a large potential, a small change would drown in rounding.
    let limit = CHANGE.max(1e-6 * here.abs());
    let mut point = x.to_vec();
    let scale = |j: usize| {
        let mut is_short = |length: f64| {
            let [ahead, behind] = [x[j] + length, x[j] - length].map(|moved| {
                point[j] = moved;
                (target.potential(&point) - here).abs()
            });
            point[j] = x[j];
            both_ways(ahead, behind) <= limit
        };
        // Start small and grow: a long step could land on an equal value beyond a hill.
        let mut length = if x[j] == 0.0 { 1e-3 } else { 1e-3 * x[j].abs() };
        if is_short(length) {
            for _ in 0..MAX_RESCALINGS {
                if !is_short(FACTOR * length) {
                    break;
                }
                length *= FACTOR;
            }
        } else {
            for _ in 0..MAX_RESCALINGS {
                length /= FACTOR;
                if is_short(length) {
                    break;
                }
            }
        }
        length.max(1e-12 * x[j].abs())
    };
    (0..x.len()).map(scale).collect()
}
