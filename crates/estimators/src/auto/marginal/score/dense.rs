//! Whole polynomial bases for the marginal score, in few dimensions.
//!
//! Three nested bases are cross-fitted in whitened coordinates. Each stops at the size that does best on
//! held-out draws, and their adjusted series are averaged with the weights that do best.

use lowvar_core::{Matrix, Result};
use lowvar_linalg::{View, lower_gram, product};
use lowvar_simd::{add_scaled, dot, sum};

use super::frame::Frame;
use super::regression::{Controls, Regression};
use super::weighted_basis::{WeightedBasis, Weights};
use crate::auto::cholesky::Cholesky;
use crate::auto::draws::StatesAndScores;

/// Each basis, with the most controls that it may have. The first suits targets near the normal, and is
/// cubic up to 11 dimensions. The second suits a scale that changes with `u`, and the third a scale that
/// changes with the hub.
const BASES: [(Weights, usize); 3] = [
    (Weights { bounds_u: false, bounds_hub: false, hub: 1, others: 1, most: 5 }, 360),
    (Weights { bounds_u: true, bounds_hub: false, hub: 2, others: 2, most: 10 }, 300),
    (Weights { bounds_u: true, bounds_hub: true, hub: 1, others: 3, most: 11 }, 300),
];
/// Below this mean square of the residual, the tails limit the gain, and no further basis is tried.
const SMALL_LOSS: f64 = 1e-5;
const DRAWS_PER_CONTROL: usize = 6;

/// A bound on the multiplications for one quantity, with so many `draws` and `training_draws`.
pub(super) fn cost(draws: usize, training_draws: usize) -> f64 {
    let cost = |(_, size): (Weights, usize)| (size * (training_draws * size / 2 + draws)) as f64;
    BASES.map(cost).iter().sum()
}

pub(super) struct Bases(Vec<WeightedBasis>);

/// A basis in whitened coordinates.
struct Whitened<'a> {
    basis: &'a WeightedBasis,
    whitening: &'a Whitening,
}

impl Controls for Whitened<'_> {
    fn sizes(&self) -> &[usize] {
        &self.basis.sizes
    }

    fn write(&self, draws: &StatesAndScores, out: &mut [f64]) {
        self.basis.write(draws.states.column(0), &self.whitening.apply(draws), out);
    }
}

impl Bases {
    pub fn new(dim: usize, training_draws: usize, max_degree: usize) -> Self {
        let basis = |(weights, most): (Weights, usize)| {
            WeightedBasis::new(
                weights,
                dim,
                most.min(training_draws / DRAWS_PER_CONTROL),
                max_degree,
            )
        };
        Self(BASES.map(basis).into())
    }

    /// The adjusted `y` at every draw, and the number of controls in the largest fit.
    pub fn adjust(&self, frame: &Frame<'_>) -> Result<(Vec<f64>, usize)> {
        let regression = Regression::new(frame)?;
        let whitening = Whitening::of(&frame.training.states)?;
        let mut series = Vec::new();
        let mut residual = Vec::new();
        let mut size = 0;
        for basis in &self.0 {
            let controls = Whitened { basis, whitening: &whitening };
            let fit = regression.fit(&controls)?;
            let share = if series.is_empty() { 1.0 } else { best_share(&residual, &fit.residual) };
            if share > 0.0 {
                size = size.max(fit.size());
                blend(&mut residual, share, &fit.residual);
                blend(&mut series, share, &regression.adjusted(fit, &controls)?);
            }
            if dot(&residual, &residual) < SMALL_LOSS {
                break;
            }
        }
        Ok((series, size))
    }
}

/// Replaces `held`, which may be empty, by `(1 − share) held + share new`.
fn blend(held: &mut Vec<f64>, share: f64, new: &[f64]) {
    held.resize(new.len(), 0.0);
    held.iter_mut().for_each(|entry| *entry *= 1.0 - share);
    add_scaled(held, share, new);
}

/// The `λ` in `[0, 1]` for which `(1 − λ) held + λ new` has the least sum of squares.
fn best_share(held: &[f64], new: &[f64]) -> f64 {
    let mut difference = held.to_vec();
    add_scaled(&mut difference, -1.0, new);
    let share = dot(held, &difference) / dot(&difference, &difference);
    if share.is_nan() { 0.0 } else { share.clamp(0.0, 1.0) }
}

/// The states `L⁻¹ (x − mean)`, whose scores are `Lᵀ s`. `L` is lower triangular, so the first state
/// depends on `u` alone, and a step along any other leaves `u` fixed.
struct Whitening {
    mean: Vec<f64>,
    lower: Matrix,
    inverse: Matrix,
}

impl Whitening {
    fn of(states: &Matrix) -> Result<Self> {
        let rows = states.rows();
        let dim = states.columns();
        let mean: Vec<f64> = (0..dim).map(|j| sum(states.column(j)) / rows as f64).collect();
        let root_count = (rows as f64).sqrt();
        let centred = Matrix::from_fn(rows, dim, |i, j| (states[(i, j)] - mean[j]) / root_count);
        let identity = Matrix::from_fn(dim, dim, |i, j| f64::from(i == j));
        let inverse = Cholesky::of_gram(lower_gram(&centred))?.whiten(identity);
        Ok(Self { mean, lower: lowvar_linalg::invert_lower(&inverse), inverse })
    }

    fn apply(&self, draws: &StatesAndScores) -> StatesAndScores {
        let StatesAndScores { states, scores } = draws;
        let centred =
            Matrix::from_fn(states.rows(), states.columns(), |i, j| states[(i, j)] - self.mean[j]);
        StatesAndScores {
            states: product(&centred, View::of(&self.inverse).transposed()),
            scores: product(scores, &self.lower),
        }
    }
}
