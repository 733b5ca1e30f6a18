//! The increasing map between a quantity and the variable `u`.

use super::link::Link;
use super::monotone::Monotone;

pub(in crate::auto::marginal) enum Transform {
    Link(Link),
    Monotone(Monotone),
}

/// `u = (transform(value) − centre) / spread`.
pub(in crate::auto::marginal) struct Scale {
    pub(super) transform: Transform,
    pub(super) centre: f64,
    pub(super) spread: f64,
}

impl Scale {
    /// The `value` lies within those that were drawn.
    pub fn to_u(&self, value: f64) -> f64 {
        let transformed = match &self.transform {
            Transform::Link(link) => link.apply(value),
            Transform::Monotone(map) => map.state_at(value),
        };
        (transformed - self.centre) / self.spread
    }

    pub fn to_value(&self, u: f64) -> f64 {
        match &self.transform {
            Transform::Link(link) => link.invert(self.transformed(u)),
            Transform::Monotone(map) => map.value_at(self.transformed(u)),
        }
    }

    /// The derivative of the value with respect to `u`.
    pub fn slope(&self, u: f64) -> f64 {
        let slope = match &self.transform {
            Transform::Link(link) => link.inverse_slope(self.transformed(u)),
            Transform::Monotone(map) => map.slope_at(self.transformed(u)),
        };
        slope * self.spread
    }

    /// The error of the map itself near `u`, in the units of `u`.
    pub fn error(&self, u: f64) -> f64 {
        match &self.transform {
            Transform::Link(_) => 0.0,
            Transform::Monotone(map) => map.error_at(self.transformed(u)) / self.spread,
        }
    }

    /// The relative error of the [`slope`](Self::slope).
    pub fn slope_error(&self, u: f64) -> f64 {
        match &self.transform {
            Transform::Link(_) => 0.0,
            Transform::Monotone(map) => map.slope_error_at(self.transformed(u)),
        }
    }

    fn transformed(&self, u: f64) -> f64 {
        self.centre + self.spread * u
    }
}
