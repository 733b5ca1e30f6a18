//! What is estimated of a quantity's marginal distribution besides its moments.

use crate::statistic::Statistic;

/// The value `q` with `P(f ≤ q) = p`, for a quantity `f`.
///
/// See [`Request::quantiles`](crate::Request::quantiles) for an example.
#[derive(Clone, Debug, PartialEq)]
pub struct Quantile {
    pub(crate) probability: f64,
    pub(crate) value: Statistic,
}

impl Quantile {
    /// The probability `p`.
    pub fn probability(&self) -> f64 {
        self.probability
    }

    /// The estimate of `q`.
    pub fn value(&self) -> &Statistic {
        &self.value
    }
}

/// An interval that holds a given mass of a quantity's posterior.
///
/// See [`Request::interval`](crate::Request::interval) for an example.
#[derive(Clone, Debug, PartialEq)]
pub struct CredibleInterval {
    pub(crate) ends: [Statistic; 2],
}

impl CredibleInterval {
    /// The estimate of its lower end.
    pub fn lower(&self) -> &Statistic {
        &self.ends[0]
    }

    /// The estimate of its upper end.
    pub fn upper(&self) -> &Statistic {
        &self.ends[1]
    }
}

/// A quantity's marginal posterior density, at some points.
///
/// See [`Request::densities`](crate::Request::densities) for an example.
#[derive(Clone, Debug, PartialEq)]
pub struct Density {
    points: Vec<f64>,
    values: Vec<f64>,
    standard_errors: Option<Vec<f64>>,
    method: String,
}

impl Density {
    pub(crate) fn of(density: &lowvar_estimators::Density) -> Self {
        Self {
            points: density.points().into(),
            values: density.values().into(),
            standard_errors: density.standard_errors().map(Into::into),
            method: density.method().to_string(),
        }
    }

    /// The values of the quantity, in rising order.
    pub fn points(&self) -> &[f64] {
        &self.points
    }

    /// The density at each point.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The Monte Carlo standard error of each value. A plain kernel estimate has none.
    pub fn standard_errors(&self) -> Option<&[f64]> {
        self.standard_errors.as_deref()
    }

    /// How it was estimated, as for a [`Statistic`](Statistic::method). `plain` is a kernel estimate.
    pub fn method(&self) -> &str {
        &self.method
    }
}
