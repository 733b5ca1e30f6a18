//! The coefficients of a structure, as fitted on some draws.

use lowvar_core::{Matrix, Result};
use lowvar_linalg::View;
use serde::{Deserialize, Serialize};

use super::arrangement::Arrangement;
use super::regression::{LeastSquares, WeightedResponse, hub_trends, product_columns, weighted};
use super::shape;
use super::structure::Structure;
use super::sweep::{Conditional, Sweep, Term};

#[derive(Serialize, Deserialize)]
pub(super) struct Surrogate {
    /// For each latent, those of its terms.
    coefficients: Vec<Vec<f64>>,
    /// For each latent, how its shape changes with the hubs.
    shape_slopes: Vec<Vec<f64>>,
}

impl Surrogate {
    pub fn fit(structure: &Structure, draws: &Arrangement) -> Result<Self> {
        let states = &draws.latents.states;
        let features = structure.features.at(&draws.hubs.states, false);
        let trends = hub_trends(&draws.hubs.states)?;
        let mut sweep = Sweep::new(draws, &features);
        let mut surrogate = Self { coefficients: Vec::new(), shape_slopes: Vec::new() };
        for (latent, terms) in structure.terms.iter().enumerate() {
            let response =
                WeightedResponse::new(&sweep.response(latent), sweep.score(latent), &trends);
            let pair =
                |term: &Term| (states.column(term.variable), features[term.feature].values());
            let columns = product_columns(states.rows(), terms.iter().map(pair));
            let regression = LeastSquares::new(weighted(&columns, &response.weights))?;
            let coefficients = regression.coefficients(View::vector(&response.values));
            let conditional = sweep.eliminate(latent, terms, coefficients.as_slice());
            surrogate.shape_slopes.push(shape::fit(&conditional, &draws.hubs.states)?);
            surrogate.coefficients.push(coefficients.as_slice().to_vec());
        }
        Ok(surrogate)
    }

    /// The scores of the hubs at some draws, with the latents integrated out.
    pub fn hub_scores(&self, structure: &Structure, draws: &Arrangement) -> Matrix {
        let features = structure.features.at(&draws.hubs.states, true);
        let mut sweep = Sweep::new(draws, &features);
        let mut scores = draws.hubs.scores.clone();
        for (latent, terms) in structure.terms.iter().enumerate() {
            let conditional = sweep.eliminate(latent, terms, &self.coefficients[latent]);
            conditional.clean(&mut scores);
            shape::clean(&conditional, &self.shape_slopes[latent], &mut scores);
        }
        scores
    }

    /// The distribution of each latent at some draws, without derivatives.
    pub fn conditionals(&self, structure: &Structure, draws: &Arrangement) -> Vec<Conditional> {
        let features = structure.features.at(&draws.hubs.states, false);
        let mut sweep = Sweep::new(draws, &features);
        let parts = structure.terms.iter().zip(&self.coefficients).enumerate();
        parts.map(|(latent, (terms, own))| sweep.eliminate(latent, terms, own)).collect()
    }
}
