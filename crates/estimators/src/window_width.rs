//! The width of the Bartlett window in a fit of the least spectral variance.

/// The window spans this many autocorrelation times, if there are enough draws.
const WIDTH_IN_TIMES: f64 = 2.0;
/// A window of width `b` leaves about `n / b` independent values to fit from. Each coefficient gets
/// at least this many, which prevents overfitting.
const VALUES_PER_COEFFICIENT: f64 = 10.0;

/// `n / 10p`: the widest window with which `n` draws can fit `p` coefficients.
pub(crate) fn max_width(draws: usize, coefficients: usize) -> f64 {
    draws as f64 / (VALUES_PER_COEFFICIENT * coefficients as f64)
}

/// `min(2τ, n / 10p)`, for the autocorrelation time τ.
pub(crate) fn capped_width(autocorrelation_time: f64, draws: usize, coefficients: usize) -> f64 {
    (WIDTH_IN_TIMES * autocorrelation_time).min(max_width(draws, coefficients))
}
