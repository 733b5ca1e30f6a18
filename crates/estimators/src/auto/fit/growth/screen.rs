//! Cheap guesses at which terms would explain a residual.
//!
//! A screen ranks many terms `g` by `(g·r)² / (g·g)`, the part of the residual `r` that each would
//! explain alone. It only nominates, and the selection decides. So it may use single precision, and
//! only the leading part of a term's control. Below, `uᵢ` is a variable of the monomials.

use lowvar_linalg::rough_product;
use lowvar_simd::{dispatch, dot, sum};

use super::base::Base;
use super::evaluation::{Columns, TermEvaluator, multiply};
use super::term::{MAX_DEGREE, Term};

/// How many terms `uᵢsⱼ` are nominated, among all pairs of axes.
const PAIRS: usize = 30;
/// How many extensions are nominated. An extension is a parent term times one more variable.
const EXTENSIONS: usize = 30;
/// How many terms `uᵢ²sⱼ` are nominated, where `j` is the axis of the quantity's largest slope.
const SQUARES_ON_STEEPEST_AXIS: usize = 3;
/// How many terms `uⱼ²sⱼ` are nominated.
const SQUARES_ON_OWN_AXIS: usize = 5;
/// How many terms `sⱼ` and `1 + xⱼsⱼ` are nominated, if the base lacks them.
const SCORES: usize = 40;
const DIAGONALS: usize = 20;

/// At most this many of the chosen terms serve as parents. Those chosen first are preferred.
const MAX_PARENTS: usize = 30;
/// The number of coordinates that count as near a quantity: those most correlated with it.
const NEARBY_AXES: usize = 3;

/// What the screens of all quantities share, on one training set.
pub(super) struct Screens {
    /// The variables and their squares, one draw after another.
    variables: Vec<f32>,
    squared_variables: Vec<f32>,
    /// The sums of squares of `uᵢsⱼ`, with `i` varying fastest.
    pair_squares: Vec<f32>,
    /// The sums of squares of each `sⱼ`, and of each `1 + xⱼsⱼ`.
    score_squares: Vec<f64>,
    diagonal_squares: Vec<f64>,
}

impl Screens {
    pub fn new(columns: &Columns) -> Self {
        let dim = columns.dim();
        let all = columns.variables();
        let mut variables = Vec::with_capacity(all.as_slice().len());
        for row in 0..all.rows() {
            variables.extend((0..all.columns()).map(|i| all[(row, i)] as f32));
        }
        let squared_variables: Vec<f32> = variables.iter().map(|u| u * u).collect();
        let mut squared_scores = Vec::new();
        for j in 0..dim {
            push_products(&mut squared_scores, columns.score(j), columns.score(j));
        }
        let squares = |column: &[f64]| dot(column, column);
        Self {
            pair_squares: rough_product(&squared_variables, &squared_scores, columns.rows()),
            score_squares: (0..dim).map(|j| squares(columns.score(j))).collect(),
            diagonal_squares: (0..dim).map(|j| squares(columns.diagonal(j))).collect(),
            variables,
            squared_variables,
        }
    }

    /// The nominees of all screens, for a fit that has `base` and the terms that are `held`.
    pub fn nominate(
        &self,
        evaluator: &TermEvaluator<'_>,
        base: Base,
        held: &[Term],
        residual: &[f64],
    ) -> Vec<Term> {
        let columns = evaluator.columns;
        let axes = 0..columns.dim();
        let mut nominees = self.pairs_and_extensions(evaluator, held, residual);
        nominees.extend(self.squares_on_steepest_axis(evaluator, residual));
        nominees.extend(self.squares_on_own_axis(columns, residual));
        if base < Base::Scores {
            let explained = |j| dot(residual, columns.score(j)).powi(2) / self.score_squares[j];
            let best = largest(SCORES, axes.clone().map(explained));
            nominees.extend(best.map(|j| Term::along(j, &[])));
        }
        if base < Base::Diagonal {
            let explained =
                |j| dot(residual, columns.diagonal(j)).powi(2) / self.diagonal_squares[j];
            nominees.extend(largest(DIAGONALS, axes.map(explained)).map(|j| Term::along(j, &[j])));
        }
        nominees
    }

