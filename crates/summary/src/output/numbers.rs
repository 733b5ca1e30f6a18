//! Rounding numbers for people to read.

use lowvar_io::Estimate;

/// What stands in place of a number that does not exist.
pub(super) const MISSING: &str = "-";

/// The value down to the second digit of its standard error, and that error.
pub(super) fn value_and_error(estimate: &Estimate) -> [String; 2] {
    match estimate.to_string().split_once(" ± ") {
        Some((value, error)) => [value.into(), error.into()],
        None => [format!("{:?}", estimate.mean()), MISSING.into()],
    }
}

/// Two significant digits, which is as well as a gain or an effective sample size is known.
pub(super) fn two_digits(value: f64) -> String {
    let rounded: f64 = format!("{value:.1e}").parse().unwrap_or(value);
    match rounded {
        ..1.0 => format!("{rounded:.2}"),
        ..10.0 => format!("{rounded:.1}"),
        ..1e6 => format!("{rounded:.0}"),
        _ => format!("{rounded:.1e}"),
    }
}
