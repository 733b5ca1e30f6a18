//! The function of a draw that one row is about.

use lowvar_io::{Block, Run, Warning, WarningKind};

use crate::expression::{Draw, Expression, at_draws};

/// A constant that is computed, such as the diagonal of LLᵀ, may vary by this share of itself.
pub(crate) const ARITHMETIC_NOISE: f64 = 8.0 * f64::EPSILON;

/// How an integrand came to be asked for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    /// It is the run's quantity that has this index.
    Variable(usize),
    Derived,
    /// It is the indicator of an event.
    Event,
}

pub(crate) struct Integrand {
    pub name: String,
    pub role: Role,
    pub expression: Expression,
    /// Why it can have no estimate, if some value that it needs is not finite.
    pub fault: Option<Warning>,
    /// Its one value, if it varies by no more than the noise of arithmetic.
    pub constant: Option<f64>,
}

impl Integrand {
    pub fn variable(run: &Run, index: usize) -> Self {
        let name = run.quantities()[index].name().into();
        Self::new(run, name, Role::Variable(index), Expression::Quantity(index))
    }

    pub fn new(run: &Run, name: String, role: Role, expression: Expression) -> Self {
        let fault = fault(run, &expression);
        let constant = if fault.is_none() { constant(run, &expression) } else { None };
        Self { name, role, expression, fault, constant }
    }

    pub fn is_event(&self) -> bool {
        self.role == Role::Event
    }

    /// Writes its value at each draw of the block.
    pub fn evaluate(&self, run: &Run, block: &Block<'_>, values: &mut [f64]) {
        match (self.constant, &self.expression) {
            (Some(constant), _) => values.fill(constant),
            (None, Expression::Quantity(index)) => {
                values.copy_from_slice(run.values_in(*index, block));
            }
            (None, expression) => {
                for (row, value) in values.iter_mut().enumerate() {
                    *value = expression.at(Draw::new(run, block, row));
                }
            }
        }
    }

    /// Its value at each draw, for one chain after another.
    pub fn values(&self, run: &Run) -> Vec<f64> {
        match (self.constant, &self.expression) {
            (None, Expression::Quantity(index)) => run.values(*index).concat(),
            _ => at_draws(run, |draw| self.constant.unwrap_or_else(|| self.expression.at(draw)))
                .collect(),
        }
    }
}

/// The fault of a quantity that the expression uses, or else the first draw at which it is not finite.
fn fault(run: &Run, expression: &Expression) -> Option<Warning> {
    let of_input = expression.quantities().into_iter().find_map(|k| run.quantities()[k].fault());
    if of_input.is_some() || matches!(expression, Expression::Quantity(_)) {
        return of_input.cloned();
    }
    let failure = |draw: Draw<'_>| Some((expression.failure(draw)?, draw.place()));
    let (step, place) = at_draws(run, failure).flatten().next()?;
    let message = format!(
        "{place}: {step}, so there is no estimate; write an expression that is finite at every draw"
    );
    Some(Warning::new(WarningKind::NotFinite, message))
}

fn constant(run: &Run, expression: &Expression) -> Option<f64> {
    let (first, noise) =
        at_draws(run, |draw| (expression.at(draw), arithmetic_noise(expression, draw))).next()?;
    let mut values = at_draws(run, |draw| expression.at(draw));
    let varies = values.any(|value| (value - first).abs() > noise);
    (!varies).then_some(if first.abs() <= noise { 0.0 } else { first })
}

/// How far the last bits of its value and of its inputs may move an expression. The inputs matter
/// where they cancel, as in `p+q-1`.
fn arithmetic_noise(expression: &Expression, draw: Draw<'_>) -> f64 {
    let value = expression.at(draw);
    // An input that sits on a step, as an integer may, moves the value only when it goes one way.
    let shift = |input: usize| {
        let step = ARITHMETIC_NOISE * draw.get(input);
        let [up, down] = [step, -step].map(|own| expression.at(draw.nudged(input, own)) - value);
        up.abs().min(down.abs())
    };
    let own_noise = ARITHMETIC_NOISE * value.abs();
    // An equality fails whichever way its input goes, which is no noise.
    if expression.compared_pairs().next().is_some() || matches!(expression, Expression::Quantity(_))
    {
        return own_noise;
    }
    let inherited: f64 = expression.quantities().into_iter().map(shift).sum();
    if inherited.is_finite() { inherited.max(own_noise) } else { own_noise }
}
