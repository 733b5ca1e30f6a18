//! Forward selection among products of factors.

use lowvar_core::{Matrix, Result};
use lowvar_linalg::{View, add_product, product};
use lowvar_simd::{add_scaled, dot};

use super::regressors::{Fitted, Product, Regressors, Response};

const MAX_TERMS: usize = 40;
const MAX_FACTORS: usize = 4;
/// Each pass nominates this many products of a chosen term and one more factor.
const EXTENSIONS: usize = 24;
/// It adds at most this many terms, so that the next pass can build on them.
const TERMS_PER_PASS: usize = 4;
/// A term must explain this many times what a useless one would.
const MIN_F_STATISTIC: f64 = 30.0;
/// A column with less than this share of its sum of squares left is a combination of the others.
const DEPENDENCE_TOLERANCE: f64 = 1e-9;

/// A formula whose terms are chosen one after another, each to explain most of what is left.
pub(super) fn fit_products(regressors: &Regressors, response: &Response) -> Result<Fitted> {
    let rows = response.values.len();
    let mut search = Search {
        regressors,
        chosen: vec![Product::new()],
        orthonormal: Matrix::from_fn(rows, 1, |_, _| (rows as f64).sqrt().recip()),
        residual: response.values.clone(),
        exact_squares: response.rounding.powi(2) * rows as f64,
    };
    while search.chosen.len() <= MAX_TERMS && !search.is_exact() {
        let before = search.chosen.len();
        search.choose_among(search.nominees());
        if search.chosen.len() == before {
            break;
        }
    }
    regressors.fit(search.chosen.split_off(1), response)
}

struct Search<'a> {
    regressors: &'a Regressors,
    /// The first is the empty product, which is the intercept.
    chosen: Vec<Product>,
    /// An orthonormal basis of their span.
    orthonormal: Matrix,
    residual: Vec<f64>,
    /// A residual sum of squares below this is only rounding.
    exact_squares: f64,
}

impl Search<'_> {
    fn is_exact(&self) -> bool {
        dot(&self.residual, &self.residual) < self.exact_squares
    }

    /// The best extensions, and each chosen term with one factor left out or given another shape. An
    /// early choice is often a near miss, such as `x` for `exp x`.
    fn nominees(&self) -> Vec<Product> {
        let factors = &self.regressors.factors;
        let mut nominees = self.extensions();
        for term in &self.chosen {
            for (position, &own) in term.iter().enumerate() {
                let mut rest = term.clone();
                rest.remove(position);
                let on_same_axis =
                    (0..factors.len()).filter(|&k| factors[k].axis == factors[own].axis);
                nominees.extend(on_same_axis.map(|other| times(&rest, other)));
                nominees.push(rest);
            }
        }
        nominees.sort_unstable();
        nominees.dedup();
        nominees.retain(|nominee| !self.chosen.contains(nominee));
        nominees
    }

    /// The products of a chosen term and a factor that would each explain most of the residual alone.
    fn extensions(&self) -> Vec<Product> {
        let Regressors { values, squares, .. } = self.regressors;
        let parents: Vec<Product> =
            self.chosen.iter().filter(|term| term.len() < MAX_FACTORS).cloned().collect();
        let columns = self.regressors.columns(&parents);
        let combined = |entry: &dyn Fn(usize, f64) -> f64| {
            let mut out = columns.clone();
            for column in out.as_mut_slice().chunks_mut(columns.rows()) {
                column.iter_mut().enumerate().for_each(|(i, value)| *value = entry(i, *value));
            }
            out
        };
        let times_residual = combined(&|i, value| value * self.residual[i]);
        let cross_products = product(View::of(values).transposed(), &times_residual);
        let sums_of_squares = product(View::of(squares).transposed(), &combined(&|_, x| x * x));

        let pairs = cross_products.as_slice().iter().zip(sums_of_squares.as_slice());
        let mut explained: Vec<(usize, f64)> =
            pairs.map(|(cross, squares)| cross * cross / squares).enumerate().collect();
        explained.sort_by(|a, b| b.1.total_cmp(&a.1));
        let extension = |&(place, _): &(usize, f64)| {
            times(&parents[place / values.columns()], place % values.columns())
        };
        explained.iter().take(EXTENSIONS).map(extension).collect()
    }

    fn choose_among(&mut self, nominees: Vec<Product>) {
        let rows = self.residual.len();
        let squares = |columns: &Matrix, k: usize| dot(columns.column(k), columns.column(k));
        // The columns are kept orthogonal to all that were chosen.
        let mut columns = self.regressors.columns(&nominees);
        let original_squares: Vec<f64> =
            (0..nominees.len()).map(|k| squares(&columns, k)).collect();
        let mut projections = product(View::of(&self.orthonormal).transposed(), &columns);
        projections.as_mut_slice().iter_mut().for_each(|entry| *entry = -*entry);
        add_product(&mut columns, View::of(&self.orthonormal), View::of(&projections));

        for _ in 0..TERMS_PER_PASS {
            let explained = |k: usize| {
                let left = squares(&columns, k);
                let is_independent = left > DEPENDENCE_TOLERANCE * original_squares[k];
                is_independent.then(|| (k, dot(columns.column(k), &self.residual).powi(2) / left))
            };
            let best = (0..nominees.len()).filter_map(explained).max_by(|a, b| a.1.total_cmp(&b.1));
            let threshold = MIN_F_STATISTIC * dot(&self.residual, &self.residual) / rows as f64;
            let Some((best, _)) = best.filter(|best| best.1 > threshold && !self.is_exact()) else {
                return;
            };

            let norm = squares(&columns, best).sqrt();
            let unit: Vec<f64> = columns.column(best).iter().map(|entry| entry / norm).collect();
            for series in columns.as_mut_slice().chunks_mut(rows).chain([&mut self.residual[..]]) {
                add_scaled(series, -dot(series, &unit), &unit);
            }
            self.orthonormal.reshape(rows, self.chosen.len() + 1);
            self.orthonormal.column_mut(self.chosen.len()).copy_from_slice(&unit);
            self.chosen.push(nominees[best].clone());
        }
    }
}

fn times(product: &Product, factor: usize) -> Product {
    let mut extended = product.clone();
    extended.insert(product.partition_point(|&other| other < factor), factor);
    extended
}
