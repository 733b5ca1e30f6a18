//! How one quantity's estimates fared over many runs, against the limits that we hold them to.

use lowvar_estimators::AutoEstimate;
use serde::{Deserialize, Serialize};

use crate::statistics::{Measured, mean, ratio_of_means};

/// Where the plain interval covers this often, ours must cover as often as the second.
const PLAIN_COVERAGE: f64 = 0.92;
const COVERAGE: f64 = 0.91;
/// Up to each true gain, the standard error may be so many times the true error.
const WIDTHS: [(f64, f64); 3] = [(100.0, 1.4), (1e6, 3.0), (f64::INFINITY, 10.0)];
/// Above this gain a fit is exact, and its error is rounding.
const EXACT: f64 = 1e14;
const LOSS: f64 = 1.15;
/// Each limit allows so many standard errors of the experiment.
const ALLOWED: f64 = 2.0;

/// The error and the standard error of the plain estimate, then of ours.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Trial([(f64, f64); 2]);

impl Trial {
    pub fn of(result: &AutoEstimate, truth: f64) -> Self {
        Self(
            [result.plain(), result.estimate()]
                .map(|e| (e.mean() - truth, e.standard_error().unwrap_or(0.0))),
        )
    }
}

#[derive(Clone, Copy)]
pub(super) struct Verdict {
    pub plain_coverage: Measured,
    pub coverage: Measured,
    /// The plain mean squared error over ours.
    pub gain: Measured,
    /// The root mean square of our standard errors, over that of our errors.
    pub width: Measured,
    runs: usize,
}

impl Verdict {
    pub fn of(trials: &[Trial]) -> Self {
        let each = |of: &dyn Fn([(f64, f64); 2]) -> f64| {
            trials.iter().map(|trial| of(trial.0)).collect::<Vec<_>>()
        };
        let coverage =
            |k: usize| mean(&each(&|both| f64::from(both[k].0.abs() <= 1.96 * both[k].1)));
        let squares = |k: usize| each(&|both| both[k].0.powi(2).max(1e-40));
        let squared_width = ratio_of_means(&each(&|both| both[1].1.powi(2)), &squares(1));
        let width = squared_width.value.sqrt();
        Self {
            plain_coverage: coverage(0),
            coverage: coverage(1),
            gain: ratio_of_means(&squares(0), &squares(1)),
            width: Measured {
                value: width,
                error: squared_width.error.map(|error| 0.5 * error / width),
            },
            runs: trials.len(),
        }
    }

    /// Whether the chains were long enough for the plain interval, and so for the limits on ours.
    pub fn is_judged(&self) -> bool {
        self.plain_coverage.value >= PLAIN_COVERAGE
    }

    pub fn is_exact(&self) -> bool {
        self.gain.value > EXACT
    }

    /// Whether it covers too seldom, is too wide, and loses to the plain average.
    pub fn faults(&self) -> [bool; 3] {
        let least = COVERAGE - ALLOWED * (COVERAGE * (1.0 - COVERAGE) / self.runs as f64).sqrt();
        let most = WIDTHS
            .iter()
            .find(|(gain, _)| self.gain.value < *gain)
            .map_or(0.0, |(_, width)| *width);
        let allowance = |measured: Measured| ALLOWED * measured.error.unwrap_or(0.0);
        [
            self.is_judged() && self.coverage.value < least,
            self.is_judged() && !self.is_exact() && self.width.value - allowance(self.width) > most,
            self.gain.value + allowance(self.gain) < 1.0 / LOSS,
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_limit_can_be_broken() {
        let faults = |error: f64, claimed: f64| {
            let mut stream = lowvar_core::RandomStream::new(1, 0);
            let trial = |_| Trial([(stream.normal(), 1.0), (error * stream.normal(), claimed)]);
            Verdict::of(&(0..2000).map(trial).collect::<Vec<_>>()).faults()
        };
        assert_eq!(faults(0.5, 0.6), [false; 3]);
        assert_eq!(faults(0.5, 0.38), [true, false, false]);
        assert_eq!(faults(0.5, 0.8), [false, true, false]);
        assert_eq!(faults(0.01, 0.025), [false; 3]);
        assert_eq!(faults(1.2, 1.2), [false, false, true]);
    }
}
