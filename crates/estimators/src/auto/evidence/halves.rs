//! A density for each half of the draws, fitted on the other half.

use std::ops::Range;

use lowvar_core::{Error, ErrorKind, Result};
use lowvar_runner::Runner;

use super::density::TriangularDensity;
use crate::auto::draws::{Axis, Sample, Standardised, StatesAndScores, in_blocks};
use crate::auto::guards::standardising_axis;

/// A longer half is thinned to at most so many draws for its fit.
const MAX_TRAINING_ROWS: usize = 8192;
/// A run needs the first many draws, and the second for each coordinate.
const MIN_DRAWS: usize = 200;
const DRAWS_PER_DIM: usize = 8;

pub(super) struct Half {
    /// The rows that the fit has not seen.
    pub held_out: Range<usize>,
    pub training_rows: Vec<usize>,
    pub training: StatesAndScores,
    /// Of the standardised coordinates.
    pub density: TriangularDensity,
    /// Its logarithm at every draw of both halves.
    pub log_fitted: Vec<f64>,
}

pub(super) struct Halves<'a> {
    pub draws: Standardised<'a>,
    /// The target's log density of the standardised coordinates, at every draw.
    pub log_target: Vec<f64>,
    pub both: [Half; 2],
}

/// Refuses a run that is too short for two fits.
pub(super) fn check_size(draws: usize, dim: usize) -> Result<()> {
    let needed = MIN_DRAWS.max(DRAWS_PER_DIM * dim);
    if draws >= needed {
        return Ok(());
    }
    let cause = format!("{draws} draws are too few for the evidence in {dim} dimensions");
    Err(Error::new(
        ErrorKind::TooFewDraws,
        cause,
        format!("give at least {needed}, and better thousands"),
    ))
}

impl<'a> Halves<'a> {
    /// Every coordinate must vary.
    pub fn fit(sample: &'a Sample<'a>, log_densities: &[f64], runner: &Runner) -> Result<Self> {
        let axis = |index: usize| Ok(standardising_axis(index, &sample.coordinate(index)?.0));
        let draws =
            Standardised { sample, axes: (0..sample.dim).map(axis).collect::<Result<_>>()? };
        let training_rows = |half: usize| sample.batches.training_rows(half, MAX_TRAINING_ROWS);
        let fits = runner.map(2, |half| {
            let density = TriangularDensity::fit(&draws.pick(&training_rows(half))?, runner)?;
            let mut log_fitted = Vec::with_capacity(sample.count);
            let mut block = StatesAndScores::default();
            for rows in in_blocks(0..sample.count) {
                draws.read(rows, &mut block)?;
                log_fitted.extend(density.log_densities(&block.states));
            }
            Ok((density, log_fitted))
        })?;

        let mut fits = fits.into_iter();
        let mut half = |half: usize| -> Result<Half> {
            let (density, log_fitted) = fits.next().expect("each half has a fit");
            let training_rows = training_rows(half);
            let training = draws.pick(&training_rows)?;
            Ok(Half {
                held_out: sample.batches.half(half),
                training_rows,
                training,
                density,
                log_fitted,
            })
        };
        let both = [half(0)?, half(1)?];
        let log_jacobian = log_jacobian(&draws.axes);
        Ok(Self {
            log_target: log_densities.iter().map(|own| own + log_jacobian).collect(),
            draws,
            both,
        })
    }

    /// The series in which each draw has the value of the half that holds it out.
    pub fn held_out(&self, series: &[Vec<f64>; 2]) -> Vec<f64> {
        [0, 1].map(|half| &series[half][self.both[half].held_out.clone()]).concat()
    }
}

/// What a log density gains when its coordinates are standardised.
pub(super) fn log_jacobian(axes: &[Axis]) -> f64 {
    axes.iter().map(|axis| axis.scale.ln()).sum()
}
