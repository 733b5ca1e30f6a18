//! The search for the neighbours and the terms of one latent's score.

use std::collections::BTreeSet;

use lowvar_core::{Matrix, Result};
use lowvar_linalg::{View, product};
use lowvar_simd::dot;

use super::arrangement::Arrangement;
use super::features::HubFeatures;
use super::graph::MAX_NEIGHBOURS;
use super::jet::{Jet, products};
use super::regression::{LeastSquares, WeightedResponse, hub_trends, product_columns};
use super::stepwise::{MAX_NEW_TERMS, ROUNDING, Stepwise};
use super::sweep::{Sweep, Term};

/// The search steps forward and backward at most so many times, and usually twice.
const MAX_PASSES: usize = 4;
const USUAL_PASSES: f64 = 2.0;
/// It goes on while a pass lowers the residual sum of squares to this share, or finds a neighbour.
const PROGRESS: f64 = 0.5;
/// A latent becomes a neighbour if its slope in the residual has this squared t statistic.
const NEIGHBOUR_THRESHOLD: f64 = 16.0;
/// White's variance of a slope is seldom below this share of the ordinary one, which is quicker to check.
const LEAST_VARIANCE_SHARE: f64 = 0.5;
/// Every score keeps its constant, and its slope along its own latent.
const PERMANENT_TERMS: usize = 2;

/// About how many multiplications the search takes for a latent with so many neighbours.
pub(super) fn cost_of_latent(neighbours: usize, features: usize, rows: usize) -> f64 {
    let variables = neighbours + PERMANENT_TERMS;
    let steps = 2 * variables + MAX_NEW_TERMS;
    USUAL_PASSES * (steps * 2 * variables * features) as f64 * rows as f64
}

pub(super) struct TermSearch<'a> {
    states: &'a Matrix,
    features: Matrix,
    preferences: &'a [f64],
    trends: LeastSquares,
    /// For each latent, the weights that give its slope in a regression on all states, and their mean
    /// square.
    slope_weights: Matrix,
    weight_squares: Vec<f64>,
}

impl<'a> TermSearch<'a> {
    /// `values` are those of the `features` at these draws.
    pub fn new(
        draws: &'a Arrangement,
        features: &'a HubFeatures,
        values: &[Jet],
        slope_weights: Matrix,
    ) -> Result<Self> {
        let rows = slope_weights.rows();
        let mean_square = |j| dot(slope_weights.column(j), slope_weights.column(j)) / rows as f64;
        Ok(Self {
            states: &draws.latents.states,
            features: Matrix::from_fn(rows, values.len(), |i, j| values[j].values()[i]),
            preferences: &features.preferences,
            trends: hub_trends(&draws.hubs.states)?,
            weight_squares: (0..slope_weights.columns()).map(mean_square).collect(),
            slope_weights,
        })
    }

    /// The terms of the next latent of the `sweep`, and their coefficients. `None` if it has too many
    /// neighbours.
    pub fn choose(
        &self,
        sweep: &Sweep<'_>,
        latent: usize,
        neighbours: impl Iterator<Item = usize>,
    ) -> Result<Option<(Vec<Term>, Vec<f64>)>> {
        let response =
            WeightedResponse::new(&sweep.response(latent), sweep.score(latent), &self.trends);
        let total = dot(&response.values, &response.values);
        let ones = self.slope_weights.columns();
        let linear = |variable: usize| Term { variable, feature: 0 };
        let mut terms = vec![linear(ones), linear(latent)];
        let mut coefficients = Vec::new();
        let mut known = BTreeSet::from([latent, ones]);
        known.extend(neighbours.chain(sweep.ties(latent)).filter(|&other| other > latent));

        let mut last_square = f64::INFINITY;
        for _ in 0..MAX_PASSES {
            if known.len() > MAX_NEIGHBOURS + PERMANENT_TERMS {
                return Ok(None);
            }
            for term in known.iter().copied().map(linear) {
                if !terms.contains(&term) {
                    terms.push(term);
                }
            }
            let residual;
            (terms, coefficients, residual) = self.step(&known, &terms, &response)?;
            let square = dot(&residual, &residual);
            if square < ROUNDING * total {
                break;
            }
            let known_count = known.len();
            known.extend(self.neighbours_in(&residual, latent));
            if known.len() == known_count && square > PROGRESS * last_square {
                break;
            }
            last_square = square;
        }
        Ok(Some((terms, coefficients)))
    }

    /// One step forward and one backward. Returns the terms, their coefficients and the residual.
    fn step(
        &self,
        known: &BTreeSet<usize>,
        terms: &[Term],
        response: &WeightedResponse,
    ) -> Result<(Vec<Term>, Vec<f64>, Vec<f64>)> {
        // The latent itself comes last, so that one uncorrelated combination is its deviation from its mean.
        let variables: Vec<usize> = known.iter().rev().copied().collect();
        let pairs = variables.iter().map(|&own| (self.states.column(own), &response.weights[..]));
        let stepwise = Stepwise {
            variables: &product_columns(self.states.rows(), pairs),
            features: &self.features,
            preferences: self.preferences,
            response: &response.values,
        };
        let place_of = |variable: usize| known.range(variable + 1..).count();
        let local: Vec<Term> =
            terms.iter().map(|term| Term { variable: place_of(term.variable), ..*term }).collect();
        let chosen = stepwise.prune(&stepwise.extend(&local)?, PERMANENT_TERMS)?;
        let regression = stepwise.regression(&chosen)?;
        Ok((
            chosen
                .iter()
                .map(|term| Term { variable: variables[term.variable], ..*term })
                .collect(),
            regression.coefficients(View::vector(&response.values)).as_slice().to_vec(),
            regression.residual(&response.values),
        ))
    }

    /// The later latents along which a residual still has a slope.
    fn neighbours_in(&self, residual: &[f64], latent: usize) -> Vec<usize> {
        let later = latent + 1..self.slope_weights.columns();
        let weights = View::columns(&self.slope_weights, later.clone());
        let slopes = product(weights.transposed(), View::vector(residual));
        let residual_square = dot(residual, residual);
        let is_neighbour = |&(other, slope): &(usize, &f64)| {
            let max_variance = slope * slope / NEIGHBOUR_THRESHOLD;
            let ordinary_variance = self.weight_squares[other] * residual_square;
            LEAST_VARIANCE_SHARE * ordinary_variance < max_variance && {
                let parts = products(self.slope_weights.column(other), residual);
                dot(&parts, &parts) < max_variance
            }
        };
        later.zip(slopes.as_slice()).filter(is_neighbour).map(|(other, _)| other).collect()
    }
}
