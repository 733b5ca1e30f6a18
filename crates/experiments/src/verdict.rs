//! How one quantity's estimates fared over many runs, against the limits that we hold them to.

use lowvar_core::Estimate;
use serde::{Deserialize, Serialize};

use crate::outcome::Row;
use crate::statistics::{Measured, mean, quantile, ratio_of_means};

/// A 95% interval reaches so many standard errors to each side.
pub(crate) const Z_95: f64 = 1.96;
/// Where the plain interval covers this often, ours must do so too.
pub(crate) const COVERAGE: f64 = 0.92;
/// The median standard error may be so many times the true error.
pub(crate) const WIDTH: f64 = 2.0;
/// Above this gain a fit is exact, and its error is rounding.
const EXACT: f64 = 1e14;
const LOSS: f64 = 1.15;
/// Each limit allows so many standard errors of the experiment.
const ALLOWED: f64 = 2.0;

pub(crate) const HEADINGS: [&str; 4] =
    ["True gain", "Coverage", "Plain coverage", "Standard error over true error"];

/// What one estimate claimed, and how far off it was.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Attempt {
    pub error: f64,
    pub standard_error: f64,
}

impl Attempt {
    pub fn of(estimate: &Estimate, truth: f64) -> Self {
        Self {
            error: estimate.mean() - truth,
            standard_error: estimate.standard_error().unwrap_or(0.0),
        }
    }

    pub fn covers(self) -> bool {
        self.error.abs() <= Z_95 * self.standard_error
    }

    /// It is never zero, so that ratios exist.
    fn squared_error(self) -> f64 {
        self.error.powi(2).max(1e-40)
    }
}

/// One number in one run.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Trial {
    pub plain: Attempt,
    pub ours: Attempt,
}

impl Trial {
    pub fn of(plain: &Estimate, ours: &Estimate, truth: f64) -> Self {
        Self { plain: Attempt::of(plain, truth), ours: Attempt::of(ours, truth) }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Verdict {
    pub plain_coverage: Measured,
    pub coverage: Measured,
    /// The plain mean squared error over ours.
    pub gain: Measured,
    /// The median of our standard errors, over the root mean square of our errors.
    pub width: Measured,
    /// The same with the root mean square of our standard errors, which a few wide ones can dominate.
    pub rms_width: Measured,
    runs: usize,
}

impl Verdict {
    /// `None` if there is no trial.
    pub fn of(trials: &[Trial]) -> Option<Self> {
        trials.first()?;
        let each = |of: fn(&Trial) -> f64| trials.iter().map(of).collect::<Vec<_>>();
        let squares = each(|trial| trial.ours.squared_error());
        let mean_square = mean(&squares);
        let width =
            quantile(&each(|trial| trial.ours.standard_error), 0.5) / mean_square.value.sqrt();
        // The median is far better known than the mean square, so its own error is left out.
        let width_error = mean_square.error.map(|error| 0.5 * width * error / mean_square.value);
        let squared_width =
            ratio_of_means(&each(|trial| trial.ours.standard_error.powi(2)), &squares);
        let rms_width = squared_width.value.sqrt();
        let rms_width_error = squared_width.error.map(|error| 0.5 * error / rms_width);
        Some(Self {
            rms_width: Measured { value: rms_width, error: rms_width_error },
            plain_coverage: mean(&each(|trial| f64::from(trial.plain.covers()))),
            coverage: mean(&each(|trial| f64::from(trial.ours.covers()))),
            gain: ratio_of_means(&each(|trial| trial.plain.squared_error()), &squares),
            width: Measured { value: width, error: width_error },
            runs: trials.len(),
        })
    }

    /// The cells under [`HEADINGS`], with keys that begin with `prefix`.
    pub fn rows(&self, prefix: &str) -> [Row; 4] {
        [
            Row::new(format!("{prefix}/squared-error-ratio"), self.gain),
            Row::new(format!("{prefix}/coverage"), self.coverage),
            Row::new(format!("{prefix}/plain-coverage"), self.plain_coverage),
            Row::new(format!("{prefix}/median-width"), self.width),
        ]
    }

    /// Whether the chains were long enough for the plain interval, and so for the limits on ours.
    pub fn is_judged(&self) -> bool {
        self.plain_coverage.value >= COVERAGE
    }

    pub fn is_exact(&self) -> bool {
        self.gain.value > EXACT
    }

    pub fn is_undercovered(&self) -> bool {
        let error = (COVERAGE * (1.0 - COVERAGE) / self.runs as f64).sqrt();
        self.is_judged() && self.coverage.value + ALLOWED * error < COVERAGE
    }

    pub fn is_too_wide(&self) -> bool {
        self.is_judged() && !self.is_exact() && self.width.value - allowance(self.width) > WIDTH
    }

    pub fn is_worse(&self) -> bool {
        self.gain.value + allowance(self.gain) < 1.0 / LOSS
    }

    /// The same for a statistic that has no plain interval to excuse a miss.
    pub fn always_judged(self) -> Self {
        Self { plain_coverage: Measured::from(1.0), ..self }
    }

    /// Whether it covers too seldom, is too wide, and loses to the plain average.
    pub fn faults(&self) -> [bool; 3] {
        [self.is_undercovered(), self.is_too_wide(), self.is_worse()]
    }
}

fn allowance(measured: Measured) -> f64 {
    ALLOWED * measured.error.unwrap_or(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_limit_can_be_broken() {
        let faults = |error: f64, claimed: f64| {
            let mut stream = lowvar_core::RandomStream::new(1, 0);
            let trial = |_| Trial {
                plain: Attempt { error: stream.normal(), standard_error: 1.0 },
                ours: Attempt { error: error * stream.normal(), standard_error: claimed },
            };
            Verdict::of(&(0..2000).map(trial).collect::<Vec<_>>()).unwrap().faults()
        };
        assert_eq!(faults(0.5, 0.6), [false; 3]);
        assert_eq!(faults(0.5, 0.38), [true, false, false]);
        assert_eq!(faults(0.5, 0.95), [false; 3]);
        assert_eq!(faults(0.01, 0.025), [false, true, false]);
        assert_eq!(faults(1.2, 1.2), [false, false, true]);
    }
}
