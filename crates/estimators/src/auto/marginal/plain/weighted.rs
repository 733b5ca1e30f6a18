//! The distribution of weighted values.

use crate::auto::nodes::{interpolate, rising_order};

pub(super) struct WeightedValues {
    /// The values that have any weight, in rising order.
    sorted: Vec<f64>,
    /// For each, the share of the weight up to and including its own, and that up to the middle of its own.
    cumulative: Vec<f64>,
    midpoints: Vec<f64>,
}

impl WeightedValues {
    /// The `weights` have the average 1.
    pub fn new(values: &[f64], weights: &[f64]) -> Self {
        let mut distribution =
            Self { sorted: Vec::new(), cumulative: Vec::new(), midpoints: Vec::new() };
        let mut total = 0.0;
        for row in rising_order(values).into_iter().filter(|&row| weights[row] > 0.0) {
            let share = weights[row] / values.len() as f64;
            distribution.sorted.push(values[row]);
            distribution.midpoints.push(total + 0.5 * share);
            total += share;
            distribution.cumulative.push(total);
        }
        distribution
    }

    /// The least value that has this share of the weight up to it.
    pub fn inverse(&self, level: f64) -> f64 {
        self.sorted
            [self.cumulative.partition_point(|&share| share < level).min(self.sorted.len() - 1)]
    }

    /// The same, interpolated between the middles of the values' weights.
    pub fn interpolated(&self, level: f64) -> f64 {
        match self.sorted[..] {
            [only] => only,
            _ => interpolate(level, &self.midpoints, &self.sorted),
        }
    }
}
