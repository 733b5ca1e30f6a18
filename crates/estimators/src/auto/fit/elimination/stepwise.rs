//! Stepwise choice among the products of some variables and the features.

use lowvar_core::{Matrix, Result};
use lowvar_linalg::{View, product};
use lowvar_simd::{add_scaled, dot};

use super::jet::products;
use super::regression::{LeastSquares, product_columns, squared, weighted};
use super::sweep::Term;

/// A term must have this squared t statistic.
const THRESHOLD: f64 = 25.0;
/// One step forward adds at most so many products, and spreads so many features over all variables.
pub(super) const MAX_NEW_TERMS: usize = 12;
const MAX_SPREAD_FEATURES: usize = 4;
/// What is left below this share of a sum of squares is rounding.
pub(super) const ROUNDING: f64 = 1e-11;

/// A regression whose terms are a column of `variables` times one of `features`.
pub(super) struct Stepwise<'a> {
    pub variables: &'a Matrix,
    pub features: &'a Matrix,
    /// For each feature, the factor on its terms' worth.
    pub preferences: &'a [f64],
    pub response: &'a [f64],
}

impl Stepwise<'_> {
    pub fn regression(&self, terms: &[Term]) -> Result<LeastSquares> {
        let pair = |term: &Term| {
            (self.variables.column(term.variable), self.features.column(term.feature))
        };
        LeastSquares::new(product_columns(self.response.len(), terms.iter().map(pair)))
    }

    /// The `terms` and some more.
    ///
    /// Strongly correlated variables, such as an intercept and a group's effect, may be worth nothing
    /// with a feature until all of them have it. So their uncorrelated combinations compete too, and a
    /// feature that wins with one of those is given to every variable.
    pub fn extend(&self, terms: &[Term]) -> Result<Vec<Term>> {
        let count = self.variables.columns();
        let combinations = LeastSquares::new(self.variables.clone())?.orthonormalised();
        let mut both = Matrix::zeros(self.variables.rows(), 2 * count);
        both.columns_mut(0..count).copy_from_slice(self.variables.as_slice());
        both.columns_mut(count..2 * count).copy_from_slice(combinations.as_slice());

        let mut extended = terms.to_vec();
        let mut spread = Vec::new();
        for term in (Stepwise { variables: &both, ..*self }).select_forward(terms) {
            if term.variable < count {
                extended.push(term);
            } else if spread.len() < MAX_SPREAD_FEATURES && !spread.contains(&term.feature) {
                spread.push(term.feature);
            }
        }
        for feature in spread {
            for term in (0..count).map(|variable| Term { variable, feature }) {
                if !extended.contains(&term) {
                    extended.push(term);
                }
            }
        }
        Ok(extended)
    }

    /// The terms that forward selection adds to the `given` ones, by a pivoted Cholesky factorisation
    /// of all products' cross-products.
    fn select_forward(&self, given: &[Term]) -> Vec<Term> {
        let count = self.variables.columns();
        let with_all = |series: &[f64]| {
            let columns = weighted(self.variables, series);
            product(View::of(&columns).transposed(), self.features).as_slice().to_vec()
        };
        let norms =
            product(View::of(&squared(self.variables)).transposed(), &squared(self.features));
        let norms = norms.as_slice();
        let total = dot(self.response, self.response);

        let mut left = norms.to_vec();
        let mut covariances = with_all(self.response);
        let mut residual_square = total;
        let mut factor: Vec<Vec<f64>> = Vec::new();
        let mut chosen = Vec::new();
        for step in 0..given.len() + MAX_NEW_TERMS {
            let worth = |place: usize| match left[place] > ROUNDING * norms[place] {
                true => covariances[place].powi(2) / left[place],
                false => 0.0,
            };
            let term = given.get(step).copied().unwrap_or_else(|| {
                let preferred = |place: usize| worth(place) * self.preferences[place / count];
                let ranked = (0..left.len()).map(|place| (place, preferred(place)));
                let best = ranked.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |best| best.0);
                Term { variable: best % count, feature: best / count }
            });
            let place = term.feature * count + term.variable;
            let drop = worth(place);
            if step >= given.len() {
                if !self.is_significant(drop, residual_square, total) {
                    break;
                }
                chosen.push(term);
            }
            if drop == 0.0 {
                continue;
            }

            let own =
                products(self.variables.column(term.variable), self.features.column(term.feature));
            let mut row = with_all(&own);
            for earlier in &factor {
                add_scaled(&mut row, -earlier[place], earlier);
            }
            let pivot = left[place].sqrt();
            row.iter_mut().for_each(|entry| *entry /= pivot);
            let explained = covariances[place] / pivot;
            add_scaled(&mut covariances, -explained, &row);
            left.iter_mut().zip(&row).for_each(|(left, entry)| *left -= entry * entry);
            left[place] = 0.0;
            residual_square -= drop;
            factor.push(row);
        }
        chosen
    }

    fn is_significant(&self, drop: f64, residual_square: f64, total: f64) -> bool {
        drop * self.response.len() as f64 > THRESHOLD * residual_square.max(ROUNDING * total)
    }

    /// What backward elimination leaves of the `terms`. The first `kept` of them always stay.
    pub fn prune(&self, terms: &[Term], kept: usize) -> Result<Vec<Term>> {
        let regression = self.regression(terms)?;
        let residual = regression.residual(self.response);
        let total = dot(self.response, self.response);
        let mut residual_square = dot(&residual, &residual);
        let mut coefficients = regression.coefficients(View::vector(self.response));
        let mut inverse = regression.inverse_gram();
        let mut remaining: Vec<usize> = (0..terms.len()).collect();
        loop {
            let worth = |j: usize| coefficients[(j, 0)].powi(2) / inverse[(j, j)];
            let ranked = remaining[kept..].iter().map(|&j| (j, worth(j)));
            let weakest = ranked.min_by(|a, b| a.1.total_cmp(&b.1));
            let Some((dropped, rise)) =
                weakest.filter(|&(_, rise)| !self.is_significant(rise, residual_square, total))
            else {
                return Ok(remaining.into_iter().map(|j| terms[j]).collect());
            };
            remaining.retain(|&j| j != dropped);
            residual_square += rise;
            let column = inverse.column(dropped).to_vec();
            let share = coefficients[(dropped, 0)] / column[dropped];
            add_scaled(coefficients.as_mut_slice(), -share, &column);
            for &j in &remaining {
                add_scaled(inverse.column_mut(j), -column[j] / column[dropped], &column);
            }
        }
    }
}
