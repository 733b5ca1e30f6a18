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
