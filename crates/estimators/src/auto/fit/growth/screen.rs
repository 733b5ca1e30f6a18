//! Cheap guesses at which terms would explain a residual.
//!
//! A screen ranks many terms `g` by `(g·r)² / (g·g)`, the part of the residual `r` that each would
//! explain alone. It only nominates, and the selection decides. So it may use single precision, and
//! leave out a part of a term's control. Below, `uᵢ` is a variable of the monomials.

use lowvar_core::Result;
use lowvar_runner::Runner;
use lowvar_simd::{RoughColumn, rough_products};

use super::base::Base;
use super::evaluation::TermEvaluator;
use super::rough::{RoughColumns, RoughEvaluator, RoughTerm};
use super::term::{MAX_DEGREE, Term};
use super::training::Training;

/// How many terms `uᵢsⱼ` are nominated.
const PAIRS: usize = 16;
/// How many extensions are nominated. An extension is a parent term times one more variable.
const EXTENSIONS: usize = 24;
/// How many terms `uᵢ²sⱼ` are nominated, where `j` is the axis of the quantity's largest slope.
const SQUARES_ON_STEEPEST_AXIS: usize = 3;
/// How many terms `uⱼ²sⱼ` are nominated.
const SQUARES_ON_OWN_AXIS: usize = 5;
/// How many terms `sⱼ` and `1 + xⱼsⱼ` are nominated, if the base lacks them.
const SCORES: usize = 40;
const DIAGONALS: usize = 20;

/// At most this many terms serve as parents. Those chosen first are preferred.
const MAX_PARENTS: usize = 16;
/// The screen of all pairs takes so many scores at a time, so that they stay in cache.
const SCORES_AT_ONCE: usize = 48;
/// The number of coordinates that count as near a quantity: those most correlated with it.
const NEARBY_AXES: usize = 3;

/// What the screens of all quantities share, on one training set.
pub(super) struct Screens<'a> {
    runner: &'a Runner,
    pub columns: RoughColumns,
    squared_variables: Vec<RoughColumn>,
    /// The sums of squares of `uᵢsⱼ`, with `i` varying fastest.
    pair_squares: Vec<f32>,
    /// Each group has a term for every axis, and the number of them that are nominated.
    along_axes: Vec<(usize, Vec<AxisTerm>)>,
}

/// A term that involves one axis alone.
struct AxisTerm {
    rough: RoughTerm,
    squares: f64,
}

impl<'a> Screens<'a> {
    pub fn new(training: &Training<'a>) -> Result<Self> {
        let Training { columns: exact, base, runner, .. } = training;
        let columns = RoughColumns::new(exact);
        let squared_variables: Vec<RoughColumn> =
            columns.variables().iter().map(|own| own.times(own)).collect();
        let pair_squares =
            all_pairs(&squared_variables, &columns.scores, |own| own.times(own), runner)?;

        let without_slopes = TermEvaluator::new(exact, &[]);
        let evaluator = RoughEvaluator::new(&columns, &without_slopes);
        let of_power = |power: usize| {
            let along = |j: usize| {
                let rough = evaluator.evaluate(Term::along(j, &vec![j; power]));
                AxisTerm { squares: rough.control.dot(&rough.control), rough }
            };
            (0..exact.dim()).map(along).collect()
        };
        let mut along_axes = vec![(SQUARES_ON_OWN_AXIS, of_power(2))];
        if *base < Base::Scores {
            along_axes.push((SCORES, of_power(0)));
        }
        if *base < Base::Diagonal {
            along_axes.push((DIAGONALS, of_power(1)));
        }
        Ok(Self { runner, columns, squared_variables, pair_squares, along_axes })
    }

    /// The number of axes.
    pub fn dim(&self) -> usize {
        self.columns.scores.len()
    }

    /// The best terms `uᵢsⱼ`, among all pairs of axes.
    pub fn pairs(&self, residual: &RoughColumn) -> Result<Vec<Term>> {
        let variables = self.columns.variables();
        let products =
            all_pairs(variables, &self.columns.scores, |own| own.times(residual), self.runner)?;
        let best = best_entries(PAIRS, &products, &self.pair_squares, variables.len());
        Ok(best.into_iter().map(|(i, j)| Term::along(j, &[i])).collect())
    }

    /// The best terms `uᵢsⱼ` in which `i` or `j` is one of these `axes`.
    pub fn pairs_with(&self, axes: &[usize], residual: &RoughColumn) -> Vec<Term> {
        let variables = self.columns.variables();
        let scores = &self.columns.scores;
        let width = variables.len();
        let weighted = |all: &[RoughColumn]| -> Vec<RoughColumn> {
            axes.iter().map(|&axis| all[axis].times(residual)).collect()
        };
        let with_scores = rough_products(&each(variables), &each(&weighted(scores)));
        let with_variables = rough_products(&each(scores), &each(&weighted(variables)));
        let mut pairs = Vec::new();
        for &axis in axes {
            pairs.extend((0..width).map(|i| (i, axis)));
        }
        for &axis in axes {
            pairs.extend((0..scores.len()).map(|j| (axis, j)));
        }
        let products = with_scores.iter().chain(&with_variables);
        let explained = |(&(i, j), &product)| explained(product, self.pair_squares[j * width + i]);
        let best = largest(PAIRS, pairs.iter().zip(products).map(explained));
        best.map(|place| Term::along(pairs[place].1, &[pairs[place].0])).collect()
    }

