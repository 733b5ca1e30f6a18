//! Rescaling that changes no digit.

/// The smallest unit. Its reciprocal is finite.
pub const SMALLEST_UNIT: f64 = f64::MIN_POSITIVE;

/// The largest power of two that is at most `|magnitude|`, and at least [`SMALLEST_UNIT`].
///
/// Dividing by it is exact, and brings numbers to where their squares neither overflow nor vanish.
pub fn unit_of(magnitude: f64) -> f64 {
    const EXPONENT: u64 = 0x7ff << 52;
    f64::from_bits(magnitude.to_bits() & EXPONENT).max(SMALLEST_UNIT)
}

/// The largest absolute value, or zero if there is none. NaN is passed over.
pub fn largest<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
    values.into_iter().fold(0.0, |largest, value| value.abs().max(largest))
}
