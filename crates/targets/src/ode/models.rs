//! The two systems of Belomestny et al. (2020).

use super::{Ode, Real};

/// The Van der Pol oscillator `p′ = q`, `q′ = x (1 − p²) q − p`, with the damping `x` unknown.
///
/// ```
/// use lowvar_targets::{Gaussian, Noise, OdePosterior, Potential, VanDerPol};
///
/// let prior = Gaussian::isotropic(&[1.0], 0.25)?;
/// let posterior = OdePosterior::builder(VanDerPol::starting_at([0.0, 2.0]), prior, 0.1)
///     .observe(0, Noise::Normal(0.5), &[1.0, 2.0], &[2.5, 1.7])
///     .build()?;
/// assert!(posterior.potential(&[1.0]).is_finite());
/// # Ok::<(), lowvar_targets::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct VanDerPol([f64; 2]);

impl VanDerPol {
    /// The oscillator with this known position and velocity at time zero.
    pub fn starting_at(state: [f64; 2]) -> Self {
        Self(state)
    }
}

impl Ode for VanDerPol {
    fn state_count(&self) -> usize {
        2
    }

    fn parameter_count(&self) -> usize {
        1
    }

    fn initial_state<T: Real>(&self, _: &[T], state: &mut [T]) {
        state.copy_from_slice(&self.0.map(T::constant));
    }

    #[inline(always)]
    fn rate<T: Real>(&self, _: f64, state: &[T], parameters: &[T], rate: &mut [T]) {
        let (p, q) = (state[0], state[1]);
        (rate[0], rate[1]) = (q, parameters[0] * (-p * p + 1.0) * q - p);
    }
}

/// The Lotka-Volterra system `u′ = (α − β v) u`, `v′ = (δ u − γ) v` of prey and predators, with
/// `(α, β, γ, δ)` unknown. It is used as [`VanDerPol`] is.
#[derive(Clone, Copy, Debug)]
pub struct LotkaVolterra([f64; 2]);

impl LotkaVolterra {
    /// The system with these known numbers of prey and predators at time zero.
    pub fn starting_at(state: [f64; 2]) -> Self {
        Self(state)
    }
}

impl Ode for LotkaVolterra {
    fn state_count(&self) -> usize {
        2
    }

    fn parameter_count(&self) -> usize {
        4
    }

    fn initial_state<T: Real>(&self, _: &[T], state: &mut [T]) {
        state.copy_from_slice(&self.0.map(T::constant));
    }

    #[inline(always)]
    fn rate<T: Real>(&self, _: f64, state: &[T], parameters: &[T], rate: &mut [T]) {
        let (prey, predators) = (state[0], state[1]);
        rate[0] = (parameters[0] - parameters[1] * predators) * prey;
        rate[1] = (parameters[3] * prey - parameters[2]) * predators;
    }
}
