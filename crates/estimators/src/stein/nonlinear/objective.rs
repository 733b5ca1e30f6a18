//! What a search minimises, as a function of a field's parameters.

use lowvar_core::scale::largest;
use lowvar_core::{Block, ChainReport, Draws, Error, ErrorKind, LagWindow, Matrix, Result, check};
use lowvar_diagnostics::spectral_variance_with_gradient;
use lowvar_runner::{ChainFold, Runner};
use lowvar_simd::{add_scaled, dot};

use super::field::{Fixed, Tangents};
use super::risk::Risk;
use crate::checks::check_finite;
use crate::stein::fields::field_controls;
use crate::{TestFunctions, VectorFields};

/// A variance this small, in squared units of the function, counts as an exact fit.
const EXACT: f64 = 1e-12;

pub(super) enum Loss {
    SpectralVariance(LagWindow),
    Langevin(Risk),
}

pub(super) struct Objective<'a> {
    pub draws: &'a Draws,
    pub function: &'a TestFunctions<'a>,
    pub loss: Loss,
    /// The weight of the squared distance from `start`.
    pub penalty: f64,
    pub start: &'a [f64],
    pub runner: &'a Runner,
}

/// `f + s·Φ + div Φ` along each chain, or `f` alone.
pub(super) fn series(
    draws: &Draws,
    function: &TestFunctions<'_>,
    field: Option<&Fixed>,
    runner: &Runner,
) -> Result<Vec<Vec<f64>>> {
    runner.map_chains(draws, &Series { function, field })
}

impl Objective<'_> {
    /// Values below this need not be told apart.
    pub fn resolution(&self) -> f64 {
        match self.loss {
            Loss::SpectralVariance(_) => EXACT,
            // The risk has the units of the states too, and a good fit does not take it to zero.
            Loss::Langevin(_) => f64::MIN_POSITIVE,
        }
    }

    /// The objective over the square of `unit`, and its gradient.
    pub fn evaluate(&self, field: &Fixed, unit: f64, gradient: &mut [f64]) -> Result<f64> {
        let mut value = match &self.loss {
            Loss::SpectralVariance(window) => self.variance(*window, field, unit, gradient)?,
            Loss::Langevin(risk) => {
                risk.evaluate(self.draws, field, unit, self.runner, gradient)?
            }
        };
        check::finite("the derivatives of the field", gradient)?;
        if self.penalty > 0.0 {
            for (k, partial) in gradient.iter_mut().enumerate() {
                let distance = (field.1[k] - self.start[k]) / unit;
                value += self.penalty * distance * distance;
                *partial += 2.0 * self.penalty * distance / unit;
            }
        }
        Ok(value)
    }

    /// The spectral variance of the adjusted series, and its gradient, in two passes.
    fn variance(
        &self,
        window: LagWindow,
        field: &Fixed,
        unit: f64,
        gradient: &mut [f64],
    ) -> Result<f64> {
        let mut series = series(self.draws, self.function, Some(field), self.runner)?;
        series.iter_mut().flatten().for_each(|value| *value /= unit);
        let (variance, slopes) = spectral_variance_with_gradient(&series, window)?;
        if variance < -EXACT * EXACT {
            return Err(below_zero());
        }
        let add = |mut total: Vec<f64>, part: Vec<f64>| {
            add_scaled(&mut total, 1.0, &part);
            total
        };
        let total = self.runner.reduce_chains(
            self.draws,
            &ChainRule { tangents: Tangents(field), slopes: Some(&slopes) },
            add,
        )?;
        gradient.iter_mut().zip(total).for_each(|(partial, total)| *partial = total / unit);
        Ok(variance)
    }

    /// For each parameter, a change that moves the series, or the root of the penalty, by up to
    /// about `unit`. It is 1 for a parameter that has no effect here.
    pub fn lengths(&self, field: &Fixed, unit: f64) -> Result<Vec<f64>> {
        let most = |a: Vec<f64>, b: Vec<f64>| a.iter().zip(b).map(|(a, b)| a.max(b)).collect();
        let sizes = self.runner.reduce_chains(
            self.draws,
            &ChainRule { tangents: Tangents(field), slopes: None },
            most,
        )?;
        Ok(sizes
            .iter()
            .map(|size| unit / size.hypot(self.penalty.sqrt()))
            .map(|length| if length.is_normal() { length } else { 1.0 })
            .collect())
    }
}

