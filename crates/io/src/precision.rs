//! How finely numbers were stored.

/// How finely a sampler computed or stored its numbers, before they were converted to `f64`.
///
/// Control variates can make the Monte Carlo error smaller than the rounding error of the draws. The
/// precision sets the [least standard error](crate::Quantity::allowing_for_rounding) that may then
/// be claimed.
///
/// ```
/// use lowvar_io::{Chain, Estimate, Precision, Run};
///
/// let positions = [1000.1_f32, 1000.7, 999.6, 1000.3].map(f64::from);
/// let run = Run::builder()
///     .coordinates(["x"])
///     .chain(Chain::new(&positions))
///     .precision(Precision::Single)
///     .build()?;
/// let claim = Estimate::new(1000.2, Some(1e-12));
/// let allowed = run.quantities()[0].allowing_for_rounding(&claim);
/// assert!(allowed.standard_error() > Some(1e-6));
/// # Ok::<(), lowvar_io::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// 64-bit floating point, which counts as exact.
    Double,
    /// 32-bit floating point, the default of JAX and NumPyro.
    Single,
    /// Decimal text with this many significant digits, such as CmdStan's `sig_figs`.
    SignificantDigits(u8),
}

/// Whether a number could have been widened from single precision.
pub(crate) fn fits_single(value: &f64) -> bool {
    f64::from(*value as f32) == *value || value.is_nan()
}