    /// Both screens multiply some columns by every variable, so one matrix product serves them.
    fn pairs_and_extensions(
        &self,
        evaluator: &TermEvaluator<'_>,
        held: &[Term],
        residual: &[f64],
    ) -> Vec<Term> {
        let columns = evaluator.columns;
        let dim = columns.dim();
        let rows = columns.rows();
        let width = columns.variables().columns();
        let extendable = held.iter().filter(|term| term.factors.len() < MAX_DEGREE);
        let parents: Vec<Term> =
            evaluator.slope_directions().chain(extendable.take(MAX_PARENTS).cloned()).collect();

        let mut times_residual = Vec::with_capacity((dim + parents.len()) * rows);
        for j in 0..dim {
            push_products(&mut times_residual, columns.score(j), residual);
        }
        let mut squared_parents = Vec::new();
        let mut values = vec![0.0; rows];
        for parent in &parents {
            evaluator.leading_part(parent, &mut values);
            push_products(&mut times_residual, &values, residual);
            push_products(&mut squared_parents, &values, &values);
        }
        let products = rough_product(&self.variables, &times_residual, rows);
        let (pair_products, extension_products) = products.split_at(width * dim);
        let extension_squares = rough_product(&self.squared_variables, &squared_parents, rows);

        let pairs = best_entries(PAIRS, pair_products, &self.pair_squares, width);
        let extensions = best_entries(EXTENSIONS, extension_products, &extension_squares, width);
        let pairs = pairs.into_iter().map(|(i, j)| Term::along(j, &[i]));
        pairs.chain(extensions.into_iter().map(|(i, parent)| parents[parent].times(i))).collect()
    }

    /// If a variable's distribution is symmetric, its square can matter although the variable itself
    /// does not. Extending the held terms one factor at a time would never find that square.
    fn squares_on_steepest_axis(
        &self,
        evaluator: &TermEvaluator<'_>,
        residual: &[f64],
    ) -> Vec<Term> {
        let Some(axis) = evaluator.steepest_axis() else { return Vec::new() };
        let width = evaluator.columns.variables().columns();
        let mut times_residual = Vec::new();
        push_products(&mut times_residual, evaluator.columns.score(axis), residual);
        let products = rough_product(&self.squared_variables, &times_residual, residual.len());
        // The sums of squares of `uᵢsⱼ` stand in for those of `uᵢ²sⱼ`.
        let squares = &self.pair_squares[axis * width..];
        let best = best_entries(SQUARES_ON_STEEPEST_AXIS, &products, squares, width);
        best.into_iter().map(|(i, _)| Term::along(axis, &[i, i])).collect()
    }

    fn squares_on_own_axis(&self, columns: &Columns, residual: &[f64]) -> Vec<Term> {
        let mut times_residual = vec![0.0; residual.len()];
        let explained = |j: usize| {
            times_residual.copy_from_slice(residual);
            multiply(&mut times_residual, columns.variables().column(j));
            // The control of the field x² is x²s + 2x, which equals x (1 + xs) + x.
            let product = dot(&times_residual, columns.diagonal(j)) + sum(&times_residual);
            product.powi(2) / self.diagonal_squares[j]
        };
        let best = largest(SQUARES_ON_OWN_AXIS, (0..columns.dim()).map(explained));
        best.map(|j| Term::along(j, &[j, j])).collect()
    }
}

/// The terms `xᵢsⱼ` among the hubs and the few axes with which a quantity has the largest
/// `covariances`. They are so few that they need no screen.
pub(super) fn nearby_terms(covariances: &[f64], hubs: &[usize], base: Base) -> Vec<Term> {
    let nearest = largest(NEARBY_AXES, covariances.iter().map(|covariance| covariance.abs()));
    let mut axes: Vec<usize> = nearest.filter(|axis| !hubs.contains(axis)).collect();
    axes.extend(hubs);
    let mut terms = Vec::new();
    for &j in &axes {
        if base < Base::Scores {
            terms.push(Term::along(j, &[]));
        }
        terms.extend(axes.iter().map(|&i| Term::along(j, &[i])));
    }
    terms
}

/// Appends the products of two columns' entries.
fn push_products(out: &mut Vec<f32>, first: &[f64], second: &[f64]) {
    let start = out.len();
    out.resize(start + first.len(), 0.0);
    dispatch!(_ => {
        for ((out, a), b) in out[start..].iter_mut().zip(first).zip(second) {
            *out = (a * b) as f32;
        }
    });
}

/// The places of the `count` largest positive values, the largest first.
fn largest(count: usize, values: impl Iterator<Item = f64>) -> impl Iterator<Item = usize> {
    let mut leaders: Vec<(usize, f64)> = Vec::new();
    let mut threshold = 0.0;
    for (place, value) in values.enumerate() {
        if value > threshold {
            leaders.insert(leaders.partition_point(|leader| leader.1 >= value), (place, value));
            leaders.truncate(count);
            threshold = leaders.get(count - 1).map_or(0.0, |last| last.1);
        }
    }
    leaders.into_iter().map(|(place, _)| place)
}

/// The rows and columns of the largest `product² / square`, in matrices that have `rows` rows.
fn best_entries(
    count: usize,
    products: &[f32],
    squares: &[f32],
    rows: usize,
) -> Vec<(usize, usize)> {
    let explained =
        |(&product, &square): (&f32, &f32)| f64::from(product / square) * f64::from(product);
    let best = largest(count, products.iter().zip(squares).map(explained));
    best.map(|place| (place % rows, place / rows)).collect()
}