fn below_zero() -> Error {
    Error::new(
        ErrorKind::Unbounded,
        "with this lag window the spectral variance falls below zero, so its minimum means nothing \
         and may not exist",
        "use a Bartlett or Parzen window, a narrower one, fewer parameters or more draws",
    )
}

struct Series<'a> {
    function: &'a TestFunctions<'a>,
    field: Option<&'a Fixed>,
}

impl ChainFold for Series<'_> {
    type State = Vec<f64>;
    type Workspace = Vec<f64>;
    type Output = Vec<f64>;

    fn start(&self, _: usize) -> Result<Vec<f64>> {
        Ok(Vec::new())
    }

    fn push(&self, series: &mut Vec<f64>, block: &Block<'_>, control: &mut Vec<f64>) -> Result<()> {
        series.resize(block.start() + block.rows(), 0.0);
        let values = &mut series[block.start()..];
        self.function.evaluate(block, values)?;
        if let Some(field) = self.field {
            control.resize(block.rows(), 0.0);
            field_controls(field, block.states(), block.scores()?, control);
            check_finite("control", control, block)?;
            add_scaled(values, 1.0, control);
        }
        Ok(())
    }

    fn finish(&self, series: Vec<f64>, _: ChainReport) -> Result<Vec<f64>> {
        Ok(series)
    }
}

/// Sums the objective's slope in each value of the series times that value's slope in θ.
struct ChainRule<'a> {
    tangents: Tangents<'a>,
    /// Without them, the largest slope in each parameter is found instead.
    slopes: Option<&'a [Vec<f64>]>,
}

impl ChainFold for ChainRule<'_> {
    type State = Vec<f64>;
    type Workspace = Matrix;
    type Output = Vec<f64>;

    fn start(&self, _: usize) -> Result<Vec<f64>> {
        Ok(vec![0.0; self.tangents.size()])
    }

    fn push(
        &self,
        gradient: &mut Vec<f64>,
        block: &Block<'_>,
        controls: &mut Matrix,
    ) -> Result<()> {
        controls.reshape(block.rows(), gradient.len());
        field_controls(&self.tangents, block.states(), block.scores()?, controls.as_mut_slice());
        let slopes =
            self.slopes.map(|slopes| &slopes[block.chain()][block.start()..][..block.rows()]);
        for (k, partial) in gradient.iter_mut().enumerate() {
            *partial = match slopes {
                Some(slopes) => *partial + dot(slopes, controls.column(k)),
                None => partial.max(largest(controls.column(k))),
            };
        }
        Ok(())
    }

    fn finish(&self, gradient: Vec<f64>, _: ChainReport) -> Result<Vec<f64>> {
        Ok(gradient)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::{FreeRbfField, Sampler};

    #[test]
    fn the_gradient_is_that_of_the_objective() {
        let (target, runner) =
            (lowvar_targets::Gaussian::isotropic(&[0.3], 1.5).unwrap(), &Runner::new());
        let draws = &runner
            .store(&Sampler::mala(&target, 0.4).chains(2).draws(300).build().unwrap())
            .unwrap();
        let function = &TestFunctions::scalar(|x| (0.5 * x[0]).exp());
        let field = Arc::new(FreeRbfField::new(1, &[0.0], 1.3).unwrap());
        let risk = Risk::new(series(draws, function, None, runner).unwrap());
        for loss in [Loss::SpectralVariance(LagWindow::bartlett(5).unwrap()), Loss::Langevin(risk)]
        {
            let objective =
                Objective { draws, function, loss, penalty: 0.3, start: &[0.1, 0.2], runner };
            let at = |a, b, gradient: &mut [f64]| {
                objective.evaluate(&Fixed(field.clone(), vec![a, b]), 4.0, gradient).unwrap()
            };
            let (mut gradient, value) = ([0.0; 2], |a, b| at(0.7 + a, -0.4 + b, &mut [0.0; 2]));
            at(0.7, -0.4, &mut gradient);
            for (ours, (a, b)) in gradient.into_iter().zip([(1e-5, 0.0), (0.0, 1e-5)]) {
                lowvar_testing::assert_relative(ours, (value(a, b) - value(-a, -b)) / 2e-5, 1e-7);
            }
        }
    }
}
