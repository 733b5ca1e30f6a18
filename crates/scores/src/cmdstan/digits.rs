//! How many digits CmdStan kept. A run that was converted no longer says.

use lowvar_io::Precision;

const INSPECTED_VALUES: usize = 10_000;

/// The precision of values that were written with a fixed number of significant digits.
///
/// ```
/// use lowvar_scores::{Precision, stored_precision};
///
/// assert_eq!(stored_precision(&[3.0, 0.25, -1.23457e-3]), Precision::SignificantDigits(6));
/// assert_eq!(stored_precision(&[1.0 / 3.0]), Precision::Double);
/// ```
pub fn stored_precision(values: &[f64]) -> Precision {
    // Integers are written in full, whatever the setting.
    let fractions = values.iter().filter(|value| value.is_finite() && value.fract() != 0.0);
    let stride = fractions.clone().count().div_ceil(INSPECTED_VALUES).max(1);
    match fractions.step_by(stride).map(|&value| significant_digits(value)).max() {
        Some(digits) if digits < f64::DIGITS as usize => Precision::SignificantDigits(digits as u8),
        _ => Precision::Double,
    }
}

/// The fewest digits that read back as this value.
fn significant_digits(value: f64) -> usize {
    let text = format!("{value:e}");
    text.chars().take_while(|&c| c != 'e').filter(char::is_ascii_digit).count()
}
