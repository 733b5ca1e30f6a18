//! Rounds of L-BFGS, each in units that suit the parameters where it starts.

use lowvar_core::scale::{largest, unit_of};
use lowvar_core::{ErrorKind, Result};
use lowvar_optimize::Lbfgs;

use super::field::Fixed;
use super::objective::{Objective, series};

/// A relative gain that is far below the objective's own Monte Carlo error.
const TOLERANCE: f64 = 1e-12;

#[derive(Clone, Debug)]
pub(super) struct Stop {
    pub parameters: Vec<f64>,
    pub iterations: usize,
    pub converged: bool,
}

/// A round in unsuitable units can stop early, so only one that gains nothing ends the search.
pub(super) fn search(
    objective: &Objective<'_>,
    mut field: Fixed,
    max_iterations: usize,
) -> Result<Stop> {
    let values = series(objective.draws, objective.function, None, objective.runner)?.concat();
    let spread = largest(&values.iter().map(|value| value - values[0]).collect::<Vec<_>>());
    let unit = if spread > 0.0 { unit_of(spread) } else { 1.0 };
    // At the start, a value that is not finite is the caller's error. Later it is a step too far.
    let (mut before, mut iterations) = (objective.evaluate(&field, unit, &mut field.1.clone())?, 0);
    loop {
        let lengths = objective.lengths(&field, unit)?;
        let moved = |steps: &[f64]| {
            Fixed(
                field.0.clone(),
                (0..steps.len()).map(|k| field.1[k] + lengths[k] * steps[k]).collect(),
            )
        };
        let mut failure = None;
        let evaluate = |steps: &[f64], gradient: &mut [f64]| {
            if failure.is_none() {
                match objective.evaluate(&moved(steps), unit, gradient) {
                    Ok(value) => {
                        gradient.iter_mut().zip(&lengths).for_each(|(g, length)| *g *= length);
                        return value;
                    }
                    Err(error) if error.kind() == ErrorKind::NotFinite => {}
                    Err(error) => failure = Some(error),
                }
            }
            f64::NAN
        };
        let round = Lbfgs::new()
            .tolerance(TOLERANCE)
            .objective_scale(objective.resolution())
            .max_iterations(max_iterations - iterations);
        let minimum = round.minimise(evaluate, &vec![0.0; lengths.len()]);
        let minimum = failure.map_or(minimum, Err)?;
        field = moved(minimum.point());
        iterations += minimum.iterations();
        let size = before.abs().max(objective.resolution());
        let gained = before - minimum.value() > 1e3 * TOLERANCE * size;
        if !gained || iterations == max_iterations {
            return Ok(Stop {
                parameters: field.1,
                iterations,
                converged: !gained && minimum.converged(),
            });
        }
        before = minimum.value();
    }
}
