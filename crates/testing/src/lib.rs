//! Assertions shared by the tests of the lowvar crates.

use proptest::test_runner::{Config, RngSeed};

/// A normal error exceeds this once in 1.7 million comparisons, so a suite of a few thousand
/// passes on almost any seed.
const STANDARD_ERRORS: f64 = 5.0;

/// Asserts that a Monte Carlo estimate is within five standard errors of the truth.
#[track_caller]
pub fn assert_within_error(estimate: f64, standard_error: f64, truth: f64) {
    let z = (estimate - truth) / standard_error;
    assert!(
        standard_error.is_finite() && z.abs() <= STANDARD_ERRORS,
        "{estimate} ± {standard_error} is {z:.1} standard errors from {truth}"
    );
}

/// Asserts `|value − truth| ≤ tolerance`. NaN fails.
#[track_caller]
pub fn assert_close(value: f64, truth: f64, tolerance: f64) {
    assert!(
        (value - truth).abs() <= tolerance,
        "{value:e} differs from {truth:e} by {:e}, more than {tolerance:e}",
        value - truth
    );
}

/// Asserts `|value − truth| ≤ tolerance × |truth|`. NaN fails.
#[track_caller]
pub fn assert_relative(value: f64, truth: f64, tolerance: f64) {
    assert_close(value, truth, tolerance * truth.abs());
}

/// The mean of independent values, and its standard error.
pub fn mean_and_error(values: &[f64]) -> (f64, f64) {
    let n = values.len() as f64;
    let mean = values.iter().sum::<f64>() / n;
    let squares: f64 = values.iter().map(|v| (v - mean).powi(2)).sum();
    (mean, (squares / (n * (n - 1.0))).sqrt())
}

/// Settings for a property test that runs the same cases every time.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
