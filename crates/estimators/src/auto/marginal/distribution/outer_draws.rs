//! A check of the estimated tails against the draws that lie in them.
//!
//! Scores give the shape of a density where there are draws, but not its weight across an empty stretch.
//! So a few draws from a small, distant mode can be given far too little mass, or too much.

use lowvar_core::Result;

use super::grid::Grid;
use crate::auto::draws::{Batches, Tail};

/// So many draws are checked at each end, and at most this share of all. A larger mode shows in the
/// comparison with the plain distribution.
const MAX_DRAWS: usize = 64;
const MAX_SHARE: f64 = 0.05;
/// A count may disagree with its expectation if their Poisson deviance is above the first, which is 3.5
/// standard errors. It surely does above the second, which is 5.5.
const DOUBTFUL_DEVIANCE: f64 = 12.0;
const SURE_DEVIANCE: f64 = 30.0;
/// A draw is cut off from the bulk if the density on the way to it is less than this share of its own, and
/// less than so many effective draws in a unit of `u`.
const VALLEY_DEPTH: f64 = 0.3;
const VALLEY_DRAWS: f64 = 10.0;

/// By how much the mass of one tail may be wrong. Both are zero if nothing is amiss.
#[derive(Clone, Copy, Default)]
pub(super) struct Misplaced {
    pub surely: f64,
    /// By a sign that chance gives in about one run of 200. It should widen an error bar but change no
    /// estimate, or it would cap the true gain near 200.
    pub perhaps: f64,
}

/// Those of the lower and of the upper tail.
///
/// The `probabilities` and the `densities` are those at the nodes of the grid.
pub(super) fn misplaced_masses(
    u: &[f64],
    sorted_u: &[f64],
    grid: &Grid,
    probabilities: &[f64],
    densities: &[f64],
    batches: &Batches,
) -> Result<[Misplaced; 2]> {
    let count = u.len() as f64;
    let checked = MAX_DRAWS.min((MAX_SHARE * count) as usize);
    let centre = grid.place(sorted_u[u.len() / 2]).index;
    let of_tail = |is_upper: bool| -> Result<Misplaced> {
        // A chain may stick in a tail although it mixes well in the bulk.
        let outward: Vec<f64> = u.iter().map(|&u| if is_upper { u } else { -u }).collect();
        let tail = Tail::upper(&outward, checked as f64 / count, batches)?;
        let effective_size = tail.map_or(1.0, |tail| count * tail.visits / tail.rows.len() as f64);

        let mut node = centre;
        let mut least_density = densities[centre];
        let mut misplaced = Misplaced::default();
        // From the inside outwards, so that the least density on the way is known.
        for rank in (1..=checked).rev() {
            let place = grid.place(sorted_u[if is_upper { u.len() - rank } else { rank - 1 }]);
            let passed = &densities[node.min(place.index)..=node.max(place.index)];
            least_density = least_density.min(lowvar_simd::extremes(passed)[0]);
            node = place.index;

            let seen = rank as f64 / count;
            let below = place.read(probabilities);
            let expected = if is_upper { 1.0 - below } else { below };
            let deviance = 2.0 * effective_size * (expected - seen + seen * (seen / expected).ln());
            let is_cut_off = least_density < VALLEY_DEPTH * place.read(densities)
                && effective_size * least_density < VALLEY_DRAWS;
            let counting_error = (seen / effective_size).sqrt();
            let error = (seen - expected).hypot(counting_error);
            if deviance > SURE_DEVIANCE || is_cut_off {
                misplaced.surely = misplaced.surely.max(error);
            } else if deviance > DOUBTFUL_DEVIANCE {
                misplaced.perhaps = misplaced.perhaps.max(error);
            }
        }
        Ok(misplaced)
    };
    Ok([of_tail(false)?, of_tail(true)?])
}
