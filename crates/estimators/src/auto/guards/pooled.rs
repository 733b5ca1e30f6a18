//! The identity `−Cov(x, s) = 1`, averaged over coordinates. A fault that they share shows far
//! sooner in the average than in any one of them.

use lowvar_core::Result;
use lowvar_simd::sum;

use super::coordinate::{Coordinate, SIGNIFICANT_Z, to_axis_units};
use crate::auto::draws::{Batches, Sample};

/// `Var(x s)` for a standard normal coordinate, which sets a floor for the standard error.
const NORMAL_PRODUCT_VARIANCE: f64 = 2.0;
/// Centring the states on their own average lowers the identity by about 1 / ESS. This many times
/// as much is allowed for.
const CENTRING_ALLOWANCE: f64 = 3.0;
/// Rows count as shifted only if the states' steps match another row's this many times better.
const SHIFTED_MATCH_RATIO: f64 = 3.0;

#[derive(Clone, Copy)]
pub(super) struct PooledIdentity {
    pub value: f64,
    pub error: f64,
    /// How far below 1 the value may be because the states were centred on their own average.
    centring_bias: f64,
    /// Whether each score seems to belong to the draw before or after its own.
    pub rows_are_shifted: bool,
}

impl PooledIdentity {
    /// `None` if there is no coordinate.
    pub fn over(sample: &Sample<'_>, coordinates: &[&Coordinate]) -> Result<Option<Self>> {
        if coordinates.is_empty() {
            return Ok(None);
        }
        let count = coordinates.len() as f64;
        let mut products = vec![0.0; sample.count];
        let mut steps = StepProducts::zeros(sample.count);
        for coordinate in coordinates {
            let (mut states, mut scores) = sample.coordinate(coordinate.axis.index)?;
            to_axis_units(coordinate.axis, &mut states, &mut scores);
            for (product, (x, s)) in products.iter_mut().zip(states.iter().zip(&scores)) {
                *product -= x * s / count;
            }
            steps.add(&states, &scores);
        }
        let (value, error) = sample.batches.mean_and_error(&products)?;
        let inverse_ess = coordinates.iter().map(|c| c.effective_size.recip()).sum::<f64>() / count;
        let normal_error = (NORMAL_PRODUCT_VARIANCE * inverse_ess / count).sqrt();
        Ok(Some(Self {
            value,
            error: error.max(normal_error),
            centring_bias: CENTRING_ALLOWANCE * inverse_ess,
            rows_are_shifted: steps.show_shifted_rows(&sample.batches)?,
        }))
    }

    /// What the same scores would give with the opposite sign.
    pub fn turned(self) -> Self {
        Self { value: -self.value, ..self }
    }

    /// Whether the value differs from 1 significantly, and by more than `margin`.
    pub fn fails_by(&self, margin: f64) -> bool {
        let excess = self.value - 1.0;
        let shortfall = 1.0 - self.centring_bias - self.value;
        excess.max(shortfall) > margin.max(SIGNIFICANT_Z * self.error)
    }
}

/// The series `−Δx · Δs` of a step of the states times a step of the scores.
///
/// In a slow chain, scores that are one row out of place still nearly pass the identity. But a step
/// of the state moves its own score the opposite way, so the products show which rows pair.
struct StepProducts {
    with_earlier_row: Vec<f64>,
    with_same_row: Vec<f64>,
    with_later_row: Vec<f64>,
}

impl StepProducts {
    fn zeros(rows: usize) -> Self {
        Self {
            with_earlier_row: vec![0.0; rows],
            with_same_row: vec![0.0; rows],
            with_later_row: vec![0.0; rows],
        }
    }

    /// Adds the products of one coordinate.
    fn add(&mut self, states: &[f64], scores: &[f64]) {
        let inner_states = &states[1..states.len() - 1];
        let all = [&mut self.with_earlier_row, &mut self.with_same_row, &mut self.with_later_row];
        for (first_score, products) in all.into_iter().enumerate() {
            let steps = inner_states.windows(2).zip(scores[first_score..].windows(2));
            for (product, (x, s)) in products.iter_mut().zip(steps) {
                *product -= (x[1] - x[0]) * (s[1] - s[0]);
            }
        }
    }

    fn show_shifted_rows(&self, batches: &Batches) -> Result<bool> {
        let own_match = sum(&self.with_same_row).max(0.0);
        for other in [&self.with_earlier_row, &self.with_later_row] {
            if sum(other) > SHIFTED_MATCH_RATIO * own_match {
                let pairs = other.iter().zip(&self.with_same_row);
                let differences: Vec<f64> = pairs.map(|(other, own)| other - own).collect();
                let (difference, error) = batches.mean_and_error(&differences)?;
                if difference > SIGNIFICANT_Z * error {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }
}
