//! One quantity's search for further terms, which is all in single precision.

use lowvar_core::{Matrix, Result};
use lowvar_simd::{RoughColumn, dot};

use super::evaluation::TermEvaluator;
use super::rough::{RoughEvaluator, RoughTerm};
use super::screen::{Screens, largest};
use super::selection::StoppingRule;
use super::shortlist::shortlist;
use super::term::{Direction, Term};

/// Later passes screen only the pairs that have one of so many leading axes, which costs the dimension
/// and not its square.
const LEADING_AXES: usize = 4;
/// The first pass screens all pairs up to this dimension. Above it, one of the two axes must be among so
/// many on whose scores the quantity has the largest slopes, if the base has the scores.
pub(super) const MAX_ALL_PAIRS_DIM: usize = 100;
pub(super) const STEEPEST_AXES: usize = 24;

pub(super) struct Nominator<'a> {
    screens: &'a Screens<'a>,
    evaluator: RoughEvaluator<'a>,
    /// From the steepest down.
    steepest_axes: Vec<usize>,
    /// The directions of the base's slopes. They are parents of extensions, like the held terms.
    directions: Vec<RoughTerm>,
    /// The terms of the pool, in its order.
    held: Vec<RoughTerm>,
}

impl<'a> Nominator<'a> {
    pub fn new(screens: &'a Screens<'a>, exact: &'a TermEvaluator<'a>) -> Self {
        let evaluator = RoughEvaluator::new(&screens.columns, exact);
        let directions = exact.slope_directions().map(|term| evaluator.evaluate(term)).collect();
        let slopes = exact.score_slopes.iter().map(|slope| slope.abs());
        let steepest_axes = largest(STEEPEST_AXES, slopes).collect();
        Self { screens, evaluator, steepest_axes, directions, held: Vec::new() }
    }

    /// The new terms that are worth an exact fit to the `residual`. They are held from now on, after
    /// the earlier ones, whose exact cross-products are `held_products`.
    pub fn nominate(
        &mut self,
        residual: &[f64],
        held_products: &Matrix,
        rule: StoppingRule,
    ) -> Result<Vec<Term>> {
        // A good fit leaves a residual whose squares would underflow in single precision.
        let residual = RoughColumn::new(residual, dot(residual, residual).sqrt().recip());
        let mut nominees: Vec<RoughTerm> = Vec::new();
        for term in self.screen(&residual)? {
            if !self.held.iter().chain(&nominees).any(|known| known.term == term) {
                nominees.push(self.evaluator.evaluate(term));
            }
        }
        let places = shortlist(&nominees, &self.held, held_products, &residual, rule);
        let listed = pick(nominees, &places);
        let terms = listed.iter().map(|own| own.term.clone()).collect();
        self.held.extend(listed);
        Ok(terms)
    }

    /// Holds only the terms at these places, in this order.
    pub fn keep(&mut self, chosen: &[usize]) {
        self.held = pick(std::mem::take(&mut self.held), chosen);
    }

    fn screen(&mut self, residual: &RoughColumn) -> Result<Vec<Term>> {
        let screens = self.screens;
        let mut terms = if !self.held.is_empty() {
            screens.pairs_with(&self.leading_axes(), residual)
        } else if screens.dim() <= MAX_ALL_PAIRS_DIM || self.steepest_axes.is_empty() {
            screens.pairs(residual)?
        } else {
            screens.pairs_with(&self.steepest_axes, residual)
        };
        let parents = self.directions.iter_mut().chain(&mut self.held);
        terms.extend(screens.extensions(parents, residual));
        if let Some(&axis) = self.steepest_axes.first() {
            terms.extend(screens.squares_on(axis, residual));
        }
        terms.extend(screens.single_axes(residual));
        Ok(terms)
    }

    /// The steepest axis, and then those of the terms that were chosen first.
    fn leading_axes(&self) -> Vec<usize> {
        let dim = self.screens.dim();
        let of_terms = self.held.iter().flat_map(|RoughTerm { term, .. }| {
            let along = match term.direction {
                Direction::Axis(axis) => Some(axis),
                Direction::ScoreSlopes | Direction::DiagonalSlopes => None,
            };
            along.into_iter().chain(term.factors.iter().copied())
        });
        let steepest = self.steepest_axes.iter().copied().take(1);
        let mut axes = Vec::new();
        // The variables beyond the last axis are fixed ones, which have no score.
        for axis in steepest.chain(of_terms).filter(|&axis| axis < dim) {
            if axes.len() < LEADING_AXES && !axes.contains(&axis) {
                axes.push(axis);
            }
        }
        axes
    }
}

/// The terms at these different places, in this order.
fn pick(terms: Vec<RoughTerm>, places: &[usize]) -> Vec<RoughTerm> {
    let mut terms: Vec<Option<RoughTerm>> = terms.into_iter().map(Some).collect();
    places.iter().filter_map(|&place| terms[place].take()).collect()
}
