//! The estimate from the stored draws alone: `1/Z = E[q / p]`, for any normalised `q` (Gelfand and Dey, 1994).
//!
//! It fails where `q` has mass that no draw visits, and its own variance does not show that. The two halves'
//! fits differ most in such places. So each is capped at a multiple of the other, and the estimate is refused
//! if that cuts off much.

use lowvar_core::{Error, ErrorKind, Matrix, RandomStream, Result};
use lowvar_runner::Runner;
use lowvar_simd::{dot, extremes, sum};

use super::controls::Averaging;
use super::halves::Halves;
use crate::auto::guards::coordinate_name;
use crate::auto::nodes::log_mean_exp;

/// Each fit is capped at the exponential of this times the other.
const LOG_CAP: f64 = 2.0;
/// The mass that the cap cuts off is measured on so many batches of so many points from each fit.
const BATCHES: usize = 8;
const POINTS_PER_BATCH: usize = 1024;
/// A ratio on the training draws is kept below the exponential of this, so that its square is finite.
const MAX_LOG_RATIO: f64 = 50.0;

// The estimate is refused if the ratios are worth under the first share of the draws, if the cap cuts off
// more than the second, or if more than the third lies beyond the last draw at one end of a coordinate.
const MIN_EFFECTIVE_SHARE: f64 = 0.5;
const MAX_CAPPED_MASS: f64 = 0.03;
const MAX_MASS_BEYOND: f64 = 0.02;

/// Mass that both fits put in the wrong place is not cut off. It is taken to be this share of what is.
const UNSEEN_SHARE: f64 = 0.25;
/// No run can show a region that holds less than about one effective draw. The fit may be wrong by this share of that.
const UNSEEN_DRAWS: f64 = 0.2;

const REMEDY: &str = "run longer chains, or reparameterise; or give the model itself, in Python, R or Rust, \
                      so that it can be evaluated at new points";

/// `log Z` and its standard error.
pub(super) fn estimate(
    halves: &Halves<'_>,
    averaging: &Averaging<'_>,
    effective_size: f64,
    names: &[String],
    seed: u64,
    runner: &Runner,
) -> Result<(f64, f64)> {
    let dim = halves.draws.dim();
    let ranges: Vec<[f64; 2]> =
        (0..dim).map(|axis| extremes(&halves.draws.along(axis, 1.0))).collect();
    let masses = runner.map(2, |half| stray_masses(halves, half, &ranges, seed))?;
    let capped_mass = 0.5 * (masses[0].0 + masses[1].0);

    let log_ratios = [0, 1].map(|half| -> Vec<f64> {
        let log_mass = (-masses[half].0).ln_1p();
        let fitted = halves.both[half].log_fitted.iter().zip(&halves.both[1 - half].log_fitted);
        let capped = fitted.map(|(own, other)| own.min(other + LOG_CAP) - log_mass);
        capped.zip(&halves.log_target).map(|(fitted, target)| fitted - target).collect()
    });
    let log_mean = log_mean_exp(&halves.held_out(&log_ratios));
    let ratios = log_ratios
        .map(|logs| logs.iter().map(|log| (log - log_mean).min(MAX_LOG_RATIO).exp()).collect());
    let held_out = halves.held_out(&ratios);
    let count = held_out.len() as f64;
    let effective_share = sum(&held_out).powi(2) / dot(&held_out, &held_out) / count;
    let ends = masses.iter().flat_map(|own| own.1.iter().copied().enumerate());
    let (end, mass_beyond) =
        ends.max_by(|a, b| a.1.total_cmp(&b.1)).expect("there is a coordinate");
    tracing::debug!(effective_share, capped_mass, mass_beyond, "fitted a density");

    let fits = effective_share >= MIN_EFFECTIVE_SHARE && capped_mass <= MAX_CAPPED_MASS;
    if !fits {
        let cause = "no density could be fitted that is close enough to the posterior, so the stored draws \
                     alone cannot be trusted for the evidence";
        return Err(Error::new(ErrorKind::Unreliable, cause, REMEDY));
    }
    if mass_beyond > MAX_MASS_BEYOND {
        let cause = format!(
            "the gradients put {:.0}% of the mass {} every draw of {}, as if the density had a hard edge or \
             the chains had missed a part of it",
            100.0 * mass_beyond,
            ["below", "above"][end % 2],
            coordinate_name(end / 2, names)
        );
        return Err(Error::new(
            ErrorKind::Unreliable,
            cause,
            format!("declare the bounds, {REMEDY}"),
        ));
    }

    let average = averaging.average(&ratios)?;
    let errors = [
        average.relative_error,
        (capped_mass / (2 * BATCHES * POINTS_PER_BATCH) as f64).sqrt(),
        UNSEEN_SHARE * capped_mass,
        UNSEEN_DRAWS / effective_size,
    ];
    Ok((-log_mean - average.mean.ln(), errors.into_iter().fold(0.0, f64::hypot)))
}

/// The mass of one half's fit that the cap cuts off, and its mass below and above each of the `ranges`.
fn stray_masses(
    halves: &Halves<'_>,
    half: usize,
    ranges: &[[f64; 2]],
    seed: u64,
) -> Result<(f64, Vec<f64>)> {
    let share = ((BATCHES * POINTS_PER_BATCH) as f64).recip();
    let mut stream = RandomStream::new(seed, half as u64);
    let mut capped = 0.0;
    let mut beyond = vec![0.0; 2 * ranges.len()];
    for _ in 0..BATCHES {
        halves.draws.sample.runner.check_cancelled()?;
        let mut uniforms = Matrix::zeros(POINTS_PER_BATCH, ranges.len());
        uniforms.as_mut_slice().fill_with(|| stream.open_uniform());
        let (points, own) = halves.both[half].density.draw(uniforms);
        let others = halves.both[1 - half].density.log_densities(&points);
        for (own, other) in own.iter().zip(others) {
            // A point at which either fit overflows counts as cut off.
            let kept = (other + LOG_CAP - own).exp();
            capped += if kept.is_nan() { share } else { share * (1.0 - kept.min(1.0)) };
        }
        for (axis, [lower, upper]) in ranges.iter().enumerate() {
            for x in points.column(axis) {
                beyond[2 * axis] += share * f64::from(x < lower);
                beyond[2 * axis + 1] += share * f64::from(x > upper);
            }
        }
    }
    Ok((capped, beyond))
}
