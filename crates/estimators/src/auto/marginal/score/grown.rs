//! Controls for the marginal score that are grown term by term, in many dimensions.
//!
//! The terms are chosen as for a mean, once, on a thinned run. Only their coefficients are
//! cross-fitted: a term that was chosen to fit a few odd draws is of no help in the fold that holds them.

use lowvar_core::{Matrix, Result};
use lowvar_simd::multiply;

use super::frame::Frame;
use super::regression::{Controls, Regression};
use super::weighted_basis::bounded;
use crate::auto::draws::StatesAndScores;
use crate::auto::fit::growth::{ConditionalTerms, GROWN_DEGREE, Growth, Strategy};
use crate::auto::fit::write_axis_controls;
use crate::auto::guards::CheckedDraws;

/// The products of `u` with the controls along the axes are added while the base has so many draws for
/// each control.
const DRAWS_PER_CONTROL: usize = 8;
/// Growth stops at this mean square of the residual. The tails limit what can be claimed by then.
const SMALL_LOSS: f64 = 1e-4;
/// The terms are chosen on at least so many draws, and so many for each control of the base.
const SELECTION_ROWS: usize = 2000;
const ROWS_PER_CONTROL: usize = 4;
/// Each control of the base costs about this many multiplications with each other one at a training
/// draw: to factor the base, and to cross-fit it.
const PRODUCTS_PER_PAIR: f64 = 1.0;

/// A bound on the multiplications for one quantity. Unlike a mean, it factors a base of its own.
pub(super) fn cost(checked: &CheckedDraws<'_>, training_draws: usize) -> f64 {
    let growth = Growth::new(checked);
    let base =
        (growth.base_controls() + interactions(checked.draws.dim() - 1, training_draws)) as f64;
    0.5 * growth.cost(Strategy::Screened) + PRODUCTS_PER_PAIR * training_draws as f64 * base * base
}

/// How many of the products `u sⱼ` and `u (1 + xⱼsⱼ)` the draws allow, in this dimension. In a hierarchy they
/// all matter a little, because a scale acts on `u` and on every group at once.
fn interactions(dim: usize, draws: usize) -> usize {
    // They come in two blocks of `dim`, after the two blocks of the base.
    let blocks = (draws / (DRAWS_PER_CONTROL * dim)).saturating_sub(2).min(2);
    blocks * dim
}

/// The adjusted `y` at every draw, and the number of controls.
pub(super) fn adjust(frame: &Frame<'_>, checked: &CheckedDraws<'_>) -> Result<(Vec<f64>, usize)> {
    let draws = frame.training.states.rows();
    let dim = frame.training.states.columns() - 1;
    let interactions = interactions(dim, draws);
    let wanted_rows = SELECTION_ROWS.max(ROWS_PER_CONTROL * (2 * dim + interactions));
    let rows: Vec<usize> = (0..draws).step_by((draws / wanted_rows).max(1)).collect();
    let training = frame.training.select(&rows);
    let u = training.states.column(0);
    let others = beside_u(&training);
    let mut held = frame.score_basis.at(u);
    let lead = held.columns();
    held.reshape(u.len(), lead + interactions);
    write_interactions(u, &others, held.columns_mut(lead..lead + interactions));

    let is_soft = checked.polynomial_degree() < GROWN_DEGREE;
    let y = training.scores.column(0);
    let terms = ConditionalTerms::grow(
        others,
        variables_of(u),
        held,
        y,
        is_soft,
        SMALL_LOSS,
        checked.runner,
    )?;
    let mut sizes: Vec<usize> = terms.sizes().iter().map(|size| interactions + size).collect();
    sizes.dedup();
    let controls = Grown { interactions, terms, sizes };

    let regression = Regression::new(frame)?;
    let fit = regression.fit(&controls)?;
    let size = fit.size();
    Ok((regression.adjusted(fit, &controls)?, size))
}

/// The interactions come first, then the base, and then the terms in the order of their choice.
struct Grown {
    interactions: usize,
    terms: ConditionalTerms,
    sizes: Vec<usize>,
}

impl Controls for Grown {
    fn sizes(&self) -> &[usize] {
        &self.sizes
    }

    fn write(&self, draws: &StatesAndScores, out: &mut [f64]) {
        let u = draws.states.column(0);
        let others = beside_u(draws);
        let (interactions, rest) = out.split_at_mut(self.interactions * u.len());
        write_interactions(u, &others, interactions);
        self.terms.write(others, variables_of(u), rest);
    }
}

fn write_interactions(u: &[f64], others: &StatesAndScores, out: &mut [f64]) {
    if out.is_empty() {
        return;
    }
    write_axis_controls(others, &[], out);
    for column in out.chunks_mut(u.len()) {
        multiply(column, u);
    }
}

/// What stands for `u` in the monomials.
fn variables_of(u: &[f64]) -> Matrix {
    Matrix::from_fn(u.len(), 2, |i, k| if k == 0 { u[i] } else { bounded(u[i]) })
}

fn beside_u(draws: &StatesAndScores) -> StatesAndScores {
    let without_first = |all: &Matrix| {
        let mut others = Matrix::zeros(all.rows(), all.columns() - 1);
        others.as_mut_slice().copy_from_slice(&all.as_slice()[all.rows()..]);
        others
    };
    StatesAndScores { states: without_first(&draws.states), scores: without_first(&draws.scores) }
}
