//! Posteriors of the parameters of ordinary differential equations.

mod builder;
mod dual;
mod models;
mod posterior;

pub use builder::{Noise, OdePosteriorBuilder};
pub use dual::Real;
pub use models::{LotkaVolterra, VanDerPol};
pub use posterior::OdePosterior;

/// A system `y′ = rate(t, y, x)` from time zero, with unknown parameters `x`.
///
/// It is written once, for any [`Real`] number. The solver runs it on numbers that carry their own
/// derivatives, for eight chains at once, so no Jacobian is needed. Marking `rate` as
/// `#[inline(always)]` lets it use the widest vector instructions.
///
/// ```
/// use lowvar_targets::{Gaussian, Noise, Ode, OdePosterior, Real, find_mode};
///
/// /// Decay at an unknown rate from an unknown amount.
/// struct Decay;
///
/// impl Ode for Decay {
///     fn state_count(&self) -> usize { 1 }
///     fn parameter_count(&self) -> usize { 2 }
///     fn initial_state<T: Real>(&self, x: &[T], y: &mut [T]) { y[0] = x[1]; }
///     fn rate<T: Real>(&self, _time: f64, y: &[T], x: &[T], rate: &mut [T]) { rate[0] = -x[0] * y[0]; }
/// }
///
/// let posterior = OdePosterior::builder(Decay, Gaussian::isotropic(&[1.0, 5.0], 100.0)?, 0.05)
///     .observe(0, Noise::Normal(0.01), &[1.0, 2.0, 3.0], &[4.0, 2.0, 1.0])
///     .build()?;
/// let mode = find_mode(&posterior, &[1.0, 5.0])?;
/// assert!((mode[0] - 2f64.ln()).abs() < 1e-4 && (mode[1] - 8.0).abs() < 1e-3);
/// # Ok::<(), lowvar_targets::Error>(())
/// ```
pub trait Ode: Sync {
    /// The number of components of `y`.
    fn state_count(&self) -> usize;

    /// The number of parameters.
    fn parameter_count(&self) -> usize;

    /// Writes `y(0)`. It starts as zeros.
    fn initial_state<T: Real>(&self, parameters: &[T], state: &mut [T]);

    /// Writes every component of `y′`.
    fn rate<T: Real>(&self, time: f64, state: &[T], parameters: &[T], rate: &mut [T]);
}
