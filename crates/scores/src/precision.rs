//! A precision as a word, which is how the packages pass and store it.

use lowvar_core::{Error, ErrorKind, Result};
use lowvar_io::Precision;

/// The precision that is called `double` or `single`, or that has a number of significant digits.
///
/// # Errors
/// If the name is none of those.
pub fn precision_of_name(name: &str) -> Result<Precision> {
    match (name, name.parse()) {
        ("double", _) => Ok(Precision::Double),
        ("single", _) => Ok(Precision::Single),
        (_, Ok(digits)) => Ok(Precision::SignificantDigits(digits)),
        _ => Err(Error::new(
            ErrorKind::Malformed,
            format!("{name:?} is no precision"),
            "find the scores again",
        )),
    }
}

/// The inverse of [`precision_of_name`].
pub fn precision_name(precision: Precision) -> String {
    match precision {
        Precision::Single => "single".into(),
        Precision::SignificantDigits(digits) => digits.to_string(),
        _ => "double".into(),
    }
}
