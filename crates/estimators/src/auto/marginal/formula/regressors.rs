//! The draws that formulas are fitted on, and least squares on them.

use lowvar_core::scale::{largest, unit_of};
use lowvar_core::{Matrix, Result};
use lowvar_linalg::{View, lower_gram, product};
use lowvar_simd::{add_scaled, dot, sum};

use super::factor::Factor;
use super::link::Link;
use super::polynomial::Formula;
use crate::auto::cholesky::Cholesky;
use crate::auto::draws::Standardised;

/// A formula is nearly exact or of no use, so about this many draws are enough to fit it. In many
/// dimensions there are more, so many for each.
const ROWS: usize = 2000;
const ROWS_PER_DIM: usize = 4;
/// The regression on all coordinates needs this many draws for each.
const MIN_ROWS_PER_DIM: usize = 2;
/// A term is kept if the square of its t statistic is above this.
const MIN_SQUARED_T: f64 = 20.0;
/// A residual below this share of the standard deviation is lost in the solver's own error.
const SOLVER_ERROR: f64 = 1e-9;
/// Files often keep six digits. That leaves a residual of up to the first share of the standard
/// deviation from the states, and the second share of the largest value from the values.
const STATE_ROUNDING: f64 = 3e-5;
const VALUE_ROUNDING: f64 = 5e-6;
/// The values may have more digits, so a larger residual than this is never put down to rounding.
const MAX_ROUNDING: f64 = 1e-3;

/// What the fits of all quantities share.
pub(in crate::auto::marginal) struct Regressors {
    /// The rows are the multiples of this.
    stride: usize,
    /// The linear factor of each axis, and then all others.
    pub(super) factors: Vec<Factor>,
    /// A column for each factor, and the squares of its entries.
    pub(super) values: Matrix,
    pub(super) squares: Matrix,
    /// The regression on all linear factors, if there are enough draws for it.
    linear: Option<Design>,
}

/// The transformed values of a quantity at the regressors' rows, with the mean 0 and the variance 1.
pub(super) struct Response {
    pub link: Link,
    pub values: Vec<f64>,
    mean: f64,
    deviation: f64,
    /// A misfit below this is no more than rounding.
    pub rounding: f64,
}

/// A formula for the transformed values, in their own units.
pub(super) struct Fitted {
    pub formula: Formula,
    /// The standard deviation of the residual, over that of the response.
    pub misfit: f64,
}

/// A product of factors, given by their places among the regressors in rising order.
pub(super) type Product = Vec<usize>;

impl Regressors {
    pub fn new(draws: &Standardised<'_>) -> Result<Self> {
        let dim = draws.dim();
        let stride = (draws.count() / ROWS.max(ROWS_PER_DIM * dim)).max(1);
        let states = draws.thinned(stride)?.states;
        let nonlinear = |axis| Factor::nonlinear(axis, draws.axes[axis], states.column(axis));
        let factors: Vec<Factor> =
            (0..dim).map(Factor::linear).chain((0..dim).flat_map(nonlinear)).collect();
        let entry = |i: usize, k: usize| factors[k].at(states[(i, factors[k].axis)])[0];
        let values = Matrix::from_fn(states.rows(), factors.len(), entry);
        let squares = Matrix::from_fn(states.rows(), factors.len(), |i, k| values[(i, k)].powi(2));
        let mut regressors = Self { stride, factors, values, squares, linear: None };
        if states.rows() >= MIN_ROWS_PER_DIM * dim {
            let axes = (0..dim).map(|axis| vec![axis]).collect();
            regressors.linear = Some(Design::new(&regressors, axes)?);
        }
        Ok(regressors)
    }

    /// The entries of a `series` at the regressors' rows.
    pub(super) fn thin(&self, series: &[f64]) -> Vec<f64> {
        series.iter().copied().step_by(self.stride).collect()
    }

    pub(super) fn states(&self, axis: usize) -> &[f64] {
        self.values.column(axis)
    }

    /// A column for each of the `products`.
    pub(super) fn columns(&self, products: &[Product]) -> Matrix {
        let mut columns = Matrix::from_fn(self.values.rows(), products.len(), |_, _| 1.0);
        for (k, product) in products.iter().enumerate() {
            for &factor in product {
                let pairs = columns.column_mut(k).iter_mut().zip(self.values.column(factor));
                pairs.for_each(|(entry, value)| *entry *= value);
            }
        }
        columns
    }

