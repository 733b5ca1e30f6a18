//! Scores from a compiled Stan model, or from the diagnostic files of its run.

use std::path::PathBuf;

use lowvar_scores::{Points, ScoredDraws, precision_name};
use numpy::{PyArray1, PyArray2, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::arrays::matrix;
use crate::background::Work;
use crate::errors::{exception, model_exception};

type Matrix<'py> = Bound<'py, PyArray2<f64>>;
/// The coordinates' names, the positions, the scores and the log densities, with a row for each draw.
type Scored<'py> = (Vec<String>, Matrix<'py>, Matrix<'py>, Bound<'py, PyArray1<f64>>);

fn as_tuple(py: Python<'_>, scored: ScoredDraws) -> PyResult<Scored<'_>> {
    let dim = scored.coordinates.len();
    let positions = matrix(py, scored.positions, dim)?;
    let scores = matrix(py, scored.scores, dim)?;
    Ok((scored.coordinates, positions, scores, PyArray1::from_vec(py, scored.log_densities)))
}

/// A compiled Stan model with its data.
#[pyclass(frozen)]
pub struct StanModel(lowvar_scores::StanModel);

#[pymethods]
impl StanModel {
    #[new]
    fn new(executable: PathBuf, data: Option<PathBuf>) -> PyResult<Self> {
        lowvar_scores::StanModel::new(&executable, data.as_deref()).map(Self).map_err(exception)
    }

    /// The scored draws, and which of their coordinates belong to unit vectors.
    fn score_draws<'py>(
        &self,
        columns: Vec<String>,
        draws: PyReadonlyArray2<'py, f64>,
        work: Work<'py>,
    ) -> PyResult<(Scored<'py>, Vec<usize>)> {
        let values = draws.as_slice()?;
        let scored = work.run(|runner| self.0.score_draws(&columns, values, runner))?;
        let scored = scored.map_err(model_exception)?;
        let unit_vectors = scored.unit_vector_coordinates.clone();
        Ok((as_tuple(draws.py(), scored)?, unit_vectors))
    }

    fn log_densities<'py>(
        &self,
        positions: PyReadonlyArray2<'py, f64>,
        work: Work<'py>,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        // All of a Stan model's variables are coordinates, so it does not matter which draw a point is from.
        let points = Points {
            draws: vec![0; positions.shape()[0]],
            positions: positions.as_slice()?.into(),
        };
        let values = work.run(|runner| self.0.log_densities(&points, runner))?;
        Ok(PyArray1::from_vec(positions.py(), values.map_err(model_exception)?))
    }
}

/// The scored draws in a run's sample and diagnostic files, and the warnings about any coordinates that
/// had to be left out.
#[pyfunction]
pub fn read_stan_diagnostics<'py>(
    py: Python<'py>,
    files: Vec<PathBuf>,
    work: Work<'py>,
) -> PyResult<(Scored<'py>, Vec<String>)> {
    let (scored, warnings) = work.run(|_| ScoredDraws::from_files(files))?.map_err(exception)?;
    Ok((as_tuple(py, scored)?, warnings))
}

/// The precision with which CmdStan wrote these values.
#[pyfunction]
pub fn stan_precision(values: PyReadonlyArray1<'_, f64>) -> PyResult<String> {
    Ok(precision_name(lowvar_scores::stored_precision(values.as_slice()?)))
}
