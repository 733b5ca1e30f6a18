//! Whether the stored log density is the one that the scores belong to.
//!
//! Means need only the scores. The evidence is the integral of the log density itself, so a term that it lacks
//! moves the estimate by the whole of that term.

use lowvar_core::{Error, ErrorKind, Result};
use lowvar_diagnostics::standard_error;
use lowvar_simd::{dot, sum};

use super::density::Transformed;
use super::halves::Halves;
use crate::auto::draws::{Sample, centred};
use crate::auto::guards::{SIGNIFICANT_Z, list_coordinates};

/// The sign is wrong if the log density goes against the scores in over this share of the moves.
const CONTRARY_SHARE: f64 = 0.6;
/// A smaller error in a standardised score is let pass. Solvers of differential equations make such.
const TOLERATED_ERROR: f64 = 1e-4;
/// Log densities that are rounded more coarsely have errors that follow the state, and would fail the test.
const MAX_ROUNDING_UNIT: f64 = 0.3;
/// A function of normal coordinates has at most the mean square of its gradient for its variance (Poincaré's
/// inequality). Other tails may raise that by up to this factor.
const POINCARE_FACTOR: f64 = 10.0;
/// Noise with this variance would bias the estimate by only half of it.
const TOLERATED_VARIANCE: f64 = 1e-4;
/// A log density in single precision may be off by so many units of its last digit.
const NOISE_IN_UNITS: f64 = 4.0;

/// Refuses a log density that falls from one draw to the next where the scores say that it rises.
pub(super) fn check_sign(sample: &Sample<'_>, log_densities: &[f64]) -> Result<()> {
    // By the trapezoid rule, which is exact for a normal target.
    let mut rises = vec![0.0; sample.count - 1];
    for index in 0..sample.dim {
        let (states, scores) = sample.coordinate(index)?;
        for (rise, (x, s)) in rises.iter_mut().zip(states.windows(2).zip(scores.windows(2))) {
            *rise += (x[1] - x[0]) * (s[0] + s[1]);
        }
    }
    let products =
        rises.iter().zip(log_densities.windows(2)).map(|(rise, own)| rise * (own[1] - own[0]));
    let moves = products.clone().filter(|&product| product != 0.0).count() as f64;
    let contrary = products.filter(|&product| product < 0.0).count() as f64;
    if contrary <= (CONTRARY_SHARE * moves).max(0.5 * (moves + SIGNIFICANT_Z * moves.sqrt())) {
        return Ok(());
    }
    let cause = "the log density has the wrong sign: it falls where its gradients say that it rises, as a \
                 potential energy does";
    Err(Error::new(ErrorKind::WrongGradient, cause, "turn the sign of the log density"))
}

/// What one half's held-out draws show of `Δ = log q − log p`.
struct Comparison {
    /// The axes along which it fails Stein's identity, `E[Δ s + ∂Δ] = 0`.
    failing: Vec<usize>,
    varies_beyond_gradient: bool,
}

/// Refuses a log density that contradicts the scores on both halves.
///
/// The gradient of `Δ` is known from the scores alone. Both tests are only as noisy as `Δ` is large, so a close
/// fit finds faults far too small for the draws themselves to show.
pub(super) fn check_against_scores(
    halves: &Halves<'_>,
    rounding_unit: f64,
    names: &[String],
) -> Result<()> {
    let first = compare(halves, 0, rounding_unit)?;
    let second = compare(halves, 1, rounding_unit)?;
    if rounding_unit <= MAX_ROUNDING_UNIT && !first.failing.is_empty() && !second.failing.is_empty()
    {
        let cause = format!(
            "the gradients are not those of the stored log density in {}",
            list_coordinates(&first.failing, names)
        );
        let remedy = "look for a Jacobian, a prior or a factor that only one of the two has";
        return Err(Error::new(ErrorKind::WrongGradient, cause, remedy));
    }
    if first.varies_beyond_gradient && second.varies_beyond_gradient {
        let cause = "the stored log density varies in a way that its gradients do not explain";
        let remedy =
            "give a gradient for every variable that it depends on, and sum any discrete ones out";
        return Err(Error::new(ErrorKind::WrongGradient, cause, remedy));
    }
    Ok(())
}

fn compare(halves: &Halves<'_>, half: usize, rounding_unit: f64) -> Result<Comparison> {
    let own = &halves.both[half];
    // The other half's training draws are the ones that this half holds out.
    let other = &halves.both[1 - half];
    let Transformed { draws, fitted_scores } = own.density.transform(&other.training);
    let difference = |&row: &usize| own.log_fitted[row] - halves.log_target[row];
    let differences = centred(&Vec::from_iter(other.training_rows.iter().map(difference)));
    let count = differences.len() as f64;

    let mut failing = Vec::new();
    let mut squared_gradient = 0.0;
    for axis in 0..halves.draws.dim() {
        let scores = draws.scores.column(axis);
        let mut series: Vec<f64> =
            fitted_scores.column(axis).iter().zip(scores).map(|(q, p)| q - p).collect();
        squared_gradient += dot(&series, &series) / count;
        series
            .iter_mut()
            .zip(&differences)
            .zip(scores)
            .for_each(|((own, delta), s)| *own += delta * s);
        // A fit that overflows is refused later, for its own reason.
        let error = standard_error(&[&series]).ok().flatten().unwrap_or(f64::INFINITY);
        if (sum(&series) / count).abs() > (SIGNIFICANT_Z * error).max(TOLERATED_ERROR) {
            failing.push(axis);
        }
    }
    let explained = POINCARE_FACTOR * squared_gradient + (NOISE_IN_UNITS * rounding_unit).powi(2);
    let varies_beyond_gradient =
        dot(&differences, &differences) / count > explained + TOLERATED_VARIANCE;
    Ok(Comparison { failing, varies_beyond_gradient })
}
