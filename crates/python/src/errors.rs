//! The libraries' errors as the package's exceptions.

use lowvar_summary::{Error, ErrorKind};
use pyo3::exceptions::{PyMemoryError, PyOSError};
use pyo3::{PyErr, import_exception};

import_exception!(lowvar._errors, LowvarError);
import_exception!(lowvar._errors, ModelMismatchError);
import_exception!(lowvar._errors, ScoreError);

/// The exception for an error in summarising, where wrong gradients are those that the user gave.
pub fn exception(error: Error) -> PyErr {
    let message = error.to_string();
    match error.kind() {
        ErrorKind::OutOfMemory => PyMemoryError::new_err(message),
        ErrorKind::System => PyOSError::new_err(message),
        ErrorKind::MissingScores | ErrorKind::WrongGradient => ScoreError::new_err(message),
        _ => LowvarError::new_err(message),
    }
}

/// The same for an error about a run, whose scores the user can turn.
pub fn run_exception(error: Error) -> PyErr {
    match error.is_flipped_sign() {
        true => {
            exception(Error::new(ErrorKind::WrongGradient, error.to_string(), "so pass -scores"))
        }
        false => exception(error),
    }
}

/// The exception for an error in evaluating a model, where wrong gradients are those of another model.
pub fn model_exception(error: Error) -> PyErr {
    match error.kind() {
        ErrorKind::WrongGradient => ModelMismatchError::new_err(error.to_string()),
        _ => exception(error),
    }
}
