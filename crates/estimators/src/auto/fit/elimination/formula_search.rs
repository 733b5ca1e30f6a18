//! The search for a polynomial in a few latents that fits a quantity, with features of the hubs as its
//! coefficients.

use std::collections::BTreeSet;

use lowvar_core::{Matrix, Result};
use lowvar_linalg::{View, product};
use lowvar_runner::Runner;
use lowvar_simd::{dot, sum};

use super::arrangement::Arrangement;
use super::averaging::{Formula, Monomial, evaluate};
use super::regression::{LeastSquares, hub_trends, squared};
use super::stepwise::Stepwise;
use super::structure::Structure;
use super::sweep::Term;

/// The degree of the polynomial in the quantity's closest latent. In the others it is quadratic.
const MAX_DEGREE: usize = 4;
/// At most so many latents enter.
const MAX_LATENTS: usize = 4;
/// A latent enters if it and its square explain this share of what is left.
const MIN_SHARE: f64 = 0.03;
/// The search ends when this share of the quantity's variance is left.
const SMALL_RESIDUAL: f64 = 1e-7;
/// The terms are chosen twice over, since the first choices may be poor stand-ins for later ones.
const PASSES: usize = 2;

/// The search for formulas, on some draws.
pub(super) struct FormulaSearch<'a> {
    states: Matrix,
    /// Each latent and then each square, less its trend in the hubs and with the norm 1.
    probes: Matrix,
    trends: LeastSquares,
    features: Matrix,
    preferences: &'a [f64],
    /// The pairs of latents whose covariance is known, the earlier first.
    ties: BTreeSet<[usize; 2]>,
    degree: usize,
}

impl<'a> FormulaSearch<'a> {
    /// No monomial will have a degree above `max_degree`, which is at least 2.
    pub fn new(structure: &'a Structure, draws: Arrangement, max_degree: usize) -> Result<Self> {
        let count = draws.latent_count();
        let states = draws.latents.states;
        let rows = states.rows();
        let mut probes = Matrix::zeros(rows, 2 * count);
        probes.columns_mut(0..count).copy_from_slice(&states.as_slice()[..rows * count]);
        probes
            .columns_mut(count..2 * count)
            .copy_from_slice(&squared(&states).as_slice()[..rows * count]);
        let trends = hub_trends(&draws.hubs.states)?;
        let mut probes = trends.residuals(&probes);
        for place in 0..2 * count {
            let column = probes.column_mut(place);
            let norm = dot(column, column).sqrt().max(f64::MIN_POSITIVE);
            column.iter_mut().for_each(|entry| *entry /= norm);
        }

        let values = structure.features.at(&draws.hubs.states, false);
        let of_latents = structure.terms.iter().enumerate();
        let ties = of_latents
            .flat_map(|(latent, own)| own.iter().map(move |term| [latent, term.variable]));
        Ok(Self {
            features: Matrix::from_fn(rows, values.len(), |i, j| values[j].values()[i]),
            preferences: &structure.features.preferences,
            ties: ties.collect(),
            degree: max_degree.min(MAX_DEGREE),
            states,
            probes,
            trends,
        })
    }

    /// The formula of each column of `values`.
    pub fn find(&self, values: &Matrix, runner: &Runner) -> Result<Vec<Formula>> {
        let residuals = self.trends.residuals(values);
        let sums = product(View::of(&self.probes).transposed(), &residuals);
        runner.map(values.columns(), |k| {
            let first = closest_latent(sums.column(k), residuals.column(k), &[]);
            // A search that overflows leaves the quantity as it is.
            let formula = first.and_then(|first| self.grow(values.column(k), first).ok());
            Ok(formula.unwrap_or_default())
        })
    }

    /// Starts from the powers of the `first` latent, and adds further latents while they help.
    fn grow(&self, values: &[f64], first: usize) -> Result<Formula> {
        let mean = sum(values) / values.len() as f64;
        let response: Vec<f64> = values.iter().map(|value| value - mean).collect();
        let total = dot(&response, &response);
        let is_small = |residual: &[f64]| dot(residual, residual) < SMALL_RESIDUAL * total;
        let mut latents = vec![first];
        let mut monomials: Vec<Monomial> =
            (0..=self.degree).map(|power| vec![first; power]).collect();
        let mut terms: Vec<Term> =
            (0..monomials.len()).map(|variable| Term { variable, feature: 0 }).collect();
        loop {
            let stepwise = Stepwise {
                variables: &self.tabulate(&monomials),
                features: &self.features,
                preferences: self.preferences,
                response: &response,
            };
            // Most quantities are polynomials in one latent, and need no search among the features.
            let mut residual = stepwise.regression(&terms)?.residual(&response);
            for _ in 0..PASSES {
                if !is_small(&residual) {
                    terms = stepwise.prune(&stepwise.extend(&terms)?, 1)?;
                    residual = stepwise.regression(&terms)?.residual(&response);
                }
            }
            let may_grow = latents.len() < MAX_LATENTS && !is_small(&residual);
            let next = may_grow.then(|| {
                let sums = product(View::of(&self.probes).transposed(), View::vector(&residual));
                closest_latent(sums.as_slice(), &residual, &latents)
            });
            let Some(next) = next.flatten() else {
                let terms = stepwise.prune(&terms, 1)?;
                let coefficients =
                    stepwise.regression(&terms)?.coefficients(View::vector(&response));
                let part = |(term, &own): (&Term, &f64)| {
                    (monomials[term.variable].clone(), term.feature, own)
                };
                return Ok(Formula(terms.iter().zip(coefficients.as_slice()).map(part).collect()));
            };
            let pairs = latents.iter().map(|&other| [other.min(next), other.max(next)]);
            monomials.extend([vec![next], vec![next, next]]);
            monomials.extend(pairs.filter(|pair| self.ties.contains(pair)).map(Vec::from));
            latents.push(next);
        }
    }

    fn tabulate(&self, monomials: &[Monomial]) -> Matrix {
        let mut table = Matrix::zeros(self.states.rows(), monomials.len());
        for (place, monomial) in monomials.iter().enumerate() {
            table.column_mut(place).copy_from_slice(&evaluate(monomial, &self.states));
        }
        table
    }
}

/// The latent that explains the most of a residual, if that is enough. `sums` has the residual's products
/// with the probes.
fn closest_latent(sums: &[f64], residual: &[f64], known: &[usize]) -> Option<usize> {
    let count = sums.len() / 2;
    let explained = |latent: usize| sums[latent].powi(2) + sums[count + latent].powi(2);
    let ranked = (0..count).filter(|own| !known.contains(own)).map(|own| (own, explained(own)));
    let (best, explained) = ranked.max_by(|a, b| a.1.total_cmp(&b.1))?;
    (explained > MIN_SHARE * dot(residual, residual)).then_some(best)
}
