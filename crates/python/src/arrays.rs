//! Arrays and their precision, as Python passes them.

use lowvar_summary::Precision;
use numpy::{PyArray1, PyArray2, PyArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// The precision that is called `double` or `single`, or that has a number of significant digits.
pub fn precision(name: &str) -> PyResult<Precision> {
    match (name, name.parse()) {
        ("double", _) => Ok(Precision::Double),
        ("single", _) => Ok(Precision::Single),
        (_, Ok(digits)) => Ok(Precision::SignificantDigits(digits)),
        _ => Err(PyValueError::new_err(format!("{name:?} is no precision"))),
    }
}

/// The inverse of [`precision`].
pub fn precision_name(precision: Precision) -> String {
    match precision {
        Precision::Single => "single".into(),
        Precision::SignificantDigits(digits) => digits.to_string(),
        _ => "double".into(),
    }
}

/// An array with a row for each `width` of the values.
pub fn matrix(
    py: Python<'_>,
    values: Vec<f64>,
    width: usize,
) -> PyResult<Bound<'_, PyArray2<f64>>> {
    let rows = values.len() / width.max(1);
    PyArray1::from_vec(py, values).reshape([rows, width])
}
