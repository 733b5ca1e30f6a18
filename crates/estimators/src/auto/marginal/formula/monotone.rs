//! A quantity that rises or falls with one coordinate, whatever its formula.
//!
//! Its quantiles are those of the coordinate, mapped by interpolation between the draws.

use super::factor::Factor;
use super::polynomial::Formula;
use super::regressors::Regressors;
use crate::auto::draws::Standardised;
use crate::auto::nodes::{Place, interpolate, rising_order, sorted};

/// Rounding may swap the order of two draws whose states are this close, in standard deviations, or whose
/// values differ by this share of their size.
const STATE_TOLERANCE: f64 = 2e-3;
const VALUE_TOLERANCE: f64 = 1e-5;
/// The coordinate is sought among the draws at about this many ranks, and then checked on all.
const SCREENED_RANKS: usize = 40;
/// A slope is taken over this many standard deviations to each side.
const SLOPE_STEP: f64 = 0.02;
/// The error of the interpolation is judged from this many draws to each side.
const NEIGHBOURS: usize = 6;

/// The distinct states of the coordinate, with its sign chosen so that the values rise with them.
pub(in crate::auto::marginal) struct Monotone {
    states: Vec<f64>,
    values: Vec<f64>,
    /// How far each state lies from the one that the map gives for its draw's own value.
    disorder: Vec<f64>,
}

impl Monotone {
    /// The signed coordinate as a formula, and the map from it to the `values`.
    pub(super) fn find(
        values: &[f64],
        regressors: &Regressors,
        draws: &Standardised<'_>,
    ) -> Option<(Formula, Self)> {
        let order = rising_order(&regressors.thin(values));
        let screened: Vec<usize> =
            order.iter().copied().step_by(order.len().div_ceil(SCREENED_RANKS)).collect();
        // Values that saturate are tied, so a few pairs may be out of order.
        let mostly_rises = |&(axis, sign): &(usize, f64)| {
            let states = regressors.states(axis);
            let falls = |pair: &&[usize]| sign * (states[pair[1]] - states[pair[0]]) < 0.0;
            screened.windows(2).filter(falls).count() <= 1
        };
        let signed_axes = (0..draws.dim()).flat_map(|axis| [(axis, 1.0), (axis, -1.0)]);
        signed_axes.filter(mostly_rises).find_map(|(axis, sign)| {
            let map = Self::new(&draws.along(axis, sign), values)?;
            Some((Formula::new(0.0, vec![(sign, vec![Factor::linear(axis)])]), map))
        })
    }

    /// `None` unless the `values` have the order of the `states`, but for rounding.
    fn new(states: &[f64], values: &[f64]) -> Option<Self> {
        let sorted_states = sorted(states);
        let sorted_values = sorted(values);
        let mut map = Self { states: Vec::new(), values: Vec::new(), disorder: Vec::new() };
        for (rank, row) in rising_order(states).into_iter().enumerate() {
            let value = sorted_values[rank];
            let disorder = states[row] - interpolate(values[row], &sorted_values, &sorted_states);
            let is_in_place = (values[row] - value).abs() <= VALUE_TOLERANCE * value.abs();
            if !is_in_place && disorder.abs() > STATE_TOLERANCE {
                return None;
            }
            if map.states.last() != Some(&states[row]) || map.values.last() != Some(&value) {
                map.states.push(states[row]);
                map.values.push(value);
                map.disorder.push(disorder);
            }
        }
        Some(map)
    }

    pub(super) fn state_at(&self, value: f64) -> f64 {
        interpolate(value, &self.values, &self.states)
    }

    pub(super) fn value_at(&self, state: f64) -> f64 {
        interpolate(state, &self.states, &self.values)
    }

    pub(super) fn slope_at(&self, state: f64) -> f64 {
        self.slope_over(state, SLOPE_STEP)
    }

    fn slope_over(&self, state: f64, step: f64) -> f64 {
        let lower = (state - step).max(self.states[0]);
        let upper = (state + step).min(self.states[self.states.len() - 1]);
        (self.value_at(upper) - self.value_at(lower)) / (upper - lower)
    }

    /// How far the draws near `state` lie from the map and from the lines between their neighbours,
    /// along the coordinate.
    pub(super) fn error_at(&self, state: f64) -> f64 {
        let index = Place::of(state, &self.states).index;
        let first = index.saturating_sub(NEIGHBOURS).max(1);
        let near = first..(index + NEIGHBOURS).min(self.states.len() - 1);
        let miss = |k: usize| {
            let of_neighbours = |all: &[f64]| [all[k - 1], all[k + 1]];
            let between = Place::of(self.values[k], &of_neighbours(&self.values));
            (between.read(&of_neighbours(&self.states)) - self.states[k]).hypot(self.disorder[k])
        };
        near.clone().map(miss).fold(0.0, f64::hypot) / (near.len() as f64).sqrt()
    }

    /// The relative error of the slope: that of its two ends, and its change with the step.
    pub(super) fn slope_error_at(&self, state: f64) -> f64 {
        let change = self.slope_over(state, 2.0 * SLOPE_STEP) / self.slope_at(state) - 1.0;
        change.hypot(self.error_at(state) / SLOPE_STEP)
    }
}
