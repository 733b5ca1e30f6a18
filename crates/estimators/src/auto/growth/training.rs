//! Growing one quantity's controls on the draws outside one fold.

use lowvar_core::{Matrix, Result};
use lowvar_linalg::{View, add_lower_product, add_product, product};
use lowvar_simd::{add_scaled, dot};
use serde::{Deserialize, Serialize};

use super::screen::Screens;
use super::select::{Selection, forward_selection};
use super::term::{Fields, Rows, Term};
use crate::auto::normal_equations::Root;

/// The most passes in so many dimensions. Where each is dear, fewer leave more for other quantities.
pub(super) fn passes(dim: usize) -> usize {
    if dim > 500 { 4 } else { 6 }
}

/// A pass that leaves more than this share of the residual's squares is the last.
const STALLED: f64 = 0.95;
/// A term must explain this many times what noise would. Thousands are tried, so it is high.
const SIGNIFICANT: f64 = 20.0;
const MAX_TERMS: usize = 150;
const ROWS_PER_TERM: usize = 12;
/// A residual below this share of the quantity's squares is rounding.
const EXACT: f64 = 1e-20;

/// `f − slopes·(base) − coefficients·(terms)`.
#[derive(Serialize, Deserialize)]
pub(super) struct Model {
    /// Without the intercept.
    pub slopes: Vec<f64>,
    /// Those of the base alone, which give the directions.
    pub directions: Vec<f64>,
    pub terms: Vec<(Term, f64)>,
    /// `Ḡᵀ Cov(G, G)⁻¹ Ḡ` over the training rows.
    pub distance: f64,
}

pub(super) struct Training {
    pub rows: Rows,
    /// The number of leading axis controls that every fit has, the constant among them.
    pub base: usize,
    root: Root,
    /// `L⁻¹ Bᵀ`: the base made orthonormal, with a column for each row.
    orthonormal: Matrix,
    /// `L⁻¹ e₀`, whose products with whitened columns give their share in the intercept.
    intercept: Vec<f64>,
}

/// The fit of one quantity on the base alone.
pub(super) struct BaseFit<'a> {
    pub coefficients: &'a [f64],
    pub residual: &'a [f64],
}

/// Terms with their controls, and the whitened products of those with the base.
#[derive(Default)]
struct Pool {
    terms: Vec<Term>,
    controls: Matrix,
    on_base: Matrix,
}

impl Pool {
    /// Keeps these terms, in this order.
    fn keep(&mut self, chosen: &[usize]) {
        let mut places: Vec<usize> = (0..self.terms.len()).collect();
        for (to, term) in chosen.iter().enumerate() {
            let from = places.iter().position(|place| place == term).expect("it is in the pool");
            places.swap(to, from);
            self.terms.swap(to, from);
            for matrix in [&mut self.controls, &mut self.on_base].into_iter().filter(|_| from > to)
            {
                let rows = matrix.rows();
                let (first, rest) = matrix.columns_mut(to..from + 1).split_at_mut(rows);
                first.swap_with_slice(&mut rest[(from - to - 1) * rows..]);
            }
        }
        self.terms.truncate(chosen.len());
        for matrix in [&mut self.controls, &mut self.on_base] {
            matrix.reshape(matrix.rows(), chosen.len());
        }
    }
}

impl Training {
    pub fn new(rows: Rows, base: usize) -> Result<Self> {
        let (mut products, view) =
            (Matrix::zeros(base, base), View::columns(&rows.axis_controls, 0..base));
        add_lower_product(&mut products, view.transposed(), view);
        let squares: Vec<f64> = (0..base).map(|j| products[(j, j)]).collect();
        let root = Root::of(products, &squares)?;
        let intercept =
            root.whiten(Matrix::from_fn(base, 1, |j, _| f64::from(j == 0))).as_slice().to_vec();
        let orthonormal =
            root.whiten(Matrix::from_fn(base, rows.count(), |j, i| rows.axis_controls[(i, j)]));
        Ok(Self { rows, base, root, orthonormal, intercept })
    }

