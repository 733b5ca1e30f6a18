//! Choosing controls whose mean is zero given some further variables.
//!
//! Their fields lie along the axes alone, so the further variables may enter the monomials as constants.

use lowvar_core::{Matrix, Result};
use lowvar_runner::Runner;

use super::base::Base;
use super::evaluation::{Columns, Conditioning, TermEvaluator, Variables};
use super::screen::Screens;
use super::stepwise::{Limits, MAX_PASSES, Model, grow};
use super::training::{Training, factor_base};
use crate::auto::draws::StatesAndScores;

/// The base, and the terms that best explain one response beside it.
pub(crate) struct ConditionalTerms {
    model: Model,
    variables: Variables,
}

impl ConditionalTerms {
    /// The `fixed` variables enter the monomials, in a bounded form like the states if the terms are to
    /// be soft. The `intercepts` begin with the constant 1, and are in every fit. Growth stops once the
    /// mean squared residual is `small_enough`.
    pub fn grow(
        draws: StatesAndScores,
        fixed: Matrix,
        intercepts: Matrix,
        response: &[f64],
        is_soft: bool,
        small_enough: f64,
        runner: &Runner,
    ) -> Result<Self> {
        let variables = if is_soft { Variables::Soft } else { Variables::States };
        let base = Base::largest(draws.states.columns(), response.len());
        let columns =
            Columns::given(draws, Conditioning { variables: fixed, intercepts }, variables);
        let cholesky = factor_base(&columns, base, runner)?;
        let training = Training::new(columns, base, &cholesky, runner);
        let fits = training.fit_base(Matrix::from_fn(response.len(), 1, |i, _| response[i]));
        let limits = Limits { passes: MAX_PASSES, mean_square: small_enough };
        let model = grow(&training, &fits.of_quantity(0), &Screens::new(&training)?, limits)?;
        Ok(Self { model, variables })
    }

    /// The number of controls in the base, and then with a quarter, a half and all of the terms.
    pub fn sizes(&self) -> [usize; 4] {
        [0, 1, 2, 4]
            .map(|quarters| self.model.base_slopes.len() + quarters * self.model.terms.len() / 4)
    }

    /// Writes the controls of the base and then the terms, one column after another, until `out` is full.
    pub fn write(&self, draws: StatesAndScores, fixed: Matrix, out: &mut [f64]) {
        let rows = draws.states.rows();
        let conditioning = Conditioning { variables: fixed, intercepts: Matrix::zeros(rows, 0) };
        let columns = Columns::given(draws, conditioning, self.variables);
        let (base, terms) = out.split_at_mut(self.model.base_slopes.len() * rows);
        base.copy_from_slice(&columns.axis_controls()[..base.len()]);
        let evaluator = TermEvaluator::new(&columns, &self.model.direction_slopes);
        for ((term, _), control) in self.model.terms.iter().zip(terms.chunks_mut(rows)) {
            evaluator.control(term, control);
        }
    }
}
