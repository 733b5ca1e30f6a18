//! Coordinates along which the density is periodic.

use std::f64::consts::TAU;

use lowvar_core::Result;

use crate::density::{LogDensity, Points};
use crate::sample::Sample;

/// A turn in radians and in degrees. Periods that divide these, such as π, 1 and 24, are found too.
const PERIODS: [f64; 2] = [TAU, 360.0];
/// A shift by this share of a turn is far from every simple fraction, and so from any shorter period.
const PART_OF_TURN: f64 = 0.381_966;
const TESTED_DRAWS: usize = 3;
/// A whole turn must change the log density by less than this share of what a part of one does.
const MAX_RELATIVE_CHANGE: f64 = 0.01;
/// A part of a turn must change it by more than rounding could.
const LEAST_CHANGE: f64 = 1e-3;

/// Those of the `coordinates` along which a whole turn leaves the density as it was.
pub(super) fn periodic_coordinates(
    density: &mut dyn LogDensity,
    sample: &Sample<'_>,
    coordinates: &[usize],
) -> Result<Vec<usize>> {
    let draws = sample.spaced_draws(TESTED_DRAWS);
    let mut points = Points::default();
    for &draw in &draws {
        points.push(draw, sample.position(draw));
    }
    for &coordinate in coordinates {
        for shift in PERIODS.iter().flat_map(|period| [*period, PART_OF_TURN * period]) {
            for &draw in &draws {
                let position = sample.position(draw);
                points.push_with(draw, position, coordinate, position[coordinate] + shift);
            }
        }
    }
    let values = points.evaluate(density)?;
    let (at_draws, shifted) = values.split_at(draws.len());
    let total_change = |at_shift: &[f64]| -> f64 {
        at_shift.iter().zip(at_draws).map(|(after, before)| (after - before).abs()).sum()
    };
    let changes: Vec<f64> = shifted.chunks(draws.len()).map(total_change).collect();
    let repeats = |changes: &[f64]| {
        let [whole, part] = [changes[0], changes[1]];
        // A wall may lie at a part of the turn, which says nothing about the scale of the changes.
        let scale = if part.is_finite() { part } else { 1.0 };
        scale > LEAST_CHANGE && whole < MAX_RELATIVE_CHANGE * scale.min(1.0)
    };
    let by_coordinate = coordinates.iter().zip(changes.chunks(2 * PERIODS.len()));
    Ok(by_coordinate.filter(|(_, own)| own.chunks(2).any(repeats)).map(|(&j, _)| j).collect())
}
