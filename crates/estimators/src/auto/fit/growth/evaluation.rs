//! The values of terms at some draws.

use lowvar_core::Matrix;
use lowvar_linalg::View;
use lowvar_simd::{add_scaled, dispatch};

use super::base::Base;
use super::term::{Direction, Term};
use crate::auto::draws::StatesAndScores;
use crate::auto::fit::axis_controls::write_axis_controls;

/// A soft variable never exceeds this many standard deviations.
const SOFT_LIMIT: f64 = 2.0;

/// What the monomials are products of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Variables {
    /// The standardised states `x`.
    States,
    /// `u = x / √(1 + x²/4)`. It is bounded, so its monomials add nothing to a control's tails.
    Soft,
}

struct SoftVariables {
    values: Matrix,
    /// `du/dx`.
    derivatives: Matrix,
}

impl SoftVariables {
    fn new(states: &Matrix) -> Self {
        let mut values = states.clone();
        let mut derivatives = Matrix::zeros(states.rows(), states.columns());
        for (value, derivative) in values.as_mut_slice().iter_mut().zip(derivatives.as_mut_slice())
        {
            let shrinkage = (1.0 + (*value / SOFT_LIMIT).powi(2)).sqrt().recip();
            *value *= shrinkage;
            *derivative = shrinkage.powi(3);
        }
        Self { values, derivatives }
    }
}

/// What a fit knows of the variables that its controls leave fixed.
pub(super) struct Conditioning {
    /// They enter the monomials, but no field lies along them.
    pub variables: Matrix,
    /// Columns that take the intercept's place: they are in every fit, but are none of its controls.
    pub intercepts: Matrix,
}

/// Some draws, as the columns that all terms are built from.
pub(super) struct Columns {
    /// The states along each axis, and then the fixed variables.
    pub states: Matrix,
    /// The intercepts, each `sⱼ`, then each `1 + xⱼsⱼ`. Every base is the first few of these.
    axis_controls: Matrix,
    soft: Option<SoftVariables>,
    dim: usize,
    intercepts: usize,
}

impl Columns {
    /// For the controls of a mean, which leave nothing fixed.
    pub fn new(draws: StatesAndScores, variables: Variables) -> Self {
        let rows = draws.states.rows();
        let intercepts = Matrix::from_fn(rows, 1, |_, _| 1.0);
        Self::given(
            draws,
            Conditioning { variables: Matrix::zeros(rows, 0), intercepts },
            variables,
        )
    }

    pub fn given(draws: StatesAndScores, fixed: Conditioning, variables: Variables) -> Self {
        let rows = draws.states.rows();
        let dim = draws.states.columns();
        let intercepts = fixed.intercepts.columns();
        let width = intercepts + Base::Diagonal.controls(dim);
        let mut axis_controls = Matrix::zeros(rows, width);
        axis_controls.columns_mut(0..intercepts).copy_from_slice(fixed.intercepts.as_slice());
        write_axis_controls(&draws, &[], axis_controls.columns_mut(intercepts..width));
        let StatesAndScores { mut states, scores } = draws;
        drop(scores);
        let variable_count = dim + fixed.variables.columns();
        states.reshape(rows, variable_count);
        states.columns_mut(dim..variable_count).copy_from_slice(fixed.variables.as_slice());
        let soft = (variables == Variables::Soft).then(|| SoftVariables::new(&states));
        Self { states, axis_controls, soft, dim, intercepts }
    }

    /// The number of draws.
    pub fn rows(&self) -> usize {
        self.states.rows()
    }

    /// The number of axes.
    pub fn dim(&self) -> usize {
        self.dim
    }

    pub fn intercepts(&self) -> usize {
        self.intercepts
    }

    /// The variables of the monomials.
    pub fn variables(&self) -> &Matrix {
        self.soft.as_ref().map_or(&self.states, |soft| &soft.values)
    }

