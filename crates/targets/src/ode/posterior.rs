//! The potential of an ODE's parameters, by Runge-Kutta steps on dual numbers.

use lowvar_core::Lanes;
use lowvar_simd::dispatch;

use super::dual::Dual;
use super::{Ode, Real};
use crate::{Points, Potential, Scratch, Target};

/// One observed value of one component of the solution.
#[derive(Clone, Copy, Debug)]
pub(super) struct Observation {
    pub time: f64,
    /// The number of equal steps that the solver takes from the previous observation to this one.
    pub steps: usize,
    pub component: usize,
    /// Whether `value` is a logarithm.
    pub logarithmic: bool,
    pub value: f64,
    /// The standard deviation of the noise.
    pub deviation: f64,
}

/// The posterior of the parameters of an [`Ode`], given noisy observations of its solution.
///
/// `U(x) = Σᵢ (yᵢ − y(tᵢ; x))² / 2σ² − log prior(x)`, with logarithms for log-normal noise. The
/// solver is the classical fourth-order Runge-Kutta method with fixed steps, so `U` is smooth. The
/// gradient comes from forward sensitivities and is exact **for that solver**, as control variates
/// need: any mismatch between the two biases them and caps their gain. Where the solution
/// overflows or a logarithm fails, the potential is +∞. Stiff systems need very short steps.
///
/// See [`Ode`] for an example.
#[derive(Clone, Debug)]
pub struct OdePosterior<M, P> {
    pub(super) model: M,
    pub(super) prior: P,
    /// In order of time.
    pub(super) observations: Vec<Observation>,
}

impl<M: Ode, P: Target> OdePosterior<M, P> {
    /// Minus the log-likelihood, up to a constant.
    #[inline(always)]
    fn misfit<T: Real>(&self, parameters: &[T]) -> T {
        let (size, zero) = (self.model.state_count(), T::constant(0.0));
        let mut memory = vec![zero; 4 * size];
        let (state, rest) = memory.split_at_mut(size);
        let (next, rest) = rest.split_at_mut(size);
        let (probe, rate) = rest.split_at_mut(size);
        self.model.initial_state(parameters, state);
        let (mut start, mut misfit) = (0.0, zero);
        for observation in &self.observations {
            let h = (observation.time - start) / observation.steps as f64;
            for step in 0..observation.steps {
                let time = start + h * step as f64;
                next.copy_from_slice(state);
                probe.copy_from_slice(state);
                // Each stage's time, its weight, and how far it moves the next stage's probe.
                for (at, weight, reach) in
                    [(0.0, 1.0, 0.5), (0.5, 2.0, 0.5), (0.5, 2.0, 1.0), (1.0, 1.0, 0.0)]
                {
                    self.model.rate(time + at * h, probe, parameters, rate);
                    for i in 0..size {
                        next[i] = next[i] + rate[i] * (weight * h / 6.0);
                        probe[i] = state[i] + rate[i] * (reach * h);
                    }
                }
                state.copy_from_slice(next);
            }
            start = observation.time;
            let solution = state[observation.component];
            let predicted = if observation.logarithmic { solution.ln() } else { solution };
            let residual = (predicted - observation.value) / observation.deviation;
            misfit = misfit + residual * residual * 0.5;
        }
        misfit
    }

    /// Adds the misfit to `potentials` and its derivatives to `gradient`, `SLOPES` in each solve.
    /// An empty gradient asks for the value alone.
    fn add_misfit<const WIDTH: usize, const SLOPES: usize>(
        &self,
        x: &[[f64; WIDTH]],
        mut potentials: [f64; WIDTH],
        gradient: &mut [[f64; WIDTH]],
    ) -> [f64; WIDTH] {
        for first in (0..gradient.len().max(1)).step_by(SLOPES.max(1)) {
            let seed = |(j, &value): (usize, &[f64; WIDTH])| {
                let slopes = std::array::from_fn(|k| [f64::from(u8::from(first + k == j)); WIDTH]);
                Dual::<WIDTH, SLOPES> { value, slopes }
            };
            let parameters: Vec<_> = x.iter().enumerate().map(seed).collect();
            let misfit = dispatch!(_ => self.misfit(&parameters));
            for (partial, slope) in gradient[first..].iter_mut().zip(misfit.slopes) {
                partial.iter_mut().zip(slope).for_each(|(partial, slope)| *partial += slope);
            }
            if first == 0 {
                for (potential, misfit) in potentials.iter_mut().zip(misfit.value) {
                    *potential =
                        if misfit.is_finite() { *potential + misfit } else { f64::INFINITY };
                }
            }
        }
        potentials
    }

    fn add_misfit_and_gradient<const WIDTH: usize>(
        &self,
        x: &[[f64; WIDTH]],
        potentials: [f64; WIDTH],
        gradient: &mut [[f64; WIDTH]],
    ) -> [f64; WIDTH] {
        match x.len() {
            1 => self.add_misfit::<WIDTH, 1>(x, potentials, gradient),
            _ => self.add_misfit::<WIDTH, 4>(x, potentials, gradient),
        }
    }
}

impl<M: Ode, P: Target> Potential for OdePosterior<M, P> {
    fn dim(&self) -> usize {
        self.prior.dim()
    }

    fn potential(&self, x: &[f64]) -> f64 {
        self.add_misfit::<1, 0>(x.as_chunks().0, [self.prior.potential(x)], &mut [])[0]
    }

    fn check_evaluations(&self) -> lowvar_core::Result<()> {
        self.prior.check_evaluations()
    }

    fn potential_lanes(&self, points: Points<'_>, scratch: &mut Scratch) -> Lanes {
        self.add_misfit::<8, 0>(
            points.coordinates(),
            self.prior.potential_lanes(points, scratch),
            &mut [],
        )
    }
}

impl<M: Ode, P: Target> Target for OdePosterior<M, P> {
    fn potential_and_gradient(&self, x: &[f64], potential_gradient: &mut [f64]) -> f64 {
        let prior = self.prior.potential_and_gradient(x, potential_gradient);
        self.add_misfit_and_gradient(x.as_chunks().0, [prior], potential_gradient.as_chunks_mut().0)
            [0]
    }

    fn potential_and_gradient_lanes(
        &self,
        points: Points<'_>,
        potential_gradient: &mut [Lanes],
        scratch: &mut Scratch,
    ) -> Lanes {
        let prior = self.prior.potential_and_gradient_lanes(points, potential_gradient, scratch);
        self.add_misfit_and_gradient(points.coordinates(), prior, potential_gradient)
    }
}
