//! Gaussian elimination of the surrogate's sparse precision matrix, at many draws at once.

use std::collections::BTreeMap;

use lowvar_core::Matrix;

use super::arrangement::Arrangement;
use super::jet::{Jet, add_products, products};

/// A standardised latent whose fitted precision falls below this would spread far wider than its
/// draws do. The fit has then failed for those values of the hubs, and is not used there.
const MIN_PRECISION: f64 = 0.02;

/// One term of a latent's score in the surrogate: the state of a latent, or a one, times a feature.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Term {
    pub variable: usize,
    pub feature: usize,
}

/// The surrogate's distribution of one latent, given the hubs and the later latents.
pub(super) struct Conditional {
    /// Its exact score `c`, with the earlier latents integrated out.
    pub score: Vec<f64>,
    pub precision: Jet,
    pub variance: Jet,
    /// The mean's slope along each later variable that it depends on.
    pub slopes: Vec<(usize, Jet)>,
    pub mean: Jet,
    /// `x − m`.
    pub deviation: Vec<f64>,
}

impl Conditional {
    /// The state `w = (x − m) √λ` and its score, which is `−w` if the surrogate is exact.
    pub fn standardised(&self) -> (Vec<f64>, Vec<f64>) {
        let roots: Vec<f64> = self.precision.values().iter().map(|value| value.sqrt()).collect();
        let scores = self.score.iter().zip(&roots).map(|(score, root)| score / root).collect();
        (products(&self.deviation, &roots), scores)
    }

    /// Adds the controls that cancel this latent's part of the noise in the hubs' scores.
    pub fn clean(&self, hub_scores: &mut Matrix) {
        let parts = self.deviation.iter().zip(&self.score).zip(self.variance.values());
        let of_precision: Vec<f64> = parts
            .map(|((deviation, score), variance)| (1.0 + deviation * score) * variance)
            .collect();
        for hub in 0..hub_scores.columns() {
            let scores = hub_scores.column_mut(hub);
            add_products(scores, 1.0, self.mean.derivatives(hub), &self.score);
            add_products(scores, -0.5, self.precision.derivatives(hub), &of_precision);
        }
    }
}

/// The elimination so far. The latents must be eliminated in their order.
pub(super) struct Sweep<'a> {
    states: &'a Matrix,
    features: &'a [Jet],
    scores: Matrix,
    /// For each latent, what the earlier ones have added to its row of `Q`, from the diagonal on.
    updates: Vec<BTreeMap<usize, Jet>>,
}

impl<'a> Sweep<'a> {
    pub fn new(draws: &'a Arrangement, features: &'a [Jet]) -> Self {
        Self {
            states: &draws.latents.states,
            features,
            scores: draws.latents.scores.clone(),
            updates: vec![BTreeMap::new(); draws.latent_count()],
        }
    }

    /// The score of the next latent, with the earlier ones integrated out.
    pub fn score(&self, latent: usize) -> &[f64] {
        self.scores.column(latent)
    }

    /// The part of that score that its own terms must explain.
    ///
    /// `Q` is symmetric, so its ties to the earlier latents are known already. That is why the mean of a
    /// thousand groups needs only a few terms.
    pub fn response(&self, latent: usize) -> Vec<f64> {
        let mut response = self.score(latent).to_vec();
        for (&variable, entry) in &self.updates[latent] {
            add_products(&mut response, 1.0, entry.values(), self.states.column(variable));
        }
        response
    }

    /// The variables that the earlier latents have tied this one to.
    pub fn ties(&self, latent: usize) -> impl Iterator<Item = usize> {
        self.updates[latent].keys().copied()
    }

    pub fn eliminate(
        &mut self,
        latent: usize,
        terms: &[Term],
        coefficients: &[f64],
    ) -> Conditional {
        let zeros = || Jet::zeros_like(&self.features[0]);
        let mut row = std::mem::take(&mut self.updates[latent]);
        for (term, coefficient) in terms.iter().zip(coefficients) {
            let entry = row.entry(term.variable).or_insert_with(zeros);
            entry.add_scaled(-coefficient, &self.features[term.feature]);
        }
        let mut precision = row.remove(&latent).unwrap_or_else(zeros);
        for draw in 0..self.states.rows() {
            if !(MIN_PRECISION..f64::INFINITY).contains(&precision.values()[draw]) {
                precision.set(draw, 1.0);
                row.values_mut().for_each(|entry| entry.set(draw, 0.0));
            }
        }

        let variance = precision.reciprocal();
        let score = self.score(latent).to_vec();
        let mut mean = zeros();
        let mut slopes = Vec::new();
        for (&variable, entry) in &row {
            let mut slope = zeros();
            slope.add_product(-1.0, entry, &variance);
            mean.add_times_series(1.0, &slope, self.states.column(variable));
            // The last variable is the column of ones, which has no row.
            if let Some(updates) = self.updates.get_mut(variable) {
                add_products(self.scores.column_mut(variable), 1.0, slope.values(), &score);
                for (&other, other_entry) in row.range(variable..) {
                    updates.entry(other).or_insert_with(zeros).add_product(
                        1.0,
                        &slope,
                        other_entry,
                    );
                }
            }
            slopes.push((variable, slope));
        }
        let states = self.states.column(latent).iter();
        let deviation = states.zip(mean.values()).map(|(x, mean)| x - mean).collect();
        Conditional { score, precision, variance, slopes, mean, deviation }
    }
}
