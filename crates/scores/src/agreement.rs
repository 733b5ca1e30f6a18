//! Whether a model reproduces the log density that its sampler stored.
//!
//! Data are easily changed after a run. The scores then belong to another posterior than the draws, and
//! the controls move each estimate towards that one, by many standard errors. The draws alone show this
//! only if the change is large, but the log density shows the smallest.

use lowvar_core::{Error, ErrorKind, Result, check};
use lowvar_io::Precision;

use crate::density::LogDensity;
use crate::noise::{error_size, evaluate_with_noise};
use crate::sample::{Sample, evenly_spaced};

/// A changed model shows at nearly every draw, so these are plenty.
const COMPARED_DRAWS: usize = 200;
/// Two programs round differently. They may differ by this multiple of the noise that one of them shows.
const NOISE_FACTOR: f64 = 10.0;
/// A smaller difference always passes. It moves no mean by more than this share of its posterior's
/// standard deviation.
const LEAST_TOLERANCE: f64 = 1e-5;
/// The same for draws that were rounded, since a transform can magnify their last digits.
const LEAST_TOLERANCE_IF_ROUNDED: f64 = 2e-3;

/// What a sampler stored of its log density.
#[derive(Clone, Copy, Debug)]
pub struct StoredDensities<'a> {
    /// A value for each draw of the sample, or NaN where there is none.
    pub values: &'a [f64],
    /// Whether the very same function computed them. Otherwise they may differ by a constant, or be the
    /// potential, which some converters store under the name of the log density.
    pub are_exact: bool,
}

/// Refuses a model whose log density at the draws is not the stored one.
///
/// # Errors
/// [`ErrorKind::WrongGradient`] with this `remedy`, if the two differ by more than rounding explains.
pub fn check_log_densities(
    density: &mut dyn LogDensity,
    sample: &Sample<'_>,
    stored: StoredDensities<'_>,
    remedy: &str,
) -> Result<()> {
    check::same_dim(
        ("the stored log densities", stored.values.len()),
        ("the draws", sample.count),
    )?;
    let known: Vec<usize> =
        (0..sample.count).filter(|&draw| stored.values[draw].is_finite()).collect();
    let draws: Vec<usize> =
        evenly_spaced(known.len(), COMPARED_DRAWS).map(|place| known[place]).collect();
    let evaluations = evaluate_with_noise(density, sample, &draws)?;
    let differences = |sign: f64| -> Vec<f64> {
        let pairs = evaluations.values.iter().zip(&draws);
        pairs.map(|(value, &draw)| value - sign * stored.values[draw]).collect()
    };
    let mismatch = match stored.are_exact {
        true => error_size(differences(1.0).into_iter()),
        false => variation(differences(1.0)).min(variation(differences(-1.0))),
    };
    let least = match sample.precision {
        Precision::Double => LEAST_TOLERANCE,
        _ => LEAST_TOLERANCE_IF_ROUNDED,
    };
    let tolerance = least.max(NOISE_FACTOR * evaluations.noise);
    if mismatch <= tolerance {
        return Ok(());
    }
    let finding = match mismatch.is_finite() {
        true => {
            format!("they differ by about {mismatch:.1e}, and rounding explains {tolerance:.0e}")
        }
        false => "it rejects some of the draws".into(),
    };
    let cause = format!(
        "the model does not reproduce the log density that the sampler stored: {finding}, so the \
         model or its data have changed since the run"
    );
    Err(Error::new(ErrorKind::WrongGradient, cause, remedy))
}

/// How far the values are from being one constant.
fn variation(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    let median = values.get(values.len() / 2).copied().unwrap_or(0.0);
    error_size(values.iter().map(|value| value - median))
}
