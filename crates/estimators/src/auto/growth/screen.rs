//! Cheap guesses at which terms would explain a residual. They only nominate.

use lowvar_linalg::rough_product;
use lowvar_simd::{dispatch, dot, sum};

use super::term::{Fields, MAX_DEGREE, Rows, Term, multiply};

/// How many terms each screen nominates.
const PAIRS: usize = 30;
const CHILDREN: usize = 30;
const BENDS: usize = 3;
const CUBICS: usize = 5;
const SCORES: usize = 40;
const DIAGONALS: usize = 20;
/// How many of the chosen terms may have children.
const PARENTS: usize = 30;
/// How many coordinates count as a quantity's own.
const OWN: usize = 3;

/// What the screens share. It depends on the rows alone, and single precision is enough for it.
pub(super) struct Screens {
    /// The variables and their squares, a row after another.
    variables: Vec<f32>,
    squared_variables: Vec<f32>,
    /// `Σ uᵢ² sⱼ²`.
    pair_norms: Vec<f32>,
    axis_norms: Vec<f64>,
}

/// Appends the products of two columns.
fn push_products(out: &mut Vec<f32>, first: &[f64], second: &[f64]) {
    let start = out.len();
    out.resize(start + first.len(), 0.0);
    dispatch!(_ => {
        for ((out, a), b) in out[start..].iter_mut().zip(first).zip(second) {
            *out = (a * b) as f32;
        }
    });
}

/// The places of the `count` largest merits, the largest first.
fn best(count: usize, merits: impl Iterator<Item = f64>) -> impl Iterator<Item = usize> {
    let (mut leaders, mut bar) = (Vec::<(usize, f64)>::new(), 0.0);
    for (place, merit) in merits.enumerate() {
        if merit > bar {
            leaders.insert(leaders.partition_point(|leader| leader.1 >= merit), (place, merit));
            leaders.truncate(count);
            bar = leaders.get(count - 1).map_or(0.0, |last| last.1);
        }
    }
    leaders.into_iter().map(|(place, _)| place)
}

/// The rows and columns of the largest `product² / norm`, in matrices of so many rows.
fn best_entries(count: usize, products: &[f32], norms: &[f32], rows: usize) -> Vec<(usize, usize)> {
    let merits = products.iter().zip(norms).map(|(&p, &norm)| f64::from(p / norm) * f64::from(p));
    best(count, merits).map(|place| (place % rows, place / rows)).collect()
}

impl Screens {
    pub fn of(rows: &Rows) -> Self {
        let (all, dim) = (&rows.axis_controls, rows.dim());
        let variables: Vec<f32> =
            (0..rows.count() * dim).map(|k| rows.variables()[(k / dim, k % dim)] as f32).collect();
        let (squared_variables, mut squared_scores): (Vec<f32>, _) =
            (variables.iter().map(|u| u * u).collect(), Vec::new());
        (1..=dim).for_each(|j| push_products(&mut squared_scores, all.column(j), all.column(j)));
        Self {
            pair_norms: rough_product(&squared_variables, &squared_scores, rows.count()),
            variables,
            squared_variables,
            axis_norms: (0..all.columns()).map(|j| dot(all.column(j), all.column(j))).collect(),
        }
    }

    /// The nominees of all screens, for a base of so many columns.
    pub fn nominate(
        &self,
        fields: &Fields<'_>,
        base: usize,
        chosen: &[Term],
        residual: &[f64],
    ) -> Vec<Term> {
        let (rows, dim) = (fields.rows, fields.rows.dim());
        let fertile = chosen.iter().filter(|term| term.factors.len() < MAX_DEGREE).take(PARENTS);
        let parents: Vec<Term> = fields.own().chain(fertile.cloned()).collect();
        let (mut weighted, mut squares) =
            (Vec::with_capacity((dim + parents.len()) * rows.count()), Vec::new());
        (1..=dim)
            .for_each(|j| push_products(&mut weighted, rows.axis_controls.column(j), residual));
        let mut part = vec![0.0; rows.count()];
        for parent in &parents {
            fields.leading_part(parent, &mut part);
            push_products(&mut weighted, &part, residual);
            push_products(&mut squares, &part, &part);
        }
        let products = rough_product(&self.variables, &weighted, rows.count());
        let (pairs, children) = products.split_at(dim * dim);
        let pairs = best_entries(PAIRS, pairs, &self.pair_norms, dim);
        let mut nominees: Vec<Term> =
            pairs.into_iter().map(|(i, j)| Term::along(j, &[i])).collect();
        let norms = rough_product(&self.squared_variables, &squares, rows.count());
        nominees.extend(
            best_entries(CHILDREN, children, &norms, dim)
                .into_iter()
                .map(|(i, k)| parents[k].times(i)),
        );

        // A symmetric variable's square can matter though no parent has the variable itself.
        if let Some(axis) = fields.steepest_axis() {
            squares.clear();
            push_products(&mut squares, rows.axis_controls.column(1 + axis), residual);
            let products = rough_product(&self.squared_variables, &squares, rows.count());
            let bends = best_entries(BENDS, &products, &self.pair_norms[axis * dim..], dim);
            nominees.extend(bends.into_iter().map(|(i, _)| Term::along(axis, &[i, i])));
        }
        // x²s + 2x = x (1 + xs) + x.
        let cubic = |j: usize| {
            part.copy_from_slice(residual);
            multiply(&mut part, rows.variables().column(j));
            (dot(&part, rows.axis_controls.column(1 + dim + j)) + sum(&part)).powi(2)
                / self.axis_norms[1 + dim + j]
        };
        nominees.extend(best(CUBICS, (0..dim).map(cubic)).map(|j| Term::along(j, &[j, j])));
        let merits = |first: usize| {
            (first..first + dim)
                .map(|k| dot(residual, rows.axis_controls.column(k)).powi(2) / self.axis_norms[k])
        };
        if base <= 1 {
            nominees.extend(best(SCORES, merits(1)).map(|j| Term::along(j, &[])));
        }
        if base <= 1 + dim {
            nominees.extend(best(DIAGONALS, merits(1 + dim)).map(|j| Term::along(j, &[j])));
        }
        nominees
    }
}

/// The terms among the hubs and the few coordinates that a quantity has the largest `covariances`
/// with. They need no screen.
pub(super) fn nearby(covariances: &[f64], hubs: &[usize], has_scores: bool) -> Vec<Term> {
    let own = best(OWN, covariances.iter().map(|covariance| covariance.abs()));
    let axes: Vec<usize> = own.filter(|j| !hubs.contains(j)).chain(hubs.iter().copied()).collect();
    let mut terms = Vec::new();
    for &j in &axes {
        terms.extend((!has_scores).then(|| Term::along(j, &[])));
        terms.extend(axes.iter().map(|&i| Term::along(j, &[i])));
    }
    terms
}
