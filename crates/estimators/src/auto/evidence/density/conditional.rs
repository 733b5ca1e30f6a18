//! The density of one coordinate `x`, given the earlier ones.

use lowvar_core::Matrix;
use serde::{Deserialize, Serialize};

use super::monomial::{Points, Polynomial};
use super::shape::Shape;

/// The logarithm of a scale is kept within this size, so that it cannot overflow far from the draws.
const MAX_LOG_SCALE: f64 = 30.0;

/// `u = (x − m) exp(ℓ)` has the density of the `shape`.
#[derive(Serialize, Deserialize)]
pub(super) struct Conditional {
    pub axis: usize,
    /// `m`.
    pub location: Polynomial,
    /// `ℓ`, the logarithm of the reciprocal of the scale.
    pub log_sharpness: Polynomial,
    pub shape: Shape,
}

/// What a conditional density makes of some points.
pub(super) struct Standardisation {
    pub u: Vec<f64>,
    pub log_sharpness: Vec<f64>,
    /// `exp(ℓ)`, which is `∂u/∂x`.
    pub sharpness: Vec<f64>,
}

impl Standardisation {
    /// The logarithm of the conditional density at each point.
    pub fn log_densities<'a>(&'a self, shape: &'a Shape) -> impl Iterator<Item = f64> + 'a {
        self.u.iter().zip(&self.log_sharpness).map(|(&u, log)| log + shape.log_density(u))
    }
}

impl Conditional {
    /// `ℓ` and `exp(ℓ)` at each point.
    fn sharpness(&self, points: &Points) -> (Vec<f64>, Vec<f64>) {
        let mut logs = self.log_sharpness.values(points);
        logs.iter_mut().for_each(|log| *log = log.clamp(-MAX_LOG_SCALE, MAX_LOG_SCALE));
        let is_constant = self.log_sharpness.0.len() == 1;
        let values = match is_constant {
            true => vec![logs[0].exp(); logs.len()],
            false => logs.iter().map(|log| log.exp()).collect(),
        };
        (logs, values)
    }

    pub fn standardise(&self, points: &Points) -> Standardisation {
        let (log_sharpness, sharpness) = self.sharpness(points);
        let mut u = self.location.values(points);
        for ((u, x), sharpness) in u.iter_mut().zip(points.states.column(self.axis)).zip(&sharpness)
        {
            *u = (x - *u) * sharpness;
        }
        Standardisation { u, log_sharpness, sharpness }
    }

    /// Replaces the probabilities in its column of `points` by their quantiles, given the earlier columns.
    pub fn draw(&self, points: &mut Points) -> Standardisation {
        let (log_sharpness, sharpness) = self.sharpness(points);
        let locations = self.location.values(points);
        let states = points.states.column_mut(self.axis);
        self.shape.to_quantiles(states);
        let u = states.to_vec();
        for ((x, location), sharpness) in states.iter_mut().zip(locations).zip(&sharpness) {
            *x = location + *x / sharpness;
        }
        points.soften(self.axis);
        Standardisation { u, log_sharpness, sharpness }
    }

    /// Turns the target's `scores` into those of the coordinates in which `u` has replaced `x`.
    ///
    /// With `u` held fixed, an earlier coordinate moves `x` and the Jacobian too. That adds
    /// `s ∂m − (1 + s (x − m)) ∂ℓ` to its score, where `s` is the score of `x`.
    pub fn change_variable(&self, points: &Points, own: &Standardisation, scores: &mut Matrix) {
        let of_x = scores.column(self.axis).to_vec();
        let of_u: Vec<f64> =
            of_x.iter().zip(&own.sharpness).map(|(s, factor)| s / factor).collect();
        let of_scale: Vec<f64> = of_u.iter().zip(&own.u).map(|(s, u)| -1.0 - s * u).collect();
        self.location.add_gradient(points, &of_x, scores);
        self.log_sharpness.add_gradient(points, &of_scale, scores);
        scores.column_mut(self.axis).copy_from_slice(&of_u);
    }
}
