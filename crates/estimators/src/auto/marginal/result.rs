//! What is known of one quantity's distribution.

use serde::{Deserialize, Serialize};

use crate::auto::method::AutoMethod;
use crate::auto::result::AutoEstimate;

/// The answers to one [`MarginalRequest`](crate::MarginalRequest).
///
/// The value of each is [`Estimate::mean`](crate::Estimate::mean). See
/// [`AutoEstimator::marginals`](crate::AutoEstimator::marginals) for an example.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Marginal {
    pub(super) quantiles: Vec<AutoEstimate>,
    pub(super) interval: Option<[AutoEstimate; 2]>,
    pub(super) probabilities: Vec<AutoEstimate>,
    pub(super) density: Option<Density>,
    pub(super) is_discrete: bool,
}

impl Marginal {
    /// The quantiles, in the order asked for. They never cross, and lie within the values drawn. One
    /// has no standard error if less than one draw is expected beyond it.
    ///
    /// A plain quantile interpolates between two sorted values, as R and NumPy do by default (type 7 of
    /// Hyndman and Fan, 1996). That of a [discrete](Self::is_discrete) quantity is a value that was
    /// drawn (type 1).
    pub fn quantiles(&self) -> &[AutoEstimate] {
        &self.quantiles
    }

    /// The lower and the upper end of the shortest interval, if it was asked for. It is one interval
    /// also if the density has several modes.
    pub fn highest_density_interval(&self) -> Option<&[AutoEstimate; 2]> {
        self.interval.as_ref()
    }

    /// The probabilities of the ranges, in the order asked for.
    pub fn probabilities(&self) -> &[AutoEstimate] {
        &self.probabilities
    }

    /// The density, if it was asked for and the quantity is not [discrete](Self::is_discrete).
    pub fn density(&self) -> Option<&Density> {
        self.density.as_ref()
    }

    /// Whether the chains return to some value again and again, as they do for a count, a constant or
    /// a coarsely rounded number. All estimates are then plain.
    pub fn is_discrete(&self) -> bool {
        self.is_discrete
    }

    pub(super) fn estimates_mut(&mut self) -> impl Iterator<Item = &mut AutoEstimate> {
        let ends = self.interval.iter_mut().flatten();
        self.quantiles.iter_mut().chain(ends).chain(&mut self.probabilities)
    }
}

/// A marginal density, at evenly spaced points that span all but the outermost draws.
///
/// With controls it is the derivative of the distribution function, and needs no bandwidth. Otherwise
/// it is a kernel estimate with Silverman's (1986) bandwidth. See
/// [`AutoEstimator::marginals`](crate::AutoEstimator::marginals) for an example.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Density {
    pub(super) points: Vec<f64>,
    pub(super) values: Vec<f64>,
    pub(super) standard_errors: Option<Vec<f64>>,
    pub(super) method: AutoMethod,
}

impl Density {
    /// The values of the quantity, in rising order.
    pub fn points(&self) -> &[f64] {
        &self.points
    }

    /// The density at each point.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The standard error at each point. A kernel estimate has none, since its bias is not known.
    pub fn standard_errors(&self) -> Option<&[f64]> {
        self.standard_errors.as_deref()
    }

    /// What was chosen. It is plain for a kernel estimate.
    pub fn method(&self) -> AutoMethod {
        self.method
    }
}
