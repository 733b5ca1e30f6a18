//! Refusals that several methods share.

use lowvar_core::{Block, Error, ErrorKind, Result};

/// Refuses a fit that could all but interpolate.
pub(crate) fn check_enough(draws: usize, controls: usize) -> Result<()> {
    let least = 2 * (controls + 2);
    if draws >= least {
        return Ok(());
    }
    let cause = format!("{draws} draws are too few to fit {controls} controls");
    Err(Error::new(
        ErrorKind::TooFewDraws,
        cause,
        format!("use fewer controls, or {least} draws or more"),
    ))
}

/// Refuses columns of `block` that hold a NaN or an infinity, naming the first.
pub(crate) fn check_finite(name: &str, columns: &[f64], block: &Block<'_>) -> Result<()> {
    if lowvar_simd::all_finite(columns) {
        return Ok(());
    }
    let at = columns.iter().position(|value| !value.is_finite()).unwrap_or_default();
    let (column, draw) = (at / block.rows(), block.start() + at % block.rows());
    Err(Error::new(
        ErrorKind::NotFinite,
        format!("{name} {column} is {} at draw {draw} of chain {}", columns[at], block.chain()),
        "make it finite wherever the chains can go",
    ))
}