    /// The best products of a variable with one of the first `parents` that can take another factor.
    pub fn extensions<'t>(
        &self,
        parents: impl Iterator<Item = &'t mut RoughTerm>,
        residual: &RoughColumn,
    ) -> Vec<Term> {
        let extendable = parents.filter(|parent| parent.term.factors.len() < MAX_DEGREE);
        let mut parents: Vec<&mut RoughTerm> = extendable.take(MAX_PARENTS).collect();
        self.measure_extensions(&mut parents);
        let variables = self.columns.variables();
        let weighted: Vec<RoughColumn> =
            parents.iter().map(|parent| parent.control.times(residual)).collect();
        let products = rough_products(&each(variables), &each(&weighted));
        let squares: Vec<f32> =
            parents.iter().flat_map(|parent| &parent.extension_squares).copied().collect();
        let best = best_entries(EXTENSIONS, &products, &squares, variables.len());
        best.into_iter().map(|(i, parent)| parents[parent].term.times(i)).collect()
    }

    /// Finds the sums of squares of the extensions of those `parents` that are new.
    fn measure_extensions(&self, parents: &mut [&mut RoughTerm]) {
        let new: Vec<_> =
            parents.iter_mut().filter(|parent| parent.extension_squares.is_empty()).collect();
        let squared: Vec<RoughColumn> =
            new.iter().map(|parent| parent.control.times(&parent.control)).collect();
        let squares = rough_products(&each(&self.squared_variables), &each(&squared));
        for (parent, own) in new.into_iter().zip(squares.chunks(self.squared_variables.len())) {
            parent.extension_squares = own.into();
        }
    }

    /// The best terms `uᵢ²sⱼ`, where `j` is this `axis`.
    ///
    /// If a variable's distribution is symmetric, its square can matter although the variable itself
    /// does not. Extending the held terms one factor at a time would never find that square.
    pub fn squares_on(&self, axis: usize, residual: &RoughColumn) -> Vec<Term> {
        let weighted = self.columns.scores[axis].times(residual);
        // The sums of squares of `uᵢsⱼ` stand in for those of `uᵢ²sⱼ`.
        let squares = &self.pair_squares[axis * self.squared_variables.len()..];
        let explained = |(squared, squares): (&RoughColumn, &f32)| {
            squared.dot(&weighted).powi(2) / f64::from(*squares)
        };
        let all = self.squared_variables.iter().zip(squares).map(explained);
        largest(SQUARES_ON_STEEPEST_AXIS, all).map(|i| Term::along(axis, &[i, i])).collect()
    }

    /// The best terms `uⱼ²sⱼ`, and the best of those that the base lacks.
    pub fn single_axes(&self, residual: &RoughColumn) -> Vec<Term> {
        let explained = |own: &AxisTerm| own.rough.control.dot(residual).powi(2) / own.squares;
        let mut nominees = Vec::new();
        for (count, terms) in &self.along_axes {
            let best = largest(*count, terms.iter().map(explained));
            nominees.extend(best.map(|j| terms[j].rough.term.clone()));
        }
        nominees
    }
}

/// The product of each of the `variables` with a `function` of each of the `scores`.
fn all_pairs(
    variables: &[RoughColumn],
    scores: &[RoughColumn],
    function: impl Fn(&RoughColumn) -> RoughColumn,
    runner: &Runner,
) -> Result<Vec<f32>> {
    let mut products = Vec::with_capacity(variables.len() * scores.len());
    for some in scores.chunks(SCORES_AT_ONCE) {
        runner.check_cancelled()?;
        let columns: Vec<RoughColumn> = some.iter().map(&function).collect();
        products.extend(rough_products(&each(variables), &each(&columns)));
    }
    Ok(products)
}

fn each(columns: &[RoughColumn]) -> Vec<&RoughColumn> {
    columns.iter().collect()
}

/// `product² / square`, which might overflow in single precision.
fn explained(product: f32, square: f32) -> f64 {
    f64::from(product / square) * f64::from(product)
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

/// The places of the `count` largest positive values, the largest first.
pub(super) fn largest(
    count: usize,
    values: impl Iterator<Item = f64>,
) -> impl Iterator<Item = usize> {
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
    let all = products.iter().zip(squares).map(|(&product, &square)| explained(product, square));
    let best = largest(count, all);
    best.map(|place| (place % rows, place / rows)).collect()
}
