//! The search for an edge that lies along no axis, such as that of `a < b` or of `a + b < 1`.
//!
//! Such an edge is a flat face of the cloud of draws, and is unusually near its centre. In whitened
//! coordinates `w`, the nearest face has the unit normal `u` with the least `max u·w` over the draws.
//! The search replaces that maximum by `log Σ exp(β u·w) / β`, and descends it as `β` grows. It starts
//! from the average score, which by the divergence theorem points out through any edge.

use lowvar_core::{Matrix, Result};
use lowvar_linalg::{View, cholesky, invert_lower, lower_gram, product};
use lowvar_simd::{dot, extremes, sum};

use super::direction::{Direction, Place};
use crate::auto::draws::{Standardised, StatesAndScores, in_blocks};
use crate::auto::guards::coordinate::Coordinate;

/// With more coordinates than the first, chance makes faces as flat as those that are sought. The
/// search then keeps to as many as the second, whose average scores are furthest from zero.
const MAX_DIM: usize = 20;
const SHORTLIST: usize = 10;
/// The slanted direction is chosen to make its gap large. Chance alone then leaves room for about
/// this many more visits for each dimension.
const SEARCH_ALLOWANCE: f64 = 3.0;
/// The search uses at most about this many draws, evenly spaced.
const MAX_ROWS: usize = 1 << 13;
/// The values of β, and the steps of descent at each.
const SHARPNESSES: [f64; 5] = [4.0, 8.0, 16.0, 32.0, 64.0];
const STEPS: usize = 8;
/// A draw whose weight is below `exp(−this)` times the largest is passed over.
const NEGLIGIBLE_LOG_WEIGHT: f64 = 10.0;

/// The coordinates among which a face is sought.
pub(super) fn shortlist(coordinates: &[Coordinate]) -> Vec<&Coordinate> {
    let mut chosen: Vec<&Coordinate> = coordinates.iter().collect();
    if chosen.len() > MAX_DIM {
        chosen.sort_by(|a, b| b.mean_score_z.abs().total_cmp(&a.mean_score_z.abs()));
        chosen.truncate(SHORTLIST);
    }
    chosen
}

/// The outward direction of the nearest face that the search finds, if there is one to look for.
pub(super) fn flattest_face(draws: &Standardised<'_>) -> Result<Option<Direction>> {
    let dim = draws.dim();
    let thinned = draws.thinned(draws.count().div_ceil(MAX_ROWS))?;
    let mut correlation = lower_gram(&thinned.states);
    correlation.as_mut_slice().iter_mut().for_each(|entry| *entry /= thinned.states.rows() as f64);
    let Some(factor) = cholesky(&correlation).filter(|_| dim > 1) else { return Ok(None) };
    let inverse_factor = invert_lower(&factor);
    let whitened = product(&thinned.states, View::of(&inverse_factor).transposed());

    let total_score = Matrix::from_fn(dim, 1, |j, _| sum(thinned.scores.column(j)));
    let mut normal = product(View::of(&factor).transposed(), &total_score);
    if !normalise(&mut normal) {
        return Ok(None);
    }
    for sharpness in SHARPNESSES {
        for _ in 0..STEPS {
            descend(&whitened, sharpness, &mut normal);
        }
    }

    // The position `u·L⁻¹x` grows at the rate 1 along the field `L u`.
    let weights = product(View::of(&inverse_factor).transposed(), &normal);
    let mut positions = Vec::with_capacity(draws.count());
    let mut block = StatesAndScores::default();
    for rows in in_blocks(0..draws.count()) {
        draws.read(rows, &mut block)?;
        positions.extend_from_slice(product(&block.states, &weights).as_slice());
    }
    let mut axes: Vec<usize> = (0..dim).collect();
    axes.sort_by(|&a, &b| weights[(b, 0)].abs().total_cmp(&weights[(a, 0)].abs()));
    let mut largest = [axes[0], axes[1]].map(|axis| draws.axes[axis].index);
    largest.sort_unstable();
    Ok(Some(Direction {
        place: Place::Slanted(largest),
        positions,
        fields: vec![product(&factor, &normal).as_slice().to_vec()],
        allowance: SEARCH_ALLOWANCE * dim as f64,
    }))
}

/// One step. The gradient is the weighted average of the outermost draws, and the curvature is about
/// `sharpness`, since the draws near a face have about unit variance along it.
fn descend(whitened: &Matrix, sharpness: f64, normal: &mut Matrix) {
    let positions = product(whitened, &*normal);
    let [_, outermost] = extremes(positions.as_slice());
    let mut centre = vec![0.0; normal.rows()];
    let mut total_weight = 0.0;
    for (row, position) in positions.as_slice().iter().enumerate() {
        let log_weight = sharpness * (position - outermost);
        if log_weight > -NEGLIGIBLE_LOG_WEIGHT {
            let weight = log_weight.exp();
            total_weight += weight;
            for (j, component) in centre.iter_mut().enumerate() {
                *component += weight * whitened[(row, j)];
            }
        }
    }
    let outward = dot(&centre, normal.as_slice());
    for (component, centre) in normal.as_mut_slice().iter_mut().zip(centre) {
        *component -= (centre - outward * *component) / (total_weight * sharpness);
    }
    normalise(normal);
}

/// Gives a vector the length 1, and says whether that was possible.
fn normalise(vector: &mut Matrix) -> bool {
    let length = dot(vector.as_slice(), vector.as_slice()).sqrt();
    vector.as_mut_slice().iter_mut().for_each(|component| *component /= length);
    length.is_normal()
}
