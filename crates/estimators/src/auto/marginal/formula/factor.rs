//! The functions of one coordinate that formulas are built from.

use super::link::logistic;
use crate::auto::draws::Axis;

/// A coordinate that spreads wider than this is no logarithm or logit of a parameter.
const MAX_TRANSFORMED_SCALE: f64 = 4.0;
/// Further from zero than this, the logistic function is constant or an exponential.
const MAX_LOGIT: f64 = 10.0;

/// Samplers map positive parameters to the line by the logarithm, and bounded ones by the logit. So a
/// model's own parameters are among these functions, and so is the reciprocal of a positive one.
#[derive(Clone, Copy)]
enum Shape {
    Linear,
    Exponential,
    Logistic,
}

/// `(shape(offset + rate × z) − mean) / deviation`, of the standardised state `z` along one axis.
#[derive(Clone, Copy)]
pub(in crate::auto::marginal) struct Factor {
    pub axis: usize,
    shape: Shape,
    offset: f64,
    rate: f64,
    mean: f64,
    deviation: f64,
}

impl Factor {
    pub fn linear(axis: usize) -> Self {
        Self { axis, shape: Shape::Linear, offset: 0.0, rate: 1.0, mean: 0.0, deviation: 1.0 }
    }

    /// The other factors that suit an axis, standardised on these `states` of it.
    pub(super) fn nonlinear(axis: usize, units: Axis, states: &[f64]) -> Vec<Self> {
        let with = |shape, offset, rate| Self { shape, offset, rate, ..Self::linear(axis) };
        let mut factors = Vec::new();
        if units.scale < MAX_TRANSFORMED_SCALE {
            factors.push(with(Shape::Exponential, 0.0, units.scale));
            factors.push(with(Shape::Exponential, 0.0, -units.scale));
            if units.centre.abs() < MAX_LOGIT {
                factors.push(with(Shape::Logistic, units.centre, units.scale));
            }
        }
        factors.into_iter().filter_map(|factor| factor.standardised(states)).collect()
    }

    fn standardised(self, states: &[f64]) -> Option<Self> {
        let count = states.len() as f64;
        let values: Vec<f64> = states.iter().map(|&state| self.at(state)[0]).collect();
        let mean = lowvar_simd::sum(&values) / count;
        let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / count;
        variance.is_normal().then(|| Self { mean, deviation: variance.sqrt(), ..self })
    }

    /// The value, and the first and the second derivative.
    pub(super) fn at(self, state: f64) -> [f64; 3] {
        let x = self.offset + self.rate * state;
        let [value, first, second] = match self.shape {
            Shape::Linear => [x, 1.0, 0.0],
            Shape::Exponential => [x.exp(); 3],
            Shape::Logistic => {
                let p = logistic(x);
                [p, p * (1.0 - p), p * (1.0 - p) * (1.0 - 2.0 * p)]
            }
        };
        [value - self.mean, self.rate * first, self.rate * self.rate * second]
            .map(|part| part / self.deviation)
    }
}

impl PartialEq for Factor {
    /// The mean and the deviation follow from the rest.
    fn eq(&self, other: &Self) -> bool {
        let key = |of: &Self| (of.axis, of.shape as u8, of.offset, of.rate);
        key(self) == key(other)
    }
}
