//! The control that falls back on counting draws where `y` is noisy.
//!
//! For any `D(w)` that is zero at 0 and 1, `D′ + D ε` has the mean zero. With `D = 0` the estimate rests on
//! `y` alone, and with `D = G` it is the plain share of draws. Its variance is about
//!
//! `∫ D′² dw + ∫ (G − D)² σ² / p̂ du`,
//!
//! where `σ²(u)` is the variance of `y` given `u`. `D` is the function that minimises this among those that
//! are linear in each cell.

use lowvar_core::{Matrix, Result};

use super::cells::{Cells, Noise};
use super::grid::Grid;
use super::surrogate::Surrogate;
use crate::auto::cholesky::Cholesky;
use crate::auto::nodes::Place;

/// A valley has fewer than this many draws in a unit of `u`, and more than this many on each side. No draw
/// shows the score there, so its noise is raised by the whole variance of a normal score.
const VALLEY_DRAWS: f64 = 10.0;
const VALLEY_NOISE: f64 = 1.0;
/// No cell is taken to hold less of the surrogate's mass than this.
const MIN_CELL_MASS: f64 = 1e-12;

/// `D` is given by its values at the *knots*: 0, the levels of the cells' bounds, and 1.
pub(super) struct Damping {
    /// The distance from each knot to the next.
    gaps: Vec<f64>,
    /// Where the nodes of the grid and the draws lie among the knots.
    nodes: Vec<Place>,
    draws: Vec<Place>,
    /// `σ² / p̂ du` at each node.
    costs: Vec<f64>,
    /// The factor of the variance as a quadratic form in the values at the inner knots.
    cholesky: Cholesky,
}

impl Damping {
    /// `levels` has the `w` of each draw.
    pub fn new(
        cells: &Cells,
        grid: &Grid,
        surrogate: &Surrogate,
        noise: &Noise<'_>,
        levels: &[f64],
    ) -> Result<Self> {
        let inner = cells.bounds.iter().map(|&bound| grid.place(bound).read(&surrogate.levels));
        let knots: Vec<f64> = [0.0].into_iter().chain(inner).chain([1.0]).collect();
        let gaps: Vec<f64> =
            knots.windows(2).map(|pair| (pair[1] - pair[0]).max(MIN_CELL_MASS)).collect();
        let among_knots = |levels: &[f64]| -> Vec<Place> {
            levels.iter().map(|&w| Place::of(w, &knots)).collect()
        };
        let nodes = among_knots(&surrogate.levels);

        let count = levels.len() as f64;
        let cost = |(k, width): (usize, f64)| {
            let density = surrogate.densities[k];
            let smaller_side = surrogate.levels[k].min(1.0 - surrogate.levels[k]);
            let is_valley = count * density < VALLEY_DRAWS && count * smaller_side > VALLEY_DRAWS;
            let variance = noise.at(grid.nodes[k]) + if is_valley { VALLEY_NOISE } else { 0.0 };
            variance / density * width
        };
        let costs: Vec<f64> = grid.widths().into_iter().enumerate().map(cost).collect();

        // Only the lower triangle is filled.
        let mut form = Matrix::zeros(knots.len(), knots.len());
        let mut add_square = |k: usize, weight: f64, [left, right]: [f64; 2]| {
            form[(k, k)] += weight * left * left;
            form[(k + 1, k)] += weight * left * right;
            form[(k + 1, k + 1)] += weight * right * right;
        };
        for (k, gap) in gaps.iter().enumerate() {
            add_square(k, gap.recip(), [-1.0, 1.0]);
        }
        for (place, &cost) in nodes.iter().zip(&costs) {
            add_square(place.index, cost, [1.0 - place.fraction, place.fraction]);
        }
        let size = cells.bounds.len();
        let cholesky = Cholesky::of_gram(Matrix::from_fn(size, size, |i, j| form[(i + 1, j + 1)]))?;
        Ok(Self { gaps, nodes, draws: among_knots(levels), costs, cholesky })
    }

    /// Solves the normal equations. The right side and the result have an entry for every knot.
    fn solve(&self, right_side: &[f64]) -> Vec<f64> {
        let size = right_side.len() - 2;
        let whitened = self.cholesky.whiten(Matrix::from_fn(size, 1, |k, _| right_side[k + 1]));
        [&[0.0], self.cholesky.coefficients(&whitened, size).as_slice(), &[0.0]].concat()
    }

    /// `D` and `D′` at each draw, for the `G` that has these values at the nodes.
    pub fn at_draws(&self, kernel: &[f64]) -> impl Iterator<Item = [f64; 2]> + use<'_> {
        let mut right_side = vec![0.0; self.gaps.len() + 1];
        for ((place, cost), value) in self.nodes.iter().zip(&self.costs).zip(kernel) {
            place.spread(cost * value, &mut right_side);
        }
        let values = self.solve(&right_side);
        self.draws.iter().map(move |place| {
            let rise = values[place.index + 1] - values[place.index];
            [place.read(&values), rise / self.gaps[place.index]]
        })
    }

    /// `D` is linear in `G`. So for every `G`, the average of `D′ + D ε` is `−Σ weight × G` over the nodes,
    /// with these weights. `errors` has the `ε` of each draw.
    pub fn node_weights(&self, errors: &[f64]) -> Vec<f64> {
        let share = (errors.len() as f64).recip();
        let mut averages = vec![0.0; self.gaps.len() + 1];
        for (place, error) in self.draws.iter().zip(errors) {
            place.spread(share * error, &mut averages);
            averages[place.index] -= share / self.gaps[place.index];
            averages[place.index + 1] += share / self.gaps[place.index];
        }
        let multipliers = self.solve(&averages);
        self.nodes
            .iter()
            .zip(&self.costs)
            .map(|(place, cost)| -cost * place.read(&multipliers))
            .collect()
    }
}
