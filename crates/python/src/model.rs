//! The checks and the finite differences of a log density that is a Python function.

use lowvar_scores::{LogDensity, Points, Stage, StoredDensities, precision_of_name};
use lowvar_summary::{Error, ErrorKind};
use numpy::{PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::arrays::matrix;
use crate::errors::{exception, model_exception};

/// See `lowvar_scores::Target`.
#[derive(FromPyObject)]
pub struct Target<'py> {
    coordinates: Vec<String>,
    positions: PyReadonlyArray2<'py, f64>,
    precision: String,
    scores: Option<PyReadonlyArray2<'py, f64>>,
    /// It takes the index of each point's draw and the points, and returns an array of log densities.
    log_density: Option<Bound<'py, PyAny>>,
    stored: Option<Stored<'py>>,
    circular: Vec<usize>,
    is_unconstrained: bool,
}

#[derive(FromPyObject)]
struct Stored<'py> {
    values: PyReadonlyArray1<'py, f64>,
    remedy: String,
    are_exact: bool,
}

/// The rest of that.
#[derive(FromPyObject)]
pub struct Circumstances {
    bounds: Vec<[f64; 2]>,
    is_unbounded: bool,
    has_divergences: bool,
    may_be_edited: bool,
    keeps_walled: bool,
}

/// It becomes a dict. See `lowvar_scores::SafeScores`.
#[derive(IntoPyObject)]
pub struct SafeScores<'py> {
    kept: Vec<usize>,
    scores: Bound<'py, PyArray1<f64>>,
    bounds: Vec<[f64; 2]>,
    is_unbounded: bool,
    relative_bias: f64,
    warnings: Vec<String>,
    notes: Vec<String>,
}

fn evaluate(log_density: &Bound<'_, PyAny>, points: &Points, dim: usize) -> PyResult<Vec<f64>> {
    let py = log_density.py();
    let draws = PyArray1::from_iter(py, points.draws.iter().map(|&draw| draw as i64));
    let positions = matrix(py, points.positions.clone(), dim)?;
    let values: PyReadonlyArray1<'_, f64> = log_density.call1((draws, positions))?.extract()?;
    Ok(values.as_array().to_vec())
}

/// `announce` is called with the name of each stage, and its number of evaluations. An exception in it or in the log
/// density is passed on as it is.
#[pyfunction]
pub fn safe_scores<'py>(
    given: Target<'py>,
    circumstances: Circumstances,
    announce: Bound<'py, PyAny>,
) -> PyResult<SafeScores<'py>> {
    let stored = match &given.stored {
        Some(own) => Some((
            StoredDensities { values: own.values.as_slice()?, are_exact: own.are_exact },
            own.remedy.as_str(),
        )),
        None => None,
    };
    let target = lowvar_scores::Target {
        coordinates: &given.coordinates,
        positions: given.positions.as_slice()?,
        precision: precision_of_name(&given.precision).map_err(exception)?,
        scores: given.scores.as_ref().map(|own| own.as_slice()).transpose()?,
        stored,
        circular: &given.circular,
        bounds: &circumstances.bounds,
        is_unconstrained: given.is_unconstrained,
        is_unbounded: circumstances.is_unbounded,
        has_divergences: circumstances.has_divergences,
        may_be_edited: circumstances.may_be_edited,
        keeps_walled: circumstances.keeps_walled,
    };
    let mut raised = None;
    let mut density = given.log_density.as_ref().map(|function| {
        |points: &Points| {
            evaluate(function, points, given.coordinates.len()).map_err(|exception| {
                raised = Some(exception);
                Error::new(ErrorKind::Cancelled, "the log density raised an exception", "see there")
            })
        }
    });
    let mut announced = Ok(());
    let announce_stage = |stage: Stage| {
        if let Err(exception) = announce.call1((stage.name, stage.evaluations)) {
            announced = Err(exception);
        }
    };
    let result = lowvar_scores::safe_scores(
        &target,
        density.as_mut().map(|own| own as &mut dyn LogDensity),
        announce_stage,
    );
    announced?;
    let safe = result.map_err(|error| raised.unwrap_or_else(|| model_exception(error)))?;
    Ok(SafeScores {
        kept: safe.kept,
        scores: PyArray1::from_vec(announce.py(), safe.scores),
        bounds: safe.bounds,
        is_unbounded: safe.is_unbounded,
        relative_bias: safe.relative_bias,
        warnings: safe.warnings,
        notes: safe.notes,
    })
}

/// Refuses the evidence of scores that have these warnings, if they lack a coordinate.
#[pyfunction]
pub fn check_is_whole(warnings: Vec<String>) -> PyResult<()> {
    lowvar_scores::check_is_whole(&warnings).map_err(exception)
}
