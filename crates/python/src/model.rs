//! The checks and the finite differences of a log density that is a Python function.

use lowvar_scores::{LogDensity, Points, Range, Sample, StoredDensities};
use lowvar_summary::{Error, ErrorKind, Result};
use numpy::{PyArray1, PyArray2, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::arrays::{matrix, precision};
use crate::errors::model_exception;

/// A log density and draws from it.
#[derive(FromPyObject)]
pub struct Target<'py> {
    /// It takes the index of each point's draw and the points, and returns an array of log densities.
    log_density: Bound<'py, PyAny>,
    positions: PyReadonlyArray2<'py, f64>,
    precision: String,
}

impl Target<'_> {
    fn dim(&self) -> usize {
        self.positions.shape()[1]
    }

    /// Runs `task`. An exception in the log density ends it, and is passed on as it is.
    fn examine<T>(
        &self,
        task: impl FnOnce(&mut dyn LogDensity, &Sample<'_>) -> Result<T>,
    ) -> PyResult<T> {
        let sample =
            Sample::new(self.positions.as_slice()?, self.dim(), precision(&self.precision)?);
        let mut raised = None;
        let mut density = |points: &Points| {
            self.evaluate(points).map_err(|exception| {
                raised = Some(exception);
                Error::new(ErrorKind::Cancelled, "the log density raised an exception", "see there")
            })
        };
        let result = sample.and_then(|sample| task(&mut density, &sample));
        result.map_err(|error| raised.unwrap_or_else(|| model_exception(error)))
    }

    fn evaluate(&self, points: &Points) -> PyResult<Vec<f64>> {
        let py = self.log_density.py();
        let draws = PyArray1::from_iter(py, points.draws.iter().map(|&draw| draw as i64));
        let positions = matrix(py, points.positions.clone(), self.dim())?;
        let values: PyReadonlyArray1<'_, f64> =
            self.log_density.call1((draws, positions))?.extract()?;
        Ok(values.as_array().to_vec())
    }
}

/// A coordinate's range, as its kind (`free`, `circular` or `walled`) and its two bounds.
type RangeTuple = (String, f64, f64);

fn as_tuple(range: Range) -> RangeTuple {
    let kind = match range {
        Range::WholeLine | Range::Bounded { .. } => "free",
        Range::Circular => "circular",
        Range::Walled => "walled",
    };
    let [lower, upper] = range.bounds();
    (kind.into(), lower, upper)
}

fn from_tuple((kind, lower, upper): RangeTuple) -> Range {
    if kind == "free" { Range::Bounded { lower, upper } } else { Range::Walled }
}

/// Raises `ModelMismatchError` with this remedy, unless the target has the stored log densities.
#[pyfunction]
pub fn check_log_densities(
    target: Target<'_>,
    stored: PyReadonlyArray1<'_, f64>,
    are_exact: bool,
    remedy: &str,
) -> PyResult<()> {
    let stored = StoredDensities { values: stored.as_slice()?, are_exact };
    target.examine(|density, sample| {
        lowvar_scores::check_log_densities(density, sample, stored, remedy)
    })
}

/// The range of each coordinate, and the relative bias that distant walls may leave.
#[pyfunction]
pub fn find_support(target: Target<'_>) -> PyResult<(Vec<RangeTuple>, f64)> {
    let support = target.examine(lowvar_scores::find_support)?;
    Ok((support.ranges.into_iter().map(as_tuple).collect(), support.relative_bias))
}

/// The scores along the free coordinates, and the relative bias that the step may leave.
#[pyfunction]
pub fn central_differences<'py>(
    target: Target<'py>,
    ranges: Vec<RangeTuple>,
) -> PyResult<(Bound<'py, PyArray2<f64>>, f64)> {
    let ranges: Vec<Range> = ranges.into_iter().map(from_tuple).collect();
    let found = target
        .examine(|density, sample| lowvar_scores::central_differences(density, sample, &ranges))?;
    Ok((matrix(target.log_density.py(), found.scores, target.dim())?, found.relative_bias))
}
