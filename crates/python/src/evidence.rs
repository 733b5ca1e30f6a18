//! A run's evidence, and Bayes factors, as JSON.

use lowvar_summary::{BayesFactor, Error, ErrorKind, Evidence, EvidenceRequest};
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::background::Work;
use crate::errors::{exception, run_exception};
use crate::run::Arrays;
use crate::summary::SETTING_NAMES;

/// The JSON that `lowvar evidence` would print. A `log_density` takes a vector of some points, one after another.
#[pyfunction]
pub fn evidence(
    arrays: Arrays<'_>,
    offset: Option<f64>,
    log_density: Option<Py<PyAny>>,
    work: Work<'_>,
) -> PyResult<String> {
    let mut request = EvidenceRequest::new()
        .package_settings(arrays.package_settings())
        .unbounded(arrays.is_unbounded);
    for (setting, name) in SETTING_NAMES {
        request = request.setting_name(setting, name);
    }
    if let Some(offset) = offset {
        request = request.offset(offset);
    }
    let builder = arrays.builder()?;
    let mut raised = None;
    let result = work.run(|runner| {
        let run = builder.build()?;
        let request = request.runner(runner);
        let Some(function) = &log_density else { return Evidence::new(&run, &request) };
        Evidence::bridge(&run, &request, |points| {
            evaluate(function, points).map_err(|exception| {
                raised = Some(exception);
                Error::new(ErrorKind::Cancelled, "the log density raised an exception", "see there")
            })
        })
    })?;
    result
        .map(|evidence| evidence.json())
        .map_err(|error| raised.unwrap_or_else(|| run_exception(error)))
}

fn evaluate(function: &Py<PyAny>, points: &[f64]) -> PyResult<Vec<f64>> {
    Python::attach(|py| {
        let values = function.bind(py).call1((PyArray1::from_slice(py, points),))?;
        Ok(values.extract::<PyReadonlyArray1<'_, f64>>()?.as_array().to_vec())
    })
}

/// The same document in the form of this release, and its line for people to read.
#[pyfunction]
pub fn read_evidence(json: &str) -> PyResult<(String, String)> {
    let evidence = Evidence::from_json(json).map_err(exception)?;
    Ok((evidence.json(), evidence.text()))
}

/// The JSON and the lines that `lowvar bayes-factor` would print.
#[pyfunction]
pub fn bayes_factor(first: &str, second: &str) -> PyResult<(String, String)> {
    let read = |json: &str| Evidence::from_json(json).map_err(exception);
    let factor = BayesFactor::new(&read(first)?, &read(second)?);
    Ok((factor.json(), factor.text()))
}
