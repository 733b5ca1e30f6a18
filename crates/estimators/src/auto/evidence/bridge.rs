//! Bridge sampling between the target `p` and the fitted `q` (Meng and Wong, 1996).
//!
//! With `w = p / q` and `D = a w / Z + 1 − a`, the normaliser solves `Z = E_q[w / D] / E_p[1 / D]`. Both series
//! are bounded. So it stays right where `q` has mass that `p` has not, as beyond a hard edge.

use lowvar_core::{Error, ErrorKind, Matrix, RandomStream, Result, Sobol};
use lowvar_simd::{dot, sum};

use super::controls::Averaging;
use super::halves::{Halves, log_jacobian};
use crate::auto::draws::{Sample, centred};
use crate::auto::nodes::log_mean_exp;

/// Each fit gets so many digital shifts of so many Sobol points, each with its mirror image.
const SHIFTS: usize = 8;
const SOBOL_POINTS: usize = 128;
/// The values of `a` that are tried. The best one depends on how precise each of the two averages is.
const SHARES_OF_DRAWS: [f64; 3] = [0.1, 0.5, 0.9];
const MAX_ITERATIONS: usize = 200;
const CONVERGED: f64 = 1e-10;
/// The standard error is raised by the first, as the least of three noisy ones, and is at least the second.
const MARGIN: f64 = 1.4;
const LEAST_ERROR: f64 = 2e-5;
/// A larger standard error means that the densities hardly overlap, and is itself unreliable.
const MAX_ERROR: f64 = 0.25;

/// The function is compared with the stored log density at so many draws.
const COMPARED_DRAWS: usize = 64;
/// At nine tenths of them it must be within this distance, plus so many units of the last stored digit.
const TOLERANCE: f64 = 0.01;
const TOLERATED_UNITS: f64 = 4.0;

/// The log density at some points, which come one after another.
pub(super) type LogDensity<'a> = dyn FnMut(&[f64]) -> Result<Vec<f64>> + 'a;

/// Its values at `count` points. One that the model rejects gets −∞.
fn evaluate(log_density: &mut LogDensity<'_>, points: &[f64], count: usize) -> Result<Vec<f64>> {
    let values = log_density(points)?;
    if values.len() != count {
        let cause = format!("{count} points got {} log densities", values.len());
        return Err(Error::new(ErrorKind::ShapeMismatch, cause, "return one for each point"));
    }
    if values.contains(&f64::INFINITY) {
        let remedy = "return a finite number, or minus infinity outside the support";
        return Err(Error::new(
            ErrorKind::NotFinite,
            "the log density is infinite at some point",
            remedy,
        ));
    }
    Ok(values.into_iter().map(|value| value.max(f64::NEG_INFINITY)).collect())
}

/// The mean difference between the function and the `stored` log densities, unless it is too large for rounding.
///
/// A constant between the two would move the estimate, and leave its standard error small.
pub(super) fn check_function(
    log_density: &mut LogDensity<'_>,
    sample: &Sample<'_>,
    stored: &[f64],
    rounding_unit: f64,
) -> Result<f64> {
    let rows: Vec<usize> = (0..COMPARED_DRAWS).map(|k| k * sample.count / COMPARED_DRAWS).collect();
    let points: Vec<f64> = rows.iter().flat_map(|&row| sample.state(row)).collect();
    let values = evaluate(log_density, &points, rows.len())?;
    let differences: Vec<f64> =
        values.iter().zip(&rows).map(|(value, &row)| value - stored[row]).collect();
    let mean = sum(&differences) / COMPARED_DRAWS as f64;
    let is_far = |difference: &&f64| difference.abs() > TOLERANCE + TOLERATED_UNITS * rounding_unit;
    if mean.is_finite() && 10 * differences.iter().filter(is_far).count() <= COMPARED_DRAWS {
        return Ok(mean);
    }
    let distance = differences.iter().map(|own| own.abs()).sum::<f64>() / COMPARED_DRAWS as f64;
    let finding = match distance.is_finite() {
        true => format!("it is off by {distance:.2e} on average"),
        false => "it rejects some of the draws".into(),
    };
    let cause = format!("the function does not reproduce the stored log density: {finding}");
    let remedy = "give the function that was sampled, with the same constants, data and Jacobian";
    Err(Error::new(ErrorKind::WrongGradient, cause, remedy))
}

/// `log w` at new points of each fit.
pub(super) struct NewPoints(Vec<f64>);

