//! Markov chains given by their step.

use lowvar_core::Lanes;

use crate::lanes::{gather, scatter};
use crate::{Points, Scratch};

/// The chain `Xₙ = Φ(n, Xₙ₋₁, Z, U)`, with independent standard normal `Z` and uniform `U`.
///
/// [`kernel_fn`] implements this trait for a closure.
pub trait Kernel: Sync {
    /// The number of coordinates of a state.
    fn dim(&self) -> usize;

    /// How many standard normal numbers a step takes.
    fn normal_count(&self) -> usize;

    /// How many numbers, uniform between 0 and 1, a step takes. The default is none.
    fn uniform_count(&self) -> usize {
        0
    }

    /// Writes the state after step number `step`, counted from 1 with the burn-in. It must use no
    /// other randomness. `next` starts as a copy of `x`; a NaN in it ends the run with an error.
    fn advance(&self, step: usize, x: &[f64], normals: &[f64], uniforms: &[f64], next: &mut [f64]);

    /// The same step of up to eight chains. Override this to vectorise; a lane's result must not
    /// depend on the other lanes.
    fn advance_lanes(
        &self,
        step: usize,
        points: Points<'_>,
        normals: &[Lanes],
        uniforms: &[Lanes],
        next: &mut [Lanes],
        scratch: &mut Scratch,
    ) {
        let dim = next.len();
        let (x, rest) = scratch.numbers(2 * dim + normals.len() + uniforms.len()).split_at_mut(dim);
        let (y, noise) = rest.split_at_mut(dim);
        let (z, u) = noise.split_at_mut(normals.len());
        for lane in 0..points.count() {
            gather(points.coordinates(), lane, x);
            gather(normals, lane, z);
            gather(uniforms, lane, u);
            y.copy_from_slice(x);
            self.advance(step, x, z, u, y);
            scatter(y, lane, next);
        }
    }
}

struct Closure<F> {
    dim: usize,
    normal_count: usize,
    uniform_count: usize,
    advance: F,
}

impl<F: Fn(&[f64], &[f64], &[f64], &mut [f64]) + Sync> Kernel for Closure<F> {
    fn dim(&self) -> usize {
        self.dim
    }

    fn normal_count(&self) -> usize {
        self.normal_count
    }

    fn uniform_count(&self) -> usize {
        self.uniform_count
    }

    fn advance(&self, _: usize, x: &[f64], normals: &[f64], uniforms: &[f64], next: &mut [f64]) {
        (self.advance)(x, normals, uniforms, next);
    }
}

/// The chain in `dim` dimensions that takes every step by `advance(x, normals, uniforms, next)`.
///
/// ```
/// use lowvar_targets::{Kernel, kernel_fn};
///
/// // The waiting time in a queue, with normal service times and uniform gaps between arrivals.
/// let queue = kernel_fn(1, 1, 1, |x, z, u, next| {
///     next[0] = (x[0] + 1.0 + 0.2 * z[0] - 3.0 * u[0]).max(0.0);
/// });
/// let mut next = [0.0];
/// queue.advance(1, &[2.0], &[0.0], &[0.5], &mut next);
/// assert_eq!(next, [1.5]);
/// ```
pub fn kernel_fn(
    dim: usize,
    normal_count: usize,
    uniform_count: usize,
    advance: impl Fn(&[f64], &[f64], &[f64], &mut [f64]) + Sync,
) -> impl Kernel {
    Closure { dim, normal_count, uniform_count, advance }
}
