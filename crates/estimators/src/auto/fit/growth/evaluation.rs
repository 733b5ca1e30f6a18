//! The values of terms at some draws.

use std::ops::Range;

use arrayvec::ArrayVec;
use lowvar_core::Matrix;
use lowvar_linalg::View;
use lowvar_simd::{add_scaled, dispatch};

use super::base::Base;
use super::term::{Direction, Factor, MAX_FACTORS, Term};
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
        dispatch!(_ => {
            for (value, derivative) in values.as_mut_slice().iter_mut().zip(derivatives.as_mut_slice()) {
                let shrinkage = (1.0 + (*value / SOFT_LIMIT).powi(2)).sqrt().recip();
                *value *= shrinkage;
                *derivative = shrinkage.powi(3);
            }
        });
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

    /// `du/dx` for each variable `u`, unless those are the states themselves.
    pub fn derivatives(&self) -> Option<&Matrix> {
        self.soft.as_ref().map(|soft| &soft.derivatives)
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
        self.base_at(base, 0..self.rows())
    }

    /// The same at some rows.
    pub fn base_at(&self, base: Base, rows: Range<usize>) -> View<'_> {
        View::part(&self.axis_controls, rows, 0..self.base_size(base))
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
    pub score_slopes: &'a [f64],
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

    /// The values of one factor of the controls.
    pub fn column(&self, factor: Factor) -> &[f64] {
        let columns = self.columns;
        match factor {
            Factor::Control(Direction::Axis(j)) => columns.score(j),
            Factor::Control(Direction::ScoreSlopes) => &self.score_combination,
            Factor::Control(Direction::DiagonalSlopes) => &self.diagonal_combination,
            Factor::State(i) => columns.states.column(i),
            Factor::Variable(i) => columns.variables().column(i),
            Factor::Derivative(i) => columns.derivatives().expect("it is soft").column(i),
        }
    }

    /// Calls `add` with the coefficient and the factors of each summand of the term's control,
    /// `m (div v + v·s) + v·∇m`.
    pub fn for_each_summand(&self, term: &Term, mut add: impl FnMut(f64, &[Factor])) {
        let mut factors = ArrayVec::<Factor, MAX_FACTORS>::new();
        factors.push(Factor::Control(term.direction));
        factors.extend(term.factors.iter().copied().map(Factor::Variable));
        add(1.0, &factors);

        // By the product rule, `v·∇m` has a summand for each different variable of the monomial.
        for power in term.factors.chunk_by(|a, b| a == b) {
            let axis = power[0];
            let component = match term.direction {
                _ if axis >= self.columns.dim() => continue,
                Direction::Axis(j) if j != axis => continue,
                Direction::Axis(_) => 1.0,
                Direction::ScoreSlopes => self.score_slopes[axis],
                Direction::DiagonalSlopes => self.diagonal_slopes[axis],
            };
            factors.clear();
            let others = term.factors.iter().filter(|&&other| other != axis);
            factors.extend(others.chain(&power[1..]).copied().map(Factor::Variable));
            if term.direction == Direction::DiagonalSlopes {
                factors.push(Factor::State(axis));
            }
            if self.columns.soft.is_some() {
                factors.push(Factor::Derivative(axis));
            }
            add(power.len() as f64 * component, &factors);
        }
    }

    /// Adds `coefficient` times the term's control to `out`.
    pub fn add_control(&self, term: &Term, coefficient: f64, out: &mut [f64]) {
        self.for_each_summand(term, |own, factors| {
            let columns: ArrayVec<&[f64], MAX_FACTORS> =
                factors.iter().map(|&factor| self.column(factor)).collect();
            add_product_of(out, coefficient * own, &columns);
        });
    }

    /// Writes the term's control.
    pub fn control(&self, term: &Term, out: &mut [f64]) {
        out.fill(0.0);
        self.add_control(term, 1.0, out);
    }
}

/// Adds `coefficient` times the product of the `factors`, entry by entry.
fn add_product_of(out: &mut [f64], coefficient: f64, factors: &[&[f64]]) {
    /// A fixed number of factors lets the compiler make one vector loop of them all.
    fn add<const COUNT: usize>(out: &mut [f64], coefficient: f64, factors: [&[f64]; COUNT]) {
        dispatch!(_ => {
            let factors = factors.map(|factor| &factor[..out.len()]);
            for (i, out) in out.iter_mut().enumerate() {
                *out += factors.iter().fold(coefficient, |product, factor| product * factor[i]);
            }
        });
    }
    match *factors {
        [] => add(out, coefficient, []),
        [a] => add(out, coefficient, [a]),
        [a, b] => add(out, coefficient, [a, b]),
        [a, b, c] => add(out, coefficient, [a, b, c]),
        [a, b, c, d] => add(out, coefficient, [a, b, c, d]),
        _ => unreachable!("a summand has at most {MAX_FACTORS} factors"),
    }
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
