//! The search for a step that meets the Wolfe conditions.

use crate::dot;

const SUFFICIENT_DECREASE: f64 = 1e-4;
const FLATTENING: f64 = 0.9;
const MAX_TRIALS: usize = 100;
/// A relative rise of the objective that may be rounding.
const ROUNDING: f64 = 1e-13;

pub(crate) type Objective<'a> = dyn FnMut(&[f64], &mut [f64]) -> f64 + 'a;

/// A point with the objective and its gradient there.
#[derive(Clone)]
pub(crate) struct Probe {
    pub point: Vec<f64>,
    pub value: f64,
    pub gradient: Vec<f64>,
}

impl Probe {
    pub fn at(objective: &mut Objective<'_>, point: Vec<f64>) -> Self {
        let mut gradient = vec![0.0; point.len()];
        let defined = point.iter().all(|x| x.is_finite());
        let value = if defined { objective(&point, &mut gradient) } else { f64::NAN };
        Self { point, value, gradient }
    }

    pub fn is_finite(&self) -> bool {
        self.value.is_finite() && self.gradient.iter().all(|g| g.is_finite())
    }
}

pub(crate) enum Outcome {
    Moved(Probe),
    /// No step helps. The slope turns upwards within `turning_step`, which may be infinite.
    Stalled {
        turning_step: f64,
    },
}

/// Searches from `from` along the descent direction, trying `step` first.
pub(crate) fn search(
    objective: &mut Objective<'_>,
    from: &Probe,
    direction: &[f64],
    mut step: f64,
) -> Outcome {
    let first_slope = dot(&from.gradient, direction);
    let (mut low, mut low_slope, mut high, mut high_slope) =
        (0.0, first_slope, f64::INFINITY, f64::NAN);
    let (mut best, mut turning_step) = (None, f64::INFINITY);
    for _ in 0..MAX_TRIALS {
        let point = from.point.iter().zip(direction).map(|(x, d)| x + step * d).collect();
        let trial = Probe::at(objective, point);
        let slope = if trial.is_finite() { dot(&trial.gradient, direction) } else { f64::NAN };
        let decreased = trial.value < from.value + SUFFICIENT_DECREASE * step * first_slope;
        // Near the minimum values differ by rounding only, but slopes still tell (Hager and
        // Zhang 2005).
        let level = trial.value <= from.value + ROUNDING * from.value.abs();
        if level && slope.abs() <= -FLATTENING * first_slope {
            return Outcome::Moved(trial);
        }
        if slope >= 0.0 {
            turning_step = turning_step.min(step);
        }
        if level && slope < 0.0 {
            (low, low_slope) = (step, slope);
            best = if decreased { Some(trial) } else { best };
        } else {
            (high, high_slope) = (step, slope);
        }
        step = if high.is_infinite() {
            4.0 * step
        } else if high_slope > 0.0 {
            low + (high - low) * (low_slope / (low_slope - high_slope)).clamp(0.01, 0.9)
        } else {
            low + (high - low) * 0.25
        };
        if step <= low || step >= high {
            break;
        }
    }
    best.map_or(Outcome::Stalled { turning_step }, Outcome::Moved)
}
