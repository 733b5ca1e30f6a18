//! Coordinates of which `u` is the first.
//!
//! Let `u` rise along a constant direction `v`, at the rate `g = v·∇u > 0`. Then `u` can take the place
//! of one *pivot* coordinate `xⱼ`, beside the `wₖ = xₖ − vₖ xⱼ / vⱼ`, which do not change along `v`. The
//! Jacobian divides the density by `g`. With the Hessian `H` of `u`, the scores become
//!
//! `y = (v·s − vᵀHv / g) / g` along `u`, and `sₖ − (Hv)ₖ / g − y ∂ₖu` along `wₖ`.

use std::ops::Range;

use lowvar_core::{Matrix, Result};
use lowvar_linalg::{View, product};
use lowvar_simd::{add_scaled, dot, extremes, sum};

use crate::auto::draws::{Standardised, StatesAndScores, in_blocks};
use crate::auto::fit::cross_fit::FOLDS;
use crate::auto::guards::CheckedDraws;
use crate::auto::marginal::formula::{Formula, Representation};
use crate::auto::marginal::score_basis::ScoreBasis;
use crate::auto::nodes::{interpolated_quantile, sorted};

/// The rate `g` must nowhere fall below this share of its median. Where it nears zero, the density of
/// `u` may have a pole that no draw shows.
const MIN_RELATIVE_RATE: f64 = 0.1;
/// So many axes are tried as the direction: those along which `u` changes most.
const PIVOT_AXES: usize = 3;
/// The controls are fitted together with the score of `u`, up to this degree.
const SCORE_DEGREE: usize = 10;

/// The change of coordinates.
struct Direction<'a> {
    formula: &'a Formula,
    /// `v`, on the formula's axes.
    components: Vec<f64>,
    /// The place of the pivot among those axes.
    pivot: usize,
    /// The least rate that is allowed.
    min_rate: f64,
}

/// The draws in the new coordinates: `u`, the hub if there is another coordinate, and then the rest.
pub(super) struct Frame<'a> {
    direction: Direction<'a>,
    /// The old axis of each new coordinate. The first is the pivot.
    order: Vec<usize>,
    draws: &'a Standardised<'a>,
    /// The rows that are multiples of `stride`.
    pub training: StatesAndScores,
    /// The rows of `training`, by rising `u`.
    pub training_order: Vec<usize>,
    pub stride: usize,
    /// The functions of `u` that stand for its score while controls are fitted.
    pub score_basis: ScoreBasis,
}

impl<'a> Frame<'a> {
    /// Takes the direction whose `y` is smallest. It is an axis, unless directions `may_be_slanted`.
    /// `None` if `u` does not rise steadily along any.
    pub fn choose(
        quantity: &'a Representation,
        checked: &'a CheckedDraws<'a>,
        thinned: &StatesAndScores,
        stride: usize,
        may_be_slanted: bool,
    ) -> Result<Option<Self>> {
        let candidates = Direction::candidates(&quantity.formula, &thinned.states, may_be_slanted);
        let with_noise = |direction: Direction<'a>| {
            let y = direction.marginal_scores(thinned)?;
            Some((dot(&y, &y), direction))
        };
        let best = candidates.into_iter().filter_map(with_noise).min_by(|a, b| a.0.total_cmp(&b.0));
        let Some((_, direction)) = best else { return Ok(None) };

