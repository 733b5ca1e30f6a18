//! The values of terms in single precision, for the screens and the shortlist.

use arrayvec::ArrayVec;
use lowvar_core::Matrix;
use lowvar_simd::RoughColumn;

use super::evaluation::{Columns, TermEvaluator};
use super::term::{Direction, Factor, MAX_FACTORS, Term};

/// A rounded copy of the [`Columns`].
pub(super) struct RoughColumns {
    pub scores: Vec<RoughColumn>,
    states: Vec<RoughColumn>,
    /// Both are empty unless the variables are soft.
    soft_variables: Vec<RoughColumn>,
    derivatives: Vec<RoughColumn>,
    zeros: RoughColumn,
    ones: RoughColumn,
}

impl RoughColumns {
    pub fn new(exact: &Columns) -> Self {
        let round = |all: &Matrix| -> Vec<RoughColumn> {
            (0..all.columns()).map(|j| RoughColumn::new(all.column(j), 1.0)).collect()
        };
        let soft = exact.derivatives().map(|own| (round(exact.variables()), round(own)));
        let (soft_variables, derivatives) = soft.unwrap_or_default();
        let ones = vec![1.0; exact.rows()];
        Self {
            scores: (0..exact.dim()).map(|j| RoughColumn::new(exact.score(j), 1.0)).collect(),
            states: round(&exact.states),
            soft_variables,
            derivatives,
            zeros: RoughColumn::new(&ones, 0.0),
            ones: RoughColumn::new(&ones, 1.0),
        }
    }

    /// The variables of the monomials.
    pub fn variables(&self) -> &[RoughColumn] {
        if self.soft_variables.is_empty() { &self.states } else { &self.soft_variables }
    }
}

/// A term with its control.
pub(super) struct RoughTerm {
    pub term: Term,
    pub control: RoughColumn,
    /// The sum of squares of the control times each variable. It is empty until a screen needs it.
    pub extension_squares: Vec<f32>,
}

/// Evaluates the terms of one quantity.
pub(super) struct RoughEvaluator<'a> {
    columns: &'a RoughColumns,
    exact: &'a TermEvaluator<'a>,
    score_combination: RoughColumn,
    diagonal_combination: RoughColumn,
}

impl<'a> RoughEvaluator<'a> {
    pub fn new(columns: &'a RoughColumns, exact: &'a TermEvaluator<'a>) -> Self {
        let round = |direction| RoughColumn::new(exact.column(Factor::Control(direction)), 1.0);
        Self {
            columns,
            exact,
            score_combination: round(Direction::ScoreSlopes),
            diagonal_combination: round(Direction::DiagonalSlopes),
        }
    }

    pub fn evaluate(&self, term: Term) -> RoughTerm {
        let mut control = self.columns.zeros.clone();
        self.exact.for_each_summand(&term, |coefficient, factors| {
            let mut columns: ArrayVec<&RoughColumn, MAX_FACTORS> =
                factors.iter().map(|&factor| self.column(factor)).collect();
            // A constant must leave the zeros after the last draw as they are.
            if columns.is_empty() {
                columns.push(&self.columns.ones);
            }
            control.add_product(coefficient, &columns);
        });
        RoughTerm { term, control, extension_squares: Vec::new() }
    }

    fn column(&self, factor: Factor) -> &RoughColumn {
        match factor {
            Factor::Control(Direction::Axis(j)) => &self.columns.scores[j],
            Factor::Control(Direction::ScoreSlopes) => &self.score_combination,
            Factor::Control(Direction::DiagonalSlopes) => &self.diagonal_combination,
            Factor::State(i) => &self.columns.states[i],
            Factor::Variable(i) => &self.columns.variables()[i],
            Factor::Derivative(i) => &self.columns.derivatives[i],
        }
    }
}
