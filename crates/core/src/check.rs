//! Checks of users' arguments, so that every crate refuses bad input in the same words.

use crate::{Error, ErrorKind, Result};

/// Refuses anything but a finite number above zero.
pub fn positive(name: &str, value: f64) -> Result<()> {
    if value > 0.0 && value.is_finite() {
        return Ok(());
    }
    let cause = format!("{name} is {value}");
    Err(Error::new(ErrorKind::InvalidSetting, cause, "give a finite number above zero"))
}

/// Refuses a count below `least`.
pub fn at_least(name: &str, count: usize, least: usize) -> Result<()> {
    if count >= least {
        return Ok(());
    }
    let cause = format!("{name} is {count}");
    Err(Error::new(ErrorKind::InvalidSetting, cause, format!("give at least {least}")))
}

/// Refuses a count above `limit`.
pub fn at_most(name: &str, count: usize, limit: usize) -> Result<()> {
    if count <= limit {
        return Ok(());
    }
    let cause = format!("{name} is {count}");
    Err(Error::new(ErrorKind::TooLarge, cause, format!("keep it within the limit of {limit}")))
}

/// Refuses NaN and infinity.
pub fn finite(name: &str, values: &[f64]) -> Result<()> {
    match values.iter().position(|v| !v.is_finite()) {
        None => Ok(()),
        Some(index) => Err(Error::new(
            ErrorKind::NotFinite,
            format!("entry {index} of {name} is {}", values[index]),
            "give finite numbers",
        )),
    }
}

/// Refuses anything but `length` finite numbers.
pub fn vector(name: &str, values: &[f64], length: usize) -> Result<()> {
    if values.len() != length {
        let cause = format!("the length of {name} is {}", values.len());
        return Err(Error::new(ErrorKind::ShapeMismatch, cause, format!("give {length} numbers")));
    }
    finite(name, values)
}

/// The number of rows of `width` finite numbers in `values`. Refuses a broken last row.
pub fn rows(name: &str, values: &[f64], width: usize) -> Result<usize> {
    at_least(&format!("the row length of {name}"), width, 1)?;
    if !values.len().is_multiple_of(width) {
        return Err(Error::new(
            ErrorKind::ShapeMismatch,
            format!("the length of {name} is {}, which is no multiple of {width}", values.len()),
            format!("give whole rows of {width} numbers, one row after another"),
        ));
    }
    match values.iter().position(|v| !v.is_finite()) {
        None => Ok(values.len() / width),
        Some(at) => Err(Error::new(
            ErrorKind::NotFinite,
            format!("row {}, column {} of {name} is {}", at / width, at % width, values[at]),
            "give finite numbers",
        )),
    }
}

/// Refuses two things that must share a dimension and do not.
pub fn same_dim(first: (&str, usize), second: (&str, usize)) -> Result<()> {
    if first.1 == second.1 {
        return Ok(());
    }
    Err(Error::new(
        ErrorKind::ShapeMismatch,
        format!("the dimension is {} for {} but {} for {}", first.1, first.0, second.1, second.0),
        "build both for the same dimension",
    ))
}
