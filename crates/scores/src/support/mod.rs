//! Where the density is cut off or wraps around.
//!
//! A Stein control along a coordinate has mean zero only if the density falls to zero at both ends of it.
//! A hard wall breaks that, and so does an angle, whose density comes round again. Either gives a wrong
//! answer with a tiny standard error. The draws show them only when they come near, but the model can be
//! asked about points that no draw reached.
//!
//! The controls along all other coordinates stay valid, because Stein's identity holds conditionally.

mod circular;
mod jumps;
mod range;
mod rays;
mod search;
mod walls;

use lowvar_core::Result;

use crate::density::{COORDINATES_PER_BATCH, LogDensity};
use crate::sample::Sample;
pub use range::Range;
use rays::Ray;
use search::Outcome;

/// Rays along the ridges of the posterior need its correlations, which the draws give well and cheaply
/// only in so many dimensions.
const MAX_RIDGE_DIMENSION: usize = 100;
/// The search for steps takes 50 evaluations for each coordinate, and is made in up to so many dimensions.
const MAX_STEP_DIMENSION: usize = 200;
/// A distant wall cuts off about 10⁻⁷ of the mass at most, several standard deviations out.
const BIAS_OF_DISTANT_WALL: f64 = 1e-6;

/// What [`find_support`] found.
#[derive(Clone, Debug)]
pub struct Support {
    /// One for each coordinate.
    pub ranges: Vec<Range>,
    /// The most that walls too distant to act on may bias an estimate, in standard deviations.
    pub relative_bias: f64,
}

/// Looks for angles, hard walls and steps by evaluating the density beyond the draws.
///
/// From the outermost draw at each end of each coordinate, it goes outwards until the density is
/// negligible: once along the axis, and once along the regression line of the other coordinates. Without
/// walls that takes about 30 evaluations for each coordinate. It cannot find a gap between the draws.
///
/// See the [crate's front page](crate) for an example.
///
/// # Errors
/// If the density does.
pub fn find_support(density: &mut dyn LogDensity, sample: &Sample<'_>) -> Result<Support> {
    let deviations: Vec<f64> = (0..sample.dim).map(|j| sample.standard_deviation(j)).collect();
    let mut support = Support { ranges: vec![Range::WholeLine; sample.dim], relative_bias: 0.0 };
    let moving: Vec<usize> = (0..sample.dim).filter(|&j| deviations[j] > 0.0).collect();
    for batch in moving.chunks(COORDINATES_PER_BATCH) {
        for coordinate in circular::periodic_coordinates(density, sample, batch)? {
            support.ranges[coordinate] = Range::Circular;
        }
    }

    let has_ridges = (2..=MAX_RIDGE_DIMENSION).contains(&sample.dim);
    let kinds_of_ray =
        [Some(Ray::along_axis as rays::Pair), has_ridges.then_some(Ray::along_ridge)];
    for pair_of_rays in kinds_of_ray.into_iter().flatten() {
        for batch in moving.chunks(COORDINATES_PER_BATCH) {
            let usable = batch.iter().filter(|&&j| support.ranges[j].is_usable());
            let rays: Vec<Ray> =
                usable.flat_map(|&j| pair_of_rays(sample, &deviations, j)).collect();
            for (ray, outcome) in rays.iter().zip(search::follow(density, &rays)?) {
                match outcome {
                    Outcome::NoWall => {}
                    Outcome::DistantWall => support.relative_bias = BIAS_OF_DISTANT_WALL,
                    Outcome::Wall(crossing) => {
                        let wall = walls::Wall { sample, deviations: &deviations, ray, crossing };
                        wall.record(density, &mut support.ranges)?;
                    }
                }
            }
        }
    }

    if sample.dim <= MAX_STEP_DIMENSION {
        let usable = moving.iter().filter(|&&j| support.ranges[j].is_usable());
        let rays: Vec<Ray> =
            usable.flat_map(|&j| Ray::along_axis(sample, &deviations, j)).collect();
        for coordinate in jumps::coordinates_with_steps(density, sample, &support.ranges, &rays)? {
            support.ranges[coordinate] = Range::Walled;
        }
    }
    Ok(support)
}
