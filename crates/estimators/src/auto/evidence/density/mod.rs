//! A triangular density that is fitted to scores: a product of each coordinate's density given the earlier ones.
//!
//! The last coordinate's score is that of its conditional density, so that density is fitted first. An exact
//! change of variable then gives the scores of the other coordinates with the last one standardised. If the fit
//! is good, those are nearly the scores of their marginal density, and the step can be repeated.
//!
//! `fit/elimination/` rests on the same change of variable. But it keeps the latents normal and sparse, and has
//! no density for the hubs, so the two share only their linear algebra and their soft coordinates.

mod conditional;
mod fitting;
mod monomial;
mod nominees;
mod order;
mod selection;
mod shape;
#[cfg(test)]
mod tests;

use conditional::Conditional;
use fitting::Training;
use lowvar_core::{Matrix, Result};
use lowvar_runner::Runner;
use monomial::Points;
use serde::{Deserialize, Serialize};

use crate::auto::draws::StatesAndScores;

/// Among so few coordinates, counts of links often tie and say little of the order. So the reverse is tried too.
const MAX_DIM_FOR_BOTH_ORDERS: usize = 4;

#[derive(Serialize, Deserialize)]
pub(super) struct TriangularDensity {
    /// The axis of each coordinate in the order of the product.
    order: Vec<usize>,
    /// From the first coordinate in that order to the last.
    conditionals: Vec<Conditional>,
}

/// Some draws in the coordinates `u`, which are independent under the fitted density.
pub(super) struct Transformed {
    /// With the target's exact scores in those coordinates.
    pub draws: StatesAndScores,
    /// The fitted density's own scores in them.
    pub fitted_scores: Matrix,
}

/// The columns of `matrix` in this order.
fn reordered(matrix: &Matrix, order: &[usize]) -> Matrix {
    let mut out = Matrix::zeros(matrix.rows(), order.len());
    for (place, &axis) in order.iter().enumerate() {
        out.column_mut(place).copy_from_slice(matrix.column(axis));
    }
    out
}

impl TriangularDensity {
    /// The states should be about standardised.
    pub fn fit(draws: &StatesAndScores, runner: &Runner) -> Result<Self> {
        let order = order::hubs_first(draws)?;
        if !(2..=MAX_DIM_FOR_BOTH_ORDERS).contains(&order.len()) {
            return Self::fit_in_order(order, draws, runner);
        }
        let backward = Self::fit_in_order(order.iter().rev().copied().collect(), draws, runner)?;
        let forward = Self::fit_in_order(order, draws, runner)?;
        let is_better = backward.misfit(draws) < forward.misfit(draws);
        Ok(if is_better { backward } else { forward })
    }

    /// The sum of the squared differences between the target's scores and its own, in the coordinates `u`.
    fn misfit(&self, draws: &StatesAndScores) -> f64 {
        let Transformed { draws, fitted_scores } = self.transform(draws);
        let pairs = draws.scores.as_slice().iter().zip(fitted_scores.as_slice());
        pairs.map(|(exact, fitted)| (exact - fitted).powi(2)).sum()
    }

    fn fit_in_order(order: Vec<usize>, draws: &StatesAndScores, runner: &Runner) -> Result<Self> {
        let points = Points::new(reordered(&draws.states, &order));
        let mut scores = reordered(&draws.scores, &order);
        let training = Training::new(&points)?;
        let mut conditionals = Vec::new();
        for axis in (0..order.len()).rev() {
            runner.check_cancelled()?;
            let (conditional, at_draws) = training.fit(axis, scores.column(axis))?;
            conditional.change_variable(&points, &at_draws, &mut scores);
            conditionals.push(conditional);
        }
        conditionals.reverse();
        Ok(Self { order, conditionals })
    }

    /// The logarithm of the density at each row of `states`.
    pub fn log_densities(&self, states: &Matrix) -> Vec<f64> {
        let points = Points::new(reordered(states, &self.order));
        let mut totals = vec![0.0; points.count()];
        for conditional in &self.conditionals {
            let own = conditional.standardise(&points);
            totals
                .iter_mut()
                .zip(own.log_densities(&conditional.shape))
                .for_each(|(total, log)| *total += log);
        }
        totals
    }

    /// Turns rows of uniform numbers into draws from the density, and gives its logarithm at each.
    pub fn draw(&self, uniforms: Matrix) -> (Matrix, Vec<f64>) {
        let mut points = Points { soft: uniforms.clone(), states: uniforms };
        let mut totals = vec![0.0; points.count()];
        for conditional in &self.conditionals {
            let own = conditional.draw(&mut points);
            totals
                .iter_mut()
                .zip(own.log_densities(&conditional.shape))
                .for_each(|(total, log)| *total += log);
        }
        let mut places: Vec<usize> = (0..self.order.len()).collect();
        places.sort_by_key(|&place| self.order[place]);
        (reordered(&points.states, &places), totals)
    }

    /// The column of each `u` is that of its coordinate.
    pub fn transform(&self, draws: &StatesAndScores) -> Transformed {
        let points = Points::new(reordered(&draws.states, &self.order));
        let mut scores = reordered(&draws.scores, &self.order);
        let mut out = Transformed {
            draws: StatesAndScores { states: scores.clone(), scores: scores.clone() },
            fitted_scores: scores.clone(),
        };
        for (conditional, &axis) in self.conditionals.iter().zip(&self.order).rev() {
            let own = conditional.standardise(&points);
            conditional.change_variable(&points, &own, &mut scores);
            out.draws.states.column_mut(axis).copy_from_slice(&own.u);
            out.draws.scores.column_mut(axis).copy_from_slice(scores.column(conditional.axis));
            for (score, &u) in out.fitted_scores.column_mut(axis).iter_mut().zip(&own.u) {
                *score = conditional.shape.log_density_and_score(u).1;
            }
        }
        out
    }
}