        let pivot = quantity.formula.axes()[direction.pivot];
        let mut order = vec![pivot];
        order.extend(checked.geometry.hubs().iter().find(|&&hub| hub != pivot));
        let rest: Vec<usize> = (0..checked.draws.dim()).filter(|k| !order.contains(k)).collect();
        order.extend(rest);
        let training_rows = quantity.order.iter().filter(|&row| row % stride == 0);
        let frame = Self {
            training_order: training_rows.map(|row| row / stride).collect(),
            training: direction.transform(thinned, &order),
            score_basis: ScoreBasis::new(extremes(&quantity.u), SCORE_DEGREE),
            draws: &checked.draws,
            direction,
            order,
            stride,
        };
        Ok((stride == 1 || frame.rises_everywhere()?).then_some(frame))
    }

    fn rises_everywhere(&self) -> Result<bool> {
        let mut block = StatesAndScores::default();
        for rows in in_blocks(0..self.draws.count()) {
            self.draws.read(rows, &mut block)?;
            if self.direction.marginal_scores(&block).is_none() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The training rows of one contiguous fold.
    pub fn training_fold(&self, fold: usize) -> Range<usize> {
        let count = self.training.states.rows();
        fold * count / FOLDS..(fold + 1) * count / FOLDS
    }

    /// The rows of all draws in that fold.
    pub fn all_rows(&self, fold: usize) -> Range<usize> {
        let Range { start, end } = self.training_fold(fold);
        start * self.stride..self.draws.count().min(end * self.stride)
    }

    /// Some rows of all draws, in the new coordinates.
    pub fn read(&self, rows: Range<usize>) -> Result<StatesAndScores> {
        let mut block = StatesAndScores::default();
        self.draws.read(rows, &mut block)?;
        Ok(self.direction.transform(&block, &self.order))
    }
}

impl<'a> Direction<'a> {
    /// Some axes, and the mean gradient. The rate along that is the steadiest if `u` is nearly linear.
    fn candidates(formula: &'a Formula, states: &Matrix, may_be_slanted: bool) -> Vec<Self> {
        let count = formula.axes().len();
        let gradient = formula.derivatives(states, &vec![0.0; count]).gradient;
        let mean: Vec<f64> =
            (0..count).map(|k| sum(gradient.column(k)) / states.rows() as f64).collect();
        let mut steepest: Vec<usize> = (0..count).collect();
        steepest.sort_by(|&a, &b| mean[b].abs().total_cmp(&mean[a].abs()));

        let along_axis = |&pivot: &usize| {
            let mut components = vec![0.0; count];
            components[pivot] = mean[pivot].signum();
            (components, pivot)
        };
        let slanted = (may_be_slanted && count > 1).then(|| (mean.clone(), steepest[0]));
        let direction = |(components, pivot): (Vec<f64>, usize)| {
            let rates = product(&gradient, View::vector(&components));
            let min_rate =
                MIN_RELATIVE_RATE * interpolated_quantile(&sorted(rates.as_slice()), 0.5);
            (min_rate > 0.0).then_some(Self { formula, components, pivot, min_rate })
        };
        steepest
            .iter()
            .take(PIVOT_AXES)
            .map(along_axis)
            .chain(slanted)
            .filter_map(direction)
            .collect()
    }

    /// `y` at these draws, unless the rate is too low at one of them.
    fn marginal_scores(&self, draws: &StatesAndScores) -> Option<Vec<f64>> {
        let Parts { rates, y, .. } = self.parts(draws);
        rates.as_slice().iter().all(|&rate| rate >= self.min_rate).then_some(y)
    }

    fn parts(&self, draws: &StatesAndScores) -> Parts {
        let derivatives = self.formula.derivatives(&draws.states, &self.components);
        let rates = product(&derivatives.gradient, View::vector(&self.components));
        let bends = product(&derivatives.curvature, View::vector(&self.components));
        let mut y = vec![0.0; draws.states.rows()];
        for (&axis, &component) in self.formula.axes().iter().zip(&self.components) {
            add_scaled(&mut y, component, draws.scores.column(axis));
        }
        for ((y, rate), bend) in y.iter_mut().zip(rates.as_slice()).zip(bends.as_slice()) {
            *y = (*y - bend / rate) / rate;
        }
        Parts { gradient: derivatives.gradient, curvature: derivatives.curvature, rates, y }
    }

    /// The same draws in the new coordinates, whose old axes are in this `order`.
    fn transform(&self, draws: &StatesAndScores, order: &[usize]) -> StatesAndScores {
        let Parts { gradient, curvature, rates, y } = self.parts(draws);
        let mut states = Matrix::zeros(y.len(), order.len());
        let mut scores = Matrix::zeros(y.len(), order.len());
        states.column_mut(0).copy_from_slice(&self.formula.values(&draws.states));
        scores.column_mut(0).copy_from_slice(&y);
        for (new, &axis) in order.iter().enumerate().skip(1) {
            states.column_mut(new).copy_from_slice(draws.states.column(axis));
            scores.column_mut(new).copy_from_slice(draws.scores.column(axis));
            let Ok(k) = self.formula.axes().binary_search(&axis) else { continue };
            let shear = self.components[k] / self.components[self.pivot];
            add_scaled(states.column_mut(new), -shear, draws.states.column(order[0]));
            for (i, score) in scores.column_mut(new).iter_mut().enumerate() {
                *score -= curvature[(i, k)] / rates[(i, 0)] + gradient[(i, k)] * y[i];
            }
        }
        StatesAndScores { states, scores }
    }
}

/// `∇u`, `Hv`, `g` and `y` at some draws.
struct Parts {
    gradient: Matrix,
    curvature: Matrix,
    rates: Matrix,
    y: Vec<f64>,
}

#[cfg(test)]
mod tests {
    use lowvar_testing::assert_close;

    use super::*;
    use crate::auto::marginal::formula::curved_formula;

    const WEIGHTS: [f64; 4] = [1.0, 0.5, 2.0, 1.5];

    fn log_density(x: [f64; 4]) -> f64 {
        (0..4).map(|j| WEIGHTS[j] * x[j] - x[j].exp()).sum()
    }

    /// A small step changes the new log density by the new scores times the step in the new states.
    #[test]
    fn the_new_scores_are_the_gradient_of_the_new_log_density() {
        let formula = curved_formula();
        let direction = Direction {
            formula: &formula,
            components: vec![0.3, 1.2, -0.4],
            pivot: 1,
            min_rate: 0.0,
        };
        let at = |x: [f64; 4]| {
            let scores: Vec<f64> = (0..4).map(|j| WEIGHTS[j] - x[j].exp()).collect();
            let draws = StatesAndScores {
                states: Matrix::from_rows(4, &x).unwrap(),
                scores: Matrix::from_rows(4, &scores).unwrap(),
            };
            let rate = direction.parts(&draws).rates[(0, 0)];
            (direction.transform(&draws, &[2, 3, 0, 1]), log_density(x) - rate.ln())
        };
        let state = [0.3, 0.9, -0.7, 1.2];
        for axis in 0..4 {
            let [(before, lower), (after, upper)] = [-1e-5, 1e-5].map(|step| {
                let mut moved = state;
                moved[axis] += step;
                at(moved)
            });
            let scores = at(state).0.scores;
            let change = |k| scores[(0, k)] * (after.states[(0, k)] - before.states[(0, k)]);
            assert_close((0..4).map(change).sum::<f64>() * 1e5, (upper - lower) * 1e5, 1e-6);
        }
    }
}
