//! Growing controls whose mean is zero given some further variables.
//!
//! Their fields lie along the axes alone, so the further variables may enter the monomials as constants.

use lowvar_core::{Matrix, Result};
use lowvar_linalg::{View, product};
use lowvar_simd::add_scaled;

use super::base::Base;
use super::evaluation::{Columns, Conditioning, TermEvaluator, Variables};
use super::screen::Screens;
use super::stepwise::{Model, grow};
use super::training::{Training, factor_base};
use crate::auto::draws::StatesAndScores;

/// The controls that best explain one response.
pub(crate) struct ConditionalModel {
    model: Model,
    base: Base,
    variables: Variables,
}

impl ConditionalModel {
    /// The monomials are in bounded functions of the states if the model `is_soft`.
    pub fn grow(
        draws: StatesAndScores,
        conditioning: Conditioning,
        response: &[f64],
        is_soft: bool,
    ) -> Result<Self> {
        let variables = if is_soft { Variables::Soft } else { Variables::States };
        let base = Base::largest(draws.states.columns(), response.len());
        let columns = Columns::given(draws, conditioning, variables);
        let cholesky = factor_base(&columns, base)?;
        let training = Training::new(columns, base, &cholesky);
        let fits = training.fit_base(Matrix::from_fn(response.len(), 1, |i, _| response[i]));
        let model = grow(&training, &fits.of_quantity(0), &Screens::new(&training.columns));
        Ok(Self { model, base, variables })
    }

    pub fn size(&self) -> usize {
        self.model.size()
    }

    /// The fitted combination of the controls at some draws.
    pub fn controls(&self, draws: StatesAndScores, conditioning: Conditioning) -> Vec<f64> {
        let columns = Columns::given(draws, conditioning, self.variables);
        let of_base =
            product(columns.base_controls(self.base), View::vector(&self.model.base_slopes));
        let mut total = of_base.as_slice().to_vec();
        let evaluator = TermEvaluator::new(&columns, &self.model.direction_slopes);
        let mut control = vec![0.0; columns.rows()];
        for (term, coefficient) in &self.model.terms {
            evaluator.control(term, &mut control);
            add_scaled(&mut total, *coefficient, &control);
        }
        total
    }
}
