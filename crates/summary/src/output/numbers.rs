//! Rounding numbers for people to read.

use lowvar_io::Estimate;

use crate::row::Row;

/// What stands in place of a number that does not exist.
pub(super) const MISSING: &str = "-";

/// However precise a value is, it gets no finer digit than the fourth of its posterior's spread.
const DIGITS_OF_SPREAD: i32 = 4;
/// But a value that is far nearer to zero than that, as the lower end of a skewed posterior is, keeps
/// up to so many digits. It must lie so many standard errors from zero.
const DIGITS_OF_SMALL_VALUE: i32 = 2;
const ERRORS_FROM_ZERO: f64 = 10.0;
/// No value gets more digits than arithmetic keeps.
const MAX_DIGITS: i32 = 15;
/// A value whose first digit is below this power of ten is written with an exponent.
const LEAST_PLAIN_POWER: i32 = -4;
/// But not if it has at most so many decimals. A mean near zero then looks like its neighbours.
const MAX_DECIMALS_OF_SMALL_VALUE: i32 = 6;
/// A value also gets an exponent if it would end in more zeros than this, or have more digits than `MAX_DIGITS`.
const MAX_PADDING_ZEROS: i32 = 2;
/// A gain from here on is shown only as being above it. Those of exact fits mean nothing.
const HUGE_GAIN: f64 = 1e6;

/// The power of ten of a number's first digit.
pub(super) fn first_power(value: f64) -> i32 {
    value.abs().clamp(f64::MIN_POSITIVE, f64::MAX).log10().floor() as i32
}

/// How finely the values of one row are worth showing.
#[derive(Clone, Copy)]
pub(super) struct Resolution {
    /// The power of ten of the finest digit. A constant has none.
    finest_power: Option<i32>,
}

impl Resolution {
    pub fn of(row: &Row) -> Self {
        Self::of_spread(row.spread())
    }

    fn of_spread(spread: Option<f64>) -> Self {
        Self { finest_power: spread.map(|spread| first_power(spread) + 1 - DIGITS_OF_SPREAD) }
    }

    /// The value down to the first digit of its standard error, and then that digit in parentheses:
    /// `0.7967(2)`. The error is rounded up, so that it never looks smaller than it is.
    pub fn concise(self, estimate: &Estimate) -> String {
        let value = estimate.mean();
        let Some(error) = positive_error(estimate) else { return self.bare(value) };
        let (digit, power) = error_digit(error, self.least_power(value, error));
        let rounded = Rounded::new(value, power);
        let zeros = if rounded.exponent.is_empty() { power.max(0) as usize } else { 0 };
        format!("{}({digit}{}){}", rounded.digits, "0".repeat(zeros), rounded.exponent)
    }

    /// The same resolution, with no digit that is finer than the first of `step`.
    pub fn coarsened(self, step: f64) -> Self {
        Self { finest_power: self.finest_power.map(|own| own.max(error_digit(step, i32::MIN).1)) }
    }

    /// The value alone, as in [`concise`](Self::concise).
    pub fn value(self, estimate: &Estimate) -> String {
        let value = estimate.mean();
        let Some(error) = positive_error(estimate) else { return self.bare(value) };
        let (_, power) = error_digit(error, self.least_power(value, error));
        Rounded::new(value, power).to_string()
    }

    /// A value that has no standard error, without zeros at the end of its fraction.
    pub fn bare(self, value: f64) -> String {
        if value == 0.0 {
            return "0".into();
        }
        let power = self.least_power(value, 0.0);
        let mut rounded = Rounded::new(value, power);
        if rounded.digits.contains('.') {
            rounded.digits = rounded.digits.trim_end_matches('0').trim_end_matches('.').into();
        }
        rounded.to_string()
    }

    /// The power of ten of the finest digit that a value with this standard error may have.
    fn least_power(self, value: f64, error: f64) -> i32 {
        let last_of = |digits: i32| first_power(value) + 1 - digits;
        let mut power = self.finest_power.unwrap_or(i32::MIN);
        if value.abs() > ERRORS_FROM_ZERO * error {
            power = power.min(last_of(DIGITS_OF_SMALL_VALUE));
        }
        power.max(last_of(MAX_DIGITS))
    }
}

/// A value with the digits that the table would give it, for a quantity of this standard deviation.
#[doc(hidden)]
pub fn rounded_to_error(value: f64, standard_error: Option<f64>, spread: Option<f64>) -> String {
    Resolution::of_spread(spread).value(&Estimate::new(value, standard_error))
}

