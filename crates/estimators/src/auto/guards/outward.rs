//! The slope of the log density on the way out into a tail.

use lowvar_core::{BLOCK_DRAWS, Result};
use lowvar_simd::dot;

use super::geometry::Geometry;
use crate::auto::draws::Standardised;

/// The signs that turn the lower and the upper tail of a coordinate into an upper one.
pub(super) const SIDES: [f64; 2] = [-1.0, 1.0];

/// Constant vector fields along which one axis, times `sign`, grows at the rate 1. Given that axis, the
/// score along each has the same mean: the slope of its marginal log density.
///
/// One field is the axis itself. The other also moves the other coordinates along their regressions
/// on it. On a normal target that leaves no noise at all, but in a funnel it adds some.
pub(super) fn outward_fields(geometry: &Geometry, axis: usize, sign: f64) -> Vec<Vec<f64>> {
    let field = |component: &dyn Fn(usize) -> f64| -> Vec<f64> {
        let entry = |other| sign * if other == axis { 1.0 } else { component(other) };
        (0..geometry.least_linear.len()).map(entry).collect()
    };
    let mut fields = vec![field(&|_| 0.0)];
    if let Some(lower) = &geometry.correlation {
        fields.push(field(&|other| lower[(other.max(axis), other.min(axis))]));
    }
    fields
}

/// The derivative of the log density along `field` at each of `rows`.
pub(super) fn scores_along(
    draws: &Standardised<'_>,
    field: &[f64],
    rows: &[usize],
) -> Result<Vec<f64>> {
    let moved: Vec<usize> = (0..field.len()).filter(|&axis| field[axis] != 0.0).collect();
    let components: Vec<f64> = moved.iter().map(|&axis| field[axis]).collect();
    let axes = moved.iter().map(|&axis| draws.axes[axis]).collect();
    let along_moved = Standardised { sample: draws.sample, axes };

    let mut slopes = Vec::with_capacity(rows.len());
    let mut score = vec![0.0; moved.len()];
    for chunk in rows.chunks(BLOCK_DRAWS) {
        let scores = along_moved.pick(chunk)?.scores;
        for i in 0..chunk.len() {
            scores.copy_row(i, &mut score);
            slopes.push(dot(&score, &components));
        }
    }
    Ok(slopes)
}