impl NewPoints {
    pub fn evaluate(
        halves: &Halves<'_>,
        log_density: &mut LogDensity<'_>,
        seed: u64,
    ) -> Result<Self> {
        let axes = &halves.draws.axes;
        let log_jacobian = log_jacobian(axes);
        let sobol = Sobol::new(axes.len())?;
        let mut stream = RandomStream::new(seed, 0);
        let mut log_weights = Vec::new();
        for half in &halves.both {
            for _ in 0..SHIFTS {
                halves.draws.sample.runner.check_cancelled()?;
                let shift = sobol.shift(&mut stream);
                let uniform = |i: usize, j: usize| {
                    let own = sobol.uniform(&shift, (i / 2) as u64, j);
                    if i.is_multiple_of(2) { own } else { 1.0 - own }
                };
                let (points, log_fitted) =
                    half.density.draw(Matrix::from_fn(2 * SOBOL_POINTS, axes.len(), uniform));
                let mut rows = Vec::new();
                for i in 0..points.rows() {
                    rows.extend(
                        axes.iter().map(|axis| axis.centre + axis.scale * points[(i, axis.index)]),
                    );
                }
                let values = evaluate(log_density, &rows, points.rows())?;
                log_weights
                    .extend(values.iter().zip(log_fitted).map(|(p, q)| p + log_jacobian - q));
            }
        }
        Ok(Self(log_weights))
    }

    /// Whether the target's density is zero at any of them, which may be beyond an edge.
    pub fn has_rejections(&self) -> bool {
        self.0.contains(&f64::NEG_INFINITY)
    }

    /// `log Z` and its standard error.
    pub fn estimate(&self, halves: &Halves<'_>, averaging: &Averaging<'_>) -> Result<(f64, f64)> {
        let at_draws = halves.both.each_ref().map(|half| {
            halves.log_target.iter().zip(&half.log_fitted).map(|(p, q)| p - q).collect()
        });
        let mut best = (f64::NAN, MAX_ERROR);
        for share in SHARES_OF_DRAWS {
            let (log_normaliser, error) = self.solve(share, &at_draws, halves, averaging)?;
            if error < best.1 {
                best = (log_normaliser, error);
            }
        }
        if best.0.is_finite() {
            return Ok((best.0, (MARGIN * best.1).hypot(LEAST_ERROR)));
        }
        let cause =
            "no density could be fitted that overlaps the posterior enough for the evidence";
        Err(Error::new(ErrorKind::Unreliable, cause, "run longer chains, or reparameterise"))
    }

    /// The solution for one `a`, where `at_draws` is `log w` at every draw for each fit.
    fn solve(
        &self,
        share: f64,
        at_draws: &[Vec<f64>; 2],
        halves: &Halves<'_>,
        averaging: &Averaging<'_>,
    ) -> Result<(f64, f64)> {
        let above = |log_normaliser: f64| -> Vec<f64> {
            self.0
                .iter()
                .map(|log| (share + (1.0 - share) * (log_normaliser - log).exp()).recip())
                .collect()
        };
        let below = |logs: &[f64], log_normaliser: f64| -> Vec<f64> {
            logs.iter()
                .map(|log| (share * (log - log_normaliser).exp() + 1.0 - share).recip())
                .collect()
        };
        let mean = |values: &[f64]| sum(values) / values.len() as f64;
        let held_out = halves.held_out(at_draws);
        let mut log_normaliser = log_mean_exp(&self.0);
        for _ in 0..MAX_ITERATIONS {
            let step =
                (mean(&above(log_normaliser)) / mean(&below(&held_out, log_normaliser))).ln();
            if !step.is_finite() {
                return Ok((f64::NAN, f64::INFINITY));
            }
            log_normaliser += step;
            if step.abs() < CONVERGED {
                break;
            }
        }

        // The shifts are independent replicates, within each fit.
        let of_shifts: Vec<f64> =
            above(log_normaliser).chunks(2 * SOBOL_POINTS).map(mean).collect();
        let deviations: Vec<f64> = of_shifts.chunks(SHIFTS).flat_map(centred).collect();
        let variance = dot(&deviations, &deviations) / (2 * (SHIFTS - 1)) as f64;
        let numerator = mean(&of_shifts);
        let numerator_error = (variance / of_shifts.len() as f64).sqrt() / numerator;
        let denominator =
            averaging.average(&at_draws.each_ref().map(|logs| below(logs, log_normaliser)))?;
        Ok((
            log_normaliser + (numerator / denominator.mean).ln(),
            numerator_error.hypot(denominator.relative_error),
        ))
    }
}
