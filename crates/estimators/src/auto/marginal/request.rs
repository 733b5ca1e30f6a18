//! What is wanted of one quantity's distribution.

use lowvar_core::{Error, ErrorKind, Result, check};

const MAX_DENSITY_POINTS: usize = 10_000;

/// What [`AutoEstimator::marginals`](crate::AutoEstimator::marginals) is to estimate of one function `f`.
///
/// One fit serves all of it, and no answer depends on what else is asked. See that method for an
/// example.
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct MarginalRequest {
    pub(super) levels: Vec<f64>,
    pub(super) interval_mass: Option<f64>,
    pub(super) ranges: Vec<[f64; 2]>,
    pub(super) density_points: Option<usize>,
}

impl MarginalRequest {
    /// A request for nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds the quantile `inf {t : P(f ≤ t) ≥ p}` for each of these `p`, which lie between 0 and 1.
    pub fn quantiles(mut self, probabilities: impl IntoIterator<Item = f64>) -> Self {
        self.levels.extend(probabilities);
        self
    }

    /// Asks for the shortest interval that holds this `mass`, which lies between 0 and 1.
    pub fn highest_density(self, mass: f64) -> Self {
        Self { interval_mass: Some(mass), ..self }
    }

    /// Adds the probability `P(lower < f ≤ upper)`. Either bound may be infinite.
    pub fn probability_between(mut self, lower: f64, upper: f64) -> Self {
        self.ranges.push([lower, upper]);
        self
    }

    /// Asks for the density at so many evenly spaced points, from 2 to 10,000.
    pub fn density(self, points: usize) -> Self {
        Self { density_points: Some(points), ..self }
    }

    pub(super) fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    pub(in crate::auto) fn check(&self) -> Result<()> {
        for &level in &self.levels {
            check_probability("the probability of a quantile", level)?;
        }
        if let Some(mass) = self.interval_mass {
            check_probability("the mass of a highest-density interval", mass)?;
        }
        let is_ordered = |[lower, upper]: &[f64; 2]| lower <= upper;
        if let Some([lower, upper]) = self.ranges.iter().find(|range| !is_ordered(range)) {
            let cause = format!("there is no range from {lower} to {upper}");
            let remedy = "give two numbers, the lower one first";
            return Err(Error::new(ErrorKind::InvalidSetting, cause, remedy));
        }
        if let Some(points) = self.density_points {
            check::at_least("the number of points of a density", points, 2)?;
            check::at_most("the number of points of a density", points, MAX_DENSITY_POINTS)?;
        }
        Ok(())
    }
}

fn check_probability(name: &str, value: f64) -> Result<()> {
    if 0.0 < value && value < 1.0 {
        return Ok(());
    }
    let remedy = "give a number between 0 and 1, such as 0.95";
    Err(Error::new(ErrorKind::InvalidSetting, format!("{name} is {value}"), remedy))
}