    /// The regression on those coordinates that matter. Without enough draws it is a constant.
    pub(super) fn linear_fit(&self, response: &Response) -> Result<Fitted> {
        let Some(design) = &self.linear else { return self.fit(Vec::new(), response) };
        let regression = design.regress(&response.values);
        let matters = |k: &usize| regression.squared_t[*k] > MIN_SQUARED_T;
        let kept = (0..design.products.len()).filter(matters).map(|k| vec![k]).collect();
        self.fit(kept, response)
    }

    /// The regression on `products`, from which those that do not matter are dropped one by one.
    pub(super) fn fit(&self, mut products: Vec<Product>, response: &Response) -> Result<Fitted> {
        loop {
            let design = Design::new(self, products)?;
            let Regression { coefficients, squared_t, misfit } = design.regress(&response.values);
            products = design.products;
            let weakest =
                (0..products.len()).min_by(|&a, &b| squared_t[a].total_cmp(&squared_t[b]));
            if let Some(weakest) = weakest.filter(|&k| squared_t[k] < MIN_SQUARED_T) {
                products.remove(weakest);
                continue;
            }
            let factors = |product: &Product| product.iter().map(|&k| self.factors[k]).collect();
            let terms = coefficients[1..].iter().copied().zip(products.iter().map(factors));
            let standardised = Formula::new(coefficients[0], terms.collect());
            let formula = standardised.times(response.deviation).plus(response.mean);
            return Ok(Fitted { formula, misfit });
        }
    }
}

impl Response {
    /// `None` if the transformed values do not vary.
    pub fn new(values: &[f64], link: Link, regressors: &Regressors) -> Option<Self> {
        let mut values: Vec<f64> =
            regressors.thin(values).into_iter().map(|value| link.apply(value)).collect();
        // In this unit no square overflows.
        let unit = unit_of(largest(&values));
        values.iter_mut().for_each(|value| *value /= unit);
        let size = largest(&values);
        let count = values.len() as f64;
        let mean = sum(&values) / count;
        values.iter_mut().for_each(|value| *value -= mean);
        let deviation = (dot(&values, &values) / count).sqrt();
        values.iter_mut().for_each(|value| *value /= deviation);
        let rounding = (STATE_ROUNDING + VALUE_ROUNDING * size / deviation).min(MAX_ROUNDING);
        deviation.is_normal().then_some(Self {
            link,
            values,
            mean: mean * unit,
            deviation: deviation * unit,
            rounding,
        })
    }
}

/// An intercept and some products, ready for any response.
struct Design {
    products: Vec<Product>,
    columns: Matrix,
    cholesky: Cholesky,
    /// The diagonal of `(XᵀX)⁻¹`.
    variances: Vec<f64>,
}

struct Regression {
    /// The intercept comes first.
    coefficients: Vec<f64>,
    /// One for each product.
    squared_t: Vec<f64>,
    /// The standard deviation of the residual.
    misfit: f64,
}

impl Design {
    fn new(regressors: &Regressors, products: Vec<Product>) -> Result<Self> {
        let columns = regressors.columns(&[&[Product::new()], &products[..]].concat());
        let cholesky = Cholesky::of_gram(lower_gram(&columns))?;
        let size = columns.columns();
        let inverse = cholesky.whiten(Matrix::from_fn(size, size, |i, j| f64::from(i == j)));
        let variances = (0..size).map(|k| dot(inverse.column(k), inverse.column(k))).collect();
        Ok(Self { products, columns, cholesky, variances })
    }

    fn regress(&self, response: &[f64]) -> Regression {
        let size = self.columns.columns();
        let cross_products = product(View::of(&self.columns).transposed(), View::vector(response));
        let coefficients = self.cholesky.coefficients(&self.cholesky.whiten(cross_products), size);
        let mut residual = response.to_vec();
        add_scaled(&mut residual, -1.0, product(&self.columns, &coefficients).as_slice());
        let freedom = response.len().saturating_sub(size).max(1);
        let misfit = (dot(&residual, &residual) / freedom as f64).sqrt();

        let coefficients = coefficients.as_slice().to_vec();
        let noise = misfit.max(SOLVER_ERROR).powi(2);
        let squared_t = (1..size).map(|k| coefficients[k].powi(2) / (self.variances[k] * noise));
        Regression { squared_t: squared_t.collect(), coefficients, misfit }
    }
}