    /// `sⱼ`.
    pub fn score(&self, j: usize) -> &[f64] {
        self.axis_controls.column(self.intercepts + j)
    }

    /// `1 + xⱼsⱼ`.
    pub fn diagonal(&self, j: usize) -> &[f64] {
        self.axis_controls.column(self.intercepts + self.dim + j)
    }

    /// Each `sⱼ` and then each `1 + xⱼsⱼ`, one column after another.
    pub fn axis_controls(&self) -> &[f64] {
        &self.axis_controls.as_slice()[self.intercepts * self.rows()..]
    }

    /// The number of columns of a base, with the intercepts.
    pub fn base_size(&self, base: Base) -> usize {
        self.intercepts + base.controls(self.dim)
    }

    /// The columns of a base, the intercepts first.
    pub fn base(&self, base: Base) -> View<'_> {
        View::columns(&self.axis_controls, 0..self.base_size(base))
    }

    /// A copy of the same, with a column for each draw.
    pub fn base_transposed(&self, base: Base) -> Matrix {
        Matrix::from_fn(self.base_size(base), self.rows(), |j, i| self.axis_controls[(i, j)])
    }

    /// The columns of a base without the intercepts.
    pub fn base_controls(&self, base: Base) -> View<'_> {
        View::columns(&self.axis_controls, self.intercepts..self.base_size(base))
    }
}

/// Evaluates the terms of one quantity, whose slopes on the base define two of the directions.
pub(super) struct TermEvaluator<'a> {
    pub columns: &'a Columns,
    /// `b` and `w`. Each is empty if the base lacks its controls.
    score_slopes: &'a [f64],
    diagonal_slopes: &'a [f64],
    /// `Σ bⱼsⱼ` and `Σ wⱼ (1 + xⱼsⱼ)`, the controls of those two directions.
    score_combination: Vec<f64>,
    diagonal_combination: Vec<f64>,
}

impl<'a> TermEvaluator<'a> {
    /// `base_slopes` do not include the intercept.
    pub fn new(columns: &'a Columns, base_slopes: &'a [f64]) -> Self {
        let (score_slopes, diagonal_slopes) =
            base_slopes.split_at(base_slopes.len().min(columns.dim()));
        let mut score_combination = vec![0.0; columns.rows()];
        for (j, &slope) in score_slopes.iter().enumerate() {
            add_scaled(&mut score_combination, slope, columns.score(j));
        }
        let mut diagonal_combination = vec![0.0; columns.rows()];
        for (j, &slope) in diagonal_slopes.iter().enumerate() {
            add_scaled(&mut diagonal_combination, slope, columns.diagonal(j));
        }
        Self { columns, score_slopes, diagonal_slopes, score_combination, diagonal_combination }
    }

    /// The directions that the base's slopes define, as terms whose monomial is 1.
    pub fn slope_directions(&self) -> impl Iterator<Item = Term> {
        let directions = [
            (!self.score_slopes.is_empty()).then_some(Direction::ScoreSlopes),
            (!self.diagonal_slopes.is_empty()).then_some(Direction::DiagonalSlopes),
        ];
        directions.into_iter().flatten().map(|direction| Term { direction, factors: Vec::new() })
    }

    /// The axis on whose score the quantity has the largest slope.
    pub fn steepest_axis(&self) -> Option<usize> {
        let slopes = self.score_slopes;
        (0..slopes.len()).max_by(|&i, &j| slopes[i].abs().total_cmp(&slopes[j].abs()))
    }

    /// Writes `m (div v + v·s)`. It is the larger part of a term's control, and all that the screens
    /// look at.
    pub fn leading_part(&self, term: &Term, out: &mut [f64]) {
        out.copy_from_slice(match term.direction {
            Direction::Axis(j) => self.columns.score(j),
            Direction::ScoreSlopes => &self.score_combination,
            Direction::DiagonalSlopes => &self.diagonal_combination,
        });
        for &factor in &term.factors {
            multiply(out, self.columns.variables().column(factor));
        }
    }

