//! The average of a series over held-out draws, with Stein controls where the dimension is small.
//!
//! The controls are polynomials in each fit's own coordinates `u`, in which the target is nearly normal.

use lowvar_core::{Matrix, Result};
use lowvar_linalg::{View, lower_gram, product};
use lowvar_simd::{add_scaled, dot, sum};

use super::halves::{Half, Halves};
use crate::auto::cholesky::Cholesky;
use crate::auto::draws::{StatesAndScores, centred, in_blocks};
use crate::auto::error_bar::concentration;
use crate::auto::fit::monomial_count;
use crate::{Polynomial, SteinFamily};

/// In more dimensions, no affordable polynomial follows what the fit has left.
const MAX_DIM: usize = 10;
const MAX_DEGREE: usize = 5;
const MAX_CONTROLS: usize = 300;
const DRAWS_PER_CONTROL: usize = 6;
/// A standard error is raised by this multiple of `√(kurtosis / ESS)`, which is near 1 if a few draws hold the
/// variance.
const CONCENTRATION_ALLOWANCE: f64 = 2.0;

/// An average over all draws.
pub(super) struct Average {
    pub mean: f64,
    /// Its standard error with the allowance, as a share of it.
    pub relative_error: f64,
}

pub(super) struct Averaging<'a> {
    halves: &'a Halves<'a>,
    controls: Option<Controls>,
}

struct Controls {
    family: SteinFamily,
    /// The number of controls up to each degree.
    sizes: Vec<usize>,
    /// For each half, the centred controls of its training draws, and the factor of their cross-products.
    trainings: Vec<(Matrix, Cholesky)>,
}

impl<'a> Averaging<'a> {
    pub fn new(halves: &'a Halves<'a>, max_degree: usize) -> Result<Self> {
        let dim = halves.draws.dim();
        if max_degree == 0 || dim > MAX_DIM {
            return Ok(Self { halves, controls: None });
        }
        let max_size = MAX_CONTROLS.min(halves.both[0].training_rows.len() / DRAWS_PER_CONTROL);
        let sizes = (1..=MAX_DEGREE.min(max_degree)).map(|degree| monomial_count(dim, degree) - 1);
        let sizes: Vec<usize> = sizes.take_while(|&size| size <= max_size).collect();
        let family = SteinFamily::gradients(Polynomial::new(dim, sizes.len())?);
        let mut controls = Controls { family, sizes, trainings: Vec::new() };
        for half in &halves.both {
            let all = controls.evaluate(half, &half.training);
            let mut training = Matrix::zeros(all.rows(), controls.family.size());
            (0..training.columns())
                .for_each(|j| training.column_mut(j).copy_from_slice(&centred(all.column(j))));
            let factor = Cholesky::of_gram(lower_gram(&training))?;
            controls.trainings.push((training, factor));
        }
        Ok(Self { halves, controls: Some(controls) })
    }

    /// `series` has a positive value at every draw, for each half's fit.
    pub fn average(&self, series: &[Vec<f64>; 2]) -> Result<Average> {
        let mut candidates = vec![self.halves.held_out(series)];
        if let Some(controls) = &self.controls {
            candidates.extend(controls.adjusted(self.halves, series)?);
        }
        let squares = |series: &[f64]| {
            let deviations = centred(series);
            dot(&deviations, &deviations)
        };
        let best = candidates.iter().min_by(|a, b| squares(a).abs().total_cmp(&squares(b).abs()));
        let best = best.expect("the plain series is a candidate");
        let mean = sum(best) / best.len() as f64;
        let precision = self.halves.draws.sample.batches.precision_of_rows(&centred(best))?;
        let error = precision.map_or(0.0, |own| {
            own.standard_error * (1.0 + CONCENTRATION_ALLOWANCE * concentration(&own))
        });
        Ok(Average { mean, relative_error: error / mean })
    }
}

impl Controls {
    fn evaluate(&self, half: &Half, draws: &StatesAndScores) -> Matrix {
        let StatesAndScores { states, scores } = half.density.transform(draws).draws;
        let mut out =
            Matrix::zeros(states.rows(), self.family.size() + self.family.extra_columns());
        self.family.evaluate(&states, &scores, out.as_mut_slice());
        out
    }

    /// The held-out series less its controls, for each degree.
    fn adjusted(&self, halves: &Halves<'_>, series: &[Vec<f64>; 2]) -> Result<Vec<Vec<f64>>> {
        let mut adjusted = vec![halves.held_out(series); self.sizes.len()];
        let mut block = StatesAndScores::default();
        for ((half, values), (training, factor)) in
            halves.both.iter().zip(series).zip(&self.trainings)
        {
            let response: Vec<f64> = half.training_rows.iter().map(|&row| values[row]).collect();
            let products =
                product(View::of(training).transposed(), View::vector(&centred(&response)));
            let whitened = factor.whiten(products);
            let slopes: Vec<Matrix> =
                self.sizes.iter().map(|&size| factor.coefficients(&whitened, size)).collect();
            for rows in in_blocks(half.held_out.clone()) {
                halves.draws.read(rows.clone(), &mut block)?;
                let controls = self.evaluate(half, &block);
                for (series, slopes) in adjusted.iter_mut().zip(&slopes) {
                    let fitted = product(View::columns(&controls, 0..slopes.rows()), slopes);
                    add_scaled(&mut series[rows.clone()], -1.0, fitted.as_slice());
                }
            }
        }
        Ok(adjusted)
    }
}