/// A lone estimate and its standard error, down to that error's first digit: `-31.3113 ± 0.0004`.
pub(crate) fn with_error(estimate: &Estimate) -> String {
    let resolution = Resolution::of_spread(None);
    let Some(error) = positive_error(estimate) else { return resolution.bare(estimate.mean()) };
    let (digit, power) = error_digit(error, resolution.least_power(estimate.mean(), error));
    let error = Rounded::new(f64::from(digit) * 10f64.powi(power), power);
    format!("{} ± {error}", resolution.value(estimate))
}

/// The least `digit × 10^power` that is no smaller than the error, with a power from `least_power` on.
fn error_digit(error: f64, least_power: i32) -> (u32, i32) {
    let power = first_power(error).max(least_power);
    match (error / 10f64.powf(power.into())).ceil() as u32 {
        10.. => (1, power + 1),
        digit => (digit.max(1), power),
    }
}

fn positive_error(estimate: &Estimate) -> Option<f64> {
    estimate.standard_error().filter(|error| *error > 0.0 && error.is_finite())
}

/// A number that is written down to some digit.
pub(super) struct Rounded {
    digits: String,
    /// Such as `e-7`, or nothing.
    exponent: String,
}

impl Rounded {
    /// The value down to its digit of `10^power`.
    pub fn new(value: f64, power: i32) -> Self {
        // Rounding may carry into a new first digit.
        let first = first_power(value.abs() + 0.5 * 10f64.powf(power.into())).max(power);
        let is_small = first < LEAST_PLAIN_POWER && power < -MAX_DECIMALS_OF_SMALL_VALUE;
        let has_exponent = is_small || power > MAX_PADDING_ZEROS || first >= MAX_DIGITS;
        let exponent = if has_exponent { first } else { 0 };
        let scaled = value / 10f64.powf(exponent.into());
        let digits = match usize::try_from(exponent - power) {
            Ok(decimals) => format!("{scaled:.decimals$}"),
            Err(_) => format!("{:.0}", (value / 10f64.powi(power)).round() * 10f64.powi(power)),
        };
        let is_zero = digits.chars().all(|c| matches!(c, '-' | '0' | '.'));
        Self {
            digits: if is_zero { digits.replace('-', "") } else { digits },
            exponent: if has_exponent { format!("e{exponent}") } else { String::new() },
        }
    }
}

impl std::fmt::Display for Rounded {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        // Without an error beside it, a zero needs no exponent.
        let exponent = if self.digits == "0" { "" } else { &self.exponent };
        write!(f, "{}{exponent}", self.digits)
    }
}

/// Two significant digits, which is as well as a gain is known.
pub(super) fn gain(value: f64) -> String {
    let rounded: f64 = format!("{value:.1e}").parse().unwrap_or(value);
    match rounded {
        ..1.0 => format!("{rounded:.2}"),
        ..10.0 => format!("{rounded:.1}"),
        ..HUGE_GAIN => format!("{rounded:.0}"),
        _ => format!(">{HUGE_GAIN:e}"),
    }
}

/// A probability as a percentage, such as `2.5%`.
pub(super) fn percentage(probability: f64) -> String {
    format!("{}%", Resolution { finest_power: None }.bare(100.0 * probability))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_ends_at_the_first_digit_of_its_error() {
        for (value, error, finest_power, expected) in [
            (0.79666, Some(0.00013), -5, "0.7967(2)"),
            (0.79666, Some(0.00095), -5, "0.797(1)"),
            (-1e-13, Some(1e-12), -5, "0.00000(1)"),
            (-0.0004, Some(0.0087), -5, "0.000(9)"),
            (123_456.0, Some(270.0), 0, "123500(300)"),
            (1.23456e9, Some(2.7e5), 3, "1.2346(3)e9"),
            (3.00123e-9, Some(1.9e-12), -15, "3.001(2)e-9"),
            (-2.5e300, Some(3.5e298), 295, "-2.50(4)e300"),
            (0.002_79, Some(3e-5), -1, "0.0028(1)"),
            (9.999_99e-6, Some(1e-12), -9, "1.0000(1)e-5"),
            (3.0, None, -4, "3"),
            (1200.0, None, -4, "1200"),
            (1.0 + f64::EPSILON, None, i32::MIN, "1"),
            (2.5e-30, None, i32::MIN, "2.5e-30"),
        ] {
            let resolution = Resolution { finest_power: Some(finest_power) };
            assert_eq!(resolution.concise(&Estimate::new(value, error)), expected);
        }
    }
}
