//! Which coordinates enter each other's scores, by a linear regression of each score on all states.

use std::collections::BTreeSet;

use lowvar_core::{Matrix, Result};
use lowvar_linalg::{View, product};
use lowvar_simd::{add_scaled, dot, sum};

use super::features::Hub;
use super::regression::{LeastSquares, squared};
use crate::auto::draws::StatesAndScores;

/// Two coordinates are neighbours if a slope between them has this squared t statistic. It may be
/// strict, because a missed neighbour shows again in the residual of the surrogate.
const THRESHOLD: f64 = 40.0;
/// The work for a latent grows with the square of its neighbours, so it may have no more than these.
pub(super) const MAX_NEIGHBOURS: usize = 40;

pub(super) struct Graph {
    pub neighbours: Vec<BTreeSet<usize>>,
    /// For each coordinate, the weights that give its slope in a regression on all states.
    pub slope_weights: Matrix,
    /// The fitted scores, and their residuals.
    pub fitted: Matrix,
    pub residuals: Matrix,
}

/// An order of elimination.
pub(super) struct Order {
    pub axes: Vec<usize>,
    /// The neighbours that each latent has when its turn comes.
    pub degrees: Vec<usize>,
}

impl Graph {
    pub fn new(draws: &StatesAndScores) -> Result<Self> {
        let dim = draws.states.columns();
        let inverse_gram = LeastSquares::new(draws.states.clone())?.inverse_gram();
        let slope_weights = product(&draws.states, &inverse_gram);
        let slopes = product(View::of(&slope_weights).transposed(), &draws.scores);
        let fitted = product(&draws.states, &slopes);
        let mut residuals = draws.scores.clone();
        add_scaled(residuals.as_mut_slice(), -1.0, fitted.as_slice());
        for axis in 0..dim {
            let column = residuals.column_mut(axis);
            let mean = sum(column) / column.len() as f64;
            column.iter_mut().for_each(|residual| *residual -= mean);
        }

        // The residuals of a funnel vary in size, so these are White's variances.
        let variances =
            product(View::of(&squared(&slope_weights)).transposed(), &squared(&residuals));
        let mut neighbours = vec![BTreeSet::new(); dim];
        for score in 0..dim {
            for state in (0..dim).filter(|&state| state != score) {
                if slopes[(state, score)].powi(2) > THRESHOLD * variances[(state, score)] {
                    neighbours[score].insert(state);
                    neighbours[state].insert(score);
                }
            }
        }
        Ok(Self { neighbours, slope_weights, fitted, residuals })
    }

    /// The root mean square of a fitted score.
    pub fn score_size(&self, axis: usize) -> f64 {
        let square = |columns: &Matrix| dot(columns.column(axis), columns.column(axis));
        ((square(&self.fitted) + square(&self.residuals)) / self.fitted.rows() as f64).sqrt()
    }

    /// The order of minimum degree, which keeps the elimination sparse. `None` if it does not stay so.
    pub fn order(&self, hubs: &[Hub]) -> Option<Order> {
        let is_latent = |axis: &usize| hubs.iter().all(|hub| hub.axis != *axis);
        let mut remaining: Vec<usize> = (0..self.neighbours.len()).filter(is_latent).collect();
        let mut neighbours = self.neighbours.clone();
        neighbours.iter_mut().for_each(|own| own.retain(is_latent));
        let mut order = Order { axes: Vec::new(), degrees: Vec::new() };
        while let Some(&axis) = remaining.iter().min_by_key(|&&axis| neighbours[axis].len()) {
            let own = std::mem::take(&mut neighbours[axis]);
            if own.len() > MAX_NEIGHBOURS {
                return None;
            }
            for &other in &own {
                neighbours[other].extend(own.iter().filter(|&&third| third != other));
                neighbours[other].remove(&axis);
            }
            remaining.retain(|&other| other != axis);
            order.axes.push(axis);
            order.degrees.push(own.len());
        }
        Some(order)
    }
}
