//! The module `lowvar._native`, through which the Python package calls the libraries.
//!
//! It only translates. `python/lowvar/_native.pyi` declares what it exports.
#![cfg(feature = "extension")]

mod arrays;
mod background;
mod errors;
mod evidence;
mod model;
mod run;
mod stan;
mod summary;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::evidence::{bayes_factor, evidence, read_evidence};
    #[pymodule_export]
    use crate::model::{check_is_whole, safe_scores};
    #[pymodule_export]
    use crate::stan::{StanModel, read_stan_diagnostics, stan_precision};
    #[pymodule_export]
    use crate::summary::{check_request, summarise};

    #[pymodule_export]
    const UNIT_VECTOR_WARNING: &str = lowvar_scores::UNIT_VECTOR_WARNING;
    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the command `lowvar`, and returns its exit status.
    #[pyfunction]
    fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| lowvar::run(arguments))
    }

    /// The text with every character spelled out that could drive a terminal.
    #[pyfunction]
    fn printable(text: &str) -> String {
        lowvar_summary::printable(text)
    }

    /// A value with the digits that its standard error bears out.
    #[pyfunction]
    fn rounded_to_error(value: f64, standard_error: Option<f64>, spread: Option<f64>) -> String {
        lowvar_summary::rounded_to_error(value, standard_error, spread)
    }
}