    fn base_view(&self) -> View<'_> {
        View::columns(&self.rows.axis_controls, 0..self.base)
    }

    /// The coefficients and the residuals of each column of `values`.
    pub fn fit_base(&self, mut values: Matrix) -> [Matrix; 2] {
        let whitened = product(&self.orthonormal, &values);
        let coefficients = self.root.coefficients(&whitened, self.base);
        add_scaled(
            values.as_mut_slice(),
            -1.0,
            product(self.base_view(), &coefficients).as_slice(),
        );
        [coefficients, values]
    }

    /// A few passes of nominating terms and choosing afresh among them and those held so far.
    pub fn grow(&self, fit: &BaseFit<'_>, screens: &Screens) -> Model {
        let fields = Fields::new(&self.rows, &fit.coefficients[1..]);
        let (mut pool, mut selection) = (Pool::default(), Selection::default());
        let mut residual = fit.residual.to_vec();
        for _ in 0..passes(self.rows.dim()) {
            let before = dot(&residual, &residual);
            if before <= EXACT * self.rows.count() as f64 {
                break;
            }
            let nominees = screens.nominate(&fields, self.base, &pool.terms, &residual);
            self.add(&mut pool, &fields, nominees);
            selection = self.select(&mut pool, fit.residual, &residual);
            let (mut left, shifts) = (
                Matrix::from_fn(residual.len(), 1, |i, _| fit.residual[i]),
                self.shifts(&pool, &selection),
            );
            let negated: Vec<f64> = selection.coefficients.iter().map(|c| -c).collect();
            add_product(&mut left, View::of(&pool.controls), View::vector(&negated));
            add_product(&mut left, self.base_view(), View::of(&shifts));
            residual.copy_from_slice(left.as_slice());
            if dot(&residual, &residual) > STALLED * before {
                break;
            }
        }
        Model { directions: fit.coefficients[1..].to_vec(), ..self.model(fit, pool, &selection) }
    }

    /// One choice among terms along the axes.
    pub fn choose(&self, fit: &BaseFit<'_>, terms: Vec<Term>) -> Model {
        let mut pool = Pool::default();
        self.add(&mut pool, &Fields::new(&self.rows, &[]), terms);
        let selection = self.select(&mut pool, fit.residual, fit.residual);
        self.model(fit, pool, &selection)
    }

    fn add(&self, pool: &mut Pool, fields: &Fields<'_>, nominees: Vec<Term>) {
        let held = pool.terms.len();
        for term in nominees {
            if !pool.terms.contains(&term) {
                pool.terms.push(term);
            }
        }
        let new = held..pool.terms.len();
        pool.controls.reshape(self.rows.count(), new.end);
        new.clone().for_each(|k| fields.control(&pool.terms[k], pool.controls.column_mut(k)));
        let on_base = product(&self.orthonormal, View::columns(&pool.controls, new.clone()));
        pool.on_base.reshape(self.base, new.end);
        pool.on_base.columns_mut(new).copy_from_slice(on_base.as_slice());
    }

    /// Leaves only the chosen terms in the pool. `latest` is the residual that says how much
    /// autocorrelation there is to mistake for signal.
    fn select(&self, pool: &mut Pool, base_residual: &[f64], latest: &[f64]) -> Selection {
        let (size, count) = (pool.terms.len(), self.rows.count());
        let (mut moments, mut explained) = (Matrix::zeros(size, size), Matrix::zeros(size, size));
        add_lower_product(
            &mut moments,
            View::of(&pool.controls).transposed(),
            View::of(&pool.controls),
        );
        let squares: Vec<f64> = (0..size).map(|j| moments[(j, j)]).collect();
        add_lower_product(
            &mut explained,
            View::of(&pool.on_base).transposed(),
            View::of(&pool.on_base),
        );
        add_scaled(moments.as_mut_slice(), -1.0, explained.as_slice());
        let products = (0..size).map(|j| dot(pool.controls.column(j), base_residual)).collect();
        let persistence = (dot(&latest[1..], &latest[..count - 1]) / dot(latest, latest)).powi(2);
        let independent = count as f64 * (1.0 - persistence) / (1.0 + persistence);
        let limits = (MAX_TERMS.min(count / ROWS_PER_TERM), SIGNIFICANT / independent);
        let selection = forward_selection(
            &moments,
            &squares,
            products,
            dot(base_residual, base_residual),
            limits,
        );
        pool.keep(&selection.chosen);
        selection
    }

    /// What the terms take over from the base's coefficients.
    fn shifts(&self, pool: &Pool, selection: &Selection) -> Matrix {
        let on_base =
            View::strided(pool.on_base.as_slice(), self.base, pool.terms.len(), self.base);
        self.root.coefficients(&product(on_base, View::vector(&selection.coefficients)), self.base)
    }

    fn model(&self, fit: &BaseFit<'_>, pool: Pool, selection: &Selection) -> Model {
        let shifts = self.shifts(&pool, selection);
        let slopes =
            fit.coefficients.iter().zip(shifts.as_slice()).skip(1).map(|(c, shift)| c - shift);
        // The intercept's entry of the inverse moments is (1 + distance) / n.
        let shares = Matrix::from_fn(pool.terms.len(), 1, |k, _| {
            dot(pool.on_base.column(k), &self.intercept)
        });
        let inverse = dot(&self.intercept, &self.intercept) + selection.whitened_square(shares);
        Model {
            slopes: slopes.collect(),
            directions: Vec::new(),
            terms: pool.terms.into_iter().zip(selection.coefficients.iter().copied()).collect(),
            distance: (inverse * self.rows.count() as f64 - 1.0).max(0.0),
        }
    }
}