    /// Writes the term's control, `m (div v + v·s) + v·∇m`.
    pub fn control(&self, term: &Term, out: &mut [f64]) {
        self.leading_part(term, out);
        // By the product rule, `v·∇m` has a summand for each factor of the monomial.
        for (place, &axis) in term.factors.iter().enumerate() {
            let Some(mut summand) = self.component(term.direction, axis) else { continue };
            if let Some(soft) = &self.columns.soft {
                multiply(&mut summand, soft.derivatives.column(axis));
            }
            for (other_place, &other) in term.factors.iter().enumerate() {
                if other_place != place {
                    multiply(&mut summand, self.columns.variables().column(other));
                }
            }
            add_scaled(out, 1.0, &summand);
        }
    }

    /// A direction's component along one axis at each draw, or `None` if it is zero.
    fn component(&self, direction: Direction, axis: usize) -> Option<Vec<f64>> {
        let states = self.columns.states.column(axis);
        match direction {
            _ if axis >= self.columns.dim() => None,
            Direction::Axis(j) => (j == axis).then(|| vec![1.0; states.len()]),
            Direction::ScoreSlopes => Some(vec![self.score_slopes[axis]; states.len()]),
            Direction::DiagonalSlopes => {
                Some(states.iter().map(|x| self.diagonal_slopes[axis] * x).collect())
            }
        }
    }
}

pub(super) fn multiply(out: &mut [f64], factors: &[f64]) {
    dispatch!(_ => {
        for (out, factor) in out.iter_mut().zip(factors) {
            *out *= factor;
        }
    });
}

#[cfg(test)]
mod tests {
    use lowvar_testing::assert_close;

    use super::*;

    const STATE: [f64; 3] = [0.7, -1.3, 2.1];
    const SCORE: [f64; 3] = [0.4, 1.9, -0.6];
    const SLOPES: [f64; 6] = [0.3, -0.8, 1.1, 0.5, 0.2, -0.9];

    /// Component `j` of the term's field, at the state moved by `step` along axis `j`.
    fn field(term: &Term, variables: Variables, j: usize, step: f64) -> f64 {
        let mut x = STATE;
        x[j] += step;
        let direction = match term.direction {
            Direction::Axis(axis) => f64::from(axis == j),
            Direction::ScoreSlopes => SLOPES[j],
            Direction::DiagonalSlopes => SLOPES[3 + j] * x[j],
        };
        let variable = |&i: &usize| match variables {
            Variables::States => x[i],
            Variables::Soft => x[i] / (1.0 + x[i] * x[i] / 4.0).sqrt(),
        };
        direction * term.factors.iter().map(variable).product::<f64>()
    }

    #[test]
    fn a_control_is_the_divergence_of_its_field_plus_its_product_with_the_score() {
        for variables in [Variables::States, Variables::Soft] {
            let states = Matrix::from_rows(3, &STATE).unwrap();
            let scores = Matrix::from_rows(3, &SCORE).unwrap();
            let columns = Columns::new(StatesAndScores { states, scores }, variables);
            for direction in [Direction::Axis(1), Direction::ScoreSlopes, Direction::DiagonalSlopes]
            {
                for factors in [vec![], vec![1], vec![0, 2], vec![1, 1, 2], vec![1, 1, 1]] {
                    let term = Term { direction, factors };
                    let at = |j, step| field(&term, variables, j, step);
                    let summand = |j| SCORE[j] * at(j, 0.0) + (at(j, 1e-5) - at(j, -1e-5)) / 2e-5;
                    let mut control = [0.0];
                    TermEvaluator::new(&columns, &SLOPES).control(&term, &mut control);
                    assert_close(control[0], (0..3).map(summand).sum(), 1e-8);
                }
            }
        }
    }
}
